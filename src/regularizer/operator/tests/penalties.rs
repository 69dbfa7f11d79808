use super::*;
use crate::regularizer::Penalties;
use crate::regularizer::penalty::Penalty;

#[test]
fn the_jacobian_of_a_convex_block_matches_differences() {
    check_jacobians(|rng, len| {
        let penalty =
            Penalty::Elastic { l1: [0.0, 0.3][rng.usize(..2)], l2: [0.0, 2.0][rng.usize(..2)] };
        let weights = rng.bool().then(|| (0..len).map(|i| (i % 3) as f64).collect());
        Penalties::new(penalty, weights).unwrap()
    });
}
