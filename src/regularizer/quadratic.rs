//! The quadratic with a diagonal Hessian that a prox minimizes together with h.

use crate::kernels::Values;

/// The diagonal matrix scale·diag(entries) + shift·I.
#[derive(Clone, Copy)]
pub struct Metric<'a> {
    /// A separable h takes any entries. For another, they are equal wherever h makes the scales so.
    pub entries: Values<'a>,
    /// The factor of the entries.
    pub scale: f64,
    /// What is added to each.
    pub shift: f64,
    /// Whether the matrix is known to be positive definite. It must be, unless h is separable.
    pub positive: bool,
}

impl Metric<'_> {
    /// I/ν.
    pub fn of_step_length(nu: f64) -> Self {
        Self { entries: Values::Same(1.0), scale: 1.0 / nu, shift: 0.0, positive: true }
    }

    /// Diagonal entry `i`.
    pub fn at(&self, i: usize) -> f64 {
        self.scale * self.entries.at(i) + self.shift
    }
}

/// The function gᵀs + ½sᵀDs of z = from + s.
#[derive(Clone, Copy)]
pub struct Quadratic<'a> {
    /// The point at which s = 0.
    pub from: &'a [f64],
    /// g.
    pub gradient: &'a [f64],
    /// D.
    pub metric: Metric<'a>,
    /// The variables that the vectors here stand for, if not all. That needs a separable h.
    pub rows: Option<&'a [u32]>,
    /// The damping μ, as in Levenberg-Marquardt: it adds μ‖z − center‖²/2, with the region's center.
    /// The sums that describe the step leave that term out.
    pub damping: f64,
    /// Whether an estimate of the prox will do, as for a trial point. No claim may rest on one.
    pub may_estimate: bool,
}

impl<'a> Quadratic<'a> {
    /// On all the variables, without damping, for an exact prox.
    pub fn new(from: &'a [f64], gradient: &'a [f64], metric: Metric<'a>) -> Self {
        Self { from, gradient, metric, rows: None, damping: 0.0, may_estimate: false }
    }

    /// The quadratic of a proximal gradient step of length ν.
    pub fn proximal(from: &'a [f64], gradient: &'a [f64], nu: f64) -> Self {
        Self::new(from, gradient, Metric::of_step_length(nu))
    }
}
