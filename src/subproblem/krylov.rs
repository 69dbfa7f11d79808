//! Conjugate gradients on the step itself, for many variables, products, and a convex separable h.
//!
//! They run on the free variables, and end at the edge of the region (Steihaug). If they have crossed
//! bounds or kinks, a projected search changes the face, and they start again (Moré and Toraldo).
//! The step is kept apart from x, since x + s would round away the small steps of a long iteration.

use super::problem::Subproblem;
use super::subsolver::Minimizer;
use crate::error::Result;
use crate::hessian::Model;
use crate::kernels::Values;
use crate::kernels::real::clip;
use crate::memory;
use crate::regularizer::{BoundsView, Nonsmooth, Separable, Step};

/// Once the direction has left its face, conjugate gradients go on only while a step gains this share
/// of the best one. More accuracy on a wrong face is wasted. The value is Moré and Toraldo's.
const SLOW_GAIN: f64 = 0.1;
/// The factor on a projected step that did not lower the model, and how often it is applied.
const BACKTRACK: f64 = 0.25;
const MOST_BACKTRACKS: usize = 12;

/// The vectors of the method.
struct ConjugateGradient {
    /// s, and there the gradient of the quadratic.
    step: Vec<f64>,
    gradient: Vec<f64>,
    /// The least and the greatest s that keep each variable on its face. They are equal if it is fixed.
    pieces: Vec<[f64; 2]>,
    /// The move on the face so far, and its product with the model.
    direction: Vec<f64>,
    direction_image: Vec<f64>,
    residual: Vec<f64>,
    /// The last conjugate direction, and its product with the model.
    conjugate: Vec<f64>,
    image: Vec<f64>,
}

/// x + s, exactly on a bound if s leads there.
fn point(bounds: BoundsView, i: usize, x: f64, step: f64) -> f64 {
    match bounds.at(i) {
        (lower, _) if step <= lower - x => lower,
        (_, upper) if step >= upper - x => upper,
        limits => clip(x + step, limits),
    }
}

/// Why conjugate gradients ended on a face.
#[derive(Clone, Copy, PartialEq)]
enum End {
    /// They have converged, or slowed down beyond the face.
    Inside,
    /// They have met the edge of the region, or a limit of the solve.
    Final,
}

impl ConjugateGradient {
    /// For `n` variables.
    fn new(n: usize) -> Result<Self> {
        let zeros = || memory::zeros(n);
        Ok(Self {
            step: zeros()?,
            gradient: zeros()?,
            pieces: memory::zeros(n)?,
            direction: zeros()?,
            direction_image: zeros()?,
            residual: zeros()?,
            conjugate: zeros()?,
            image: zeros()?,
        })
    }

    /// Finds the face at s, and the residual on it, whose norm it gives. A variable on a bound or a kink
    /// is free if its slope leads away from there.
    fn choose_face(&mut self, h: &Separable, bounds: BoundsView, x: &[f64]) -> f64 {
        for (i, &x) in x.iter().enumerate() {
            let (z, (lower, upper)) = (point(bounds, i, x, self.step[i]), bounds.at(i));
            let slope = h.min_norm_subgradient(i, z, self.gradient[i], bounds);
            let side = if z == 0.0 { -slope } else { z };
            let (lower, upper) = match h.has_kink(i) {
                true if side > 0.0 => (lower.max(0.0), upper),
                true if side < 0.0 => (lower, upper.min(0.0)),
                true => (0.0, 0.0),
                false => (lower, upper),
            };
            let is_fixed = slope == 0.0 && !(lower < z && z < upper);
            self.pieces[i] = if is_fixed { [self.step[i]; 2] } else { [lower - x, upper - x] };
            self.residual[i] = -slope;
        }
        self.residual.iter().map(|entry| entry * entry).sum::<f64>().sqrt()
    }

    /// The multiple of the conjugate direction at which the step meets the edge of the region, and
    /// whether the direction so far has left the face. Variables that it takes off the face stop there.
    fn room(&self, radius: f64) -> (f64, bool) {
        let (mut room, mut has_left) = (f64::INFINITY, false);
        for (i, &[lower, upper]) in self.pieces.iter().enumerate() {
            let (step, speed) = (self.step[i] + self.direction[i], self.conjugate[i]);
            has_left |= step < lower || step > upper;
            if speed > 0.0 && upper > radius || speed < 0.0 && lower < -radius {
                room = room.min((radius.copysign(speed) - step) / speed);
            }
        }
        (room.max(0.0), has_left)
    }

    /// Runs conjugate gradients on the face until the residual is within `tolerance`.
    fn solve_on_face(
        &mut self,
        model: &mut Model,
        subproblem: &mut Subproblem,
        ridge: &[f64],
        tolerance: f64,
        last: u64,
    ) -> Result<End> {
        let executor = subproblem.at.executor;
        self.direction.fill(0.0);
        self.direction_image.fill(0.0);
        self.conjugate.copy_from_slice(&self.residual);
        let (mut squared, mut best_gain) = (executor.dot(&self.residual, &self.residual)?, 0.0f64);
        while *subproblem.iterations < last && !subproblem.clock.is_up_here() {
            *subproblem.iterations += 1;
            model.product(&mut subproblem.at, &self.conjugate, &mut self.image)?;
            let of_h: f64 = ridge.iter().zip(&self.conjugate).map(|(ridge, p)| ridge * p * p).sum();
            let curvature = executor.dot(&self.conjugate, &self.image)? + of_h;
            let (room, has_left) = self.room(subproblem.region.ball.radius);
            let length = if curvature > 0.0 { room.min(squared / curvature) } else { room };
            if !length.is_finite() {
                break;
            }
            executor.axpby(length, &self.conjugate, 1.0, &mut self.direction);
            executor.axpby(length, &self.image, 1.0, &mut self.direction_image);
            if length == room {
                break;
            }
            for (i, entry) in self
                .residual
                .iter_mut()
                .enumerate()
                .filter(|(i, _)| self.pieces[*i][0] < self.pieces[*i][1])
            {
                *entry -= length * (self.image[i] + ridge[i] * self.conjugate[i]);
            }
            let (gain, next) = (length * squared, executor.dot(&self.residual, &self.residual)?);
            best_gain = best_gain.max(gain);
            if next.sqrt() <= tolerance || has_left && gain <= SLOW_GAIN * best_gain {
                return Ok(End::Inside);
            }
            executor.axpby(1.0, &self.residual, next / squared, &mut self.conjugate);
            squared = next;
        }
        Ok(End::Final)
    }

    /// Moves s along the direction, with each variable stopped at the end of its piece. `slopes` has the
    /// model's slope on the face. Gives the gain, which is 0 if s stays.
    fn search(
        &mut self,
        model: &mut Model,
        subproblem: &mut Subproblem,
        slopes: &[f64],
        ridge: &[f64],
    ) -> Result<f64> {
        let mut share = 1.0;
        for _ in 0..MOST_BACKTRACKS {
            let mut is_projected = false;
            for (i, &[lower, upper]) in self.pieces.iter().enumerate() {
                let free = self.step[i] + share * self.direction[i];
                self.residual[i] = clip(free, (lower, upper));
                is_projected |= self.residual[i] != free;
                self.conjugate[i] = if self.residual[i] == free {
                    share * self.direction[i]
                } else {
                    self.residual[i] - self.step[i]
                };
            }
            if is_projected {
                *subproblem.iterations += 1;
                model.product(&mut subproblem.at, &self.conjugate, &mut self.image)?;
            } else {
                subproblem.at.executor.multiply(
                    Values::Same(share),
                    &self.direction_image,
                    &mut self.image,
                );
            }
            let rise = |(i, &length): (usize, &f64)| {
                length * (slopes[i] + 0.5 * (self.image[i] + ridge[i] * length))
            };
            let gain = -self.conjugate.iter().enumerate().map(rise).sum::<f64>();
            if gain > 0.0 && gain.is_finite() {
                std::mem::swap(&mut self.step, &mut self.residual);
                subproblem.at.executor.axpby(1.0, &self.image, 1.0, &mut self.gradient);
                return Ok(gain);
            }
            share *= BACKTRACK;
        }
        Ok(0.0)
    }
}

/// The method, with what it reads of h on a face.
pub struct Krylov {
    method: ConjugateGradient,
    /// The slope of the model, and the curvature of h.
    slopes: Vec<f64>,
    ridge: Vec<f64>,
}

impl Krylov {
    /// For `n` variables.
    pub fn new(n: usize) -> Result<Self> {
        Ok(Self {
            method: ConjugateGradient::new(n)?,
            slopes: memory::zeros(n)?,
            ridge: memory::zeros(n)?,
        })
    }
}

impl Minimizer for Krylov {
    fn improve(
        &mut self,
        model: &mut Model,
        subproblem: &mut Subproblem,
        z: &mut [f64],
    ) -> Result<Step> {
        let Self { method, slopes, ridge } = self;
        let (executor, x, bounds, accuracy) = (
            subproblem.at.executor,
            subproblem.at.x,
            subproblem.region.bounds,
            subproblem.accuracy,
        );
        let cauchy = Step {
            curvature: subproblem.curvature_to(model, z, &mut method.gradient)?,
            ..subproblem.cauchy
        };
        executor.subtract(z, x, &mut method.step);
        executor.axpby(1.0, subproblem.gradient, 1.0, &mut method.gradient);
        let (last, mut gained, mut tolerance) =
            (subproblem.iterations.saturating_add(accuracy.max_iter), 0.0, None);
        while let Nonsmooth::Separable(h) = &subproblem.h {
            let measure = method.choose_face(h, bounds, x);
            let tolerance =
                *tolerance.get_or_insert(accuracy.absolute + accuracy.relative * measure);
            if measure <= tolerance || !measure.is_finite() {
                break;
            }
            executor.multiply(Values::Same(-1.0), &method.residual, slopes);
            ridge
                .iter_mut()
                .enumerate()
                .for_each(|(i, entry)| *entry = h.derivatives(i, x[i]).1.max(0.0));
            let end = method.solve_on_face(model, subproblem, ridge, tolerance, last)?;
            let gain = method.search(model, subproblem, slopes, ridge)?;
            gained += gain;
            if end == End::Final || gain == 0.0 {
                break;
            }
        }
        let (Nonsmooth::Separable(h), true) = (&subproblem.h, gained > 0.0) else {
            return Ok(cauchy);
        };
        for (i, z) in z.iter_mut().enumerate() {
            *z = clip(point(bounds, i, x[i], method.step[i]), subproblem.region.interval(i, x[i]));
        }
        subproblem.step_to(z, h.decrease(x, z), cauchy.decrease() + gained)
    }
}
