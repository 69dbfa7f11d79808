use ndarray::{Array2, ArrayView1};

use super::*;
use crate::callback::{ClosureMap, Outcome, Signal};
use crate::error::Error;
use crate::map::{MapForm, MapNames, VectorMap};
use crate::regularizer::operator::exact_penalty::ExactPenalty;

fn times(matrix: &Array2<f64>, v: &[f64]) -> Vec<f64> {
    matrix.dot(&ArrayView1::from(v)).to_vec()
}

fn transposed(matrix: &Array2<f64>) -> Array2<f64> {
    matrix.t().to_owned()
}

fn store(values: &[f64], out: &mut [f64]) -> Outcome {
    out.copy_from_slice(values);
    Ok(())
}

/// z ↦ `residual` + J(z − `point`).
fn affine<'a>(jacobian: &'a Array2<f64>, point: &'a [f64], residual: &'a [f64]) -> VectorMap<'a> {
    let functions = ClosureMap {
        len: residual.len(),
        value: Box::new(|z, out| {
            store(&combine(residual, 1.0, &times(jacobian, &combine(z, -1.0, point))), out)
        }),
        jprod: Box::new(|_, v, out| store(&times(jacobian, v), out)),
        jtprod: Box::new(|_, w, out| store(&times(&transposed(jacobian), w), out)),
    };
    in_role(point.len(), functions)
}

/// A matrix of any small shape and rank.
fn random_jacobian(rng: &mut Rng) -> Array2<f64> {
    let (rows, columns, rank) = (rng.usize(..6), rng.usize(..6), rng.usize(..6));
    let mut factor = |a, b| Array2::from_shape_vec((a, b), vector(rng, a * b)).unwrap();
    factor(rows, rank).dot(&factor(rank, columns)) / 4.0
}

/// σ₁ times the condition number on the range: rounding J moves the answer by ετ times this.
fn sensitivity(jacobian: &Array2<f64>) -> f64 {
    let (rows, columns) = jacobian.dim();
    let matrix = faer::Mat::from_fn(rows, columns, |i, j| jacobian[(i, j)]);
    let values = matrix.singular_values().unwrap();
    values.iter().rfind(|&&sigma| sigma > 1e-12).map_or(0.0, |least| values[0].powi(2) / least)
}

/// Picks the answer and a subgradient there, and derives q from them.
#[test]
fn prox_recovers_a_planted_solution() {
    let mut rng = Rng::with_seed(1);
    for _ in 0..10_000 {
        let jacobian = random_jacobian(&mut rng);
        let (rows, len) = jacobian.dim();
        let (answer, direction) = (vector(&mut rng, len), vector(&mut rng, rows));
        let size = [0.0, 0.0, 1e-12, 1e-6, 1.0][rng.usize(..5)];
        let dual_length = if size == 0.0 { rng.f64() } else { 1.0 };
        let dual = combine(&vec![0.0; rows], dual_length / length(&direction), &direction);
        let residual = combine(&vec![0.0; rows], size, &dual);
        let (nu, lambda) = (10f64.powi(rng.i32(-10..3)), [0.0, 0.5, 2.0][rng.usize(..3)]);
        let q = combine(&answer, nu * lambda, &times(&transposed(&jacobian), &dual));
        let map = affine(&jacobian, &answer, &residual);
        let mut penalty = ExactPenalty::new(len, lambda, map).unwrap();
        penalty.anchor(if rng.bool() { &answer } else { &q }).unwrap();
        let error = distance(&prox(&mut penalty, &q, nu, None), &answer);
        let allowed =
            2.0 * f64::EPSILON * length(&answer) + 1e-14 * nu * lambda * sensitivity(&jacobian);
        assert!(error <= allowed, "{error} {nu} {size} {jacobian}");
    }
}

#[test]
fn the_model_of_an_affine_map_is_exact() {
    let mut rng = Rng::with_seed(2);
    for _ in 0..200 {
        let jacobian = random_jacobian(&mut rng);
        let [point, anchor, from, to] = [(); 4].map(|()| vector(&mut rng, jacobian.ncols()));
        let residual = vector(&mut rng, jacobian.nrows());
        let map = affine(&jacobian, &point, &residual);
        let mut penalty = ExactPenalty::new(point.len(), 0.7, map).unwrap();
        penalty.anchor(&anchor).unwrap();
        assert!(
            (penalty.true_value(&executor(), &to).unwrap()
                - penalty.value(&executor(), &to).unwrap())
            .abs()
                < 1e-13
        );
        check_decrease(&mut penalty, &from, &to);
    }
}

#[test]
fn the_model_follows_the_anchor_and_errors_pass_through() {
    let square = ClosureMap {
        len: 1,
        value: Box::new(|x, out| {
            if x[0] < 0.0 { Err(Signal::Abort(7).into()) } else { store(&[x[0] * x[0]], out) }
        }),
        jprod: Box::new(|x, v, out| store(&[2.0 * x[0] * v[0]], out)),
        jtprod: Box::new(|x, w, out| store(&[2.0 * x[0] * w[0]], out)),
    };
    let square = in_role(1, square);
    let mut penalty = ExactPenalty::new(1, 1.0, square).unwrap();
    penalty.anchor(&[1.0]).unwrap();
    assert_eq!(
        (penalty.true_value(&executor(), &[3.0]), penalty.value(&executor(), &[3.0])),
        (Ok(9.0), Ok(5.0))
    );
    assert_eq!(penalty.anchor(&[-1.0]), Err(Error::Aborted { callback: "c", code: 7 }));
    assert!(penalty.value(&executor(), &[3.0]).is_err());
}

fn in_role(n: usize, functions: ClosureMap) -> VectorMap {
    let names = MapNames { value: "c", jprod: "jprod", jtprod: "jtprod", jacobian: "Jacobian" };
    VectorMap::new([functions.len, n], names, MapForm::Products(Box::new(functions))).unwrap()
}
