//! Products with JᵀJ or the Hessian in the loop's variables, from the user's matrix itself.
//!
//! Through J they keep the digits that the entries of JᵀJ have lost.

use crate::error::Result;
use crate::kernels::short::dot;
use crate::matrix::MatrixView;
use crate::memory;
use crate::smooth::Derivative;

/// The room for them.
pub struct Products {
    /// A vector in the user's units.
    by_variable: Vec<f64>,
    by_row: Vec<f64>,
}

impl Products {
    /// For a matrix of `rows` rows and `n` columns.
    pub fn new(rows: usize, n: usize) -> Result<Self> {
        Ok(Self { by_variable: memory::zeros(n)?, by_row: memory::zeros(rows)? })
    }

    /// vᵀBv.
    pub fn curvature(&mut self, derivative: Derivative, v: &[f64]) -> f64 {
        let by_variable = &mut self.by_variable[..v.len()];
        for (j, (entry, v)) in by_variable.iter_mut().zip(v).enumerate() {
            *entry = v * derivative.scales.at(j);
        }
        derivative.matrix.apply(by_variable, &mut self.by_row);
        let left = if derivative.residuals.is_some() { &self.by_row[..] } else { by_variable };
        dot(left, &self.by_row)
    }

    /// out = B·v.
    pub fn multiply(&mut self, derivative: Derivative, v: &[f64], out: &mut [f64]) {
        self.curvature(derivative, v);
        self.finish(derivative, out);
    }

    /// out = JᵀJ·v, for a `v` on only some columns of J, which `part` has in the loop's variables.
    pub fn multiply_by_part(
        &mut self,
        derivative: Derivative,
        part: MatrixView,
        v: &[f64],
        out: &mut [f64],
    ) {
        part.apply(v, &mut self.by_row);
        self.finish(derivative, out);
    }

    /// Turns the product with the user's matrix into that with B.
    fn finish(&self, derivative: Derivative, out: &mut [f64]) {
        match derivative.residuals {
            Some(_) => derivative.matrix.apply_transposed(&self.by_row, out),
            None => out.copy_from_slice(&self.by_row),
        }
        out.iter_mut().enumerate().for_each(|(j, entry)| *entry *= derivative.scales.at(j));
    }
}

/// A version that no matrix has.
const NO_MATRIX: u64 = u64::MAX;

/// Which matrix a model was computed from.
pub struct Stamp {
    /// [`NO_MATRIX`] at first.
    version: u64,
    scales: Vec<f64>,
}

/// How a matrix differs from the one that a model was computed from.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Change {
    /// Not at all.
    None,
    /// Only in the scales.
    Scales,
    /// In its entries, and perhaps in the scales too.
    Entries,
}

impl Stamp {
    /// For `n` variables, and no matrix yet.
    pub fn new(n: usize) -> Result<Self> {
        Ok(Self { version: NO_MATRIX, scales: memory::collect(std::iter::repeat_n(1.0, n))? })
    }

    /// Takes a matrix. Unless nothing has changed, it writes the factor on each variable's scale.
    pub fn update(&mut self, derivative: Derivative, factors: &mut [f64]) -> Change {
        let mut change = Change::None;
        for (j, (scale, factor)) in self.scales.iter_mut().zip(factors).enumerate() {
            *factor = derivative.scales.at(j) / std::mem::replace(scale, derivative.scales.at(j));
            change = if *factor == 1.0 { change } else { Change::Scales };
        }
        let is_same =
            std::mem::replace(&mut self.version, derivative.version) == derivative.version;
        if is_same { change } else { Change::Entries }
    }
}
