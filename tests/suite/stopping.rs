//! When a solve ends, and what it says then.

use crate::support::functions::*;
use crate::support::problems::Problem;
use crate::support::quadratic::{LeastSquares, power};
use crate::support::*;
use fastrand::Rng;
use ndarray::{Array1, ArrayView1, array, aview1};
use regopt::{Groups, Regularizer, Solver, Status};

#[test]
fn a_start_that_is_the_solution_takes_a_few_evaluations() {
    let rng = &mut Rng::with_seed(1);
    let (mut most, restart) = (0, |solver: &mut Solver, x: &Array1<f64>, case: &str| {
        let (again, report) = solve(solver, "", x.as_slice().unwrap());
        assert!(
            report.status == Status::FirstOrder && is_close(&again, x.as_slice().unwrap(), 1e-3),
            "{case}: {report:?}"
        );
        report.objective_evals
    });
    for (n, rows, spread) in
        [(2, 5, 0.0), (8, 8, 0.0), (8, 20, 3.0), (60, 100, 0.0), (60, 100, 3.0), (200, 300, 2.0)]
    {
        let mut data = LeastSquares::random(rng, rows, n);
        data.a *= &Array1::from_shape_fn(n, |_| power(rng, -spread, spread));
        let groups = Groups { group_of: (0..n).map(|i| i / 2).collect(), weights: None };
        let terms =
            [Regularizer::None, Regularizer::L1(0.3), Regularizer::GroupL2 { lambda: 0.3, groups }];
        for h in &terms[..if spread > 0.0 { 2 } else { 3 }] {
            let mut solver = data.solver();
            solver.set_regularizer(h.clone()).unwrap();
            let (x, _) = solve(&mut solver, "", &vec![0.0; n]);
            for method in METHODS {
                set(&mut solver, &format!("method={method}"));
                most = most.max(restart(&mut solver, &x, &format!("{n} {spread} {method}")));
            }
        }
    }
    for name in ["logistic_wdbc", "lasso_correlated", "fitzhugh"] {
        let problem = Problem::open(name, 1).unwrap();
        let mut solver = problem.l1_solver();
        let (x, _) = solve(&mut solver, "warm_start=1", &problem.x0);
        assert_eq!(restart(&mut solver, &x, name), 1);
        set(&mut solver, "warm_start=0");
        most = most.max(restart(&mut solver, &x, name));
    }
    assert!(most <= 15, "{most}");
}

#[test]
fn a_small_change_of_large_data_is_followed() {
    for (method, warm) in METHODS.into_iter().flat_map(|method| [(method, 0), (method, 1)]) {
        for c in [1e4, 1e8, 1e11] {
            let target = std::cell::Cell::new(c);
            let mut solver = fitting(1, 1, |x| (&x - target.get(), array![[1.0]]));
            let (x, _) = solve(&mut solver, &format!("method={method} warm_start={warm}"), &[0.0]);
            target.set(c + 5.0);
            let (x, report) = solve(&mut solver, "", x.as_slice().unwrap());
            assert_eq!(report.status, Status::FirstOrder, "{method} {c}");
            assert_near(&[x[0] - c], &[5.0], 0.05, &format!("{method} {warm} {c}"));
        }
    }
}

#[test]
fn a_tolerance_that_is_set_and_met_ends_the_solve() {
    let steep = || minimizing(1, |x| (x[0].exp() - x[0], array![x[0].exp() - 1.0]));
    let first = 20f64.exp() - 1.0;
    for (options, tolerance) in
        [("atol=10", 10.0), ("rtol=1e-4", 1e-4 * first), ("atol=3 rtol=1e-8", 3.0 + 1e-8 * first)]
    {
        let (x, report) = solve(&mut steep(), options, &[20.0]);
        let slope = x[0].exp() - 1.0;
        assert!(
            report.status == Status::FirstOrder && (0.1 * tolerance..=tolerance).contains(&slope),
            "{options}: {slope}"
        );
        assert_near(&[report.tolerance / tolerance], &[1.0], 1e-12, options);
    }
    // The one that is not set lets no wrong point pass, and does not loosen the other.
    for options in ["atol=0", "atol=1e-12", "rtol=0", "rtol=1e-20"] {
        let outcome = solve(&mut steep(), options, &[20.0]);
        assert_right(&outcome, &[0.0], options);
        assert!(
            options.starts_with('a') || outcome.1.stationarity <= 1.01e-9,
            "{options}: {:?}",
            outcome.1
        );
    }
}

#[test]
fn constraints_do_not_let_a_steep_start_pass() {
    let mut solver = minimizing(2, |x| (x.exp().sum() - x.sum(), x.exp() - 1.0));
    let sum = dense_map(1, |x| (array![x[0] - x[1]], array![[1.0, -1.0]]));
    solver.set_constraints(sum, Some(aview1(&[0.0])), Some(aview1(&[0.0]))).unwrap();
    assert_right(&solve(&mut solver, "", &[20.0, 20.0]), &[0.0; 2], "al");
}

#[test]
fn a_saddle_point_that_the_probes_see_is_left() {
    // From equal entries the steps stay on the ridge between the two minima.
    let ridge = |x: ArrayView1<f64>| {
        let (sum, difference) = (x[0] + x[1] - 2.0, x[0] - x[1]);
        let slope = 4.0 * difference * (difference * difference - 1.0);
        let valley = sum.exp_m1();
        (
            valley - sum + (difference * difference - 1.0).powi(2),
            array![valley + slope, valley - slope],
        )
    };
    let (_, report) = solve(&mut minimizing(2, ridge), "", &[3.0, 3.0]);
    assert!(report.status == Status::FirstOrder && report.objective < 1e-12, "{report:?}");
}

#[test]
fn small_step_names_its_cause() {
    type Function = fn(ArrayView1<f64>) -> (f64, Array1<f64>);
    let kink: Function = |x| {
        let (miss, sum) = (x[0] - 0.1f64.sqrt(), x.sum() - 3.0);
        (5.0 * miss.abs() + 0.5 * sum * sum + 1.0, array![5.0, 0.0] * miss.signum() + sum)
    };
    let wrong: Function = |x| ((&x - 1.0).powi(2).sum(), (&x - 3.0) * 2.0);
    let edge: Function = |x| (if x[0] >= 0.25 { x.dot(&x) } else { f64::NAN }, &x * 2.0);
    let noisy: Function = |x| {
        let jitter = |salt: f64| ((x.sum() + salt) * 1e13).sin();
        (1.0 + x.dot(&x) + 1e-7 * jitter(0.0), &x * 2.0 + array![jitter(1.0), jitter(2.0)] * 1e-3)
    };
    let smooth: Function = |x| {
        (
            x.exp().sum() - 3.0 * x.sum() + (x[0] - x[1]).powi(2) / 7.0 + x[0] / 11.0,
            x.exp() - 3.0 + array![1.0, -1.0] * (x[0] - x[1]) / 3.5 + array![1.0 / 11.0, 0.0],
        )
    };
    let cases = [
        (kink, "", "nonsmooth"),
        (wrong, "", "derivative seems to be wrong"),
        (edge, "", "not defined"),
        (noisy, "atol=1e-9 rtol=0", "noisy"),
        (smooth, "atol=0 rtol=0", "rounding"),
    ];
    for (function, options, cause) in cases {
        for method in ["", "hessian=lbfgs", "method=r2n", "method=trdh"] {
            let (x, report) =
                solve(&mut minimizing(2, function), &format!("{method} {options}"), &[0.7, -0.4]);
            let is_exact = cause == "rounding" && report.stationarity == 0.0;
            assert!(
                is_exact
                    || report.status == Status::SmallStep && report.explanation().contains(cause),
                "{cause} {method}: {x} {report:?}"
            );
        }
    }
}
