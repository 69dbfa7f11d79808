//! The values and derivatives of the penalties: elastic net, ℓ0, ℓ½, MCP and SCAD.

/// An even function of t that is zero at 0 and does not decrease with |t|. Every λ is at least 0.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Penalty {
    /// l1·|t| + l2·t²/2, which covers ℓ1 and the zero function.
    Elastic {
        /// The factor of |t|.
        l1: f64,
        /// The factor of t²/2.
        l2: f64,
    },
    /// λ wherever t ≠ 0.
    L0 {
        /// λ.
        lambda: f64,
    },
    /// λ√|t|.
    LHalf {
        /// λ.
        lambda: f64,
    },
    /// The minimax concave penalty: λ|t| − t²/(2γ) up to |t| = γλ, and constant beyond.
    Mcp {
        /// λ, the slope at 0.
        lambda: f64,
        /// γ > 0.
        gamma: f64,
    },
    /// The smoothly clipped absolute deviation: its slope is λ up to |t| = λ, then falls linearly
    /// to 0 at |t| = aλ.
    Scad {
        /// λ, the slope at 0.
        lambda: f64,
        /// a > 1.
        a: f64,
    },
}

impl Penalty {
    /// Whether the function is convex.
    #[inline]
    pub fn is_convex(&self) -> bool {
        match *self {
            Self::Elastic { .. } => true,
            Self::L0 { lambda }
            | Self::LHalf { lambda }
            | Self::Mcp { lambda, .. }
            | Self::Scad { lambda, .. } => lambda == 0.0,
        }
    }

    /// The factor and the penalty whose product at t is this penalty at `scale`·t.
    #[inline]
    pub fn rescaled(&self, scale: f64) -> (f64, Self) {
        match *self {
            Self::Elastic { l1, l2 } => (scale, Self::Elastic { l1, l2: l2 * scale }),
            Self::L0 { .. } => (1.0, *self),
            Self::LHalf { .. } => (scale.sqrt(), *self),
            Self::Mcp { lambda, gamma } => {
                (scale * scale, Self::Mcp { lambda: lambda / scale, gamma })
            }
            Self::Scad { lambda, a } => (scale * scale, Self::Scad { lambda: lambda / scale, a }),
        }
    }

    /// Whether a change of scale only multiplies the function.
    pub fn is_homogeneous(&self) -> bool {
        self.rescaled(0.5).1 == *self
    }

    /// Whether it is 0 everywhere, which is how a problem without h is posed.
    #[inline]
    pub fn is_zero(&self) -> bool {
        matches!(self, Self::Elastic { l1: 0.0, l2: 0.0 })
    }

    /// Whether the slope jumps at 0.
    #[inline]
    pub fn has_kink(&self) -> bool {
        self.outward_slope(0.0) > 0.0
    }

    /// The value at `t`.
    #[inline]
    pub fn value(&self, t: f64) -> f64 {
        match *self {
            Self::LHalf { lambda } => lambda * t.abs().sqrt(),
            _ => self.decrease(t, 0.0),
        }
    }

    /// `value(from) − value(to)`, without cancellation when the two points are close.
    #[inline]
    pub fn decrease(&self, from: f64, to: f64) -> f64 {
        let (from, to) = (from.abs(), to.abs());
        match *self {
            Self::Elastic { l1, l2 } => (from - to) * (l1 + l2 * (0.5 * from + 0.5 * to)),
            Self::L0 { lambda } => lambda * (f64::from(from != 0.0) - f64::from(to != 0.0)),
            Self::LHalf { .. } if from == to => 0.0,
            Self::LHalf { lambda } => lambda * ((from - to) / (from.sqrt() + to.sqrt())),
            Self::Mcp { lambda, gamma } => taper_decrease(from, to, gamma * lambda, gamma),
            Self::Scad { lambda, a } => {
                lambda * (from.min(lambda) - to.min(lambda))
                    + taper_decrease(from.max(lambda), to.max(lambda), a * lambda, a - 1.0)
            }
        }
    }

    /// The left and the right derivative at `t`. At 0 they are infinite for ℓ0 and ℓ½ with λ > 0.
    #[inline]
    pub fn slopes(&self, t: f64) -> (f64, f64) {
        let outward = self.outward_slope(t.abs());
        if t == 0.0 { (-outward, outward) } else { (outward.copysign(t), outward.copysign(t)) }
    }

    /// The slope at 0 that a parabola of this `curvature` needs to draw t away from the kink of
    /// `weight` times the penalty.
    pub fn entry_slope(&self, weight: f64, curvature: f64) -> f64 {
        match *self {
            Self::L0 { lambda } => (2.0 * weight * lambda).sqrt() * curvature.sqrt(),
            Self::LHalf { lambda } => {
                1.5 * libm::cbrt(weight * lambda).powi(2) * libm::cbrt(curvature)
            }
            _ => weight * self.outward_slope(0.0),
        }
    }

    /// The second derivative at `t` ≠ 0. Where it jumps, this is the larger of the two values.
    #[inline]
    pub fn curvature(&self, t: f64) -> f64 {
        let size = t.abs();
        match *self {
            Self::Elastic { l2, .. } => l2,
            Self::LHalf { lambda } if lambda > 0.0 => -0.25 * lambda / size / size.sqrt(),
            Self::Mcp { lambda, gamma } if size < gamma * lambda => -1.0 / gamma,
            Self::Scad { lambda, a } if lambda < size && size < a * lambda => -1.0 / (a - 1.0),
            _ => 0.0,
        }
    }

    /// The right derivative at `size` ≥ 0.
    #[inline]
    fn outward_slope(&self, size: f64) -> f64 {
        match *self {
            Self::Elastic { l1, l2 } => l1 + l2 * size,
            Self::L0 { lambda } if lambda > 0.0 && size == 0.0 => f64::INFINITY,
            Self::LHalf { lambda } if lambda > 0.0 => 0.5 * lambda / size.sqrt(),
            Self::L0 { .. } | Self::LHalf { .. } => 0.0,
            Self::Mcp { lambda, gamma } => (lambda - size / gamma).max(0.0),
            Self::Scad { lambda, a } => ((a * lambda - size) / (a - 1.0)).max(0.0).min(lambda),
        }
    }
}

/// The integral from `to` to `from` of the slope max(end − t, 0)/`run`.
#[inline]
fn taper_decrease(from: f64, to: f64, end: f64, run: f64) -> f64 {
    let (from, to) = (from.min(end), to.min(end));
    (from - to) * (0.5 * ((end - from) + (end - to)) / run)
}
