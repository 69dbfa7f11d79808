//! Measures the curvature of an h that is known by its prox, by differences of that prox.
//!
//! If P is the Jacobian of the prox of νh, then (I − P)/ν is the Hessian of h's Moreau envelope. For a
//! short ν that is the curvature of h where h is smooth, 1/ν across a kink, and 0 along a face.

use super::measured::MeasuredHessian;
use crate::curvature::prober::Prober;
use crate::error::Result;

/// ν times the slope of h, as a share of the variables. A longer ν would understate the curvature, and a
/// shorter one would magnify the rounding error of the differences.
const PROX_LENGTH: f64 = 1e-2;
/// The move of a difference, as such a share. It is far below the above, so that it leaves no kink.
const RELATIVE_LENGTH: f64 = 1e-5;

impl MeasuredHessian {
    /// Adds that curvature to the rows of the members, and says whether it could. The rows are then no
    /// longer those of f, so the caller must forget them.
    pub(super) fn add_curvature_of_h(&mut self, prober: &mut Prober) -> Result<bool> {
        let (Self { rows, eigen, scratch: unmoved }, base) = (self, prober.base);
        let Prober { executor, general_h: Some(h), point, gradient: moved, .. } = prober else {
            return Ok(false);
        };
        let [size, slope] = eigen.members.iter().fold([0f64; 2], |[size, slope], &i| {
            [size.max(base.x[i].abs()), slope.max(base.h_slope(i))]
        });
        let (nu, length) = (PROX_LENGTH * size / slope, RELATIVE_LENGTH * size);
        point.copy_from_slice(base.x);
        executor.axpby(-nu, base.gradient, 1.0, point);
        if !(nu.is_normal() && h.prox(executor, point, nu, base.bounds, unmoved)?) {
            return Ok(false);
        }
        for &j in &eigen.members {
            // Most kinks are at 0, so the move leads away from there.
            let (before, step) = (point[j], length.copysign(base.x[j]));
            point[j] += step;
            if !h.prox(executor, point, nu, base.bounds, moved)? {
                return Ok(false);
            }
            moved[j] -= point[j] - before;
            point[j] = before;
            for &i in &eigen.members {
                rows.matrix.row_mut(j)[i] += (unmoved[i] - moved[i]) / step / nu;
            }
        }
        Ok(true)
    }
}
