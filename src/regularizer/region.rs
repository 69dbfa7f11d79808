//! Where a step may go: the bounds, and a ball around the iterate.

use crate::error::{Error, Result};
use crate::kernels::Values;
use crate::kernels::real::{clip, empty_interval};
use crate::memory;
use std::ops::Range;

/// The norm of a trust region.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Norm {
    /// ℓ∞.
    Infinity,
    /// ℓ2.
    Euclidean,
}

/// Lower and upper bounds. A side that is infinite throughout is not stored.
#[derive(Default)]
pub struct Bounds {
    lower: Option<Vec<f64>>,
    upper: Option<Vec<f64>>,
}

impl Bounds {
    /// Checks and copies `len` pairs of bounds. `subject` names the bounded thing in messages.
    pub fn new(
        subject: &str,
        len: usize,
        lower: Option<&[f64]>,
        upper: Option<&[f64]>,
    ) -> Result<Self> {
        if lower.or(upper).is_some() {
            BoundsView::new(lower, upper).check(subject, len)?;
        }
        let keep = |side: Option<&[f64]>| {
            side.filter(|side| side.iter().any(|bound| bound.is_finite()))
                .map(|side| memory::collect(side.iter().copied()))
                .transpose()
        };
        Ok(Self { lower: keep(lower)?, upper: keep(upper)? })
    }

    /// Whether any bound is finite.
    pub fn exist(&self) -> bool {
        self.lower.is_some() || self.upper.is_some()
    }

    /// A view of the bounds.
    pub fn view(&self) -> BoundsView<'_> {
        BoundsView::new(self.lower.as_deref(), self.upper.as_deref())
    }
}

/// A view of bounds.
#[derive(Clone, Copy)]
pub struct BoundsView<'a> {
    /// The lower bounds.
    pub lower: Values<'a>,
    /// The upper bounds.
    pub upper: Values<'a>,
}

impl<'a> BoundsView<'a> {
    /// A missing side is infinite.
    pub fn new(lower: Option<&'a [f64]>, upper: Option<&'a [f64]>) -> Self {
        let (lower, upper) =
            (Values::or(lower, f64::NEG_INFINITY), Values::or(upper, f64::INFINITY));
        Self { lower, upper }
    }

    /// Whether neither side is stored, so that all bounds are infinite.
    #[inline(always)]
    pub fn is_open(&self) -> bool {
        matches!((self.lower, self.upper), (Values::Same(_), Values::Same(_)))
    }

    /// The bounds of the variables in `range`.
    #[inline(always)]
    pub fn part(&self, range: Range<usize>) -> Self {
        Self { lower: self.lower.part(range.clone()), upper: self.upper.part(range) }
    }

    /// Whether `value` is strictly between the bounds of variable `i`.
    #[inline(always)]
    pub fn is_interior(&self, i: usize, value: f64) -> bool {
        self.lower.at(i) < value && value < self.upper.at(i)
    }

    /// Fails unless each of `len` pairs allows a finite value. `subject` names that in the message.
    pub fn check(&self, subject: &str, len: usize) -> Result<()> {
        let mut intervals = (0..len).map(|i| (i, self.at(i)));
        let Some((i, (low, high))) =
            intervals.find(|&(_, (low, high))| empty_interval(low, high) != 0.0)
        else {
            return Ok(());
        };
        let fault = if low.is_nan() || high.is_nan() {
            "a bound is NaN"
        } else if low > high {
            "the lower bound exceeds the upper bound"
        } else {
            "no finite value is allowed"
        };
        Err(Error::InvalidBounds(format!(
            "{fault} for the {subject} at index {i}: lower = {low}, upper = {high}"
        )))
    }

    /// The bounds of variable `i`.
    #[inline(always)]
    pub fn at(&self, i: usize) -> (f64, f64) {
        (self.lower.at(i), self.upper.at(i))
    }

    /// The feasible value of variable `i` that is nearest to `value`.
    #[inline(always)]
    pub fn project(&self, i: usize, value: f64) -> f64 {
        clip(value, self.at(i))
    }
}

/// The points within `radius` of `center`.
#[derive(Clone, Copy)]
pub struct Ball<'a> {
    /// `None` stands for the point that a step starts from.
    pub center: Option<&'a [f64]>,
    /// It may be infinite.
    pub radius: f64,
    /// How distance is measured.
    pub norm: Norm,
}

impl Ball<'_> {
    /// The whole space.
    pub const ALL: Self = Ball { center: None, radius: f64::INFINITY, norm: Norm::Infinity };
}

/// The bounds and a ball.
#[derive(Clone, Copy)]
pub struct Region<'a> {
    /// The bounds.
    pub bounds: BoundsView<'a>,
    /// The ball.
    pub ball: Ball<'a>,
}

impl<'a> Region<'a> {
    /// The bounds alone.
    pub fn of_bounds(bounds: BoundsView<'a>) -> Self {
        Self { bounds, ball: Ball::ALL }
    }

    /// The same region, for steps that start elsewhere than at `center`.
    pub fn around(self, center: &'a [f64]) -> Self {
        Self { ball: Ball { center: self.ball.center.or(Some(center)), ..self.ball }, ..self }
    }

    /// The interval that the smallest box around the region leaves to variable `i`.
    #[inline(always)]
    pub fn interval(&self, i: usize, from: f64) -> (f64, f64) {
        let center = self.ball.center.map_or(from, |center| center[i]);
        let (lower, upper) = self.bounds.at(i);
        (lower.max(center - self.ball.radius), upper.min(center + self.ball.radius))
    }
}
