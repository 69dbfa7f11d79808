//! The compact matrices against dense updates.

use super::working_set::MOVABLE;
use super::{EvaluationPoint, Hessian, Lbfgs, Lsr1, Lsr1Start, Secant, Tuning};
use crate::kernels::Executor;
use crate::smooth::Objective;
use fastrand::Rng;
use ndarray::{Array1, Array2, Axis};

const N: usize = 24;
const MEMORY: usize = 4;

fn outer(a: &Array1<f64>) -> Array2<f64> {
    a.view().insert_axis(Axis(1)).dot(&a.view().insert_axis(Axis(0)))
}

fn dense(hessian: &mut dyn Hessian) -> Array2<f64> {
    let at = &mut EvaluationPoint {
        executor: &Executor::default(),
        smooth: &mut Objective::default(),
        x: &[],
    };
    let mut matrix = Array2::zeros((N, N));
    for (mut row, unit) in matrix.rows_mut().into_iter().zip(Array2::<f64>::eye(N).rows()) {
        hessian.product(at, unit.as_slice().unwrap(), row.as_slice_mut().unwrap()).unwrap();
    }
    matrix
}

/// A step in the variables below `moving`, for a badly scaled diagonal Hessian.
fn teach(hessian: &mut dyn Hessian, rng: &mut Rng, moving: usize) -> (Array1<f64>, Array1<f64>) {
    let s = Array1::from_shape_fn(N, |i| if i < moving { rng.f64() + 0.5 } else { 0.0 });
    let y = Array1::from_shape_fn(N, |i| s[i] * 3f64.powi(i as i32 % 6) * (1.0 + rng.f64()));
    let (x, gradient, zeros) = (s.as_slice().unwrap(), y.as_slice().unwrap(), &[0.0; N]);
    hessian
        .update(
            &Executor::default(),
            &Secant { old_x: zeros, x, old_gradient: zeros, gradient, decrease: None },
        )
        .unwrap();
    (s, y)
}

fn assert_same(hessian: &mut dyn Hessian, expected: &Array2<f64>) {
    let largest = |matrix: &Array2<f64>| matrix.fold(0.0f64, |most, entry| most.max(entry.abs()));
    assert!(largest(&(dense(hessian) - expected)) <= 1e-9 * largest(expected));
    // The power method never exceeds the norm.
    let unit = |v: Array1<f64>| &v / v.dot(&v).sqrt();
    let v = (0..200).fold(unit(Array1::ones(N)), |v, _| unit(expected.dot(&v)));
    assert!(v.dot(&expected.dot(&v)).abs() <= hessian.norm_bound().unwrap() * (1.0 + 1e-12));
}

#[test]
fn lbfgs_equals_its_updates_as_rows_come_and_go_and_the_diagonal_changes() {
    let (rng, mut lbfgs) =
        (&mut Rng::with_seed(1), Lbfgs::new(N, MEMORY, None, Tuning::WorkingSet).unwrap());
    lbfgs.reset(1.0);
    let mut pairs = Vec::new();
    for moving in [8, 8, 16, N, N, N].into_iter().chain([9; 12]) {
        for (i, mark) in lbfgs.pairs.set.marks.iter_mut().enumerate() {
            *mark = *mark & !MOVABLE | u8::from(i < moving);
        }
        lbfgs.admit();
        pairs.push(teach(&mut lbfgs, rng, moving));
        let mut expected = Array2::eye(N) * lbfgs.scale();
        for (row, &i) in lbfgs.pairs.set.rows.iter().enumerate() {
            expected[[i as usize; 2]] *= lbfgs.pairs.scaling().at(row);
        }
        for (s, y) in &pairs[pairs.len().saturating_sub(MEMORY)..] {
            let image = expected.dot(s);
            expected += &(outer(y) / y.dot(s) - outer(&image) / image.dot(s));
        }
        assert_same(&mut lbfgs, &expected);
    }
    assert_eq!(lbfgs.pairs.set.rows.len(), 9);
    assert!((0..9).any(|row| lbfgs.pairs.scaling().at(row) < 0.1));
}

#[test]
fn lsr1_equals_its_updates() {
    let (rng, mut lsr1) =
        (&mut Rng::with_seed(2), Lsr1::new(N, MEMORY, Lsr1Start::Reference).unwrap());
    lsr1.reset(1.0);
    let mut pairs = Vec::new();
    for _ in 0..10 {
        let (s, y) = teach(&mut lsr1, rng, N);
        let mut expected = Array2::eye(N) * (y.dot(&y) / s.dot(&y));
        pairs.push((s, y));
        for (s, y) in &pairs[pairs.len().saturating_sub(MEMORY)..] {
            let miss = y - &expected.dot(s);
            expected += &(outer(&miss) / miss.dot(s));
        }
        assert_same(&mut lsr1, &expected);
    }
}
