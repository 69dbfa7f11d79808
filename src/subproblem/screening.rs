//! Minimizes a model over its members, and admits others while they promise a gain.
//!
//! A lasso moves few of its variables, so this needs only a small corner of JᵀJ. Each round costs a
//! product with Jᵀ, to see what the others could gain.

use super::active_set::{ActiveSet, Limits, Outcome};
use super::box_model::BoxModel;
use crate::error::Result;
use crate::hessian::FactoredHessian;
use crate::memory;
use crate::regularizer::Step;
use crate::smooth::Derivative;

/// A round admits one variable for every so many that are not zero, but at least this many. On correlated
/// lassos, faster growth saved rounds, and lost more on members that were never used.
const NONZEROS_PER_NEWCOMER: usize = 2;
const FEWEST_NEWCOMERS: usize = 32;
/// The search ends once the others together promise less than this share of the gain so far, which is
/// its rounding error. Ending sooner would only leave the rest to another iteration of the loop.
const LEAST_GAIN: f64 = 1e-14;
/// So many rounds can reach any number of members, so more would only rotate them.
const MOST_ROUNDS: usize = 40;

/// The vectors of the method.
pub struct Screening {
    /// The gradient of the quadratic at the point so far.
    gradient: Vec<f64>,
    /// What each variable could gain alone.
    gains: Vec<f64>,
    newcomers: Vec<usize>,
    /// The members, and for them the point, the gradient there, and the result of a search.
    members: Vec<usize>,
    packed: [Vec<f64>; 3],
}

impl Screening {
    /// For `n` variables.
    pub fn new(n: usize) -> Result<Self> {
        let (zeros, room) = (|| memory::zeros(n), || memory::with_capacity(n));
        Ok(Self {
            gradient: zeros()?,
            gains: zeros()?,
            newcomers: memory::with_capacity(n)?,
            members: memory::with_capacity(n)?,
            packed: [room()?, room()?, room()?],
        })
    }

    /// The variables of the last search.
    pub fn members(&self) -> &[usize] {
        &self.members
    }

    /// Starts a search, and its point `z`, at the iterate of `model`.
    pub fn start(&mut self, model: BoxModel, z: &mut [f64]) {
        z.copy_from_slice(model.x);
        self.gradient.copy_from_slice(model.gradient);
    }

    /// Moves `z` to the minimizer of `model`, whose matrix is `hessian`. Only h may have changed since
    /// the start.
    pub fn minimize(
        &mut self,
        model: BoxModel,
        hessian: &mut impl FactoredHessian,
        derivative: Derivative,
        search: &mut ActiveSet,
        limits: Limits,
        z: &mut [f64],
    ) -> Outcome {
        let mut whole =
            Outcome { step: Step::default(), rounds: 0, is_converged: false, added_shift: 0.0 };
        let (mut gain, mut is_solved) = (0.0, false);
        for _ in 0..MOST_ROUNDS {
            let promise = self.choose_newcomers(model, hessian, z);
            if is_solved && promise <= LEAST_GAIN * gain || limits.clock.is_up_here() {
                whole.is_converged = is_solved && promise <= LEAST_GAIN * gain;
                break;
            }
            hessian.admit(derivative, &self.newcomers);
            let outcome = self.minimize_over_members(model, hessian, derivative, search, limits, z);
            (gain, is_solved) = (gain + outcome.step.decrease(), outcome.is_converged);
            whole.rounds += outcome.rounds;
            whole.added_shift = whole.added_shift.max(outcome.added_shift);
        }
        whole
    }

    /// Lists the most promising variables that are not members, and gives what all of those promise.
    fn choose_newcomers(
        &mut self,
        model: BoxModel,
        hessian: &impl FactoredHessian,
        z: &[f64],
    ) -> f64 {
        for (j, gain) in self.gains.iter_mut().enumerate() {
            let curvature = model.factor * hessian.known_curvatures()[j] + model.shift;
            *gain = model.best_move(j, z[j], self.gradient[j], curvature).1;
        }
        hessian.members().unwrap_or_default().iter().for_each(|&j| self.gains[j] = 0.0);
        self.newcomers.clear();
        self.newcomers.extend((0..z.len()).filter(|&j| self.gains[j] > 0.0));
        let promise = self.newcomers.iter().map(|&j| self.gains[j]).sum();
        let most = (z.iter().filter(|&&entry| entry != 0.0).count() / NONZEROS_PER_NEWCOMER)
            .max(FEWEST_NEWCOMERS);
        self.newcomers.sort_unstable_by(|&i, &j| self.gains[j].total_cmp(&self.gains[i]));
        self.newcomers.truncate(most);
        promise
    }

    fn minimize_over_members(
        &mut self,
        model: BoxModel,
        hessian: &mut impl FactoredHessian,
        derivative: Derivative,
        search: &mut ActiveSet,
        limits: Limits,
        z: &mut [f64],
    ) -> Outcome {
        self.members.clear();
        self.members.extend(hessian.members().unwrap_or_default());
        for (packed, whole) in self.packed.iter_mut().zip([&*z, &self.gradient, &*z]) {
            packed.clear();
            packed.extend(self.members.iter().map(|&j| whole[j]));
        }
        let [x, gradient, result] = &mut self.packed;
        let region = model.region.around(model.x);
        let part = BoxModel { x, gradient, region, variables: Some(&self.members), ..model };
        let outcome = search.improve(part, &mut hessian.faces(derivative), limits, result);
        for (&j, entry) in self.members.iter().zip(result.iter_mut()) {
            (z[j], *entry) = (*entry, *entry - z[j]);
            self.gradient[j] += model.shift * *entry;
        }
        hessian.add_members_product(derivative, model.factor, result, &mut self.gradient);
        outcome
    }
}
