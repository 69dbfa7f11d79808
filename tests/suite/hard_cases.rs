//! Small inputs for the faults that optimizers are known for, in every method.
//! `al` gets constraints in each, and its claims are judged by the KKT conditions.
//! The cases that concern the C boundary are in `tests/c`.

use crate::support::linear::{LinearConstraints, is_al};
use crate::support::*;
use ndarray::{Array1, ArrayView1, array, aview1};
use regopt::{Error, Groups, Map, Regularizer, Report, Signal, Solver, Status};
use std::cell::RefCell;
use std::ops::ControlFlow;

/// The options that choose each method which needs no residual, with each of its models.
fn general_methods() -> Vec<String> {
    let full = ["tr", "r2n"].map(|method| {
        ["bfgs", "lbfgs", "lsr1", "exact"]
            .map(|hessian| format!("method={method} hessian={hessian}"))
    });
    let diagonal = ["trdh", "r2dh"].map(|method| {
        ["spectral", "psb", "andrei", "exact"]
            .map(|hessian| format!("method={method} hessian={hessian}"))
    });
    let others = ["method=r2 hessian=auto", "method=al hessian=lbfgs"].map(String::from);
    full.into_iter().flatten().chain(diagonal.into_iter().flatten()).chain(others).collect()
}

fn all_methods() -> impl Iterator<Item = String> {
    METHODS.into_iter().chain(["al"]).map(|method| format!("method={method}"))
}

/// f = gᵀx + ½Σdᵢxᵢ², with its Hessian, and h = λ‖x‖₁.
fn separable_quadratic(g: &[f64], d: &[f64], lambda: f64) -> Solver<'static> {
    let (g, d) = (Array1::from(g.to_vec()), Array1::from(d.to_vec()));
    let (mut solver, diagonal) = (Solver::new(g.len()).unwrap(), d.clone());
    solver.set_objective_combined(move |x, out| {
        write(out, &g + &(&d * &x)).map(|()| g.dot(&x) + 0.5 * (&d * &x).dot(&x))
    });
    solver.set_hessian_product(move |_, v, out| write(out, &diagonal * &v));
    solver.set_regularizer(Regularizer::L1(lambda)).unwrap();
    solver
}

/// The default `ctol`.
const CTOL: f64 = 1e-8;

fn at_most(row: &[f64], upper: f64) -> LinearConstraints {
    LinearConstraints::one(row, f64::NEG_INFINITY, upper)
}

/// Gives `al` these constraints, and leaves the other methods without.
fn constrain(solver: &mut Solver, method: &str, constraints: &LinearConstraints) {
    if is_al(method) {
        constraints.impose(solver);
    }
}

/// Asserts that x and the solver's multipliers meet the KKT conditions of f + λ‖x‖₁ without
/// bounds, given ∇f(x), and that some constraint binds.
#[track_caller]
fn assert_kkt(
    solver: &Solver,
    constraints: &LinearConstraints,
    x: &Array1<f64>,
    gradient: Array1<f64>,
    lambda: f64,
) {
    let y = solver.multipliers().unwrap();
    let residual = l1_residual(
        &x.to_vec(),
        &constraints.lagrangian_gradient(gradient, y).to_vec(),
        |_| lambda,
        |_| (f64::NEG_INFINITY, f64::INFINITY),
    );
    let error = constraints.error(x.view(), y);
    assert!(residual <= 1e-6 && error <= CTOL, "{residual:e} and {error:e} at x = {x}, y = {y}");
    assert!(y.iter().any(|&y| y != 0.0));
}

/// Solves the separable quadratic within [−1, 1]², twice. For `al` the box is its constraints,
/// which hold only within `ctol`; the other methods must give the answer exactly.
fn assert_solves_in_a_box(
    method: &str,
    (g, d, lambda): ([f64; 2], [f64; 2], f64),
    start: [f64; 2],
    (answer, objective): ([f64; 2], f64),
) -> [Report; 2] {
    let (mut solver, the_box) =
        (separable_quadratic(&g, &d, lambda), LinearConstraints::on_each(2, -1.0, 1.0));
    if is_al(method) {
        the_box.impose(&mut solver);
    } else {
        set_bounds(&mut solver, &[-1.0; 2], &[1.0; 2]);
    }
    [(); 2].map(|()| {
        let (x, report) = solve(&mut solver, method, &start);
        assert_eq!(report.status, Status::FirstOrder, "{method}");
        let tolerance = if is_al(method) { CTOL } else { 0.0 };
        assert_near(&x, &answer, tolerance, method);
        assert_near(&[report.objective], &[objective], 2.0 * tolerance, method);
        if is_al(method) {
            assert_kkt(&solver, &the_box, &x, &aview1(&g) + &(&aview1(&d) * &x), lambda);
        }
        report
    })
}

/// A constraint that cuts off the minimum of Rosenbrock's function, with or without ‖x‖₁.
fn rosenbrock_cut() -> LinearConstraints {
    at_most(&[1.0, 0.0], 0.2)
}

/// The answer with ‖x‖₁ and that constraint.
const ROSENBROCK_CUT_ANSWER: [f64; 2] = [0.2, 0.035];

#[test]
fn a_start_that_is_not_finite_is_an_error_that_says_which() {
    for method in general_methods() {
        for (value, slope, culprit) in [(f64::NAN, 1.0, "objective"), (1.0, f64::NAN, "gradient")] {
            let mut solver = separable_quadratic(&[0.0; 2], &[1.0; 2], 1.0);
            solver.set_objective(move |_| Ok(value), move |_, g| write(g, array![0.0, slope]));
            constrain(&mut solver, &method, &at_most(&[1.0; 2], 1.0));
            set(&mut solver, &method);
            let mut x = array![3.0, 4.0];
            let error = solver.solve(x.view_mut()).unwrap_err();
            assert!(
                matches!(error, Error::NotFinite { callback, .. } if callback == culprit),
                "{method}: {error}"
            );
            assert!(error.to_string().contains(culprit) && x == array![3.0, 4.0]);
        }
    }
}

#[test]
fn a_step_to_where_f_is_not_defined_is_rejected() {
    let mut refusals = 0;
    for method in general_methods() {
        for undefined in [Ok(f64::NAN), Ok(f64::NEG_INFINITY), Err(Signal::Reject)] {
            let mut solver = Solver::new(1).unwrap();
            let value = |x: ArrayView1<f64>| {
                refusals += u32::from(x[0] <= 0.0);
                if x[0] > 0.0 { Ok(x[0] - x[0].ln()) } else { undefined }
            };
            solver.set_objective(value, |x, g| write(g, array![1.0 - 1.0 / x[0]]));
            solver.set_hessian_product(|x, v, out| write(out, &v / (x[0] * x[0])));
            solver.set_regularizer(Regularizer::L1(0.5)).unwrap();
            let cut = at_most(&[1.0], 0.5);
            constrain(&mut solver, &method, &cut);
            let (x, report) = solve(&mut solver, &format!("{method} radius=100"), &[5.0]);
            assert_eq!(report.status, Status::FirstOrder, "{method}");
            let expected = if is_al(&method) { [0.5, 1.443147] } else { [2.0 / 3.0, 1.405465] };
            assert_near(&[x[0], report.objective], &expected, 1e-6, &method);
            if is_al(&method) {
                assert_kkt(&solver, &cut, &x, 1.0 - x.recip(), 0.5);
            }
        }
    }
    assert!(refusals > 0);
}

#[test]
fn a_wrong_gradient_ends_in_a_small_step() {
    for preset in ["default", "paper", "reference"] {
        for (method, start) in
            all_methods().flat_map(|method| [0.0, 3.0, -1e3].map(|start| (method.clone(), start)))
        {
            let mut solver = Solver::new(1).unwrap();
            let residual = |x: ArrayView1<f64>, r: ndarray::ArrayViewMut1<f64>| {
                assert!(x[0].is_finite());
                write(r, &x - 1.0)
            };
            solver
                .set_residual(Map::new(
                    1,
                    residual,
                    |_, v, out| write(out, -&v),
                    |_, w, out| write(out, -&w),
                ))
                .unwrap();
            // No point meets the KKT conditions with this constraint and the wrong gradient.
            constrain(&mut solver, &method, &at_most(&[1.0], 0.0));
            let (_, report) =
                solve(&mut solver, &format!("{method} preset={preset} atol=0 rtol=0"), &[start]);
            assert_eq!(report.status, Status::SmallStep, "{method} {preset} {start}");
            assert!(
                report.stationarity >= 0.99
                    && report.status.explanation().contains("`check_derivatives`")
            );
        }
    }
}

#[test]
fn a_flat_model_reaches_the_corner() {
    for method in general_methods() {
        assert_solves_in_a_box(
            &method,
            ([1.0, -2.0], [0.0; 2], 0.5),
            [0.0; 2],
            ([-1.0, 1.0], -2.0),
        );
    }
}

#[test]
fn an_indefinite_model_is_solved_the_same_way_twice() {
    for method in general_methods() {
        let saddle = ([0.0; 2], [1.0, -1.0], 0.1);
        let [report, again] = assert_solves_in_a_box(&method, saddle, [0.5; 2], ([0.0, 1.0], -0.4));
        assert_eq!(
            (report.iterations, report.inner_iterations, report.step_length.to_bits()),
            (again.iterations, again.inner_iterations, again.step_length.to_bits())
        );
    }
}

#[test]
fn an_unbounded_objective_is_told_from_a_bounded_one() {
    for method in general_methods() {
        let floor = LinearConstraints::one(&[1.0], 0.5, f64::INFINITY);
        for (g, d, lambda, start) in [(-2.0, 0.0, 1.0, 1.0), (0.5, -1.0, 0.1, 2.0)] {
            let mut solver = separable_quadratic(&[g], &[d], lambda);
            constrain(&mut solver, &method, &floor);
            let (x, report) = solve(&mut solver, &method, &[start]);
            assert!(report.status == Status::Unbounded && x[0].is_finite(), "{method}: {report:?}");
        }
        let mut solver = separable_quadratic(&[-0.5], &[0.0], 1.0);
        constrain(&mut solver, &method, &floor);
        let (x, report) = solve(&mut solver, &method, &[1.0]);
        assert_eq!(report.status, Status::FirstOrder, "{method}");
        if is_al(&method) {
            assert_kkt(&solver, &floor, &x, array![-0.5], 1.0);
        } else {
            assert_eq!(x[0], 0.0, "{method}");
        }
    }
}

#[test]
fn a_large_constant_in_f_does_not_make_the_solver_spin() {
    for method in general_methods() {
        let mut solver = rosenbrock();
        solver.set_objective(
            |x| Ok(rosenbrock_value(x) + 1e8),
            |x, g| write(g, rosenbrock_gradient(x)),
        );
        solver.set_hessian_product(|x, v, out| write(out, rosenbrock_product(x, v)));
        constrain(&mut solver, &method, &rosenbrock_cut());
        let (x, report) =
            solve(&mut solver, &format!("{method} atol=1e-8 rtol=0"), &ROSENBROCK_START);
        assert!(
            matches!(report.status, Status::FirstOrder | Status::SmallStep),
            "{method}: {report:?}"
        );
        assert_near(
            &x,
            if is_al(&method) { &ROSENBROCK_CUT_ANSWER } else { &ROSENBROCK_ANSWER },
            if report.status == Status::FirstOrder { 1e-8 } else { 1e-2 },
            &method,
        );
        if is_al(&method) && report.status == Status::FirstOrder {
            assert_kkt(&solver, &rosenbrock_cut(), &x, rosenbrock_gradient(x.view()), 1.0);
        }
    }
}

#[test]
fn rosenbrock_is_solved_by_every_method_subsolver_and_hessian() {
    let mut solved = 0;
    for method in METHODS {
        for hessian in ["auto", "bfgs", "lbfgs", "lsr1", "exact", "spectral", "psb", "andrei"] {
            for subsolver in ["auto", "factor", "newton", "gradient", "lbfgs", "r2", "r2dh", "trdh"]
            {
                for rest in
                    ["memory=1", "memory=5", "preset=paper", "preset=reference atol=1e-5 rtol=0"]
                {
                    let options =
                        format!("method={method} hessian={hessian} subsolver={subsolver} {rest}");
                    let (mut solver, mut x) =
                        (rosenbrock(), Array1::from(ROSENBROCK_START.to_vec()));
                    solver.set_hessian_product(|x, v, out| write(out, rosenbrock_product(x, v)));
                    set(&mut solver, &options);
                    match solver.solve(x.view_mut()) {
                        Err(Error::Unsupported(_)) => continue,
                        outcome => {
                            assert_eq!(outcome.unwrap().status, Status::FirstOrder, "{options}")
                        }
                    }
                    assert_near(&x, &ROSENBROCK_ANSWER, 2e-5, &options);
                    solved += 1;
                }
            }
        }
    }
    assert_eq!(solved, 4 * (2 * (8 * 7 + 1) + 2 * 5 + 1 + 2 * 7));
}

#[test]
fn no_callback_sees_a_point_outside_the_bounds() {
    for (method, start) in
        all_methods().flat_map(|method| [0.3, 7.0].map(|start| (method.clone(), start)))
    {
        let mut solver = Solver::new(1).unwrap();
        solver.set_residual(difference(&[3.0], |x| assert!(x[0] <= 0.9))).unwrap();
        solver.set_regularizer(Regularizer::L1(1.0)).unwrap();
        solver.set_bounds(None, Some(aview1(&[0.9]))).unwrap();
        if is_al(&method) {
            // The first start violates x ≥ 0.8, so the penalty too pushes towards the bound.
            let c = difference(&[0.8], |x| assert!(x[0] <= 0.9));
            solver.set_constraints(c, Some(aview1(&[0.0])), None).unwrap();
        }
        let (x, report) = solve(&mut solver, &method, &[start]);
        assert_eq!((x[0], report.status), (0.9, Status::FirstOrder), "{method}");
        assert_eq!(solver.multipliers(), is_al(&method).then_some(aview1(&[0.0])));
    }
}

#[test]
fn the_l0_prox_over_a_box_is_not_the_clipped_free_one() {
    let mut z = array![f64::NAN];
    let limits = (Some(aview1(&[-0.5])), Some(aview1(&[0.25])));
    distance_to(&[0.0], Regularizer::L0(1.0))
        .prox(aview1(&[3.0]), 1.0, limits, z.view_mut())
        .unwrap();
    assert_eq!(z[0], 0.0);
}

#[test]
fn norms_and_weights_are_not_approximated() {
    for method in all_methods() {
        // `al` gets Σx = Σanswer, and a centre that is lower by the multiplier in each entry. That
        // leaves the gradient of the Lagrangian as it was, and so the answer.
        let multiplier = if is_al(&method) { 0.25 } else { 0.0 };
        let check = |centre: &[f64], h, prepare: fn(&mut Solver), answer: &[f64], h_value: f64| {
            let (n, sum) = (answer.len(), answer.iter().sum());
            let centre = &aview1(centre) - multiplier;
            let mut solver = distance_to(&centre.to_vec(), h);
            prepare(&mut solver);
            constrain(&mut solver, &method, &LinearConstraints::one(&vec![1.0; n], sum, sum));
            let (x, report) = solve(&mut solver, &method, &vec![0.0; n]);
            assert_eq!(report.status, Status::FirstOrder, "{method}");
            assert_near(&x, answer, 1e-6, &method);
            let objective = 0.5 * (&aview1(answer) - &centre).powi(2).sum() + h_value;
            assert_near(&[report.objective], &[objective], 1e-6, &method);
            if is_al(&method) {
                assert_near(solver.multipliers().unwrap(), &[multiplier], 1e-6, &method);
            }
        };
        check(
            &[3.0, -4.0],
            Regularizer::L2(1.0),
            |solver| solver.set_bounds(Some(aview1(&[0.0; 2])), None).unwrap(),
            &[2.0, 0.0],
            2.0,
        );
        let groups = Groups { group_of: vec![7, 7, 3, 3], weights: None };
        check(
            &[3.0, 5.0, 4.0, 4.0],
            Regularizer::SparseGroupL2 { l1: 1.0, lambda: 1.0, groups },
            |solver| solver.set_weights(Some(aview1(&[0.0, 1.0, 1.0, 0.0]))).unwrap(),
            &[2.4, 3.2, 2.4, 3.2],
            13.6,
        );
        check(
            &[2.5],
            Regularizer::Mcp { lambda: 1.0, gamma: 3.0 },
            |solver| solver.set_weights(Some(aview1(&[2.0]))).unwrap(),
            &[1.5],
            2.25,
        );
    }
}

#[test]
fn limits_are_met_exactly() {
    for (method, limit) in
        all_methods().flat_map(|method| [0, 1, 3].map(|limit| (method.clone(), limit)))
    {
        let run = |option: String| {
            let mut solver = rosenbrock();
            constrain(&mut solver, &method, &rosenbrock_cut());
            solve(&mut solver, &format!("{method} {option}"), &ROSENBROCK_START).1
        };
        let report = run(format!("max_iter={limit}"));
        assert_eq!((report.status, report.iterations), (Status::MaxIter, limit), "{method}");
        let report = run(format!("max_eval={limit}"));
        assert_eq!((report.status, report.objective_evals), (Status::MaxEval, limit), "{method}");
        let report = run("max_time=0".into());
        assert_eq!((report.status, report.iterations), (Status::MaxTime, 0), "{method}");
    }
}

#[test]
fn a_stop_returns_the_point_that_the_callback_saw() {
    for method in all_methods() {
        let seen = RefCell::new(Vec::new());
        let mut solver: Solver = Solver::new(2).unwrap();
        solver.set_residual(dense_map(2, rosenbrock_residual)).unwrap();
        constrain(&mut solver, &method, &rosenbrock_cut());
        solver.set_iteration_callback(|iterate| {
            assert_near(
                &[iterate.report.objective],
                &[rosenbrock_value(iterate.x)],
                1e-12,
                &method,
            );
            seen.borrow_mut().push((iterate.report.iterations, iterate.x.to_owned()));
            if iterate.report.iterations == 3 {
                ControlFlow::Break(())
            } else {
                ControlFlow::Continue(())
            }
        });
        let (x, report) = solve(&mut solver, &method, &ROSENBROCK_START);
        assert_eq!((report.status, seen.borrow().len()), (Status::User, 4), "{method}");
        assert_eq!(seen.borrow()[3], (3, x));
    }
}
