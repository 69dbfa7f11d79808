//! Likelihoods of raw data, with no option set. Each is judged by the same problem in good units,
//! whose optimality conditions are checked here.

use crate::support::functions::*;
use crate::support::quadratic::normal;
use crate::support::*;
use fastrand::Rng;
use ndarray::{Array1, Array2, ArrayView1};
use regopt::{Regularizer, Solver, Status};

/// The mean and the cumulant of a response with this linear predictor.
type Family = fn(f64) -> (f64, f64);
const POISSON: Family = |eta| (eta.exp(), eta.exp());
const LOGISTIC: Family =
    |eta| (1.0 / (1.0 + (-eta).exp()), eta.max(0.0) + (-eta.abs()).exp().ln_1p());

/// An intercept, an income of about 10⁷, and standard normal columns.
fn design(rng: &mut Rng, rows: usize, n: usize) -> Array2<f64> {
    Array2::from_shape_fn((rows, n), |(_, j)| match j {
        0 => 1.0,
        1 => 1e7 * (1.0 + 0.3 * normal(rng)),
        _ => normal(rng),
    })
}

fn poisson_count(rng: &mut Rng, mean: f64) -> f64 {
    let arrivals =
        std::iter::successors(Some(0.0), |time: &f64| Some(time - (1.0 - rng.f64()).ln()));
    arrivals.take_while(|&time| time < mean).count() as f64 - 1.0
}

#[test]
fn regressions_with_a_column_of_ten_million_are_solved() {
    for (n, lambda) in [(4, 0.0), (12, 0.0), (30, 5.0), (200, 0.0), (200, 10.0)] {
        for (is_poisson, family) in [(true, POISSON), (false, LOGISTIC)] {
            let rng = &mut Rng::with_seed(n as u64);
            let a = design(rng, 300 + 4 * n, n);
            let planted = Array1::from_shape_fn(n, |j| {
                [-0.5, 8e-8, 0.4, -0.3].get(j).copied().unwrap_or(0.0)
            });
            let y = a.dot(&planted).mapv(|eta| match family(eta).0 {
                mean if is_poisson => poisson_count(rng, mean),
                mean => f64::from(rng.f64() < mean),
            });
            let both = |x: ArrayView1<f64>| {
                let eta = a.dot(&x);
                (
                    eta.mapv(|eta| family(eta).1).sum() - y.dot(&eta),
                    (eta.mapv(|eta| family(eta).0) - &y).dot(&a),
                )
            };
            let mut solver = minimizing(n, both);
            solver.set_regularizer(Regularizer::L1(lambda)).unwrap();
            let (x, report) = solve(&mut solver, "", &vec![0.0; n]);
            let case = format!("n = {n}, λ = {lambda}, Poisson: {is_poisson}, {report:?}");
            assert!(report.status == Status::FirstOrder && report.objective_evals < 200, "{case}");
            // Per standard deviation of its column, each slope is far below the sampling error of about 10.
            let unit = |j: usize| if j == 1 { 1e-7 } else { 1.0 };
            let slopes: Vec<f64> =
                both(x.view()).1.iter().enumerate().map(|(j, g)| g * unit(j)).collect();
            let free = (f64::NEG_INFINITY, f64::INFINITY);
            let residual =
                l1_residual(x.as_slice().unwrap(), &slopes, |j| lambda * unit(j), |_| free);
            assert!(residual < 1e-3, "{residual}: {case}");
        }
    }
}

/// ln det and the inverse of a positive definite matrix, by Gauss-Jordan elimination.
fn invert(matrix: &Array2<f64>) -> Option<(f64, Array2<f64>)> {
    let (mut a, mut inverse, mut log_det) = (matrix.clone(), Array2::eye(matrix.nrows()), 0.0);
    for j in 0..a.nrows() {
        let pivot = Some(a[[j, j]]).filter(|&pivot| pivot > 0.0)?;
        log_det += pivot.ln();
        let (row, inverse_row) = (&a.row(j) / pivot, &inverse.row(j) / pivot);
        for i in 0..a.nrows() {
            let factor = if i == j { pivot - 1.0 } else { a[[i, j]] };
            let (new, new_inverse) =
                (&a.row(i) - &row * factor, &inverse.row(i) - &inverse_row * factor);
            a.row_mut(i).assign(if i == j { &row } else { &new });
            inverse.row_mut(i).assign(if i == j { &inverse_row } else { &new_inverse });
        }
    }
    Some((log_det, inverse))
}

#[test]
fn a_sparse_inverse_covariance_of_large_data_is_found_from_the_identity() {
    for (p, size) in [(5, 1e6), (12, 1e6), (20, 1e6), (12, 1e-6)] {
        let rng = &mut Rng::with_seed(p as u64);
        let mut samples = Array2::from_shape_fn((10 * p, p), |_| normal(rng));
        for j in 1..p {
            let before = samples.column(j - 1).to_owned();
            samples.column_mut(j).scaled_add(0.6, &before);
        }
        let (covariance, lambda) = (samples.t().dot(&samples) * size / (10 * p) as f64, 0.2 * size);
        // The variables are the upper triangle, and h acts off the diagonal.
        let entries: Vec<(usize, usize)> =
            (0..p).flat_map(|i| (i..p).map(move |j| (i, j))).collect();
        let both = |x: ArrayView1<f64>| {
            let mut precision = Array2::zeros((p, p));
            entries
                .iter()
                .zip(x)
                .for_each(|(&(i, j), &x)| (precision[[i, j]], precision[[j, i]]) = (x, x));
            let Some((log_det, inverse)) = invert(&precision) else {
                return (f64::INFINITY, Array1::zeros(x.len()));
            };
            let slope = |&(i, j): &(usize, usize)| {
                (covariance[[i, j]] - inverse[[i, j]]) * if i == j { 1.0 } else { 2.0 }
            };
            ((&covariance * &precision).sum() - log_det, entries.iter().map(slope).collect())
        };
        let off_diagonal = |k: usize| f64::from(entries[k].0 != entries[k].1);
        let mut solver: Solver = minimizing(entries.len(), both);
        solver.set_regularizer(Regularizer::L1(lambda)).unwrap();
        solver
            .set_weights(Some(Array1::from_shape_fn(entries.len(), off_diagonal).view()))
            .unwrap();
        let identity: Vec<f64> = (0..entries.len()).map(|k| 1.0 - off_diagonal(k)).collect();
        let (x, report) = solve(&mut solver, "", &identity);
        let (gradient, free) = (both(x.view()).1, (f64::NEG_INFINITY, f64::INFINITY));
        let residual = l1_residual(
            x.as_slice().unwrap(),
            gradient.as_slice().unwrap(),
            |k| lambda * off_diagonal(k),
            |_| free,
        );
        println!("p = {p}: {} evaluations", report.objective_evals);
        assert!(
            report.status == Status::FirstOrder && residual < 1e-4 * size,
            "p = {p}: {residual} {report:?}"
        );
        assert!(x.iter().filter(|&&x| x == 0.0).count() >= entries.len() / 4, "{x}");
    }
}

#[test]
fn a_users_prox_gets_the_dense_model_too() {
    for seed in 1..=3 {
        // Raw powers of one feature are both unlike and nearly collinear.
        let rng = &mut Rng::with_seed(seed);
        let t = Array1::from_shape_fn(80, |_| 30.0 * rng.f64());
        let a =
            Array2::from_shape_fn(
                (80, 12),
                |(i, k)| if k < 6 { t[i].powi(k as i32) } else { normal(rng) },
            );
        let b = (&t / 5.0).sin() * 10.0 + a.column(7);
        let mut solver = fitting_line(a, b);
        solver.set_regularizer(Regularizer::L1(0.5)).unwrap();
        let (_, builtin) = solve(&mut solver, "method=tr", &[0.0; 12]);
        set_users_l1(&mut solver, regopt::ProxKind::SeparableConvex, 0.5);
        let (_, users) = solve(&mut solver, "", &[0.0; 12]);
        assert_eq!(
            (solver.get_string("hessian").unwrap(), users.status),
            ("bfgs", Status::FirstOrder)
        );
        assert_near(&[users.objective / builtin.objective], &[1.0], 1e-9, "objective");
        assert!(users.objective_evals <= 2 * builtin.objective_evals, "{users:?} {builtin:?}");

        // The default method for a residual forms the Jacobian, and must do no worse.
        solver.reset_option(Some("method")).unwrap();
        let (_, formed) = solve(&mut solver, "", &[0.0; 12]);
        assert_eq!(
            (solver.get_string("method").unwrap(), formed.status),
            ("lmtr", Status::FirstOrder)
        );
        assert_near(&[formed.objective / builtin.objective], &[1.0], 1e-9, "objective");
        assert!(formed.objective_evals <= users.objective_evals, "{formed:?} {users:?}");
    }
}
