//! Cuts the prox of a separable h into contiguous problems in the form that the kernels take.

use super::terms::Separable;
use crate::kernels::shrink::BoxProblem;
use crate::kernels::{BLOCK, Slab, Values, blocks};
use crate::regularizer::quadratic::Quadratic;
use crate::regularizer::region::Region;
use crate::regularizer::scales::scale_values;
use std::ops::Range;

/// The problem of some consecutive entries of a slab.
pub struct Part<'p> {
    /// The entries, relative to the slab.
    pub range: Range<usize>,
    /// Its weights include the factor that the scales put on the penalty.
    pub problem: BoxProblem<'p>,
    /// The scales of the entries.
    pub scales: Values<'p>,
}

impl Separable {
    /// Calls `work` on consecutive parts of a slab. The slab is one part, unless weights or bounds
    /// must be gathered by row or adjusted for the scales, which is done a block at a time.
    #[inline(always)]
    pub(super) fn for_parts(
        &self,
        slab: Slab,
        quadratic: &Quadratic,
        region: &Region,
        mut work: impl FnMut(&Part),
    ) {
        let by_variable = [self.weights(), region.bounds.lower, region.bounds.upper];
        let is_stored = by_variable.iter().any(|values| matches!(values, Values::Each(_)));
        let is_scaled = self.scales.is_some() && !self.penalty.is_zero();
        let is_gathered = is_stored && quadratic.rows.is_some();
        if !is_scaled && !is_gathered {
            let [weights, lower, upper] = by_variable.map(|values| values.part(slab.range()));
            let problem = box_problem(quadratic, region, slab.range(), weights, (lower, upper));
            return work(&Part { range: 0..slab.len, problem, scales: Values::Same(1.0) });
        }
        let [a, b, c, d, adjusted] = &mut [[0.0; BLOCK]; 5];
        for block in blocks(slab.len) {
            let (range, [weights, lower, upper]) = (slab.within(&block), by_variable);
            let scales = scale_values(&self.scales);
            let [mut weights, lower, upper, scales] = match quadratic.rows {
                Some(rows) => [(weights, &mut *a), (lower, b), (upper, c), (scales, d)]
                    .map(|(values, buffer)| values.gather(&rows[range.clone()], buffer)),
                None => [weights, lower, upper, scales].map(|values| values.part(range.clone())),
            };
            if let Values::Each(scales) = scales {
                for (k, (weight, &scale)) in adjusted.iter_mut().zip(scales).enumerate() {
                    *weight = weights.at(k) * self.penalty.rescaled(scale).0;
                }
                weights = Values::Each(&adjusted[..scales.len()]);
            }
            let problem = box_problem(quadratic, region, range, weights, (lower, upper));
            work(&Part { range: block, problem, scales });
        }
    }
}

/// The problem of the entries in `range`, whose weights and bounds are given.
#[inline(always)]
fn box_problem<'p>(
    quadratic: &Quadratic<'p>,
    region: &Region<'p>,
    range: Range<usize>,
    weights: Values<'p>,
    (lower, upper): (Values<'p>, Values<'p>),
) -> BoxProblem<'p> {
    BoxProblem {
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
        damping: quadratic.damping,
    }
}
