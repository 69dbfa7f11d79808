//! The weighted ℓ1 norm that is tangent to a concave penalty, as in reweighted ℓ1 minimization.

use super::terms::Separable;
use crate::error::Result;
use crate::regularizer::penalty::Penalty;
use std::sync::Arc;

/// Stands for the infinite slope of ℓ0 and ℓ½ at zero. Its product with zero is still zero, and its
/// square does not overflow.
const STEEPEST: f64 = 1e150;

impl Separable {
    /// Room for a [`Self::tangent`] in `n` variables.
    pub fn tangent_space(n: usize) -> Result<Self> {
        Ok(Self::new(
            Penalty::Elastic { l1: 1.0, l2: 0.0 },
            Some(Arc::new(crate::memory::zeros(n)?)),
        ))
    }

    /// Makes `tangent` the weighted ℓ1 norm that has, on `rows`, the slope of this concave penalty at
    /// |x|, or where x is zero at |`other`|. `x` is by row and `other` by variable.
    pub fn tangent(&self, rows: &[u32], x: &[f64], other: &[f64], tangent: &mut Self) {
        let Some(slopes) = tangent.weights.as_mut().and_then(Arc::get_mut) else { return };
        for (i, &x) in rows.iter().map(|&row| row as usize).zip(x) {
            let size = if x == 0.0 { other[i] } else { x }.abs();
            let (weight, penalty) = self.term(i);
            slopes[i] = weight * penalty.slopes(size).1.min(STEEPEST);
        }
    }
}
