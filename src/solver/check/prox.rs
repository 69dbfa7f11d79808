//! Looks for points that beat the prox at its own problem, and compares its Jacobian with differences.

use super::Check;
use crate::error::Result;
use crate::kernels::Executor;
use crate::kernels::vector::pseudorandom;
use crate::memory;
use crate::regularizer::operator::ProxKind;
use crate::regularizer::{Ball, BoundsView, Norm, Quadratic, Region, Regularizer};
use crate::solver::Solver;
use ndarray::ArrayView1;

// The check poses a prox problem for each step length and spread, first without a box and then with
// one. More of each find more mistakes, and cost more calls.

/// The step lengths ν. They lie on both sides of 1, where a prox that forgets ν is right.
const STEP_LENGTHS: [f64; 4] = [0.01, 0.3, 2.0, 50.0];
/// How far q is from x, as a multiple of ‖x‖∞.
const SPREADS: [f64; 3] = [0.3, 1.0, 4.0];
/// The radii of the boxes, as shares of the spread. They are below 1, so that the box often binds.
const BOX_RADII: [f64; 3] = [0.7, 0.1, 0.3];
const ROUNDS_WITHOUT_BOX: usize = STEP_LENGTHS.len() * SPREADS.len();
/// An entry of q sums two terms of one scattered sequence. This shift keeps them apart in round 0.
const SEQUENCE_SHIFT: usize = 7;

/// The proxes for these multiples of ν are candidates, which shows a wrong factor in a threshold.
const STEP_LENGTH_FACTORS: [f64; 4] = [0.3, 0.9, 1.1, 3.0];
/// So are the points at these shares of the way from the answer to q, and to x.
const SHARES_OF_THE_WAY: [f64; 4] = [1.0, 0.1, 1e-3, -1e-3];
/// So are moves of one variable by this share of the spread, which shows a slope at the answer,
const SHORT_MOVE: f64 = 1e-3;
/// and by this share, which can show a lower local minimum.
const LONG_MOVE: f64 = 0.3;
/// The most variables that are moved one at a time in each problem. Each move costs a value of h.
const MOST_VARIABLES: usize = 24;

/// The relative error that is allowed for in the values of h. More hides a small gain.
const VALUE_ROUNDING: f64 = 1e-12;
/// A gain is measured against at least the cost of an error of this share of q, so that rounding in
/// z − q is not taken for a large relative gain.
const LEAST_SHARE_OF_Q: f64 = 1e-6;
/// An entry of an answer above this is wrong outright: it is near where its square overflows.
const LARGEST_ANSWER: f64 = 1e154;

/// The step of a difference of the prox, as a share of the spread. A longer one crosses more kinks.
const DIFFERENCE_STEP: f64 = 1e-6;

/// One prox problem, the prox's answer to it, and a candidate that may be lower.
struct ProxProblem<'c> {
    executor: &'c Executor,
    h: &'c mut dyn Regularizer,
    x: &'c [f64],
    q: &'c [f64],
    nu: f64,
    region: Region<'c>,
    answer: &'c mut [f64],
    candidate: &'c mut [f64],
    scratch: &'c mut [f64],
}

impl ProxProblem<'_> {
    /// Puts the prox for the step length `nu` in `candidate`.
    fn prox(&mut self, nu: f64) -> Result<()> {
        for ((gradient, x), q) in self.scratch.iter_mut().zip(self.x).zip(self.q) {
            *gradient = (x - q) / nu;
        }
        let quadratic = Quadratic::proximal(self.x, self.scratch, nu);
        self.h.minimize_in_box(self.executor, &quadratic, &self.region, self.candidate).map(drop)
    }

    /// ψ at the candidate, once that is inside the region. A point that h refuses counts as +∞.
    fn penalty(&mut self) -> Result<f64> {
        for (i, entry) in self.candidate.iter_mut().enumerate() {
            let (lower, upper) = self.region.interval(i, self.x[i]);
            *entry = entry.max(lower).min(upper);
        }
        match self.h.model_value(self.executor, self.candidate) {
            Err(error) if error.is_undefined() => Ok(f64::INFINITY),
            other => other,
        }
    }

    /// Compares the candidate with the answer, where ψ is `at_answer`, and makes it the answer again.
    fn compare(&mut self, at_answer: f64, worst: &mut Check) -> Result<()> {
        let at_candidate = self.penalty()?;
        let (mut gain, mut size, mut index, mut norm_inf) = (0.0, 0.0, 0, 0.0);
        for (i, ((z, candidate), q)) in
            self.answer.iter().zip(&*self.candidate).zip(self.q).enumerate()
        {
            let term = (z - candidate) * ((z - q) + (candidate - q)) / (2.0 * self.nu);
            (gain, size) = (
                gain + term,
                size + term.abs() + (z - candidate).abs() * q.abs() * LEAST_SHARE_OF_Q / self.nu,
            );
            if (z - candidate).abs() > norm_inf {
                (index, norm_inf) = (i, (z - candidate).abs());
            }
        }
        // An indicator takes points that miss its set by rounding, which gains their distance times
        // the slope.
        let pull: f64 = self.answer.iter().zip(self.q).map(|(z, q)| (z * (q - z)).abs()).sum();
        let rounding = VALUE_ROUNDING * (at_answer.abs() + at_candidate.abs() + pull / self.nu);
        let error = match at_answer {
            f64::INFINITY if at_candidate.is_finite() => 1.0,
            _ => {
                (gain + at_answer - at_candidate - rounding)
                    / (size + (at_answer - at_candidate).abs())
            }
        };
        if error > worst.error && norm_inf > 0.0 {
            let message = format!(
                "the prox does not minimize: for nu = {:e}, with q = {:.6e} at index {index}, it gives {:.6e} \
                 there, but a point with {:.6e} there is lower by {:.1e}",
                self.nu,
                self.q[index],
                self.answer[index],
                self.candidate[index],
                gain + at_answer - at_candidate
            );
            *worst = Check { error, index, message };
        }
        self.candidate.copy_from_slice(self.answer);
        Ok(())
    }

    /// Compares a product with the user's Jacobian, if there is one, with a central difference.
    /// Where the two one-sided differences disagree, as at a kink, the product may be off by as
    /// much.
    fn compare_jacobian(&mut self, spread: f64, round: usize, worst: &mut Check) -> Result<()> {
        let Self { executor, x, q, nu, region, .. } = *self;
        let (n, step) = (x.len(), DIFFERENCE_STEP * spread);
        let v = memory::collect((0..n).map(|i| pseudorandom(i + round * n + SEQUENCE_SHIFT)))?;
        let gradient_for =
            |step: f64| memory::collect((0..n).map(|i| (x[i] - (q[i] + step * v[i])) / nu));
        let mut product = memory::collect((0..n).map(|_| f64::NAN))?;
        let (gradient, z) = (gradient_for(0.0)?, &*self.answer);
        let problem = (&Quadratic::proximal(x, &gradient, nu), &region);
        self.h.apply_users_jacobian(executor, problem, z, &v, &mut product)?;
        if product.iter().all(|entry| entry.is_nan()) {
            return Ok(());
        }
        let (ahead, behind) = (&mut *self.candidate, &mut *self.scratch);
        for (step, moved) in [(step, &mut *ahead), (-step, &mut *behind)] {
            let gradient = gradient_for(step)?;
            self.h.minimize_in_box(
                executor,
                &Quadratic::proximal(x, &gradient, nu),
                &region,
                moved,
            )?;
        }
        for index in 0..n {
            let (forward, backward) = (ahead[index] - z[index], z[index] - behind[index]);
            let (given, difference) = (product[index] / nu, 0.5 * (forward + backward) / step);
            let error = (given - difference).abs() - (forward - backward).abs() / step;
            if error > worst.error {
                let message = format!(
                    "the Jacobian of the prox is wrong: for nu = {nu:e}, with q = {:.6e} at index {index}, \
                     its product gives {given:.6e} there, but differences give {difference:.6e}",
                    q[index]
                );
                *worst = Check { error, index, message };
            }
        }
        Ok(())
    }

    fn search(&mut self, spread: f64, round: usize, worst: &mut Check) -> Result<()> {
        self.prox(self.nu)?;
        self.answer.copy_from_slice(self.candidate);
        if let Some(index) = self.answer.iter().position(|z| z.abs() > LARGEST_ANSWER) {
            let message = format!(
                "the prox does not minimize: it gives {:e} at index {index}",
                self.answer[index]
            );
            *worst = Check { error: f64::INFINITY, index, message };
            return Ok(());
        }
        let at_answer = self.penalty()?;
        for factor in STEP_LENGTH_FACTORS {
            self.prox(factor * self.nu)?;
            self.compare(at_answer, worst)?;
        }
        let (q, x) = (self.q, self.x);
        for (share, target) in
            SHARES_OF_THE_WAY.into_iter().flat_map(|share| [(share, q), (share, x)])
        {
            self.candidate
                .iter_mut()
                .zip(target)
                .for_each(|(z, target)| *z += share * (target - *z));
            self.compare(at_answer, worst)?;
        }
        let (n, stride) = (self.x.len(), self.x.len().div_ceil(MOST_VARIABLES).max(1));
        for i in (0..n).step_by(stride).map(|i| (i + round) % n) {
            let (z, near, far) = (self.answer[i], SHORT_MOVE * spread, LONG_MOVE * spread);
            for value in [0.0, self.q[i], z + near, z - near, z + far, z - far] {
                self.candidate[i] = value;
                self.compare(at_answer, worst)?;
            }
        }
        self.compare_jacobian(spread, round, worst)
    }
}

/// `x`, or its prox if h is infinite there. A small box around a point outside the domain of h may
/// miss that domain, and no solve asks for a prox over such a box.
fn enter_domain(
    executor: &Executor,
    h: &mut dyn Regularizer,
    bounds: BoundsView,
    x: Vec<f64>,
) -> Result<Vec<f64>> {
    h.anchor(executor, &x)?;
    if h.model_value(executor, &x)? != f64::INFINITY {
        return Ok(x);
    }
    let (no_gradient, mut nearest) = (memory::zeros(x.len())?, memory::zeros(x.len())?);
    let distance = Quadratic::proximal(&x, &no_gradient, 1.0);
    h.minimize_in_box(executor, &distance, &Region::of_bounds(bounds), &mut nearest)?;
    h.anchor(executor, &nearest)?;
    Ok(nearest)
}

impl Solver<'_> {
    /// Calls the prox of the current h on problems of several scales around `x`, with boxes if its
    /// kind takes them, and looks for points that are lower than its answers. A Jacobian of
    /// the caller's own is compared with differences. Where h(x) is infinite, a prox first moves `x`
    /// into the domain of h.
    pub fn check_prox(&mut self, x: ArrayView1<f64>) -> Result<Check> {
        self.term.refuse_image()?;
        let x = self.point_to_check(x)?;
        let (executor, bounds) = (&self.executor, self.bounds.view());
        self.term.check_bounds(self.n, bounds)?;
        let h = &mut *self.term.ready(self.n)?;
        let x = enter_domain(executor, h, bounds, x)?;
        let zeros = || memory::zeros::<f64>(x.len());
        let [q, answer, candidate, scratch] = &mut [zeros()?, zeros()?, zeros()?, zeros()?];
        let mut worst =
            Check { message: "no point was found that beats the prox".into(), ..Check::default() };
        let size = Some(executor.norm_inf(&x)?).filter(|size| size.is_normal()).unwrap_or(1.0);
        for round in 0..2 * ROUNDS_WITHOUT_BOX {
            let nu = STEP_LENGTHS[round % STEP_LENGTHS.len()];
            let spread = size * SPREADS[round / STEP_LENGTHS.len() % SPREADS.len()];
            for (i, q) in q.iter_mut().enumerate() {
                *q = x[i]
                    + spread
                        * (pseudorandom(i + round * x.len())
                            + pseudorandom(i + round + SEQUENCE_SHIFT));
            }
            let has_box = round >= ROUNDS_WITHOUT_BOX && h.traits().kind != ProxKind::Plain;
            let radius =
                if has_box { BOX_RADII[round % BOX_RADII.len()] * spread } else { f64::INFINITY };
            let region =
                Region { bounds, ball: Ball { center: None, radius, norm: Norm::Infinity } };
            ProxProblem { executor, h, x: &x, q, nu, region, answer, candidate, scratch }
                .search(spread, round, &mut worst)?;
        }
        Ok(worst)
    }
}
