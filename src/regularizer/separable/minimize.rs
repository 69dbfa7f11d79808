//! Minimizes one part of a separable problem: by a SIMD kernel if its curvature is positive, and else
//! one variable at a time.

use super::parts::Part;
use crate::kernels::Values;
use crate::kernels::real::Real;
use crate::kernels::shrink::{self, BoxProblem, Shrink, StepTotals};
use crate::regularizer::penalty::Penalty;
use pulp::Arch;

impl Part<'_> {
    /// Writes the part's minimizer to `z`. The kernels need to know that the curvature `is_positive`.
    /// Without `TOTALS`, only the slope of the result is sure to be set.
    pub fn minimize<const TOTALS: bool>(
        &self,
        arch: Arch,
        penalty: Penalty,
        is_positive: bool,
        z: &mut [f64],
    ) -> StepTotals {
        let (problem, scales) = (&self.problem, self.scales);
        let is_rescaled = matches!(scales, Values::Each(_)) && !penalty.is_homogeneous();
        let shrink = match penalty {
            Penalty::Mcp { lambda, gamma } if is_positive => {
                Shrink::Taper { lambda, scales, knee: 0.0, end: gamma }
            }
            Penalty::Scad { lambda, a } if is_positive => {
                Shrink::Taper { lambda, scales, knee: 1.0, end: a }
            }
            _ if is_rescaled => {
                return minimize_by_variable(|i| penalty.rescaled(scales.at(i)).1, problem, z);
            }
            Penalty::Elastic { l1, l2 } if is_positive => Shrink::Elastic(l1, l2),
            Penalty::L0 { lambda } if is_positive => Shrink::L0(lambda),
            Penalty::LHalf { lambda } if is_positive => Shrink::Root(lambda),
            _ => return minimize_by_variable(|_| penalty, problem, z),
        };
        shrink::minimize::<TOTALS>(arch, shrink, problem, z)
    }
}

fn minimize_by_variable(
    penalty_of: impl Fn(usize) -> Penalty,
    problem: &BoxProblem,
    z: &mut [f64],
) -> StepTotals {
    let mut totals = StepTotals::default();
    for (i, z) in z.iter_mut().enumerate() {
        let (x, g, weight) = (problem.from[i], problem.gradient[i], problem.weights.at(i));
        let d = problem.scale * problem.diagonal.at(i) + problem.shift;
        let center = problem.center.unwrap_or(problem.from)[i];
        let lower = problem.lower.at(i).larger(center - problem.radius);
        let upper = problem.upper.at(i).smaller(center + problem.radius);
        let (damped_slope, penalty) = (g + problem.damping * (x - center), penalty_of(i));
        *z = penalty.minimize(weight, x, damped_slope, d + problem.damping, lower, upper);
        let step = *z - x;
        if step != 0.0 {
            totals.include(StepTotals {
                slope: g * step,
                h_decrease: weight * penalty.decrease(x, *z),
                curvature: d * step * step,
                squared_norm: step * step,
                norm_inf: step.abs(),
            });
        }
    }
    totals
}
