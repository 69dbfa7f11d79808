//! Each prox against an independent characterization, on seeded random cases.

mod cardinality;
mod exact_penalty;
mod group;
mod singular_values;
mod total_variation;

use fastrand::Rng;

use super::{Limits, Operator};

const INF: f64 = f64::INFINITY;

/// Numbers between −2 and 2.
fn vector(rng: &mut Rng, len: usize) -> Vec<f64> {
    (0..len).map(|_| 4.0 * rng.f64() - 2.0).collect()
}

/// A box whose sides may be infinite, a single point, end at zero or exclude it.
fn random_box(rng: &mut Rng, len: usize) -> (Vec<f64>, Vec<f64>) {
    let side = |_| {
        let (a, b) = (rng.f64(), rng.f64());
        let bounds = [(-INF, INF), (0.0, INF), (-a, 0.0), (-a, b), (-b, a), (a, a + b), (-a, -a)];
        bounds[rng.usize(..bounds.len())]
    };
    (0..len).map(side).unzip()
}

fn prox(operator: &mut dyn Operator, q: &[f64], nu: f64, limits: Option<Limits>) -> Vec<f64> {
    let mut z = vec![f64::NAN; q.len()];
    operator.prox(q, nu, limits, &mut z).unwrap();
    z
}

fn distance(a: &[f64], b: &[f64]) -> f64 {
    a.iter().zip(b).map(|(a, b)| (a - b).powi(2)).sum::<f64>().sqrt()
}

fn length(a: &[f64]) -> f64 {
    a.iter().map(|a| a * a).sum::<f64>().sqrt()
}

/// `a` + `factor`·`b`.
fn combine(a: &[f64], factor: f64, b: &[f64]) -> Vec<f64> {
    a.iter().zip(b).map(|(a, b)| a + factor * b).collect()
}

/// Checks `decrease` against values over a long step, and against a slope over a step of one ulp.
fn check_decrease(operator: &mut dyn Operator, from: &[f64], to: &[f64]) {
    let fall = operator.value(from).unwrap() - operator.value(to).unwrap();
    assert!((operator.decrease(from, to).unwrap() - fall).abs() < 1e-11);
    assert_eq!(operator.decrease(from, from), Some(0.0));
    let Some(&first) = from.first() else { return };
    let moved = |entry: f64| [&[entry], &from[1..]].concat();
    let rise = operator.value(&moved(first + 1e-7)).unwrap() - operator.value(from).unwrap();
    let tiny_rise = operator.decrease(&moved(first.next_up()), from).unwrap();
    assert!((tiny_rise / (first.next_up() - first) - rise / 1e-7).abs() < 1e-3);
}
