//! Newton's method with Cholesky factors, for few variables and a separable convex h that is known
//! only by its prox.
//!
//! Let z(s) be the proximal gradient step of length ν on the model from x + s, and R = x + s − z. The
//! forward-backward envelope is a smooth convex function of s with the gradient (I/ν − B)R, and its
//! minimizer is the model's. Its Hessian needs only the slopes of the prox, which one more call gives.

use super::{Subproblem, Subsolver};
use crate::dense::{Cholesky, Symmetric};
use crate::error::Result;
use crate::memory;
use crate::regularizer::{Quadratic, Step};

/// ν as a share of 1/‖B‖, which keeps I/ν − B positive definite.
const STEP_SHARE: f64 = 0.9;
/// The search ends when Newton's step promises less than this share of the decrease so far.
const LEAST_GAIN: f64 = 1e-4;
/// A line search ends where the slope is this share of the first, or after so many proxes.
const FLAT: f64 = 0.1;
const MOST_TRIES: usize = 30;
/// Until the slope is known to be negative somewhere, a length that is too long is cut to this share.
const CUT: f64 = 0.1;

/// The subsolver's work space.
pub struct Envelope {
    /// The model's matrix, shifted if need be so that it is positive definite.
    matrix: Symmetric,
    factors: Cholesky,
    /// s, and the gradient for which a proximal step from x gives z(s).
    step: Vec<f64>,
    pull: Vec<f64>,
    /// Newton's direction d, and (I/ν − B)d.
    direction: Vec<f64>,
    image: Vec<f64>,
    /// The last z, and the gradient that gave it.
    point: Vec<f64>,
    last_pull: Vec<f64>,
    /// How far the prox holds each variable, those that it does not hold fully, and their right side.
    held: Vec<f32>,
    free: Vec<usize>,
    right: Vec<f64>,
    nu: f64,
}

impl Envelope {
    /// For `n` variables.
    pub fn new(n: usize) -> Result<Self> {
        let zeros = || memory::zeros(n);
        Ok(Self {
            matrix: Symmetric::new(n)?,
            factors: Cholesky::new(n)?,
            step: zeros()?,
            pull: zeros()?,
            direction: zeros()?,
            image: zeros()?,
            point: zeros()?,
            last_pull: zeros()?,
            held: memory::zeros(n)?,
            free: memory::with_capacity(n)?,
            right: memory::with_capacity(n)?,
            nu: 1.0,
        })
    }

    /// Copies the model's matrix, makes it positive definite, and sets ν.
    fn load(&mut self, subproblem: &mut Subproblem) -> Result<()> {
        let Subproblem { at, model, spare, nu, .. } = subproblem;
        self.matrix.form(spare, |v, out| model.product(at, v, out))?;
        let (matrix, factors, n) = (&mut self.matrix, &mut self.factors, self.step.len());
        let norm = matrix.largest_row_sum();
        let norm = if norm.is_normal() { norm } else { nu.recip() };
        let shift = factors
            .factor_shifted(n, norm, |j, column| column.copy_from_slice(&matrix.row(j)[j..]));
        let shift = shift.unwrap_or(norm);
        (0..n).for_each(|i| matrix.row_mut(i)[i] += shift);
        self.nu = STEP_SHARE / (norm + shift);
        Ok(())
    }

    /// Computes z at `length` along the direction. Gives the step to it, with only the decrease of h
    /// filled in, and the slope of the envelope there.
    fn evaluate(&mut self, subproblem: &mut Subproblem, length: f64) -> Result<(Step, f64)> {
        let Subproblem { at, h, region, .. } = subproblem;
        for ((last, pull), image) in self.last_pull.iter_mut().zip(&self.pull).zip(&self.image) {
            *last = pull - length * image;
        }
        let quadratic = Quadratic::proximal(at.x, &self.last_pull, self.nu);
        let step = h.minimize_in_box(at.executor, &quadratic, region, &mut self.point)?;
        let residual =
            |i: usize| self.step[i] + length * self.direction[i] - (self.point[i] - at.x[i]);
        Ok((step, (0..at.x.len()).map(|i| residual(i) * self.image[i]).sum()))
    }

    /// Computes Newton's direction at the last z, and gives the slope of the envelope along it.
    fn find_direction(&mut self, subproblem: &mut Subproblem) -> Result<f64> {
        let Subproblem { at, h, region, spare: residual, .. } = subproblem;
        let Self { matrix, factors, direction, image, held, free, right, nu, .. } = self;
        h.write_inactive_weights(
            at.executor,
            &Quadratic::proximal(at.x, &self.last_pull, *nu),
            region,
            &self.point,
            held,
        )?;
        free.clear();
        free.extend((0..held.len()).filter(|&i| held[i] < 1.0));
        for i in 0..held.len() {
            residual[i] = self.step[i] - (self.point[i] - at.x[i]);
            direction[i] = if held[i] < 1.0 { 0.0 } else { -residual[i] };
        }
        matrix.apply(direction, image);
        // The step length that h leaves to a free variable.
        let length = |i: usize| *nu * (1.0 - f64::from(held[i]));
        right.clear();
        right.extend(free.iter().map(|&i| -residual[i] / length(i) - image[i]));
        let column = |j: usize, column: &mut [f64]| {
            column
                .iter_mut()
                .zip(&free[j..])
                .for_each(|(entry, &k)| *entry = matrix.row(free[j])[k]);
            column[0] += f64::from(held[free[j]]) / length(free[j]);
        };
        if factors.factor_shifted(free.len(), nu.recip(), column).is_none() {
            return Ok(0.0);
        }
        factors.solve(right);
        free.iter().zip(&*right).for_each(|(&i, &entry)| direction[i] = entry);
        matrix.apply(direction, image);
        at.executor.blend(nu.recip(), direction, -1.0, image);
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
        subproblem.at.executor.blend(length, &self.direction, 1.0, &mut self.step);
        self.pull.copy_from_slice(&self.last_pull);
        Ok(step)
    }

    /// The step to the last z in the true model, given its decrease of h.
    fn rate(&mut self, subproblem: &mut Subproblem, h_decrease: f64) -> Result<Step> {
        let curvature = subproblem.rate_by_product(&self.point, &mut self.direction)?.curvature;
        Ok(Step { curvature, ..subproblem.describe(&self.point, h_decrease, 0.0)? })
    }
}

impl Subsolver for Envelope {
    fn improve(&mut self, subproblem: &mut Subproblem, z: &mut [f64]) -> Result<Step> {
        memory::prepare_products(z.len())?;
        self.load(subproblem)?;
        let mut best = subproblem.rate_by_product(z, &mut self.image)?;
        self.step.fill(0.0);
        self.image.fill(0.0);
        self.pull.copy_from_slice(subproblem.gradient);
        self.evaluate(subproblem, 0.0)?;
        for _ in 0..subproblem.accuracy.max_iter {
            *subproblem.iterations += 1;
            let slope = self.find_direction(subproblem)?;
            let promises = -slope > LEAST_GAIN * best.decrease().max(0.0) && slope.is_finite();
            if !promises || subproblem.clock.is_up_here() {
                break;
            }
            let h_decrease = self.search(subproblem, slope)?.h_decrease;
            let step = self.rate(subproblem, h_decrease)?;
            if step.decrease() > best.decrease() {
                z.copy_from_slice(&self.point);
                best = step;
            }
        }
        Ok(best)
    }
}
