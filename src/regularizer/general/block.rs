//! One operator on some of the variables: its value, its prox, and the decrease of h along that.

use super::arguments::{Arguments, Request};
use super::cache::ValueCache;
use super::restricted::Place;
use super::selection::{Selection, Units};
use crate::error::Result;
use crate::kernels::simd::{splat, sweep, with_simd};
use crate::kernels::vector::{gather, scatter};
use crate::kernels::{Executor, Values};
use crate::memory;
use crate::regularizer::interface::{JacobianForm, StepLengths, Traits};
use crate::regularizer::operator::{Members, Operator, OuterProduct, ProxInput};
use crate::regularizer::region::BoundsView;
use crate::regularizer::user::{JacobianFn, apply_jacobian};

/// The relative rounding error of a value of h, per square root of its number of terms. A larger one
/// would replace accurate differences with an estimate. A round multiple of ε.
const VALUE_ROUNDING: f64 = 8.0 * f64::EPSILON;
/// A user's separable prox takes one ν, so it is called once for each scale that occurs. Scales are
/// therefore rounded to this many octaves, which trades those calls against the conditioning. Powers
/// of 8 leave each scale within a factor of 3 of its best value.
const OCTAVES_PER_SCALE: f64 = 3.0;

/// An operator, and the variables that it sees.
pub struct Block<'a> {
    /// The operator.
    pub operator: Box<dyn Operator + 'a>,
    /// The user's products with the Jacobian of its prox.
    pub jacobian: Option<JacobianFn<'a>>,
    pub(super) selection: Selection,
    pub(super) place: Place,
    pub(super) arguments: Arguments,
    pub(super) values: ValueCache,
    /// Room for two more vectors of the block, and for some of its rows.
    pub(super) scratch: [Vec<f64>; 2],
    pub(super) members: Vec<u32>,
}

impl<'a> Block<'a> {
    /// It acts on no variable until [`Self::select`] is called.
    pub fn new(operator: Box<dyn Operator + 'a>) -> Self {
        let (selection, place, arguments, values, scratch, members) = Default::default();
        Self { operator, jacobian: None, selection, place, arguments, values, scratch, members }
    }

    /// Those of the operator, with what the user's products add to them.
    pub(super) fn traits(&self) -> Traits {
        let traits = self.operator.traits();
        let given =
            if self.jacobian.is_some() { JacobianForm::Products } else { JacobianForm::Unknown };
        Traits { jacobian: traits.jacobian.max(given), ..traits }
    }

    /// Sets the variables that the operator sees, in this order.
    pub fn select(&mut self, indices: Vec<u32>) -> Result<()> {
        let len = indices.len();
        self.operator.resize(len)?;
        self.values = ValueCache::new(if self.operator.has_costly_value() { len } else { 0 })?;
        self.scratch = [memory::zeros(len)?, memory::zeros(len)?];
        (self.arguments, self.members) = (Arguments::new(len)?, memory::with_capacity(len)?);
        self.selection = Selection::new(indices);
        Ok(())
    }

    /// Those variables.
    pub fn indices(&self) -> &[u32] {
        &self.selection.indices
    }

    /// Drops the values that the user's data may have changed. The others must stay for a solve to
    /// resume, since a value that came with a prox differs by rounding from one that is computed
    /// anew.
    pub(super) fn forget(&mut self) {
        if !self.operator.is_fixed() {
            self.values.forget();
        }
    }

    /// Fails if the `bounds` of all the variables leave no point where the operator is finite.
    pub fn check_bounds(&mut self, bounds: BoundsView) -> Result<()> {
        let (indices, [lower, upper]) = (&self.selection.indices, &mut self.scratch);
        let (lower, upper) =
            (bounds.lower.gather(indices, lower), bounds.upper.gather(indices, upper));
        self.operator.check_bounds(indices.len(), BoundsView { lower, upper })
    }

    /// As [`Regularizer::couple_scales`](crate::regularizer::Regularizer::couple_scales).
    pub(super) fn couple_scales(&mut self, logarithms: &mut [f64]) {
        let (indices, own) = (&self.selection.indices, &mut self.scratch[0]);
        gather(logarithms, indices, own);
        self.operator.average_coupled(own);
        if self.operator.traits().step_lengths == StepLengths::Few {
            own.iter_mut().for_each(|v| *v = (*v / OCTAVES_PER_SCALE).round() * OCTAVES_PER_SCALE);
        }
        scatter(own, indices, logarithms);
    }

    /// Builds the model at the solver's `x`.
    pub(super) fn anchor(&mut self, executor: &Executor, units: Units, x: &[f64]) -> Result<()> {
        self.values.forget();
        self.operator.anchor(self.selection.read(executor, x, units, &mut self.scratch[0]))
    }

    /// h at the solver's `z`.
    pub(super) fn value(&mut self, executor: &Executor, units: Units, z: &[f64]) -> Result<f64> {
        let (operator, z) =
            (&mut self.operator, self.selection.read(executor, z, units, &mut self.scratch[0]));
        // A model's cached value is not that of h. A callback may communicate, so no rank skips it
        // alone.
        if operator.has_costly_value() && !operator.traits().has_model && !executor.is_distributed()
        {
            return self.values.at(z, || operator.value(executor, z));
        }
        operator.true_value(executor, z)
    }

    /// ψ at the solver's `z`.
    pub(super) fn model_value(
        &mut self,
        executor: &Executor,
        units: Units,
        z: &[f64],
    ) -> Result<f64> {
        self.operator.value(executor, self.selection.read(executor, z, units, &mut self.scratch[0]))
    }

    /// Writes the block's entries of the prox to `z`. Gives by how much ψ is lower there than at the
    /// step's start if that `is_wanted`, and else 0. It is NaN if the arguments are out of range.
    pub(super) fn prox(
        &mut self,
        request: &Request,
        is_wanted: bool,
        z: &mut [f64],
    ) -> Result<f64> {
        let Self { operator, selection, arguments, values, scratch, .. } = self;
        let Some(input) = arguments.read(selection, operator.traits(), request) else {
            return Ok(f64::NAN);
        };
        selection.write(z, request.units(1), &mut scratch[0], |z| {
            operator.prox(&input, z)?;
            if is_wanted { decrease(&mut **operator, values, &input, z) } else { Ok(0.0) }
        })
    }

    /// As [`Operator::write_jacobian`], for vectors of all the variables.
    pub(super) fn write_jacobian(
        &mut self,
        request: &Request,
        z: &[f64],
        slopes: &mut [f64],
        add: &mut dyn FnMut(OuterProduct),
    ) -> Result<()> {
        let Self {
            operator,
            selection,
            arguments,
            scratch: [own_z, own_slopes],
            members: list,
            ..
        } = self;
        let add_among_all = &mut |OuterProduct { members, entries, factor }: OuterProduct| {
            list.clear();
            list.extend((0..entries.len()).map(|k| selection.indices[members.at(k)]));
            add(OuterProduct { members: Members::List(list), entries, factor });
        };
        let Some(input) = arguments.read(selection, operator.traits(), request) else {
            return Ok(());
        };
        let z = selection.read(request.executor, z, request.units(1), own_z);
        selection.write(slopes, Units::NONE, own_slopes, |slopes| {
            operator.write_jacobian(&input, z, slopes, add_among_all)
        })
    }

    /// As [`apply_jacobian`], for vectors of all the variables without scales. It
    /// allocates, since only a check calls it.
    pub(super) fn apply_users_jacobian(
        &mut self,
        request: &Request,
        z: &[f64],
        v: &[f64],
        out: &mut [f64],
    ) -> Result<()> {
        let Self { operator, jacobian, selection, arguments, scratch, .. } = self;
        let traits = operator.traits();
        let (Some(product), Some(input)) = (jacobian, arguments.read(selection, traits, request))
        else {
            return Ok(());
        };
        let own =
            |whole: &[f64]| memory::collect(selection.indices.iter().map(|&i| whole[i as usize]));
        let mut own_out = own(out)?;
        apply_jacobian(product, (traits.kind, &input, &own(z)?), scratch, &own(v)?, &mut own_out)?;
        scatter(&own_out, &selection.indices, out);
        Ok(())
    }

    /// As [`Operator::start_estimates`].
    pub(super) fn start_estimates(&mut self, request: &Request) -> f64 {
        let input = self.arguments.read(&self.selection, self.operator.traits(), request);
        input.map_or(0.0, |input| self.operator.start_estimates(&input))
    }
}

/// ψ at the step's start less ψ at `z`, which is the last result of the prox.
pub(super) fn decrease(
    operator: &mut dyn Operator,
    values: &mut ValueCache,
    input: &ProxInput,
    z: &[f64],
) -> Result<f64> {
    let ProxInput { executor, from, .. } = *input;
    if let Some(decrease) = operator.decrease(executor, from, z) {
        return Ok(decrease);
    }
    let known = operator.value_of_last_prox();
    let before = values.at_start(from, || operator.value(executor, from))?;
    let after = match values.at(z, || known.map_or_else(|| operator.value(executor, z), Ok)) {
        Err(error) if error.is_undefined() => return Ok(f64::NEG_INFINITY),
        other => other?,
    };
    // Near a solution the difference of the values is mostly rounding. If the linear estimate
    // agrees with it to within that, the estimate is the more accurate.
    let (linear, rounding) =
        (linear_decrease(input, z), VALUE_ROUNDING * (before.abs() + after.abs()));
    let is_noise = (before - after - linear).abs() <= rounding * (z.len() as f64).sqrt();
    Ok(if is_noise && rounding.is_finite() { linear } else { before - after })
}

/// Estimates that decrease by the subgradient (q − z)/ν at `z`.
fn linear_decrease(&ProxInput { executor, q, nu, from, .. }: &ProxInput, z: &[f64]) -> f64 {
    let [sum] = executor.local_sums(z.len(), (), |slab, ()| {
        let (q, from, z, nu) = (slab.of(q), slab.of(from), slab.of(z), nu.part(slab.range()));
        with_simd!(slab.arch, |simd| {
            let mut sum = splat(simd, 0.0);
            sweep!(simd, slab.len, |at| {
                let term = (at.load(q) - at.load(z)) * (at.load(from) - at.load(z));
                sum =
                    sum + if let Values::Each(_) = nu { term / at.load_or(nu, 1.0) } else { term };
            });
            [sum.sum()]
        })
    });
    if let Values::Same(nu) = nu { sum / nu } else { sum }
}
