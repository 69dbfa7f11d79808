//! The simplex and the ℓ1 ball, which are the sets that fix or limit Σ|zᵢ|.
//!
//! The projection lowers each qᵢ, or for the ball each |qᵢ|, by μνᵢ but not below 0, and clips it. The
//! sum is then piecewise linear in the multiplier μ, so Newton's method ends in a few passes.

use super::interface::{Members, Operator, OuterProduct, ProxInput};
use super::multiplier::{self, Found, Sample, price_of_rounding, rounding};
use super::numerics::clip_entry;
use super::rows::mark_nonzeros;
use crate::error::{Error, Result};
use crate::kernels::real::Real;
use crate::kernels::simd::{splat, sweep, with_simd};
use crate::kernels::{Executor, Values, penalty_sums};
use crate::memory;
use crate::regularizer::{BoundsView, Traits};

/// Where q is far larger than the set, subtracting μν loses the digits that matter. The search is then
/// repeated on what is left of q, which gains 16 digits. This many rounds span all the doubles.
const MOST_ROUNDS: usize = 42;

/// Which of the two sets.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Shape {
    /// z ≥ 0 and Σzᵢ = size.
    Simplex,
    /// Σ|zᵢ| ≤ size.
    Ball,
}

/// The indicator of the set. Its prox is exact to rounding over any box that meets the set.
pub struct L1Set {
    shape: Shape,
    size: f64,
    /// The qᵢ or |qᵢ|, less what earlier rounds have subtracted.
    heights: Vec<f64>,
    /// The μ of the last projection.
    multiplier: f64,
}

fn l1_norm(executor: &Executor, z: &[f64]) -> f64 {
    executor.local_sums(z.len(), (), |slab, ()| {
        [penalty_sums::magnitudes(slab.arch, Values::Same(1.0), slab.of(z)).sizes]
    })[0]
}

impl L1Set {
    /// The set of this shape and size in `len` variables.
    pub fn new(len: usize, shape: Shape, size: f64) -> Result<Self> {
        Ok(Self { shape, size, heights: memory::zeros(len)?, multiplier: 0.0 })
    }

    /// Sets the heights, and gives the μ for which the nonzeros of the step's start would sum to the
    /// size. That is the answer if they stay the nonzeros.
    fn first_multiplier(&mut self, input: &ProxInput) -> f64 {
        let (ProxInput { executor, q, nu, from, .. }, shape) = (*input, self.shape);
        let [sum, rate] =
            executor.local_sums(q.len(), &mut self.heights[..q.len()], |slab, heights| {
                let (q, from, nu) = (slab.of(q), slab.of(from), nu.part(slab.range()));
                with_simd!(slab.arch, |simd| {
                    let [zero, mut sum, mut rate] = [splat(simd, 0.0); 3];
                    sweep!(simd, slab.len, |at| {
                        let height =
                            if shape == Shape::Ball { at.load(q).abs() } else { at.load(q) };
                        at.store(heights, height);
                        sum = sum + at.load(from).if_zero(zero, height);
                        rate = rate + at.load(from).if_zero(zero, at.load_or(nu, 0.0));
                    });
                    [sum.sum(), rate.sum()]
                })
            });
        (sum - self.size) / rate
    }

    /// Writes the point for this multiplier.
    fn sample(&self, input: &ProxInput, multiplier: f64, z: &mut [f64]) -> Sample {
        let (ProxInput { executor, q, nu, limits, .. }, shape) = (*input, self.shape);
        let [sum, rate] = executor.local_sums(q.len(), z, |slab, z| {
            let (q, heights) = (slab.of(q), slab.of(&self.heights));
            let (nu, limits) = (nu.part(slab.range()), limits.part(slab.range()));
            with_simd!(slab.arch, |simd| {
                let [zero, mut sum, mut rate] = [splat(simd, 0.0); 3];
                sweep!(simd, slab.len, |at| {
                    let nu = at.load_or(nu, 0.0);
                    let size = (at.load(heights) - splat(simd, multiplier) * nu).larger(zero);
                    let free = match shape {
                        Shape::Simplex => size,
                        Shape::Ball => at.load(q).if_less(zero, zero - size, size),
                    };
                    let sides = (at.load_or(limits.lower, 0.0), at.load_or(limits.upper, 0.0));
                    let entry = free.clip(sides) + zero;
                    at.store(z, entry);
                    sum = sum + entry.abs();
                    rate = rate + (entry - free).if_zero(size.if_zero(zero, nu), zero);
                });
                [sum.sum(), rate.sum()]
            })
        });
        Sample { excess: (sum - self.size) / self.size, step: (sum - self.size) / rate }
    }
}

impl Operator for L1Set {
    fn traits(&self) -> Traits {
        Traits::CONVEX
    }

    fn check_bounds(&self, len: usize, bounds: BoundsView) -> Result<()> {
        let (size, slack) = (self.size, rounding(len) * self.size);
        let least: f64 = (0..len).map(|i| bounds.project(i, 0.0).abs()).sum();
        let most = (0..len).fold(0.0, |sum, i| sum + bounds.upper.at(i));
        let fault = match (self.shape, (0..len).find(|&i| bounds.upper.at(i) < 0.0)) {
            (Shape::Ball, _) if least > size + slack => {
                format!("the l1 ball of radius {size}: the least l1 norm within them is {least}")
            }
            (Shape::Ball, _) => return Ok(()),
            (_, Some(i)) => format!(
                "the simplex: its variable {i} has the negative upper bound {}",
                bounds.upper.at(i)
            ),
            _ if least > size + slack => {
                format!("the simplex of total {size}: its positive lower bounds sum to {least}")
            }
            _ if most < size - slack => format!(
                "the simplex of total {size}: the upper bounds of its {len} variables sum to {most}"
            ),
            _ => return Ok(()),
        };
        Err(Error::InvalidBounds(format!("the bounds leave no point of {fault}")))
    }

    fn value(&mut self, executor: &Executor, z: &[f64]) -> Result<f64> {
        let (excess, slack) = (l1_norm(executor, z) - self.size, rounding(z.len()) * self.size);
        let is_inside = match self.shape {
            Shape::Simplex => {
                excess.abs() <= slack && z.iter().fold(true, |all, &z| all & (z >= 0.0))
            }
            Shape::Ball => excess <= slack,
        };
        Ok(if is_inside { 0.0 } else { f64::INFINITY })
    }

    fn decrease(&mut self, executor: &Executor, from: &[f64], to: &[f64]) -> Option<f64> {
        let [fall] = executor.local_sums(from.len(), (), |slab, ()| {
            let (from, to) = (slab.of(from), slab.of(to));
            [penalty_sums::elastic_decrease(slab.arch, (1.0, 0.0), Values::Same(1.0), from, to)]
        });
        Some(price_of_rounding(from.len(), fall / self.size, self.multiplier * fall))
    }

    fn prox(&mut self, input: &ProxInput, z: &mut [f64]) -> Result<()> {
        self.multiplier = 0.0;
        if self.size == 0.0 {
            z.iter_mut().enumerate().for_each(|(i, z)| *z = clip_entry(0.0, input.limits, i));
            return Ok(());
        }
        let (mut start, mut lowest) = (self.first_multiplier(input), f64::NEG_INFINITY);
        if self.shape == Shape::Ball {
            if self.sample(input, 0.0, z).excess <= 0.0 {
                return Ok(());
            }
            lowest = 0.0;
        }
        for _ in 0..MOST_ROUNDS {
            let mut last = 0.0;
            let found = multiplier::search(z.len(), start, lowest, |multiplier| {
                last = multiplier;
                self.sample(input, multiplier, z)
            });
            self.multiplier += last;
            let Found::Near(multiplier) = found else { break };
            for (i, height) in self.heights[..z.len()].iter_mut().enumerate() {
                *height -= multiplier * input.nu.at(i);
            }
            (start, lowest) = (0.0, f64::NEG_INFINITY);
        }
        Ok(())
    }

    /// The free entries follow q, less the multiple of their signs that keeps the sum.
    fn write_jacobian(
        &mut self,
        &ProxInput { executor, nu, limits, .. }: &ProxInput,
        z: &[f64],
        slopes: &mut [f64],
        add: &mut dyn FnMut(OuterProduct),
    ) -> Result<()> {
        let is_slack = self.shape == Shape::Ball
            && l1_norm(executor, z) < (1.0 - rounding(z.len())) * self.size;
        let entries = &mut self.heights[..z.len()];
        let [rate] =
            executor.local_sums(z.len(), (slopes, &mut *entries), |slab, (slopes, entries)| {
                let (z, nu, limits) =
                    (slab.of(z), nu.part(slab.range()), limits.part(slab.range()));
                with_simd!(slab.arch, |simd| {
                    let ([zero, mut rate], one) = ([splat(simd, 0.0); 2], splat(simd, 1.0));
                    sweep!(simd, slab.len, |at| {
                        let z = at.load(z);
                        let slope = z.if_zero(splat(simd, f64::from(is_slack)), one);
                        let slope = at.load_or(limits.lower, 0.0).if_less(z, slope, zero);
                        let slope = z.if_less(at.load_or(limits.upper, 0.0), slope, zero);
                        let response = slope * at.load_or(nu, 0.0);
                        at.store(slopes, slope);
                        at.store(entries, z.if_less(zero, zero - response, response));
                        rate = rate + response;
                    });
                    [rate.sum()]
                })
            });
        if !is_slack && rate.is_normal() {
            let (members, factor) = (Members::Range(0..z.len()), -1.0 / rate);
            add(OuterProduct { members, entries, factor });
        }
        Ok(())
    }

    fn mark(&self, executor: &Executor, x: &[f64], z: &[f64], marks: &mut [u8]) {
        mark_nonzeros(executor, x, z, marks);
    }
}
