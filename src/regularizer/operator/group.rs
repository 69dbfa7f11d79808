//! The group lasso and the sparse group lasso: sums of Euclidean norms over disjoint groups, with an
//! optional ℓ1 term.

use std::ops::Range;

use super::interface::{Limits, Operator, ProxKind, average};
use super::numerics::{clip_entry, norm};
use crate::error::{Error, Result};
use crate::kernels::Values;
use crate::kernels::real::soft_threshold;
use crate::memory;

/// The label of a variable that is in no group.
pub const NO_GROUP: usize = usize::MAX;

/// Newton steps in a row before every other step becomes a bisection. Fewer would slow the usual
/// case, and more the rare one where Newton's method crawls. A round value.
const NEWTON_STEPS: usize = 16;
/// Enough for those bisections alone to reach adjacent doubles.
const MAX_STEPS: usize = NEWTON_STEPS + 160;

/// λ Σ w_G‖z_G‖₂ + l1 Σ wᵢ|zᵢ|. Its prox is exact to rounding over any box.
pub struct Groups {
    /// The variables, ordered by group.
    members: Vec<usize>,
    /// Each group's part of `members`, and its λ·w_G. The ungrouped variables have weight 0.
    groups: Vec<(Range<usize>, f64)>,
    /// l1·wᵢ for each variable, or nothing when l1 is 0.
    l1_weights: Vec<f64>,
}

impl Groups {
    /// `group_of` has a label or [`NO_GROUP`] for each variable. `group_weights` is indexed by
    /// label and `l1_weights` by variable; both default to 1.
    pub fn new(
        group_of: &[usize],
        lambda: f64,
        group_weights: Option<&[f64]>,
        l1: f64,
        l1_weights: Option<&[f64]>,
    ) -> Result<Self> {
        let mut members = memory::collect(0..group_of.len())?;
        members.sort_unstable_by_key(|&i| (group_of[i], i));
        let runs = || members.chunk_by(|&a, &b| group_of[a] == group_of[b]);
        let mut groups = memory::with_capacity(runs().count())?;
        let mut start = 0;
        for run in runs() {
            let weight = group_weight(group_of[run[0]], group_weights)?;
            groups.push((start..start + run.len(), lambda * weight));
            start += run.len();
        }
        let l1_weights = scaled_l1_weights(group_of.len(), l1, l1_weights)?;
        Ok(Self { members, groups, l1_weights })
    }

    /// Each group's variables and weight.
    fn each(&self) -> impl Iterator<Item = (&[usize], f64)> {
        self.groups.iter().map(|(range, weight)| (&self.members[range.clone()], *weight))
    }

    /// The prox, where the variables of a group share their ν.
    fn shrink(&self, q: &[f64], nu: Values, limits: Option<Limits>, z: &mut [f64]) {
        z.copy_from_slice(q);
        for (i, (z, weight)) in z.iter_mut().zip(&self.l1_weights).enumerate() {
            let threshold = nu.at(i) * weight;
            *z = soft_threshold(*z - threshold, *z + threshold);
        }
        for (members, weight) in self.each() {
            let threshold = nu.at(members[0]) * weight;
            let factor = Shrinkage { members, target: z, limits, threshold }.factor();
            members.iter().for_each(|&i| z[i] = clip_entry(factor * z[i], limits, i));
        }
    }
}

fn group_weight(label: usize, weights: Option<&[f64]>) -> Result<f64> {
    match weights {
        _ if label == NO_GROUP => Ok(0.0),
        None => Ok(1.0),
        Some(weights) => weights.get(label).copied().ok_or_else(|| {
            let count = weights.len();
            Error::InvalidArgument(format!("group {label} has no weight: only {count} were given"))
        }),
    }
}

fn scaled_l1_weights(len: usize, l1: f64, weights: Option<&[f64]>) -> Result<Vec<f64>> {
    match weights {
        Some(weights) if weights.len() != len => Err(Error::InvalidArgument(format!(
            "{} l1 weights were given for {len} variables",
            weights.len()
        ))),
        _ if l1 == 0.0 => Ok(Vec::new()),
        Some(weights) => memory::collect(weights.iter().map(|weight| l1 * weight)),
        None => memory::collect(std::iter::repeat_n(l1, len)),
    }
}

fn group_norm(members: &[usize], z: &[f64]) -> f64 {
    norm(members.iter().map(|&i| z[i]))
}

/// ‖from‖ − ‖to‖ on a group, as (from − to)ᵀ(from + to)/(‖from‖ + ‖to‖).
fn norm_decrease(members: &[usize], from: &[f64], to: &[f64]) -> f64 {
    let total = group_norm(members, from) + group_norm(members, to);
    if total == 0.0 {
        return 0.0;
    }
    members.iter().map(|&i| (from[i] - to[i]) * ((from[i] + to[i]) / total)).sum()
}

impl Operator for Groups {
    fn kind(&self) -> ProxKind {
        ProxKind::Boxed
    }

    fn is_convex(&self) -> bool {
        true
    }

    fn value(&mut self, z: &[f64]) -> Result<f64> {
        let l1 = self.l1_weights.iter().zip(z).map(|(weight, z)| weight * z.abs());
        let norms = self.each().map(|(members, weight)| weight * group_norm(members, z));
        Ok(l1.chain(norms).fold(0.0, |sum, term| sum + term))
    }

    fn decrease(&mut self, from: &[f64], to: &[f64]) -> Option<f64> {
        let pairs = self.l1_weights.iter().zip(from.iter().zip(to));
        let l1 = pairs.map(|(weight, (from, to))| weight * (from.abs() - to.abs()));
        let norms = self.each().map(|(members, weight)| weight * norm_decrease(members, from, to));
        Some(l1.chain(norms).sum())
    }

    fn prox(&mut self, q: &[f64], nu: f64, limits: Option<Limits>, z: &mut [f64]) -> Result<()> {
        self.shrink(q, Values::Same(nu), limits, z);
        Ok(())
    }

    fn prox_each(
        &mut self,
        q: &[f64],
        nu: &[f64],
        limits: Option<Limits>,
        z: &mut [f64],
    ) -> Option<Result<()>> {
        self.shrink(q, Values::Each(nu), limits, z);
        Some(Ok(()))
    }

    fn couple_scales(&self, logarithms: &mut [f64]) {
        for (members, _) in self.each().filter(|&(_, weight)| weight > 0.0) {
            average(logarithms, members.iter().copied());
        }
    }
}

/// The prox of one group. With p the soft-thresholded `target` and τ the `threshold`, it is
/// z(θ) = clip(θp) for the factor θ = ‖z‖/(‖z‖ + τ) in [0, 1].
struct Shrinkage<'a> {
    members: &'a [usize],
    target: &'a [f64],
    limits: Option<Limits<'a>>,
    threshold: f64,
}

impl Shrinkage<'_> {
    fn factor(&self) -> f64 {
        if self.threshold == 0.0 {
            return 1.0;
        }
        let length = group_norm(self.members, self.target);
        let free = if length <= self.threshold { 0.0 } else { 1.0 - self.threshold / length };
        if self.limits.is_none() || self.entries(free).all(|(_, clipped)| !clipped) {
            free
        } else if self.vanishes() {
            0.0
        } else {
            self.find_root(if free > 0.0 { free } else { 1.0 })
        }
    }

    /// The entries of z(θ), and whether each was clipped.
    fn entries(&self, factor: f64) -> impl Iterator<Item = (f64, bool)> + Clone {
        self.members.iter().map(move |&i| {
            let scaled = factor * self.target[i];
            let z = clip_entry(scaled, self.limits, i);
            (z, z != scaled)
        })
    }

    /// Whether 0 is feasible and the part of p that points into the box is within the threshold.
    fn vanishes(&self) -> bool {
        let inward =
            self.members.iter().filter(|&&i| clip_entry(self.target[i], self.limits, i) != 0.0);
        self.entries(0.0).all(|(_, clipped)| !clipped)
            && norm(inward.map(|&i| self.target[i])) <= self.threshold
    }

    /// The decreasing function 1 − θ − τθ/‖z(θ)‖ and its Newton iterate. The function is linear
    /// while no entry, or every entry, is clipped.
    fn residual_and_newton(&self, factor: f64) -> (f64, f64) {
        let part =
            |clipped| norm(self.entries(factor).filter(move |e| e.1 == clipped).map(|e| e.0));
        let (moving, at_limit) = (part(false), part(true));
        let length = libm::hypot(moving, at_limit);
        let ratio = self.threshold / length;
        let numerator = 1.0 - ratio * factor * (moving / length).powi(2);
        (1.0 - factor - ratio * factor, numerator / (1.0 + ratio * (at_limit / length).powi(2)))
    }

    /// Newton's method within a bracket. The root may be tiny, so bisection is geometric.
    fn find_root(&self, mut factor: f64) -> f64 {
        let (mut low, mut high) = (0.0, 1.0);
        for step in 0..MAX_STEPS {
            let (residual, newton) = self.residual_and_newton(factor);
            if residual.abs() <= f64::EPSILON || (newton - factor).abs() <= f64::EPSILON * factor {
                break;
            }
            *(if residual > 0.0 { &mut low } else { &mut high }) = factor;
            let trusted = step < NEWTON_STEPS || step % 2 == 0;
            let next = if trusted && low < newton && newton <= high && newton != factor {
                newton
            } else if low == 0.0 {
                high * high.min(0.5)
            } else {
                low.sqrt() * high.sqrt()
            };
            if next <= low || high - low <= 2.0 * f64::EPSILON * high {
                break;
            }
            factor = next;
        }
        factor
    }
}
