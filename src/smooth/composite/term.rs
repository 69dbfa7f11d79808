//! One composite term: its parts, its multipliers and penalties, and how it stands at the iterate.

use super::sizes::RowSizes;
use crate::error::Result;
use crate::kernels::image_prox::Variation;
use crate::kernels::real::clip;
use crate::kernels::{Executor, Values};
use crate::map::{Domain, VectorMap};
use crate::memory;
use crate::regularizer::penalty::Penalty;
use crate::regularizer::{Bounds, BoundsView, General, Nonsmooth, Separable, Traits};

/// Which call has made a term.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Role {
    /// `set_constraints`.
    Constraints,
    /// `add_composite`.
    Added,
    /// The setter of an image's total variation.
    Image,
}

/// The function g.
pub enum Outer<'a> {
    /// The indicator of a box, which is the function 0 within bounds.
    Box(Separable, Bounds),
    /// A convex regularizer.
    Regularizer(Box<General<'a>>),
}

impl Outer<'_> {
    /// The indicator of these `bounds`.
    pub fn of_bounds(bounds: Bounds) -> Self {
        Self::Box(Separable::new(Penalty::Elastic { l1: 0.0, l2: 0.0 }, None), bounds)
    }

    /// g, as a regularizer within bounds.
    pub fn parts(&mut self) -> (Nonsmooth<'_>, BoundsView<'_>) {
        match self {
            Self::Box(zero, bounds) => (Nonsmooth::Separable(zero), bounds.view()),
            Self::Regularizer(g) => (Nonsmooth::General(&mut **g), BoundsView::new(None, None)),
        }
    }

    pub(super) fn bounds(&self) -> BoundsView<'_> {
        match self {
            Self::Box(_, bounds) => bounds.view(),
            Self::Regularizer(_) => BoundsView::new(None, None),
        }
    }
}

/// How far a term is from its optimality condition, which is that −y is a subgradient of g at c.
#[derive(Clone, Copy, Default)]
pub struct Standing {
    /// g(c), or g(z) where that is infinite.
    pub value: f64,
    /// Whether g(c) is finite. Constraints do not count.
    pub is_finite: bool,
    /// g(c) − g(z) + yᵀr, which is at least 0, and bounds what a better y could still gain.
    pub gap: f64,
    /// The largest violation of a constraint, or ‖r‖∞ where g(c) is infinite.
    pub violation: f64,
}

/// A term g(c(x)).
pub struct Composite<'a> {
    /// Which call has made it.
    pub role: Role,
    /// What it is, if it is the total variation of an image whose pixels are all the variables.
    pub variation: Option<Variation>,
    /// c.
    pub map: VectorMap<'a>,
    /// g.
    pub outer: Outer<'a>,
    /// The y of the function being minimized; after a solve, the final estimate.
    pub multipliers: Vec<f64>,
    /// The y that a cold solve starts from, unless that is 0.
    pub first_multipliers: Option<Vec<f64>>,
    /// Whether the last solve has left a y that is no use to the next.
    pub has_diverged: bool,
    /// μ: one for each constraint, and one for all the rows of another term.
    pub penalties: Vec<f64>,
    /// The sizes of the rows that share each μ.
    pub sizes: RowSizes,
    /// c at the iterate, and at the point that was evaluated last.
    pub values: Vec<f64>,
    pub(super) trial: Vec<f64>,
    /// z, or after [`Self::assess`] r.
    pub(super) slack: Vec<f64>,
    /// Minus the estimate of y, or another vector that is to be multiplied by Jᵀ.
    pub(super) pull: Vec<f64>,
    /// Room for a product with J, and for the slopes of the prox.
    pub(super) scratch: [Vec<f64>; 2],
}

/// A vector of one entry stands for that entry in every row.
pub(super) fn by_row(entries: &[f64]) -> Values<'_> {
    if let [only] = entries { Values::Same(*only) } else { Values::Each(entries) }
}

impl<'a> Composite<'a> {
    /// g(c(x)), with y = 0.
    pub fn new(role: Role, map: VectorMap<'a>, outer: Outer<'a>) -> Result<Self> {
        let zeros = || memory::zeros(map.len);
        let count = if role == Role::Constraints { map.len } else { 1 };
        Ok(Self {
            multipliers: zeros()?,
            first_multipliers: None,
            has_diverged: false,
            penalties: memory::collect((0..count).map(|_| 1.0))?,
            sizes: RowSizes::new(count)?,
            values: zeros()?,
            trial: zeros()?,
            slack: zeros()?,
            pull: zeros()?,
            scratch: [zeros()?, zeros()?],
            role,
            variation: None,
            map,
            outer,
        })
    }

    /// What may be assumed of g.
    pub fn outer_traits(&mut self) -> Traits {
        self.outer.parts().0.traits()
    }

    /// Starts a solve, for which the user's data may have changed.
    pub fn begin(&mut self, domain: Domain, is_resumed: bool) {
        self.map.begin(domain, u64::MAX, is_resumed);
        if let Outer::Regularizer(g) = &mut self.outer {
            g.forget();
        }
    }

    /// Returns y to what a cold solve starts from.
    pub fn reset_multipliers(&mut self) {
        match &self.first_multipliers {
            Some(given) => self.multipliers.copy_from_slice(given),
            None => self.multipliers.fill(0.0),
        }
        self.has_diverged = false;
    }

    /// Whether c at the iterate `x` is still what it was.
    pub fn is_unchanged(&mut self, x: &[f64]) -> Result<bool> {
        self.map.evaluate(x, &mut self.trial).map(|()| self.trial == self.values)
    }

    /// By how much each constraint is beyond its bounds at the iterate. For another term it is 0.
    pub fn excesses(&self) -> impl Iterator<Item = f64> {
        let bounds = self.outer.bounds();
        self.values.iter().enumerate().map(move |(i, &value)| value - bounds.project(i, value))
    }

    /// Finds r and the estimate of y at the iterate. The next three methods tell of what it has found.
    pub fn assess(&mut self, executor: &Executor) -> Result<Standing> {
        std::mem::swap(&mut self.values, &mut self.trial);
        let outcome = self.split(executor);
        std::mem::swap(&mut self.values, &mut self.trial);
        outcome?;
        let Self { values, slack, pull, outer, .. } = self;
        let (mut g, bounds) = outer.parts();
        if self.role == Role::Constraints {
            // A constraint whose multiplier is 0 need only hold, and not be near a bound.
            let mut violation = 0f64;
            for (i, (r, &value)) in slack.iter_mut().zip(&*values).enumerate() {
                let excess = value - bounds.project(i, value);
                *r = if pull[i] == 0.0 { excess } else { value - *r };
                violation = violation.max(excess.abs());
            }
            return Ok(Standing { violation, ..Standing::default() });
        }
        let at_slack = g.value(executor, slack)?;
        let at_values = match g.value(executor, values) {
            Err(error) if error.is_undefined() => f64::INFINITY,
            other => other?,
        };
        executor.axpby(1.0, values, -1.0, slack);
        Ok(if at_values.is_finite() {
            let gap = at_values - at_slack - executor.dot(pull, slack)?;
            Standing { value: at_values, is_finite: true, gap, violation: 0.0 }
        } else {
            Standing {
                value: at_slack,
                violation: executor.norm_inf(slack)?,
                ..Standing::default()
            }
        })
    }

    /// r.
    pub fn residuals(&self) -> &[f64] {
        &self.slack
    }

    /// |r| for each μ: the root mean square over the rows that share it.
    pub fn distances(&self) -> impl Iterator<Item = f64> {
        self.by_penalty(&self.slack)
    }

    /// Replaces y with its estimate, kept within ±`limit`. Says whether it was within that already.
    pub fn update_multipliers(&mut self, limit: f64) -> bool {
        self.multipliers.iter_mut().zip(&self.pull).fold(true, |is_within, (y, pull)| {
            *y = clip(-pull, (-limit, limit)) + 0.0;
            is_within & (pull.abs() <= limit)
        })
    }

    /// The number of rows that share each μ.
    pub fn rows_per_penalty(&self) -> usize {
        self.map.len / self.penalties.len()
    }

    /// The root mean square of the `entries` over the rows that share each μ.
    pub fn by_penalty<'e>(&self, entries: &'e [f64]) -> impl Iterator<Item = f64> + use<'e> {
        entries.chunks(self.rows_per_penalty()).map(|rows| match rows {
            [only] => only.abs(),
            _ => (rows.iter().map(|entry| entry * entry).sum::<f64>() / rows.len() as f64).sqrt(),
        })
    }
}
