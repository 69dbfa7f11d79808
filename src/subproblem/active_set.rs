//! An active-set method with Cholesky factors, for few variables and a separable h.
//!
//! Two moves alternate, and both lower the model. A sweep minimizes over each variable in turn, which
//! puts variables on their bounds and kinks, takes them off, and makes the jumps of a nonconvex h.
//! Newton steps then minimize over the free variables together. Neither depends on the variables'
//! units, so ill conditioning costs no iterations. A face is a choice of which variables are free.

use crate::clock::Clock;
use crate::dense::{Cholesky, Symmetric};
use crate::error::Result;
use crate::memory;
use crate::regularizer::{Region, Separable, Step};

/// A model without curvature counts as having this share of the one that would end its step at the edge
/// of the region.
const LEAST_CURVATURE: f64 = 1e-14;
/// Beyond the first variable that meets an end, this many steps are tried, each a fraction of the last.
const PROJECTED_TRIES: usize = 4;
const PROJECTED_FRACTION: f64 = 0.4;

/// Factoring anew costs as much as removing one of this many variables from the factors, one by one.
const REMOVALS_PER_FACTORIZATION: usize = 10;

/// The search ends when a round of both moves adds less than this share to the model's decrease.
const LEAST_GAIN: f64 = 1e-4;

/// The vectors of the method.
pub struct ActiveSet {
    /// The point of the search, and there the gradient of the quadratic.
    point: Vec<f64>,
    gradient: Vec<f64>,
    /// The free variables, and Newton's direction in them.
    free: Vec<usize>,
    direction: Vec<f64>,
    /// A candidate for the next point, and the matrix times the move to it.
    target: Vec<f64>,
    image: Vec<f64>,
}

impl ActiveSet {
    /// For `n` variables.
    pub fn new(n: usize) -> Result<Self> {
        let zeros = || memory::zeros(n);
        Ok(Self {
            point: zeros()?,
            gradient: zeros()?,
            free: memory::with_capacity(n)?,
            direction: memory::with_capacity(n)?,
            target: zeros()?,
            image: zeros()?,
        })
    }

    /// Moves `z` from the Cauchy point to one that is no worse. Gives the step, and the rounds taken.
    pub fn improve(
        &mut self,
        model: DenseModel,
        factors: &mut Cholesky,
        max_iter: u64,
        clock: &Clock,
        z: &mut [f64],
    ) -> (Step, u64) {
        let mut search = Search { model, work: self, factors };
        let cauchy = search.start_at(z);
        let (mut decrease, mut is_face_solved, mut rounds) = (cauchy.decrease(), false, 0);
        while rounds < max_iter {
            rounds += 1;
            let (swept, has_changed) = search.sweep();
            if is_face_solved && !has_changed {
                break;
            }
            let gained;
            (gained, is_face_solved) = search.minimize_on_face();
            decrease += swept + gained;
            let is_gaining = swept + gained > LEAST_GAIN * decrease;
            if !is_gaining || clock.is_up_here() {
                break;
            }
        }
        let step = model.step_to(&self.point, &mut self.image);
        if step.decrease() > cauchy.decrease() {
            z.copy_from_slice(&self.point);
            return (step, rounds);
        }
        (cauchy, rounds)
    }
}

/// gᵀs + ½sᵀ(factor·matrix + shift·I)s + h(x + s), over a box.
#[derive(Clone, Copy)]
#[allow(missing_docs, reason = "the formula defines the fields")]
pub struct DenseModel<'m> {
    pub matrix: &'m Symmetric,
    pub factor: f64,
    pub shift: f64,
    /// A bound on ‖factor·matrix‖.
    pub norm: f64,
    pub h: &'m Separable,
    pub region: Region<'m>,
    pub x: &'m [f64],
    pub gradient: &'m [f64],
}

impl DenseModel<'_> {
    fn diagonal(&self, i: usize) -> f64 {
        self.factor * self.matrix.row(i)[i] + self.shift
    }

    /// Adds to `gradient` what a move of variable `i` changes in it.
    fn add_move(&self, i: usize, length: f64, gradient: &mut [f64]) {
        self.matrix.add_row(i, self.factor * length, gradient);
        gradient[i] += self.shift * length;
    }

    /// The move from one point, where the quadratic has `gradient`, to another. The product of the
    /// model's matrix with it goes to `image`.
    fn step_between(&self, from: &[f64], gradient: &[f64], to: &[f64], image: &mut [f64]) -> Step {
        let moved =
            || (0..from.len()).map(|i| (i, to[i] - from[i])).filter(|&(_, length)| length != 0.0);
        image.fill(0.0);
        moved().for_each(|(i, length)| self.add_move(i, length, image));
        let mut step = Step::default();
        for (i, length) in moved() {
            let (weight, penalty) = self.h.term(i);
            step.slope += gradient[i] * length;
            step.h_decrease += weight * penalty.decrease(from[i], to[i]);
            step.curvature += image[i] * length;
            step.squared_norm += length * length;
            step.norm_inf = step.norm_inf.max(length.abs());
        }
        step
    }

    /// The step from x to `z`.
    fn step_to(&self, z: &[f64], image: &mut [f64]) -> Step {
        self.step_between(self.x, self.gradient, z, image)
    }

    /// The interval around `z` that variable `i` can cross without meeting a bound or the kink of h.
    /// The variable is free if `z` is strictly inside.
    fn smooth_piece(&self, i: usize, z: f64) -> (f64, f64) {
        let (lower, upper) = self.region.interval(i, self.x[i]);
        match self.h.has_kink(i) {
            true if z > 0.0 => (lower.max(0.0), upper),
            true if z < 0.0 => (lower, upper.min(0.0)),
            true => (0.0, 0.0),
            false => (lower, upper),
        }
    }

    fn is_free(&self, i: usize, z: f64) -> bool {
        let (lower, upper) = self.smooth_piece(i, z);
        lower < z && z < upper
    }
}

/// The search for one step.
struct Search<'s> {
    /// The model, with the shift that has made it convex on the faces so far.
    model: DenseModel<'s>,
    work: &'s mut ActiveSet,
    /// The factors of the matrix of the free variables.
    factors: &'s mut Cholesky,
}

impl Search<'_> {
    /// Starts from `z`, and describes the step to it.
    fn start_at(&mut self, z: &[f64]) -> Step {
        let ActiveSet { point, gradient, .. } = self.work;
        point.copy_from_slice(z);
        let step = self.model.step_to(z, gradient);
        gradient.iter_mut().zip(self.model.gradient).for_each(|(entry, first)| *entry += first);
        step
    }

    /// Minimizes over each variable in turn. Gives the gain, and whether the face has changed.
    fn sweep(&mut self) -> (f64, bool) {
        let (model, ActiveSet { point, gradient, .. }) = (self.model, &mut *self.work);
        let (mut gain, mut has_changed) = (0.0, false);
        for (i, z) in point.iter_mut().enumerate() {
            let ((weight, penalty), (lower, upper)) =
                (model.h.term(i), model.region.interval(i, model.x[i]));
            // Negative curvature would send the variable into a corner. With its magnitude the
            // move stays short, until the factorization has shifted the matrix.
            let curvature = model.diagonal(i).abs();
            let best = penalty.minimize(weight, *z, gradient[i], curvature, lower, upper);
            let length = best - *z;
            if length == 0.0 || !length.is_finite() {
                continue;
            }
            gain += weight * penalty.decrease(*z, best)
                - length * (gradient[i] + 0.5 * model.diagonal(i) * length);
            let (low, high) = model.smooth_piece(i, *z);
            has_changed |= !(low < z.min(best) && z.max(best) < high);
            model.add_move(i, length, gradient);
            *z = best;
        }
        (gain, has_changed)
    }

    /// Takes Newton steps on the free variables, and fixes those that meet the end of their piece.
    /// Gives the gain, and whether the point is the minimizer on its face.
    fn minimize_on_face(&mut self) -> (f64, bool) {
        let (mut total, mut failures) = (0.0, 0u32);
        self.work.free.clear();
        while self.update_face() {
            let is_exact = self.find_direction();
            let first_end = self.first_end();
            let mut gain = self.try_multiple(first_end.min(1.0));
            // Projection that keeps failing is tried ever more rarely.
            if first_end < 1.0 {
                failures += 1;
                if failures.is_power_of_two()
                    && let Some(better) = self.try_projections(first_end, gain)
                {
                    (gain, failures) = (better, 0);
                }
            }
            if !(gain > 0.0 && gain.is_finite()) {
                return (total, is_exact && first_end >= 1.0);
            }
            let ActiveSet { point, target, gradient, image, .. } = self.work;
            std::mem::swap(point, target);
            gradient.iter_mut().zip(image).for_each(|(entry, change)| *entry += *change);
            total += gain;
            if first_end >= 1.0 {
                return (total, is_exact);
            }
        }
        (total, self.work.free.is_empty())
    }

    /// Sets the target past the first end, which can fix many variables at once, if that gains more
    /// than `least`. Otherwise sets it at the first end.
    fn try_projections(&mut self, first_end: f64, least: f64) -> Option<f64> {
        let multiples =
            std::iter::successors(Some(1.0), |multiple| Some(multiple * PROJECTED_FRACTION));
        let multiples =
            multiples.take(PROJECTED_TRIES).take_while(|&multiple| multiple > first_end);
        let better =
            multiples.map(|multiple| self.try_multiple(multiple)).find(|&gain| gain > least);
        if better.is_none() {
            self.try_multiple(first_end);
        }
        better
    }

    /// Brings the list of free variables and the factors up to date, and says whether there are any.
    fn update_face(&mut self) -> bool {
        let (model, ActiveSet { point, free, .. }) = (self.model, &mut *self.work);
        let fixed = free.iter().filter(|&&i| !model.is_free(i, point[i])).count();
        if fixed > 0 && fixed * REMOVALS_PER_FACTORIZATION <= free.len() {
            while let Some(k) = free.iter().rposition(|&i| !model.is_free(i, point[i])) {
                free.remove(k);
                self.factors.remove(k);
            }
            return true;
        }
        free.clear();
        free.extend((0..point.len()).filter(|&i| model.is_free(i, point[i])));
        !free.is_empty() && self.factor()
    }

    /// Computes Newton's direction on the free variables, and says whether it is exact. It leaves out
    /// the negative curvature of h.
    fn find_direction(&mut self) -> bool {
        let (model, ActiveSet { point, gradient, free, direction, .. }) =
            (self.model, &mut *self.work);
        direction.clear();
        direction.extend(free.iter().map(|&i| -gradient[i] - model.h.derivatives(i, point[i]).0));
        self.factors.solve(direction);
        free.iter().all(|&i| model.h.derivatives(i, point[i]).1 >= 0.0)
    }

    /// Factors the matrix of the free variables. If that is indefinite, the model keeps the shift that
    /// makes it convex, as it would the multiplier of a Euclidean region. Following negative curvature
    /// into a corner of the box gave worse steps.
    fn factor(&mut self) -> bool {
        let (model, ActiveSet { point, gradient, free, .. }) = (self.model, &mut *self.work);
        let steepest = gradient.iter().fold(0.0f64, |most, slope| most.max(slope.abs()));
        let norm = model.norm.max(LEAST_CURVATURE * steepest / model.region.ball.radius);
        let shift = self.factors.factor_shifted(free.len(), norm, |j, column| {
            let (i, row) = (free[j], model.matrix.row(free[j]));
            column
                .iter_mut()
                .zip(&free[j..])
                .for_each(|(entry, &k)| *entry = model.factor * row[k]);
            column[0] = model.diagonal(i) + model.h.derivatives(i, point[i]).1.max(0.0);
        });
        let Some(shift) = shift else { return false };
        self.model.shift += shift;
        for ((entry, z), x) in gradient.iter_mut().zip(&*point).zip(model.x) {
            *entry += shift * (z - x);
        }
        true
    }

    /// The end of its piece that the `k`-th free variable heads for, and the multiple of the
    /// direction at which it arrives.
    fn end_of(&self, k: usize) -> (f64, f64) {
        let (i, length) = (self.work.free[k], self.work.direction[k]);
        let (lower, upper) = self.model.smooth_piece(i, self.work.point[i]);
        let end = if length > 0.0 { upper } else { lower };
        (end, ((end - self.work.point[i]) / length).abs())
    }

    fn first_end(&self) -> f64 {
        (0..self.work.free.len()).map(|k| self.end_of(k).1).fold(f64::INFINITY, f64::min)
    }

    /// Sets the target to this multiple of the direction, with each variable stopped at its end.
    /// Gives the decrease of the model there.
    fn try_multiple(&mut self, multiple: f64) -> f64 {
        self.work.target.copy_from_slice(&self.work.point);
        for k in 0..self.work.free.len() {
            let (i, (end, arrival)) = (self.work.free[k], self.end_of(k));
            let moved = self.work.point[i] + multiple * self.work.direction[k];
            let is_past = arrival <= multiple || (moved - end) * self.work.direction[k] > 0.0;
            self.work.target[i] = if is_past { end } else { moved };
        }
        let ActiveSet { point, gradient, target, image, .. } = self.work;
        self.model.step_between(point, gradient, target, image).decrease()
    }
}
