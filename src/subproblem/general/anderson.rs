//! Anderson acceleration of a ↦ a − M⁻¹R(a), where M is only a guess at the Jacobian of R.
//!
//! It finds the combination of the iterates so far whose residuals nearly cancel, and takes the same
//! combination of their images. On a linear equation that is GMRES. Its arithmetic is plain, so that
//! all ranks get the same bits.

use crate::error::Result;
use crate::memory;
use crate::subproblem::small_space::Small;

/// The most differences that are kept. A search takes fewer steps.
pub const MOST_DIFFERENCES: usize = 12;
/// A difference of residuals is dropped if less than this share of its square is new.
const LEAST_NEW: f64 = 1e-12;

/// A residual, in coordinates where its norm is the Euclidean one, and the image of its iterate.
#[derive(Clone, Copy)]
pub struct Sample {
    /// The residual.
    pub residual: Small,
    /// The image.
    pub image: Small,
}

impl Sample {
    fn dot(&self, other: &Self, width: usize) -> f64 {
        self.residual[..width].iter().zip(&other.residual).map(|(a, b)| a * b).sum()
    }

    fn subtract(&mut self, factor: f64, other: &Self, width: usize) {
        for i in 0..width {
            self.residual[i] -= factor * other.residual[i];
            self.image[i] -= factor * other.image[i];
        }
    }
}

/// The history of one iteration.
pub struct Anderson {
    last: Option<Sample>,
    /// Differences of samples, combined so that their residuals are orthogonal, and the squares of those.
    differences: Vec<(Sample, f64)>,
}

impl Anderson {
    /// With no history.
    pub fn new() -> Result<Self> {
        Ok(Self { last: None, differences: memory::with_capacity(MOST_DIFFERENCES)? })
    }

    /// Forgets the history.
    pub fn reset(&mut self) {
        self.last = None;
        self.differences.clear();
    }

    /// Removes from `sample` what the differences explain.
    fn reduce(&self, sample: &mut Sample, width: usize) {
        for (difference, square) in &self.differences {
            sample.subtract(sample.dot(difference, width) / square, difference, width);
        }
    }

    /// The next iterate, after one with this sample, in `width` unknowns.
    pub fn next(&mut self, mut sample: Sample, width: usize) -> Small {
        if let Some(mut difference) = self.last.replace(sample) {
            difference.subtract(1.0, &sample, width);
            let whole = difference.dot(&difference, width);
            self.reduce(&mut difference, width);
            let square = difference.dot(&difference, width);
            if square > LEAST_NEW * whole && self.differences.len() < MOST_DIFFERENCES {
                self.differences.push((difference, square));
            }
        }
        self.reduce(&mut sample, width);
        sample.image
    }
}
