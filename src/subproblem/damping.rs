//! Finds the damping λ for which a step about reaches the edge of the trust region.
//!
//! 1/‖s(λ)‖ is nearly linear in λ, so Newton's method on it needs few factorizations (Hebden, Moré).

/// A step may miss its length by this factor either way. On NIST's fits a wider margin cost
/// evaluations, and a narrower one only factorizations.
const MARGIN: f64 = 1.25;
/// The most values of λ for one step. Only a nonconvex h, whose step jumps with λ, needs them all.
const MOST_TRIES: u32 = 12;
/// The factor on λ where Newton's method gives no usable value.
const BLIND_FACTOR: f64 = 10.0;
/// Without a scale for λ, this share of the model's norm is tried first.
const FIRST_SHARE: f64 = 1e-8;

/// The last λ, and the length of its step.
#[derive(Clone, Copy, Default)]
pub struct Damping {
    value: f64,
    length: f64,
}

/// What one value of λ gave.
pub struct Sample {
    /// The length of the step.
    pub length: f64,
    /// What the factorization added to λ to make the model convex.
    pub added_shift: f64,
    /// Whether a step that is a little too long can simply be cut short.
    pub can_be_cut: bool,
}

/// The search for one step.
pub struct DampingSearch {
    /// The λ to try.
    pub value: f64,
    radius: f64,
    /// The largest λ that is known to be too small, and the smallest that is known to be too large.
    low: Option<f64>,
    high: f64,
    tries: u32,
}

impl Damping {
    /// The last λ.
    pub fn value(self) -> f64 {
        self.value
    }

    /// Starts a search, from the λ that would suit this radius if damping alone set the length.
    pub fn search(self, radius: f64) -> DampingSearch {
        let guess = self.value * (self.length / radius);
        let value = if guess.is_normal() { guess } else { 0.0 };
        DampingSearch { value, radius, low: None, high: f64::INFINITY, tries: 0 }
    }

    /// Keeps the λ that a search ended with, and the length of its step.
    pub fn keep(&mut self, value: f64, length: f64) {
        *self = Self { value, length };
    }
}

impl DampingSearch {
    /// The length to aim at.
    fn target(&self, sample: &Sample) -> f64 {
        if sample.can_be_cut { self.radius } else { self.radius / MARGIN }
    }

    /// Whether the step of the present λ will do, or there is no point in trying on.
    pub fn is_done(&self, sample: &Sample) -> bool {
        let target = self.target(sample);
        // A shift that the model needed anyway cannot be lowered.
        let is_least = self.value == 0.0 || sample.added_shift > 0.0;
        let fits =
            sample.length <= MARGIN * target && (is_least || MARGIN * sample.length >= target);
        fits || self.tries >= MOST_TRIES
    }

    /// Moves to the next λ. `curvature` is ‖s‖²/sᵀM⁻¹s for the damped matrix M, and `norm` bounds the model's.
    pub fn advance(&mut self, sample: &Sample, curvature: f64, norm: f64) {
        let (value, excess) =
            (self.value + sample.added_shift, sample.length / self.target(sample) - 1.0);
        if excess > 0.0 {
            self.low = Some(value);
        } else {
            self.high = value;
        }
        let newton = value + excess * curvature;
        self.value = match self.low {
            low if low.unwrap_or(0.0) < newton && newton < self.high => newton,
            None => 0.0,
            Some(low) if self.high == f64::INFINITY => (BLIND_FACTOR * low).max(FIRST_SHARE * norm),
            Some(low) => (low.sqrt() * self.high.sqrt()).max(self.high / BLIND_FACTOR),
        };
        self.tries += 1;
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_few_tries_reach_the_radius_from_any_last_damping() {
        let (curvatures, gradient) = ([1e-9, 1e-4, 1.0], [1e-6, 1e-3, 1.0]);
        let step = |damping: f64| [0, 1, 2].map(|i| gradient[i] / (curvatures[i] + damping));
        for (last, radius) in [(0.0, 3.0), (0.0, 1e-3), (1e3, 50.0), (1e-12, 0.5), (1.0, 1e4)] {
            let mut search = Damping { value: last, length: radius }.search(radius);
            let length = loop {
                let s = step(search.value);
                let sample = Sample {
                    length: s.into_iter().fold(0.0, f64::max),
                    added_shift: 0.0,
                    can_be_cut: true,
                };
                if search.is_done(&sample) {
                    break sample.length;
                }
                let inverse: f64 =
                    (0..3).map(|i| s[i] * s[i] / (curvatures[i] + search.value)).sum();
                search.advance(&sample, s.iter().map(|s| s * s).sum::<f64>() / inverse, 1.0);
            };
            let expected = radius.min(1e3);
            assert!(
                search.tries <= 5 && (0.8..=1.25).contains(&(length / expected)),
                "{last} {radius}"
            );
        }
    }
}
