//! Computes all inner products of a new pair (s, y) in one sweep, since reading the stored pairs from
//! memory is what an update costs.

use super::interface::Secant;
use super::working_set::MOVABLE;
use crate::kernels::simd::{splat, sweep, with_simd};
use crate::kernels::vector::gather;
use crate::kernels::{BLOCK, Slab, Values, blocks, columns};
use pulp::Arch;
use std::ops::Range;

/// Sums over a pair that is offered to the matrix, which may refuse it.
/// F is the set of variables that moved or can move.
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
    /// sᵀEs, for the diagonal E that is a candidate to replace D.
    pub candidate_ss: f64,
    /// yᵀE⁻¹y over F.
    pub candidate_yy: f64,
    /// The rows of all ranks.
    pub rows: f64,
    /// Those of them that no stored step uses.
    pub idle_rows: f64,
}

/// The sums of an [`Offer`], which come before the products with the columns.
pub const OFFER_SUMS: usize = 9;

/// What else the sweep takes into account, while the pair is in the cache anyway.
#[derive(Clone, Copy)]
pub struct Extras<'e> {
    /// D, by row.
    pub scaling: Values<'e>,
    /// E, by variable.
    pub candidate: Option<&'e [f32]>,
    /// The weight of each row in a [`WeightedGram`](super::WeightedGram).
    pub weights: Option<&'e [f32]>,
}

impl Extras<'_> {
    /// D = I, and nothing else.
    pub const NONE: Self = Extras { scaling: Values::Same(1.0), candidate: None, weights: None };
}

/// What the sweep reads.
pub struct Reader<'r> {
    /// The rows of the working set.
    pub rows: &'r [u32],
    /// Its marks, by variable.
    pub marks: &'r [u8],
    /// Its count of pairs.
    pub now: u16,
    /// A row is idle if it was last used this many pairs ago.
    pub idle_age: u16,
    /// The stored pairs.
    pub columns: &'r [Vec<f64>],
    /// The new pair.
    pub secant: &'r Secant<'r>,
    /// The diagonals.
    pub extras: Extras<'r>,
}

/// The vectors of one block.
struct Block {
    s: [f64; BLOCK],
    /// 1 on F, and 0 elsewhere.
    free: [f64; BLOCK],
    /// The weights of the rows, and then their products with s.
    weighted_s: [f64; BLOCK],
    /// E, and then the products of the weights with D⁻¹y.
    weighted_y: [f64; BLOCK],
    /// D⁻¹y.
    scaled_y: [f64; BLOCK],
}

/// Adds the products of four `vectors` with some rows of the stored columns and with the `new` two.
/// Those of the first two vectors come first, by column.
#[inline(always)]
pub fn add_products(
    arch: Arch,
    (columns, rows): (&[Vec<f64>], Range<usize>),
    new: [&[f64]; 2],
    vectors: [&[f64]; 4],
    products: &mut [f64],
) {
    let stored = columns.len();
    let column = |i: usize| if i < stored { &columns[i][rows.clone()] } else { new[i - stored] };
    columns::cross::<2, 4>(arch, stored + 2, column, vectors, |i, j, product| {
        products[j / 2 * 2 * (stored + 2) + 2 * i + j % 2] += product;
    });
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
        let block = &mut Block {
            s: zeros,
            free: zeros,
            weighted_s: zeros,
            weighted_y: zeros,
            scaled_y: zeros,
        };
        for part in blocks(slab.len) {
            let (range, len) = (slab.within(&part), part.len());
            let (new_s, y) = (&mut new_s[part.clone()], &mut new_y[part.clone()]);
            let idle = self.fetch(slab.arch, range.clone(), block, y, &mut last_used[part]);
            let more = block.add_up(slab.arch, self.extras.scaling.part(range.clone()), y, new_s);
            let counts = [len as f64, f64::from(idle)];
            sums.iter_mut()
                .zip(more.into_iter().chain(counts))
                .for_each(|(sum, more)| *sum += more);
            let vectors = [&block.s, &block.scaled_y, &block.weighted_s, &block.weighted_y]
                .map(|vector| &vector[..len]);
            add_products(slab.arch, (self.columns, range), [new_s, y], vectors, products);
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
        let (rows, len) = (&self.rows[range.clone()], y.len());
        let weights = self.extras.weights.map_or(&[0.0; BLOCK][..], |weights| &weights[range]);
        let Block { s, free, weighted_s: old_x, weighted_y, scaled_y: old_gradient } = block;
        gather(self.secant.x, rows, s);
        gather(self.secant.old_x, rows, old_x);
        gather(self.secant.gradient, rows, y);
        gather(self.secant.old_gradient, rows, old_gradient);
        let mut marks = [0; BLOCK];
        if !self.marks.is_empty() {
            gather(self.marks, rows, &mut marks);
        }
        let mut candidate = [1.0; BLOCK];
        if let Some(diagonal) = self.extras.candidate {
            gather(diagonal, rows, &mut candidate);
        }
        let (now, age) = (self.now, self.idle_age);
        let (last_used, weights) = (&mut last_used[..len], &weights[..len]);
        with_simd!(arch, |_simd| {
            let mut idle = 0;
            for k in 0..len.min(BLOCK) {
                (s[k], y[k]) = (s[k] - old_x[k], y[k] - old_gradient[k]);
                let is_free = (s[k] != 0.0) | (marks[k] & MOVABLE != 0);
                last_used[k] = if is_free { now } else { last_used[k] };
                idle += u32::from(now.wrapping_sub(last_used[k]) >= age);
                (free[k], old_x[k], weighted_y[k]) =
                    (f64::from(is_free), f64::from(weights[k]), f64::from(candidate[k]));
            }
            idle
        })
    }
}

impl Block {
    /// The first seven sums of an [`Offer`]. Writes Ds, and the vectors that the columns are
    /// multiplied with.
    fn add_up(&mut self, arch: Arch, scaling: Values, y: &[f64], new_s: &mut [f64]) -> [f64; 7] {
        let Self { s, free, weighted_s, weighted_y, scaled_y } = self;
        with_simd!(arch, |simd| {
            let mut lanes = [splat(simd, 0.0); 7];
            sweep!(simd, y.len(), |at| {
                let (step, change, d) = (at.load(s), at.load(y), at.load_or(scaling, 1.0));
                let (weight, candidate) =
                    (at.load(weighted_s), at.load_or(Values::Each(weighted_y), 1.0));
                let (scaled, freed) = (change / d, change * at.load(free));
                let factors = [
                    (step, change),
                    (step, step),
                    (change, change),
                    (freed, scaled),
                    (freed, change),
                    (step, step * candidate),
                    (freed, change / candidate),
                ];
                for k in 0..lanes.len() {
                    lanes[k] = factors[k].0.mul_add(factors[k].1, lanes[k]);
                }
                at.store(new_s, d * step);
                at.store(scaled_y, scaled);
                at.store(weighted_s, weight * step);
                at.store(weighted_y, weight * scaled);
            });
            let mut sums = [0.0; 7];
            for k in 0..lanes.len() {
                sums[k] = lanes[k].sum();
            }
            sums
        })
    }
}
