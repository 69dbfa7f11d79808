//! Each prox against an independent characterization, on seeded random cases.

mod cardinality;
mod exact_penalty;
mod group;
mod losses;
mod penalties;
mod sets;
mod singular_values;
mod sorted_l1;
mod total_variation;

use fastrand::Rng;

use super::{Operator, OuterProduct, ProxInput};
use crate::error::Result;
use crate::kernels::{Executor, Values};
use crate::regularizer::BoundsView;
use crate::regularizer::user::Limits;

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

fn executor() -> Executor {
    Executor::default()
}

/// Step lengths within a factor of 10 of 1: one for each entry, or half of the time one for all.
fn step_lengths(rng: &mut Rng, len: usize) -> Vec<f64> {
    let is_shared = rng.bool();
    let mut draw = || 10f64.powf(2.0 * rng.f64() - 1.0);
    if is_shared { vec![draw(); len] } else { (0..len).map(|_| draw()).collect() }
}

/// Asks for an exact prox, from a start at q.
fn input<'i>(
    executor: &'i Executor,
    q: &'i [f64],
    nu: &'i [f64],
    limits: Option<Limits<'i>>,
) -> ProxInput<'i> {
    let is_shared = nu.iter().all(|&entry| entry == nu[0]);
    let nu = if is_shared { Values::Same(*nu.first().unwrap_or(&1.0)) } else { Values::Each(nu) };
    let limits = BoundsView::new(limits.map(|limits| limits.0), limits.map(|limits| limits.1));
    ProxInput { executor, q, nu, limits, from: q, may_estimate: false }
}

fn prox_of(operator: &mut dyn Operator, input: &ProxInput) -> Result<Vec<f64>> {
    let mut z = vec![f64::NAN; input.q.len()];
    operator.prox(input, &mut z).map(|()| z)
}

fn prox(operator: &mut dyn Operator, q: &[f64], nu: f64, limits: Option<Limits>) -> Vec<f64> {
    prox_of(operator, &input(&executor(), q, &[nu], limits)).unwrap()
}

/// The subdifferential of |z|.
fn signs(z: f64) -> (f64, f64) {
    (if z > 0.0 { 1.0 } else { -1.0 }, if z < 0.0 { -1.0 } else { 1.0 })
}

/// The normal cone of the limits at entry `i` of `z`, which must be within them.
fn normal_cone(limits: BoundsView, z: &[f64], i: usize) -> (f64, f64) {
    let (lower, upper) = limits.at(i);
    assert!(lower <= z[i] && z[i] <= upper, "{z:?} is outside its limits at {i}");
    (if z[i] == lower { -INF } else { 0.0 }, if z[i] == upper { INF } else { 0.0 })
}

/// Checks the Jacobian against a central difference along a random direction. Gives false if a kink is
/// too near for that.
fn check_jacobian(operator: &mut dyn Operator, input: &ProxInput, rng: &mut Rng) -> bool {
    const STEP: f64 = 1e-6;
    let (len, z) = (input.q.len(), prox_of(operator, input).unwrap());
    let (v, mut slopes, mut product) = (vector(rng, len), vec![f64::NAN; len], vec![0.0; len]);
    let add = &mut |OuterProduct { members, entries, factor }: OuterProduct| {
        let terms = || entries.iter().enumerate().map(|(k, u)| (members.at(k), u));
        let along: f64 = terms().map(|(i, u)| u * v[i]).sum();
        terms().for_each(|(i, u)| product[i] += factor * along * u);
    };
    operator.write_jacobian(input, &z, &mut slopes, add).unwrap();
    let change: Vec<f64> = (0..len).map(|i| input.nu.at(i) * v[i]).collect();
    (0..len).for_each(|i| product[i] += slopes[i] * change[i]);
    let [forward, backward] = [STEP, -STEP].map(|step| {
        let moved = prox_of(operator, &ProxInput { q: &combine(input.q, step, &change), ..*input });
        combine(&moved.unwrap(), -1.0, &z).iter().map(|entry| entry / step).collect::<Vec<_>>()
    });
    let is_smooth = distance(&forward, &backward) < 1e-4;
    assert!(!is_smooth || distance(&forward, &product) < 1e-4, "{product:?} {forward:?} at {z:?}");
    is_smooth
}

/// Runs [`check_jacobian`] on 2,000 problems of up to 12 variables. Half
/// of the problems have a box, if the operator takes one and it meets its domain.
fn check_jacobians<O: Operator>(mut build: impl FnMut(&mut Rng, usize) -> O) {
    let (rng, executor, mut checked) = (&mut Rng::with_seed(9), executor(), 0);
    for _ in 0..2000 {
        let len = rng.usize(1..=12);
        let (q, mut nu, (lower, upper)) =
            (vector(rng, len), step_lengths(rng, len), random_box(rng, len));
        let mut operator = build(rng, len);
        operator.average_coupled(&mut nu);
        let has_box = rng.bool()
            && operator.traits().kind != super::ProxKind::Plain
            && operator.check_bounds(len, BoundsView::new(Some(&lower), Some(&upper))).is_ok();
        let input = input(&executor, &q, &nu, has_box.then_some((&lower, &upper)));
        checked += u32::from(check_jacobian(&mut operator, &input, rng));
    }
    assert!(checked > 1950, "only {checked} were away from kinks");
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
    let fall =
        operator.value(&executor(), from).unwrap() - operator.value(&executor(), to).unwrap();
    assert!((operator.decrease(&executor(), from, to).unwrap() - fall).abs() < 1e-11);
    assert_eq!(operator.decrease(&executor(), from, from), Some(0.0));
    let Some(&first) = from.first() else { return };
    let moved = |entry: f64| [&[entry], &from[1..]].concat();
    let rise = operator.value(&executor(), &moved(first + 1e-7)).unwrap()
        - operator.value(&executor(), from).unwrap();
    let tiny_rise = operator.decrease(&executor(), &moved(first.next_up()), from).unwrap();
    assert!((tiny_rise / (first.next_up() - first) - rise / 1e-7).abs() < 1e-3);
}
