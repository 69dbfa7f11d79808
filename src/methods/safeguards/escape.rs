//! Leaves a stationary point of a nonconvex h for a lower one.
//!
//! Any support is stationary for ℓ0 if steps are short enough, and a small region hides every
//! better one. So longer steps, with no region, are tried before the solve stops.

use crate::error::Result;
use crate::methods::algorithm::{Cauchy, Jump, Solve};
use crate::methods::context::Context;
use crate::regularizer::Norm;

/// How often ν is doubled. Each costs one prox, and together they span nine orders of magnitude.
const DOUBLINGS: u32 = 30;
/// How many of those steps may be evaluated in vain. Longer ones are ever less likely to succeed.
const MOST_FAILURES: u32 = 3;
/// For a convex h, ‖s‖/ν only falls as ν grows. A rise by this factor shows that the prox has jumped,
/// and is far above what rounding can do.
const JUMP_FACTOR: f64 = 10.0;
/// A jump must lower the objective by this share, which is well above its rounding error.
const LEAST_GAIN: f64 = 1e-10;

/// Whether a longer step lowered the objective, and was taken.
pub fn escape(solve: &mut Solve, cauchy: &Cauchy) -> Result<bool> {
    if solve.layout().h.convex {
        return Ok(false);
    }
    let least_gain = LEAST_GAIN * solve.objective().total().abs();
    // A model with known entries weighs all the variables together, where a prox takes the steepest.
    if solve.iterations() == 0 && solve.layout().matrix().is_some() {
        let step = solve.minimize_model_freely(cauchy)?;
        if step.decrease() > least_gain && solve.try_jump(&step, least_gain)? == Jump::Taken {
            return Ok(true);
        }
    }
    let (mut nu, mut failures) = (solve.context().report.step_length, 0);
    for _ in 0..DOUBLINGS {
        let Context { task, points, .. } = solve.context();
        let (quadratic, z) = points.proximal_step(nu);
        let step = task.prox_step(&quadratic, z)?;
        let length = step.length(Norm::Euclidean);
        let has_jumped = length / nu > JUMP_FACTOR * cauchy.tolerance.max(cauchy.measure);
        if has_jumped && length.is_finite() && step.linear_decrease() > least_gain {
            if failures == MOST_FAILURES {
                break;
            }
            match solve.try_jump(&step, least_gain)? {
                Jump::Taken => return Ok(true),
                Jump::Refused => failures += 1,
                Jump::OutOfBudget => break,
            }
        }
        nu *= 2.0;
    }
    Ok(false)
}
