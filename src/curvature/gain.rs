//! The tolerance of the gain test, and its result.

use super::base_point::BasePoint;

/// What counts as nothing left to gain.
#[derive(Clone, Copy, Debug)]
pub struct GainTolerance {
    /// A decrease of the objective up to this is negligible.
    pub gain: f64,
    /// So is a move up to this share of a variable's magnitude, whatever it gains.
    pub step: f64,
}

impl GainTolerance {
    /// A move this short is always negligible, since its cube is near underflow. Variables that all
    /// tend to 0 have no other magnitude to be compared with.
    pub const SHORTEST_MOVE: f64 = 1e-98;
    /// A move of this share of the typical magnitude is always negligible, since the rounding of the
    /// other variables changes f about as much. Less would ask for digits that f does not have.
    const ROUNDING: f64 = 1e-13;

    /// Whether a move of `length` is negligible for variable `i`. `typical` is the magnitude at which
    /// this variable would have the effect on f that the variables have on average.
    ///
    /// A variable that has shrunk is measured against the smaller of that and its largest past
    /// magnitude. By `typical` alone, one stiff variable would make the moves of all others
    /// negligible. By the past alone, a distant start would.
    pub fn is_negligible_move(self, base: &BasePoint, i: usize, length: f64, typical: f64) -> bool {
        let size = base.x[i].abs().max(base.sizes.of(i).min(typical));
        length <= (self.step * size).max(Self::SHORTEST_MOVE).max(Self::ROUNDING * typical)
    }
}

/// The result of the gain test.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum GainTest {
    /// Nothing is left to gain.
    Passed,
    /// Something is, or a limit of the solve ended the test early.
    Failed,
    /// f has negative curvature from the iterate towards the prober's point.
    Saddle,
}
