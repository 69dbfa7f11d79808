//! Small problems as users bring them: steep starts, unlike variables, small data, noise.
//! No option is set but the method, and each answer is known in closed form or by construction.

use crate::support::functions::*;
use crate::support::quadratic::normal;
use crate::support::*;
use fastrand::Rng;
use ndarray::{Array1, Array2, ArrayView1, array, aview1};
use regopt::{ProxKind, Regularizer, Solver, Status};

/// The models that must find each answer. The first is the default.
const FULL: [&str; 5] =
    ["", "hessian=lbfgs", "hessian=lsr1", "method=r2n", "method=r2n hessian=lbfgs"];
/// Those that may be too slow to find it, but must not claim another.
const DIAGONAL: [&str; 4] = ["method=trdh", "method=trdh hessian=psb", "method=r2dh", "method=r2"];
const GAUSS_NEWTON: [&str; 2] = ["method=lm", "method=lmtr"];

/// Solves with every method. The default may take three times the evaluations of L-BFGS-B.
#[track_caller]
fn check(make: impl Fn() -> Solver<'static>, start: &[f64], answer: &[f64], peer: Option<u64>) {
    for options in FULL {
        let outcome = solve(&mut make(), options, start);
        assert_right(&outcome, answer, options);
        let evaluations = outcome.1.objective_evals;
        assert!(
            !options.is_empty() || peer.is_none_or(|peer| evaluations <= 3 * peer),
            "{evaluations} evaluations"
        );
    }
    for options in DIAGONAL {
        let (x, report) = solve(&mut make(), options, start);
        assert!(
            report.status != Status::FirstOrder || is_close(&x, answer, 1e-3),
            "{options}: {x} {report:?}"
        );
    }
}

/// As [`check`], for a residual.
#[track_caller]
fn check_fit(make: impl Fn() -> Solver<'static>, start: &[f64], answer: &[f64]) {
    check(&make, start, answer, None);
    for options in GAUSS_NEWTON {
        assert_right(&solve(&mut make(), options, start), answer, options);
    }
}

fn with_lower(mut solver: Solver<'static>, lower: &[f64]) -> Solver<'static> {
    solver.set_bounds(Some(aview1(lower)), None).unwrap();
    solver
}

fn with_l1(mut solver: Solver<'static>, lambda: f64) -> Solver<'static> {
    solver.set_regularizer(Regularizer::L1(lambda)).unwrap();
    solver
}

#[test]
fn a_steep_exponential_is_followed_to_its_minimum() {
    let make = || minimizing(1, |x| (x[0].exp() - x[0], array![x[0].exp() - 1.0]));
    check(make, &[20.0], &[0.0], Some(34));
    check(make, &[300.0], &[0.0], None);
}

#[test]
fn rosenbrock_is_solved_from_far_away() {
    let make = || minimizing(2, |x| (rosenbrock_value(x), rosenbrock_gradient(x)));
    check(make, &[30.0, 30.0], &[1.0, 1.0], Some(83));
    assert_right(&solve(&mut make(), "", &[-1e3, 1e3]), &[1.0, 1.0], "farther");
}

#[test]
fn no_start_is_so_far_that_the_answer_passes_for_zero() {
    for start in [1e8, -1e20, 1e60] {
        let square = || minimizing(1, |x| ((x[0] - 1e-3).powi(2), array![2.0 * (x[0] - 1e-3)]));
        assert_right(&solve(&mut square(), "", &[start]), &[1e-3], "square");
        let quartic =
            || minimizing(1, |x| ((x[0] - 1e-3).powi(4), array![4.0 * (x[0] - 1e-3).powi(3)]));
        assert_right(&solve(&mut quartic(), "", &[start]), &[1e-3], "quartic");
        // 0 is a maximum here, and the objective is 0 there.
        let wells = || {
            minimizing(1, |x| {
                (x[0].powi(4) - 2.0 * x[0] * x[0], array![4.0 * x[0] * (x[0] * x[0] - 1.0)])
            })
        };
        let (x, report) = solve(&mut wells(), "", &[start]);
        assert_right(&(x.abs(), report), &[1.0], "wells");
    }
}

#[test]
fn a_solution_at_zero_is_reached_soon() {
    let make = || minimizing(3, |x| (x.powi(4).sum(), x.powi(3) * 4.0));
    let outcome = solve(&mut make(), "", &[1.0, -2.0, 0.5]);
    assert_right(&outcome, &[0.0; 3], "quartic");
    assert!(outcome.1.objective_evals < 80, "{:?}", outcome.1);
}

#[test]
fn a_growing_exponential_is_fitted() {
    let make = || {
        fitting(2, 11, |x| {
            let t = Array1::range(0.0, 11.0, 1.0);
            let growth = (&t * x[1]).exp();
            let jacobian =
                Array2::from_shape_fn((11, 2), |(i, j)| growth[i] * [1.0, x[0] * t[i]][j]);
            (growth * x[0] - (t * 0.3).exp() * 2.0, jacobian)
        })
    };
    check_fit(make, &[1.0, 1.0], &[2.0, 0.3]);
}

#[test]
fn a_start_on_a_steep_bound_is_left() {
    let make = || {
        with_lower(minimizing(1, |x| (x[0] + 1.0 / x[0], array![1.0 - x[0].powi(-2)])), &[1e-12])
    };
    check(make, &[0.0], &[1.0], Some(109));
}

#[test]
fn a_normal_likelihood_is_maximized_from_the_standard_one() {
    let likelihood = |x: ArrayView1<f64>| {
        let (miss, sigma) = (x[0] - 1000.0, x[1]);
        let squares = (miss * miss + 1e4) / (sigma * sigma);
        (sigma.ln() + 0.5 * squares, array![miss / (sigma * sigma), (1.0 - squares) / sigma])
    };
    check(
        || with_lower(minimizing(2, likelihood), &[f64::NEG_INFINITY, 1e-6]),
        &[0.0, 1.0],
        &[1000.0, 100.0],
        Some(54),
    );
}

#[test]
fn a_stiff_variable_does_not_hide_another() {
    for (stiffness, peer) in [(1e4, Some(16)), (1e8, None), (1e12, None)] {
        let make = || fitting_line(array![[stiffness, 0.0], [0.0, 1.0]], array![stiffness, 1.0]);
        check(make, &[0.0; 2], &[1.0; 2], peer);
    }
}

#[test]
fn a_line_through_large_abscissae_has_its_intercept() {
    let make = || fitting_line(array![[1.0, 1e6], [1.0, 2e6], [1.0, 3e6]], array![3.0, 4.0, 6.0]);
    check_fit(make, &[0.0; 2], &[4.0 / 3.0, 1.5e-6]);
}

#[test]
fn a_fast_decay_is_fitted() {
    for unit in [1e-6, 1e-9] {
        let make = || {
            fitting(2, 5, move |x| {
                let t = Array1::range(0.0, 5.0, 1.0) * unit;
                let decay = (&t / -x[1]).exp();
                let jacobian = Array2::from_shape_fn((5, 2), |(i, j)| {
                    decay[i] * [1.0, x[0] * t[i] / x[1] / x[1]][j]
                });
                (decay * x[0] - (t / (-2.0 * unit)).exp() * 1000.0, jacobian)
            })
        };
        check_fit(make, &[800.0, unit], &[1000.0, 2.0 * unit]);
    }
}

#[test]
fn a_sparse_polynomial_is_fitted_in_raw_powers() {
    let t = Array1::linspace(0.0, 50.0, 60);
    let powers = Array2::from_shape_fn((60, 8), |(i, k)| f64::powi(t[i], k as i32));
    for options in ["", "method=r2n"].into_iter().chain(GAUSS_NEWTON) {
        let mut solver = with_l1(fitting_line(powers.clone(), (&t / 8.0).sin() * 10.0), 1.0);
        let (x, report) = solve(&mut solver, options, &[0.0; 8]);
        assert_eq!((report.status, x[0]), (Status::FirstOrder, 0.0), "{options}: {report:?}");
        assert_near(&[report.objective], &[1.22383796], 1e-8, options);
    }
}

#[test]
fn small_data_are_fitted() {
    let make = || {
        fitting(1, 5, |x| {
            let t = Array1::range(0.0, 5.0, 1.0);
            let decay = (&t * -x[0]).exp() * 1e-5;
            let jacobian = Array2::from_shape_fn((5, 1), |(i, _)| -t[i] * decay[i]);
            (decay - (t / -2.0).exp() * 1e-5, jacobian)
        })
    };
    check_fit(make, &[1.0], &[0.5]);
}

#[test]
fn a_small_lambda_still_selects_the_support() {
    for seed in 1..=3 {
        let rng = &mut Rng::with_seed(seed);
        let a = Array2::from_shape_fn((100, 200), |_| normal(rng));
        let planted =
            Array1::from_shape_fn(200, |i| if i % 20 == 3 { 1.0 + rng.f64() } else { 0.0 });
        let b = a.dot(&planted);
        let both = move |x: ArrayView1<f64>| {
            let residual = a.dot(&x) - &b;
            (0.5 * residual.dot(&residual), residual.dot(&a))
        };
        let outcome = solve(&mut with_l1(minimizing(200, both), 1e-6), "", &[0.0; 200]);
        assert_right(&outcome, planted.as_slice().unwrap(), "small lambda");
    }
}

#[test]
fn a_flat_direction_is_followed_to_its_end() {
    let flat = || fitting_line(array![[100.0, 200.0]], array![200.0]);
    check(|| with_l1(flat(), 1.0), &[0.0; 2], &[0.0, 0.999975], Some(23));
    let linear = || {
        minimizing(2, |x| {
            let residual = 100.0 * x[0] + 200.0 * x[1] - 200.0;
            (0.5 * residual * residual + x.sum(), array![100.0, 200.0] * residual + 1.0)
        })
    };
    check(|| with_lower(linear(), &[0.0; 2]), &[0.0; 2], &[0.0, 0.999975], Some(14));
    for (mut solver, most) in
        [(with_l1(flat(), 1.0), 3 * 23), (with_lower(linear(), &[0.0; 2]), 3 * 14)]
    {
        let (_, report) = solve(&mut solver, "hessian=lbfgs subsolver=newton", &[0.0; 2]);
        assert!(report.objective_evals <= most, "{report:?}");
    }
}

#[test]
fn flat_directions_are_followed_among_many_variables() {
    // Each pair of variables is the problem above, with another right side.
    let (n, right) = (400, |pair: usize| 200.0 + pair as f64);
    let both = move |x: ArrayView1<f64>| {
        let residual = |pair: usize| 100.0 * x[2 * pair] + 200.0 * x[2 * pair + 1] - right(pair);
        let value = (0..n / 2).map(|pair| 0.5 * residual(pair).powi(2)).sum();
        (value, Array1::from_shape_fn(n, |i| residual(i / 2) * [100.0, 200.0][i % 2]))
    };
    let answer: Vec<f64> = (0..n).map(|i| [0.0, (right(i / 2) - 0.005) / 200.0][i % 2]).collect();
    let outcome = solve(&mut with_l1(minimizing(n, both), 1.0), "", &vec![0.0; n]);
    assert_right(&outcome, &answer, "pairs");
    assert!(outcome.1.objective_evals <= 300, "{:?}", outcome.1);
}

#[test]
fn the_jump_of_a_nonconvex_prox_inflates_no_tolerance() {
    let quadratic =
        || fitting_line(array![[1.0, 0.0], [0.0, 10f64.sqrt()]], array![3.0, 2.0 * 10f64.sqrt()]);
    let with_l0 = || {
        let mut solver = quadratic();
        let value = |x: ArrayView1<f64>| Ok(0.1 * x.iter().filter(|&&x| x != 0.0).count() as f64);
        solver.set_prox(ProxKind::Boxed, value, |request, z| {
            let (lower, upper) = request.limits.unwrap();
            let entry = |i: usize| {
                let (q, kept) = (request.q[i], request.q[i].clamp(lower[i], upper[i]));
                let is_zero_better = q * q < (kept - q).powi(2) + 0.2 * request.nu;
                if is_zero_better && lower[i] <= 0.0 && upper[i] >= 0.0 { 0.0 } else { kept }
            };
            write(z, Array1::from_shape_fn(2, entry))
        });
        solver
    };
    let with = |h: Regularizer| {
        let mut solver = quadratic();
        solver.set_regularizer(h).unwrap();
        solver
    };
    let makers: [&dyn Fn() -> Solver<'static>; 3] =
        [&with_l0, &|| with(Regularizer::L0(0.1)), &|| {
            with(Regularizer::Rank { lambda: 0.1, rows: 2, columns: 1 })
        }];
    for make in makers {
        check(make, &[1e-9; 2], &[3.0, 2.0], None);
        let outcome = solve(&mut make(), "atol=0 rtol=1e-7", &[1e-9; 2]);
        assert_right(&outcome, &[3.0, 2.0], "rtol");
        // The first gradient has a norm of 20.2.
        assert!(outcome.1.tolerance <= 21e-7, "{:?}", outcome.1);
    }
}

#[test]
fn a_solve_in_single_precision_stops_soon_after_its_progress() {
    for c in [[2f32, 3.0, 5.0], [7.0, 0.3, 11.0], [40.0, 2.5, 0.1]] {
        let single = move |x: ArrayView1<f64>| {
            let value: f32 = (0..3).map(|i| (x[i] as f32).exp() - c[i] * x[i] as f32).sum();
            (f64::from(value), Array1::from_shape_fn(3, |i| f64::from((x[i] as f32).exp() - c[i])))
        };
        for options in FULL.into_iter().chain(DIAGONAL) {
            let values = std::cell::RefCell::new(Vec::new());
            let recorded = |x: ArrayView1<f64>| {
                values.borrow_mut().push(single(x).0);
                single(x)
            };
            let (x, report) = solve(&mut minimizing(3, recorded), options, &[0.0; 3]);
            assert!(
                matches!(report.status, Status::FirstOrder | Status::SmallStep),
                "{options}: {report:?}"
            );
            assert!(is_close(&x, &c.map(|c| f64::from(c).ln()), 1e-3), "{options}: {x}");
            let values = values.take();
            let last = report.objective + 2.0 * f64::from(f32::EPSILON) * report.objective.abs();
            let needed = values.iter().position(|&value| value <= last).unwrap();
            assert!(
                values.len() <= 25 + 2 * needed,
                "{options}: {} evaluations for {needed}",
                values.len()
            );
            // L-BFGS-B takes 9 evaluations on the first.
            assert!(!options.is_empty() || c[0] != 2.0 || values.len() <= 3 * 9, "{report:?}");
        }
    }
}

#[test]
fn lsr1_solves_a_convex_quadratic() {
    for n in [100, 400] {
        let chain = move |x: ArrayView1<f64>| {
            let (mut value, mut gradient) = ((x[0] - 1.0).powi(2), Array1::zeros(n));
            gradient[0] = 2.0 * (x[0] - 1.0);
            for i in 1..n {
                let (weight, link) = ((i + 1) as f64, 2.0 * x[i] - x[i - 1]);
                value += weight * link * link;
                gradient[i] += 4.0 * weight * link;
                gradient[i - 1] -= 2.0 * weight * link;
            }
            (value, gradient)
        };
        let (x, report) = solve(&mut minimizing(n, chain), "hessian=lsr1", &vec![1.0; n]);
        assert!(report.status == Status::FirstOrder && report.objective < 1e-12, "{report:?}");
        assert_near(&x, &(0..n).map(|i| 0.5f64.powi(i as i32)).collect::<Vec<_>>(), 1e-6, "x");
        let peer =
            solve(&mut minimizing(n, chain), "hessian=lbfgs", &vec![1.0; n]).1.objective_evals;
        assert!(report.objective_evals <= 3 * if n == 100 { 72 } else { peer }, "{report:?}");
    }
}
