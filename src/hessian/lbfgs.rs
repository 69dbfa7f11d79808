//! L-BFGS in compact form: B = θ(D − V·N⁻¹·Vᵀ).
//!
//! V = [DS, Y] and N = [[SᵀDS, L], [Lᵀ, −θE]], where E is the diagonal of SᵀY and L has its entries
//! sᵢᵀyⱼ with i newer than j. It equals θD followed by the BFGS updates, oldest first.

use super::scaling::Scaling;
use super::{EvaluationPoint, Hessian, Pairs, Saddle, Secant};
use crate::error::Result;
use crate::kernels::Executor;
use crate::memory;

/// How far the matrix departs from the textbook's.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Tuning {
    /// θ = yᵀy/sᵀy and D = I, and a pair is skipped if sᵀy ≤ ε.
    Reference,
    /// θ counts only free variables, and steps that find no curvature flatten the matrix.
    Free,
    /// As `Free`, with rows only for a working set, and a D that follows the variables' scales.
    WorkingSet,
}

/// A thrifty matrix stops adding pairs when it has this many, and their steps have this many entries.
/// Beyond that the pairs leave the caches, and cost more time than the evaluations they save.
const FEWEST_PAIRS: usize = 6;
const MOST_ENTRIES: f64 = 150_000.0;

/// A limited-memory BFGS matrix, which is positive definite.
pub struct Lbfgs {
    /// V and D.
    pub pairs: Pairs,
    /// The factors of N.
    pub middle: Saddle,
    tuning: Tuning,
    /// The most pairs before a warm start, if the matrix may keep fewer than its memory.
    cold_memory: Option<usize>,
    is_warm: bool,
    scaling: Option<Scaling>,
    theta: f64,
    /// A factor on B, below 1 while steps find no curvature, so that they lengthen.
    flattening: f64,
    /// yᵀy/sᵀy by slot: the norm of the only positive term of each update.
    curvatures: Vec<f64>,
}

impl Lbfgs {
    /// A matrix of `memory` pairs in `n` variables; if `cold_memory`, of that many until a warm
    /// start, and of fewer while it has many rows.
    pub fn new(
        n: usize,
        memory: usize,
        cold_memory: Option<usize>,
        tuning: Tuning,
    ) -> Result<Self> {
        let packed = tuning == Tuning::WorkingSet;
        Ok(Self {
            pairs: Pairs::new(n, memory, !packed, packed)?,
            middle: Saddle::new(memory)?,
            tuning,
            cold_memory,
            is_warm: false,
            scaling: packed.then(|| Scaling::new(n)).transpose()?,
            theta: 1.0,
            flattening: 1.0,
            curvatures: memory::zeros(memory)?,
        })
    }

    /// The factor in front of D − V·N⁻¹·Vᵀ.
    pub fn scale(&self) -> f64 {
        self.theta * self.flattening
    }

    /// Adds rows for the variables that are marked as movable.
    pub fn admit(&mut self) {
        self.pairs.admit(|row| self.scaling.as_ref().map_or(1.0, |scaling| scaling.entry(row)));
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

    /// Factors N − VᵀD⁻¹V + H, where `held` has the lower triangle of H in rows of length `stride`.
    pub fn factor_reduced(&self, held: &[f64], stride: usize, factors: &mut Saddle) -> bool {
        let pairs = &self.pairs;
        let held = |i: usize, j: usize| held[i.max(j) * stride + i.min(j)];
        let free = |i: usize, j: usize| pairs.gram(i)[j] - held(i, j);
        factors.factor(
            pairs.count(),
            |i, j| yy_block(pairs, self.theta, i, j) - free(2 * i + 1, 2 * j + 1),
            |i, j| {
                if pairs.is_newer(i, j) { held(2 * i, 2 * j + 1) } else { -free(2 * i, 2 * j + 1) }
            },
            |i, j| held(2 * i, 2 * j) + if i == j { 1e-15 * pairs.gram(2 * i)[2 * i] } else { 0.0 },
        )
    }

    fn factor_middle(&mut self) {
        let pairs = &self.pairs;
        let factored = self.middle.factor(
            pairs.count(),
            |i, j| yy_block(pairs, self.theta, i, j),
            |i, j| if pairs.is_newer(i, j) { pairs.gram(2 * i)[2 * j + 1] } else { 0.0 },
            |i, j| pairs.gram(2 * i)[2 * j],
        );
        if !factored {
            self.forget_pairs();
        }
    }

    /// Leaves θD.
    pub fn forget_pairs(&mut self) {
        self.pairs.clear();
        self.factor_middle();
    }
}

/// An entry of −θE.
#[inline(always)]
fn yy_block(pairs: &Pairs, theta: f64, i: usize, j: usize) -> f64 {
    if i == j { -theta * pairs.gram(2 * i)[2 * i + 1] } else { 0.0 }
}

impl Hessian for Lbfgs {
    fn reset(&mut self, scale: f64) {
        (self.theta, self.flattening, self.is_warm) = (scale, 1.0, false);
        self.scaling.iter_mut().for_each(Scaling::reset);
        self.pairs.reset();
        self.factor_middle();
    }

    fn update(&mut self, executor: &Executor, secant: &Secant) -> Result<()> {
        let candidate = self.scaling.as_ref().and_then(Scaling::candidate);
        let offer = self.pairs.offer(executor, secant, candidate)?;
        let (theta, least) = match self.tuning {
            Tuning::Reference => (offer.yy / offer.sy, f64::EPSILON),
            _ => (offer.free_scaled / offer.sy, 1e-14 * offer.ss.sqrt() * offer.free_yy.sqrt()),
        };
        if !(offer.sy > least && theta.is_normal() && (offer.yy / offer.sy).is_normal()) {
            if self.tuning != Tuning::Reference && (self.scale() / 3.0).is_normal() {
                self.flattening /= 3.0;
            }
            return Ok(());
        }
        let count = self.pairs.count() + 1;
        let is_large = count >= FEWEST_PAIRS && count as f64 * offer.rows[0] > MOST_ENTRIES;
        let is_full =
            self.cold_memory.is_some_and(|most| is_large || count >= most && !self.is_warm);
        let slot = self.pairs.store(!is_full);
        (self.theta, self.flattening, self.curvatures[slot]) = (theta, 1.0, offer.yy / offer.sy);
        if let Some(scaling) = &mut self.scaling {
            let ([rows, idle], rescale) = (offer.rows, scaling.learn(executor, secant, &offer)?);
            let prune = idle > if rescale { 0.05 } else { 0.25 } * rows;
            if prune {
                self.pairs.prune(executor);
            }
            if rescale {
                let before = self.pairs.gram(2 * slot + 1)[2 * slot + 1];
                self.pairs.rescale(executor, |row| scaling.entry(row));
                self.pairs.recompute(executor)?;
                self.theta *= self.pairs.gram(2 * slot + 1)[2 * slot + 1] / before;
            } else if prune {
                self.pairs.recompute(executor)?;
            }
        }
        self.factor_middle();
        Ok(())
    }

    fn start_warm(&mut self) {
        self.is_warm = true;
    }

    fn product(&mut self, at: &mut EvaluationPoint, v: &[f64], out: &mut [f64]) -> Result<()> {
        let scale = self.scale();
        self.pairs.product(at.executor, scale, |small| self.middle.solve(small), v, out)
    }

    fn norm_bound(&self) -> Option<f64> {
        let updates: f64 = self.curvatures[..self.pairs.count()].iter().sum();
        Some(self.flattening * (self.theta + updates))
    }

    fn as_lbfgs(&mut self) -> Option<&mut Lbfgs> {
        Some(self)
    }
}
