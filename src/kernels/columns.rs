//! Products with a tall matrix that is stored as separate columns.

use super::simd::{splat, sweep, with_simd};
use pulp::{Arch, Simd};
use std::array::from_fn;
use std::ops::Range;

/// All products of `A` vectors with `B` others, each entry loaded once.
#[inline(always)]
fn tile<S: Simd, const A: usize, const B: usize>(
    simd: S,
    left: [&[f64]; A],
    right: [&[f64]; B],
) -> [[f64; B]; A] {
    let len = right[0].len();
    let (left, right): ([&[f64]; A], [&[f64]; B]) =
        (from_fn(|i| &left[i][..len]), from_fn(|j| &right[j][..len]));
    let mut sums = [[splat(simd, 0.0); B]; A];
    sweep!(simd, len, |at| {
        let mut others = [splat(simd, 0.0); B];
        for j in 0..B {
            others[j] = at.load(right[j]);
        }
        for i in 0..A {
            let entries = at.load(left[i]);
            for j in 0..B {
                sums[i][j] = entries.mul_add(others[j], sums[i][j]);
            }
        }
    });
    let mut products = [[0.0; B]; A];
    for i in 0..A {
        for j in 0..B {
            products[i][j] = sums[i][j].sum();
        }
    }
    products
}

/// Calls `add(i, j, column(i)ᵀ vectors[j])` for each i below `count`, `A` columns at a time.
#[inline(always)]
pub fn cross<'a, const A: usize, const B: usize>(
    arch: Arch,
    count: usize,
    column: impl Fn(usize) -> &'a [f64],
    vectors: [&[f64]; B],
    mut add: impl FnMut(usize, usize, f64),
) {
    with_simd!(arch, |simd| {
        for first in (0..count).step_by(A) {
            // A short last tile repeats a column, and the repeats are dropped.
            let left = from_fn(|i| column((first + i).min(count - 1)));
            let products = tile::<_, A, B>(simd, left, vectors);
            for (i, row) in products.iter().enumerate().take(count - first) {
                for (j, &product) in row.iter().enumerate() {
                    add(first + i, j, product);
                }
            }
        }
    });
}

/// totals += Vᵀv over `rows` of the columns V.
pub fn project(
    arch: Arch,
    columns: &[Vec<f64>],
    rows: Range<usize>,
    v: &[f64],
    totals: &mut [f64],
) {
    let column = |i: usize| &columns[i][rows.clone()];
    cross::<6, 1>(arch, columns.len(), column, [v], |i, _, product| totals[i] += product);
}

/// out += V·coefficients over `rows` of the columns V.
pub fn expand(
    arch: Arch,
    columns: &[Vec<f64>],
    rows: Range<usize>,
    coefficients: &[f64],
    out: &mut [f64],
) {
    with_simd!(arch, |simd| {
        let whole = columns.len() - columns.len() % 6;
        for first in (0..whole).step_by(6) {
            add_columns::<_, 6>(simd, &columns[first..], &rows, &coefficients[first..], out);
        }
        // Columns come in pairs.
        for first in (whole..columns.len()).step_by(2) {
            add_columns::<_, 2>(simd, &columns[first..], &rows, &coefficients[first..], out);
        }
    });
}

#[inline(always)]
fn add_columns<S: Simd, const A: usize>(
    simd: S,
    columns: &[Vec<f64>],
    rows: &Range<usize>,
    coefficients: &[f64],
    out: &mut [f64],
) {
    let len = out.len();
    let parts: [&[f64]; A] = from_fn(|i| &columns[i][rows.start..][..len]);
    let mut factors = [splat(simd, 0.0); A];
    for i in 0..A {
        factors[i] = splat(simd, coefficients[i]);
    }
    sweep!(simd, len, |at| {
        let mut sum = at.load(out);
        for i in 0..A {
            sum = at.load(parts[i]).mul_add(factors[i], sum);
        }
        at.store(out, sum);
    });
}

/// The most columns that [`add_outer_products`] takes.
pub const MOST_COLUMNS: usize = 200;
/// The most rows that [`add_outer_products`] takes at once, if they fit in a [`Panel`].
pub const PANEL: usize = 32;
const PADDED: usize = 8;

/// The row length of a Gram matrix of `columns` columns: whole registers, whatever their width.
pub fn gram_stride(columns: usize) -> usize {
    columns.next_multiple_of(PADDED)
}

/// Room for some rows of the tall matrix, of [`gram_stride`] entries each.
pub type Panel = [f64; PANEL * 64];

/// gram += Σₖ weightₖ·vₖvₖᵀ, where vₖ is row `rows[k]` of the columns. Only the lower triangle
/// of `gram`, whose rows have the length `stride`, is sure to be updated.
pub fn add_outer_products(
    arch: Arch,
    columns: &[Vec<f64>],
    (rows, weights): (&[u32], &[f64]),
    panel: &mut Panel,
    gram: &mut [f64],
    stride: usize,
) {
    let width = gram_stride(columns.len());
    let panel = &mut panel[..rows.len() * width];
    for (j, column) in columns.iter().enumerate() {
        for (copy, &row) in panel.chunks_exact_mut(width).zip(rows) {
            copy[j] = column[row as usize];
        }
    }
    with_simd!(arch, |simd| {
        let lanes = super::simd::width(simd);
        for i in (0..columns.len()).step_by(4) {
            for j in (0..i + 4).step_by(2 * lanes) {
                let corner = &mut gram[i * stride + j..];
                outer_tile(simd, panel, width, weights, (i, j), corner, stride);
            }
        }
    });
}

/// Four rows by two registers of [`add_outer_products`].
#[inline(always)]
fn outer_tile<S: Simd>(
    simd: S,
    panel: &[f64],
    width: usize,
    weights: &[f64],
    (i, j): (usize, usize),
    corner: &mut [f64],
    stride: usize,
) {
    let at = [0, S::F64_LANES].map(|start| super::simd::Cursor { simd, start, tail: None });
    let mut sums = [[splat(simd, 0.0); 2]; 4];
    for (row, &weight) in panel.chunks_exact(width).zip(weights) {
        let (left, right) = (&row[i..i + 4], &row[j..j + 2 * S::F64_LANES]);
        let weight = splat(simd, weight);
        let right = [at[0].load(right) * weight, at[1].load(right) * weight];
        for (sums, &left) in sums.iter_mut().zip(left) {
            let left = splat(simd, left);
            *sums = [left.mul_add(right[0], sums[0]), left.mul_add(right[1], sums[1])];
        }
    }
    for (k, sums) in sums.iter().enumerate() {
        let line = &mut corner[k * stride..];
        at[0].store(line, at[0].load(line) + sums[0]);
        at[1].store(line, at[1].load(line) + sums[1]);
    }
}
