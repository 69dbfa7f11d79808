//! The sorted ℓ1 norm, which is the penalty of SLOPE.
//!
//! The prox keeps the signs and the order of the |qᵢ|. It lowers each by the weight of its rank, and
//! pools neighbours to their mean wherever that has broken the order, as in isotonic regression.

use super::interface::{Members, Operator, OuterProduct, ProxInput, ProxKind};
use super::rows::mark_nonzeros;
use crate::error::Result;
use crate::kernels::Executor;
use crate::memory;
use crate::regularizer::{StepLengths, Traits};

/// Entries are screened again while a pass leaves at most this share of them. A pass costs about a
/// tenth of sorting them.
const SCREENED_ENOUGH: f64 = 0.9;

/// Σ weightⱼ·(the j-th largest |zᵢ|), for weights that do not rise.
pub struct SortedL1 {
    weights: Vec<f64>,
    /// The magnitude and the index of the entries that matter, largest first, for two points.
    ranked: [Vec<(f64, u32)>; 2],
    /// The mean and the length of each pool.
    pools: Vec<(f64, usize)>,
    members: Vec<u32>,
}

/// Lists the entries of `z` whose magnitude is above `floor`.
fn list_above(floor: f64, z: &[f64], ranked: &mut Vec<(f64, u32)>) {
    ranked.clear();
    ranked.extend(z.iter().map(|z| z.abs()).zip(0..).filter(|&(size, _)| size > floor));
}

fn sort(ranked: &mut [(f64, u32)]) {
    // The bits of magnitudes are in the same order as they are, and compare faster.
    ranked.sort_unstable_by_key(|&(size, _)| !size.to_bits());
}

impl SortedL1 {
    /// With one weight for each variable.
    pub fn new(weights: Vec<f64>) -> Result<Self> {
        let len = weights.len();
        Ok(Self {
            weights,
            ranked: [memory::with_capacity(len)?, memory::with_capacity(len)?],
            pools: memory::with_capacity(len)?,
            members: memory::with_capacity(len)?,
        })
    }

    fn rank_nonzeros(&mut self, slot: usize, z: &[f64]) {
        list_above(0.0, z, &mut self.ranked[slot]);
        sort(&mut self.ranked[slot]);
    }

    /// Ranks the entries of `q` that may be nonzero in the prox. If k are left, one that is below the
    /// k-th threshold is below that of its own rank, and so are all after it.
    fn rank_candidates(&mut self, q: &[f64], nu: f64) {
        let (ranked, mut count) = (&mut self.ranked[0], q.len());
        list_above(self.weights[..count].last().map_or(0.0, |weight| nu * weight), q, ranked);
        while !ranked.is_empty() && ranked.len() as f64 <= SCREENED_ENOUGH * count as f64 {
            count = ranked.len();
            ranked.retain(|&(size, _)| size > nu * self.weights[count - 1]);
        }
        sort(ranked);
    }
}

impl Operator for SortedL1 {
    fn traits(&self) -> Traits {
        Traits { kind: ProxKind::Plain, step_lengths: StepLengths::One, ..Traits::CONVEX }
    }

    fn value(&mut self, _: &Executor, z: &[f64]) -> Result<f64> {
        self.rank_nonzeros(0, z);
        let terms = self.ranked[0].iter().zip(&self.weights);
        Ok(terms.fold(0.0, |sum, ((size, _), weight)| sum + weight * size))
    }

    fn decrease(&mut self, _: &Executor, from: &[f64], to: &[f64]) -> Option<f64> {
        self.rank_nonzeros(0, from);
        self.rank_nonzeros(1, to);
        let size = |slot: usize, rank: usize| self.ranked[slot].get(rank).map_or(0.0, |e| e.0);
        let ranks = 0..self.ranked[0].len().max(self.ranked[1].len());
        Some(ranks.map(|rank| self.weights[rank] * (size(0, rank) - size(1, rank))).sum())
    }

    fn prox(&mut self, input: &ProxInput, z: &mut [f64]) -> Result<()> {
        let (q, nu) = (input.q, input.shared_nu());
        self.rank_candidates(q, nu);
        self.pools.clear();
        for ((size, _), weight) in self.ranked[0].iter().zip(&self.weights) {
            let (mut mean, mut len) = (size - nu * weight, 1);
            while let Some((earlier, more)) = self.pools.pop_if(|(earlier, _)| *earlier <= mean) {
                len += more;
                mean += (earlier - mean) * (more as f64 / len as f64);
            }
            self.pools.push((mean, len));
        }
        z.fill(0.0);
        let mut ranked = self.ranked[0].iter().map(|&(_, i)| i as usize);
        for &(mean, len) in self.pools.iter().take_while(|pool| pool.0 > 0.0) {
            ranked.by_ref().take(len).for_each(|i| z[i] = mean.copysign(q[i]));
        }
        Ok(())
    }

    /// The entries of one magnitude move together, by the mean of what their signs make of the change.
    fn write_jacobian(
        &mut self,
        input: &ProxInput,
        z: &[f64],
        slopes: &mut [f64],
        add: &mut dyn FnMut(OuterProduct),
    ) -> Result<()> {
        self.rank_nonzeros(0, z);
        let (ranked, weights) = (&self.ranked[0], &self.weights);
        let pools = || {
            ranked.chunk_by(|a, b| a.0 == b.0).scan(0, |rank, pool| {
                *rank += pool.len();
                // Equal weights tie nothing together.
                Some((pool, weights[*rank - pool.len()] > weights[*rank - 1]))
            })
        };
        for (pool, _) in pools().filter(|&(_, is_tied)| is_tied) {
            self.members.clear();
            self.members.extend(pool.iter().map(|&(_, i)| i));
            // The slopes hold the signs for a moment.
            let entries = &mut slopes[..pool.len()];
            entries.iter_mut().zip(pool).for_each(|(sign, e)| *sign = z[e.1 as usize].signum());
            let factor = input.shared_nu() / pool.len() as f64;
            add(OuterProduct { members: Members::List(&self.members), entries, factor });
        }
        slopes.fill(f64::from(weights.get(ranked.len()) == Some(&0.0)));
        for (pool, is_tied) in pools() {
            pool.iter().for_each(|&(_, i)| slopes[i as usize] = f64::from(!is_tied));
        }
        Ok(())
    }

    fn mark(&self, executor: &Executor, x: &[f64], z: &[f64], marks: &mut [u8]) {
        mark_nonzeros(executor, x, z, marks);
    }
}
