//! What a composite term adds to the augmented Lagrangian, and to its derivatives.

use super::term::{Composite, Role, Standing, by_row};
use crate::callback::finite_value;
use crate::error::Result;
use crate::kernels::simd::{splat, sweep, with_simd};
use crate::kernels::{Executor, Values};
use crate::regularizer::operator::OuterProduct;

/// The rounding error of a term's value, as a share of the numbers that are summed in it.
const ROUNDING: f64 = 1e-14;

impl Composite<'_> {
    /// Writes c − y/μ to `pull`, and its prox to `slack`, for the `trial` values. Gives the ν of
    /// that prox. Only constraints have unlike penalties, and a projection on a box is the same for
    /// any ν.
    fn find_slack(&mut self, executor: &Executor) -> Result<Values<'static>> {
        let Self { trial, multipliers, penalties, slack, pull, outer, .. } = self;
        let [check] = executor.local_sums(trial.len(), &mut pull[..], |slab, shifted| {
            let (c, y) = (slab.of(trial), slab.of(multipliers));
            let penalties = by_row(penalties).part(slab.range());
            with_simd!(slab.arch, |simd| {
                let [zero, mut check] = [splat(simd, 0.0); 2];
                sweep!(simd, slab.len, |at| {
                    let entry = at.load(c) - at.load(y) / at.load_or(penalties, 1.0);
                    at.store(shifted, entry);
                    check = entry.mul_add(zero, check);
                });
                [check.sum()]
            })
        });
        finite_value(self.map.names.value, check)?;
        let (nu, (mut g, bounds)) = (Values::Same(penalties[0].recip()), outer.parts());
        g.prox_in_metric(executor, (pull, nu, bounds), slack).map(|()| nu)
    }

    /// Finds z and the estimate of y for the `trial` values, and gives −yᵀr + ½Σμᵢrᵢ².
    pub(super) fn split(&mut self, executor: &Executor) -> Result<f64> {
        self.find_slack(executor)?;
        let Self { trial, multipliers, penalties, slack, pull, .. } = self;
        let [sum] = executor.local_sums(trial.len(), &mut pull[..], |slab, pull| {
            let (c, y, z) = (slab.of(trial), slab.of(multipliers), slab.of(slack));
            let penalties = by_row(penalties).part(slab.range());
            with_simd!(slab.arch, |simd| {
                let ([zero, mut sum], half) = ([splat(simd, 0.0); 2], splat(simd, 0.5));
                sweep!(simd, slab.len, |at| {
                    let (y, z, penalty) = (at.load(y), at.load(z), at.load_or(penalties, 1.0));
                    // Where the prox moves nothing, the estimate is exactly 0.
                    let moved = at.load(pull) - z;
                    let r = moved.if_zero(y / penalty, at.load(c) - z);
                    at.store(pull, moved.if_zero(zero, penalty * r - y));
                    sum = sum + r * (half * penalty * r - y);
                });
                [sum.sum()]
            })
        });
        Ok(sum)
    }

    /// The term's part of the augmented Lagrangian at `x`. Prepares its gradient for
    /// [`Self::add_pull`].
    pub fn augment(&mut self, executor: &Executor, x: &[f64]) -> Result<f64> {
        self.map.evaluate(x, &mut self.trial)?;
        self.augment_trial(executor)
    }

    /// The same at the iterate.
    pub fn augment_iterate(&mut self, executor: &Executor) -> Result<f64> {
        self.trial.copy_from_slice(&self.values);
        self.augment_trial(executor)
    }

    fn augment_trial(&mut self, executor: &Executor) -> Result<f64> {
        let sum = self.split(executor)?;
        match self.role {
            Role::Constraints => Ok(sum),
            _ => Ok(sum + self.outer.parts().0.value(executor, &self.slack)?),
        }
    }

    /// The point that was evaluated last becomes the iterate.
    pub fn accept(&mut self) {
        std::mem::swap(&mut self.values, &mut self.trial);
        self.map.accept();
    }

    /// Prepares μJᵀ(I − P)Jv for [`Self::add_pull`], where J is at `x`, and P is the Jacobian of the
    /// prox at the iterate. For constraints that keeps the rows of the active ones.
    pub fn prepare_product(&mut self, executor: &Executor, x: &[f64], v: &[f64]) -> Result<()> {
        std::mem::swap(&mut self.values, &mut self.trial);
        let nu = self.find_slack(executor);
        std::mem::swap(&mut self.values, &mut self.trial);
        let Self { map, outer, penalties, slack, pull, scratch: [change, slopes], .. } = self;
        let (nu, (mut g, bounds)) = (nu?, outer.parts());
        map.apply(x, v, change)?;
        // The slopes come last, so the part of P that is not diagonal is summed in another vector.
        let followed = &mut self.trial;
        followed.fill(0.0);
        let add = &mut |matrix: OuterProduct| matrix.add_product(change, nu.at(0), followed);
        g.write_jacobian(executor, (pull, nu, bounds), slack, slopes, add)?;
        for (i, pull) in pull.iter_mut().enumerate() {
            // An inequality that is on its bound without a multiplier is free to leave it.
            let (lower, upper) = bounds.at(i);
            let is_free = self.role == Role::Constraints && *pull == slack[i] && lower < upper;
            let slope = if is_free { 1.0 } else { slopes[i] };
            *pull = by_row(penalties).at(i) * ((1.0 - slope) * change[i] - followed[i]);
        }
        Ok(())
    }

    /// Prepares μJᵀJv at the iterate `x` for [`Self::add_pull`].
    pub fn prepare_bound(&mut self, x: &[f64], v: &[f64]) -> Result<()> {
        self.map.apply(x, v, &mut self.pull)?;
        let penalties = by_row(&self.penalties);
        self.pull.iter_mut().enumerate().for_each(|(i, pull)| *pull *= penalties.at(i));
        Ok(())
    }

    /// Prepares for [`Self::add_pull`] the change of the gradient from c to c + J·`step`, at the
    /// iterate `x`. Gives the rise of the term's part of the Lagrangian above its tangent.
    pub fn prepare_step(&mut self, executor: &Executor, x: &[f64], step: &[f64]) -> Result<f64> {
        self.map.apply(x, step, &mut self.scratch[0])?;
        let before = self.augment_iterate(executor)?;
        std::mem::swap(&mut self.pull, &mut self.scratch[1]);
        executor.axpby(1.0, &self.scratch[0], 1.0, &mut self.trial);
        let after = self.augment_trial(executor)?;
        let Self { values, pull, scratch: [change, first], .. } = self;
        let size: f64 = pull.iter().zip(&*values).map(|(pull, c)| (pull * c).abs()).sum();
        executor.axpby(-1.0, first, 1.0, pull);
        // The trapezoid rule has no cancellation, and is exact unless the step crosses a kink.
        let (by_slopes, by_values) =
            (0.5 * executor.dot(change, pull)?, after - before - executor.dot(change, first)?);
        let rounding = ROUNDING * (size + before.abs() + after.abs());
        Ok(if (by_values - by_slopes).abs() <= rounding { by_slopes } else { by_values })
    }

    /// Prepares the change of the gradient from the `trial` values to the iterate. Right after
    /// [`Self::accept`], that is along the last step.
    pub fn prepare_last_step(&mut self, executor: &Executor) -> Result<()> {
        self.split(executor)?;
        std::mem::swap(&mut self.pull, &mut self.scratch[0]);
        self.trial.copy_from_slice(&self.values);
        self.split(executor)?;
        executor.axpby(-1.0, &self.scratch[0], 1.0, &mut self.pull);
        Ok(())
    }

    /// Prepares the gradient of the penalty on the violation e for [`Self::add_pull`], after
    /// [`Self::assess`]. Gives the largest μᵢ|eᵢ| times the largest norm of its row, and Σμᵢeᵢ².
    pub fn prepare_violation(&mut self, standing: Standing) -> [f64; 2] {
        let (bounds, [mut largest, mut sum]) = (self.outer.bounds(), [0f64; 2]);
        let [penalties, slopes] =
            [&self.penalties, &self.sizes.steepest].map(|entries| by_row(entries));
        for (i, pull) in self.pull.iter_mut().enumerate() {
            *pull = penalties.at(i)
                * match self.role {
                    Role::Constraints => self.values[i] - bounds.project(i, self.values[i]),
                    _ if standing.is_finite => 0.0,
                    _ => self.slack[i],
                };
            largest = largest.max(pull.abs() * slopes.at(i));
            sum += *pull * (*pull / penalties.at(i));
        }
        [largest, sum]
    }

    /// Adds to `out` the product of J(x)ᵀ with the vector that was prepared, which it forms in `room`.
    pub fn add_pull(
        &mut self,
        executor: &Executor,
        x: &[f64],
        room: &mut [f64],
        out: &mut [f64],
    ) -> Result<()> {
        self.map.apply_transposed(x, &self.pull, room)?;
        executor.axpby(1.0, room, 1.0, out);
        executor.check_finite(self.map.product_name(true), out)
    }

    /// Adds the error that differences left in that product, and says whether it can be believed.
    pub fn add_error(&self, out: &mut [f64]) -> bool {
        self.map.add_error(&self.pull, out)
    }
}
