use super::*;
use crate::regularizer::operator::l1_set::{L1Set, Shape};
use crate::regularizer::operator::l2_ball::L2Ball;

#[derive(Clone, Copy, Debug, PartialEq)]
enum Set {
    Simplex,
    L1Ball,
    L2Ball,
}

const SETS: [Set; 3] = [Set::Simplex, Set::L1Ball, Set::L2Ball];

impl Set {
    fn operator(self, len: usize, size: f64) -> Box<dyn Operator> {
        match self {
            Self::Simplex => Box::new(L1Set::new(len, Shape::Simplex, size).unwrap()),
            Self::L1Ball => Box::new(L1Set::new(len, Shape::Ball, size).unwrap()),
            Self::L2Ball => Box::new(L2Ball::new(size)),
        }
    }

    fn size_of(self, z: &[f64]) -> f64 {
        if self == Self::L2Ball { length(z) } else { z.iter().map(|z| z.abs()).sum() }
    }

    /// How far `z` is from the KKT conditions with this multiplier of the set's constraint.
    fn violation(self, input: &ProxInput, z: &[f64], multiplier: f64) -> f64 {
        let entry = |i: usize| {
            let (slope, cone) =
                ((z[i] - input.q[i]) / input.nu.at(i), normal_cone(input.limits, z, i));
            let (low, high) = match self {
                Self::Simplex => (if z[i] == 0.0 { -INF } else { multiplier }, multiplier),
                Self::L1Ball => (multiplier * signs(z[i]).0, multiplier * signs(z[i]).1),
                Self::L2Ball => (multiplier * z[i], multiplier * z[i]),
            };
            0f64.clamp(slope + low + cone.0, slope + high + cone.1).abs()
        };
        (0..z.len()).map(entry).fold(0.0, f64::max)
    }
}

/// The least value of a convex function on an interval, by ternary search.
fn least_value((mut low, mut high): (f64, f64), function: impl Fn(f64) -> f64) -> f64 {
    for _ in 0..130 {
        let (left, right) = (low + (high - low) / 3.0, high - (high - low) / 3.0);
        if function(left) <= function(right) { high = right } else { low = left }
    }
    function(low)
}

#[test]
fn projections_meet_the_kkt_conditions_over_any_box_that_is_not_refused() {
    let (rng, executor, mut refused) = (&mut Rng::with_seed(1), executor(), 0);
    for set in SETS.into_iter().cycle().take(6000) {
        let (len, size) = (rng.usize(1..10), [0.3, 1.0, 4.0][rng.usize(..3)]);
        let (q, nu, (lower, upper)) =
            (vector(rng, len), step_lengths(rng, len), random_box(rng, len));
        let from: Vec<f64> = (0..len).map(|_| f64::from(rng.bool())).collect();
        let limits = rng.bool().then_some((&lower[..], &upper[..]));
        let input = ProxInput { from: &from, ..input(&executor, &q, &nu, limits) };
        let nearest: Vec<f64> = (0..len).map(|i| input.limits.project(i, 0.0)).collect();
        let is_too_low = || {
            let uppers = (0..len).map(|i| input.limits.at(i).1);
            uppers.clone().any(|upper| upper < 0.0) || uppers.sum::<f64>() < size
        };
        let is_empty = set.size_of(&nearest) > size || set == Set::Simplex && is_too_low();
        let mut operator = set.operator(len, size);
        assert_eq!(operator.check_bounds(len, input.limits).is_err(), is_empty);
        if is_empty {
            refused += 1;
            continue;
        }
        let z = prox_of(&mut *operator, &input).unwrap();
        let excess = set.size_of(&z) - size;
        let multipliers = match set {
            Set::Simplex => (-1e3, 1e3),
            _ => (0.0, if excess < -1e-13 { 0.0 } else { 1e5 }),
        };
        let error = least_value(multipliers, |multiplier| set.violation(&input, &z, multiplier));
        let is_inside = excess < 1e-13
            && (set != Set::Simplex || excess > -1e-13 && z.iter().all(|&z| z >= 0.0));
        assert!(is_inside && error < 1e-11, "{set:?} {size} {q:?} {nu:?} {limits:?}: {z:?}");
        assert_eq!(operator.value(&executor, &z), Ok(0.0));
    }
    assert!((300..3000).contains(&refused), "{refused}");
}

#[test]
fn a_point_at_any_distance_lands_in_a_set_of_any_size() {
    let (rng, executor) = (&mut Rng::with_seed(2), executor());
    for set in SETS.into_iter().cycle().take(1500) {
        let [size, far] = [(); 2].map(|()| 10f64.powi(rng.i32(-150..150)));
        let (len, size) = (rng.usize(1..40), if rng.usize(..20) == 0 { 0.0 } else { size });
        let offset = [0.0, 1e9][rng.usize(..2)];
        let q: Vec<f64> = vector(rng, len).iter().map(|entry| far * (entry + offset)).collect();
        let mut operator = set.operator(len, size);
        let z = prox(&mut *operator, &q, 1.0, None);
        assert_eq!(operator.value(&executor, &z), Ok(0.0), "{set:?} {size} {q:?}: {z:?}");
        let is_on_the_edge = (set.size_of(&z) - size).abs() <= 1e-13 * size;
        assert!(is_on_the_edge || set != Set::Simplex && z == q, "{set:?} {size} {q:?}: {z:?}");
    }
}

#[test]
fn a_point_just_outside_has_an_infinite_value() {
    for set in SETS {
        let value = |z: &[f64]| set.operator(2, 1.0).value(&executor(), z).unwrap();
        assert_eq!([value(&[1.0, 0.0]), value(&[1.0 + 1e-12, 0.0])], [0.0, INF]);
        assert_eq!(value(&[-1.0, 0.0]) == INF, set == Set::Simplex);
    }
}

#[test]
fn the_jacobians_match_differences() {
    let size = |rng: &mut Rng| [0.0, 0.5, 2.0, 8.0][rng.usize(..4)];
    check_jacobians(|rng, len| L1Set::new(len, Shape::Simplex, size(rng)).unwrap());
    check_jacobians(|rng, len| L1Set::new(len, Shape::Ball, size(rng)).unwrap());
    check_jacobians(|rng, _| L2Ball::new(size(rng)));
}
