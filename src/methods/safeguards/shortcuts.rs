//! Two shortcuts towards 0, for starts that are orders of magnitude too large. Each is a trial point
//! that the objective accepts or rejects, so neither can make an answer wrong.

use crate::curvature::{GainTolerance, Sizes};
use crate::error::Result;
use crate::methods::algorithm::{Jump, Solve};
use crate::methods::context::Context;
use crate::regularizer::Step;

/// A jump to 0 is tried each time the objective has fallen to this share of what it was, which wastes
/// few evaluations on a steep start.
const FALLEN: f64 = 1e-8;
/// Every variable that still moves must be below this share of the largest magnitude that it has had.
const SHRUNK: f64 = 0.05;
/// The jump must leave at most this share of the objective. One into another valley leaves more.
const REMAINDER: f64 = 1e-12;
/// After so many steps to where f is not defined, the solve is at the edge of its domain. Fewer are
/// mere overshoots, and no reason to leave the valley of the start.
const MOST_OVERSHOOTS: u32 = 8;
/// The factor on x of a contraction. A smaller one needs fewer of them, and passes the solution by more.
const CONTRACTION: f64 = 0.1;
/// A contraction must promise, and then gain, this share of the objective. After one that failed, the
/// objective must fall to this share.
const PROPORTIONAL: f64 = 0.5;

/// What the shortcuts remember.
#[derive(Default)]
pub struct Shortcuts {
    /// The size of the objective at the last jump to 0, and at the last contraction.
    size_at_jump: Option<f64>,
    size_at_contraction: Option<f64>,
    /// The steps to where f is not defined.
    undefined: u32,
    /// Whether a contraction is to be considered now.
    may_contract: bool,
}

impl Shortcuts {
    /// Notes a step to where f is not defined.
    pub fn note_undefined(&mut self) {
        self.undefined = self.undefined.saturating_add(1);
        self.may_contract = self.undefined >= MOST_OVERSHOOTS;
    }

    /// For an objective that tends to 0, tries a point next to 0 in place of `step`, if all variables
    /// that move seem to tend to 0 too. Says whether that used the trial point.
    ///
    /// No step is ever small beside such variables, and x² looks the same at every distance from 0.
    /// Stopping once x is some share of the start would be wrong for (x − 1)² from 10²⁰.
    pub fn jump_to_zero(&mut self, solve: &mut Solve, sizes: &Sizes, step: &Step) -> Result<bool> {
        const SHORTEST_MOVE: f64 = GainTolerance::SHORTEST_MOVE;
        let (size, last) =
            (solve.objective().size(), self.size_at_jump.unwrap_or(solve.first_objective()));
        if !(solve.settings().unset.any() && size <= FALLEN * last) {
            return Ok(false);
        }
        let Context { task, points, .. } = solve.context();
        let (x, z) = (&points.x, &points.trial);
        // Of the variables that move, these count those that are still large, and those not yet at 0.
        let [large, on_the_way] = task.executor.sums(x.len(), (), |slab, ()| {
            slab.range().filter(|&i| z[i] != x[i]).fold([0.0; 2], |[large, on_the_way], i| {
                let is_large = x[i].abs() > SHRUNK * sizes.of(i);
                let is_on_the_way = z[i] != 0.0 && x[i].abs() > SHORTEST_MOVE;
                [large + f64::from(is_large), on_the_way + f64::from(is_on_the_way)]
            })
        })?;
        if large > 0.0 || on_the_way == 0.0 {
            return Ok(false);
        }
        self.size_at_jump = Some(size);
        // Exactly 0 might be a maximum, where the gradient would show no way down.
        for (i, z) in points.trial.iter_mut().enumerate().filter(|(i, z)| **z != x[*i]) {
            *z = task.bounds.project(i, SHORTEST_MOVE * (x[i] / sizes.of(i).max(SHORTEST_MOVE)));
        }
        jump_and_restart(solve, step, (1.0 - REMAINDER) * size)?;
        Ok(true)
    }

    /// Tries a tenth of x, if steps keep leaving the domain of f and the objective is about
    /// proportional to x. Says whether that used the trial point.
    ///
    /// Such an f has a barrier that is far too weak to be felt, as the log-determinant of a matrix
    /// that should be tiny. Steps crawl along the edge of its domain, while the ray to 0 stays inside.
    pub fn contract(&mut self, solve: &mut Solve) -> Result<bool> {
        let size = solve.objective().size();
        if !std::mem::take(&mut self.may_contract)
            || self.size_at_contraction.is_some_and(|last| size > PROPORTIONAL * last)
        {
            return Ok(false);
        }
        let Context { task, points, .. } = solve.context();
        // The slope along x, for an h that is a norm.
        let slope = task.executor.dot(&points.gradient, &points.x)? + points.objective.h;
        if slope < PROPORTIONAL * size || slope.is_nan() {
            return Ok(false);
        }
        self.size_at_contraction = Some(size);
        for (i, (z, x)) in points.trial.iter_mut().zip(&points.x).enumerate() {
            *z = task.bounds.project(i, CONTRACTION * x);
        }
        let norm_inf = task.executor.norm_inf(&points.x)?;
        let step = Step { slope: -slope, norm_inf, ..Step::default() };
        self.may_contract = jump_and_restart(solve, &step, PROPORTIONAL * size)?;
        Ok(true)
    }
}

/// Takes the trial point if it gains more than `least_gain`. The model knows nothing of f there.
fn jump_and_restart(solve: &mut Solve, step: &Step, least_gain: f64) -> Result<bool> {
    solve.discard_trial();
    let is_taken = solve.try_jump(step, least_gain)? == Jump::Taken;
    if is_taken {
        solve.restart_model(None, None)?;
    }
    Ok(is_taken)
}
