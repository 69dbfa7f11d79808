//! The sum of the blocks, as the h of a solve.

use super::arguments::Request;
use super::block::Block;
use super::selection::Units;
use super::sweeps::{GradientStep, measure_step};
use crate::error::Result;
use crate::kernels::real::empty_interval;
use crate::kernels::{Executor, Reduction, Values};
use crate::memory;
use crate::regularizer::interface::{
    GeneralRegularizer, Packing, ProxProblem, Regularizer, StepLengths, Traits,
};
use crate::regularizer::operator::{OuterProduct, ProxInput, ProxKind, Row};
use crate::regularizer::penalty::Penalty;
use crate::regularizer::quadratic::Quadratic;
use crate::regularizer::region::{BoundsView, Region};
use crate::regularizer::scales::Scales;
use crate::regularizer::separable::Penalties;
use crate::regularizer::step::Step;

/// Blocks that do not overlap. After any change to them, [`General::complete`] must be called.
#[derive(Default)]
pub struct Blocks<'a> {
    /// The regularizer that the setters replace, unless it is 0.
    pub own: Option<Block<'a>>,
    /// Those that were added beside it.
    pub added: Vec<Block<'a>>,
    /// The variables of neither, if there are any.
    rest: Option<Block<'a>>,
}

impl<'a> Blocks<'a> {
    fn iter(&self) -> impl Iterator<Item = &Block<'a>> {
        self.own.iter().chain(&self.added).chain(&self.rest)
    }

    fn iter_mut(&mut self) -> impl Iterator<Item = &mut Block<'a>> {
        self.own.iter_mut().chain(&mut self.added).chain(&mut self.rest)
    }

    /// The sum of what `work` gives for each.
    fn sum(&mut self, mut work: impl FnMut(&mut Block<'a>) -> Result<f64>) -> Result<f64> {
        self.iter_mut().try_fold(0.0, |sum, block| Ok(sum + work(block)?))
    }
}

/// A regularizer that is known through an operator on each block of the variables.
pub struct General<'a> {
    /// The blocks.
    pub blocks: Blocks<'a>,
    traits: Traits,
    scales: Scales,
    gradient_step: GradientStep,
    /// Room for the slopes of the prox, if h acts by variable.
    slopes: Vec<f64>,
    prox_count: u64,
}

impl Default for General<'_> {
    fn default() -> Self {
        let (blocks, scales, gradient_step, slopes, prox_count) = Default::default();
        Self { blocks, traits: Traits::CONVEX, scales, gradient_step, slopes, prox_count }
    }
}

fn slice_of(scales: &Scales) -> Option<&[f64]> {
    scales.as_deref().map(Vec::as_slice)
}

fn units_of_points(scales: &Scales) -> Units<'_> {
    Units { scales: slice_of(scales), power: 1 }
}

impl<'a> General<'a> {
    /// Gets ready for `n` variables.
    pub fn complete(&mut self, n: usize) -> Result<()> {
        self.blocks.rest = None;
        let mut is_taken: Vec<bool> = memory::zeros(n)?;
        self.blocks.iter().flat_map(Block::indices).for_each(|&i| is_taken[i as usize] = true);
        let traits = self.blocks.iter().map(Block::traits);
        self.traits = traits.reduce(Traits::beside).unwrap_or(Traits::CONVEX);
        let mut rest = memory::with_capacity(is_taken.iter().filter(|&&is| !is).count())?;
        rest.extend((0..n as u32).filter(|&i| !is_taken[i as usize]));
        if !rest.is_empty() {
            let nothing = Penalties::new(Penalty::Elastic { l1: 0.0, l2: 0.0 }, None)?;
            self.blocks.rest.insert(Block::new(Box::new(nothing))).select(rest)?;
            if self.traits.step_lengths == StepLengths::One {
                self.traits.step_lengths = StepLengths::Any;
            }
        }
        self.slopes =
            memory::zeros(if self.traits.kind == ProxKind::SeparableConvex { n } else { 0 })?;
        self.gradient_step = GradientStep::new(n)?;
        let mut offset = 0;
        for block in self.blocks.iter_mut() {
            block.place.offset = offset;
            offset += block.indices().len();
        }
        Ok(())
    }

    /// Drops the values that were kept, since the user's data may have changed.
    pub fn forget(&mut self) {
        self.blocks.iter_mut().for_each(Block::forget);
    }

    /// The blocks, and the prox that minimizes the quadratic plus h. `None` if its data overflow.
    fn pose<'r>(
        &'r mut self,
        executor: &'r Executor,
        quadratic: &Quadratic<'r>,
        region: &Region<'r>,
    ) -> Option<(&'r mut Blocks<'a>, Request<'r>)> {
        let (target, nu) = self.gradient_step.of(executor, quadratic, region.ball.center)?;
        let (Quadratic { from, may_estimate, .. }, scales) = (*quadratic, slice_of(&self.scales));
        let request = Request { executor, scales, target, nu, from, region: *region, may_estimate };
        Some((&mut self.blocks, request))
    }

    /// This rank's part of the proximal step. If its data overflow, z stays and the sums are NaN.
    fn step(
        &mut self,
        executor: &Executor,
        quadratic: &Quadratic,
        region: &Region,
        z: &mut [f64],
    ) -> Result<Step> {
        if let Some((blocks, request)) = self.pose(executor, quadratic, region) {
            let h_decrease = blocks.sum(|block| block.prox(&request, true, z));
            self.prox_count += 1;
            let step = Step { h_decrease: h_decrease?, ..measure_step(executor, quadratic, z) };
            if !(step.h_decrease.is_nan() || step.squared_norm.is_nan()) {
                return Ok(step);
            }
        }
        z.copy_from_slice(quadratic.from);
        Ok(Step::from_totals([f64::NAN; 5]))
    }
}

impl Regularizer for General<'_> {
    fn traits(&self) -> Traits {
        self.traits
    }

    fn set_scales(&mut self, scales: Scales) {
        self.scales = scales;
    }

    fn couple_scales(&mut self, logarithms: &mut [f64]) {
        self.blocks.iter_mut().for_each(|block| block.couple_scales(logarithms));
    }

    fn anchor(&mut self, executor: &Executor, x: &[f64]) -> Result<()> {
        if !self.traits.has_model {
            return Ok(());
        }
        let units = units_of_points(&self.scales);
        executor
            .agree(self.blocks.iter_mut().try_for_each(|block| block.anchor(executor, units, x)))
    }

    fn value(&mut self, executor: &Executor, z: &[f64]) -> Result<f64> {
        let units = units_of_points(&self.scales);
        let local = self.blocks.sum(|block| block.value(executor, units, z));
        let value = local.as_ref().copied().unwrap_or(0.0);
        executor.agree(local.map(drop))?;
        executor.all_reduce_one(value, Reduction::Sum)
    }

    fn model_value(&mut self, executor: &Executor, z: &[f64]) -> Result<f64> {
        let units = units_of_points(&self.scales);
        self.blocks.sum(|block| block.model_value(executor, units, z))
    }

    fn prox(
        &mut self,
        executor: &Executor,
        q: &[f64],
        nu: f64,
        bounds: BoundsView,
        z: &mut [f64],
    ) -> Result<bool> {
        for (i, (z, &q)) in z.iter_mut().zip(q).enumerate() {
            *z = bounds.project(i, q);
            if !q.is_finite() || empty_interval(bounds.lower.at(i), bounds.upper.at(i)) != 0.0 {
                return Ok(false);
            }
        }
        self.anchor(executor, z)?;
        self.prox_in_metric(executor, (q, Values::Same(nu), bounds), z)?;
        Ok(executor.check_finite("prox", z).is_ok())
    }

    fn minimize_in_box(
        &mut self,
        executor: &Executor,
        quadratic: &Quadratic,
        region: &Region,
        z: &mut [f64],
    ) -> Result<Step> {
        let local = self.step(executor, quadratic, region, z);
        let step = local.as_ref().copied().unwrap_or_default();
        executor.agree(local.map(drop)).map(|()| step)
    }

    fn write_inactive_weights(
        &mut self,
        executor: &Executor,
        quadratic: &Quadratic,
        region: &Region,
        z: &[f64],
        inactive_weights: &mut [f32],
    ) -> Result<()> {
        let mut slopes = std::mem::take(&mut self.slopes);
        slopes.fill(1.0);
        let outcome = self.pose(executor, quadratic, region).map_or(Ok(()), |(blocks, request)| {
            blocks
                .iter_mut()
                .try_for_each(|block| block.write_jacobian(&request, z, &mut slopes, &mut |_| ()))
        });
        // A variable that neither h nor a limit holds back has only the shift's share.
        let if_free = (quadratic.metric.shift / quadratic.metric.at(0)) as f32;
        for (inactive_weight, &slope) in inactive_weights.iter_mut().zip(&slopes) {
            *inactive_weight = if_free + (1.0 - if_free) * (1.0 - slope as f32);
        }
        self.slopes = slopes;
        executor.agree(outcome)
    }

    fn apply_users_jacobian(
        &mut self,
        executor: &Executor,
        (quadratic, region): (&Quadratic, &Region),
        z: &[f64],
        v: &[f64],
        out: &mut [f64],
    ) -> Result<()> {
        let Some((blocks, request)) = self.pose(executor, quadratic, region) else { return Ok(()) };
        blocks.iter_mut().try_for_each(|block| block.apply_users_jacobian(&request, z, v, out))
    }

    fn prox_count(&self) -> u64 {
        self.blocks.iter().fold(self.prox_count, |sum, block| sum + block.operator.extra_proxes())
    }
}

impl GeneralRegularizer for General<'_> {
    fn mark(&mut self, executor: &Executor, x: &[f64], z: &[f64], marks: &mut [u8]) {
        let units = units_of_points(&self.scales);
        self.blocks.iter_mut().for_each(|block| block.mark(executor, units, x, z, marks));
    }

    fn restrict(&mut self, marks: &[u8], rows: &mut Vec<Row>) {
        rows.clear();
        self.blocks.iter_mut().for_each(|block| block.restrict(marks, rows));
    }

    fn pack(
        &mut self,
        executor: &Executor,
        rows: &[Row],
        packing: Packing,
        whole: &[f64],
        packed: &mut [f64],
    ) {
        let power = if packing == Packing::Gradient { -1 } else { 1 };
        let how = (packing, Units { scales: slice_of(&self.scales), power });
        self.blocks.iter_mut().for_each(|block| block.pack(executor, rows, how, whole, packed));
    }

    fn unpack(&self, rows: &[Row], packed: &[f64], whole: &mut [f64]) {
        let units = units_of_points(&self.scales);
        self.blocks.iter().for_each(|block| block.unpack(rows, units, packed, whole));
    }

    fn write_inverse_scales(&self, rows: &[Row], out: &mut [f64]) {
        let Some(scales) = slice_of(&self.scales) else { return out.fill(1.0) };
        let units = Units { scales: Some(scales), power: -1 };
        self.blocks.iter().for_each(|block| block.write_inverse_scales(rows, units, out));
    }

    fn average_coupled(&mut self, values: &mut [f64]) {
        self.blocks.iter_mut().for_each(|block| block.average_rows(values));
    }

    fn restricted_prox(&mut self, rows: &[Row], input: &ProxInput, z: &mut [f64]) -> Result<f64> {
        self.prox_count += 1;
        self.blocks.sum(|block| block.prox_on_rows(rows, input, z))
    }

    fn restricted_jacobian(
        &mut self,
        rows: &[Row],
        input: &ProxInput,
        z: &[f64],
        slopes: &mut [f64],
        add: &mut dyn FnMut(OuterProduct),
    ) -> Result<()> {
        self.blocks
            .iter_mut()
            .try_for_each(|block| block.jacobian_on_rows(rows, (input, z), slopes, add))
    }

    fn restricted_products(
        &mut self,
        input: &ProxInput,
        z: &[f64],
        v: &[f64],
        out: &mut [f64],
    ) -> Result<()> {
        self.blocks.iter_mut().try_for_each(|block| block.product_on_rows(input, z, v, out))
    }

    fn prox_in_metric(
        &mut self,
        executor: &Executor,
        problem: ProxProblem,
        z: &mut [f64],
    ) -> Result<()> {
        let request = Request::exact(executor, problem);
        self.blocks.sum(|block| block.prox(&request, false, z)).map(drop)
    }

    fn write_jacobian(
        &mut self,
        executor: &Executor,
        problem: ProxProblem,
        z: &[f64],
        slopes: &mut [f64],
        add: &mut dyn FnMut(OuterProduct),
    ) -> Result<()> {
        let request = Request::exact(executor, problem);
        self.blocks.iter_mut().try_for_each(|block| block.write_jacobian(&request, z, slopes, add))
    }

    fn start_estimates(&mut self, executor: &Executor, quadratic: &Quadratic) -> f64 {
        let region = Region::of_bounds(BoundsView::new(None, None));
        let Some((blocks, request)) = self.pose(executor, quadratic, &region) else { return 0.0 };
        let factor =
            blocks.iter_mut().map(|block| block.start_estimates(&request)).fold(0.0, f64::max);
        self.prox_count += u64::from(factor > 0.0);
        factor
    }
}
