//! Looks for points that beat the prox at its own problem.

use super::Check;
use crate::error::Result;
use crate::kernels::Executor;
use crate::kernels::vector::pseudorandom;
use crate::memory;
use crate::regularizer::operator::ProxKind;
use crate::regularizer::{Ball, BoundsView, Norm, Quadratic, Region, Regularizer};
use crate::solver::Solver;
use ndarray::ArrayView1;

/// The most variables that are moved one at a time in each problem.
const MOST_VARIABLES: usize = 24;

/// One prox problem, and the best point known for it.
struct Contest<'c> {
    executor: &'c Executor,
    h: &'c mut dyn Regularizer,
    x: &'c [f64],
    q: &'c [f64],
    nu: f64,
    region: Region<'c>,
    answer: &'c mut [f64],
    rival: &'c mut [f64],
    scratch: &'c mut [f64],
}

impl Contest<'_> {
    /// Puts the prox for the step length `nu` in `rival`.
    fn prox(&mut self, nu: f64) -> Result<()> {
        for ((gradient, x), q) in self.scratch.iter_mut().zip(self.x).zip(self.q) {
            *gradient = (x - q) / nu;
        }
        let quadratic = Quadratic::proximal(self.x, self.scratch, nu);
        self.h.minimize_in_box(self.executor, &quadratic, &self.region, self.rival).map(drop)
    }

    /// ψ at the rival, once that is inside the region. A point that h refuses cannot win.
    fn penalty(&mut self) -> Result<f64> {
        for (i, entry) in self.rival.iter_mut().enumerate() {
            let (lower, upper) = self.region.interval(i, self.x[i]);
            *entry = entry.max(lower).min(upper);
        }
        match self.h.model_value(self.executor, self.rival) {
            Err(error) if error.is_undefined() => Ok(f64::INFINITY),
            other => other,
        }
    }

    /// Compares the rival with the answer, where ψ is `at_answer`, and makes it the answer again.
    fn judge(&mut self, at_answer: f64, worst: &mut Check) -> Result<()> {
        let at_rival = self.penalty()?;
        let (mut gain, mut size, mut index, mut norm_inf) = (0.0, 0.0, 0, 0.0);
        for (i, ((z, rival), q)) in self.answer.iter().zip(&*self.rival).zip(self.q).enumerate() {
            let term = (z - rival) * ((z - q) + (rival - q)) / (2.0 * self.nu);
            (gain, size) =
                (gain + term, size + term.abs() + (z - rival).abs() * q.abs() * 1e-6 / self.nu);
            if (z - rival).abs() > norm_inf {
                (index, norm_inf) = (i, (z - rival).abs());
            }
        }
        let rounding = 1e-12 * (at_answer.abs() + at_rival.abs());
        let error = match at_answer {
            f64::INFINITY if at_rival.is_finite() => 1.0,
            _ => (gain + at_answer - at_rival - rounding) / (size + (at_answer - at_rival).abs()),
        };
        if error > worst.error && norm_inf > 0.0 {
            let message = format!(
                "the prox does not minimize: for nu = {:e}, with q = {:.6e} at index {index}, it gives {:.6e} \
                 there, but a point with {:.6e} there is lower by {:.1e}",
                self.nu,
                self.q[index],
                self.answer[index],
                self.rival[index],
                gain + at_answer - at_rival
            );
            *worst = Check { error, index, message };
        }
        self.rival.copy_from_slice(self.answer);
        Ok(())
    }

    fn run(&mut self, spread: f64, round: usize, worst: &mut Check) -> Result<()> {
        self.prox(self.nu)?;
        self.answer.copy_from_slice(self.rival);
        if let Some(index) = self.answer.iter().position(|z| z.abs() > 1e154) {
            let message = format!(
                "the prox does not minimize: it gives {:e} at index {index}",
                self.answer[index]
            );
            *worst = Check { error: f64::INFINITY, index, message };
            return Ok(());
        }
        let at_answer = self.penalty()?;
        for factor in [0.3, 0.9, 1.1, 3.0] {
            self.prox(factor * self.nu)?;
            self.judge(at_answer, worst)?;
        }
        let (q, x) = (self.q, self.x);
        for (share, target) in
            [1.0, 0.1, 1e-3, -1e-3].into_iter().flat_map(|share| [(share, q), (share, x)])
        {
            self.rival.iter_mut().zip(target).for_each(|(z, target)| *z += share * (target - *z));
            self.judge(at_answer, worst)?;
        }
        let (n, stride) = (self.x.len(), self.x.len().div_ceil(MOST_VARIABLES).max(1));
        for i in (0..n).step_by(stride).map(|i| (i + round) % n) {
            let (z, near) = (self.answer[i], 1e-3 * spread);
            for value in [0.0, self.q[i], z + near, z - near, z + 0.3 * spread, z - 0.3 * spread] {
                self.rival[i] = value;
                self.judge(at_answer, worst)?;
            }
        }
        Ok(())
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
    /// kind takes them, and looks for points that are lower than its answers. Where h(x) is
    /// infinite, a prox first moves `x` into the domain of h.
    pub fn check_prox(&mut self, x: ArrayView1<f64>) -> Result<Check> {
        let x = self.point_to_check(x)?;
        let (executor, bounds) = (&self.executor, self.bounds.view());
        self.term.check_bounds(self.n, bounds)?;
        let h = &mut *self.term.ready(self.n)?;
        let x = enter_domain(executor, h, bounds, x)?;
        let zeros = || memory::zeros::<f64>(x.len());
        let [q, answer, rival, scratch] = &mut [zeros()?, zeros()?, zeros()?, zeros()?];
        let mut worst =
            Check { message: "no point was found that beats the prox".into(), ..Check::default() };
        let size = Some(executor.norm_inf(&x)?).filter(|size| size.is_normal()).unwrap_or(1.0);
        for round in 0..24 {
            let (nu, spread) =
                ([0.01, 0.3, 2.0, 50.0][round % 4], size * [0.3, 1.0, 4.0][round / 4 % 3]);
            for (i, q) in q.iter_mut().enumerate() {
                *q = x[i]
                    + spread * (pseudorandom(i + round * x.len()) + pseudorandom(i + round + 7));
            }
            let has_box = round >= 12 && h.traits().kind != ProxKind::Plain;
            let radius = if has_box { [0.7, 0.1, 0.3][round % 3] * spread } else { f64::INFINITY };
            let region =
                Region { bounds, ball: Ball { center: None, radius, norm: Norm::Infinity } };
            Contest { executor, h, x: &x, q, nu, region, answer, rival, scratch }
                .run(spread, round, &mut worst)?;
        }
        Ok(worst)
    }
}
