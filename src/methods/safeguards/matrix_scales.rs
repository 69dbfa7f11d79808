//! Takes the scales from the diagonal of a model whose entries are known, which needs no probe.
//!
//! For a Jacobian, a variable's scale is 1 over the largest norm that its column has had, as in MINPACK.
//! A column that fades, as on a plateau, then does not let its variable run away.

use super::review::may_change_scales;
use crate::error::Result;
use crate::memory;
use crate::methods::algorithm::{Exit, FIRST_REACH, Flow, Score, Solve, StepControl};
use crate::methods::context::Context;
use crate::methods::layout::MatrixKind;
use crate::smooth::SecondOrder;

/// The scales change once the columns differ by this factor. Powers of two leave a factor of 2 anyway.
const SPREAD: f64 = 4.0;
/// What the root of a Hessian's diagonal entry has been counts for this share at the next iterate. Unlike
/// a column's norm it passes through 0, and after a steep start it falls by many orders of magnitude.
const HESSIAN_MEMORY: f64 = 0.25;
/// From x = 0 nothing hints at the size of the variables. The first radius is then this many times the
/// Cauchy step, which lets Newton's step through unless it is absurd.
const REACH_FROM_ZERO: f64 = 1e4;
/// A ratio this near to 1 shows a model that is exact, as for a linear fit. The radius then grows by so
/// large a factor, since doubling it would cost a factorization each time.
const EXACT: f64 = 1e-6;
const EXACT_GROWTH: f64 = 100.0;

/// What is remembered of the diagonal.
pub struct MatrixScales {
    kind: MatrixKind,
    /// The largest root of each diagonal entry so far, in the loop's variables.
    roots: Vec<f64>,
    /// The root that the scales were last chosen to give every variable.
    level: f64,
    /// The count of accepted steps at the last look at the diagonal.
    seen_after: Option<u64>,
    changes: u32,
    is_start: bool,
    /// The factor that the last change of scales had in common.
    common: f64,
}

impl MatrixScales {
    /// For `n` variables.
    pub fn new(n: usize, kind: MatrixKind) -> Result<Self> {
        let roots = memory::zeros(n)?;
        Ok(Self {
            kind,
            roots,
            level: 0.0,
            seen_after: None,
            changes: 0,
            is_start: true,
            common: 1.0,
        })
    }

    /// Starts a solve. Only a cold one chooses its first radius anew.
    pub fn begin(&mut self, is_cold: bool) {
        self.forget();
        (self.changes, self.is_start) = (0, is_cold);
    }

    /// Forgets the diagonals of earlier iterates.
    pub fn forget(&mut self) {
        self.roots.fill(0.0);
        (self.level, self.seen_after) = (0.0, None);
    }

    /// Reads the diagonal at a new iterate, and asks for other scales if it has become uneven.
    pub fn review(&mut self, solve: &mut Solve) -> Result<Option<Flow>> {
        if self.seen_after.replace(solve.successes()) == Some(solve.successes()) {
            return Ok(None);
        }
        let memory = if self.kind.order == SecondOrder::Exact { HESSIAN_MEMORY } else { 1.0 };
        let (mut least, mut most) = (f64::INFINITY, 0.0f64);
        for (root, curvature) in self.roots.iter_mut().zip(solve.known_curvatures()) {
            *root = (memory * *root).max(if curvature.is_normal() {
                curvature.abs().sqrt()
            } else {
                0.0
            });
            (least, most) = (if *root > 0.0 { least.min(*root) } else { least }, most.max(*root));
        }
        // Variables whose columns have not grown keep their scales, and with them the meaning of Δ.
        self.level = if most > 0.0 { least.max(memory * self.level) } else { self.level };
        if most > SPREAD * least && may_change_scales(solve, self.changes) {
            (self.changes, self.common) = (self.changes + 1, 1.0);
            for (logarithm, root) in solve.context().points.scratch.iter_mut().zip(&self.roots) {
                *logarithm = if *root > 0.0 { libm::log2(self.level / root) } else { 0.0 };
            }
            return Ok(Some(Flow::Exit(Exit::Rescale)));
        }
        if self.is_start { self.start_control(solve).map(|()| Some(Flow::Next)) } else { Ok(None) }
    }

    /// Follows a change of the scales by these `factors`, which all include the factor `common`.
    pub fn follow_scales(&mut self, factors: &[f64], common: f64) {
        self.roots.iter_mut().zip(factors).for_each(|(root, factor)| *root *= factor);
        (self.level, self.common) = (self.level * common, common);
    }

    /// Brings the model, Δ and σ into the new variables.
    pub fn after_rescale(&mut self, solve: &mut Solve) -> Result<()> {
        if self.is_start {
            return self.start_control(solve);
        }
        let (StepControl { radius, sigma }, common) = (solve.control(), self.common);
        let radius = (radius / common).min(solve.settings().max_radius);
        solve.set_control(StepControl { radius, sigma: sigma * common * common });
        solve.discard_trial();
        solve.refresh_matrix_model()
    }

    /// Chooses Δ₀ and σ₀, once the first scales are there.
    fn start_control(&mut self, solve: &mut Solve) -> Result<()> {
        self.is_start = false;
        let (settings, curvature) = (solve.settings(), self.level * self.level);
        solve.restart_model(
            Some(curvature).filter(|curvature| curvature.is_normal()),
            settings.sigma,
        )?;
        let Context { task, points, .. } = solve.context();
        let (size, step) = (
            task.executor.norm_inf(&points.x)?,
            task.executor.norm_inf(&points.gradient)? / curvature,
        );
        let reach = match size {
            _ if self.kind.is_constant => settings.max_radius,
            0.0 => REACH_FROM_ZERO * step,
            _ => step.max(FIRST_REACH * size),
        };
        if settings.is_radius_free && reach.is_normal() {
            solve.set_control(StepControl {
                radius: reach.min(settings.max_radius),
                ..solve.control()
            });
        }
        Ok(())
    }

    /// Sees the score of a step that was accepted.
    pub fn after_acceptance(&self, solve: &mut Solve, score: &Score) {
        if (score.ratio - 1.0).abs() <= EXACT {
            let radius = (EXACT_GROWTH * solve.control().radius).min(solve.settings().max_radius);
            solve.set_control(StepControl { radius, ..solve.control() });
        }
    }
}
