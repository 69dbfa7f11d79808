//! Substitution with the factors LDLᵀ, whichever routine computed them.

use ndarray::aview1;

/// L below the diagonal and D on it, stored by columns. The results have the same bits on every
/// processor, since no product is fused with a sum.
#[derive(Clone, Copy)]
pub struct Ldlt<'f> {
    /// The columns.
    pub entries: &'f [f64],
    /// The number of rows.
    pub size: usize,
    /// The distance between two columns.
    pub stride: usize,
}

impl Ldlt<'_> {
    /// Entry `j` of D.
    pub fn pivot(&self, j: usize) -> f64 {
        self.entries[j * self.stride + j]
    }

    #[inline]
    fn below_pivot(&self, j: usize) -> &[f64] {
        &self.entries[j * self.stride..][j + 1..self.size]
    }

    /// Replaces `right` with L⁻¹·right.
    pub fn solve_lower(&self, right: &mut [f64]) {
        for j in 0..self.size {
            let (known, rest) = right[..self.size].split_at_mut(j + 1);
            for (entry, factor) in rest.iter_mut().zip(self.below_pivot(j)) {
                *entry -= factor * known[j];
            }
        }
    }

    /// Replaces `right` with (LDLᵀ)⁻¹·right.
    pub fn solve(&self, right: &mut [f64]) {
        self.solve_lower(right);
        for j in (0..self.size).rev() {
            let known = aview1(self.below_pivot(j)).dot(&aview1(&right[j + 1..self.size]));
            right[j] = right[j] / self.pivot(j) - known;
        }
    }
}
