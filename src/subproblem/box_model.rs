//! A quadratic model with a separable h over a box, variable by variable.

use crate::matrix::Faces;
use crate::regularizer::{Region, Separable, Step};

/// gᵀs + ½sᵀ(factor·B + shift·I)s + h(x + s), over a box. B is kept elsewhere.
#[derive(Clone, Copy)]
#[allow(missing_docs, reason = "the formula defines the fields")]
pub struct BoxModel<'m> {
    pub factor: f64,
    pub shift: f64,
    /// A bound on ‖factor·B‖.
    pub norm: f64,
    pub h: &'m Separable,
    pub region: Region<'m>,
    pub x: &'m [f64],
    pub gradient: &'m [f64],
    /// The variable of h and of the region that each entry stands for, if they are only some.
    pub variables: Option<&'m [usize]>,
}

impl BoxModel<'_> {
    #[inline]
    fn variable(&self, i: usize) -> usize {
        self.variables.map_or(i, |variables| variables[i])
    }

    /// Whether h has a kink in entry `i`, which is then at 0.
    #[inline]
    pub fn has_kink(&self, i: usize) -> bool {
        self.h.has_kink(self.variable(i))
    }

    /// The slope and the curvature of h in entry `i`, at a `z` away from its kink.
    #[inline]
    pub fn h_derivatives(&self, i: usize, z: f64) -> (f64, f64) {
        self.h.derivatives(self.variable(i), z)
    }

    #[inline]
    fn interval(&self, i: usize) -> (f64, f64) {
        self.region.interval(self.variable(i), self.x[i])
    }

    /// The interval around `z` that entry `i` can cross without meeting a bound or the kink of h.
    #[inline]
    pub fn smooth_piece(&self, i: usize, z: f64) -> (f64, f64) {
        let (lower, upper) = self.interval(i);
        match self.has_kink(i) {
            true if z > 0.0 => (lower.max(0.0), upper),
            true if z < 0.0 => (lower, upper.min(0.0)),
            true => (0.0, 0.0),
            false => (lower, upper),
        }
    }

    /// Whether `z` is strictly inside that interval.
    #[inline]
    pub fn is_free(&self, i: usize, z: f64) -> bool {
        let (lower, upper) = self.smooth_piece(i, z);
        lower < z && z < upper
    }

    /// Whether h has no kink at all, and no entry of `z` is on a bound.
    pub fn is_smooth_at(&self, z: &[f64]) -> bool {
        z.iter().enumerate().all(|(i, &z)| !self.has_kink(i) && self.is_free(i, z))
    }

    /// Writes x + `step`, and says whether that is inside the box.
    pub fn write_point(&self, step: &[f64], z: &mut [f64]) -> bool {
        z.iter_mut().enumerate().all(|(i, z)| {
            let (lower, upper) = self.interval(i);
            *z = self.x[i] + step[i];
            lower <= *z && *z <= upper
        })
    }

    /// The best value of entry `i` alone, and what the move there from `z` gains. The quadratic has this
    /// `slope` and `curvature` at `z`.
    #[inline]
    pub fn best_move(&self, i: usize, z: f64, slope: f64, curvature: f64) -> (f64, f64) {
        let ((weight, penalty), (lower, upper)) = (self.h.term(self.variable(i)), self.interval(i));
        // Negative curvature would send the variable into a corner. With its magnitude the move stays
        // short, until a factorization has shifted the matrix.
        let best = penalty.minimize(weight, z, slope, curvature.abs(), lower, upper);
        let length = best - z;
        if length == 0.0 || !length.is_finite() {
            return (z, 0.0);
        }
        (best, weight * penalty.decrease(z, best) - length * (slope + 0.5 * curvature * length))
    }

    /// Adds to `gradient` what a move of entry `i` changes in it.
    pub fn add_move(&self, matrix: &impl Faces, i: usize, length: f64, gradient: &mut [f64]) {
        matrix.add_column(i, self.factor * length, gradient);
        gradient[i] += self.shift * length;
    }

    /// The move from one point, where the quadratic has `gradient`, to another. The product of the
    /// model's matrix with it goes to `image`.
    pub fn step_between(
        &self,
        matrix: &mut impl Faces,
        from: &[f64],
        gradient: &[f64],
        to: &[f64],
        image: &mut [f64],
    ) -> Step {
        let moved =
            || (0..from.len()).map(|i| (i, to[i] - from[i])).filter(|&(_, length)| length != 0.0);
        if matrix.write_product(from, to, image) {
            image.iter_mut().for_each(|entry| *entry *= self.factor);
            moved().for_each(|(i, length)| image[i] += self.shift * length);
        } else {
            image.fill(0.0);
            moved().for_each(|(i, length)| self.add_move(matrix, i, length, image));
        }
        let mut step = Step::default();
        for (i, length) in moved() {
            let (weight, penalty) = self.h.term(self.variable(i));
            step.slope += gradient[i] * length;
            step.h_decrease += weight * penalty.decrease(from[i], to[i]);
            step.curvature += image[i] * length;
            step.squared_norm += length * length;
            step.norm_inf = step.norm_inf.max(length.abs());
        }
        step
    }
}
