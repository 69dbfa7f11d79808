//! Formulas that scalar code and SIMD kernels share: soft thresholding, and tests of intervals.

/// One number, or a register of them.
pub trait Real: Copy {
    /// `value` in the same form as `self`.
    fn constant(self, value: f64) -> Self;

    /// The maximum in one instruction, without the care for NaN that slows `f64::max`.
    fn larger(self, other: Self) -> Self;

    /// The minimum, likewise.
    fn smaller(self, other: Self) -> Self;

    /// `yes` where `self < other`, and `no` elsewhere.
    fn if_less(self, other: Self, yes: Self, no: Self) -> Self;
}

/// If either number is NaN, `larger` and `smaller` give `other`.
impl Real for f64 {
    #[inline(always)]
    fn constant(self, value: f64) -> Self {
        value
    }

    #[inline(always)]
    fn larger(self, other: Self) -> Self {
        other.if_less(self, self, other)
    }

    #[inline(always)]
    fn smaller(self, other: Self) -> Self {
        self.if_less(other, self, other)
    }

    #[inline(always)]
    fn if_less(self, other: Self, yes: Self, no: Self) -> Self {
        if self < other { yes } else { no }
    }
}

/// The nearest point of an interval. NaN stays NaN. Unlike `f64::clamp`, it cannot panic.
#[inline(always)]
pub fn clip(value: f64, (lower, upper): (f64, f64)) -> f64 {
    upper.smaller(lower.larger(value))
}

/// The prox of ℓ1: the minimizer of a convex quadratic plus λ|z|, given the minimizers of the
/// quadratic plus λz and plus −λz. For ½(z − q)² those are q − λ and q + λ.
#[inline(always)]
pub fn soft_threshold<T: Real>(if_positive: T, if_negative: T) -> T {
    if_positive.larger(if_negative.smaller(if_negative.constant(0.0)))
}

/// 1 where no finite number lies between `lower` and `upper`, or one is NaN, and 0 elsewhere.
#[inline(always)]
pub fn empty_interval<T: Real>(lower: T, upper: T) -> T {
    let (zero, one) = (lower.constant(0.0), lower.constant(1.0));
    let is_empty = upper.if_less(lower, one, zero);
    // NaN fails these two tests.
    let is_empty = lower.constant(f64::NEG_INFINITY).if_less(upper, is_empty, one);
    lower.if_less(lower.constant(f64::INFINITY), is_empty, one)
}
