//! L-BFGS in compact form: B = θ(D − V·N⁻¹·Vᵀ).
//!
//! V = [DS, Y] and N = [[SᵀDS, L], [Lᵀ, −θE]], where E is the diagonal of SᵀY and L has its entries
//! sᵢᵀyⱼ with i newer than j. It equals θD followed by the BFGS updates, oldest first.

use super::interface::{EvaluationPoint, Hessian, Secant};
use super::offer::{Extras, Offer};
use super::pairs::Pairs;
use super::saddle::Saddle;
use super::scaling::Scaling;
use super::weighted_gram::WeightedGram;
use super::working_set::{Rows, WorkingSet};
use crate::error::Result;
use crate::kernels::{Executor, Values};
use crate::memory;

/// How far the matrix departs from the textbook's.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum LbfgsVariant {
    /// θ = yᵀy/sᵀy and D = I, and a pair is skipped if sᵀy ≤ ε.
    Textbook,
    /// θ counts only free variables, and steps that find no curvature flatten the matrix.
    Adaptive,
    /// As `Adaptive`, with rows only for a working set, and a D that follows the variables' scales.
    /// It learns through [`Lbfgs::learn`], from a subsolver that marks the movable variables.
    WorkingSet,
    /// As `Adaptive`, in coordinates that a subsolver chooses and changes. It learns through
    /// [`Lbfgs::learn_on_rows`].
    GivenRows,
}

/// With the default memory, no pair is added once there are this many and their steps have this many
/// entries. On the benchmark, more pairs left the caches, and cost more time than they saved.
const FEWEST_PAIRS: usize = 6;
const MOST_ENTRIES: f64 = 150_000.0;
/// With given rows, each Newton step forms a Gram matrix anew. So there is a limit on those entries
/// times the number of pairs too.
const MOST_GRAM_WORK: f64 = 600_000.0;
/// With given rows, θ is this share of yᵀy/sᵀy, which lies near the largest curvature. On twenty
/// problems with groups, total variation and sets, 0.45 to 0.6 saved a twentieth of the
/// evaluations, and 0.3 lost.
const THETA_SHARE: f64 = 0.6;
/// A pair is skipped unless the cosine of s and y is above this, since rounding decides its sign below.
const LEAST_COSINE: f64 = 1e-14;
/// B is divided by this after such a step, which matches the default growth of Δ.
const FLATTENING: f64 = 3.0;
/// Idle rows are dropped once they are this share of all. That costs a Gram matrix, so the share is
/// smaller when a change of D needs one anyway. Both were chosen on the benchmark.
const IDLE_SHARE: f64 = 0.25;
const IDLE_SHARE_WHEN_RESCALING: f64 = 0.05;
/// This share of sᵀDs is added to Newton's matrix, which is singular while all variables are free.
const REGULARIZATION: f64 = 1e-15;

/// A limited-memory BFGS matrix, which is positive definite.
pub struct Lbfgs {
    /// V.
    pub pairs: Pairs,
    /// The factors of N.
    pub middle: Saddle,
    pub(super) set: WorkingSet,
    /// D, unless it is always I.
    scaling: Option<Scaling>,
    variant: LbfgsVariant,
    /// The most pairs before a warm start, if the matrix may keep fewer than its memory.
    cold_memory: Option<usize>,
    is_warm: bool,
    pub(super) theta: f64,
    /// A factor on B, below 1 while steps find no curvature, so that they lengthen.
    flattening: f64,
    /// yᵀy/sᵀy by slot: the norm of the only positive term of each update.
    pub(super) curvatures: Vec<f64>,
    /// With given rows, by how much the norm of B in the loop's variables can exceed that in the rows'.
    pub(super) norm_factor: f64,
}

/// D, by row.
fn diagonal(scaling: &Option<Scaling>) -> Values<'_> {
    Values::or(scaling.as_ref().map(Scaling::by_row), 1.0)
}

impl Lbfgs {
    /// A matrix of `memory` pairs in `n` variables. With `cold_memory`, it has that many until a warm
    /// start, and fewer while it has many rows.
    pub fn new(
        n: usize,
        memory: usize,
        cold_memory: Option<usize>,
        variant: LbfgsVariant,
    ) -> Result<Self> {
        let has_working_set = variant == LbfgsVariant::WorkingSet;
        let has_given_rows = variant == LbfgsVariant::GivenRows;
        Ok(Self {
            pairs: if has_given_rows {
                Pairs::with_outside(n, memory)?
            } else {
                Pairs::new(n, memory)?
            },
            middle: Saddle::new(memory)?,
            set: if has_working_set { WorkingSet::empty(n)? } else { WorkingSet::of_all(n)? },
            scaling: has_working_set.then(|| Scaling::new(n)).transpose()?,
            variant,
            cold_memory,
            is_warm: false,
            theta: 1.0,
            flattening: 1.0,
            curvatures: memory::zeros(memory)?,
            norm_factor: 1.0,
        })
    }

    /// The factor in front of D − V·N⁻¹·Vᵀ.
    pub fn scale(&self) -> f64 {
        self.theta * self.flattening
    }

    /// The variables that have rows, and D.
    pub fn rows(&self) -> Rows<'_> {
        self.set.with_scaling(diagonal(&self.scaling))
    }

    /// Whether only some variables have rows.
    pub fn has_working_set(&self) -> bool {
        !self.set.is_fixed()
    }

    /// Adds rows for the variables that `mark_movable` marks.
    pub fn admit(&mut self, mark_movable: impl FnOnce(&mut [u8])) {
        mark_movable(&mut self.set.marks);
        self.set.admit();
        self.scaling.iter_mut().for_each(|scaling| scaling.add_rows(&self.set.rows));
        self.pairs.add_rows(self.set.rows.len());
    }

    /// out = N·a.
    pub fn apply_middle(&self, a: &[f64], out: &mut [f64]) {
        out.fill(0.0);
        for i in 0..self.pairs.count() {
            let (gram, mut sum) = (self.pairs.gram(2 * i), 0.0);
            for j in 0..self.pairs.count() {
                let below = if self.pairs.is_newer(i, j) { gram[2 * j + 1] } else { 0.0 };
                sum += gram[2 * j] * a[2 * j] + below * a[2 * j + 1];
                out[2 * j + 1] += below * a[2 * i];
            }
            out[2 * i] = sum;
            out[2 * i + 1] -= self.theta * gram[2 * i + 1] * a[2 * i + 1];
        }
    }

    /// Factors N − VᵀD⁻¹V + H, where `inactive` has the lower triangle of H in rows of length `stride`.
    pub fn factor_reduced(&self, inactive: &[f64], stride: usize, factors: &mut Saddle) -> bool {
        let pairs = &self.pairs;
        let inactive = |i: usize, j: usize| inactive[i.max(j) * stride + i.min(j)];
        let free = |i: usize, j: usize| pairs.gram(i)[j] - inactive(i, j);
        factors.factor(
            pairs.count(),
            |i, j| yy_block(pairs, self.theta, i, j) - free(2 * i + 1, 2 * j + 1),
            |i, j| {
                if pairs.is_newer(i, j) {
                    inactive(2 * i, 2 * j + 1)
                } else {
                    -free(2 * i, 2 * j + 1)
                }
            },
            |i, j| {
                inactive(2 * i, 2 * j)
                    + if i == j { REGULARIZATION * pairs.gram(2 * i)[2 * i] } else { 0.0 }
            },
        )
    }

    /// Learns from an accepted step, and keeps a weighted Gram matrix of the pairs up to date.
    pub fn learn(
        &mut self,
        executor: &Executor,
        secant: &Secant,
        weighted: &mut WeightedGram,
    ) -> Result<()> {
        if let Some((offer, slot)) = self.add_pair(executor, secant, Some(weighted))? {
            self.update_rows(executor, secant, &offer, slot, weighted)?;
            self.factor_middle();
        }
        Ok(())
    }

    /// Stores the pair, and gives its sums and its slot, if it has found curvature.
    fn add_pair(
        &mut self,
        executor: &Executor,
        secant: &Secant,
        weighted: Option<&mut WeightedGram>,
    ) -> Result<Option<(Offer, usize)>> {
        let extras = Extras {
            scaling: diagonal(&self.scaling),
            candidate: self.scaling.as_ref().and_then(Scaling::candidate),
            weights: weighted.as_deref().map(WeightedGram::weights),
        };
        let offer = self.pairs.offer(executor, secant, &mut self.set, extras)?;
        Ok(self.accept(&offer, weighted).map(|slot| (offer, slot)))
    }

    /// Stores the pair on offer, and gives its slot, if it has found curvature.
    pub(super) fn accept(
        &mut self,
        offer: &Offer,
        weighted: Option<&mut WeightedGram>,
    ) -> Option<usize> {
        let (theta, least) = match self.variant {
            LbfgsVariant::Textbook => (offer.yy / offer.sy, f64::EPSILON),
            _ => (
                offer.free_scaled / offer.sy,
                LEAST_COSINE * offer.ss.sqrt() * offer.free_yy.sqrt(),
            ),
        };
        if !(offer.sy > least && theta.is_normal() && (offer.yy / offer.sy).is_normal()) {
            if self.variant != LbfgsVariant::Textbook && (self.scale() / FLATTENING).is_normal() {
                self.flattening /= FLATTENING;
            }
            return None;
        }
        let count = self.pairs.count() + 1;
        let (entries, has_given_rows) =
            (count as f64 * offer.rows, self.variant == LbfgsVariant::GivenRows);
        let is_large = count >= FEWEST_PAIRS
            && (entries > MOST_ENTRIES
                || has_given_rows && count as f64 * entries > MOST_GRAM_WORK);
        let is_full =
            self.cold_memory.is_some_and(|most| is_large || count >= most && !self.is_warm);
        let slot = self.pairs.store(!is_full, weighted);
        self.set.now = self.set.now.wrapping_add(1);
        (self.theta, self.flattening, self.curvatures[slot]) =
            (if has_given_rows { THETA_SHARE * theta } else { theta }, 1.0, offer.yy / offer.sy);
        Some(slot)
    }

    /// Drops idle rows and changes D, if either is due after the pair in `slot`.
    fn update_rows(
        &mut self,
        executor: &Executor,
        secant: &Secant,
        offer: &Offer,
        slot: usize,
        weighted: &mut WeightedGram,
    ) -> Result<()> {
        let Self { scaling: Some(scaling), pairs, set, theta, .. } = self else { return Ok(()) };
        let rescales = scaling.learn(executor, secant, offer)?;
        let share = if rescales { IDLE_SHARE_WHEN_RESCALING } else { IDLE_SHARE };
        let drops_rows = offer.idle_rows > share * offer.rows;
        if drops_rows {
            let (now, count) = (set.now, pairs.count() as u16);
            let is_used = |last_used: u16| now.wrapping_sub(last_used) <= count;
            pairs.retain_rows(executor, &set.last_used, is_used);
            scaling.retain_rows(&set.last_used, is_used);
            weighted.retain_rows(&set.last_used, is_used);
            set.retain(is_used);
        }
        let scaled_yy = |pairs: &Pairs| pairs.gram(2 * slot + 1)[2 * slot + 1];
        let before = scaled_yy(pairs);
        if rescales {
            let adopt = |factors: &mut [f64]| scaling.adopt_candidate(executor, &set.rows, factors);
            pairs.rescale(executor, set.rows.len(), adopt);
        }
        if rescales || drops_rows {
            pairs.recompute(executor, Values::Each(scaling.by_row()), weighted)?;
        }
        if rescales {
            // θ is yᵀD⁻¹y/sᵀy of the newest pair, so it follows D.
            *theta *= scaled_yy(pairs) / before;
        }
        Ok(())
    }

    /// Factors N. If rounding has spoilt it, the pairs are forgotten, which leaves θD.
    pub(super) fn factor_middle(&mut self) {
        let pairs = &self.pairs;
        let factored = self.middle.factor(
            pairs.count(),
            |i, j| yy_block(pairs, self.theta, i, j),
            |i, j| if pairs.is_newer(i, j) { pairs.gram(2 * i)[2 * j + 1] } else { 0.0 },
            |i, j| pairs.gram(2 * i)[2 * j],
        );
        if !factored {
            self.pairs.clear();
            self.factor_middle();
        }
    }
}

/// An entry of −θE.
#[inline(always)]
fn yy_block(pairs: &Pairs, theta: f64, i: usize, j: usize) -> f64 {
    if i == j { -theta * pairs.gram(2 * i)[2 * i + 1] } else { 0.0 }
}

impl Hessian for Lbfgs {
    fn reset(&mut self, scale: f64) {
        (self.theta, self.flattening, self.norm_factor, self.is_warm) = (scale, 1.0, 1.0, false);
        self.scaling.iter_mut().for_each(Scaling::reset);
        self.pairs.clear();
        self.set.retain(|_| false);
        self.set.now = 0;
        self.factor_middle();
    }

    fn update(&mut self, executor: &Executor, secant: &Secant) -> Result<()> {
        if self.add_pair(executor, secant, None)?.is_some() {
            self.factor_middle();
        }
        Ok(())
    }

    fn start_warm(&mut self) {
        self.is_warm = true;
    }

    fn product(&mut self, at: &mut EvaluationPoint, v: &[f64], out: &mut [f64]) -> Result<()> {
        let (scale, rows) =
            (self.norm_factor * self.scale(), self.set.with_scaling(diagonal(&self.scaling)));
        self.pairs.product(at.executor, rows, scale, |small| self.middle.solve(small), v, out)
    }

    fn norm_bound(&self) -> Option<f64> {
        let updates: f64 = self.curvatures[..self.pairs.count()].iter().sum();
        Some(self.norm_factor * self.flattening * (self.theta + updates))
    }
}
