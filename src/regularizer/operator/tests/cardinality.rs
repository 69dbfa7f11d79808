use super::*;
use crate::error::Error;
use crate::regularizer::operator::cardinality::Cardinality;

#[test]
fn prox_matches_the_best_of_all_supports() {
    let mut rng = Rng::with_seed(1);
    for _ in 0..2000 {
        let (len, max_nonzeros) = (rng.usize(..7), rng.usize(..7));
        let (q, (lower, upper)) = (vector(&mut rng, len), random_box(&mut rng, len));
        let feasible = |z: &Vec<f64>| (0..len).all(|i| lower[i] <= z[i] && z[i] <= upper[i]);
        let on_support = |mask: usize| {
            let entry = |i: usize| ((mask >> i) & 1) as f64 * q[i].clamp(lower[i], upper[i]);
            (0..len).map(entry).collect::<Vec<_>>()
        };
        let masks = (0..1usize << len).filter(|mask| mask.count_ones() as usize <= max_nonzeros);
        let best =
            masks.map(on_support).filter(feasible).map(|z| distance(&z, &q)).reduce(f64::min);
        let mut ball = Cardinality::new(len, max_nonzeros).unwrap();
        let mut z = vec![0.0; len];
        match (ball.prox(&q, 1.0, Some((&lower, &upper)), &mut z), best) {
            (Ok(()), Some(best)) => {
                assert!(feasible(&z) && distance(&z, &q) <= best + 1e-14);
                assert_eq!(ball.value(&z), Ok(0.0));
            }
            outcome => assert!(matches!(outcome, (Err(Error::InvalidBounds(_)), None))),
        }
    }
}

#[test]
fn ties_go_to_the_lower_index() {
    let mut ball = Cardinality::new(4, 2).unwrap();
    assert_eq!(prox(&mut ball, &[1.0, -1.0, 1.0, 2.0], 1.0, None), [1.0, 0.0, 0.0, 2.0]);
    assert_eq!(ball.value(&[1.0, -1.0, 1.0, 0.0]), Ok(INF));
}
