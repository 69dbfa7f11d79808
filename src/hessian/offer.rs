//! The one pass over a new pair (s, y).

use super::Secant;
use super::working_set::MOVABLE;
use crate::kernels::simd::{splat, sweep, with_simd};
use crate::kernels::vector::gather;
use crate::kernels::{BLOCK, Slab, Values, blocks, columns};
use pulp::Arch;
use std::ops::Range;

/// Sums over a new pair. F is the set of variables that moved or can move.
#[derive(Clone, Copy, Debug)]
pub struct Offer {
    /// sᵀy.
    pub sy: f64,
    /// sᵀs.
    pub ss: f64,
    /// yᵀy.
    pub yy: f64,
    /// yᵀD⁻¹y over F.
    pub free_scaled: f64,
    /// yᵀy over F.
    pub free_yy: f64,
    /// sᵀEs and yᵀE⁻¹y over F, for the diagonal E that is on trial.
    pub trial: [f64; 2],
    /// The rows of all ranks, and those of them that no stored step uses.
    pub rows: [f64; 2],
}

/// The sums of an [`Offer`], which come before the products with the columns.
pub const OFFER_SUMS: usize = 9;

/// What the pass reads. The fields are those of [`Pairs`](super::Pairs).
#[allow(missing_docs, reason = "they are documented where they are kept")]
pub struct Reader<'r> {
    pub rows: &'r [u32],
    pub marks: &'r [u8],
    pub scaling: Values<'r>,
    pub held: &'r [f32],
    pub columns: &'r [Vec<f64>],
    /// The number of pairs so far, and the age from which a row counts as idle.
    pub clock: (u16, u16),
    pub secant: &'r Secant<'r>,
    /// A diagonal, by variable, whose fit is wanted.
    pub trial: Option<&'r [f32]>,
}

/// The vectors of one block.
struct Block {
    s: [f64; BLOCK],
    /// 1 on F, and 0 elsewhere.
    free: [f64; BLOCK],
    /// The weights of the held rows, and then their products with s.
    held_s: [f64; BLOCK],
    /// The diagonal on trial, and then the weights' products with D⁻¹y.
    held_y: [f64; BLOCK],
    scaled_y: [f64; BLOCK],
}

impl Reader<'_> {
    /// Writes Ds and y, and adds up the sums of an [`Offer`] and the new rows of both Gram matrices.
    pub fn read(
        &self,
        slab: Slab,
        (new_s, new_y): (&mut [f64], &mut [f64]),
        last_used: &mut [u16],
        totals: &mut [f64],
    ) {
        let (sums, products) = totals.split_at_mut(OFFER_SUMS);
        let zeros = [0.0; BLOCK];
        let block =
            &mut Block { s: zeros, free: zeros, held_s: zeros, held_y: zeros, scaled_y: zeros };
        for part in blocks(slab.len) {
            let (range, len) = (slab.within(&part), part.len());
            let (new_s, y) = (&mut new_s[part.clone()], &mut new_y[part.clone()]);
            let idle = self.fetch(slab.arch, range.clone(), block, y, &mut last_used[part]);
            let more = block.add_up(slab.arch, self.scaling.part(range.clone()), y, new_s);
            let counts = [len as f64, f64::from(idle)];
            sums.iter_mut()
                .zip(more.into_iter().chain(counts))
                .for_each(|(sum, more)| *sum += more);
            let (stored, new) = (self.columns.len(), [&*new_s, &*y]);
            let column = |i: usize| {
                if i < stored { &self.columns[i][range.clone()] } else { new[i - stored] }
            };
            let vectors = [&block.s, &block.scaled_y, &block.held_s, &block.held_y]
                .map(|vector| &vector[..len]);
            columns::cross::<2, 4>(slab.arch, stored + 2, column, vectors, |i, j, product| {
                products[j / 2 * 2 * (stored + 2) + 2 * i + j % 2] += product;
            });
        }
    }

    /// Gathers some rows, notes which are in use, and counts those that are idle. Each array has a
    /// short loop of its own, which keeps many loads from memory under way at once.
    fn fetch(
        &self,
        arch: Arch,
        range: Range<usize>,
        block: &mut Block,
        y: &mut [f64],
        last_used: &mut [u16],
    ) -> u32 {
        let (rows, held, len) = (&self.rows[range.clone()], &self.held[range], y.len());
        let Block { s, free, held_s: old_x, held_y, scaled_y: old_gradient } = block;
        gather(self.secant.x, rows, s);
        gather(self.secant.old_x, rows, old_x);
        gather(self.secant.gradient, rows, y);
        gather(self.secant.old_gradient, rows, old_gradient);
        let mut marks = [0; BLOCK];
        if !self.marks.is_empty() {
            gather(self.marks, rows, &mut marks);
        }
        let mut trial = [1.0; BLOCK];
        if let Some(diagonal) = self.trial {
            gather(diagonal, rows, &mut trial);
        }
        let ((now, age), last_used, held) = (self.clock, &mut last_used[..len], &held[..len]);
        with_simd!(arch, |_simd| {
            let mut idle = 0;
            for k in 0..len.min(BLOCK) {
                (s[k], y[k]) = (s[k] - old_x[k], y[k] - old_gradient[k]);
                let is_free = (s[k] != 0.0) | (marks[k] & MOVABLE != 0);
                last_used[k] = if is_free { now } else { last_used[k] };
                idle += u32::from(now.wrapping_sub(last_used[k]) >= age);
                (free[k], old_x[k], held_y[k]) =
                    (f64::from(is_free), f64::from(held[k]), f64::from(trial[k]));
            }
            idle
        })
    }
}

impl Block {
    /// The first seven sums of an [`Offer`]. Writes Ds, and the vectors that meet the columns.
    fn add_up(&mut self, arch: Arch, scaling: Values, y: &[f64], new_s: &mut [f64]) -> [f64; 7] {
        let Self { s, free, held_s, held_y, scaled_y } = self;
        with_simd!(arch, |simd| {
            let mut lanes = [splat(simd, 0.0); 7];
            sweep!(simd, y.len(), |at| {
                let (step, change, d) = (at.load(s), at.load(y), at.load_or(scaling, 1.0));
                let (held, trial) = (at.load(held_s), at.load_or(Values::Each(held_y), 1.0));
                let (scaled, freed) = (change / d, change * at.load(free));
                let factors = [
                    (step, change),
                    (step, step),
                    (change, change),
                    (freed, scaled),
                    (freed, change),
                    (step, step * trial),
                    (freed, change / trial),
                ];
                for k in 0..lanes.len() {
                    lanes[k] = factors[k].0.mul_add(factors[k].1, lanes[k]);
                }
                at.store(new_s, d * step);
                at.store(scaled_y, scaled);
                at.store(held_s, held * step);
                at.store(held_y, held * scaled);
            });
            let mut sums = [0.0; 7];
            for k in 0..lanes.len() {
                sums[k] = lanes[k].sum();
            }
            sums
        })
    }
}
