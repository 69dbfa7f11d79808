//! An active-set method with Cholesky factors, for few variables and a separable h.
//!
//! Two moves alternate, and both lower the model. A sweep minimizes over each variable in turn, which
//! puts variables on their bounds and kinks, takes them off, and makes the jumps of a nonconvex h.
//! Newton steps then minimize over the free variables together. Neither depends on the variables'
//! units, so ill conditioning costs no iterations.

use super::{Subproblem, Subsolver};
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

/// The subsolver's work space.
pub struct ActiveSet {
    /// The model's matrix, if it has to be formed from products.
    formed: Option<Symmetric>,
    work: Work,
}

struct Work {
    factors: Cholesky,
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
    /// For `n` variables, and a Hessian that has a matrix or only products.
    pub fn new(n: usize, has_matrix: bool) -> Result<Self> {
        let (zeros, room) = (|| memory::zeros(n), || memory::with_capacity(n));
        let work = Work {
            factors: Cholesky::new(n)?,
            point: zeros()?,
            gradient: zeros()?,
            free: memory::with_capacity(n)?,
            direction: room()?,
            target: zeros()?,
            image: zeros()?,
        };
        Ok(Self { formed: (!has_matrix).then(|| Symmetric::new(n)).transpose()?, work })
    }
}

impl Subsolver for ActiveSet {
    fn improve(&mut self, subproblem: &mut Subproblem, z: &mut [f64]) -> Result<Step> {
        memory::prepare_products(z.len())?;
        let Subproblem { at, model, h, spare, region, gradient, .. } = subproblem;
        if let Some(formed) = &mut self.formed {
            formed.form(spare, |v, out| model.hessian.product(at, v, out))?;
        }
        let (Some(matrix), Some(h)) =
            (self.formed.as_ref().or(model.hessian.matrix()), h.as_separable())
        else {
            return Ok(subproblem.cauchy);
        };
        let (factor, shift) = (model.factor, model.shift);
        let exact = DenseModel { matrix, factor, shift, h, region: *region, x: at.x, gradient };
        let mut search = Search { model: exact, work: &mut self.work, norm: model.norm() };
        let cauchy = search.start_at(z);
        let (mut decrease, mut is_face_solved) = (cauchy.decrease(), false);
        for _ in 0..subproblem.accuracy.max_iter {
            *subproblem.iterations += 1;
            let (swept, has_changed) = search.sweep();
            if is_face_solved && !has_changed {
                break;
            }
            let gained;
            (gained, is_face_solved) = search.minimize_on_face();
            decrease += swept + gained;
            let is_gaining = swept + gained > LEAST_GAIN * decrease;
            if !is_gaining || subproblem.clock.is_up_here() {
                break;
            }
        }
        let Work { point, image, .. } = &mut self.work;
        let step = exact.describe(point, image);
        if step.decrease() > cauchy.decrease() {
            z.copy_from_slice(point);
            return Ok(step);
        }
        Ok(cauchy)
    }
}

/// gᵀs + ½sᵀ(factor·matrix + shift·I)s + h(x + s), over a box.
#[derive(Clone, Copy)]
struct DenseModel<'m> {
    matrix: &'m Symmetric,
    factor: f64,
    shift: f64,
    h: &'m Separable,
    region: Region<'m>,
    x: &'m [f64],
    gradient: &'m [f64],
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
    fn compare(&self, from: &[f64], gradient: &[f64], to: &[f64], image: &mut [f64]) -> Step {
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
            step.squared += length * length;
            step.norm_inf = step.norm_inf.max(length.abs());
        }
        step
    }

    /// The step from x to `z`.
    fn describe(&self, z: &[f64], image: &mut [f64]) -> Step {
        self.compare(self.x, self.gradient, z, image)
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
    work: &'s mut Work,
    /// A bound on the norm of its matrix.
    norm: f64,
}

impl Search<'_> {
    /// Starts from `z`, and describes the step to it.
    fn start_at(&mut self, z: &[f64]) -> Step {
        let Work { point, gradient, .. } = self.work;
        point.copy_from_slice(z);
        let step = self.model.describe(z, gradient);
        gradient.iter_mut().zip(self.model.gradient).for_each(|(entry, first)| *entry += first);
        step
    }

    /// Minimizes over each variable in turn. Gives the gain, and whether the face has changed.
    fn sweep(&mut self) -> (f64, bool) {
        let (model, Work { point, gradient, .. }) = (self.model, &mut *self.work);
        let (mut gain, mut has_changed) = (0.0, false);
        for (i, z) in point.iter_mut().enumerate() {
            let ((weight, penalty), (lower, upper)) =
                (model.h.term(i), model.region.interval(i, model.x[i]));
            // Negative curvature would send the variable into a corner. It waits for the shift.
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
            let mut gain = self.aim(first_end.min(1.0));
            // Projection that keeps failing is tried ever more rarely.
            if first_end < 1.0 {
                failures += 1;
                if failures.is_power_of_two()
                    && let Some(better) = self.project(first_end, gain)
                {
                    (gain, failures) = (better, 0);
                }
            }
            if !(gain > 0.0 && gain.is_finite()) {
                return (total, is_exact && first_end >= 1.0);
            }
            let Work { point, target, gradient, image, .. } = self.work;
            std::mem::swap(point, target);
            gradient.iter_mut().zip(image).for_each(|(entry, change)| *entry += *change);
            total += gain;
            if first_end >= 1.0 {
                return (total, is_exact);
            }
        }
        (total, self.work.free.is_empty())
    }

    /// Aims past the first end, which can fix many variables at once, if that gains more than `least`.
    /// Otherwise aims at the first end.
    fn project(&mut self, first_end: f64, least: f64) -> Option<f64> {
        let multiples =
            std::iter::successors(Some(1.0), |multiple| Some(multiple * PROJECTED_FRACTION));
        let multiples =
            multiples.take(PROJECTED_TRIES).take_while(|&multiple| multiple > first_end);
        let better = multiples.map(|multiple| self.aim(multiple)).find(|&gain| gain > least);
        if better.is_none() {
            self.aim(first_end);
        }
        better
    }

    /// Brings the list of free variables and the factors up to date, and says whether there are any.
    fn update_face(&mut self) -> bool {
        let (model, Work { point, free, factors, .. }) = (self.model, &mut *self.work);
        let fixed = free.iter().filter(|&&i| !model.is_free(i, point[i])).count();
        if fixed > 0 && fixed * REMOVALS_PER_FACTORIZATION <= free.len() {
            while let Some(k) = free.iter().rposition(|&i| !model.is_free(i, point[i])) {
                free.remove(k);
                factors.remove(k);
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
        let (model, Work { point, gradient, free, direction, factors, .. }) =
            (self.model, &mut *self.work);
        direction.clear();
        direction.extend(free.iter().map(|&i| -gradient[i] - model.h.derivatives(i, point[i]).0));
        factors.solve(direction);
        free.iter().all(|&i| model.h.derivatives(i, point[i]).1 >= 0.0)
    }

    /// Factors the matrix of the free variables. If that is indefinite, the model keeps the shift that
    /// makes it convex, as it would the multiplier of a Euclidean region. Following negative curvature
    /// into a corner of the box gave worse steps.
    fn factor(&mut self) -> bool {
        let (model, Work { point, gradient, free, factors, .. }) = (self.model, &mut *self.work);
        let steepest = gradient.iter().fold(0.0f64, |most, slope| most.max(slope.abs()));
        let norm = self.norm.max(LEAST_CURVATURE * steepest / model.region.ball.radius);
        let shift = factors.factor_shifted(free.len(), norm, |j, column| {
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
    fn aim(&mut self, multiple: f64) -> f64 {
        self.work.target.copy_from_slice(&self.work.point);
        for k in 0..self.work.free.len() {
            let (i, (end, arrival)) = (self.work.free[k], self.end_of(k));
            let moved = self.work.point[i] + multiple * self.work.direction[k];
            let is_past = arrival <= multiple || (moved - end) * self.work.direction[k] > 0.0;
            self.work.target[i] = if is_past { end } else { moved };
        }
        let Work { point, gradient, target, image, .. } = self.work;
        self.model.compare(point, gradient, target, image).decrease()
    }
}
