//! The base point of the differences: the iterate, with its gradient and its stationarity residual.

use super::sizes::Sizes;
use crate::regularizer::{BoundsView, Separable};

/// If h is known only by its prox, its curvature along xᵢ is taken as this share of |∂hᵢ/xᵢ|, which
/// is the curvature of a Euclidean norm across its radius. A smaller share makes the stop stricter
/// where f is flat, and a larger one could hide a gain there.
const PROX_CURVATURE: f64 = 0.1;
/// That estimate holds only for moves much shorter than xᵢ. So it is used only where ∇f cancels ∂h,
/// leaving a residual below this share of ∂hᵢ.
const CANCELLED: f64 = 1e-3;

/// The minimum-norm element r of ∇f(x) + ∂h(x) + the normal cone of the bounds.
#[derive(Clone, Copy)]
pub enum Residual<'r> {
    /// It follows from h, variable by variable.
    Separable(&'r Separable),
    /// It was found by a prox.
    Stored(&'r [f64], Typical),
}

/// The root mean squares of the entries of x and of ∇f(x).
#[derive(Clone, Copy)]
pub struct Typical {
    /// Of x.
    pub size: f64,
    /// Of the gradient.
    pub slope: f64,
}

/// What is known at the iterate.
#[derive(Clone, Copy)]
pub struct BasePoint<'b> {
    /// The point.
    pub x: &'b [f64],
    /// f there.
    pub value: f64,
    /// ∇f there.
    pub gradient: &'b [f64],
    /// The bounds.
    pub bounds: BoundsView<'b>,
    /// The residual.
    pub residual: Residual<'b>,
    /// The magnitudes that the variables have had.
    pub sizes: &'b Sizes,
    /// The relative error that the solve has seen in f, or 0.
    pub noise: f64,
}

impl BasePoint<'_> {
    /// rᵢ, the slope of f + h along variable `i`. It is 0 if neither direction descends.
    #[inline]
    pub fn slope(&self, i: usize) -> f64 {
        match self.residual {
            Residual::Separable(h) => {
                h.min_norm_subgradient(i, self.x[i], self.gradient[i], self.bounds)
            }
            Residual::Stored(slopes, _) => slopes[i],
        }
    }

    /// The magnitude of the slope of h along variable `i`, or the typical one if f ignores that variable.
    pub fn h_slope(&self, i: usize) -> f64 {
        match self.residual {
            Residual::Stored(_, typical) if self.gradient[i] == 0.0 => typical.slope,
            _ => (self.slope(i) - self.gradient[i]).abs(),
        }
    }

    /// The curvature that h adds along variable `i`, if it is positive.
    pub fn h_curvature(&self, i: usize) -> f64 {
        let size = match self.residual {
            Residual::Stored(..) if self.gradient[i] == 0.0 => self.reach(i),
            _ if self.x[i] == 0.0 => return 0.0,
            Residual::Separable(h) => return h.derivatives(i, self.x[i]).1.max(0.0),
            Residual::Stored(..) => self.x[i].abs(),
        };
        let of_h = self.h_slope(i);
        if self.slope(i).abs() <= CANCELLED * of_h && size > 0.0 {
            PROX_CURVATURE * of_h / size
        } else {
            0.0
        }
    }

    /// How far variable `i` can be from its solution if f ignores it, as it does a missing entry of a
    /// matrix. Only h then ties it to the others, so it has their magnitude, and their slope of h. It is
    /// infinite for any other variable.
    pub fn reach(&self, i: usize) -> f64 {
        match self.residual {
            Residual::Stored(_, typical) if self.gradient[i] == 0.0 => {
                self.x[i].abs().max(typical.size)
            }
            _ => f64::INFINITY,
        }
    }

    /// Whether a small change of the gradient would move variable `i`.
    pub fn is_free(&self, i: usize) -> bool {
        let (x, (lower, upper)) = (self.x[i], self.bounds.at(i));
        let is_on_kink = match self.residual {
            Residual::Separable(h) => x == 0.0 && h.has_kink(i),
            Residual::Stored(..) => x == 0.0,
        };
        self.slope(i) != 0.0 || lower < x && x < upper && !is_on_kink
    }

    /// The relative length of a probe: `usual`, or the root of the noise in f if that is more, as for
    /// any forward difference.
    pub fn relative_length(&self, usual: f64) -> f64 {
        usual.max(self.noise.sqrt())
    }

    /// Variable `i` after a move by `length` within the bounds. If a bound cuts the move short and
    /// there is more room the other way, it goes that way.
    #[inline]
    pub fn moved(&self, i: usize, length: f64) -> f64 {
        let x = self.x[i];
        let (forward, backward) =
            (self.bounds.project(i, x + length), self.bounds.project(i, x - length));
        if forward == x + length || (forward - x).abs() >= (backward - x).abs() {
            forward
        } else {
            backward
        }
    }
}
