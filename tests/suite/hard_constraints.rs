//! Small constrained problems of the kinds that mislead an augmented Lagrangian, in every method.

use crate::support::linear::LinearConstraints;
use crate::support::quadratic::{normal, power};
use crate::support::*;
use fastrand::Rng;
use ndarray::{Array1, Array2, ArrayView1, array, aview1};
use regopt::{Regularizer, Report, Solver, Status};
use std::cell::Cell;

const INFINITY: f64 = f64::INFINITY;
/// The first takes steps on the linearized constraints. The others run each kind of inner method.
const WAYS: [&str; 5] = ["", "memory=5", "al_method=r2n", "al_method=r2dh", "hessian=lsr1"];

fn with_objective<'a>(
    n: usize,
    f: impl Fn(ArrayView1<f64>) -> (f64, Array1<f64>) + 'a,
) -> Solver<'a> {
    let mut solver = Solver::new(n).unwrap();
    solver.set_objective_combined(move |x, g| write(g, f(x).1).map(|()| f(x).0));
    solver
}

fn distance<'a>(center: &'a [f64]) -> Solver<'a> {
    with_objective(center.len(), |x| {
        (0.5 * (&x - &aview1(center)).powi(2).sum(), &x - &aview1(center))
    })
}

/// Checks a claim within 1e-5 of each entry's size, and for the default a limit on evaluations.
#[track_caller]
fn assert_solves(
    solver: &mut Solver,
    way: &str,
    start: &[f64],
    answer: &[f64],
    most: u64,
) -> Report {
    let (x, report) = solve(solver, way, start);
    let is_near =
        x.iter().zip(answer).all(|(x, answer)| (x - answer).abs() <= 1e-5 * answer.abs().max(1.0));
    let is_quick = !way.is_empty() || report.objective_evals <= most;
    assert!(report.status == Status::FirstOrder && is_near && is_quick, "{way}: {x} {report:?}");
    report
}

fn product<'a>() -> Solver<'a> {
    let mut solver = with_objective(2, |x| (-5.0 * x[0] * x[1], array![-5.0 * x[1], -5.0 * x[0]]));
    set_bounds(&mut solver, &[0.0; 2], &[INFINITY; 2]);
    LinearConstraints::one(&[1.0, 1.0], -INFINITY, 2.0).impose(&mut solver);
    solver
}

#[test]
fn a_start_at_the_optimum_is_not_left() {
    for way in WAYS {
        assert_solves(&mut product(), way, &[1.0; 2], &[1.0; 2], 30);
    }
}

#[test]
fn a_solve_that_a_weak_penalty_leads_astray_goes_back() {
    for way in ["al_penalty=1e-3", "preset=paper"] {
        let (_, report) = solve(&mut product(), way, &[1.0; 2]);
        assert!(
            report.objective < -5.0 + 1e-6 && report.infeasibility <= 1e-8,
            "{way}: {report:?}"
        );
    }
}

/// Problem 33 of Hock and Schittkowski.
fn hs33<'a>() -> Solver<'a> {
    let mut solver = with_objective(3, |x| {
        let slope = 3.0 * x[0] * x[0] - 12.0 * x[0] + 11.0;
        ((x[0] - 1.0) * (x[0] - 2.0) * (x[0] - 3.0) + x[2], array![slope, 0.0, 1.0])
    });
    let cone_and_ball: Both = |x| {
        let signs = array![[-1.0, -1.0, 1.0], [1.0, 1.0, 1.0]];
        (signs.dot(&x.powi(2)), signs * x * 2.0)
    };
    solver.set_constraints(dense_map(2, cone_and_ball), Some(aview1(&[0.0, 4.0])), None).unwrap();
    set_bounds(&mut solver, &[0.0; 3], &[INFINITY, INFINITY, 5.0]);
    solver
}

#[test]
fn a_feasible_start_never_ends_infeasible() {
    let root = 2f64.sqrt();
    assert_solves(&mut hs33(), "", &[0.0, 0.0, 3.0], &[0.0, root, root], 40);
    for way in WAYS.into_iter().chain(["al_penalty=1e-2", "preset=paper"]) {
        let (_, report) = solve(&mut hs33(), way, &[0.0, 0.0, 3.0]);
        assert!(
            report.status == Status::FirstOrder
                && report.infeasibility <= 1e-8
                && report.objective < -3.999,
            "{way}: {report:?}"
        );
    }
}

#[test]
fn a_solve_that_is_cut_short_gives_its_best_feasible_point_and_resumes() {
    let options = "al_penalty=1e-2 warm_start=1";
    let (whole, _) = solve(&mut hs33(), &format!("{options} max_iter=4"), &[0.0, 0.0, 3.0]);
    let mut solver = hs33();
    let (x, report) = solve(&mut solver, &format!("{options} max_iter=1"), &[0.0, 0.0, 3.0]);
    assert!(
        report.status == Status::MaxIter
            && report.infeasibility <= 1e-8
            && report.objective <= -3.0,
        "{report:?}"
    );
    assert_eq!(report.objective, (x[0] - 1.0) * (x[0] - 2.0) * (x[0] - 3.0) + x[2]);
    assert_eq!(solve(&mut solver, "max_iter=3", x.as_slice().unwrap()).0, whole);
}

#[test]
fn a_tiny_slope_is_not_taken_for_infeasibility() {
    for way in WAYS {
        let mut solver = with_objective(1, |_| (0.0, array![0.0]));
        solver.set_regularizer(Regularizer::L1(1.0)).unwrap();
        LinearConstraints::one(&[1e-7], 1.0, 1.0).impose(&mut solver);
        assert_solves(&mut solver, way, &[0.0], &[1e7], 30);
        // Only the second variable can meet this row, and its slope is tiny beside the first's.
        let mut solver = distance(&[0.0; 2]);
        set_bounds(&mut solver, &[-1.0, -INFINITY], &[1.0, INFINITY]);
        LinearConstraints::one(&[1.0, 1e-7], 2.0, 2.0).impose(&mut solver);
        assert_ne!(solve(&mut solver, way, &[0.0; 2]).1.status, Status::Infeasible, "{way}");
    }
}

#[test]
fn rows_in_unlike_units_are_met_and_keep_their_own_multipliers() {
    for (way, unit) in WAYS.into_iter().flat_map(|way| [1e-9, 1e6, 1e8].map(|unit| (way, unit))) {
        let mut solver = distance(&[1.0, 2.0, 3.0]);
        let matrix = array![[1.0, 1.0, 1.0], [unit, -unit, 0.0]];
        LinearConstraints { matrix, limits: vec![(1.0, 1.0), (0.5 * unit, 0.5 * unit)] }
            .impose(&mut solver);
        assert_solves(&mut solver, way, &[0.0; 3], &[1.0 / 12.0, -5.0 / 12.0, 4.0 / 3.0], 100);
        let y = solver.multipliers().unwrap();
        assert_near(&[y[0], y[1] * unit], &[-5.0 / 3.0, 0.75], 1e-5, way);
    }
}

#[test]
fn small_costs_take_no_longer_than_large_ones() {
    for (way, unit) in WAYS.into_iter().flat_map(|way| [1e-12, 1e-4, 1e8].map(|unit| (way, unit))) {
        let costs = array![1.0, 2.0, 3.0] * unit;
        let mut solver = with_objective(3, |x| (costs.dot(&x), costs.clone()));
        set_bounds(&mut solver, &[0.0; 3], &[1.0; 3]);
        LinearConstraints::one(&[1.0; 3], 1.0, 1.0).impose(&mut solver);
        let report = assert_solves(&mut solver, way, &[0.0; 3], &[1.0, 0.0, 0.0], 100);
        assert!(report.objective_evals <= 1000, "{way}: {report:?}");
    }
}

#[test]
fn a_warm_start_after_infeasible_drops_its_multipliers() {
    for way in WAYS {
        let (weights, center, square) =
            (array![1.0, 3.0, 10.0], array![1.0, 2.0, 3.0], Cell::new(-1.0));
        let mut solver = with_objective(3, |x| {
            (0.5 * weights.dot(&(&x - &center).powi(2)), &weights * &(&x - &center))
        });
        let sphere = |x: ArrayView1<f64>| {
            (array![x.dot(&x) - square.get()], Array2::from_shape_fn((1, 3), |(_, j)| 2.0 * x[j]))
        };
        solver
            .set_constraints(dense_map(1, sphere), Some(aview1(&[0.0])), Some(aview1(&[0.0])))
            .unwrap();
        let (_, first) = solve(&mut solver, &format!("{way} warm_start=1"), &[1.0; 3]);
        square.set(4.0);
        let (_, second) = solve(&mut solver, "", &[1.0; 3]);
        assert_eq!(
            [first.status, second.status],
            [Status::Infeasible, Status::FirstOrder],
            "{way}"
        );
        assert_near(&[second.objective], &[9.30374611], 1e-7, way);
    }
}

#[test]
fn new_data_are_not_taken_for_a_solve_to_resume() {
    for way in WAYS {
        let center = Cell::new(1e8);
        let mut solver =
            with_objective(1, |x| (0.5 * (x[0] - center.get()).powi(2), &x - center.get()));
        LinearConstraints::one(&[1.0], -1.0, INFINITY).impose(&mut solver);
        let (x, _) = solve(&mut solver, &format!("{way} warm_start=1"), &[0.0]);
        center.set(1e8 + 5.0);
        let (x, report) = solve(&mut solver, "", x.as_slice().unwrap());
        assert!(
            report.status == Status::FirstOrder && (x[0] - center.get()).abs() < 1e-3,
            "{way}: {x} {report:?}"
        );
    }
}

#[test]
fn a_ctol_that_is_set_is_in_the_users_units() {
    let evaluations = [1e-2, 1e-10].map(|ctol| {
        let mut solver = distance(&[1.0, 2.0]);
        LinearConstraints::one(&[1e3, 1e3], 1e3, 1e3).impose(&mut solver);
        let (x, report) = solve(&mut solver, &format!("memory=5 ctol={ctol:e}"), &[0.0; 2]);
        assert_eq!(
            (report.status, report.infeasibility),
            (Status::FirstOrder, (1e3 * x[0] + 1e3 * x[1] - 1e3).abs())
        );
        assert!(report.infeasibility <= ctol, "{report:?}");
        report.objective_evals
    });
    assert!(evaluations[0] < evaluations[1], "{evaluations:?}");
}

#[test]
fn a_solve_with_only_one_tolerance_set_reaches_it() {
    let center = [3.0, -0.2, 1.5, -2.0];
    for way in WAYS {
        for tolerances in ["atol=1e-6 ctol=1e-7", "atol=1e-7 ctol=1e-8", "rtol=1e-7", "atol=1e-9"] {
            let mut solver = distance(&center);
            solver.set_regularizer(Regularizer::L1(0.5)).unwrap();
            LinearConstraints::one(&[1.0; 4], 1.0, 1.0).impose(&mut solver);
            let options = format!("{way} {tolerances}");
            assert_solves(&mut solver, &options, &[0.0; 4], &[2.175, -0.025, 0.675, -1.825], 0);
            let multiplier = solver.multipliers().unwrap()[0];
            assert!((multiplier + 0.325).abs() <= 1e-5, "{options}: {multiplier}");
        }
    }
}

#[test]
fn an_objective_that_vanishes_on_a_line_keeps_its_penalty() {
    for (weight, unit) in [(1e-4, 0.01), (0.1, 0.3), (10.0, 3.0), (1e3, 27.0)] {
        let mut solver = with_objective(3, |x| {
            let (a, b) = (x[0] - x[1], x[1] - 2.0 * x[2]);
            (weight * (a * a + b * b), array![a, b - a, -2.0 * b] * (2.0 * weight))
        });
        LinearConstraints::one(&[unit, 3.0 * unit, -2.0 * unit], unit, unit).impose(&mut solver);
        assert_solves(&mut solver, "", &[3.0, -1.0, 2.0], &[1.0 / 3.0, 1.0 / 3.0, 1.0 / 6.0], 50);
    }
}

#[test]
fn steps_that_follow_f_away_from_the_constraints_are_taken_back() {
    // The sides of a box are multiples of sines, and its volume has no limit without them.
    let limits = [5.0, 6.0, 7.0];
    for angle in [0.3, 0.4, 0.5, 0.6] {
        let mut solver = with_objective(6, |x| {
            let slopes = array![x[1] * x[2], x[0] * x[2], x[0] * x[1], 0.0, 0.0, 0.0];
            (-x[0] * x[1] * x[2], -slopes)
        });
        let map = dense_map(3, move |x| {
            let slope = |(i, j): (usize, usize)| match j == i + 3 {
                true => -limits[i] * libm::cos(x[j]),
                false => f64::from(i == j),
            };
            let value = |i: usize| x[i] - limits[i] * libm::sin(x[i + 3]);
            (Array1::from_shape_fn(3, value), Array2::from_shape_fn((3, 6), slope))
        });
        solver.set_constraints(map, Some(aview1(&[0.0; 3])), Some(aview1(&[0.0; 3]))).unwrap();
        let start = [limits.map(|limit| limit * libm::sin(angle)), [angle; 3]].concat();
        let (_, report) = solve(&mut solver, "", &start);
        let is_largest = (report.objective + 210.0).abs() < 1e-6 && report.infeasibility <= 1e-8;
        assert!(report.status == Status::FirstOrder && is_largest, "{angle}: {report:?}");
    }
}

/// The cost is the sum of the rows with weights y ≥ 0, less what that is at their lower limits.
#[test]
fn a_linear_program_with_many_solutions_and_the_optimum_0_is_solved() {
    for seed in 0..100 {
        let rng = &mut Rng::with_seed(seed);
        let (m, size) = (rng.usize(1..6), power(rng, -4.0, 4.0));
        let matrix = Array2::from_shape_fn((m, m + 3), |_| normal(rng));
        let lower = Array1::from_shape_fn(m, |_| normal(rng));
        let y = Array1::from_shape_fn(m, |_| size * rng.f64());
        let (cost, least) = (y.dot(&matrix), y.dot(&lower));
        let mut solver = with_objective(m + 3, |x| (cost.dot(&x) - least, cost.clone()));
        let limits = lower.iter().map(|&lower| (lower, INFINITY)).collect();
        LinearConstraints { matrix, limits }.impose(&mut solver);
        let (_, report) = solve(&mut solver, "", &vec![0.0; m + 3]);
        let is_least = report.objective.abs() < 1e-9 * size && report.infeasibility <= 1e-8;
        assert!(report.status == Status::FirstOrder && is_least, "seed {seed}: {report:?}");
    }
}
