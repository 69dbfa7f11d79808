use super::*;
use crate::regularizer::operator::group::Groups;
use crate::regularizer::operator::pair_norms::PairNorms;

/// How far 0 is from the subdifferential of ‖z − q‖²/2 + τ‖z‖ + l1‖z‖₁ plus the box.
fn violation(q: &[f64], z: &[f64], threshold: f64, l1: f64, (lower, upper): Limits) -> f64 {
    let size = length(z);
    let entry = |i: usize| {
        let smooth = z[i] - q[i] + if size > 0.0 { threshold * z[i] / size } else { 0.0 };
        let (cone, signs) =
            (normal_cone(BoundsView::new(Some(lower), Some(upper)), z, i), signs(z[i]));
        0f64.clamp(smooth + l1 * signs.0 + cone.0, smooth + l1 * signs.1 + cone.1)
    };
    let gap = length(&(0..z.len()).map(entry).collect::<Vec<_>>());
    if size > 0.0 { gap } else { gap - threshold }
}

#[test]
fn prox_satisfies_the_optimality_conditions_over_any_box() {
    let mut rng = Rng::with_seed(1);
    for _ in 0..50_000 {
        let (len, nu) = (rng.usize(..7), 10f64.powi(rng.i32(-9..4)) * rng.f64());
        let (q, (mut lower, mut upper)) = (vector(&mut rng, len), random_box(&mut rng, len));
        let box_scale = [1.0, 1.0, 1e-3, 1e-12, 1e-80][rng.usize(..5)];
        lower.iter_mut().chain(&mut upper).for_each(|limit| *limit *= box_scale);
        let l1 = [0.0, 0.3][rng.usize(..2)];
        // One group takes another path than several.
        let split = if rng.bool() { rng.usize(..=len) } else { 0 };
        let labels: Vec<usize> = (0..len).map(|i| usize::from(i >= split)).collect();
        let mut groups = Groups::new(&labels, |_| 1.0, l1, None).unwrap();
        let z = prox(&mut groups, &q, nu, Some((&lower, &upper)));
        for part in [0..split, split..len] {
            let [q, z, lower, upper] = [&q, &z, &lower, &upper].map(|all| &all[part.clone()]);
            let error = violation(q, z, nu, nu * l1, (lower, upper));
            assert!(
                error <= 4.0 * f64::EPSILON * length(q),
                "{error} {q:?} {nu} {lower:?} {upper:?}"
            );
        }
    }
}

#[test]
fn the_jacobian_matches_differences() {
    check_jacobians(|rng, len| {
        let (size, weights) = (rng.usize(1..=len), [0.0, 0.2, 0.5]);
        let labels: Vec<usize> = (0..len).map(|i| i / size).collect();
        let l1_weights = rng.bool().then(|| (0..len).map(|i| (i % 3) as f64).collect());
        let (l1, first) = ([0.0, 0.2][rng.usize(..2)], rng.usize(..3));
        Groups::new(&labels, |label| weights[(first + label) % 3], l1, l1_weights).unwrap()
    });
}

#[test]
fn pairs_that_are_stored_in_two_halves_are_groups_of_two() {
    let (rng, executor, mut checked) = (&mut Rng::with_seed(3), executor(), 0);
    for half in 0..100 {
        let (q, labels) = (vector(rng, 2 * half), (0..2 * half).map(|i| i / 2).collect::<Vec<_>>());
        let paired = |v: &[f64]| (0..2 * half).map(|i| v[i / 2 + i % 2 * half]).collect::<Vec<_>>();
        let (mut pairs, mut groups) =
            (PairNorms { lambda: 0.7 }, Groups::new(&labels, |_| 0.7, 0.0, None).unwrap());
        let z = prox(&mut pairs, &q, 1.5, None);
        assert!(distance(&paired(&z), &prox(&mut groups, &paired(&q), 1.5, None)) < 1e-14);
        assert!(
            (pairs.value(&executor, &q).unwrap() - groups.value(&executor, &paired(&q)).unwrap())
                .abs()
                < 1e-12
        );
        checked += u32::from(check_jacobian(&mut pairs, &input(&executor, &q, &[1.5], None), rng));
    }
    assert!(checked > 95);
}

#[test]
fn decrease_does_not_cancel() {
    let mut rng = Rng::with_seed(2);
    let mut groups = Groups::new(&[0, 0, 1, 1, 1], |_| 0.7, 0.2, None).unwrap();
    for _ in 0..100 {
        check_decrease(&mut groups, &vector(&mut rng, 5), &vector(&mut rng, 5));
    }
}

#[test]
fn the_norm_over_a_box_is_not_the_clipped_prox_at_any_scale() {
    let mut norm = Groups::new(&[0, 0], |_| 1.0, 0.0, None).unwrap();
    for scale in [1e-200, 1.0, 1e200] {
        let z = prox(&mut norm, &[3.0 * scale, -4.0 * scale], scale, Some((&[0.0; 2], &[INF; 2])));
        assert!((z[0] / scale - 2.0).abs() < 1e-15 && z[1] == 0.0, "{z:?}");
    }
}

#[test]
fn l1_weights_apply_before_the_norms() {
    let l1_weights = vec![0.0, 1.0, 1.0, 0.0];
    let mut groups = Groups::new(&[0, 0, 1, 1], |_| 1.0, 1.0, Some(l1_weights)).unwrap();
    let q = [3.0, 5.0, 4.0, 4.0];
    let z = prox(&mut groups, &q, 1.0, None);
    assert!(distance(&z, &[2.4, 3.2, 2.4, 3.2]) < 1e-15);
    assert!(
        (distance(&z, &q).powi(2) / 2.0 + groups.value(&executor(), &z).unwrap() - 17.0).abs()
            < 1e-14
    );
}
