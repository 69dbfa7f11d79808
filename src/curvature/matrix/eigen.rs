//! The eigenvalues of the measured Hessian after Jacobi scaling, which makes them free of units.

use super::rows::Rows;
use crate::curvature::base_point::BasePoint;
use crate::dense::Spectrum;
use crate::error::Result;
use crate::memory;

/// The magnitude of an eigenvalue counts as at least this. It is below the error of the differences,
/// so it only keeps Newton's step finite; a larger one would hide the gain in a flat valley.
const LEAST_EIGENVALUE: f64 = 1e-10;
/// The most passes that scale down rows with entries above 1, which only an indefinite matrix has.
/// Each costs a sweep over the matrix.
const BALANCING_PASSES: usize = 4;
/// The passes end once no scaled entry reaches this. Less would gain no accuracy that matters.
const BALANCED: f64 = 2.0;

/// An eigenvalue's magnitude, kept away from 0.
pub fn made_positive(eigenvalue: f64) -> f64 {
    eigenvalue.abs().max(LEAST_EIGENVALUE)
}

/// The eigendecomposition of R⁻¹HR⁻¹ on some of the variables, for a diagonal R.
pub struct ScaledEigen {
    /// Those variables. An eigenvector has an entry for each.
    pub members: Vec<usize>,
    /// R, by variable: about the root of its curvature. It is not a normal number unless the
    /// variable is a member.
    pub roots: Vec<f64>,
    spectrum: Spectrum,
}

impl ScaledEigen {
    /// For `n` variables.
    pub fn new(n: usize) -> Result<Self> {
        let (members, roots) = (memory::with_capacity(n)?, memory::zeros(n)?);
        Ok(Self { members, roots, spectrum: Spectrum::new(n)? })
    }

    /// Decomposes the matrix of the `members`, plus the diagonal `added`, and says whether that
    /// converged. Members without any curvature are dropped.
    pub fn decompose(
        &mut self,
        rows: &Rows,
        members: impl Iterator<Item = usize>,
        added: impl Fn(usize) -> f64,
        scratch: &mut [f64],
    ) -> bool {
        let entry = |i: usize, j: usize| rows.entry(i, j) + if i == j { added(i) } else { 0.0 };
        self.members.clear();
        self.members.extend(members);
        self.set_roots(entry, &rows.lengths);
        self.balance(entry, scratch);
        let Self { members, roots, spectrum } = self;
        let scaled = |a: usize, b: usize| {
            entry(members[a], members[b]) / roots[members[a]] / roots[members[b]]
        };
        members.is_empty() || spectrum.decompose(members.len(), scaled)
    }

    /// Sets R to the root of the diagonal. Where that is 0, the largest change of the variable's slope
    /// by any probe, over its own move, stands in for it.
    fn set_roots(&mut self, entry: impl Fn(usize, usize) -> f64, lengths: &[f64]) {
        let Self { members, roots, .. } = self;
        roots.fill(0.0);
        members.iter().for_each(|&i| roots[i] = entry(i, i).abs().sqrt());
        for &i in &*members {
            if roots[i] == 0.0 {
                let change =
                    members.iter().map(|&j| entry(i, j).abs() * lengths[j]).fold(0.0, f64::max);
                roots[i] = (change / lengths[i]).sqrt();
            }
        }
        members.retain(|&i| roots[i].is_normal());
    }

    /// Raises R until no scaled entry is much above 1, as in Ruiz's equilibration.
    fn balance(&mut self, entry: impl Fn(usize, usize) -> f64, row_maxima: &mut [f64]) {
        let Self { members, roots, .. } = self;
        for _ in 0..BALANCING_PASSES {
            for &i in &*members {
                row_maxima[i] = members
                    .iter()
                    .map(|&j| entry(i, j).abs() / roots[i] / roots[j])
                    .fold(1.0, f64::max);
            }
            members.iter().for_each(|&i| roots[i] *= row_maxima[i].sqrt());
            if members.iter().all(|&i| row_maxima[i] < BALANCED) {
                break;
            }
        }
    }

    /// The eigenvalues with their vectors, the lowest first.
    pub fn pairs(&self) -> impl Iterator<Item = (f64, &[f64])> {
        self.spectrum.pairs().take(self.members.len())
    }

    /// The slope of f + h along a `vector` in the scaled variables.
    pub fn slope_along(&self, base: &BasePoint, vector: &[f64]) -> f64 {
        self.members.iter().zip(vector).map(|(&i, v)| base.slope(i) / self.roots[i] * v).sum()
    }
}
