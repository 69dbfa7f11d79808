use super::*;
use crate::regularizer::operator::losses::{Loss, Losses};

type Definition = fn(f64) -> f64;

/// Huber's function with δ = 0.5, the pinball function of the quantile 0.2, and the hinge.
const LOSSES: [(Loss, Definition); 3] = [
    (Loss { slopes: (-0.5, 0.5), kink: 0.0, smoothing: 1.0 }, |t| {
        if t.abs() <= 0.5 { 0.5 * t * t } else { 0.5 * (t.abs() - 0.25) }
    }),
    (Loss { slopes: (-0.8, 0.2), kink: 0.0, smoothing: 0.0 }, |t| (0.2 * t).max(-0.8 * t)),
    (Loss { slopes: (-1.0, 0.0), kink: 1.0, smoothing: 0.0 }, |t| (1.0 - t).max(0.0)),
];

fn weights(len: usize) -> Vec<f64> {
    (0..len).map(|i| (i % 3) as f64).collect()
}

#[test]
fn no_grid_point_beats_the_prox() {
    let (rng, executor) = (&mut Rng::with_seed(1), executor());
    for (loss, definition) in LOSSES.into_iter().cycle().take(300) {
        let len = rng.usize(..12);
        let (q, nu, (lower, upper)) =
            (vector(rng, len), step_lengths(rng, len), random_box(rng, len));
        let (input, weights) = (input(&executor, &q, &nu, Some((&lower, &upper))), weights(len));
        let mut losses = Losses::new(loss, 0.7, Some(weights.clone())).unwrap();
        let z = prox_of(&mut losses, &input).unwrap();
        for i in 0..len {
            let cost =
                |t: f64| (t - q[i]).powi(2) / (2.0 * nu[i]) + 0.7 * weights[i] * definition(t);
            let grid = (-600..=600).map(|k| input.limits.project(i, f64::from(k) / 200.0));
            assert!(
                input.limits.project(i, z[i]) == z[i]
                    && cost(z[i]) <= grid.map(cost).fold(INF, f64::min) + 1e-14
            );
        }
        let value: f64 = (0..len).map(|i| 0.7 * weights[i] * definition(z[i])).sum();
        assert!((losses.value(&executor, &z).unwrap() - value).abs() < 1e-13);
        check_decrease(&mut Losses::new(loss, 0.7, None).unwrap(), &q, &z);
    }
}

#[test]
fn the_jacobian_matches_differences() {
    check_jacobians(|rng, len| {
        Losses::new(LOSSES[rng.usize(..3)].0, 0.7, rng.bool().then(|| weights(len))).unwrap()
    });
}
