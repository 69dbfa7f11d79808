//! An active-set method for a matrix that can be factored, and a separable h.
//!
//! Two moves alternate, and both lower the model. A sweep minimizes over each variable in turn, which
//! puts variables on their bounds and kinks, takes them off, and makes the jumps of a nonconvex h.
//! Newton steps then minimize over the free variables together. Neither depends on the variables'
//! units, so ill conditioning costs no iterations. A face is a choice of which variables are free.

use super::box_model::BoxModel;
use crate::clock::Clock;
use crate::dense::FEW_VARIABLES;
use crate::error::Result;
use crate::matrix::{Face, Faces};
use crate::memory;
use crate::regularizer::Step;

/// A model without curvature counts as having this share of the one that would end its step at the edge
/// of the region.
const LEAST_CURVATURE: f64 = 1e-14;
/// Beyond the first variable that meets an end, this many steps are tried, each a fraction of the last.
const PROJECTED_TRIES: usize = 4;
const PROJECTED_FRACTION: f64 = 0.4;

/// Factoring anew costs as much as removing one of this many variables from the factors, one by one.
const REMOVALS_PER_FACTORIZATION: usize = 10;

/// On a face with fewer free variables, a product is cheap, and corrects the rounding errors of each step.
const LEAST_WALKED: usize = FEW_VARIABLES + 1;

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

    /// Moves `z` to a point that is no worse in `model`, whose matrix is `matrix`.
    pub fn improve(
        &mut self,
        model: BoxModel,
        matrix: &mut impl Faces,
        limits: Limits,
        z: &mut [f64],
    ) -> Outcome {
        for vector in [&mut self.point, &mut self.gradient, &mut self.target, &mut self.image] {
            vector.resize(z.len(), 0.0);
        }
        self.free.clear();
        let mut search = Search { model, work: self, matrix };
        let start = search.start_at(z);
        let (mut decrease, mut is_face_solved) = (start.decrease(), false);
        let mut outcome = Outcome { step: start, rounds: 0, is_converged: false, added_shift: 0.0 };
        while outcome.rounds < limits.max_rounds && !outcome.is_converged {
            outcome.rounds += 1;
            let (swept, has_changed) = search.sweep_until_settled();
            if is_face_solved && !has_changed {
                outcome.is_converged = true;
                break;
            }
            let gained;
            (gained, is_face_solved) = search.minimize_on_face();
            decrease += swept + gained;
            let is_gaining = swept + gained > LEAST_GAIN * decrease;
            outcome.is_converged = !is_gaining;
            if limits.clock.is_up_here() {
                break;
            }
        }
        outcome.added_shift = search.model.shift - model.shift;
        let step =
            model.step_between(matrix, model.x, model.gradient, &self.point, &mut self.image);
        if step.decrease() > start.decrease() {
            z.copy_from_slice(&self.point);
            outcome.step = step;
        }
        outcome
    }

    /// Writes Newton's step with all variables free, for an h without kinks. The outcome has no sums.
    pub fn newton_step(
        &mut self,
        model: BoxModel,
        matrix: &mut impl Faces,
        step: &mut [f64],
    ) -> Option<Outcome> {
        self.free.clear();
        self.free.extend(0..step.len());
        let added_shift = factor_face(model, matrix, &self.free, model.x, model.gradient)?;
        self.newton_step_again(model, matrix, step);
        Some(Outcome { step: Step::default(), rounds: 1, is_converged: true, added_shift })
    }

    /// The same for another point and gradient, with the factors that are there.
    pub fn newton_step_again(
        &mut self,
        model: BoxModel,
        matrix: &mut impl Faces,
        step: &mut [f64],
    ) {
        for (i, entry) in step.iter_mut().enumerate() {
            *entry = -model.gradient[i] - model.h_derivatives(i, model.x[i]).0;
        }
        matrix.solve(&self.free, step);
    }

    /// ‖s‖²/sᵀM⁻¹s on the last face, whose matrix is M. It tells how the step s shrinks as M is shifted.
    pub fn harmonic_curvature(
        &mut self,
        matrix: &mut impl Faces,
        step: impl Fn(usize) -> f64,
    ) -> f64 {
        if self.free.is_empty() {
            return f64::NAN;
        }
        self.direction.clear();
        self.direction.extend(self.free.iter().map(|&i| step(i)));
        matrix.solve_roughly(&self.free, &mut self.direction);
        let terms = self
            .free
            .iter()
            .zip(&self.direction)
            .map(|(&i, image)| (step(i) * step(i), step(i) * image));
        let (squared, inverse) =
            terms.fold((0.0, 0.0), |sums, terms| (sums.0 + terms.0, sums.1 + terms.1));
        squared / inverse
    }
}

/// When a search gives up.
#[derive(Clone, Copy)]
pub struct Limits<'l> {
    /// The most rounds of a sweep and Newton steps.
    pub max_rounds: u64,
    /// The time limit.
    pub clock: &'l Clock,
}

/// What a search found.
#[derive(Clone, Copy)]
pub struct Outcome {
    /// The step.
    pub step: Step,
    /// The rounds that it took.
    pub rounds: u64,
    /// Whether more would gain next to nothing.
    pub is_converged: bool,
    /// The multiple of I that was added to the model to make it convex.
    pub added_shift: f64,
}

/// Factors the face of these `free` variables at a `point` where the quadratic has this `gradient`.
fn factor_face(
    model: BoxModel,
    matrix: &mut impl Faces,
    free: &[usize],
    point: &[f64],
    gradient: &[f64],
) -> Option<f64> {
    let steepest = gradient.iter().fold(0.0f64, |most, slope| most.max(slope.abs()));
    matrix.factor(&Face {
        free,
        factor: model.factor,
        shift: model.shift,
        ridge: &|i| model.h_derivatives(i, point[i]).1.max(0.0),
        norm: model.norm.max(LEAST_CURVATURE * steepest / model.region.ball.radius),
        has_kinks: free.iter().any(|&i| model.has_kink(i)),
    })
}

/// The end of its piece that variable `i` heads for from `z` with this `speed`, and the multiple of the
/// speed at which it arrives.
fn end_of(model: BoxModel, i: usize, z: f64, speed: f64) -> (f64, f64) {
    let (lower, upper) = model.smooth_piece(i, z);
    let end = if speed > 0.0 { upper } else { lower };
    (end, ((end - z) / speed).abs())
}

/// z + `multiple`·`speed`, or exactly the end if that comes first.
fn advance(z: f64, speed: f64, multiple: f64, (end, arrival): (f64, f64)) -> f64 {
    let moved = z + multiple * speed;
    if arrival <= multiple || (moved - end) * speed > 0.0 { end } else { moved }
}

/// The search for one step.
struct Search<'s, M> {
    /// The model, with the shift that has made it convex on the faces so far.
    model: BoxModel<'s>,
    work: &'s mut ActiveSet,
    matrix: &'s mut M,
}

impl<M: Faces> Search<'_, M> {
    /// Starts from `z`, and describes the step to it.
    fn start_at(&mut self, z: &[f64]) -> Step {
        let ActiveSet { point, gradient, .. } = self.work;
        point.copy_from_slice(z);
        let step =
            self.model.step_between(self.matrix, self.model.x, self.model.gradient, z, gradient);
        gradient.iter_mut().zip(self.model.gradient).for_each(|(entry, first)| *entry += first);
        step
    }

    /// Sweeps once, and again while that is cheaper than a factorization and still changes the face.
    fn sweep_until_settled(&mut self) -> (f64, bool) {
        let (mut gain, has_changed) = self.sweep();
        let mut is_changing = has_changed;
        for _ in 0..self.matrix.spare_sweeps() {
            if !is_changing {
                break;
            }
            let swept;
            (swept, is_changing) = self.sweep();
            gain += swept;
        }
        (gain, has_changed)
    }

    /// Minimizes over each variable in turn. Gives the gain, and whether the face has changed.
    fn sweep(&mut self) -> (f64, bool) {
        let (model, ActiveSet { point, gradient, .. }) = (self.model, &mut *self.work);
        let (mut gain, mut has_changed) = (0.0, false);
        for (i, z) in point.iter_mut().enumerate() {
            let curvature = model.factor * self.matrix.diagonal(i) + model.shift;
            let (best, gained) = model.best_move(i, *z, gradient[i], curvature);
            let length = best - *z;
            if length == 0.0 {
                continue;
            }
            gain += gained;
            let (low, high) = model.smooth_piece(i, *z);
            has_changed |= !(low < z.min(best) && z.max(best) < high);
            model.add_move(self.matrix, i, length, gradient);
            *z = best;
        }
        (gain, has_changed)
    }

    /// Takes Newton steps on the free variables, and fixes those that meet the end of their piece.
    /// Gives the gain, and whether the point is the minimizer on its face.
    fn minimize_on_face(&mut self) -> (f64, bool) {
        let (mut total, mut failures) = (0.0, 0u32);
        self.work.free.clear();
        let mut steps = 0..self.matrix.most_newton_steps();
        while self.update_face() {
            let is_exact = self.find_direction();
            let mut first_end = self.first_end();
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
            if first_end < 1.0 && failures > 0 && is_exact && self.can_walk() {
                gain = self.walk().max(0.0);
                first_end = if gain > 0.0 { 1.0 } else { first_end };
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
            steps.next();
            if steps.is_empty() {
                return (total, false);
            }
        }
        (total, (0..self.work.point.len()).all(|i| !self.model.is_free(i, self.work.point[i])))
    }

    fn can_walk(&self) -> bool {
        self.work.free.len() >= LEAST_WALKED && self.matrix.can_remove()
    }

    /// Sets the target to the end of all the Newton steps that fixing variables one by one would take,
    /// and gives the decrease of the model there.
    ///
    /// A share t of a Newton step leaves the share 1 − t of the slopes on the face. So the steps need no
    /// product with the matrix, which on a large face costs more than updating its factors.
    fn walk(&mut self) -> f64 {
        let (model, ActiveSet { point, gradient, free, direction, target, image, .. }) =
            (self.model, &mut *self.work);
        target.copy_from_slice(point);
        let mut remaining = 1.0;
        loop {
            let end_of =
                |k: usize, target: &[f64]| end_of(model, free[k], target[free[k]], direction[k]);
            let share = (0..free.len()).map(|k| end_of(k, target).1).fold(1.0, f64::min);
            for k in 0..free.len() {
                target[free[k]] = advance(target[free[k]], direction[k], share, end_of(k, target));
            }
            let count = free.len();
            while let Some(k) =
                free.iter().rposition(|&i| share < 1.0 && !model.is_free(i, target[i]))
            {
                free.remove(k);
                self.matrix.remove(k);
            }
            if free.len() == count || free.is_empty() {
                break;
            }
            remaining *= 1.0 - share;
            direction.clear();
            direction.extend(
                free.iter()
                    .map(|&i| -remaining * (gradient[i] + model.h_derivatives(i, point[i]).0)),
            );
            self.matrix.solve(free, direction);
        }
        model.step_between(self.matrix, point, gradient, target, image).decrease()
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
        if self.matrix.can_remove() && fixed > 0 && fixed * REMOVALS_PER_FACTORIZATION <= free.len()
        {
            while let Some(k) = free.iter().rposition(|&i| !model.is_free(i, point[i])) {
                free.remove(k);
                self.matrix.remove(k);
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
        direction.extend(free.iter().map(|&i| -gradient[i] - model.h_derivatives(i, point[i]).0));
        self.matrix.solve(free, direction);
        free.iter().all(|&i| model.h_derivatives(i, point[i]).1 >= 0.0)
    }

    /// Factors the matrix of the free variables. If that is indefinite, the model keeps the shift that
    /// makes it convex, as it would the multiplier of a Euclidean region. Following negative curvature
    /// into a corner of the box gave worse steps.
    fn factor(&mut self) -> bool {
        let (model, ActiveSet { point, gradient, free, .. }) = (self.model, &mut *self.work);
        let Some(shift) = factor_face(model, self.matrix, free, point, gradient) else {
            free.clear();
            return false;
        };
        self.model.shift += shift;
        for ((entry, z), x) in gradient.iter_mut().zip(&*point).zip(model.x) {
            *entry += shift * (z - x);
        }
        true
    }

    /// [`end_of`] the `k`-th free variable.
    fn end_of(&self, k: usize) -> (f64, f64) {
        let i = self.work.free[k];
        end_of(self.model, i, self.work.point[i], self.work.direction[k])
    }

    fn first_end(&self) -> f64 {
        (0..self.work.free.len()).map(|k| self.end_of(k).1).fold(f64::INFINITY, f64::min)
    }

    /// Sets the target to this multiple of the direction, with each variable stopped at its end.
    /// Gives the decrease of the model there.
    fn try_multiple(&mut self, multiple: f64) -> f64 {
        self.work.target.copy_from_slice(&self.work.point);
        for k in 0..self.work.free.len() {
            let i = self.work.free[k];
            self.work.target[i] =
                advance(self.work.point[i], self.work.direction[k], multiple, self.end_of(k));
        }
        let ActiveSet { point, gradient, target, image, .. } = self.work;
        self.model.step_between(self.matrix, point, gradient, target, image).decrease()
    }
}
