//! The Jacobians of all the maps at the iterate, as one matrix that is stored by rows.

use crate::error::Result;
use crate::kernels::vector::{add_multiple, dot_product, pseudorandom};
use crate::map::VectorMap;
use crate::matrix::{Csr, MatrixView, Shape};
use crate::memory;
use crate::smooth::Composite;
use pulp::Arch;
use std::ops::Range;

/// If forming a Jacobian takes more products than this, one is first spent to see whether it has
/// changed.
const FEW_PRODUCTS: usize = 8;

/// The matrix J.
pub struct Jacobians {
    n: usize,
    /// The rows of each map, and its shape.
    shapes: Vec<(usize, Option<Shape>)>,
    /// `None` if it is dense.
    pattern: Option<Csr>,
    entries: Vec<f64>,
    /// Whether the entries are those of the maps at some point of this solve.
    is_read: bool,
    /// A number that changes whenever they may have.
    version: u64,
    /// By row: the product with a fixed vector when the row was formed, and room for a product.
    samples: Vec<f64>,
    by_row: Vec<f64>,
}

fn shape_of(term: &Composite) -> (usize, Option<Shape>) {
    (term.map.len, term.map.shape())
}

/// The pattern of all the maps together, which has this many `entries`.
fn stacked_pattern(n: usize, terms: &[Composite], [rows, entries]: [usize; 2]) -> Result<Csr> {
    let mut starts = memory::with_capacity(rows + 1)?;
    let mut columns = memory::with_capacity(entries)?;
    for term in terms {
        let shape = term.map.shape();
        for i in 0..term.map.len {
            starts.push(columns.len());
            match &shape {
                Some(Shape::Sparse(own)) => columns.extend_from_slice(&own.columns[own.row(i)]),
                _ => columns.extend(0..n),
            }
        }
    }
    starts.push(columns.len());
    Ok(Csr { width: n, starts, columns })
}

/// Writes a matrix of `n` columns to the dense `rows`.
fn write_densely(matrix: MatrixView, n: usize, rows: &mut [f64]) {
    for (i, row) in rows.chunks_exact_mut(n).enumerate() {
        match matrix {
            MatrixView::Dense(matrix) => {
                row.iter_mut().zip(matrix.row(i).iter()).for_each(|(entry, own)| *entry = *own)
            }
            MatrixView::Sparse(pattern, entries) => {
                row.fill(0.0);
                pattern.row(i).for_each(|k| row[pattern.columns[k]] = entries[k]);
            }
        }
    }
}

/// Writes J(x) to the dense `rows`, with the fewest products. The last two are room for vectors.
fn form(
    map: &mut VectorMap,
    x: &[f64],
    rows: &mut [f64],
    [by_row, by_variable]: [&mut [f64]; 2],
) -> Result<()> {
    let (n, is_wide) = (x.len(), map.len <= x.len());
    for k in 0..map.len.min(n) {
        let unit = if is_wide { &mut *by_row } else { &mut *by_variable };
        unit.fill(0.0);
        unit[k] = 1.0;
        if is_wide {
            map.apply_transposed(x, by_row, &mut rows[k * n..][..n])?;
        } else {
            map.apply(x, by_variable, by_row)?;
            rows[k..].iter_mut().step_by(n).zip(&*by_row).for_each(|(entry, own)| *entry = *own);
        }
    }
    Ok(())
}

impl Jacobians {
    /// Room for those of these `terms` in `n` variables. It is sparse if the number of its
    /// `nonzeros` is given.
    pub fn new(n: usize, terms: &[Composite], nonzeros: Option<usize>) -> Result<Self> {
        let rows = terms.iter().map(|term| term.map.len).sum();
        Ok(Self {
            n,
            shapes: memory::collect(terms.iter().map(shape_of))?,
            pattern: nonzeros.map(|count| stacked_pattern(n, terms, [rows, count])).transpose()?,
            entries: memory::zeros(nonzeros.unwrap_or(rows * n))?,
            is_read: false,
            version: 0,
            samples: memory::zeros(rows)?,
            by_row: memory::zeros(rows)?,
        })
    }

    /// The numbers of rows and of columns.
    pub fn size(&self) -> [usize; 2] {
        [self.samples.len(), self.n]
    }

    /// The pattern, if it is sparse.
    pub fn pattern(&self) -> Option<&Csr> {
        self.pattern.as_ref()
    }

    /// A number that changes whenever the entries may have.
    pub fn version(&self) -> u64 {
        self.version
    }

    /// Forgets the entries, since the user's data may have changed.
    pub fn forget(&mut self) {
        self.is_read = false;
    }

    /// Where the entries of these rows are.
    #[inline]
    fn positions(&self, rows: Range<usize>) -> Range<usize> {
        let start = |i: usize| self.pattern.as_ref().map_or(i * self.n, |own| own.starts[i]);
        start(rows.start)..start(rows.end)
    }

    /// Becomes the Jacobians at `x`. `room` has one entry for each variable.
    pub fn read(&mut self, terms: &mut [Composite], x: &[f64], room: &mut [f64]) -> Result<()> {
        let (was_read, mut end) = (std::mem::take(&mut self.is_read), 0);
        for Composite { map, .. } in terms {
            let rows = end..end + map.len;
            end = rows.end;
            let is_same = map.is_affine() || self.has_same_sample(map, rows.clone(), x, room)?;
            if was_read && is_same {
                continue;
            }
            self.version += 1;
            let positions = self.positions(rows.clone());
            let entries = &mut self.entries[positions];
            if map.has_products() {
                form(map, x, entries, [&mut self.by_row[rows], room])?;
                continue;
            }
            match map.jacobian(x)?.0 {
                MatrixView::Sparse(_, own) if self.pattern.is_some() => {
                    entries.copy_from_slice(own)
                }
                matrix => write_densely(matrix, self.n, entries),
            }
        }
        self.is_read = true;
        Ok(())
    }

    /// Whether a Jacobian that is costly to form gives the same product as the last time, as that of
    /// a linear map does.
    fn has_same_sample(
        &mut self,
        map: &mut VectorMap,
        rows: Range<usize>,
        x: &[f64],
        room: &mut [f64],
    ) -> Result<bool> {
        if !map.has_products() || map.len.min(self.n) <= FEW_PRODUCTS {
            return Ok(false);
        }
        room.iter_mut().enumerate().for_each(|(j, entry)| *entry = pseudorandom(j));
        let (new, old) = (&mut self.by_row[rows.clone()], &mut self.samples[rows]);
        map.apply(x, room, new)?;
        old.swap_with_slice(new);
        Ok(old == new)
    }

    /// The entries of row `i`, which are all n unless it is sparse.
    #[inline]
    pub fn entries_of(&self, i: usize) -> &[f64] {
        &self.entries[self.positions(i..i + 1)]
    }

    /// The columns and the entries of row `i`.
    #[inline]
    pub fn row(&self, i: usize) -> impl Iterator<Item = (usize, f64)> {
        let columns = self.pattern.as_ref().map(|own| &own.columns[own.row(i)]);
        let entries = self.entries_of(i).iter().enumerate();
        entries.map(move |(k, &entry)| (columns.map_or(k, |columns| columns[k]), entry))
    }

    /// out = J·v, but 0 in rows that are not `needed`, if that saves time.
    pub fn apply(&self, arch: Arch, v: &[f64], out: &mut [f64], needed: impl Fn(usize) -> bool) {
        if let Some(pattern) = &self.pattern {
            return MatrixView::Sparse(pattern, &self.entries).apply(v, out);
        }
        for (i, (entry, row)) in out.iter_mut().zip(self.entries.chunks_exact(self.n)).enumerate() {
            *entry = if needed(i) { dot_product(arch, row, v) } else { 0.0 };
        }
    }

    /// Adds `factor` times row `i` to `out`.
    #[inline]
    pub fn add_row(&self, arch: Arch, i: usize, factor: f64, out: &mut [f64]) {
        match &self.pattern {
            _ if factor == 0.0 => {}
            Some(own) => own.row(i).for_each(|k| out[own.columns[k]] += factor * self.entries[k]),
            None => add_multiple(arch, factor, self.entries_of(i), out),
        }
    }

    /// Adds factor·Jᵀw to `out`.
    pub fn add_rows(&self, arch: Arch, factor: f64, w: &[f64], out: &mut [f64]) {
        w.iter().enumerate().for_each(|(i, w)| self.add_row(arch, i, factor * w, out));
    }

    /// Whether it was made for maps of the same shapes as these `terms` have.
    pub fn fits(&self, terms: &[Composite]) -> bool {
        self.shapes.iter().cloned().eq(terms.iter().map(shape_of))
    }
}
