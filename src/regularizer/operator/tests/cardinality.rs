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
        // The start only helps to screen the entries, so any start must give the same answer.
        let from: Vec<f64> = (0..len).map(|_| f64::from(rng.bool())).collect();
        let (executor, limits) = (executor(), Some((&lower[..], &upper[..])));
        let input = ProxInput { from: &from, ..input(&executor, &q, &[1.0], limits) };
        match (prox_of(&mut ball, &input), best) {
            (Ok(z), Some(best)) => {
                assert!(feasible(&z) && distance(&z, &q) <= best + 1e-14);
                assert_eq!(ball.value(&executor, &z), Ok(0.0));
            }
            outcome => assert!(matches!(outcome, (Err(Error::InvalidBounds(_)), None))),
        }
    }
}

#[test]
fn ties_go_to_the_lower_index() {
    let mut ball = Cardinality::new(4, 2).unwrap();
    assert_eq!(prox(&mut ball, &[1.0, -1.0, 1.0, 2.0], 1.0, None), [1.0, 0.0, 0.0, 2.0]);
    assert_eq!(ball.value(&executor(), &[1.0, -1.0, 1.0, 0.0]), Ok(INF));
}

#[test]
fn the_jacobian_matches_differences() {
    let (rng, executor) = (&mut Rng::with_seed(2), executor());
    let checked = (0..200).filter(|_| {
        let (q, nu) = (vector(rng, 8), step_lengths(rng, 8));
        let input = input(&executor, &q, &nu, Some((&[-1.5; 8], &[INF; 8])));
        check_jacobian(&mut Cardinality::new(8, 3).unwrap(), &input, rng)
    });
    assert!(checked.count() > 190);
}
