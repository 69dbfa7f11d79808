//! A symmetric matrix with both triangles stored, so that each row is a slice.

use crate::error::Result;
use crate::kernels::simd::{best_arch, splat, sweep, with_simd};
use crate::kernels::vector::add_multiple;
use crate::memory;
use pulp::Arch;

/// A symmetric matrix.
pub struct Symmetric {
    entries: Vec<f64>,
    n: usize,
    arch: Arch,
}

impl Symmetric {
    /// Zeros in `n` rows and columns, where `n` is at least 1.
    pub fn new(n: usize) -> Result<Self> {
        Ok(Self { entries: memory::zeros(n.saturating_mul(n))?, n, arch: best_arch() })
    }

    /// Row `i`.
    #[inline]
    pub fn row(&self, i: usize) -> &[f64] {
        &self.entries[i * self.n..][..self.n]
    }

    /// Row `i`. The caller restores the symmetry.
    pub fn row_mut(&mut self, i: usize) -> &mut [f64] {
        &mut self.entries[i * self.n..][..self.n]
    }

    /// Sets the entry (i, j) and its mirror image.
    pub fn set(&mut self, i: usize, j: usize, value: f64) {
        (self.entries[i * self.n + j], self.entries[j * self.n + i]) = (value, value);
    }

    /// Becomes `scale`·I.
    pub fn set_identity(&mut self, scale: f64) {
        self.entries.fill(0.0);
        self.entries.iter_mut().step_by(self.n + 1).for_each(|entry| *entry = scale);
    }

    /// Becomes `other`, which has the same size.
    pub fn copy_from(&mut self, other: &Self) {
        self.entries.copy_from_slice(&other.entries);
    }

    /// Becomes the matrix whose products `product` writes, with `unit` as scratch space.
    pub fn form(
        &mut self,
        unit: &mut [f64],
        mut product: impl FnMut(&[f64], &mut [f64]) -> Result<()>,
    ) -> Result<()> {
        unit.fill(0.0);
        for i in 0..self.n {
            unit[i] = 1.0;
            product(unit, self.row_mut(i))?;
            unit[i] = 0.0;
            for j in 0..i {
                self.set(i, j, 0.5 * self.row(i)[j] + 0.5 * self.row(j)[i]);
            }
        }
        Ok(())
    }

    /// Adds `share` of its magnitude to each entry of the diagonal.
    pub fn inflate_diagonal(&mut self, share: f64) {
        self.entries.iter_mut().step_by(self.n + 1).for_each(|entry| *entry += share * entry.abs());
    }

    /// Multiplies row and column i by `factors[i]`, for each i.
    pub fn rescale(&mut self, factors: &[f64]) {
        for (row, own) in self.entries.chunks_exact_mut(self.n).zip(factors) {
            row.iter_mut().zip(factors).for_each(|(entry, other)| *entry *= own * other);
        }
    }

    /// out += factor·(row `i`).
    #[inline]
    pub fn add_row(&self, i: usize, factor: f64, out: &mut [f64]) {
        add_multiple(self.arch, factor, self.row(i), out);
    }

    /// out = matrix·v. Zeros in v cost nothing.
    pub fn apply(&self, v: &[f64], out: &mut [f64]) {
        out.fill(0.0);
        for (i, &factor) in v.iter().enumerate().filter(|(_, factor)| **factor != 0.0) {
            self.add_row(i, factor, out);
        }
    }

    /// matrix = scale·matrix + Σ weight·vvᵀ.
    pub fn update<const K: usize>(&mut self, scale: f64, terms: [(f64, &[f64]); K]) {
        let roots = terms.map(|(weight, _)| weight.abs().sqrt());
        with_simd!(self.arch, |simd| {
            for (i, row) in self.entries.chunks_exact_mut(self.n).enumerate() {
                sweep!(simd, row.len(), |at| {
                    let mut sum = at.load(row) * splat(simd, scale);
                    for ((weight, v), root) in terms.into_iter().zip(roots) {
                        // Each factor has the root of the weight, so that (i, j) and (j, i) round alike.
                        let own = splat(simd, root.copysign(weight) * v[i]);
                        sum = own.mul_add(at.load(v) * splat(simd, root), sum);
                    }
                    at.store(row, sum);
                });
            }
        });
    }

    /// matrix += factor·other.
    pub fn add(&mut self, factor: f64, other: &Self) {
        let (entries, other) = (&mut self.entries[..], &other.entries[..]);
        with_simd!(self.arch, |simd| {
            let factor = splat(simd, factor);
            sweep!(simd, entries.len(), |at| at
                .store(entries, at.load(other).mul_add(factor, at.load(entries))));
        });
    }

    /// matrix += abᵀ + baᵀ.
    pub fn add_symmetric_product(&mut self, a: &[f64], b: &[f64]) {
        with_simd!(self.arch, |simd| {
            for (i, row) in self.entries.chunks_exact_mut(self.n).enumerate() {
                let (own_a, own_b) = (splat(simd, a[i]), splat(simd, b[i]));
                sweep!(simd, row.len(), |at| at
                    .store(row, at.load(row) + (own_a * at.load(b) + own_b * at.load(a))));
            }
        });
    }

    /// The ∞-norm, which is at least the spectral norm. It is not finite if an entry is not.
    pub fn largest_row_sum(&self) -> f64 {
        with_simd!(self.arch, |simd| {
            let mut largest = 0.0;
            for row in self.entries.chunks_exact(self.n) {
                let mut lanes = splat(simd, 0.0);
                sweep!(simd, row.len(), |at| lanes = lanes + at.load(row).abs());
                let sum = lanes.sum();
                largest = if sum > largest || sum.is_nan() { sum } else { largest };
            }
            largest
        })
    }
}
