//! The compact matrices against dense updates.

use super::interface::Hessian;
use super::working_set::MOVABLE;
use super::{EvaluationPoint, Lbfgs, LbfgsVariant, Lsr1, Lsr1Start, Secant, WeightedGram};
use crate::error::Result;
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
fn teach(
    learn: impl FnOnce(&Executor, &Secant) -> Result<()>,
    rng: &mut Rng,
    moving: usize,
) -> (Array1<f64>, Array1<f64>) {
    let s = Array1::from_shape_fn(N, |i| if i < moving { rng.f64() + 0.5 } else { 0.0 });
    let y = Array1::from_shape_fn(N, |i| s[i] * 3f64.powi(i as i32 % 6) * (1.0 + rng.f64()));
    let (x, gradient, zeros) = (s.as_slice().unwrap(), y.as_slice().unwrap(), &[0.0; N]);
    learn(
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

/// The matrix that was kept up to date against its definition.
fn assert_weighted_gram(lbfgs: &Lbfgs, weighted: &WeightedGram) {
    let (columns, scaling) = (lbfgs.pairs.columns(), lbfgs.rows().scaling);
    for (i, a) in columns.iter().enumerate() {
        for (j, b) in columns[..=i].iter().enumerate() {
            let term = |row: usize| a[row] * b[row] / scaling.at(row);
            let rows = weighted.weights().iter().enumerate();
            let expected: f64 = rows.map(|(row, &weight)| f64::from(weight) * term(row)).sum();
            let size: f64 = (0..a.len()).map(term).sum();
            let kept = weighted.entries(columns.len())[i * weighted.stride() + j];
            assert!((kept - expected).abs() <= 1e-12 * size, "{kept} against {expected}");
        }
    }
}

#[test]
fn lbfgs_equals_its_updates_as_rows_come_and_go_and_the_diagonal_changes() {
    let (rng, mut lbfgs) =
        (&mut Rng::with_seed(1), Lbfgs::new(N, MEMORY, None, LbfgsVariant::WorkingSet).unwrap());
    lbfgs.reset(1.0);
    let weighted = &mut WeightedGram::new(N, MEMORY).unwrap();
    let (mut pairs, mut coin) = (Vec::new(), Rng::with_seed(3));
    for moving in [8, 8, 16, N, N, N].into_iter().chain([9; 12]) {
        lbfgs.admit(|marks| {
            for (i, mark) in marks.iter_mut().enumerate() {
                *mark = *mark & !MOVABLE | u8::from(i < moving);
            }
        });
        weighted.resize(lbfgs.rows().variables.len());
        let mut weights = weighted.weights().iter().map(|_| coin.f32().round()).collect();
        let (executor, scaling) = (&Executor::default(), lbfgs.rows().scaling);
        weighted.swap_weights(executor, lbfgs.pairs.columns(), scaling, &mut weights);
        pairs.push(teach(|executor, secant| lbfgs.learn(executor, secant, weighted), rng, moving));
        assert_weighted_gram(&lbfgs, weighted);
        let mut expected = Array2::eye(N) * lbfgs.scale();
        for (row, &i) in lbfgs.rows().variables.iter().enumerate() {
            expected[[i as usize; 2]] *= lbfgs.rows().scaling.at(row);
        }
        for (s, y) in &pairs[pairs.len().saturating_sub(MEMORY)..] {
            let image = expected.dot(s);
            expected += &(outer(y) / y.dot(s) - outer(&image) / image.dot(s));
        }
        assert_same(&mut lbfgs, &expected);
    }
    assert_eq!(lbfgs.rows().variables.len(), 9);
    assert!((0..9).any(|row| lbfgs.rows().scaling.at(row) < 0.1));
}

#[test]
fn lsr1_equals_its_updates() {
    let (rng, mut lsr1) =
        (&mut Rng::with_seed(2), Lsr1::new(N, MEMORY, Lsr1Start::Reference).unwrap());
    lsr1.reset(1.0);
    let mut pairs = Vec::new();
    for _ in 0..10 {
        let (s, y) = teach(|executor, secant| lsr1.update(executor, secant), rng, N);
        let mut expected = Array2::eye(N) * (y.dot(&y) / s.dot(&y));
        pairs.push((s, y));
        for (s, y) in &pairs[pairs.len().saturating_sub(MEMORY)..] {
            let miss = y - &expected.dot(s);
            expected += &(outer(&miss) / miss.dot(s));
        }
        assert_same(&mut lsr1, &expected);
    }
}
