//! Makes a positive definite model Hessian, and scales for the variables, from the measured one.

use super::eigen::{ScaledEigen, made_positive};
use super::measured::MeasuredHessian;
use crate::curvature::prober::Prober;
use crate::curvature::spread::Spread;
use crate::dense::Symmetric;
use crate::error::Result;

/// A scale above the typical one is at most this many times what the variable's own size suggests.
/// More would let a flat stretch of f pass for a large unit, and less would cap true units.
const MOST_SCALE_OVER_SIZE: f64 = 1e3;

impl MeasuredHessian {
    /// Measures the rest of the matrix, and makes it positive definite by taking the magnitudes of
    /// its eigenvalues. Leaves the binary logarithm of each variable's scale in the prober's gradient,
    /// and gives the curvature that a variable of scale 1 has. `None` if that fails.
    pub fn make_model(&mut self, prober: &mut Prober) -> Result<Option<f64>> {
        if !self.measure_and_decompose(prober, |_| true, |_| 0.0)? || self.eigen.members.is_empty()
        {
            return Ok(None);
        }
        let typical = Typical::of(&self.eigen, prober)?;
        self.replace_rows_with_model();
        let (base, matrix) = (prober.base, &mut self.rows.matrix);
        for (i, root) in self.eigen.roots.iter_mut().enumerate() {
            let (size, slope) = (base.x[i].abs(), base.gradient[i].abs());
            if !root.is_normal() {
                // Without curvature, a variable gets the one that makes its step as long as itself.
                let curvature = slope / size.max(typical.size);
                *root = if curvature.is_normal() { curvature.sqrt() } else { typical.root };
                matrix.set(i, i, *root * *root);
            }
            // The scale gives the variable the typical curvature, unless that is far beyond both its
            // size and its own Newton step.
            let own_size = size.max(slope / *root / *root);
            let largest = (MOST_SCALE_OVER_SIZE * own_size / typical.size).max(1.0);
            prober.gradient[i] = libm::log2((typical.root / *root).min(largest));
        }
        let curvature = typical.root * typical.root;
        Ok((curvature.is_normal() && matrix.largest_row_sum().is_normal()).then_some(curvature))
    }

    /// The matrix that [`Self::make_model`] made.
    pub fn model(&mut self) -> &mut Symmetric {
        &mut self.rows.matrix
    }

    /// Rebuilds the matrix from its decomposition, with positive eigenvalues and without the scaling.
    fn replace_rows_with_model(&mut self) {
        let Self { rows, eigen, scratch } = self;
        rows.forget();
        rows.matrix.set_identity(0.0);
        scratch.fill(0.0);
        for (value, vector) in eigen.pairs() {
            eigen.members.iter().zip(vector).for_each(|(&i, v)| scratch[i] = v * eigen.roots[i]);
            rows.matrix.update(1.0, [(made_positive(value), scratch)]);
        }
    }
}

/// A variable of scale 1, by geometric means over those that have curvature.
struct Typical {
    /// The root of its curvature.
    root: f64,
    /// Its magnitude.
    size: f64,
}

impl Typical {
    fn of(ScaledEigen { members, roots, .. }: &ScaledEigen, prober: &Prober) -> Result<Self> {
        let (executor, x) = (prober.executor, prober.base.x);
        let root = Spread::of(executor, members.len(), |k| roots[members[k]])?.typical();
        let sizes =
            Spread::of(executor, members.len(), |k| x[members[k]] * roots[members[k]] / root)?;
        let size = if sizes.count > 0.0 { sizes.typical() } else { prober.typical_size()? };
        Ok(Self { root, size })
    }
}
