//! Products with a tall matrix that is stored as separate columns.

use super::simd::{Cursor, Lanes, splat, sweep, with_simd};
use pulp::{Arch, Simd};
use std::array::from_fn;
use std::ops::Range;

/// How many columns one pass over a vector handles. More would read the vector fewer times, but each
/// takes one of AVX2's sixteen registers and one more stream of loads.
const COLUMNS_PER_PASS: usize = 6;
/// The rows of one tile of a Gram matrix. At two registers a row, its sums fill half of the sixteen.
const TILE_ROWS: usize = 4;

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
    cross::<COLUMNS_PER_PASS, 1>(arch, columns.len(), column, [v], |i, _, product| {
        totals[i] += product
    });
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
        let whole = columns.len() - columns.len() % COLUMNS_PER_PASS;
        for first in (0..whole).step_by(COLUMNS_PER_PASS) {
            add_columns::<_, COLUMNS_PER_PASS>(
                simd,
                &columns[first..],
                &rows,
                &coefficients[first..],
                out,
            );
        }
        // Each quasi-Newton pair has two columns, so an even number is left.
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
/// The most rows that [`add_outer_products`] takes at once, if they fit in a [`Panel`]. More rows
/// would update the Gram matrix less often, and take more of the cache.
pub const PANEL_ROWS: usize = 32;
/// The width of a tile of a Gram matrix: two of the widest registers.
const ROW_ALIGNMENT: usize = 8;

/// The row length of a Gram matrix of `columns` columns: whole registers, whatever their width.
pub fn gram_stride(columns: usize) -> usize {
    columns.next_multiple_of(ROW_ALIGNMENT)
}

/// Up to this many columns, a panel holds [`PANEL_ROWS`] rows. That makes it 16 KiB, which stays in the
/// fastest cache.
const PANEL_COLUMNS: usize = 64;

/// Room for some rows of the tall matrix, of [`gram_stride`] entries each.
pub type Panel = [f64; PANEL_ROWS * PANEL_COLUMNS];

/// gram += Σₖ factorₖ·vₖvₖᵀ, where vₖ is row `rows[k]` of the columns. Only the lower triangle
/// of `gram`, whose rows have the length `stride`, is sure to be updated.
pub fn add_outer_products(
    arch: Arch,
    columns: &[Vec<f64>],
    (rows, factors): (&[u32], &[f64]),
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
    add_panel(arch, columns.len(), panel, factors, gram, stride);
}

/// How many rows of a matrix with `count` columns fit in a [`Panel`].
#[inline]
pub fn panel_rows(count: usize) -> usize {
    PANEL_ROWS.min(PANEL_ROWS * PANEL_COLUMNS / gram_stride(count.max(1)))
}

/// As [`add_outer_products`], for vectors vₖ of `count` entries that are already in the `panel`.
#[inline]
pub fn add_panel(
    arch: Arch,
    count: usize,
    panel: &[f64],
    factors: &[f64],
    gram: &mut [f64],
    stride: usize,
) {
    let width = gram_stride(count);
    with_simd!(arch, |simd| {
        let lanes = super::simd::width(simd);
        for i in (0..count).step_by(TILE_ROWS) {
            for j in (0..i + TILE_ROWS).step_by(2 * lanes) {
                let sums = outer_tile(simd, panel, width, factors, i, j);
                add_tile(simd, sums, &mut gram[i * stride + j..], stride);
            }
        }
    });
}

type Tile<S> = [[Lanes<S>; 2]; TILE_ROWS];

#[inline(always)]
fn two_registers<S: Simd>(simd: S) -> [Cursor<S>; 2] {
    [0, S::F64_LANES].map(|start| Cursor { simd, start, tail: None })
}

/// The tile of [`add_outer_products`] whose first row is `i` and whose first column is `j`.
#[inline(always)]
fn outer_tile<S: Simd>(
    simd: S,
    panel: &[f64],
    width: usize,
    factors: &[f64],
    i: usize,
    j: usize,
) -> Tile<S> {
    let at = two_registers(simd);
    let mut sums = [[splat(simd, 0.0); 2]; TILE_ROWS];
    for (row, &factor) in panel.chunks_exact(width).zip(factors) {
        let (left, right) = (&row[i..i + TILE_ROWS], &row[j..j + 2 * S::F64_LANES]);
        let factor = splat(simd, factor);
        let right = [at[0].load(right) * factor, at[1].load(right) * factor];
        for (sums, &left) in sums.iter_mut().zip(left) {
            let left = splat(simd, left);
            *sums = [left.mul_add(right[0], sums[0]), left.mul_add(right[1], sums[1])];
        }
    }
    sums
}

/// Adds a tile to the Gram matrix, of which `corner` starts at the tile's first entry.
#[inline(always)]
fn add_tile<S: Simd>(simd: S, tile: Tile<S>, corner: &mut [f64], stride: usize) {
    let at = two_registers(simd);
    for (k, sums) in tile.iter().enumerate() {
        let line = &mut corner[k * stride..];
        at[0].store(line, at[0].load(line) + sums[0]);
        at[1].store(line, at[1].load(line) + sums[1]);
    }
}
