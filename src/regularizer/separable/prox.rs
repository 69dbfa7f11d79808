//! The prox of a separable h and its derivative, over whole vectors and on all threads.

use super::parts::Part;
use super::terms::Separable;
use crate::error::Result;
use crate::kernels::real::Real;
use crate::kernels::shrink::{self, BoxProblem, PenaltyShape, StepTotals};
use crate::kernels::simd::with_simd;
use crate::kernels::{BLOCK, Executor, Slab, Values, blocks};
use crate::regularizer::interface::{Regularizer, Traits};
use crate::regularizer::quadratic::Quadratic;
use crate::regularizer::region::{BoundsView, Region};
use crate::regularizer::scales::Scales;
use crate::regularizer::step::Step;

/// A prox at q is a step from q with a zero gradient, taken in pieces of this length. Longer pieces
/// start the kernel less often; these zeros take 8 KiB, and stay in the fastest cache.
static ZERO_GRADIENT: [f64; 4 * BLOCK] = [0.0; 4 * BLOCK];

impl Separable {
    /// Sets the lowest bit of a variable's mark to whether a proximal gradient step of length ν
    /// moves it. A shorter step moves no variable that this one leaves.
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
            for range in blocks(slab.len) {
                let block = Slab { start: slab.start + range.start, len: range.len(), ..slab };
                let (z, marks) = (&mut z[..block.len], &mut marks[range]);
                self.for_parts(block, step, &region, |part| {
                    part.minimize::<false>(slab.arch, self.penalty, true, z);
                });
                with_simd!(slab.arch, |_simd| {
                    for ((mark, z), x) in marks.iter_mut().zip(&*z).zip(block.of(step.from)) {
                        *mark = *mark & !1 | u8::from(z != x);
                    }
                });
            }
        });
    }

    /// The prox with a ν for each variable. Gives false if q or the bounds may be invalid.
    pub fn prox_each(
        &self,
        executor: &Executor,
        q: &[f64],
        nu: Values,
        bounds: BoundsView,
        z: &mut [f64],
    ) -> bool {
        let [faults] = executor.local_sums(q.len(), z, |slab, z| {
            let (mut faults, mut inverses) = (0.0, None);
            let starts = slab.range().step_by(ZERO_GRADIENT.len());
            for (z, start) in z.chunks_mut(ZERO_GRADIENT.len()).zip(starts) {
                let piece = Slab { start, len: z.len(), ..slab };
                let curvatures = match nu {
                    Values::Same(nu) => Values::Same(1.0 / nu),
                    Values::Each(nu) => {
                        let inverses = inverses.get_or_insert(ZERO_GRADIENT);
                        inverses.iter_mut().zip(piece.of(nu)).for_each(|(d, nu)| *d = 1.0 / nu);
                        Values::Each(&inverses[..piece.len])
                    }
                };
                faults += self.prox_piece(piece, q, curvatures, bounds, z);
            }
            [faults]
        });
        faults == 0.0
    }

    /// The prox on one piece of the variables, whose `curvatures` are 1/ν. Gives 0, unless q or the
    /// bounds may be invalid there.
    fn prox_piece(
        &self,
        piece: Slab,
        q: &[f64],
        curvatures: Values,
        bounds: BoundsView,
        z: &mut [f64],
    ) -> f64 {
        let (lower, upper) = (bounds.lower.part(piece.range()), bounds.upper.part(piece.range()));
        let problem = BoxProblem {
            from: piece.of(q),
            gradient: &ZERO_GRADIENT[..piece.len],
            diagonal: curvatures,
            scale: 1.0,
            shift: 0.0,
            weights: self.weights().part(piece.range()),
            lower,
            upper,
            center: None,
            radius: f64::INFINITY,
            damping: 0.0,
        };
        let part = Part { range: 0..piece.len, problem, scales: Values::Same(1.0) };
        // With a zero gradient the slope is 0, or NaN where q is not finite.
        let slope = part.minimize::<false>(piece.arch, self.penalty, true, z).slope;
        slope + f64::from(!shrink::are_in_order(piece.arch, piece.len, lower, upper))
    }
}

impl Regularizer for Separable {
    fn traits(&self) -> Traits {
        Traits { convex: self.penalty.is_convex(), separable: true, ..Traits::CONVEX }
    }

    fn set_scales(&mut self, scales: Scales) {
        self.scales = scales;
    }

    fn value(&mut self, executor: &Executor, z: &[f64]) -> Result<f64> {
        Ok(executor.sums(z.len(), (), |slab, ()| [self.slab_value(slab, z)])?[0])
    }

    fn prox(
        &mut self,
        executor: &Executor,
        q: &[f64],
        nu: f64,
        bounds: BoundsView,
        z: &mut [f64],
    ) -> Result<bool> {
        Ok(self.prox_each(executor, q, Values::Same(nu), bounds, z))
    }

    fn minimize_in_box(
        &mut self,
        executor: &Executor,
        quadratic: &Quadratic,
        region: &Region,
        z: &mut [f64],
    ) -> Result<Step> {
        self.prox_count += 1;
        let (mut totals, is_positive) = ([0.0; 5], quadratic.metric.positive);
        executor.local(z.len(), z, &mut totals, 1, |slab, z, totals| {
            let mut of_slab = StepTotals::default();
            self.for_parts(slab, quadratic, region, |part| {
                let z = &mut z[part.range.clone()];
                of_slab.include(part.minimize::<true>(slab.arch, self.penalty, is_positive, z));
            });
            totals.copy_from_slice(&of_slab.to_array());
        });
        Ok(Step::from_totals(totals))
    }

    fn write_inactive_weights(
        &mut self,
        executor: &Executor,
        quadratic: &Quadratic,
        region: &Region,
        z: &[f64],
        inactive_weights: &mut [f32],
    ) -> Result<()> {
        // Negative curvature counts as none, which keeps Newton's matrix definite.
        let ridge = self.penalty.curvature(1.0).larger(0.0);
        let shape = PenaltyShape { has_kink: self.penalty.has_kink(), ridge };
        executor.each(z.len(), inactive_weights, |slab, inactive_weights| {
            let mut ridge_weights = [0.0; BLOCK];
            self.for_parts(slab, quadratic, region, |part| {
                let mut problem = part.problem;
                // The weights are those of the ℓ1 term. A ridge has one more factor of the scale.
                if let Values::Each(scales) = part.scales {
                    for (k, (weight, scale)) in ridge_weights.iter_mut().zip(scales).enumerate() {
                        *weight = problem.weights.at(k) * scale;
                    }
                    problem.weights = Values::Each(&ridge_weights[..scales.len()]);
                }
                let z = &z[slab.within(&part.range)];
                let out = &mut inactive_weights[part.range.clone()];
                shrink::write_inactive_weights(slab.arch, shape, &problem, z, out);
            });
        });
        Ok(())
    }

    fn prox_count(&self) -> u64 {
        self.prox_count
    }
}
