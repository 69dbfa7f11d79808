//! BFGS with a dense matrix, for few variables.
//!
//! L-BFGS owes much of its speed to starting each time from a θI that suits the newest pair, while
//! plain BFGS is stuck with its first guess in every direction that it has not explored. This matrix
//! has both that and a memory without limit: it keeps B = θU + R, where U is what the updates have
//! left of I, so that θ can still be changed.

use super::interface::{EvaluationPoint, Hessian, Secant};
use crate::dense::Symmetric;
use crate::error::Result;
use crate::kernels::Executor;
use crate::memory;
use ndarray::aview1;

/// A step counts as having found no curvature if sᵀy is below this share of Σ|sᵢyᵢ|.
const LEAST_CURVATURE: f64 = 1e-12;
/// The factor on B after such a step, by which the next can be as long as the region allows.
const FLATTENING: f64 = 1.0 / 3.0;
/// θ falls to at most this share at once, since subtracting nearly all of θU leaves its rounding error.
const STEEPEST_FALL: f64 = 1e-8;
/// Where along the step the cubic's curvature is taken: 0 is the middle, and 3 the very end. The end
/// reached CUTEst's targets sooner, but took longer to converge.
const TOWARDS_END: f64 = 2.0;
/// The cubic changes sᵀy by at most this factor. A larger one had the same effect.
const MOST_CORRECTION: f64 = 2.0;
/// If rounding has cost B its definiteness, its diagonal is raised by this share.
const REPAIR: f64 = 1e-10;

/// A BFGS matrix, which is positive definite but for rounding.
pub struct Bfgs {
    matrix: Symmetric,
    /// U and θ.
    unexplored: Symmetric,
    theta: f64,
    /// s, y and Bs.
    step: Vec<f64>,
    change: Vec<f64>,
    image: Vec<f64>,
    scratch: [Vec<f64>; 2],
    norm: f64,
    /// Whether θ is still the guess that the matrix was reset to.
    is_guess: bool,
}

fn dot(a: &[f64], b: &[f64]) -> f64 {
    aview1(a).dot(&aview1(b))
}

impl Bfgs {
    /// A matrix in `n` variables.
    pub fn new(n: usize) -> Result<Self> {
        let zeros = || memory::zeros(n);
        Ok(Self {
            matrix: Symmetric::new(n)?,
            unexplored: Symmetric::new(n)?,
            theta: 1.0,
            step: zeros()?,
            change: zeros()?,
            image: zeros()?,
            scratch: [zeros()?, zeros()?],
            norm: 1.0,
            is_guess: true,
        })
    }

    /// Computes the image Bs of the step, and gives sᵀBs if that is positive.
    fn curvature_along_step(&mut self) -> Option<f64> {
        self.matrix.apply(&self.step, &mut self.image);
        Some(dot(&self.step, &self.image))
            .filter(|&curvature| curvature.is_normal() && curvature > 0.0)
    }

    /// The update of BFGS is QᵀBQ + yyᵀ/sᵀy, with Q = I − s(Bs)ᵀ/sᵀBs. So U becomes QᵀUQ.
    fn update_unexplored(&mut self, curvature: f64) {
        let [left, right] = &mut self.scratch;
        self.unexplored.apply(&self.step, left);
        let own = dot(&self.step, left);
        for ((left, right), image) in left.iter_mut().zip(right.iter_mut()).zip(&self.image) {
            *right = image / curvature;
            *left = 0.5 * own * *right - *left;
        }
        self.unexplored.add_symmetric_product(left, right);
    }

    /// sᵀy is the mean curvature along the step. This is the factor on it for the curvature near the
    /// step's end, from the cubic through the values and the slopes of f.
    fn correction(&self, gradient: &[f64], decrease: f64, sy: f64) -> f64 {
        let excess = 2.0 * (decrease + dot(gradient, &self.step)) / sy - 1.0;
        let factor = 1.0 + TOWARDS_END * excess;
        if factor.is_nan() { 1.0 } else { factor.clamp(1.0 / MOST_CORRECTION, MOST_CORRECTION) }
    }

    /// Moves θ halfway, on a logarithmic scale, to the `slope` ‖y‖/‖s‖ of the newest pair. Going all
    /// the way, or to yᵀy/sᵀy or sᵀy/sᵀs, took more evaluations on CUTEst.
    fn update_theta(&mut self, slope: f64) {
        let wanted = if self.is_guess { slope } else { slope.sqrt() * self.theta.sqrt() };
        if wanted.is_normal() {
            let theta = wanted.max(STEEPEST_FALL * self.theta);
            self.matrix.add(theta - self.theta, &self.unexplored);
            self.theta = theta;
        }
        self.is_guess = false;
    }

    /// Finds the norm, and starts again from the last one if B has overflowed or vanished.
    fn update_norm(&mut self) {
        match self.matrix.largest_row_sum() {
            norm if norm.is_normal() => self.norm = norm,
            _ => self.reset(self.norm),
        }
    }
}

impl Hessian for Bfgs {
    fn reset(&mut self, scale: f64) {
        self.matrix.set_identity(scale);
        self.unexplored.set_identity(1.0);
        (self.theta, self.norm, self.is_guess) = (scale, scale, true);
    }

    fn update(&mut self, executor: &Executor, secant: &Secant) -> Result<()> {
        executor.subtract(secant.x, secant.old_x, &mut self.step);
        executor.subtract(secant.gradient, secant.old_gradient, &mut self.change);
        let moved = self.step.iter().zip(&self.change).filter(|(s, _)| **s != 0.0);
        let [sy, size, yy, ss] = moved.fold([0.0; 4], |[sy, size, yy, ss], (s, y)| {
            [sy + s * y, size + (s * y).abs(), yy + y * y, ss + s * s]
        });
        if !(sy > LEAST_CURVATURE * size && sy.is_normal()) {
            self.matrix.update(FLATTENING, []);
            self.theta *= FLATTENING;
            self.update_norm();
            return Ok(());
        }
        let slope = yy.sqrt() / ss.sqrt();
        if self.is_guess && slope.is_normal() {
            self.reset(slope);
        }
        let curvature = self.curvature_along_step().or_else(|| {
            self.matrix.inflate_diagonal(REPAIR);
            self.curvature_along_step()
        });
        let Some(curvature) = curvature else {
            self.reset(self.norm);
            return Ok(());
        };
        let correction =
            secant.decrease.map_or(1.0, |decrease| self.correction(secant.gradient, decrease, sy));
        self.update_unexplored(curvature);
        self.matrix.update(1.0, [(-1.0 / curvature, &self.image), (correction / sy, &self.change)]);
        self.update_theta(slope);
        self.update_norm();
        Ok(())
    }

    /// Raises the curvature along the step alone, so that the next step is that share of this one, as in
    /// a line search. A smaller region would turn it instead, in a way that depends on the scales.
    fn shorten(&mut self, executor: &Executor, from: &[f64], to: &[f64], share: f64) -> bool {
        executor.subtract(to, from, &mut self.step);
        let Some(curvature) = self.curvature_along_step() else { return false };
        self.matrix.update(1.0, [((1.0 / share - 1.0) / curvature, &self.image)]);
        self.update_norm();
        true
    }

    fn replace(&mut self, measured: &Symmetric) {
        self.matrix.copy_from(measured);
        self.unexplored.set_identity(0.0);
        self.is_guess = false;
        self.update_norm();
    }

    fn product(&mut self, _: &mut EvaluationPoint, v: &[f64], out: &mut [f64]) -> Result<()> {
        self.matrix.apply(v, out);
        Ok(())
    }

    fn norm_bound(&self) -> Option<f64> {
        Some(self.norm)
    }

    fn matrix(&self) -> Option<&Symmetric> {
        Some(&self.matrix)
    }
}
