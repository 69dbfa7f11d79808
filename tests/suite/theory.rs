//! The paper's inequalities and assumptions, on running solves.

use crate::support::quadratic::{LeastSquares, uniform, vector};
use crate::support::*;
use fastrand::Rng;
use ndarray::{Array1, Array2, ArrayView1, aview1};
use proptest::prelude::*;
use proptest::test_runner::RngSeed;
use regopt::{ComplexityConstants, Regularizer, Report, Solver, Status};
use std::cell::{Cell, RefCell};
use std::ops::ControlFlow;

/// The reports and points of a solve, one for each iteration.
fn trace(solver: Solver, options: &str, start: &[f64]) -> Vec<(Report, Array1<f64>)> {
    let steps = std::rc::Rc::new(RefCell::new(Vec::new()));
    let (mut solver, log) = (solver, steps.clone());
    solver.set_iteration_callback(move |iterate| {
        log.borrow_mut().push((*iterate.report, iterate.x.to_owned()));
        ControlFlow::Continue(())
    });
    solve(&mut solver, options, start);
    steps.take()
}

const VARIANTS: [&str; 9] = [
    "",
    "hessian=lbfgs",
    "hessian=lsr1",
    "hessian=lsr1 subsolver=r2",
    "subsolver=gradient",
    "region=l2",
    "method=trdh",
    "method=trdh hessian=psb",
    "hessian=lsr1 subsolver=lbfgs",
];

proptest! {
    #![proptest_config(ProptestConfig { cases: 300, rng_seed: RngSeed::Fixed(1), failure_persistence: None, ..ProptestConfig::default() })]

    #[test]
    fn each_iteration_has_the_decreases_of_equation_14_and_proposition_4(
        seed: u64, n in 1..12usize, variant in 0..VARIANTS.len(), h in 0..4usize, is_paper: bool,
    ) {
        let rng = &mut Rng::with_seed(seed);
        let (data, lambda, alpha) = (LeastSquares::random(rng, n + 2, n), uniform(rng, 0.01, 0.5), uniform(rng, 0.5, 50.0));
        let mut solver = Solver::new(n).unwrap();
        // The cosines make f nonconvex.
        solver.set_objective(|x| Ok(data.value(x) + x.mapv(|x| (2.0 * x).cos()).sum()), |x, g| write(g, data.gradient(x) - x.mapv(|x| 2.0 * (2.0 * x).sin())));
        solver.set_regularizer([Regularizer::None, Regularizer::L1(lambda), Regularizer::L0(lambda), Regularizer::L2(lambda)][h].clone()).unwrap();
        set_bounds(&mut solver, &vec![-1.5; n], &vec![2.0; n]);
        let preset = if is_paper { "paper" } else { "default" };
        let options = format!("{} preset={preset} alpha={alpha} beta=20 max_radius=10 rtol=1e-4 max_iter=60", VARIANTS[variant]);
        let steps = trace(solver, &options, vector(rng, n).as_slice().unwrap());
        for pair in steps.windows(2) {
            let ((now, x), (next, next_x)) = (&pair[0], &pair[1]);
            let (nu, xi, radius) = (now.step_length, now.cauchy_decrease, now.current_radius);
            prop_assert!(nu <= alpha * radius / (1.0 + now.hessian_norm * (1.0 + alpha * radius)) * (1.0 + 1e-12));
            prop_assert!(xi >= now.cauchy_norm.powi(2) / (2.0 * nu) * (1.0 - 1e-6) - 1e-15, "(14): {now:?}");
            if now.stationarity <= now.tolerance {
                continue;
            }
            let promised = xi - 0.5 * now.hessian_norm * now.cauchy_norm.powi(2);
            prop_assert!(next.model_decrease >= promised * (1.0 - 1e-6) - 1e-15, "{now:?} {next:?}");
            prop_assert!(next.model_decrease >= xi / (1.0 + alpha * 10.0) - 1e-15);
            let longest = (next_x - x).fold(0.0f64, |most, step| most.max(step.abs()));
            prop_assert!(longest <= radius * (1.0 + 1e-9) && next.current_radius <= 10.0);
            prop_assert!(now.cauchy_norm == 0.0 || longest <= 20.0 * now.cauchy_norm * (1.0 + 1e-9));
        }
    }
}

#[test]
fn the_reported_cauchy_step_and_model_are_those_of_the_definitions() {
    let rng = &mut Rng::with_seed(3);
    let (data, lambda) = (LeastSquares::random(rng, 12, 8), 0.3);
    let mut solver = data.solver();
    data.set_hessian(&mut solver);
    solver.set_regularizer(Regularizer::L1(lambda)).unwrap();
    let steps = trace(solver, "preset=paper radius=0.01 alpha=100", &[1.0; 8]);
    let h = |x: &Array1<f64>| lambda * x.mapv(f64::abs).sum();
    assert!(steps.len() > 4);
    for pair in steps.windows(2) {
        let ((now, x), (next, next_x)) = (&pair[0], &pair[1]);
        let (g, nu, radius) = (data.gradient(x.view()), now.step_length, now.current_radius);
        let cauchy = Array1::from_shape_fn(8, |i| {
            soft_threshold(x[i] - nu * g[i], nu * lambda).clamp(x[i] - radius, x[i] + radius)
        });
        assert_near(
            &[now.cauchy_decrease],
            &[h(x) - g.dot(&(&cauchy - x)) - h(&cauchy)],
            1e-13,
            "ξ",
        );
        // The model is exact, so its decrease is the objective's.
        let objective = |x: &Array1<f64>| data.value(x.view()) + h(x);
        assert_near(&[next.model_decrease], &[objective(x) - objective(next_x)], 1e-12, "model");
        assert_eq!(next.current_radius, 3.0 * radius);
    }
}

#[test]
fn the_norm_is_exact_or_an_upper_bound() {
    // The spectrum is −9, and then 1 to 2, in a reflected basis.
    let n = 60;
    let normal = vector(&mut Rng::with_seed(5), n);
    let reflection = Array2::eye(n)
        - Array2::from_shape_fn((n, n), |(i, j)| 2.0 * normal[i] * normal[j] / normal.dot(&normal));
    let spectrum =
        Array1::from_shape_fn(n, |i| if i == 0 { -9.0 } else { 1.0 + i as f64 / n as f64 });
    let matrix = reflection.dot(&Array2::from_diag(&spectrum)).dot(&reflection);
    for (preset, most) in [("paper", 9.0 + 1e-10), ("default", 9.5)] {
        let mut solver: Solver = distance_to(&vec![1.0; n], Regularizer::None);
        let matrix = matrix.clone();
        solver.set_hessian_product(move |_, v, out| write(out, matrix.dot(&v)));
        let (_, report) = solve(&mut solver, &format!("preset={preset} max_iter=1"), &vec![0.0; n]);
        assert!((9.0 - 1e-10..=most).contains(&report.max_hessian_norm), "{preset}: {report:?}");
    }
    // For one variable of curvature 7, any quasi-Newton matrix is 7 after one step.
    for hessian in ["lbfgs", "lsr1", "spectral", "psb"] {
        for (method, most) in [("lanczos", 7.0 + 1e-9), ("bound", 14.0 + 1e-9)] {
            let mut solver = Solver::new(1).unwrap();
            solver.set_objective(|x| Ok(3.5 * x[0] * x[0]), |x, g| write(g, &x * 7.0));
            let (_, report) = solve(
                &mut solver,
                &format!("hessian={hessian} norm_method={method} max_iter=1"),
                &[5.0],
            );
            assert!(
                (7.0 - 1e-9..=most).contains(&report.hessian_norm),
                "{hessian} {method}: {report:?}"
            );
        }
    }
}

#[test]
fn growth_is_reported_and_can_be_limited() {
    // Under the limit, the constant term flattens the fit below p.
    let limited = ("growth_mu=0.6 growth_p=0.5", 0.3..0.5, 0.6 * (1.0 + 99f64.sqrt()));
    for (options, exponent, largest) in [("", 1.5 - 1e-9..1.5 + 1e-9, 99f64.powf(1.5)), limited] {
        for method in ["tr", "trdh", "r2n"] {
            let successes = Cell::new(0.0f64);
            let mut solver = Solver::new(1).unwrap();
            solver.set_objective(|x| Ok(-x[0]), |_, g| write(g, ndarray::array![-1.0]));
            solver.set_hessian_product(|_, v, out| {
                write(out, &v * successes.get().max(1.0).powf(1.5))
            });
            solver.set_iteration_callback(|iterate| {
                successes.set(iterate.report.successful_iterations as f64);
                ControlFlow::Continue(())
            });
            let (_, report) =
                solve(&mut solver, &format!("method={method} max_iter=100 {options}"), &[0.0]);
            assert!(exponent.contains(&report.growth_exponent), "{options}: {report:?}");
            assert_near(&[report.max_hessian_norm], &[largest], 1e-9, options);
        }
    }
}

#[test]
fn the_growth_limit_holds_for_every_hessian() {
    for hessian in ["lbfgs", "lsr1", "exact", "spectral", "psb", "andrei"] {
        let mut solver = rosenbrock();
        solver.set_hessian_product(|x, v, out| write(out, rosenbrock_product(x, v)));
        let steps = trace(
            solver,
            &format!("hessian={hessian} growth_mu=20 growth_p=0.7"),
            &ROSENBROCK_START,
        );
        let share = |report: &Report| {
            report.hessian_norm / (20.0 * (1.0 + (report.successful_iterations as f64).powf(0.7)))
        };
        let most = steps.iter().map(|(report, _)| share(report)).fold(0.0, f64::max);
        assert_near(&[most], &[1.0], 1e-12, hessian);
        assert_near(&steps.last().unwrap().1, &ROSENBROCK_ANSWER, 2e-5, hessian);
    }
}

#[test]
fn a_sequence_of_log_barriers_is_solved_although_the_hessians_blow_up() {
    // min ½‖x − c‖² + λ‖x‖₁ − t·Σ ln xᵢ has xᵢ = (b + √(b² + 4t))/2, where b = cᵢ − λ.
    let (c, lambda, barrier) = (ndarray::array![2.0, -1.0, 0.1, -3.0], 0.5, Cell::new(1.0));
    for method in ["tr", "trdh", "r2n"] {
        let mut solver = Solver::new(4).unwrap();
        let value = |x: ArrayView1<f64>| {
            Ok(0.5 * (&x - &c).dot(&(&x - &c)) - barrier.get() * x.mapv(f64::ln).sum())
        };
        solver.set_objective(value, |x, g| write(g, &x - &c - barrier.get() / &x));
        solver.set_hessian_product(|x, v, out| write(out, (1.0 + barrier.get() / (&x * &x)) * v));
        solver.set_regularizer(Regularizer::L1(lambda)).unwrap();
        let (mut x, mut norms) = (Array1::ones(4), Vec::new());
        for level in 0..10 {
            barrier.set(0.1f64.powi(level));
            let report;
            (x, report) = solve(
                &mut solver,
                &format!("method={method} atol=1e-7 rtol=0"),
                x.as_slice().unwrap(),
            );
            assert!(
                report.status == Status::FirstOrder && report.iterations < 150,
                "{method} {level}: {report:?}"
            );
            let exact = c.mapv(|c| {
                2.0 * barrier.get()
                    / (((c - lambda).powi(2) + 4.0 * barrier.get()).sqrt() - (c - lambda))
            });
            assert_near(&(&x / &exact), &[1.0; 4], 1e-5, method);
            norms.push(report.max_hessian_norm);
        }
        assert!(norms[9] > 1e9 && norms[0] < 100.0, "{norms:?}");
    }
}

#[test]
fn the_complexity_bounds_follow_their_formulas() {
    let constants = ComplexityConstants {
        epsilon: 0.1,
        mu: 2.0,
        p: 0.5,
        objective_gap: 3.0,
        alpha: 8.0,
        eta1: 0.25,
        kappa_mdc: 0.5,
        radius: 1.0,
        min_radius: 0.125,
        gamma2: 0.5,
        gamma4: 4.0,
    };
    // 2·2·(1 + 1)·3/(0.25·0.5·0.01) = 19200, and log₀.₅ of 0.125 and of 4 are 3 and −2.
    let bound = constants.bound().unwrap();
    assert_near(
        &(&aview1(&[bound.successful, bound.unsuccessful]) / 19200f64.powi(2)),
        &[1.0, 2.0 + 3.0 / 19200f64.powi(2)],
        1e-14,
        "bounds",
    );
    assert!(
        ComplexityConstants { p: 1.0, ..constants }
            .bound()
            .unwrap_err()
            .to_string()
            .contains("p must")
    );
}
