use super::*;
use crate::regularizer::operator::total_variation::TotalVariation;

/// Whether there are duals, one for each jump and within `tolerance`, that make `z` optimal. Each entry
/// leaves an interval for the next.
fn is_optimal(input: &ProxInput, z: &[f64], lambda: f64, l1: &[f64], tolerance: f64) -> bool {
    let (mut low, mut high) = (0.0, 0.0);
    (0..z.len()).all(|i| {
        let slope = (z[i] - input.q[i]) / input.nu.at(i);
        let (cone, own) = (normal_cone(input.limits, z, i), signs(z[i]));
        let jump = z.get(i + 1).map(|next| next - z[i]);
        let allowed =
            jump.map_or((0.0, 0.0), |jump| signs(if jump.abs() < 1e-15 { 0.0 } else { jump }));
        low = (low + slope + l1[i] * own.0 + cone.0 - tolerance).max(lambda * allowed.0);
        high = (high + slope + l1[i] * own.1 + cone.1 + tolerance).min(lambda * allowed.1);
        low <= high
    })
}

/// Half of the time the entries are whole numbers, so that many tie.
fn signal(rng: &mut Rng, len: usize) -> Vec<f64> {
    let is_rounded = rng.bool();
    vector(rng, len).iter().map(|&entry| if is_rounded { entry.round() } else { entry }).collect()
}

#[test]
fn prox_has_a_dual_certificate() {
    let (rng, executor) = (&mut Rng::with_seed(1), executor());
    for _ in 0..20_000 {
        let len = rng.usize(..30);
        let lambda = [0.0, 1e-20, 1e-9, 0.1, 0.5, 1.0, 4.0, 1e100][rng.usize(..8)];
        let q = signal(rng, len);
        let input = input(&executor, &q, &[1.0], None);
        let z = prox_of(&mut TotalVariation::new(len, lambda, 0.0, None).unwrap(), &input).unwrap();
        assert!(is_optimal(&input, &z, lambda, &vec![0.0; len], 3e-15), "{q:?} {lambda}");
    }
}

#[test]
fn so_have_the_fused_lasso_any_box_uneven_steps_and_estimates() {
    let (rng, executor) = (&mut Rng::with_seed(4), executor());
    for _ in 0..40_000 {
        let len = rng.usize(..20);
        let lambda = [0.0, 1e-9, 0.1, 0.5, 1.0, 4.0, 1e100][rng.usize(..7)];
        let (q, from, nu) = (signal(rng, len), signal(rng, len), step_lengths(rng, len));
        let boxes = [random_box(rng, len), (vec![0.0; len], vec![1.0; len])];
        let limits = boxes.get(rng.usize(..3)).map(|(lower, upper)| (&lower[..], &upper[..]));
        let weights =
            rng.bool().then(|| (0..len).map(|_| rng.u8(..3).into()).collect::<Vec<f64>>());
        let l1 = [0.0, 0.3][rng.usize(..2)];
        let each: Vec<f64> =
            (0..len).map(|i| l1 * weights.as_ref().map_or(1.0, |w| w[i])).collect();
        let input = ProxInput {
            from: &from,
            may_estimate: rng.bool(),
            ..input(&executor, &q, &nu, limits)
        };
        let z =
            prox_of(&mut TotalVariation::new(len, lambda, l1, weights).unwrap(), &input).unwrap();
        // A dual near a huge λ cannot be summed. The prox is the same for any λ above this one.
        let lambda = lambda.min(1e3);
        assert!(
            is_optimal(&input, &z, lambda, &each, 1e-11),
            "{q:?} {nu:?} {lambda} {each:?} {limits:?}: {z:?}"
        );
    }
}

#[test]
fn the_jacobian_matches_differences() {
    check_jacobians(|rng, len| {
        let weights = rng.bool().then(|| (0..len).map(|i| (i % 3) as f64).collect());
        let (lambda, l1) = ([0.0, 0.1, 0.6][rng.usize(..3)], [0.0, 0.2][rng.usize(..2)]);
        TotalVariation::new(len, lambda, l1, weights).unwrap()
    });
}

#[test]
fn long_runs_are_recovered_to_an_ulp_and_exactly_flat() {
    let (mut rng, len) = (Rng::with_seed(2), 100_000);
    let levels = vector(&mut rng, len);
    for (run, nu) in [(3, 1e-9), (5000, 1e-9), (5000, 1e-5), (100, 0.1)] {
        let x: Vec<f64> = (0..len).map(|i| 10.0 + levels[i / run]).collect();
        let mut q = x.clone();
        for i in 1..len {
            let jump = x[i] - x[i - 1];
            let dual = nu * if jump == 0.0 { 1.8 * rng.f64() - 0.9 } else { jump.signum() };
            q[i - 1] -= dual;
            q[i] += dual;
        }
        let z = prox(&mut TotalVariation::new(len, 1.0, 0.0, None).unwrap(), &q, nu, None);
        assert!((0..len).all(|i| (z[i] - x[i]).abs() < 2e-15 && z[i] == z[i - i % run]));
    }
}

#[test]
fn decrease_does_not_cancel() {
    let mut rng = Rng::with_seed(3);
    for len in 0..40 {
        let mut variation = TotalVariation::new(len, 0.7, 0.1 * (len % 2) as f64, None).unwrap();
        check_decrease(&mut variation, &vector(&mut rng, len), &vector(&mut rng, len));
    }
}
