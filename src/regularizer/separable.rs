//! h(x) = Σ weightᵢ·penalty(xᵢ), for a built-in penalty.

use super::operator::ProxKind;
use super::penalty::Penalty;
use super::{Quadratic, Region, Regularizer, Sides, Step, Traits};
use crate::error::Result;
use crate::kernels::shrink::{self, BoxProblem, Shrink, StepTotals};
use crate::kernels::simd::with_simd;
use crate::kernels::{BLOCK, Slab, Team, Values, blocks};
use pulp::Arch;
use std::ops::Range;
use std::sync::Arc;

/// A weighted sum of one penalty. A variable that is not selected has the weight 0.
pub struct Separable {
    penalty: Penalty,
    weights: Option<Arc<Vec<f64>>>,
    proxes: u64,
}

impl Separable {
    /// Without weights, all are 1.
    pub fn new(penalty: Penalty, weights: Option<Arc<Vec<f64>>>) -> Self {
        Self { penalty, weights, proxes: 0 }
    }

    fn weights(&self) -> Values<'_> {
        Values::or(self.weights.as_deref().map(Vec::as_slice), 1.0)
    }

    /// Calls `work` on consecutive parts of a slab, with the data of the rows gathered if need be.
    #[inline(always)]
    fn for_parts(
        &self,
        slab: Slab,
        (quadratic, region): (&Quadratic, &Region),
        mut work: impl FnMut(Range<usize>, &BoxProblem),
    ) {
        let by_variable = [self.weights(), region.sides.lower, region.sides.upper];
        let mut visit = |part: Range<usize>, [weights, lower, upper]: [Values; 3]| {
            let range = slab.within(&part);
            let problem = BoxProblem {
                from: &quadratic.from[range.clone()],
                gradient: &quadratic.gradient[range.clone()],
                diagonal: quadratic.metric.entries.part(range.clone()),
                scale: quadratic.metric.scale,
                shift: quadratic.metric.shift,
                weights,
                lower,
                upper,
                center: region.ball.center.map(|center| &center[range]),
                radius: region.ball.radius,
                pull: quadratic.pull,
            };
            work(part, &problem);
        };
        let stored = by_variable.iter().any(|values| matches!(values, Values::Each(_)));
        let Some(rows) = quadratic.rows.filter(|_| stored) else {
            return visit(0..slab.len, by_variable.map(|values| values.part(slab.range())));
        };
        let [a, b, c] = &mut [[0.0; BLOCK]; 3];
        for part in blocks(slab.len) {
            let (rows, [weights, lower, upper]) = (&rows[slab.within(&part)], by_variable);
            visit(part, [weights.gather(rows, a), lower.gather(rows, b), upper.gather(rows, c)]);
        }
    }

    fn solve<const TOTALS: bool>(
        &self,
        arch: Arch,
        problem: &BoxProblem,
        positive: bool,
        z: &mut [f64],
    ) -> StepTotals {
        match self.penalty {
            Penalty::Elastic { l1, l2 } if positive => {
                shrink::minimize::<TOTALS>(arch, Shrink::Elastic(l1, l2), problem, z)
            }
            Penalty::L0 { lambda } if positive => {
                shrink::minimize::<TOTALS>(arch, Shrink::Count(lambda), problem, z)
            }
            penalty => solve_one_by_one(penalty, problem, z),
        }
    }

    /// Sets the lowest bit of a variable's mark to whether a proximal gradient step of length ν
    /// moves it. No shorter step moves any other.
    pub fn mark_movable(&self, team: &Team, step: &Quadratic, sides: Sides, marks: &mut [u8]) {
        let region = Region::of_bounds(sides);
        team.each(marks.len(), marks, |slab, marks| {
            let mut z = [0.0; BLOCK];
            for part in blocks(slab.len) {
                let block = Slab { start: slab.start + part.start, len: part.len(), ..slab };
                let (z, marks) = (&mut z[..block.len], &mut marks[part]);
                self.for_parts(block, (step, &region), |_, problem| {
                    self.solve::<false>(slab.arch, problem, true, z);
                });
                with_simd!(slab.arch, |_simd| {
                    for ((mark, z), x) in marks.iter_mut().zip(&*z).zip(block.of(step.from)) {
                        *mark = *mark & !1 | u8::from(z != x);
                    }
                });
            }
        });
    }

    /// Room for a [`Self::tangent`] in `n` variables.
    pub fn tangent_space(n: usize) -> Result<Self> {
        Ok(Self::new(
            Penalty::Elastic { l1: 1.0, l2: 0.0 },
            Some(Arc::new(crate::memory::zeros(n)?)),
        ))
    }

    /// Makes `tangent` the weighted ℓ1 norm that has, on `rows`, the slope of this concave penalty at
    /// |x|, or where x is zero at |`other`|. `x` is by row and `other` by variable.
    pub fn tangent(&self, rows: &[u32], x: &[f64], other: &[f64], tangent: &mut Self) {
        // As good as infinite, and its product with zero is still zero.
        const STEEPEST: f64 = 1e150;
        let Some(slopes) = tangent.weights.as_mut().and_then(Arc::get_mut) else { return };
        for (i, &x) in rows.iter().map(|&row| row as usize).zip(x) {
            let size = if x == 0.0 { other[i] } else { x }.abs();
            slopes[i] = self.weights().at(i) * self.penalty.slopes(size).1.min(STEEPEST);
        }
    }

    /// h(from) − h(to), for two points that are given on `rows` and are equal elsewhere.
    pub fn relief(&self, team: &Team, rows: &[u32], from: &[f64], to: &[f64]) -> Result<f64> {
        let term =
            |k: usize| self.weights().at(rows[k] as usize) * self.penalty.decrease(from[k], to[k]);
        Ok(team.sums(rows.len(), (), |slab, ()| [slab.range().map(term).sum()])?[0])
    }

    /// The distance from 0 to g + ∂h(x) + the normal cone of the bounds.
    pub fn least_subgradient(
        &self,
        team: &Team,
        x: &[f64],
        g: &[f64],
        sides: Sides,
    ) -> Result<f64> {
        let mut totals = [0.0; 2];
        team.local(x.len(), (), &mut totals, 1, |slab, (), totals| {
            let (mut squared, mut longest) = (0.0, 0.0);
            for i in slab.range() {
                let (weight, (lower, upper)) = (self.weights().at(i), sides.at(i));
                let (left, right) =
                    if weight > 0.0 { self.penalty.slopes(x[i]) } else { (0.0, 0.0) };
                let down = if x[i] > lower { g[i] + weight * left } else { 0.0 };
                let up = if x[i] < upper { -g[i] - weight * right } else { 0.0 };
                let steepest = larger(larger(down, up), 0.0);
                (squared, longest) = (squared + steepest * steepest, larger(longest, steepest));
            }
            totals.copy_from_slice(&[squared, longest]);
        });
        let residual = Step { squared: totals[0], longest: totals[1], ..Step::default() };
        Ok(residual.across(team)?.length(super::Norm::Euclidean))
    }
}

/// `max` without its care for NaN, which costs time.
#[inline(always)]
fn larger(a: f64, b: f64) -> f64 {
    if a > b { a } else { b }
}

#[inline(always)]
fn interval(problem: &BoxProblem, i: usize) -> (f64, f64, f64) {
    let center = problem.center.unwrap_or(problem.from)[i];
    let lower = larger(problem.lower.at(i), center - problem.radius);
    (center, lower, -larger(-problem.upper.at(i), -center - problem.radius))
}

fn solve_one_by_one(penalty: Penalty, problem: &BoxProblem, z: &mut [f64]) -> StepTotals {
    let [mut slope, mut relief, mut curvature, mut squared, mut longest] = [0.0; 5];
    for (i, z) in z.iter_mut().enumerate() {
        let (x, g, weight) = (problem.from[i], problem.gradient[i], problem.weights.at(i));
        let d = problem.scale * problem.diagonal.at(i) + problem.shift;
        let (center, lower, upper) = interval(problem, i);
        let pulled = g + problem.pull * (x - center);
        *z = penalty.minimize(weight, x, pulled, d + problem.pull, lower, upper);
        let step = *z - x;
        if step != 0.0 {
            slope += g * step;
            relief += weight * penalty.decrease(x, *z);
            curvature += d * step * step;
            squared += step * step;
            longest = larger(longest, step.abs());
        }
    }
    [slope, relief, curvature, squared, longest]
}

impl Regularizer for Separable {
    fn traits(&self) -> Traits {
        let convex = self.penalty.is_convex();
        Traits { kind: ProxKind::Boxed, convex, separable: true, modelled: false }
    }

    fn as_separable(&self) -> Option<&Separable> {
        Some(self)
    }

    fn value(&mut self, team: &Team, z: &[f64]) -> Result<f64> {
        let [value] = team.sums(z.len(), (), |slab, ()| {
            let (weights, z) = (self.weights().part(slab.range()), slab.of(z));
            [match self.penalty {
                Penalty::Elastic { l1: 0.0, l2: 0.0 } => 0.0,
                Penalty::Elastic { l1, l2 } => {
                    let [sizes, squares, _] = shrink::magnitudes(slab.arch, weights, z);
                    l1 * sizes + if l2 > 0.0 { 0.5 * l2 * squares } else { 0.0 }
                }
                Penalty::L0 { lambda } => lambda * shrink::magnitudes(slab.arch, weights, z)[2],
                Penalty::LHalf { lambda } => lambda * shrink::roots(slab.arch, weights, z),
                penalty => (0..z.len()).map(|i| weights.at(i) * penalty.value(z[i])).sum(),
            }]
        })?;
        Ok(value)
    }

    fn prox(
        &mut self,
        team: &Team,
        q: &[f64],
        nu: f64,
        sides: Sides,
        z: &mut [f64],
    ) -> Result<bool> {
        static NO_GRADIENT: [f64; 4 * BLOCK] = [0.0; 4 * BLOCK];
        let [faults] = team.local_sums(q.len(), z, |slab, z| {
            let mut faults = 0.0;
            for (z, start) in
                z.chunks_mut(NO_GRADIENT.len()).zip(slab.range().step_by(NO_GRADIENT.len()))
            {
                let range = start..start + z.len();
                let problem = BoxProblem {
                    from: &q[range.clone()],
                    gradient: &NO_GRADIENT[..z.len()],
                    diagonal: Values::Same(1.0),
                    scale: 1.0 / nu,
                    shift: 0.0,
                    weights: self.weights().part(range.clone()),
                    lower: sides.lower.part(range.clone()),
                    upper: sides.upper.part(range),
                    center: None,
                    radius: f64::INFINITY,
                    pull: 0.0,
                };
                // With no gradient the slope is 0, or NaN where q is not finite.
                let [slope, ..] = self.solve::<false>(slab.arch, &problem, true, z);
                faults += slope
                    + f64::from(!shrink::are_in_order(
                        slab.arch,
                        z.len(),
                        problem.lower,
                        problem.upper,
                    ));
            }
            [faults]
        });
        Ok(faults == 0.0)
    }

    fn minimize_in_box(
        &mut self,
        team: &Team,
        quadratic: &Quadratic,
        region: &Region,
        z: &mut [f64],
    ) -> Result<Step> {
        self.proxes += 1;
        let mut totals = [0.0; 5];
        team.local(z.len(), z, &mut totals, 1, |slab, z, totals| {
            self.for_parts(slab, (quadratic, region), |part, problem| {
                let more =
                    self.solve::<true>(slab.arch, problem, quadratic.metric.positive, &mut z[part]);
                totals.iter_mut().zip(&more[..4]).for_each(|(total, more)| *total += more);
                totals[4] = larger(totals[4], more[4]);
            });
        });
        Ok(Step::from_totals(totals))
    }

    fn hold(
        &mut self,
        team: &Team,
        quadratic: &Quadratic,
        region: &Region,
        z: &[f64],
        held: &mut [f32],
    ) -> Result<()> {
        let has_kink = self.penalty.slopes(0.0).1 > 0.0;
        // Negative curvature counts as none, which keeps Newton's matrix definite.
        let ridge = larger(self.penalty.curvature(1.0), 0.0);
        team.each(z.len(), held, |slab, held| {
            self.for_parts(slab, (quadratic, region), |part, problem| {
                shrink::hold(
                    slab.arch,
                    (has_kink, ridge),
                    problem,
                    &z[slab.within(&part)],
                    &mut held[part],
                );
            });
        });
        Ok(())
    }

    fn prox_count(&self) -> u64 {
        self.proxes
    }
}
