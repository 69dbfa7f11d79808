//! Solves with AᵀA through the QR factors of A, which keep the digits that forming AᵀA would lose.

use crate::error::Result;
use crate::memory;
use faer::dyn_stack::{MemBuffer, MemStack};
use faer::linalg::qr::col_pivoting::factor::{qr_in_place, qr_in_place_scratch};
use faer::linalg::triangular_solve::{
    solve_lower_triangular_in_place, solve_upper_triangular_in_place,
};
use faer::{MatMut, MatRef, Par};

/// A column of unit length depends on the others if less than this is left of it. That is some hundred
/// roundings, which is what a Jacobian from an ordinary formula has.
const LEAST_PIVOT: f64 = 1e-13;
/// Q is never used, so its reflections are not gathered in blocks.
const BLOCK: usize = 1;

/// The factors with column pivoting, and room for them.
pub struct Qr {
    matrix: Vec<f64>,
    reflections: Vec<f64>,
    /// The order of the columns, and its inverse.
    order: [Vec<usize>; 2],
    /// The factor that gave each column unit length.
    units: Vec<f64>,
    permuted: Vec<f64>,
    /// The rows and the columns of the last matrix.
    size: [usize; 2],
    rank: usize,
    scratch: MemBuffer,
}

impl Qr {
    /// Room for a matrix of up to so many rows and columns.
    pub fn new(rows: usize, columns: usize) -> Result<Self> {
        let need =
            qr_in_place_scratch::<usize, f64>(rows, columns, BLOCK, Par::Seq, Default::default());
        Ok(Self {
            matrix: memory::zeros(rows.saturating_mul(columns))?,
            reflections: memory::zeros(BLOCK * columns)?,
            order: [memory::zeros(columns)?, memory::zeros(columns)?],
            units: memory::zeros(columns)?,
            permuted: memory::zeros(columns)?,
            size: [0; 2],
            rank: 0,
            scratch: memory::scratch(need)?,
        })
    }

    /// Factors a matrix with at least as many `rows` as `columns`, and says whether its columns are
    /// independent. `column(j, entries)` writes column j.
    pub fn factor(
        &mut self,
        rows: usize,
        columns: usize,
        mut column: impl FnMut(usize, &mut [f64]),
    ) -> bool {
        self.size = [rows, columns];
        let matrix = &mut self.matrix[..rows * columns];
        for (j, entries) in matrix.chunks_exact_mut(rows).enumerate() {
            column(j, entries);
            let unit = faer::ColRef::from_slice(entries).norm_l2().recip();
            self.units[j] = if unit.is_normal() { unit } else { 0.0 };
            entries.iter_mut().for_each(|entry| *entry *= self.units[j]);
        }
        let [order, inverse] = &mut self.order;
        qr_in_place(
            MatMut::from_column_major_slice_mut(matrix, rows, columns),
            MatMut::from_column_major_slice_mut(
                &mut self.reflections[..BLOCK * columns],
                BLOCK,
                columns,
            ),
            &mut order[..columns],
            &mut inverse[..columns],
            Par::Seq,
            MemStack::new(&mut self.scratch),
            Default::default(),
        );
        self.rank = (0..columns).take_while(|&j| matrix[j * rows + j].abs() > LEAST_PIVOT).count();
        self.rank == columns
    }

    /// Replaces `right` with (AᵀA)⁻¹·right. Columns that depend on the others get zeros.
    pub fn solve(&mut self, right: &mut [f64]) {
        let ([rows, columns], rank) = (self.size, self.rank);
        let (order, permuted) = (&self.order[0][..rank], &mut self.permuted[..rank]);
        permuted.iter_mut().zip(order).for_each(|(entry, &j)| *entry = right[j] * self.units[j]);
        let factors =
            MatRef::from_column_major_slice(&self.matrix[..rows * columns], rows, columns);
        let upper = factors.submatrix(0, 0, rank, rank);
        let mut solution = MatMut::from_column_major_slice_mut(permuted, rank, 1);
        solve_lower_triangular_in_place(upper.transpose(), solution.as_mut(), Par::Seq);
        solve_upper_triangular_in_place(upper, solution, Par::Seq);
        right.fill(0.0);
        permuted.iter().zip(order).for_each(|(entry, &j)| right[j] = entry * self.units[j]);
    }
}
