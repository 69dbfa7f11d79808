//! Forms the quasi-Newton pair of an accepted step.
//!
//! Much of the change y of the gradient only changes the subgradient of h: its entries at zeros, its
//! mean over a simplex, its ripples within a constant run. That part moves nothing, yet it would set
//! the scale of B and fill its rows. So y is multiplied by the Jacobian of a short prox, which projects
//! it on the directions in which x is free to move. A multiple of the step then restores sᵀy.

use super::equation::Vectors;
use super::jacobian::{Jacobian, write_response};
use crate::error::Result;
use crate::hessian::{GradientChange, Lbfgs, Secant};
use crate::kernels::simd::{splat, sweep, with_simd};
use crate::kernels::{Executor, Values};
use crate::regularizer::{
    BoundsView, GeneralRegularizer, JacobianForm, Linearization, Metric, Quadratic, Region,
};

/// The length of that prox, as a share of a step in the metric of B. A longer one would count the
/// curvature of h against y, and a shorter one would lose digits if it is a difference.
const SHORT_SHARE: f64 = 0.01;
/// A projection is no longer than y. One whose square is this many times that of y has come from a jump
/// of a nonconvex prox, or from rounding, and y is taken as it is.
const LONGEST_PROJECTION: f64 = 1.1;

/// What goes into one pair.
pub struct NewPair<'p> {
    /// Runs vector loops on the threads, and sums across ranks.
    pub executor: &'p Executor,
    /// The step, and the gradients at its ends.
    pub secant: &'p Secant<'p>,
    pub h: &'p mut dyn GeneralRegularizer,
    pub bounds: BoundsView<'p>,
    pub lbfgs: &'p mut Lbfgs,
    pub vectors: &'p mut Vectors,
    pub jacobian: &'p mut Jacobian,
}

impl NewPair<'_> {
    /// Adds the pair to the matrix, whose working set first takes in the variables that it has entries for.
    pub fn learn(mut self) -> Result<()> {
        let (executor, secant) = (self.executor, self.secant);
        executor.subtract(secant.gradient, secant.old_gradient, &mut self.vectors.shifted);
        let factor = self.write_response()?;
        self.write_projection(factor)?;
        let Self { h, lbfgs, vectors, jacobian, .. } = self;
        let Vectors { shifted: change, z: projection, zeros, .. } = vectors;
        lbfgs.admit(|marks| {
            executor.each(marks.len(), marks, |slab, marks| {
                let points = slab.of(secant.x).iter().zip(slab.of(secant.old_x));
                with_simd!(slab.arch, |_simd| {
                    for ((mark, &y), (x, old)) in
                        marks.iter_mut().zip(slab.of(projection)).zip(points)
                    {
                        *mark = *mark & !1 | u8::from((y != 0.0) | (x != old));
                    }
                });
            });
        });
        jacobian.inactive_gram.resize(lbfgs.rows().variables.len());
        let projected = Secant { gradient: projection, old_gradient: zeros, ..*secant };
        // A variable's scale shows in y itself, also while h holds it.
        lbfgs.learn_with(executor, &projected, &mut jacobian.inactive_gram, |_| {
            let norm = executor.norm(change)?;
            change.iter_mut().for_each(|y| *y = (*y / norm).powi(2));
            h.average_coupled(change);
            change.iter_mut().for_each(|square| *square = square.sqrt());
            Ok(GradientChange { new: change, old: zeros, norm: 1.0 })
        })?;
        jacobian.note_rows(lbfgs.rows().variables);
        Ok(())
    }

    /// Writes to z how far the short prox moves for y, and gives the factor on D in its metric.
    fn write_response(&mut self) -> Result<f64> {
        let (executor, x, scale) = (self.executor, self.secant.x, self.lbfgs.scale() / SHORT_SHARE);
        let metric = Metric {
            entries: self.lbfgs.diagonal_by_variable(),
            scale,
            shift: 0.0,
            positive: true,
        };
        let Vectors { shifted: change, z: response, best_z: moved, balance, .. } = self.vectors;
        if self.h.traits().jacobian == JacobianForm::Unknown {
            // With the balance alone, the prox would stay at x.
            executor.axpby(1.0, change, 1.0, balance);
            let region = Region::of_bounds(self.bounds);
            self.h.minimize_in_box(
                executor,
                &Quadratic::new(x, balance, metric),
                &region,
                moved,
            )?;
            executor.subtract(x, moved, response);
        } else {
            let at = Linearization {
                quadratic: Quadratic::new(x, balance, metric),
                bounds: self.bounds,
                z: x,
            };
            write_response(executor, self.h, &at, &mut self.jacobian.slopes, change, response)?;
        }
        Ok(scale)
    }

    /// Turns that response into the y of the pair.
    fn write_projection(&mut self, factor: f64) -> Result<()> {
        let (executor, &Secant { x, old_x, .. }) = (self.executor, self.secant);
        let (diagonal, Vectors { shifted: change, z: response, .. }) =
            (self.lbfgs.diagonal_by_variable(), &mut *self.vectors);
        let [lost, along, kept, whole] = executor.sums(x.len(), (), |slab, ()| {
            let [x, old_x, change, response] = [x, old_x, change, response].map(|v| slab.of(v));
            let diagonal = diagonal.part(slab.range());
            with_simd!(slab.arch, |simd| {
                let [mut lost, mut along, mut kept, mut whole] = [splat(simd, 0.0); 4];
                sweep!(simd, slab.len, |at| {
                    let (s, y, d) =
                        (at.load(x) - at.load(old_x), at.load(change), at.load_or(diagonal, 1.0));
                    let unscaled = splat(simd, factor) * at.load(response);
                    (lost, along) = (s.mul_add(y - d * unscaled, lost), (d * s).mul_add(s, along));
                    kept = (d * unscaled).mul_add(unscaled, kept);
                    whole =
                        y.mul_add(if let Values::Each(_) = diagonal { y / d } else { y }, whole);
                });
                [lost.sum(), along.sum(), kept.sum(), whole.sum()]
            })
        })?;
        if !(kept <= LONGEST_PROJECTION * whole && (lost / along).is_finite()) {
            executor.copy(change, response);
            return Ok(());
        }
        executor.each(x.len(), &mut response[..], |slab, response| {
            let (x, old_x, diagonal) = (slab.of(x), slab.of(old_x), diagonal.part(slab.range()));
            with_simd!(slab.arch, |simd| {
                sweep!(simd, slab.len, |at| {
                    let restored = splat(simd, lost / along) * (at.load(x) - at.load(old_x));
                    let sum = splat(simd, factor).mul_add(at.load(response), restored);
                    at.store(response, at.load_or(diagonal, 1.0) * sum);
                });
            });
        });
        Ok(())
    }
}
