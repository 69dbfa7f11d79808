use super::*;
use crate::regularizer::operator::sorted_l1::SortedL1;

fn falling_sizes(entries: &[f64]) -> Vec<f64> {
    let mut sizes: Vec<f64> = entries.iter().map(|entry| entry.abs()).collect();
    sizes.sort_by(|a, b| b.total_cmp(a));
    sizes
}

/// Half of the time they have ties and zeros.
fn random_weights(rng: &mut Rng, len: usize) -> Vec<f64> {
    let is_rounded = rng.bool();
    let sizes = falling_sizes(&vector(rng, len));
    sizes.iter().map(|&size| 0.3 * if is_rounded { size.round() } else { size }).collect()
}

fn dot(a: &[f64], b: &[f64]) -> f64 {
    a.iter().zip(b).map(|(a, b)| a * b).sum()
}

/// A vector is a subgradient of a norm at z if it is in the dual ball, and its product with z is
/// the norm.
#[test]
fn prox_leaves_a_subgradient() {
    let rng = &mut Rng::with_seed(1);
    for _ in 0..10_000 {
        let (len, nu) = (rng.usize(..40), [1e-3, 0.5, 2.0, 8.0][rng.usize(..4)]);
        let (weights, mut q) = (random_weights(rng, len), vector(rng, len));
        if rng.bool() {
            q.iter_mut().for_each(|entry| *entry = entry.round());
        }
        let mut norm = SortedL1::new(weights.clone()).unwrap();
        let z = prox(&mut norm, &q, nu, None);
        let pull: Vec<f64> = (0..len).map(|i| (q[i] - z[i]) / nu).collect();
        let (excess, value) =
            (combine(&falling_sizes(&pull), -1.0, &weights), dot(&weights, &falling_sizes(&z)));
        assert!(
            (0..len).all(|k| excess[..=k].iter().sum::<f64>() < 1e-10),
            "{q:?} {weights:?} {nu}"
        );
        assert!((dot(&pull, &z) - value).abs() < 1e-10, "{q:?} {weights:?} {nu}");
        assert!((norm.value(&executor(), &z).unwrap() - value).abs() < 1e-13);
    }
}

#[test]
fn decrease_does_not_cancel() {
    let rng = &mut Rng::with_seed(2);
    for len in 0..40 {
        let mut norm = SortedL1::new(random_weights(rng, len)).unwrap();
        check_decrease(&mut norm, &vector(rng, len), &vector(rng, len));
    }
}

#[test]
fn the_jacobian_matches_differences() {
    check_jacobians(|rng, len| SortedL1::new(random_weights(rng, len)).unwrap());
}
