//! Notices that a solve has stalled: that neither the objective nor the measure improves any more.

use super::trial::Score;

/// How many idle iterations count as a stall. An ill-conditioned solve improves its measure only now
/// and then, so one that has run for long gets more.
struct Patience {
    /// The idle iterations that every solve gets.
    least: u64,
    /// It gets one more for every so many iterations before its last progress.
    divisor: u64,
}

/// More patience wastes evaluations at the limit of precision, and less gives up on hard problems.
const USUAL: Patience = Patience { least: 50, divisor: 2 };
/// With noise in f, waiting is soon in vain.
const WITH_NOISE: Patience = Patience { least: 3, divisor: 8 };
/// The measure has improved once it is below this share of its value at the last progress. A share
/// nearer to 1 would take its rounding error for progress.
const IMPROVED: f64 = 0.99;

/// The last clear progress, and what has happened since.
#[derive(Clone, Copy, Default)]
pub struct Progress {
    objective: f64,
    measure: f64,
    iteration: u64,
    /// The iterations since then whose steps were too small for the objective to show.
    idle: u64,
    /// Whether the model has been started afresh since the objective last fell.
    has_restarted: bool,
}

impl Progress {
    /// At a start with this objective.
    pub fn new(objective: f64) -> Self {
        Self { objective, measure: f64::INFINITY, ..Self::default() }
    }

    /// Notes the end of an iteration, which started from this objective and this measure.
    pub fn note(&mut self, score: &Score, objective: f64, measure: f64, iteration: u64) {
        let has_fallen = objective < self.objective - score.noise;
        // A rejection can shrink the measure just by shrinking the region.
        if has_fallen || score.is_accepted && measure < IMPROVED * self.measure {
            let (objective, has_restarted) =
                (objective.min(self.objective), self.has_restarted && !has_fallen);
            *self = Self { objective, measure, iteration, idle: 0, has_restarted };
        } else if score.is_accepted || score.predicted <= score.noise {
            self.idle += 1;
        }
    }

    /// Whether there has been no progress for long.
    pub fn has_stalled(&self, is_noisy: bool) -> bool {
        let Patience { least, divisor } = if is_noisy { WITH_NOISE } else { USUAL };
        self.idle > least + self.iteration / divisor
    }

    /// Says whether the model may be started afresh. If so, and the solve `has_idled`, it gets the time
    /// to make progress.
    pub fn allow_restart(&mut self, has_idled: bool) -> bool {
        if has_idled && !self.has_restarted {
            self.idle = 0;
        }
        !std::mem::replace(&mut self.has_restarted, true)
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::methods::points::Objective;

    const TINY_STEP: Score = Score {
        ratio: 1.0,
        is_accepted: true,
        actual: 0.0,
        predicted: 0.0,
        objective: Objective { f: 1.0, h: 0.0 },
        noise: 1e-9,
    };

    /// Whether 200 steps stall, if the objective and the measure change by these factors in each.
    fn stalls(objective: f64, measure: f64) -> bool {
        let mut progress = Progress::new(1.0);
        (0..200).any(|k| {
            progress.note(&TINY_STEP, objective.powi(k), measure.powi(k), k as u64);
            progress.has_stalled(false)
        })
    }

    #[test]
    fn a_solve_stalls_only_if_neither_the_objective_nor_the_measure_falls() {
        assert!(stalls(1.0 - 1e-13, 1.0));
        assert!(!stalls(1.0 - 1e-9, 1.0));
        assert!(!stalls(1.0, 0.999));
    }

    #[test]
    fn a_second_restart_needs_a_fall_of_the_objective() {
        let mut progress = Progress::new(1.0);
        assert!(progress.allow_restart(true));
        progress.note(&TINY_STEP, 1.0, 0.5, 1);
        assert!(!progress.allow_restart(true));
        progress.note(&TINY_STEP, 0.5, 0.5, 2);
        assert!(progress.allow_restart(true));
    }
}
