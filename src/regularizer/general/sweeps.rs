//! The vectorized loops over all the variables that come before and after the proxes of the blocks.

use crate::error::Result;
use crate::kernels::real::Real;
use crate::kernels::simd::{splat, sweep, with_simd};
use crate::kernels::{Executor, Values};
use crate::memory;
use crate::regularizer::quadratic::Quadratic;
use crate::regularizer::step::Step;

/// The minimizer q of a quadratic without h, and its step lengths ν.
#[derive(Default)]
pub struct GradientStep {
    target: Vec<f64>,
    nu: Vec<f64>,
}

impl GradientStep {
    /// For `n` variables.
    pub fn new(n: usize) -> Result<Self> {
        Ok(Self { target: memory::zeros(n)?, nu: memory::zeros(n)? })
    }

    /// q and ν for a quadratic that is damped towards `center`. `None` unless q is finite and ν is
    /// positive and finite, as a prox is promised.
    pub fn of(
        &mut self,
        executor: &Executor,
        quadratic: &Quadratic,
        center: Option<&[f64]>,
    ) -> Option<(&[f64], Values<'_>)> {
        let Quadratic { from, gradient, metric, damping, .. } = *quadratic;
        let shared_nu =
            matches!(metric.entries, Values::Same(_)).then(|| 1.0 / (metric.at(0) + damping));
        let outputs = (&mut self.target[..], &mut self.nu[..]);
        let [faults] = executor.local_sums(from.len(), outputs, |slab, (target, each_nu)| {
            let (from, gradient, center) =
                (slab.of(from), slab.of(gradient), center.map(|c| slab.of(c)));
            let entries = metric.entries.part(slab.range());
            with_simd!(slab.arch, |simd| {
                let [zero, mut faults] = [splat(simd, 0.0); 2];
                let (one, damping) = (splat(simd, 1.0), splat(simd, damping));
                let (scale, shift) = (splat(simd, metric.scale), splat(simd, metric.shift));
                sweep!(simd, slab.len, |at| {
                    let nu = match shared_nu {
                        Some(nu) => splat(simd, nu),
                        None => one / (scale * at.load_or(entries, 1.0) + shift + damping),
                    };
                    if shared_nu.is_none() {
                        at.store(each_nu, nu);
                    }
                    let slope = match center {
                        Some(center) => {
                            at.load(gradient) + damping * (at.load(from) - at.load(center))
                        }
                        None => at.load(gradient),
                    };
                    let q = at.load(from) - nu * slope;
                    at.store(target, q);
                    // The product is NaN where q is not finite, as it is for an infinite ν.
                    faults = faults + zero.if_less(nu, q * zero, one);
                });
                [faults.sum()]
            })
        });
        (faults == 0.0)
            .then(|| (&self.target[..], shared_nu.map_or(Values::Each(&self.nu), Values::Same)))
    }
}

/// This rank's sums that describe the step to `z`, but for the decrease of h.
pub fn measure_step(executor: &Executor, quadratic: &Quadratic, z: &[f64]) -> Step {
    let (Quadratic { from, gradient, metric, .. }, mut totals) = (*quadratic, [0.0; 4]);
    executor.local(z.len(), (), &mut totals, 1, |slab, (), totals| {
        let (from, gradient, z) = (slab.of(from), slab.of(gradient), slab.of(z));
        let entries = metric.entries.part(slab.range());
        totals.copy_from_slice(&with_simd!(slab.arch, |simd| {
            let [mut slope, mut weighted, mut squared, mut longest] = [splat(simd, 0.0); 4];
            sweep!(simd, slab.len, |at| {
                let step = at.load(z) - at.load(from);
                slope = at.load(gradient).mul_add(step, slope);
                weighted = (at.load_or(entries, 0.0) * step).mul_add(step, weighted);
                (squared, longest) = (step.mul_add(step, squared), longest.larger(step.abs()));
            });
            [slope.sum(), weighted.sum(), squared.sum(), longest.largest()]
        }));
    });
    let [slope, weighted, squared_norm, norm_inf] = totals;
    let curvature = match metric.entries {
        Values::Same(_) => metric.at(0) * squared_norm,
        Values::Each(_) => metric.scale * weighted + metric.shift * squared_norm,
    };
    Step { slope, curvature, squared_norm, norm_inf, ..Step::default() }
}
