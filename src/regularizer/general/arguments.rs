//! Sets up the arguments of one block's prox, in the user's units.

use super::selection::{Selection, Units};
use crate::error::Result;
use crate::kernels::{Executor, Values};
use crate::memory;
use crate::regularizer::interface::{ProxProblem, StepLengths, Traits};
use crate::regularizer::operator::{ProxInput, ProxKind};
use crate::regularizer::region::{BoundsView, Region};

/// A prox of all the variables, in the solver's units.
#[derive(Clone, Copy)]
pub struct Request<'r> {
    /// Runs vector loops on the threads.
    pub executor: &'r Executor,
    /// The scales, unless all are 1.
    pub scales: Option<&'r [f64]>,
    /// The point q at which the prox is taken.
    pub target: &'r [f64],
    /// ν.
    pub nu: Values<'r>,
    /// Where the step starts.
    pub from: &'r [f64],
    /// Where it may end. Only the box around it counts.
    pub region: Region<'r>,
    /// Whether an estimate will do.
    pub may_estimate: bool,
}

impl<'r> Request<'r> {
    /// An exact prox without scales or a trust region.
    pub fn exact(executor: &'r Executor, (q, nu, bounds): ProxProblem<'r>) -> Self {
        let region = Region::of_bounds(bounds);
        Self { executor, scales: None, target: q, nu, from: q, region, may_estimate: false }
    }

    /// The scales, to this power.
    pub fn units(&self, power: i32) -> Units<'r> {
        Units { scales: self.scales, power }
    }
}

/// Room for the arguments that must be copied. The system maps no memory for the others.
#[derive(Default)]
pub struct Arguments {
    q: Vec<f64>,
    nu: Vec<f64>,
    /// Where the step starts.
    pub from: Vec<f64>,
    lower: Vec<f64>,
    upper: Vec<f64>,
}

impl Arguments {
    /// For `len` variables.
    pub fn new(len: usize) -> Result<Self> {
        let zeros = || memory::zeros(len);
        Ok(Self { q: zeros()?, nu: zeros()?, from: zeros()?, lower: zeros()?, upper: zeros()? })
    }

    /// The part of `request` for an operator with these `traits`. `None` if the scales have made a ν
    /// underflow.
    pub fn read<'r>(
        &'r mut self,
        selection: &Selection,
        traits: Traits,
        request: &Request<'r>,
    ) -> Option<ProxInput<'r>> {
        let Request { executor, target, from, may_estimate, .. } = *request;
        let own_nu = |&i: &u32| request.nu.at(i as usize) * request.units(2).at(i as usize);
        let nu = match request.nu {
            Values::Same(nu) if request.scales.is_none() => Values::Same(nu),
            _ if traits.step_lengths == StepLengths::One => {
                Values::Same(selection.indices.first().map_or(1.0, own_nu))
            }
            Values::Each(nu) if request.scales.is_none() => {
                Values::Each(selection.read(executor, nu, Units::NONE, &mut self.nu))
            }
            _ => {
                self.nu.iter_mut().zip(&selection.indices).for_each(|(nu, i)| *nu = own_nu(i));
                if self.nu.contains(&0.0) {
                    return None;
                }
                Values::Each(&self.nu)
            }
        };
        if matches!(nu, Values::Same(0.0)) {
            return None;
        }
        let limits = match traits.kind {
            ProxKind::Plain => BoundsView::new(None, None),
            _ => read_limits(selection, request, &mut self.lower, &mut self.upper),
        };
        let q = selection.read(executor, target, request.units(1), &mut self.q);
        let from = selection.read(executor, from, request.units(1), &mut self.from);
        Some(ProxInput { executor, q, nu, limits, from, may_estimate })
    }

    /// A prox of all the block's variables that has the `input` of its rows at the positions `own`. The
    /// others start where the working set was last marked, and their results are not used.
    pub fn pin<'p>(
        &'p mut self,
        input: &ProxInput<'p>,
        own: impl Iterator<Item = usize>,
    ) -> ProxInput<'p> {
        let first = input.shared_nu();
        let is_shared = (0..input.q.len()).all(|k| input.nu.at(k) == first);
        self.q.copy_from_slice(&self.from);
        if !is_shared {
            self.nu.fill(first);
        }
        for (k, i) in own.enumerate() {
            (self.q[i], self.nu[i], self.from[i]) = (input.q[k], input.nu.at(k), input.from[k]);
        }
        let nu = if is_shared { Values::Same(first) } else { Values::Each(&self.nu) };
        ProxInput {
            q: &self.q,
            nu,
            limits: BoundsView::new(None, None),
            from: &self.from,
            ..*input
        }
    }
}

/// The box that the region leaves to the selected variables, copied to `lower` and `upper` if need be.
fn read_limits<'r>(
    selection: &Selection,
    request: &Request<'r>,
    lower: &'r mut [f64],
    upper: &'r mut [f64],
) -> BoundsView<'r> {
    let (Region { bounds, ball }, units) = (request.region, request.units(1));
    if ball.radius.is_infinite() {
        let side = |side: Values<'r>, buffer| match side {
            Values::Same(_) => side,
            Values::Each(side) => {
                Values::Each(selection.read(request.executor, side, units, buffer))
            }
        };
        return BoundsView { lower: side(bounds.lower, lower), upper: side(bounds.upper, upper) };
    }
    for ((lower, upper), &i) in lower.iter_mut().zip(&mut *upper).zip(&selection.indices) {
        let (i, scale) = (i as usize, units.at(i as usize));
        let (low, high) = request.region.interval(i, request.from[i]);
        (*lower, *upper) = (scale * low, scale * high);
    }
    BoundsView::new(Some(lower), Some(upper))
}
