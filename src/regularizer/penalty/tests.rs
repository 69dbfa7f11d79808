use fastrand::Rng;

use super::Penalty;

const INF: f64 = f64::INFINITY;

fn between(rng: &mut Rng, low: f64, high: f64) -> f64 {
    low + (high - low) * rng.f64()
}

/// A number in the range, or now and then 0.
fn often_zero(rng: &mut Rng, low: f64, high: f64) -> f64 {
    if rng.u8(..4) == 0 { 0.0 } else { between(rng, low, high) }
}

fn penalties(rng: &mut Rng) -> [Penalty; 5] {
    let lambda = often_zero(rng, 0.1, 2.0);
    [
        Penalty::Elastic { l1: lambda, l2: often_zero(rng, 0.1, 2.0) },
        Penalty::L0 { lambda },
        Penalty::LHalf { lambda },
        Penalty::Mcp { lambda, gamma: between(rng, 0.1, 4.0) },
        Penalty::Scad { lambda, a: between(rng, 1.1, 4.0) },
    ]
}

fn textbook(penalty: Penalty, t: f64) -> f64 {
    let t = t.abs();
    match penalty {
        Penalty::Elastic { l1, l2 } => l1 * t + l2 * t * t / 2.0,
        Penalty::L0 { .. } if t == 0.0 => 0.0,
        Penalty::L0 { lambda } => lambda,
        Penalty::LHalf { lambda } => lambda * t.sqrt(),
        Penalty::Mcp { lambda, gamma } if t < gamma * lambda => lambda * t - t * t / (2.0 * gamma),
        Penalty::Mcp { lambda, gamma } => gamma * lambda * lambda / 2.0,
        Penalty::Scad { lambda, .. } if t <= lambda => lambda * t,
        Penalty::Scad { lambda, a } if t <= a * lambda => {
            (2.0 * a * lambda * t - t * t - lambda * lambda) / (2.0 * (a - 1.0))
        }
        Penalty::Scad { lambda, a } => lambda * lambda * (a + 1.0) / 2.0,
    }
}

#[test]
fn values_and_derivatives_match_the_definitions() {
    let mut rng = Rng::with_seed(1);
    for _ in 0..500 {
        for penalty in penalties(&mut rng) {
            let (t, other, h) =
                (between(&mut rng, -5.0, 5.0), often_zero(&mut rng, -5.0, 5.0), 1e-7);
            let fall = textbook(penalty, t) - textbook(penalty, other);
            assert!((penalty.value(other) - textbook(penalty, other)).abs() < 1e-12);
            assert!((penalty.decrease(t, other) - fall).abs() < 1e-12);
            let slope = (textbook(penalty, t + h) - textbook(penalty, t - h)) / (2.0 * h);
            assert!((penalty.slopes(t).0 - slope).abs() < 1e-6, "{penalty:?} at {t}");
            let curvature = (penalty.slopes(t + h).1 - penalty.slopes(t - h).1) / (2.0 * h);
            assert!((penalty.curvature(t) - curvature).abs() < 1e-5 * (1.0 + curvature.abs()));
            let tiny_slope = penalty.decrease(t.next_up(), t) / (t.next_up() - t);
            assert!((tiny_slope - penalty.slopes(t).1).abs() < 1e-12, "{penalty:?} at {t}");
        }
    }
}

#[test]
fn slopes_at_zero_span_the_subdifferential() {
    assert_eq!(Penalty::L0 { lambda: 1.0 }.slopes(0.0), (-INF, INF));
    assert_eq!(Penalty::LHalf { lambda: 1.0 }.slopes(-0.0), (-INF, INF));
    assert_eq!(Penalty::LHalf { lambda: 0.0 }.slopes(0.0), (0.0, 0.0));
    assert_eq!(Penalty::Scad { lambda: 2.0, a: 3.7 }.slopes(0.0), (-2.0, 2.0));
}

#[test]
fn no_grid_point_beats_the_minimizer_at_any_scale() {
    let mut rng = Rng::with_seed(2);
    for _ in 0..4000 {
        let [x, g, end, other] = [(); 4].map(|()| often_zero(&mut rng, -4.0, 4.0));
        let (d, weight) = (often_zero(&mut rng, -1.0, 3.0), often_zero(&mut rng, 0.1, 3.0));
        let (lo, hi) = (end.min(other), end.max(other));
        for penalty in penalties(&mut rng) {
            let cost = |z: f64| (z - x) * (g + d * (z - x) / 2.0) + weight * textbook(penalty, z);
            let grid = (0..=400).map(|i| lo + (hi - lo) * f64::from(i) / 400.0);
            let best = grid.chain([0f64.clamp(lo, hi)]).map(cost).fold(INF, f64::min);
            for scale in [1e-100, 1.0, 1e100] {
                let z = penalty.minimize(scale * weight, x, scale * g, scale * d, lo, hi);
                let case = (penalty, weight, x, g, d, lo, hi, scale);
                assert!(lo <= z && z <= hi && z.to_bits() != (-0f64).to_bits(), "{case:?}");
                assert!(cost(z) <= best + 1e-12, "{case:?}");
            }
        }
    }
}

#[test]
fn tiny_steps_are_resolved() {
    let mut rng = Rng::with_seed(3);
    for _ in 0..500 {
        for penalty in penalties(&mut rng) {
            let x = between(&mut rng, 1.0, 5.0).copysign(rng.f64() - 0.5);
            let (d, step) = (10f64.powi(rng.i32(2..100)), 1e-12f64.copysign(rng.f64() - 0.5));
            let g = -penalty.slopes(x).1 - (d + penalty.curvature(x)) * step;
            let z = penalty.minimize(1.0, x, g, d, -INF, INF);
            assert!((z - (x + step)).abs() <= f64::EPSILON * x.abs(), "{penalty:?} {x} {d}");
        }
    }
}

#[test]
fn unbounded_problems_have_a_finite_answer() {
    for penalty in penalties(&mut Rng::with_seed(4)) {
        for (g, d) in [(0.0, 0.0), (9.0, 0.0), (0.0, -9.0), (-9.0, -9.0)] {
            assert!(penalty.minimize(1.0, 0.5, g, d, -INF, INF).is_finite());
        }
    }
}

#[test]
fn a_tie_keeps_the_current_point() {
    let penalty = Penalty::L0 { lambda: 2.0 };
    assert_eq!(penalty.minimize(1.0, 2.0, 0.0, 1.0, -INF, INF), 2.0);
    assert_eq!(penalty.minimize(1.0, 0.0, -2.0, 1.0, -INF, INF), 0.0);
}

#[test]
fn l0_over_a_box_is_not_the_clipped_prox() {
    assert_eq!(Penalty::L0 { lambda: 1.0 }.minimize(1.0, 3.0, 0.0, 1.0, -0.5, 0.25), 0.0);
}

#[test]
fn a_weight_is_not_a_change_of_lambda() {
    let penalty = Penalty::Mcp { lambda: 1.0, gamma: 3.0 };
    let z = penalty.minimize(2.0, 0.0, -2.5, 1.0, -INF, INF);
    assert!((z - 1.5).abs() < 1e-15);
    assert!(((z - 2.5).powi(2) / 2.0 + 2.0 * penalty.value(z) - 2.75).abs() < 1e-15);
}
