//! How fast ‖B‖ grows: the observed p of Assumption 3.

/// A running least-squares fit of log max ‖B‖ against the log of the successful iterations.
#[derive(Clone, Copy, Default)]
pub struct Growth {
    /// The largest ‖B‖ so far.
    pub largest: f64,
    last_successes: u64,
    count: f64,
    mean_x: f64,
    mean_y: f64,
    variance: f64,
    covariance: f64,
}

impl Growth {
    /// Notes the norm that a step is computed with.
    pub fn note(&mut self, successes: u64, norm: f64) {
        self.largest = self.largest.max(norm);
        if successes == self.last_successes || self.largest <= 0.0 {
            return;
        }
        self.last_successes = successes;
        // Welford's update, which has no cancellation.
        let (x, y) = (libm::log(successes as f64), libm::log(self.largest));
        let offset = x - self.mean_x;
        self.count += 1.0;
        self.mean_x += offset / self.count;
        self.mean_y += (y - self.mean_y) / self.count;
        self.variance += offset * (x - self.mean_x);
        self.covariance += offset * (y - self.mean_y);
    }

    /// The slope of the fit, or 0 before there are two points.
    pub fn exponent(&self) -> f64 {
        if self.variance > 0.0 { self.covariance / self.variance } else { 0.0 }
    }
}
