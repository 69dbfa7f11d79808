//! A small LDLᵀ factorization whose bits are the same on every processor.
//!
//! Every rank factors the same small matrices and branches on the result. `faer` fuses products
//! with sums where the processor can, so ranks would diverge. Here each entry gets the same separate
//! products and differences in the same order, whatever the width of a register.

use super::simd::with_simd;
use pulp::Arch;
use std::array::from_fn;

/// Rows and columns are taken this many at a time, which fill the widest register.
const GROUP: usize = 4;
/// Where enough rows are left, two registers of them share each load of the other factor.
const TWO_GROUPS: usize = 2 * GROUP;

/// The distance between the columns of a matrix of this size. It is an odd number of groups, since
/// with a power of two the entries of a row would compete for the same lines of the cache.
pub fn stride(size: usize) -> usize {
    size.next_multiple_of(GROUP) | GROUP
}

/// The entries that a matrix of this size takes, with its padding.
pub fn len(size: usize) -> usize {
    size.next_multiple_of(GROUP) * stride(size)
}

/// Replaces the lower triangle of a symmetric matrix with L below the diagonal and D on it, without
/// pivoting. The matrix is stored by columns, [`stride`] apart. The caller checks the pivots.
pub fn factor(arch: Arch, matrix: &mut [f64], size: usize) {
    let (stride, height) = (stride(size), size.next_multiple_of(GROUP));
    // Entries outside the triangle only fill registers. Zeros there cannot become subnormal, which
    // is slow.
    for (j, column) in matrix[..len(size)].chunks_exact_mut(stride).enumerate() {
        column[j - j % GROUP..j].fill(0.0);
        column[if j < size { size } else { j }..height].fill(0.0);
    }
    with_simd!(arch, |_simd| {
        for top in (0..size).step_by(GROUP) {
            let (earlier, panel) = matrix[..(top + GROUP) * stride].split_at_mut(top * stride);
            let mut first = top;
            while first < height {
                first += match height - first {
                    TWO_GROUPS.. => eliminate::<TWO_GROUPS>(earlier, top, first, panel),
                    _ => eliminate::<GROUP>(earlier, top, first, panel),
                };
            }
            factor_panel(panel, top, size);
        }
    });
}

/// Subtracts Σₖ Lᵢₖ·Dₖ·Lⱼₖ over the `earlier` columns k, for the columns j of the `panel`
/// that starts at `top` and the `N` rows i that start at `first`. Returns `N`.
#[inline(always)]
fn eliminate<const N: usize>(
    earlier: &[f64],
    top: usize,
    first: usize,
    panel: &mut [f64],
) -> usize {
    let stride = panel.len() / GROUP;
    let mut tile = [[0.0; N]; GROUP];
    for (k, column) in earlier.chunks_exact(stride).enumerate() {
        let (rows, across, pivot) = (&column[first..][..N], &column[top..][..GROUP], column[k]);
        let scaled: [f64; N] = from_fn(|i| rows[i] * pivot);
        for j in 0..GROUP {
            for i in 0..N {
                tile[j][i] += scaled[i] * across[j];
            }
        }
    }
    for (j, sums) in tile.iter().enumerate() {
        let rows = &mut panel[j * stride + first..][..N];
        for i in 0..N {
            rows[i] -= sums[i];
        }
    }
    N
}

/// Finishes a group of columns that starts at `top`, once the earlier ones are eliminated from it.
#[inline(always)]
fn factor_panel(panel: &mut [f64], top: usize, size: usize) {
    let (stride, rows) = (panel.len() / GROUP, top..size.next_multiple_of(GROUP));
    for j in top..size.min(top + GROUP) {
        let (earlier, column) = panel.split_at_mut((j - top) * stride);
        for (k, other) in (top..).zip(earlier.chunks_exact(stride)) {
            let multiple = other[j] * other[k];
            for (entry, other) in column[rows.clone()].iter_mut().zip(&other[rows.clone()]) {
                *entry -= multiple * other;
            }
        }
        let pivot = column[j];
        let reciprocal = pivot.recip();
        column[rows.clone()].iter_mut().for_each(|entry| *entry *= reciprocal);
        column[j] = pivot;
    }
}
