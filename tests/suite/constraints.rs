//! AL, and the exact penalty.

use crate::support::records::{self, lines, numbers, text};
use crate::support::*;
use ndarray::{Array2, array, aview1};
use regopt::{Regularizer, Solver, Status};

const INFINITY: f64 = f64::INFINITY;

fn constrain(solver: &mut Solver, c: Both, lower: &[f64], upper: &[f64]) {
    solver
        .set_constraints(dense_map(lower.len(), c), Some(aview1(lower)), Some(aview1(upper)))
        .unwrap();
}

/// Three problems of Hock and Schittkowski, with f as a sum of squares, and ℓ1.
fn hock_schittkowski(name: &str, lambda: f64) -> Solver<'static> {
    let root = 2f64.sqrt();
    // hs35's f is (x₀ + x₁ − 2)² + (x₀ + x₂ − 2)² + (x₁ − 1)².
    let (a, b) = match name {
        "hs6" => (array![[1.0, 0.0]], array![1.0]),
        "hs22" => (Array2::eye(2), array![2.0, 1.0]),
        _ => (array![[1.0, 1.0, 0.0], [1.0, 0.0, 1.0], [0.0, 1.0, 0.0]], array![2.0, 2.0, 1.0]),
    };
    let mut solver = Solver::new(a.ncols()).unwrap();
    solver.set_residual(dense_map(b.len(), move |x| ((a.dot(&x) - &b) * root, &a * root))).unwrap();
    solver.set_regularizer(Regularizer::L1(lambda)).unwrap();
    match name {
        "hs6" => constrain(
            &mut solver,
            |x| (array![10.0 * (x[1] - x[0] * x[0])], array![[-20.0 * x[0], 10.0]]),
            &[0.0],
            &[0.0],
        ),
        "hs22" => constrain(
            &mut solver,
            |x| (array![x.sum(), x[1] - x[0] * x[0]], array![[1.0, 1.0], [-2.0 * x[0], 1.0]]),
            &[-INFINITY, 0.0],
            &[2.0, INFINITY],
        ),
        _ => {
            constrain(
                &mut solver,
                |x| (array![x[0] + x[1] + 2.0 * x[2]], array![[1.0, 1.0, 2.0]]),
                &[-INFINITY],
                &[3.0],
            );
            solver.set_bounds(Some(aview1(&[0.0; 3])), None).unwrap();
        }
    }
    solver
}

#[test]
fn every_inner_method_finds_the_recorded_points_and_multipliers() {
    let recorded: Vec<_> =
        lines("solves.jsonl").into_iter().filter(|line| line["solver"] == "AL").collect();
    assert_eq!(recorded.len(), 3);
    for line in recorded {
        let as_recorded = ["r2", "tr"].map(|method| (method, "reference atol=1e-6"));
        for (method, preset) in
            METHODS.map(|method| (method, "default")).into_iter().chain(as_recorded)
        {
            let (name, options) =
                (text(&line["problem"]), format!("al_method={method} preset={preset}"));
            let mut solver = hock_schittkowski(name, records::number(&line["weight"]));
            let (x, report) = solve(&mut solver, &options, &numbers(&line["x0"]));
            let case = format!("{name} {options}");
            assert!(
                report.status == Status::FirstOrder
                    && report.infeasibility <= solver.get_real("ctol").unwrap(),
                "{case}: {report:?}"
            );
            assert_near(&x, &numbers(&line["x"]), 5e-6, &case);
            assert_near(solver.multipliers().unwrap(), &numbers(&line["multipliers"]), 1e-5, &case);
            assert_near(&[report.objective], &[records::objective(&line)], 2e-6, &case);
        }
    }
}

#[test]
fn hs35_starts_from_its_true_value_and_good_multipliers_shorten_the_solve() {
    let mut solver = hock_schittkowski("hs35", 0.1);
    let (_, first) = solve(&mut solver, "preset=reference al_method=r2 max_iter=1", &[0.5; 3]);
    assert!(first.objective < 1.0 && first.inner_iterations < 1000, "{first:?}");
    solver.reset_option(None).unwrap();
    let (x, cold) = solve(&mut solver, "", &[0.5; 3]);
    let multipliers = solver.multipliers().unwrap().to_owned();
    solver.set_multipliers(Some(multipliers.view())).unwrap();
    let (_, warm) = solve(&mut solver, "atol=1e-6 ctol=1e-6", x.as_slice().unwrap());
    assert!(
        warm.status == Status::FirstOrder && warm.iterations == 1 && cold.iterations > 3,
        "{warm:?}"
    );
}

#[test]
fn constraints_that_cannot_hold_give_infeasible() {
    for method in METHODS {
        let options = format!("al_method={method}");
        let mut contradictory = distance_to(&[3.0, 1.0], Regularizer::L1(0.1));
        constrain(
            &mut contradictory,
            |x| (array![x.sum(), x.sum()], Array2::ones((2, 2))),
            &[2.0, -INFINITY],
            &[INFINITY, 1.0],
        );
        let mut imaginary = distance_to(&[3.0, 1.0], Regularizer::L1(0.1));
        constrain(
            &mut imaginary,
            |x| (array![x.dot(&x)], array![[2.0 * x[0], 2.0 * x[1]]]),
            &[-1.0],
            &[-1.0],
        );
        let mut boxed_out = distance_to(&[3.0, 1.0], Regularizer::L1(0.1));
        constrain(&mut boxed_out, |x| (array![x.sum()], Array2::ones((1, 2))), &[5.0], &[5.0]);
        set_bounds(&mut boxed_out, &[0.0; 2], &[1.0; 2]);
        for (mut solver, least) in [(contradictory, 0.5), (imaginary, 1.0), (boxed_out, 3.0)] {
            let (_, report) = solve(&mut solver, &options, &[0.5; 2]);
            assert_eq!(report.status, Status::Infeasible, "{options} {least}: {report:?}");
            assert_near(&[report.infeasibility], &[least], 1e-4, &options);
        }
    }
}

#[test]
fn badly_scaled_constraints_are_not_taken_for_infeasible() {
    for scale in [1e-6, 1.0, 1e5] {
        let mut solver = distance_to(&[3.0, 1.0], Regularizer::L1(0.1));
        let map = dense_map(1, move |x| (array![scale * (x.sum() - 2.5)], array![[scale, scale]]));
        solver.set_constraints(map, Some(aview1(&[0.0])), Some(aview1(&[0.0]))).unwrap();
        let (x, report) = solve(&mut solver, &format!("ctol={:e}", 1e-8 * scale), &[0.0; 2]);
        assert_eq!(report.status, Status::FirstOrder, "{scale}");
        assert_near(
            x.iter().chain(&(&solver.multipliers().unwrap() * scale)),
            &[2.25, 0.25, -0.65],
            1e-6,
            "x and y",
        );
    }
}

#[test]
fn a_weak_penalty_on_a_concave_objective_is_raised() {
    let mut solver = Solver::new(1).unwrap();
    solver.set_objective(|x| Ok(-50.0 * x[0] * x[0]), |x, g| write(g, &x * -100.0));
    solver
        .set_constraints(difference(&[1.0], |_| ()), Some(aview1(&[0.0])), Some(aview1(&[0.0])))
        .unwrap();
    let (x, report) = solve(&mut solver, "", &[2.0]);
    assert_eq!(report.status, Status::FirstOrder);
    assert_near(&x, &[1.0], 1e-7, "x");
}

#[test]
fn the_exact_penalty_is_exact_once_its_weight_exceeds_the_multiplier() {
    // On the unit circle the point nearest (3, 4) is (0.6, 0.8), with the multiplier 2.
    // With a weight λ below that, the answer is (3, 4)/(1 + 2λ).
    for (method, (lambda, answer)) in METHODS
        .into_iter()
        .flat_map(|method| [(method, (3.0, [0.6, 0.8])), (method, (0.5, [1.5, 2.0]))])
    {
        let mut solver = distance_to(&[3.0, 4.0], Regularizer::None);
        solver
            .set_exact_penalty(
                lambda,
                dense_map(1, |x| (array![x.dot(&x) - 1.0], array![[2.0 * x[0], 2.0 * x[1]]])),
            )
            .unwrap();
        let (x, report) = solve(&mut solver, &format!("method={method}"), &[-1.0, 0.5]);
        assert_eq!(report.status, Status::FirstOrder, "{method} {lambda}: {report:?}");
        assert_near(&x, &answer, 1e-5, method);
    }
}
