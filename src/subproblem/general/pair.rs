//! Forms the quasi-Newton pair of an accepted step.
//!
//! Much of the change y of the gradient only changes the subgradient of h: its entries at zeros, its
//! mean over a simplex, its ripples within a constant run. That part moves nothing, yet it would set
//! the scale of B. So y is multiplied by the Jacobian of a short prox, which projects it on the
//! directions in which x is free to move. A multiple of the step then restores sᵀy.

use super::equation::{Vectors, limits_of, prox_input};
use super::jacobian::{Jacobian, write_response};
use super::working_set::WorkingSet;
use crate::error::Result;
use crate::hessian::Lbfgs;
use crate::kernels::simd::{splat, sweep, with_simd};
use crate::kernels::{Executor, Values};
use crate::regularizer::operator::ProxInput;
use crate::regularizer::{GeneralRegularizer, JacobianForm, Packing};

/// The length of that prox, as a share of a step in the metric of B. A longer one would count the
/// curvature of h against y, and a shorter one would lose digits if it is a difference.
const SHORT_SHARE: f64 = 0.01;
/// A projection is no longer than y. One whose square is this many times that of y has come from a jump
/// of a nonconvex prox, or from rounding, and y is taken as it is.
const LONGEST_PROJECTION: f64 = 1.1;

/// What goes into one pair. The vectors are as the step left them.
pub struct NewPair<'p> {
    /// Runs vector loops on the threads, and sums across ranks.
    pub executor: &'p Executor,
    pub h: &'p mut dyn GeneralRegularizer,
    pub lbfgs: &'p mut Lbfgs,
    pub set: &'p mut WorkingSet,
    pub vectors: &'p mut Vectors,
    pub jacobian: &'p mut Jacobian,
}

impl NewPair<'_> {
    /// Adds the pair to the matrix, given the `gradient` of all the variables at the end of the step.
    pub fn learn(mut self, gradient: &[f64]) -> Result<()> {
        let (executor, Vectors { x, gradient: old_gradient, best_z, scratch: [y, _], .. }) =
            (self.executor, &mut *self.vectors);
        self.h.pack(executor, &self.set.rows, Packing::Gradient, gradient, y);
        executor.axpby(-1.0, old_gradient, 1.0, y);
        std::mem::swap(x, best_z);
        let factor = self.lbfgs.scale() / SHORT_SHARE;
        let is_projected = self.write_response(factor)?;
        self.write_pair(factor, is_projected)?;
        let Self { h, lbfgs, set, vectors, jacobian, .. } = self;
        let Vectors { best_z: s, scratch: [y, _], .. } = vectors;
        if lbfgs.learn_on_rows(executor, (s, y), &mut jacobian.inactive_gram)? {
            set.note_pair();
            if let Some(slot) = lbfgs.pairs.by_age().next_back() {
                jacobian.secants.forget_pair(slot);
            }
            if let Some(largest) = set.diagonal.learn(executor, h, (s, y))? {
                set.follow_diagonal(executor, lbfgs, &mut jacobian.inactive_gram, largest)?;
            }
        }
        Ok(())
    }

    /// Writes to the second scratch vector how far y moves a prox at x whose metric is `factor`·D. Gives
    /// false if its arguments are out of range.
    fn write_response(&mut self, factor: f64) -> Result<bool> {
        let (executor, rows, vectors) = (self.executor, &self.set.rows, &mut *self.vectors);
        let is_unknown = self.h.traits().jacobian == JacobianForm::Unknown;
        let Vectors { x, nu, q, subgradient, scratch: [y, _], .. } = vectors;
        nu.iter_mut()
            .zip(&self.set.roots)
            .for_each(|(nu, root)| *nu = 1.0 / (factor * root * root));
        // With the subgradient alone, the prox stays at x.
        if is_unknown {
            executor.axpby(1.0, y, 1.0, subgradient);
        }
        for ((q, x), (nu, subgradient)) in q.iter_mut().zip(&*x).zip(nu.iter().zip(&*subgradient)) {
            *q = if *nu > 0.0 { x + nu * subgradient } else { f64::NAN };
        }
        if executor.on_any_rank(executor.check_finite("prox", q).is_err())? {
            return Ok(false);
        }
        let (input, [y, response]) = (prox_input!(executor, vectors), &mut vectors.scratch);
        if is_unknown {
            executor.agree(self.h.restricted_prox(rows, &input, &mut vectors.z).map(drop))?;
            executor.subtract(&vectors.z, &vectors.x, response);
        } else {
            write_response(
                self.h,
                rows,
                (&input, &vectors.x),
                &mut self.jacobian.slopes,
                y,
                response,
            )?;
        }
        Ok(true)
    }

    /// Replaces the old iterate with s and y with its projection, both in coordinates.
    fn write_pair(&mut self, factor: f64, is_projected: bool) -> Result<()> {
        let (executor, roots) = (self.executor, &self.set.roots);
        let Vectors { x, best_z: s, scratch: [y, response], .. } = &mut *self.vectors;
        let outputs = (&mut s[..], (&mut y[..], &mut response[..]));
        let [lost, ss, kept, yy] =
            executor.sums(x.len(), outputs, |slab, (s, (y, response))| {
                let (x, roots) = (slab.of(x), Values::Each(slab.of(roots)));
                with_simd!(slab.arch, |simd| {
                    let [mut lost, mut ss, mut kept, mut yy] = [splat(simd, 0.0); 4];
                    sweep!(simd, slab.len, |at| {
                        let root = at.load_or(roots, 1.0);
                        let (step, change) = (root * (at.load(x) - at.load(s)), at.load(y) / root);
                        let projection = splat(simd, factor) * root * at.load(response);
                        at.store(s, step);
                        at.store(y, change);
                        at.store(response, projection);
                        (lost, ss) =
                            (step.mul_add(change - projection, lost), step.mul_add(step, ss));
                        (kept, yy) =
                            (projection.mul_add(projection, kept), change.mul_add(change, yy));
                    });
                    [lost.sum(), ss.sum(), kept.sum(), yy.sum()]
                })
            })?;
        if is_projected && kept <= LONGEST_PROJECTION * yy && (lost / ss).is_finite() {
            executor.axpby(lost / ss, s, 1.0, response);
            std::mem::swap(y, response);
        }
        Ok(())
    }
}
