//! Scales, found or given: they change the cost of a solve, and nothing that the user sees.

use crate::support::functions::*;
use crate::support::problems::Problem;
use crate::support::quadratic::{LeastSquares, power};
use crate::support::*;
use fastrand::Rng;
use ndarray::{Array1, ArrayView1, aview1};
use regopt::{Error, Groups, ProxKind, Regularizer, Solver, Status};
use std::cell::Cell;
use std::ops::ControlFlow;

#[test]
fn large_problems_in_any_units_take_at_most_three_times_the_passes() {
    for (name, seed) in [("lasso_correlated", 3), ("logistic_sparse", 3)] {
        let problem = Problem::open(name, seed).unwrap();
        let (plain_x, plain) = solve(&mut problem.l1_solver(), "", &problem.x0);
        let rng = &mut Rng::with_seed(seed);
        let units = Array1::from_shape_fn(problem.x0.len(), |_| power(rng, -3.0, 3.0));
        let mut solver = Solver::new(units.len()).unwrap();
        solver.set_objective(
            |z| Ok(problem.value((&z * &units).view())),
            |z, g| write(g, &units * &aview1(&problem.gradient((&z * &units).as_slice().unwrap()))),
        );
        solver.set_regularizer(Regularizer::L1(problem.lambda)).unwrap();
        solver.set_weights(Some(units.view())).unwrap();
        let (z, found) = solve(&mut solver, "", &problem.x0);
        solver.set_scale(Some(units.recip().view())).unwrap();
        let (_, given) = solve(&mut solver, "", &problem.x0);
        for report in [found, given] {
            let passes =
                [plain, report].map(|report| report.objective_evals + report.gradient_evals);
            println!("{name}: {} passes in units, against {}", passes[1], passes[0]);
            assert!(
                report.status == Status::FirstOrder && passes[1] <= 3 * passes[0],
                "{name}: {passes:?}"
            );
            assert_near(&[report.objective / plain.objective], &[1.0], 1e-9, name);
        }
        assert!(z.iter().zip(&plain_x).all(|(z, x)| (*z == 0.0) == (*x == 0.0)), "{name}");
    }
}

#[test]
fn a_well_scaled_problem_pays_for_one_probe_at_most() {
    for name in ["bpdn", "lasso_correlated", "logistic_sparse"] {
        let problem = Problem::open(name, 1).unwrap();
        let (_, report) = solve(&mut problem.l1_solver(), "atol=0 rtol=1e-7", &problem.x0);
        assert!(
            report.status == Status::FirstOrder && report.objective_evals <= report.iterations + 2,
            "{name}: {report:?}"
        );
    }
}

/// Sets the regularizer of this number, if there is one.
fn set_term(solver: &mut Solver, number: usize) -> Option<()> {
    let (lambda, groups) =
        (0.05, Groups { group_of: vec![0, 0, 1, 1, Groups::NONE, 2], weights: None });
    let builtins = [
        Regularizer::L1(lambda),
        Regularizer::ElasticNet { l1: lambda, l2: 0.7 },
        Regularizer::Mcp { lambda: 0.3, gamma: 4.0 },
        Regularizer::Scad { lambda: 0.3, a: 5.0 },
        Regularizer::L0(1e-3),
        Regularizer::LHalf(1e-2),
        Regularizer::L0Ball(6),
        Regularizer::L2(lambda),
        Regularizer::GroupL2 { lambda, groups: groups.clone() },
        Regularizer::SparseGroupL2 { l1: lambda, lambda, groups },
    ];
    match builtins.get(number) {
        Some(h) => solver.set_regularizer(h.clone()).unwrap(),
        None => set_users_l1(
            solver,
            *[ProxKind::SeparableConvex, ProxKind::Boxed].get(number - builtins.len())?,
            lambda,
        ),
    }
    Some(())
}

#[test]
fn given_scales_change_no_answer_and_no_unit() {
    let mut data = LeastSquares::random(&mut Rng::with_seed(4), 6, 6);
    data.a = data.a * 0.2 + ndarray::Array2::<f64>::eye(6);
    let (lower, upper) = ([-0.3, -9.0, 0.1, -9.0, -9.0, -9.0], [9.0, 0.7, 0.1, 9.0, 9.0, 9.0]);
    let typical = [3.0, 0.4, 1.0, 10.0, 0.7, 5.0];
    let variants = METHODS.map(|method| format!("method={method}"));
    let others = ["hessian=lbfgs", "hessian=lsr1", "region=l2", "preset=paper", "preset=reference"]
        .map(String::from);
    for options in variants.into_iter().chain(others) {
        for number in 0.. {
            let mut solver = data.solver();
            let Some(()) = set_term(&mut solver, number) else { break };
            set_bounds(&mut solver, &lower, &upper);
            let (expected, _) = solve(&mut solver, "atol=1e-9 rtol=0", &[1.0; 6]);
            solver.set_scale(Some(aview1(&typical))).unwrap();
            solver.set_iteration_callback(|iterate| {
                assert_near(
                    iterate.gradient,
                    data.gradient(iterate.x).as_slice().unwrap(),
                    1e-14,
                    "gradient",
                );
                ControlFlow::Continue(())
            });
            // A nonconvex h has other stationary points, so the start is near this one.
            let start = expected.mapv(|x| x * 1.1);
            let (x, report) = solve(
                &mut solver,
                &format!("{options} atol=1e-5 max_iter=100000"),
                start.as_slice().unwrap(),
            );
            let case = format!("term {number}, {options}");
            assert_eq!(report.status, Status::FirstOrder, "{case}");
            assert_near(&x, expected.as_slice().unwrap(), 1e-4, &case);
            assert_near(
                solver.gradient().unwrap(),
                data.gradient(x.view()).as_slice().unwrap(),
                1e-14,
                &case,
            );
            let is_exact = |i: usize| {
                [0.0, lower[i], upper[i]].map(|special| x[i] == special)
                    == [0.0, lower[i], upper[i]].map(|special| expected[i] == special)
            };
            assert!((0..6).all(is_exact), "{case}: {x} {expected}");
        }
    }
}

#[test]
fn a_set_tolerance_is_in_the_users_units() {
    let rng = &mut Rng::with_seed(6);
    let mut data = LeastSquares::random(rng, 30, 20);
    data.a *= &Array1::from_shape_fn(20, |_| power(rng, -3.0, 3.0));
    let free = (f64::NEG_INFINITY, f64::INFINITY);
    let residual = |x: &[f64]| {
        l1_residual(x, data.gradient(aview1(x)).as_slice().unwrap(), |_| 1e-3, |_| free)
    };
    for (options, tolerance) in [
        ("atol=1e-3", 1e-3),
        ("rtol=1e-5", 1e-5 * residual(&[0.0; 20])),
        ("atol=1e-7 rtol=0", 1e-7),
    ] {
        for is_users in [false, true] {
            let mut solver = data.solver();
            match is_users {
                true => set_users_l1(&mut solver, ProxKind::SeparableConvex, 1e-3),
                false => solver.set_regularizer(Regularizer::L1(1e-3)).unwrap(),
            }
            let (x, report) = solve(&mut solver, options, &[0.0; 20]);
            let reached = residual(x.as_slice().unwrap());
            assert!(
                report.status == Status::FirstOrder && reached <= 1.1 * tolerance,
                "{options}: {reached} {report:?}"
            );
            assert_near(&[report.tolerance / tolerance], &[1.0], 1e-3, options);
            assert_near(&[report.stationarity], &[reached], 0.1 * tolerance, options);
        }
    }
}

#[test]
fn a_solve_that_changes_its_scales_resumes_bit_for_bit() {
    let rng = &mut Rng::with_seed(7);
    for n in [4, 20] {
        let mut data = LeastSquares::random(rng, 2 * n, n);
        data.a *= &Array1::from_shape_fn(n, |_| power(rng, -4.0, 4.0));
        let (whole, expected) = solve(&mut data.solver(), "", &vec![0.0; n]);
        for first in 0..expected.iterations {
            let mut solver = data.solver();
            let (x, _) =
                solve(&mut solver, &format!("warm_start=1 max_iter={first}"), &vec![0.0; n]);
            let (x, report) = solve(&mut solver, "max_iter=1000", x.as_slice().unwrap());
            assert_eq!(
                (x, report.status),
                (whole.clone(), Status::FirstOrder),
                "n = {n}, after {first}"
            );
        }
    }
}

#[test]
fn probes_keep_to_the_bounds_and_to_the_limit_on_evaluations() {
    let rng = &mut Rng::with_seed(8);
    for n in [3, 20] {
        let mut data = LeastSquares::random(rng, 2 * n, n);
        let units = Array1::from_shape_fn(n, |_| power(rng, -4.0, 4.0));
        data.a /= &units;
        let (lower, upper, calls) = (&units * -0.1, &units * 0.3, Cell::new(0));
        let both = |x: ArrayView1<f64>| {
            assert!((0..n).all(|i| lower[i] <= x[i] && x[i] <= upper[i]), "{x}");
            calls.set(calls.get() + 1);
            (data.value(x), data.gradient(x))
        };
        let mut solver = minimizing(n, both);
        solver.set_bounds(Some(lower.view()), Some(upper.view())).unwrap();
        let needed = solve(&mut solver, "", &vec![0.0; n]).1.objective_evals;
        for limit in 1..needed {
            calls.set(0);
            let (_, report) = solve(&mut solver, &format!("max_eval={limit}"), &vec![0.0; n]);
            assert_eq!(
                (report.status, report.objective_evals, calls.get()),
                (Status::MaxEval, limit, limit)
            );
        }
    }
}

#[test]
fn a_bad_scale_is_refused_and_the_last_one_kept() {
    let mut solver =
        fitting_line(ndarray::array![[1e6, 0.0], [1e6, 1e-3]], ndarray::array![1.0, 2.0]);
    solver.set_scale(Some(aview1(&[1e-6, 1e3]))).unwrap();
    for bad in [0.0, -1.0, f64::NAN, f64::INFINITY] {
        let error = solver.set_scale(Some(aview1(&[1.0, bad]))).unwrap_err();
        assert!(
            matches!(error, Error::InvalidArgument(_)) && error.to_string().contains("at index 1"),
            "{error}"
        );
    }
    assert!(
        solver
            .set_scale(Some(aview1(&[1.0])))
            .unwrap_err()
            .to_string()
            .contains("must have 2 entries")
    );
    // This preset finds no scales of its own.
    assert_right(
        &solve(&mut solver, "preset=paper method=trdh atol=1e-8 rtol=0 max_radius=1e4", &[0.0; 2]),
        &[1e-6, 1e3],
        "given",
    );
    solver.set_scale(None).unwrap();
    assert_ne!(solve(&mut solver, "max_iter=200", &[0.0; 2]).1.status, Status::FirstOrder);
}
