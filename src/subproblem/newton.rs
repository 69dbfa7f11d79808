//! The subsolver for L-BFGS and an h that acts by variable: semismooth Newton in the small space.
//!
//! With a built-in h, all its work is on a working set: the variables that moved of late, or that a
//! proximal step would move. This file keeps that set up to date. `small_space.rs` has the equation,
//! and `root_search.rs` solves it.

use super::line_search::LineSearch;
use super::problem::{CauchyProblem, Subproblem};
use super::root_search::RootSearch;
use super::small_space::{Jacobian, SmallSpace};
use super::subsolver::{NextStep, Restart, Subsolver};
use crate::error::Result;
use crate::hessian::{Lbfgs, Model, Secant, resize_all};
use crate::kernels::Executor;
use crate::memory;
use crate::regularizer::{self, Nonsmooth, Quadratic, Separable, Step};

/// The working set covers proximal steps this many times as long as one in the metric of B. With a
/// convex h a longer step moves no more variables, so a long one saves marking them again.
const CONVEX_COVER: f64 = 1e6;
/// With a nonconvex h it does, so the margin is small.
const NONCONVEX_COVER: f64 = 2.0;
/// No covered step is longer than this, so that its square is finite.
const LONGEST_COVER: f64 = 1e150;
/// The Cauchy step is computed on the working set while that has at most one variable in so many.
/// With more, gathering them costs as much as a sweep over all.
const SPARSE_ENOUGH: usize = 4;

/// The model, and the work space to minimize it.
pub struct Newton {
    model: Box<Model<Lbfgs>>,
    jacobian: Jacobian,
    line_search: LineSearch,
    /// For a nonconvex h, room for the weighted ℓ1 norm that lies above it.
    tangent: Option<Separable>,
    /// The trial point on the working set.
    packed_z: Vec<f64>,
    /// The working set has all that a proximal step of this length moves from the iterate.
    covered_length: f64,
    /// Whether the last trial point equals the iterate outside the working set.
    is_trial_intact: bool,
}

impl Newton {
    /// For `n` variables.
    pub fn new(
        n: usize,
        model: Box<Model<Lbfgs>>,
        is_convex: bool,
        line_search: LineSearch,
    ) -> Result<Self> {
        Ok(Self {
            jacobian: Jacobian::new(n, model.hessian.pairs.memory())?,
            model,
            line_search,
            tangent: (!is_convex).then(|| Separable::tangent_space(n)).transpose()?,
            packed_z: memory::with_capacity(n)?,
            covered_length: 0.0,
            is_trial_intact: false,
        })
    }

    fn row_count(&self) -> usize {
        self.model.hessian.rows().variables.len()
    }

    /// Calls `work` with three vectors as long as the working set. Two of them are the room for the next
    /// pair, which is idle during a step; vectors of their own would cost two more doubles per variable.
    fn with_vectors<T>(
        &mut self,
        executor: &Executor,
        work: impl FnOnce(&mut Self, &mut [Vec<f64>; 3]) -> T,
    ) -> T {
        let [first, second] = std::mem::take(self.model.hessian.pairs.room_mut());
        let mut vectors = [first, second, std::mem::take(&mut self.packed_z)];
        resize_all(executor, &mut vectors, self.row_count());
        let result = work(self, &mut vectors);
        let [first, second, packed_z] = vectors;
        (*self.model.hessian.pairs.room_mut(), self.packed_z) = ([first, second], packed_z);
        result
    }

    /// Solves the subproblem on the working set.
    fn search(
        &mut self,
        subproblem: &mut Subproblem,
        [x, shifted, packed_z]: &mut [Vec<f64>; 3],
        z: &mut [f64],
    ) -> Result<Step> {
        let Subproblem { at, gradient, h, region, .. } = subproblem;
        let (lbfgs, rows) = (&self.model.hessian, self.model.hessian.rows().variables);
        let packed_gradient = &mut subproblem.scratch[..rows.len()];
        at.executor.gather_both([at.x, gradient], rows, (x, packed_gradient));
        let space = SmallSpace {
            executor: at.executor,
            scale: self.model.factor * lbfgs.scale(),
            shift: self.model.shift,
            lbfgs: &mut self.model.hessian,
            region: *region,
            is_packed: h.traits().separable,
            jacobian: &mut self.jacobian,
            x,
            gradient: packed_gradient,
            shifted,
            z: packed_z,
        };
        let search = RootSearch {
            space,
            line_search: self.line_search,
            clock: subproblem.clock,
            iterations: subproblem.iterations,
            max_iter: subproblem.accuracy.max_iter,
            chosen: subproblem.cauchy,
            has_curvature: false,
        };
        search.run(h, self.tangent.as_mut(), z)
    }

    /// Admits the variables that the Cauchy step from `x`, or a step in the metric of B, can move.
    fn admit_movable(&mut self, executor: &Executor, x: &[f64], gradient: &[f64], next: NextStep) {
        let lbfgs = &mut self.model.hessian;
        // A prox callback always sees all the variables.
        let (Nonsmooth::Separable(h), true) = (next.h, lbfgs.has_working_set()) else { return };
        let cover = if self.tangent.is_some() { NONCONVEX_COVER } else { CONVEX_COVER };
        // This is ν as the Cauchy step rounds it.
        let nu = 1.0 / (1.0 / next.nu);
        self.covered_length = (cover / lbfgs.scale()).min(LONGEST_COVER).max(nu);
        let step = Quadratic::proximal(x, gradient, self.covered_length);
        lbfgs.admit(|marks| h.mark_movable(executor, &step, next.bounds, marks));
        self.jacobian.inactive_gram.resize(self.row_count());
    }
}

impl Subsolver for Newton {
    fn model(&self) -> &Model {
        &*self.model
    }

    fn model_mut(&mut self) -> &mut Model {
        &mut *self.model
    }

    fn cauchy_step(&mut self, problem: &mut CauchyProblem, z: &mut [f64]) -> Result<Step> {
        let (executor, whole) = (problem.executor, problem.quadratic);
        let rows = self.model.hessian.rows().variables;
        self.is_trial_intact &= whole.metric.scale * self.covered_length >= 1.0
            && rows.len() <= z.len() / SPARSE_ENOUGH;
        if !self.is_trial_intact {
            return problem.solve(z);
        }
        self.with_vectors(executor, |newton, [x, gradient, packed_z]| {
            let rows = newton.model.hessian.rows().variables;
            executor.gather_both([whole.from, whole.gradient], rows, (x, gradient));
            let packed = Quadratic { from: x, gradient, rows: Some(rows), ..whole };
            let step = regularizer::minimize(
                executor,
                &mut *problem.h,
                &packed,
                &problem.region,
                packed_z,
            );
            executor.scatter(packed_z, rows, z);
            step
        })
    }

    fn improve(&mut self, subproblem: &mut Subproblem, z: &mut [f64]) -> Result<Step> {
        let Subproblem { at, gradient, h, region, nu, .. } = subproblem;
        if *nu > self.covered_length {
            let next = NextStep { h: h.reborrow(), bounds: region.bounds, nu: *nu };
            self.admit_movable(at.executor, at.x, gradient, next);
        }
        // The working set now has every variable that the Cauchy step moved.
        self.is_trial_intact = true;
        self.with_vectors(at.executor, |newton, vectors| newton.search(subproblem, vectors, z))
    }

    fn update_hessian(
        &mut self,
        executor: &Executor,
        secant: &Secant,
        next: NextStep,
    ) -> Result<()> {
        // The new pair has entries only in the working set, so the set must grow first.
        self.admit_movable(executor, secant.x, secant.gradient, next);
        self.model.hessian.learn(executor, secant, &mut self.jacobian.inactive_gram)
    }

    fn restart(&mut self, restart: Restart) {
        restart.apply_to(&mut *self.model);
        (self.covered_length, self.is_trial_intact) = (0.0, false);
        if let Restart::Cold(_) = restart {
            self.jacobian.inactive_gram.resize(0);
            self.jacobian.inactive_gram.resize(self.row_count());
        }
    }
}
