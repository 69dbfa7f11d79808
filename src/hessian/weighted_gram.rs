//! The Gram matrix of the stored pairs with a weight on each row, which Newton's method needs.
//!
//! Few weights change from one Newton step to the next, so the matrix is updated and not recomputed.

use super::given_rows::Link;
use super::working_set::compact;
use crate::error::Result;
use crate::kernels::columns::{self, PANEL_ROWS, Panel, gram_stride};
use crate::kernels::simd::with_simd;
use crate::kernels::{BLOCK, Executor, Slab, Values, blocks};
use crate::memory;

/// A row that is gathered from the columns costs some times as much as one of a sweep over all. So the
/// matrix is updated only while at most one weight in so many has changed.
const ROWS_PER_CHANGE: usize = 4;

/// The lower triangle of VᵀD⁻¹·diag(weights)·V, over this rank.
pub struct WeightedGram {
    /// From 0 to 1, by row of the working set.
    weights: Vec<f32>,
    entries: Vec<f64>,
    stride: usize,
    scratch: Vec<f64>,
}

impl WeightedGram {
    /// For `memory` pairs and up to `n` rows.
    pub fn new(n: usize, memory: usize) -> Result<Self> {
        let stride = gram_stride(2 * memory);
        let (entries, scratch) = (memory::zeros(stride * stride)?, memory::zeros(stride * stride)?);
        Ok(Self { weights: memory::with_capacity(n)?, entries, stride, scratch })
    }

    /// The weights.
    pub fn weights(&self) -> &[f32] {
        &self.weights
    }

    /// The distance between the rows of the matrix.
    pub fn stride(&self) -> usize {
        self.stride
    }

    /// The first `width` rows of the matrix.
    pub fn entries(&self, width: usize) -> &[f64] {
        &self.entries[..width * self.stride]
    }

    /// The matrix, for a new pair's row and column.
    pub(super) fn entries_mut(&mut self) -> &mut [f64] {
        &mut self.entries
    }

    /// Follows a working set that has grown to `rows`, or been emptied. New rows have the weight 0.
    pub fn resize(&mut self, rows: usize) {
        self.weights.resize(rows, 0.0);
    }

    /// Removes the rows whose time of last use fails `keep`. [`Self::recompute`] must follow.
    pub(super) fn retain_rows(&mut self, last_used: &[u16], keep: impl Fn(u16) -> bool) {
        compact(&mut self.weights, last_used, keep);
    }

    /// Follows [`Pairs::change_rows`](super::Pairs::change_rows). `spare` is scratch space.
    pub(super) fn change_rows(&mut self, links: &[Link], len: usize, spare: &mut Vec<f64>) {
        spare.clear();
        spare.extend(self.weights.iter().map(|&weight| f64::from(weight)));
        self.weights.clear();
        self.weights.resize(len, 0.0);
        for [old, new] in links.iter().map(Link::ranges) {
            self.weights[new].iter_mut().zip(&spare[old]).for_each(|(to, &from)| *to = from as f32);
        }
    }

    /// Computes the matrix afresh.
    pub(super) fn recompute(&mut self, executor: &Executor, columns: &[Vec<f64>], scaling: Values) {
        let weight = |row: usize| f64::from(self.weights[row]);
        write_gram(executor, columns, scaling, weight, &mut self.entries, self.stride);
    }

    /// As [`Self::swap_weights`] with D = I, for weights of which many may differ.
    pub fn replace_weights(
        &mut self,
        executor: &Executor,
        columns: &[Vec<f64>],
        weights: &mut Vec<f32>,
    ) {
        let changes =
            self.weights.iter().zip(&*weights).map(|(a, b)| u32::from(a != b)).sum::<u32>();
        if changes as usize <= weights.len() / ROWS_PER_CHANGE {
            return self.swap_weights(executor, columns, Values::Same(1.0), weights);
        }
        std::mem::swap(&mut self.weights, weights);
        self.recompute_by_columns(executor, columns);
    }

    /// As [`Self::recompute`] with D = I.
    pub(super) fn recompute_by_columns(&mut self, executor: &Executor, columns: &[Vec<f64>]) {
        write_gram_by_columns(
            executor,
            columns,
            Some(&self.weights),
            &mut self.entries,
            self.stride,
        );
    }

    /// Takes new weights in exchange for the old, at a cost only for the rows where they differ.
    pub fn swap_weights(
        &mut self,
        executor: &Executor,
        columns: &[Vec<f64>],
        scaling: Values,
        weights: &mut Vec<f32>,
    ) {
        if self.weights == *weights {
            return;
        }
        let change = |row: usize| f64::from(weights[row]) - f64::from(self.weights[row]);
        let changes =
            write_gram(executor, columns, scaling, change, &mut self.scratch, self.stride);
        self.entries.iter_mut().zip(changes).for_each(|(entry, change)| *entry += *change);
        std::mem::swap(&mut self.weights, weights);
    }
}

/// Writes the lower triangle of VᵀD⁻¹·diag(weight)·V, over this rank, and gives the part of `gram`
/// that it takes.
pub(super) fn write_gram<'g>(
    executor: &Executor,
    columns: &[Vec<f64>],
    scaling: Values,
    weight: impl Fn(usize) -> f64 + Sync,
    gram: &'g mut [f64],
    stride: usize,
) -> &'g [f64] {
    let (gram, rows) =
        (&mut gram[..gram_stride(columns.len()) * stride], columns.first().map_or(0, Vec::len));
    executor.local(rows, (), gram, 0, |slab, (), gram| {
        add_rows(slab, columns, scaling, &weight, gram, stride);
    });
    gram
}

/// Writes the lower triangle of Vᵀ·diag(weights)·V over this rank, by products of whole columns.
pub(super) fn write_gram_by_columns(
    executor: &Executor,
    columns: &[Vec<f64>],
    weights: Option<&[f32]>,
    gram: &mut [f64],
    stride: usize,
) {
    /// So many columns are weighted at once.
    const TILE: usize = 4;
    let (width, rows) = (columns.len(), columns.first().map_or(0, Vec::len));
    executor.local(rows, (), &mut gram[..width * stride], 0, |slab, (), gram| {
        let mut weighted = [[0.0; BLOCK]; TILE];
        for range in blocks(slab.len).map(|part| slab.within(&part)) {
            for first in (0..width).step_by(TILE) {
                let mut tile: [&[f64]; TILE] =
                    std::array::from_fn(|j| &columns[(first + j).min(width - 1)][range.clone()]);
                if let Some(weights) = weights {
                    with_simd!(slab.arch, |_simd| {
                        for (products, column) in weighted.iter_mut().zip(tile) {
                            for ((product, entry), &weight) in
                                products.iter_mut().zip(column).zip(&weights[range.clone()])
                            {
                                *product = f64::from(weight) * entry;
                            }
                        }
                    });
                    tile = weighted.each_ref().map(|products| &products[..range.len()]);
                }
                let column = |i: usize| &columns[first + i][range.clone()];
                columns::cross::<2, TILE>(
                    slab.arch,
                    width - first,
                    column,
                    tile,
                    |i, j, product| {
                        gram[(first + i) * stride + first + j] += product;
                    },
                );
            }
        }
    });
}

/// gram += Σ weight(row)·vvᵀ/D over the slab's rows v of the columns.
#[inline(always)]
fn add_rows(
    slab: Slab,
    columns: &[Vec<f64>],
    scaling: Values,
    weight: impl Fn(usize) -> f64,
    gram: &mut [f64],
    stride: usize,
) {
    let mut panel = None::<Panel>;
    let most = columns::panel_rows(columns.len());
    let (mut rows, mut weights, mut count) = ([0; PANEL_ROWS], [0.0; PANEL_ROWS], 0);
    for row in slab.range() {
        (rows[count], weights[count]) = (row as u32, weight(row));
        count += usize::from(weights[count] != 0.0);
        if count == most || count > 0 && row + 1 == slab.range().end {
            (0..count).for_each(|k| weights[k] /= scaling.at(rows[k] as usize));
            let panel = match &mut panel {
                Some(panel) => panel,
                None => panel.insert([0.0; size_of::<Panel>() / size_of::<f64>()]),
            };
            let chosen = (&rows[..count], &weights[..count]);
            columns::add_outer_products(slab.arch, columns, chosen, panel, gram, stride);
            count = 0;
        }
    }
}
