//! Where a difference evaluates one variable, and the slope that follows from the values there.

use crate::kernels::real::clip;

/// The most moves of any stencil.
pub const MOST_MOVES: usize = 4;
/// The moves, as multiples of their length, to both sides and to one. The last two only measure the
/// error. They are not whole, so that values on a coarse grid do not lie on a line by chance.
const TWO_SIDED: [f64; MOST_MOVES] = [1.0, -1.0, 2.3, -1.7];
const ONE_SIDED: [f64; MOST_MOVES] = [1.0, 2.0, 3.3, 4.4];
/// The shares of a variable's size at which the errors of truncation and of rounding are equal: the
/// square root of ε for a forward difference, and its cube root for a central one.
const FORWARD_SHARE: f64 = 1.5e-8;
const CENTRAL_SHARE: f64 = 6e-6;

/// How a Jacobian is differenced.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Stencil {
    /// By one move of each variable.
    Forward,
    /// By two, which is of second order.
    Central,
    /// As `Central`, with two more moves that measure the error. It serves for one Jacobian.
    Checked,
    /// As `Checked`, after a search for the lengths with the least error.
    Tuned,
}

/// The side to which a variable moves, where its bounds leave room.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Side {
    /// To both, or up if there is only one move.
    Any,
    Down,
    Up,
}

impl Stencil {
    /// The moves of each variable.
    pub fn moves(self) -> usize {
        match self {
            Self::Forward => 1,
            Self::Central => 2,
            Self::Checked | Self::Tuned => MOST_MOVES,
        }
    }

    /// Whether it measures its own error.
    pub fn has_errors(self) -> bool {
        self.moves() == MOST_MOVES
    }

    /// The usual length of a move, as a share of the variable's size.
    pub(super) fn share(self) -> f64 {
        if self == Self::Forward { FORWARD_SHARE } else { CENTRAL_SHARE }
    }

    /// The relative error that rounding leaves in a derivative.
    pub fn noise(self) -> f64 {
        f64::EPSILON / self.share()
    }

    /// The values that a variable at `x` takes in moves of this `length`, within its bounds. A central
    /// difference that meets a bound moves to the other side alone, and keeps its order.
    pub(super) fn nodes(
        self,
        x: f64,
        length: f64,
        (lower, upper): (f64, f64),
        side: Side,
    ) -> [f64; MOST_MOVES] {
        let bounds = (lower.max(f64::MIN), upper.min(f64::MAX));
        let (above, below) = (bounds.1 - x, x - bounds.0);
        let place = |multiples: [f64; MOST_MOVES], step: f64| {
            multiples.map(|multiple| clip(x + multiple * step, bounds))
        };
        // There is always room for all the moves, so that a check sees the very same difference.
        let is_forward = self == Self::Forward;
        if !is_forward && side == Side::Any && TWO_SIDED[2] * length <= above.min(below) {
            return place(TWO_SIDED, length);
        }
        let span = if is_forward { 1.0 } else { ONE_SIDED[MOST_MOVES - 1] };
        let (up, down) = (length.min(above / span), length.min(below / span));
        let goes_up = if side == Side::Down { up > down } else { up >= down };
        place(ONE_SIDED, if goes_up { up } else { -down })
    }
}

/// What the polynomial through the values says of the slope at the point. All are in units of a slope.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub struct Fit {
    /// The slope from the first two moves.
    pub slope: f64,
    /// The curvature, times half the first move.
    pub bend: f64,
    /// What the other moves would add to the slope. Their two terms are not allowed to cancel.
    pub error: f64,
}

impl Fit {
    /// From the `changes` of a value after the `steps`. Bounds that leave no room give steps that are 0
    /// or repeated, which are passed over.
    #[inline]
    pub fn new(steps: &[f64], changes: &[f64]) -> Self {
        if let ([step], [change]) = (steps, changes) {
            return Self {
                slope: if *step == 0.0 { 0.0 } else { change / step },
                ..Self::default()
            };
        }
        // Newton's form of the polynomial through the slopes of the chords is evaluated at 0.
        let (mut nodes, mut terms, mut count) = ([0.0; MOST_MOVES], [0.0; MOST_MOVES], 0);
        for (&step, change) in steps.iter().zip(changes) {
            if step != 0.0 && !nodes[..count].contains(&step) {
                let reduce =
                    |term: f64, k: usize| (term - terms[k]) * (nodes[k] / (nodes[k] - step));
                terms[count] = (0..count).fold(change / step, reduce);
                (nodes[count], count) = (step, count + 1);
            }
        }
        let [chord, bend, third, fourth] = terms;
        Self {
            slope: chord + bend,
            bend,
            error: (third.abs() + fourth.abs()).copysign(third + fourth),
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    const FREE: (f64, f64) = (f64::NEG_INFINITY, f64::INFINITY);

    fn fit(stencil: Stencil, bounds: (f64, f64), f: impl Fn(f64) -> f64) -> Fit {
        let nodes = stencil.nodes(1.0, 0.01, bounds, Side::Any);
        let moves = stencil.moves();
        Fit::new(&nodes.map(|x| x - 1.0)[..moves], &nodes.map(|x| f(x) - f(1.0))[..moves])
    }

    #[test]
    fn nodes_stay_within_any_bounds() {
        for bounds in
            [FREE, (1.0, 2.0), (0.0, 1.0), (0.999, 1.002), (1.0, 1f64.next_up()), (1.0, 1.0)]
        {
            for side in [Side::Any, Side::Down, Side::Up] {
                for stencil in [Stencil::Forward, Stencil::Checked] {
                    let nodes = stencil.nodes(1.0, 0.01, bounds, side);
                    assert!(nodes.iter().all(|x| (bounds.0..=bounds.1).contains(x)), "{nodes:?}");
                }
            }
        }
        assert!(
            Stencil::Central.nodes(f64::MAX, 1e300, FREE, Side::Any).iter().all(|x| x.is_finite())
        );
    }

    #[test]
    fn two_moves_are_exact_for_a_parabola_at_a_bound_too() {
        for bounds in [FREE, (1.0, 2.0), (0.0, 1.0), (0.999, 1.002)] {
            assert!((fit(Stencil::Central, bounds, |x| 3.0 * x * x).slope - 6.0).abs() < 1e-10);
        }
        assert!((fit(Stencil::Forward, FREE, |x| 3.0 * x * x).slope - 6.03).abs() < 1e-10);
        assert_eq!(fit(Stencil::Checked, (1.0, 1.0), |x| x), Fit::default());
    }

    #[test]
    fn the_measured_error_is_the_true_one() {
        for bounds in [FREE, (1.0, 2.0), (0.0, 1.0)] {
            let Fit { slope, error, .. } = fit(Stencil::Checked, bounds, libm::exp);
            assert!(((std::f64::consts::E - slope) / error - 1.0).abs() < 0.05);
            assert_eq!(slope, fit(Stencil::Central, bounds, libm::exp).slope);
        }
    }

    #[test]
    fn a_well_between_the_nodes_shows_in_the_error() {
        let Fit { slope, bend, error } = fit(Stencil::Checked, FREE, |x| f64::from(x != 1.0));
        assert!(slope.abs() < 1e-9 && error.abs() > 0.5 * bend.abs());
    }
}
