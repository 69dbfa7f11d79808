//! Newton's method with Cholesky factors, for few variables and a separable convex h that is known
//! only by its prox.
//!
//! Let z(s) be the proximal gradient step of length ν on the model from x + s, and R = x + s − z. The
//! forward-backward envelope is a smooth convex function of s with the gradient (I/ν − B)R, and its
//! minimizer is the model's. Its Hessian needs only the slopes of the prox, which one more call gives.

use super::problem::Subproblem;
use crate::dense::{Cholesky, Symmetric};
use crate::error::Result;
use crate::hessian::Model;
use crate::memory;
use crate::regularizer::{Quadratic, Step};

/// ν as a share of 1/‖B‖, which keeps I/ν − B positive definite.
const STEP_SHARE: f64 = 0.9;
/// The search ends when Newton's step promises less than this share of the decrease so far.
const LEAST_GAIN: f64 = 0.05;
/// A line search ends where the slope is this share of the first, or after so many proxes.
const FLAT: f64 = 0.5;
const MOST_TRIES: usize = 30;
/// Until the slope is known to be negative somewhere, a length that is too long is cut to this share.
const CUT: f64 = 0.1;

/// The vectors of the method.
pub struct Envelope {
    /// s, and the gradient for which a proximal step from x gives z(s).
    step: Vec<f64>,
    shifted_gradient: Vec<f64>,
    /// Newton's direction d, and (I/ν − B)d.
    direction: Vec<f64>,
    image: Vec<f64>,
    /// The last z, and the gradient that gave it.
    point: Vec<f64>,
    trial_gradient: Vec<f64>,
    /// The inactive weights, the variables whose weight is below 1, and their right side.
    inactive_weights: Vec<f32>,
    free: Vec<usize>,
    right: Vec<f64>,
    nu: f64,
}

impl Envelope {
    /// For `n` variables.
    pub fn new(n: usize) -> Result<Self> {
        let zeros = || memory::zeros(n);
        Ok(Self {
            step: zeros()?,
            shifted_gradient: zeros()?,
            direction: zeros()?,
            image: zeros()?,
            point: zeros()?,
            trial_gradient: zeros()?,
            inactive_weights: memory::zeros(n)?,
            free: memory::with_capacity(n)?,
            right: memory::with_capacity(n)?,
            nu: 1.0,
        })
    }

    /// Shifts the matrix, if need be, so that it is positive definite, and sets ν. `cauchy_nu` gives
    /// the scale of a matrix that is zero.
    fn make_convex(&mut self, matrix: &mut Symmetric, factors: &mut Cholesky, cauchy_nu: f64) {
        let n = self.step.len();
        let norm = matrix.largest_row_sum();
        let norm = if norm.is_normal() { norm } else { cauchy_nu.recip() };
        let shift = factors
            .factor_shifted(n, norm, |j, column| column.copy_from_slice(&matrix.row(j)[j..]));
        let shift = shift.unwrap_or(norm);
        (0..n).for_each(|i| matrix.row_mut(i)[i] += shift);
        self.nu = STEP_SHARE / (norm + shift);
    }

    /// Computes z at `length` along the direction. Gives the step to it, with only the decrease of h
    /// filled in, and the slope of the envelope there.
    fn evaluate(&mut self, subproblem: &mut Subproblem, length: f64) -> Result<(Step, f64)> {
        let Subproblem { at, h, region, .. } = subproblem;
        for ((last, shifted_gradient), image) in
            self.trial_gradient.iter_mut().zip(&self.shifted_gradient).zip(&self.image)
        {
            *last = shifted_gradient - length * image;
        }
        let quadratic = Quadratic::proximal(at.x, &self.trial_gradient, self.nu);
        let step = h.minimize_in_box(at.executor, &quadratic, region, &mut self.point)?;
        let residual =
            |i: usize| self.step[i] + length * self.direction[i] - (self.point[i] - at.x[i]);
        Ok((step, (0..at.x.len()).map(|i| residual(i) * self.image[i]).sum()))
    }

    /// Computes Newton's direction at the last z, and gives the slope of the envelope along it.
    fn find_direction(
        &mut self,
        matrix: &Symmetric,
        factors: &mut Cholesky,
        subproblem: &mut Subproblem,
    ) -> Result<f64> {
        let Subproblem { at, h, region, scratch: residual, .. } = subproblem;
        let Self { direction, image, inactive_weights, free, right, nu, .. } = self;
        h.write_inactive_weights(
            at.executor,
            &Quadratic::proximal(at.x, &self.trial_gradient, *nu),
            region,
            &self.point,
            inactive_weights,
        )?;
        free.clear();
        free.extend((0..inactive_weights.len()).filter(|&i| inactive_weights[i] < 1.0));
        for i in 0..inactive_weights.len() {
            residual[i] = self.step[i] - (self.point[i] - at.x[i]);
            direction[i] = if inactive_weights[i] < 1.0 { 0.0 } else { -residual[i] };
        }
        matrix.apply(direction, image);
        // The step length that h leaves to a free variable.
        let length = |i: usize| *nu * (1.0 - f64::from(inactive_weights[i]));
        right.clear();
        right.extend(free.iter().map(|&i| -residual[i] / length(i) - image[i]));
        let column = |j: usize, column: &mut [f64]| {
            column
                .iter_mut()
                .zip(&free[j..])
                .for_each(|(entry, &k)| *entry = matrix.row(free[j])[k]);
            column[0] += f64::from(inactive_weights[free[j]]) / length(free[j]);
        };
        if factors.factor_shifted(free.len(), nu.recip(), column).is_none() {
            return Ok(0.0);
        }
        factors.solve(right);
        free.iter().zip(&*right).for_each(|(&i, &entry)| direction[i] = entry);
        matrix.apply(direction, image);
        at.executor.axpby(nu.recip(), direction, -1.0, image);
        at.executor.dot(residual, image)
    }

    /// Moves s to about the minimum along the direction, and gives the step to its z.
    ///
    /// The slope is piecewise linear. Along a flat direction it is level up to a kink and then steep,
    /// so a secant between the ends would crawl. One through two points past the kink lands on the root.
    fn search(&mut self, subproblem: &mut Subproblem, first_slope: f64) -> Result<Step> {
        let (mut length, mut low, mut high) = (1.0, 0.0, None::<(f64, f64)>);
        let (mut step, mut slope) = self.evaluate(subproblem, length)?;
        for _ in 1..MOST_TRIES {
            if slope.abs() <= -FLAT * first_slope || slope < 0.0 && high.is_none() {
                break;
            }
            let mut guess = f64::NAN;
            if slope < 0.0 {
                low = length;
            } else if let Some((far, far_slope)) = high.replace((length, slope)) {
                guess = length - slope * (far - length) / (far_slope - slope);
            }
            let end = high.map_or(1.0, |(end, _)| end);
            length = match guess {
                _ if low < guess && guess < end => guess,
                _ if low > 0.0 => (low * end).sqrt(),
                _ => CUT * end,
            };
            (step, slope) = self.evaluate(subproblem, length)?;
        }
        subproblem.at.executor.axpby(length, &self.direction, 1.0, &mut self.step);
        self.shifted_gradient.copy_from_slice(&self.trial_gradient);
        Ok(step)
    }

    /// Moves `z` from the Cauchy point to one that is no worse. `matrix` is that of `model`.
    pub fn improve(
        &mut self,
        matrix: &mut Symmetric,
        factors: &mut Cholesky,
        model: &mut Model,
        subproblem: &mut Subproblem,
        z: &mut [f64],
    ) -> Result<Step> {
        self.make_convex(matrix, factors, subproblem.nu);
        let curvature = subproblem.curvature_to(model, z, &mut self.image)?;
        let mut best = Step { curvature, ..subproblem.cauchy };
        self.step.fill(0.0);
        self.image.fill(0.0);
        self.shifted_gradient.copy_from_slice(subproblem.gradient);
        self.evaluate(subproblem, 0.0)?;
        for _ in 0..subproblem.accuracy.max_iter {
            *subproblem.iterations += 1;
            let slope = self.find_direction(matrix, factors, subproblem)?;
            let promises = -slope > LEAST_GAIN * best.decrease().max(0.0) && slope.is_finite();
            if !promises || subproblem.clock.is_up_here() {
                break;
            }
            let h_decrease = self.search(subproblem, slope)?.h_decrease;
            // Steps are compared in the true model, without the shift.
            let curvature = subproblem.curvature_to(model, &self.point, &mut self.direction)?;
            let step = Step { curvature, ..subproblem.step_to(&self.point, h_decrease, 0.0)? };
            if step.decrease() > best.decrease() {
                z.copy_from_slice(&self.point);
                best = step;
            }
        }
        Ok(best)
    }
}
