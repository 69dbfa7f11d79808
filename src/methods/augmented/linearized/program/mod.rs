//! The subproblem of a linearized step: minimize gᵀs + ½sᵀBs + h(x + s) + Σ gⱼ(cⱼ + Jⱼs) within the
//! bounds.
//!
//! It has the form of the whole problem, with h and the bounds as one more term, whose map is the
//! identity. So it too is solved by the augmented Lagrangian, but with Newton's method inside, and
//! with no evaluation. Each penalty is a *stiffness* over the *compliance* Σaⱼ²/Bⱼⱼ of its row a,
//! so no unit changes it.

mod newton;

use super::jacobians::Jacobians;
use super::model::Model;
use super::pieces::Pieces;
use crate::error::Result;
use crate::kernels::vector::dot_product;
use crate::kernels::{Executor, Values};
use crate::memory;

/// The stiffness rises from round to round, so that each starts near its answer and crosses few
/// kinks. It does by the first of these factors after a round of at most so many Newton steps, or
/// else by the last.
const STIFFENING: f64 = 30.0;
const SLOWER_STIFFENING: [(usize, f64); 2] = [(3, STIFFENING), (10, 8.0)];
const SLOWEST_STIFFENING: f64 = 3.0;
/// The next subproblem starts stiffer if the first round of this one took at most the first of these
/// numbers of steps, and softer if it took more than the second.
const EASY_START: usize = 2;
const HARD_START: usize = 8;
/// The stiffness multiplies the rounding errors in the multipliers, so above the first of these it rises
/// only while a round does not bring the slacks this many times nearer, as with almost parallel rows.
const STIFF_ENOUGH: f64 = 1e4;
const STIFFEST: f64 = 1e11;
const FAST: f64 = 10.0;
/// The most rounds. A round value, which a subproblem that has a solution seldom reaches.
const MOST_ROUNDS: usize = 60;
/// The rounds end when the slacks are within the model's accuracy of the step, both in the norm of B. At
/// the highest stiffness they also end when that distance no longer falls to this share. The
/// linearized terms then have no point in common, unless it is below this share of the step, or is
/// rounding error.
const PROGRESS: f64 = 0.8;
const INCONSISTENT: f64 = 1e-4;
const ROUNDING: f64 = 1e-13;
/// The rounding error of a Newton step grows with the root of the stiffness. It exceeds that of the
/// slacks from this stiffness on.
const NOISY_STIFFNESS: f64 = 1e4;

/// The data, the answer and the work space. The first n rows are those of the identity, and the others
/// those of J.
pub struct Program {
    n: usize,
    /// B, g, J, and the value of each row at s = 0.
    pub model: Box<dyn Model>,
    pub gradient: Vec<f64>,
    pub jacobians: Jacobians,
    pub offsets: Vec<f64>,
    /// The multiplier and the slack of each row.
    pub multipliers: Vec<f64>,
    pub slacks: Vec<f64>,
    /// That of each row, made equal where a prox needs that.
    pub compliances: Vec<f64>,
    /// s.
    pub step: Vec<f64>,
    /// The stiffness to start with, if the multipliers and the slacks are those of an earlier
    /// subproblem.
    warm_stiffness: Option<f64>,
    /// By row: one over the penalty, the value at s, its change along the direction, the argument of the
    /// prox, the slope of the penalty, and its curvature.
    nu: Vec<f64>,
    values: Vec<f64>,
    changes: Vec<f64>,
    shifted: Vec<f64>,
    forces: Vec<f64>,
    weights: Vec<f64>,
    /// By variable: the diagonal of B, Bs, and Newton's direction.
    curvatures: Vec<f64>,
    response: Vec<f64>,
    direction: Vec<f64>,
    scratch: Vec<f64>,
}

impl Program {
    /// With this B and this J.
    pub fn new(model: Box<dyn Model>, jacobians: Jacobians) -> Result<Self> {
        let [rows, n] = jacobians.size();
        let (by_row, by_variable) = (|| memory::zeros(n + rows), || memory::zeros(n));
        Ok(Self {
            n,
            model,
            gradient: by_variable()?,
            jacobians,
            offsets: by_row()?,
            multipliers: by_row()?,
            slacks: by_row()?,
            compliances: by_row()?,
            step: by_variable()?,
            warm_stiffness: None,
            nu: by_row()?,
            values: by_row()?,
            changes: by_row()?,
            shifted: by_row()?,
            forces: by_row()?,
            weights: by_row()?,
            curvatures: by_variable()?,
            response: by_variable()?,
            direction: by_variable()?,
            scratch: by_variable()?,
        })
    }

    /// Forgets the last subproblem. The next starts from these `multipliers` of the rows of J.
    pub fn begin(&mut self, multipliers: &[f64]) {
        self.multipliers[..self.n].fill(0.0);
        self.multipliers[self.n..].copy_from_slice(multipliers);
        self.warm_stiffness = None;
        self.jacobians.forget();
    }

    /// Writes the gradient of the ordinary Lagrangian at s = 0, for these `multipliers` of the rows
    /// of J.
    pub fn write_gradient(&self, executor: &Executor, multipliers: &[f64], out: &mut [f64]) {
        out.copy_from_slice(&self.gradient);
        self.jacobians.add_rows(executor.arch(), -1.0, multipliers, out);
    }

    /// The measure of stationarity at s = 0, where the terms' Lagrangian has this `gradient`: the
    /// slope of a short proximal gradient step.
    pub fn measure(&mut self, pieces: &mut Pieces, gradient: &[f64]) -> Result<f64> {
        let Self { n, offsets, compliances, nu, shifted, scratch: point, .. } = self;
        for j in 0..*n {
            nu[j] = compliances[j] / STIFFENING;
            shifted[j] = offsets[j] - nu[j] * gradient[j];
        }
        if !shifted[..*n].iter().all(|entry| entry.is_finite()) {
            return Ok(f64::INFINITY);
        }
        let problem = (&shifted[..*n], Values::Each(&nu[..*n]), pieces.bounds);
        pieces.h.prox_in_metric(pieces.executor, problem, point)?;
        Ok((0..*n).map(|j| ((point[j] - offsets[j]) / nu[j]).powi(2)).sum::<f64>().sqrt())
    }

    /// sᵀBs.
    pub fn energy(&mut self, executor: &Executor) -> f64 {
        self.model.apply(executor, &self.step, &mut self.response);
        dot_product(executor.arch(), &self.step, &self.response)
    }

    /// Solves from the multipliers that it has, and says whether that worked.
    pub fn solve(&mut self, pieces: &mut Pieces) -> Result<bool> {
        let warm = self.warm_stiffness.take();
        if !self.measure_compliances(pieces)? {
            return Ok(false);
        }
        self.step.fill(0.0);
        self.values.copy_from_slice(&self.offsets);
        let (mut stiffness, mut next_start) = (warm.unwrap_or(1.0), None);
        let (mut last_distance, mut is_consistent) = (f64::INFINITY, false);
        let mut rounding = self.rounding();
        for round in 0..MOST_ROUNDS {
            self.nu.iter_mut().zip(&self.compliances).for_each(|(nu, own)| *nu = own / stiffness);
            if (round > 0 || warm.is_some()) && !self.predict(pieces)? {
                return Ok(false);
            }
            let noise = rounding * (1.0 + stiffness / NOISY_STIFFNESS).sqrt();
            let Some(count) = self.minimize(pieces, noise)? else { return Ok(false) };
            let (distance, length) =
                (self.update_multipliers(), self.energy(pieces.executor).sqrt());
            rounding = self.rounding();
            is_consistent = distance <= INCONSISTENT * length + rounding;
            next_start.get_or_insert(match count {
                ..=EASY_START => stiffness * STIFFENING,
                _ if count <= HARD_START => stiffness,
                _ => stiffness / STIFFENING,
            });
            let is_over = stiffness == STIFFEST && distance > PROGRESS * last_distance;
            if distance <= rounding.max(self.model.accuracy() * length) || is_over {
                break;
            }
            if stiffness < STIFF_ENOUGH || FAST * distance >= last_distance {
                let fitting = SLOWER_STIFFENING.into_iter().find(|&(most, _)| count <= most);
                stiffness *= fitting.map_or(SLOWEST_STIFFENING, |(_, factor)| factor);
                stiffness = stiffness.min(STIFFEST);
            }
            last_distance = distance;
        }
        self.warm_stiffness = next_start.map(|start| start.clamp(1.0, stiffness));
        Ok(is_consistent)
    }

    /// Ends a round, and gives the distance of the rows from their slacks.
    fn update_multipliers(&mut self) -> f64 {
        let mut squared = 0.0;
        for (i, y) in self.multipliers.iter_mut().enumerate() {
            *y = (self.slacks[i] - self.shifted[i]) / self.nu[i];
            squared += (self.values[i] - self.slacks[i]).powi(2) / self.compliances[i];
        }
        squared.sqrt()
    }

    /// The rounding error of that distance, which comes from x and from the rows that bind.
    fn rounding(&self) -> f64 {
        let binding = (0..self.offsets.len()).filter(|&i| self.multipliers[i] != 0.0);
        let of_rows: f64 = binding.map(|i| self.offsets[i].powi(2) / self.compliances[i]).sum();
        let of_x: f64 = self.offsets.iter().zip(&self.curvatures).map(|(x, b)| x * x * b).sum();
        ROUNDING * (of_rows + of_x).sqrt()
    }

    fn measure_compliances(&mut self, pieces: &mut Pieces) -> Result<bool> {
        let Self { n, model, jacobians, compliances, curvatures, .. } = self;
        model.write_diagonal(curvatures);
        for (i, compliance) in compliances.iter_mut().enumerate() {
            let sum = match i.checked_sub(*n) {
                Some(row) => jacobians.row(row).map(|(j, a)| a * a / curvatures[j]).sum(),
                None => curvatures[i].recip(),
            };
            // The logarithm of a scale, whose square multiplies ν.
            *compliance = 0.5 * libm::log2(sum);
        }
        pieces.each(*n, |rows, mut g, _| {
            let own = &mut compliances[rows];
            // No step changes a row of zeros, so any penalty suits it.
            let usual = own.iter().copied().filter(|entry| entry.is_finite()).reduce(f64::max);
            own.iter_mut()
                .filter(|entry| !entry.is_finite())
                .for_each(|entry| *entry = usual.unwrap_or(0.0));
            g.couple_scales(own);
            Ok(())
        })?;
        compliances.iter_mut().for_each(|entry| *entry = libm::exp2(2.0 * *entry));
        Ok(compliances.iter().all(|entry| (entry / STIFFEST).is_normal()))
    }
}
