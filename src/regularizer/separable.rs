//! h(x) = Σ weightᵢ·penalty(xᵢ), for a built-in penalty.

use super::operator::ProxKind;
use super::penalty::Penalty;
use super::{BoundsView, Quadratic, Region, Regularizer, Scales, Step, Traits, scale_values};
use crate::error::Result;
use crate::kernels::shrink::{self, BoxProblem, Shrink, StepTotals};
use crate::kernels::simd::with_simd;
use crate::kernels::{BLOCK, Executor, Slab, Values, blocks};
use pulp::Arch;
use std::ops::Range;
use std::sync::Arc;

/// A weighted sum of one penalty. A variable that is not selected has the weight 0.
pub struct Separable {
    penalty: Penalty,
    weights: Option<Arc<Vec<f64>>>,
    scales: Scales,
    proxes: u64,
}

impl Separable {
    /// Without weights, all are 1.
    pub fn new(penalty: Penalty, weights: Option<Arc<Vec<f64>>>) -> Self {
        Self { penalty, weights, scales: None, proxes: 0 }
    }

    fn weights(&self) -> Values<'_> {
        Values::or(self.weights.as_deref().map(Vec::as_slice), 1.0)
    }

    /// The weight and the penalty of variable `i`, in its scale.
    #[inline]
    pub fn term(&self, i: usize) -> (f64, Penalty) {
        let Some(scales) = &self.scales else { return (self.weights().at(i), self.penalty) };
        let (factor, penalty) = self.penalty.in_unit(scales[i]);
        (factor * self.weights().at(i), penalty)
    }

    /// Whether the term of variable `i` has a kink at 0.
    pub fn has_kink(&self, i: usize) -> bool {
        self.weights().at(i) > 0.0 && self.penalty.slopes(0.0).1 > 0.0
    }

    /// The first and the second derivative of the term of variable `i`, away from its kink.
    pub fn derivatives(&self, i: usize, x: f64) -> (f64, f64) {
        let (weight, penalty) = self.term(i);
        if weight > 0.0 {
            (weight * penalty.slopes(x).1, weight * penalty.curvature(x))
        } else {
            (0.0, 0.0)
        }
    }

    /// Calls `work` on consecutive parts of a slab, with the data of the rows gathered if need be.
    /// It gets their scales too, for which the weights are already adjusted.
    #[inline(always)]
    fn for_parts(
        &self,
        slab: Slab,
        (quadratic, region): (&Quadratic, &Region),
        mut work: impl FnMut(Range<usize>, &BoxProblem, Values),
    ) {
        let by_variable = [self.weights(), region.bounds.lower, region.bounds.upper];
        let mut visit =
            |part: Range<usize>, [weights, lower, upper]: [Values; 3], scales: Values| {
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
                work(part, &problem, scales);
            };
        let stored = by_variable.iter().any(|values| matches!(values, Values::Each(_)));
        if self.scales.is_none() && !(stored && quadratic.rows.is_some()) {
            let whole = by_variable.map(|values| values.part(slab.range()));
            return visit(0..slab.len, whole, Values::Same(1.0));
        }
        let [a, b, c, d, adjusted] = &mut [[0.0; BLOCK]; 5];
        for part in blocks(slab.len) {
            let (range, [weights, lower, upper]) = (slab.within(&part), by_variable);
            let scales = scale_values(&self.scales);
            let [mut weights, lower, upper, scales] = match quadratic.rows {
                Some(rows) => [(weights, &mut *a), (lower, b), (upper, c), (scales, d)]
                    .map(|(values, buffer)| values.gather(&rows[range.clone()], buffer)),
                None => [weights, lower, upper, scales].map(|values| values.part(range.clone())),
            };
            if let Values::Each(scales) = scales {
                for (k, (weight, &scale)) in adjusted.iter_mut().zip(scales).enumerate() {
                    *weight = weights.at(k) * self.penalty.in_unit(scale).0;
                }
                weights = Values::Each(&adjusted[..scales.len()]);
            }
            visit(part, [weights, lower, upper], scales);
        }
    }

    fn solve<const TOTALS: bool>(
        &self,
        arch: Arch,
        problem: &BoxProblem,
        scales: Values,
        positive: bool,
        z: &mut [f64],
    ) -> StepTotals {
        match self.penalty {
            penalty if matches!(scales, Values::Each(_)) && !penalty.is_homogeneous() => {
                solve_one_by_one(|i| penalty.in_unit(scales.at(i)).1, problem, z)
            }
            Penalty::Elastic { l1, l2 } if positive => {
                shrink::minimize::<TOTALS>(arch, Shrink::Elastic(l1, l2), problem, z)
            }
            Penalty::L0 { lambda } if positive => {
                shrink::minimize::<TOTALS>(arch, Shrink::Count(lambda), problem, z)
            }
            penalty => solve_one_by_one(|_| penalty, problem, z),
        }
    }

    /// Sets the lowest bit of a variable's mark to whether a proximal gradient step of length ν
    /// moves it. No shorter step moves any other.
    pub fn mark_movable(
        &self,
        executor: &Executor,
        step: &Quadratic,
        bounds: BoundsView,
        marks: &mut [u8],
    ) {
        let region = Region::of_bounds(bounds);
        executor.each(marks.len(), marks, |slab, marks| {
            let mut z = [0.0; BLOCK];
            for part in blocks(slab.len) {
                let block = Slab { start: slab.start + part.start, len: part.len(), ..slab };
                let (z, marks) = (&mut z[..block.len], &mut marks[part]);
                self.for_parts(block, (step, &region), |_, problem, scales| {
                    self.solve::<false>(slab.arch, problem, scales, true, z);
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
            let (weight, penalty) = self.term(i);
            slopes[i] = weight * penalty.slopes(size).1.min(STEEPEST);
        }
    }

    /// h(from) − h(to), for two points that are given on `rows` and are equal elsewhere.
    pub fn h_decrease(
        &self,
        executor: &Executor,
        rows: &[u32],
        from: &[f64],
        to: &[f64],
    ) -> Result<f64> {
        let term = |k: usize| {
            let (weight, penalty) = self.term(rows[k] as usize);
            weight * penalty.decrease(from[k], to[k])
        };
        Ok(executor.sums(rows.len(), (), |slab, ()| [slab.range().map(term).sum()])?[0])
    }

    /// Entry `i` of the least element of g + ∂h(x) + the normal cone of the bounds.
    #[inline]
    pub fn least_slope(&self, i: usize, x: f64, g: f64, bounds: BoundsView) -> f64 {
        let ((weight, penalty), (lower, upper)) = (self.term(i), bounds.at(i));
        let (left, right) = if weight > 0.0 { penalty.slopes(x) } else { (0.0, 0.0) };
        let down = if x > lower { g + weight * left } else { 0.0 };
        let up = if x < upper { -g - weight * right } else { 0.0 };
        if down > up { larger(down, 0.0) } else { -larger(up, 0.0) }
    }

    /// The norm of that element, in the user's units.
    pub fn least_subgradient(
        &self,
        executor: &Executor,
        x: &[f64],
        g: &[f64],
        bounds: BoundsView,
    ) -> Result<f64> {
        let mut totals = [0.0; 2];
        executor.local(x.len(), (), &mut totals, 1, |slab, (), totals| {
            let (mut squared, mut norm_inf) = (0.0, 0.0);
            for i in slab.range() {
                let slope = self.least_slope(i, x[i], g[i], bounds).abs();
                let steepest = self.scales.as_ref().map_or(slope, |scales| slope / scales[i]);
                (squared, norm_inf) = (squared + steepest * steepest, larger(norm_inf, steepest));
            }
            totals.copy_from_slice(&[squared, norm_inf]);
        });
        let residual = Step { squared: totals[0], norm_inf: totals[1], ..Step::default() };
        Ok(residual.across(executor)?.length(super::Norm::Euclidean))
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

fn solve_one_by_one(
    penalty_of: impl Fn(usize) -> Penalty,
    problem: &BoxProblem,
    z: &mut [f64],
) -> StepTotals {
    let [mut slope, mut h_decrease, mut curvature, mut squared, mut norm_inf] = [0.0; 5];
    for (i, z) in z.iter_mut().enumerate() {
        let (x, g, weight) = (problem.from[i], problem.gradient[i], problem.weights.at(i));
        let d = problem.scale * problem.diagonal.at(i) + problem.shift;
        let (center, lower, upper) = interval(problem, i);
        let (pulled, penalty) = (g + problem.pull * (x - center), penalty_of(i));
        *z = penalty.minimize(weight, x, pulled, d + problem.pull, lower, upper);
        let step = *z - x;
        if step != 0.0 {
            slope += g * step;
            h_decrease += weight * penalty.decrease(x, *z);
            curvature += d * step * step;
            squared += step * step;
            norm_inf = larger(norm_inf, step.abs());
        }
    }
    [slope, h_decrease, curvature, squared, norm_inf]
}

impl Regularizer for Separable {
    fn traits(&self) -> Traits {
        let convex = self.penalty.is_convex();
        Traits { kind: ProxKind::Boxed, convex, separable: true, modelled: false }
    }

    fn set_scales(&mut self, scales: Scales) {
        self.scales = scales;
    }

    fn value(&mut self, executor: &Executor, z: &[f64]) -> Result<f64> {
        let [value] = executor.sums(z.len(), (), |slab, ()| {
            let (weights, z) = (self.weights().part(slab.range()), slab.of(z));
            [match self.penalty {
                Penalty::Elastic { l1: 0.0, l2: 0.0 } => 0.0,
                penalty if self.scales.is_some() => {
                    let scales = scale_values(&self.scales).part(slab.range());
                    (0..z.len()).map(|i| weights.at(i) * penalty.value(scales.at(i) * z[i])).sum()
                }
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
        executor: &Executor,
        q: &[f64],
        nu: f64,
        bounds: BoundsView,
        z: &mut [f64],
    ) -> Result<bool> {
        static NO_GRADIENT: [f64; 4 * BLOCK] = [0.0; 4 * BLOCK];
        let [faults] = executor.local_sums(q.len(), z, |slab, z| {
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
                    lower: bounds.lower.part(range.clone()),
                    upper: bounds.upper.part(range),
                    center: None,
                    radius: f64::INFINITY,
                    pull: 0.0,
                };
                // With no gradient the slope is 0, or NaN where q is not finite.
                let [slope, ..] =
                    self.solve::<false>(slab.arch, &problem, Values::Same(1.0), true, z);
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
        executor: &Executor,
        quadratic: &Quadratic,
        region: &Region,
        z: &mut [f64],
    ) -> Result<Step> {
        self.proxes += 1;
        let mut totals = [0.0; 5];
        executor.local(z.len(), z, &mut totals, 1, |slab, z, totals| {
            self.for_parts(slab, (quadratic, region), |part, problem, scales| {
                let more = self.solve::<true>(
                    slab.arch,
                    problem,
                    scales,
                    quadratic.metric.positive,
                    &mut z[part],
                );
                totals.iter_mut().zip(&more[..4]).for_each(|(total, more)| *total += more);
                totals[4] = larger(totals[4], more[4]);
            });
        });
        Ok(Step::from_totals(totals))
    }

    fn write_inactive_weights(
        &mut self,
        executor: &Executor,
        quadratic: &Quadratic,
        region: &Region,
        z: &[f64],
        held: &mut [f32],
    ) -> Result<()> {
        let has_kink = self.penalty.slopes(0.0).1 > 0.0;
        // Negative curvature counts as none, which keeps Newton's matrix definite.
        let ridge = larger(self.penalty.curvature(1.0), 0.0);
        executor.each(z.len(), held, |slab, held| {
            let mut ridge_weights = [0.0; BLOCK];
            self.for_parts(slab, (quadratic, region), |part, problem, scales| {
                let mut problem = *problem;
                // The weights are those of the ℓ1 term. A ridge has one more factor of the scale.
                if let Values::Each(scales) = scales {
                    for (k, (weight, scale)) in ridge_weights.iter_mut().zip(scales).enumerate() {
                        *weight = problem.weights.at(k) * scale;
                    }
                    problem.weights = Values::Each(&ridge_weights[..scales.len()]);
                }
                shrink::hold(
                    slab.arch,
                    (has_kink, ridge),
                    &problem,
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
