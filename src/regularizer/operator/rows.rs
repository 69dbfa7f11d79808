//! The rows of a working set, and the rules by which operators choose theirs.

use crate::kernels::simd::with_simd;
use crate::kernels::{Executor, Values};

/// The bit of a mark that says that a row must start at its position.
pub const IN_USE: u8 = 0x80;

/// Consecutive positions, whose variables move as one. Only total variation has rows of more than one.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Row {
    /// The first position.
    pub start: u32,
    /// The one after the last.
    pub end: u32,
}

impl Row {
    /// The number of positions.
    pub fn len(self) -> u32 {
        self.end - self.start
    }

    /// The number of positions that it has in common with `other`.
    pub fn shared(self, other: Self) -> u32 {
        self.end.min(other.end).saturating_sub(self.start.max(other.start))
    }
}

/// Marks the positions where the entries of the two pairs of vectors differ in either pair.
pub fn mark_differences(executor: &Executor, pairs: [(&[f64], &[f64]); 2], marks: &mut [u8]) {
    executor.each(marks.len(), marks, |slab, marks| {
        let [(a, b), (c, d)] = pairs.map(|(a, b)| (slab.of(a), slab.of(b)));
        with_simd!(slab.arch, |_simd| {
            for (mark, ((a, b), (c, d))) in
                marks.iter_mut().zip(a.iter().zip(b).zip(c.iter().zip(d)))
            {
                *mark |= u8::from((a != b) | (c != d)) * IN_USE;
            }
        });
    });
}

/// Marks the variables that move from `x` to `z`, which suits a separable h.
pub fn mark_moved(executor: &Executor, x: &[f64], z: &[f64], marks: &mut [u8]) {
    mark_differences(executor, [(x, z); 2], marks);
}

/// Marks the variables that are not 0 in `x` or in `z`, which suits an h that zeros add nothing to.
pub fn mark_nonzeros(executor: &Executor, x: &[f64], z: &[f64], marks: &mut [u8]) {
    executor.each(marks.len(), marks, |slab, marks| {
        with_simd!(slab.arch, |_simd| {
            for (mark, (&x, &z)) in marks.iter_mut().zip(slab.of(x).iter().zip(slab.of(z))) {
                *mark |= u8::from((x != 0.0) | (z != 0.0)) * IN_USE;
            }
        });
    });
}

/// Replaces `sums` with the sum of the `weights` over each row, whose positions start at `offset`.
pub fn sum_weights(weights: Values, rows: &[Row], offset: u32, sums: &mut Vec<f64>) {
    sums.clear();
    sums.extend(rows.iter().map(|row| match weights {
        Values::Same(weight) => weight * f64::from(row.len()),
        Values::Each(each) => {
            each[(row.start - offset) as usize..(row.end - offset) as usize].iter().sum()
        }
    }));
}
