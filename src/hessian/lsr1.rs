//! L-SR1: B = θI + Σ uⱼuⱼᵀ/(uⱼᵀsⱼ), where each uⱼ = yⱼ − Bⱼsⱼ is a combination of the stored pairs.

use super::interface::{EvaluationPoint, Hessian, Secant};
use super::offer::{Extras, Offer};
use super::pairs::Pairs;
use super::working_set::WorkingSet;
use crate::error::Result;
use crate::kernels::columns::MOST_COLUMNS;
use crate::kernels::{Executor, Values};
use crate::memory;
use ndarray::aview1;

/// θ starts at this multiple of the newest pair's yᵀy/sᵀy, at which that pair's matrix is singular.
const ABOVE_SINGULAR: f64 = 1.25;
/// θ is doubled at most this often. Pairs that need more disagree because f is not quadratic, and a
/// higher θ would only shorten the steps.
const MOST_DOUBLINGS: usize = 5;
/// The least of those θ is taken that keeps this share as many pairs positive definite as the best.
/// Insisting on all would raise θ, and shorten the steps, for one stale pair.
const ENOUGH: f64 = 0.8;
/// A pair depends on newer ones if its pivot is below this share of its diagonal entry.
const LEAST_PIVOT: f64 = 1e-8;
/// A step has found curvature if the cosine of s and y is above this many roundings. Below that,
/// yᵀy/sᵀy would have fewer than half of its digits.
const LEAST_COSINE: f64 = 1e8;
/// θ is divided by this after a step that found none, which matches the default growth of Δ.
const FLATTENING: f64 = 3.0;
/// θ stays at least this, so that its reciprocal is finite.
const LEAST_THETA: f64 = 1e-300;
/// The relative rounding error of a squared length that comes from the Gram matrix.
const GRAM_ERROR: f64 = 1e-14;
/// An update is skipped unless |uᵀs| is this share of ‖u‖‖s‖: the usual test of SR1, with a share
/// above the error that the Gram matrix leaves in ‖u‖.
const SKIP_COSINE: f64 = 1e-6;

/// How the θI that the updates start from is chosen.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Lsr1Start {
    /// As in RegularizedOptimization.jl, whose tests on a pair apply too.
    Reference,
    /// From the newest pair.
    NewestPair,
    /// From all pairs, so that the matrix of a convex quadratic is positive definite.
    AllPairs,
}

/// The rank-one terms, by their coefficients on the stored columns.
struct Terms {
    coefficients: Vec<f64>,
    denominators: Vec<f64>,
    width: usize,
}

impl Terms {
    fn iter(&self) -> impl Iterator<Item = (&[f64], f64)> {
        self.coefficients.chunks_exact(self.width.max(1)).zip(self.denominators.iter().copied())
    }

    /// out += factor·Σ tⱼ(tⱼᵀv)/dⱼ.
    fn apply(&self, factor: f64, v: &[f64], out: &mut [f64]) {
        for (term, denominator) in self.iter() {
            let multiple = factor * dot(term, v) / denominator;
            out.iter_mut().zip(term).for_each(|(entry, t)| *entry += multiple * t);
        }
    }
}

fn dot(a: &[f64], b: &[f64]) -> f64 {
    aview1(a).dot(&aview1(&b[..a.len()]))
}

/// A limited-memory symmetric rank-one matrix, which may be indefinite.
pub struct Lsr1 {
    pairs: Pairs,
    /// All the variables.
    rows: WorkingSet,
    terms: Terms,
    start: Lsr1Start,
    theta: f64,
    bound: f64,
    /// Room for a Cholesky factor with a row for each pair.
    factor: Vec<f64>,
}

impl Lsr1 {
    /// A matrix of `memory` pairs in `n` variables.
    pub fn new(n: usize, memory: usize, start: Lsr1Start) -> Result<Self> {
        let coefficients = memory::with_capacity(2 * memory * memory)?;
        let terms = Terms { coefficients, denominators: memory::with_capacity(memory)?, width: 0 };
        Ok(Self {
            pairs: Pairs::new(n, memory)?,
            rows: WorkingSet::of_all(n)?,
            terms,
            start,
            theta: 1.0,
            bound: 1.0,
            factor: memory::zeros(memory * memory)?,
        })
    }

    /// The new θ, if the pair on offer is to be kept.
    fn theta_after(&self, Offer { sy, ss, yy, .. }: Offer) -> Option<f64> {
        let (ratio, tiny) = (yy / sy, f64::EPSILON * ss.sqrt() * yy.sqrt());
        if self.start != Lsr1Start::Reference {
            // With θ = yᵀy/sᵀy itself, the matrix of one pair is singular.
            // Without curvature θ falls, so that its rounding error does not pass for some.
            let flatter = (self.theta / FLATTENING).max(yy.sqrt() / ss.sqrt()).max(LEAST_THETA);
            let theta = if sy > LEAST_COSINE * tiny && ratio.is_normal() {
                ABOVE_SINGULAR * ratio
            } else {
                flatter
            };
            return (ss.is_normal() && yy.is_finite() && theta.is_finite()).then_some(theta);
        }
        let products: [f64; MOST_COLUMNS] = std::array::from_fn(|i| {
            if i < self.terms.width { self.pairs.offered_product(i) } else { 0.0 }
        });
        let updates: f64 =
            self.terms.iter().map(|(term, d)| dot(term, &products).powi(2) / d).sum();
        let informative = (sy - self.theta * ss - updates).abs() >= f64::EPSILON + tiny;
        let not_parallel = ratio * ratio * ss - yy > 4.0 * f64::EPSILON * yy;
        (informative && sy.abs() >= tiny && not_parallel && ratio.is_finite()).then_some(ratio)
    }

    /// How many pairs, taken newest first, keep θSᵀY − YᵀY positive definite.
    fn count_definite(&mut self, theta: f64) -> usize {
        let Self { pairs, factor, .. } = self;
        let (mut slots, mut count, memory) = ([0; MOST_COLUMNS / 2], 0, pairs.memory());
        for slot in pairs.by_age().rev() {
            let entry = |newer: usize| {
                theta * pairs.gram(2 * slot)[2 * newer + 1]
                    - pairs.gram(2 * slot + 1)[2 * newer + 1]
            };
            let (earlier, row) = factor.split_at_mut(count * memory);
            for k in 0..count {
                let other = &earlier[k * memory..];
                row[k] = (entry(slots[k]) - dot(&row[..k], other)) / other[k];
            }
            let pivot = entry(slot) - dot(&row[..count], row);
            if pivot > LEAST_PIVOT * entry(slot).abs() {
                (row[count], slots[count]) = (pivot.sqrt(), slot);
                count += 1;
            }
        }
        count
    }

    /// Raises θ above the largest eigenvalue of the pencil (YᵀY, SᵀY), as far as the pairs agree on
    /// one. From a lower θ the updates give negative curvature even to a convex quadratic.
    fn raise_theta(&mut self) {
        let mut counts = [0; MOST_DOUBLINGS + 1];
        for (doublings, count) in counts.iter_mut().enumerate() {
            *count = self.count_definite(self.theta * f64::from(1 << doublings));
            if *count == self.pairs.count() {
                break;
            }
        }
        let enough = ENOUGH * counts.into_iter().max().unwrap_or(0) as f64;
        let doublings = counts.iter().position(|&count| count as f64 >= enough).unwrap_or(0);
        self.theta *= f64::from(1 << doublings);
    }

    /// Applies the updates of all pairs to θI. A pair whose denominator is too small is passed over.
    fn rebuild(&mut self) {
        let (pairs, terms, width) = (&self.pairs, &mut self.terms, 2 * self.pairs.count());
        terms.coefficients.clear();
        terms.denominators.clear();
        terms.width = width;
        let (mut rise, mut fall) = (0.0, 0.0);
        for slot in pairs.by_age() {
            let (with_s, mut term) = (pairs.gram(2 * slot), [0.0; MOST_COLUMNS]);
            let term = &mut term[..width];
            (term[2 * slot], term[2 * slot + 1]) = (-self.theta, 1.0);
            terms.apply(-1.0, with_s, term);
            let denominator = dot(term, with_s);
            let squared: f64 = (0..width).map(|i| term[i] * dot(term, pairs.gram(i))).sum();
            // The length that u would have without cancellation sets the level of its rounding.
            let size: f64 = (0..width).map(|i| term[i].abs() * pairs.gram(i)[i].sqrt()).sum();
            let squared = squared.max(0.0) + GRAM_ERROR * size * size;
            let least = if self.start == Lsr1Start::Reference {
                0.0
            } else {
                SKIP_COSINE * squared.sqrt() * with_s[2 * slot].sqrt()
            };
            if denominator.abs() > least && (squared / denominator).is_finite() {
                terms.coefficients.extend_from_slice(term);
                terms.denominators.push(denominator);
                *if denominator > 0.0 { &mut rise } else { &mut fall } += squared / denominator;
            }
        }
        self.bound = (self.theta + rise).abs().max((self.theta + fall).abs());
    }
}

impl Hessian for Lsr1 {
    fn reset(&mut self, scale: f64) {
        self.theta = scale;
        self.pairs.clear();
        self.rebuild();
    }

    fn update(&mut self, executor: &Executor, secant: &Secant) -> Result<()> {
        let offer = self.pairs.offer(executor, secant, &mut self.rows, Extras::NONE)?;
        if let Some(theta) = self.theta_after(offer) {
            self.theta = theta;
            self.pairs.store(true, None);
            if self.start == Lsr1Start::AllPairs {
                self.raise_theta();
            }
            self.rebuild();
        }
        Ok(())
    }

    fn product(&mut self, at: &mut EvaluationPoint, v: &[f64], out: &mut [f64]) -> Result<()> {
        let middle = |small: &mut [f64]| {
            let mut combined = [0.0; MOST_COLUMNS];
            self.terms.apply(-1.0 / self.theta, small, &mut combined);
            small.copy_from_slice(&combined[..small.len()]);
        };
        let rows = self.rows.with_scaling(Values::Same(1.0));
        self.pairs.product(at.executor, rows, self.theta, middle, v, out)
    }

    fn norm_bound(&self) -> Option<f64> {
        Some(self.bound)
    }
}
