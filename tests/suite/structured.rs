//! The fast path for regularizers that couple their variables: its answers, and its counts of proxes.

use crate::support::quadratic::normal;
use crate::support::structured::*;
use crate::support::*;
use fastrand::Rng;
use ndarray::{Array1, Array2, ArrayView1, Axis, s};
use regopt::{ProxKind, ProxRequest, Regularizer, Report, Solver, Status};

const N: usize = 200;

fn proxes_per_iteration(report: &Report) -> f64 {
    report.prox_evals as f64 / report.iterations as f64
}

#[test]
fn each_convex_term_is_solved_with_at_most_four_proxes_a_step() {
    let data = regression(1, 120, N);
    for (h, limits) in convex_terms(N).iter().flat_map(|h| [(h, None), (h, Some((0.0, 0.8)))]) {
        let mut solver = gradient_solver(&data);
        solver.set_regularizer(h.clone()).unwrap();
        let limits = limits.filter(|_| !matches!(h, Regularizer::SortedL1 { .. }));
        limits.inspect(|&(lower, upper)| set_bounds(&mut solver, &[lower; N], &[upper; N]));
        let (x, report) = solve(&mut solver, "", &[0.0; N]);
        let residual = fixed_point_residual(&data, &x, |q| prox_of(h, q, 1.0, limits));
        assert!(
            report.status == Status::FirstOrder
                && residual < 1e-5
                && report.iterations < 150
                && proxes_per_iteration(&report) <= 4.0,
            "{h:?} {limits:?}: {residual:e} {report:?}"
        );
    }
}

const LAMBDA: f64 = 0.1;

/// Sets the group lasso on groups of five, as a user would write it.
fn set_users_groups(solver: &mut Solver) {
    let value = |x: ArrayView1<f64>| {
        Ok(LAMBDA * x.exact_chunks(5).into_iter().map(|x| x.dot(&x).sqrt()).sum::<f64>())
    };
    solver.set_prox(ProxKind::Plain, value, |ProxRequest { q, nu, .. }, mut z| {
        for (q, mut z) in q.exact_chunks(5).into_iter().zip(z.exact_chunks_mut(5)) {
            z.assign(&(&q * (1.0 - nu * LAMBDA / q.dot(&q).sqrt()).max(0.0)));
        }
        Ok(())
    });
}

/// Adds the Jacobian of that prox, with `slip` times its part of rank one.
fn set_users_jacobian(solver: &mut Solver, slip: f64) {
    let product = move |request: ProxRequest,
                        _: ArrayView1<f64>,
                        v: ArrayView1<f64>,
                        mut out: ndarray::ArrayViewMut1<f64>| {
        for group in (0..v.len()).step_by(5).map(|i| s![i..i + 5]) {
            let (q, v) = (request.q.slice(group), v.slice(group));
            let share = request.nu * LAMBDA / q.dot(&q).sqrt();
            let moved = &v * (1.0 - share) + &q * (slip * share * q.dot(&v) / q.dot(&q));
            out.slice_mut(group).assign(&if share < 1.0 { moved } else { &v * 0.0 });
        }
        Ok(())
    };
    solver.set_prox_jacobian(product).unwrap();
}

#[test]
fn a_users_prox_takes_at_most_ten_calls_a_step_and_five_with_its_jacobian() {
    for seed in 1..=3 {
        let data = regression(seed, 120, N);
        let mut solver = gradient_solver(&data);
        solver.set_regularizer(Regularizer::GroupL2 { lambda: LAMBDA, groups: fives(N) }).unwrap();
        let (_, builtin) = solve(&mut solver, "", &[0.0; N]);
        set_users_groups(&mut solver);
        let (_, without) = solve(&mut solver, "", &[0.0; N]);
        set_users_jacobian(&mut solver, 1.0);
        let (_, with) = solve(&mut solver, "", &[0.0; N]);
        // A wrong Jacobian may cost time, but not the answer.
        set_users_jacobian(&mut solver, -3.0);
        let (_, wrong) = solve(&mut solver, "", &[0.0; N]);
        for (report, most) in [(&without, 10.0), (&with, 5.0), (&wrong, f64::INFINITY)] {
            assert_eq!(report.status, Status::FirstOrder);
            assert_near(&[report.objective], &[builtin.objective], 1e-8, "objective");
            assert!(proxes_per_iteration(report) <= most, "{report:?}");
        }
        assert!(with.prox_evals < without.prox_evals);
        assert!(with.objective_evals.max(without.objective_evals) <= 2 * builtin.objective_evals);
    }
}

#[test]
fn the_check_tells_a_right_jacobian_from_a_wrong_one() {
    let (mut solver, x) = (Solver::new(30).unwrap(), Array1::linspace(-1.0, 1.0, 30));
    set_users_groups(&mut solver);
    for slip in [1.0, 0.0, 1.01] {
        set_users_jacobian(&mut solver, slip);
        let check = solver.check_prox(x.view()).unwrap();
        assert!(
            if slip == 1.0 {
                check.passed()
            } else {
                !check.passed() && check.message.contains("Jacobian")
            },
            "{check:?}"
        );
    }
}

#[test]
fn a_users_l1_takes_about_the_evaluations_of_the_built_in() {
    let mut evaluations = [0, 0];
    for seed in 1..=4 {
        let data = regression(seed, 120, N);
        let mut solver = gradient_solver(&data);
        solver.set_regularizer(Regularizer::L1(0.05)).unwrap();
        let (_, builtin) = solve(&mut solver, "", &[0.0; N]);
        set_users_l1(&mut solver, ProxKind::SeparableConvex, 0.05);
        let (_, own) = solve(&mut solver, "", &[0.0; N]);
        assert_near(&[own.objective], &[builtin.objective], 1e-8, "objective");
        assert!(proxes_per_iteration(&own) <= 10.0, "{own:?}");
        evaluations =
            [evaluations[0] + own.objective_evals, evaluations[1] + builtin.objective_evals];
    }
    assert!(10 * evaluations[0] <= 13 * evaluations[1], "{evaluations:?}");
}

#[test]
fn the_l0_ball_ends_at_the_least_squares_fit_on_its_support() {
    let data = regression(2, 120, N);
    let mut solver = gradient_solver(&data);
    solver.set_regularizer(Regularizer::L0Ball(40)).unwrap();
    let (x, report) = solve(&mut solver, "", &[0.0; N]);
    let support: Vec<usize> = (0..N).filter(|&i| x[i] != 0.0).collect();
    let columns = data.a.select(Axis(1), &support);
    let fit = functions::eliminate(columns.t().dot(&columns), columns.t().dot(&data.b));
    assert!(report.status == Status::FirstOrder && report.iterations < 150, "{report:?}");
    assert_near(&x.select(Axis(0), &support), fit.as_slice().unwrap(), 1e-4, "the fit");
}

#[test]
fn completion_takes_about_one_decomposition_a_step_and_passes_an_exact_prox() {
    let (rng, rows, columns) = (&mut Rng::with_seed(1), 60, 50);
    let mut factor = |shape| Array2::from_shape_fn(shape, |_| normal(rng));
    let truth: Array1<f64> = factor((columns, 3)).dot(&factor((3, rows))).into_iter().collect();
    let seen = truth.mapv(|_| f64::from(rng.bool()));
    let gradient = |x: ArrayView1<f64>| (&x - &truth) * &seen;
    let h = Regularizer::NuclearNorm { lambda: 1.0, rows, columns };
    let mut solver = Solver::new(rows * columns).unwrap();
    solver.set_objective_combined(|x, g| {
        write(g, gradient(x)).map(|()| 0.5 * gradient(x).powi(2).sum())
    });
    solver.set_regularizer(h.clone()).unwrap();
    let (x, report) = solve(&mut solver, "", &vec![0.0; rows * columns]);
    assert!(
        report.status == Status::FirstOrder && proxes_per_iteration(&report) < 1.5,
        "{report:?}"
    );
    let fixed = prox_of(&h, &x - &gradient(x.view()), 1.0, None);
    assert_near(&x, fixed.as_slice().unwrap(), 1e-5, "the fixed point");
}

/// A moving average of three, which is cheap at any size.
fn smoothing(n: usize) -> Solver<'static> {
    let rng = &mut Rng::with_seed(3);
    let target = Array1::from_shape_fn(n, |i| f64::from(i % 25 < 5) + 0.1 * normal(rng));
    let average = move |v: &Array1<f64>| {
        Array1::from_shape_fn(n, |i| 0.4 * v[i] + 0.3 * (v[(i + 1) % n] + v[(i + n - 1) % n]))
    };
    let mut solver = Solver::new(n).unwrap();
    solver.set_objective_combined(move |x, g| {
        let residual = average(&x.to_owned()) - &target;
        write(g, average(&residual)).map(|()| 0.5 * residual.dot(&residual))
    });
    solver
}

#[test]
fn threads_do_not_change_a_bit() {
    let n = 70_000;
    let concave = [Regularizer::LHalf(0.05), Regularizer::Mcp { lambda: 0.1, gamma: 3.0 }];
    for h in convex_terms(n).into_iter().chain(concave) {
        let [one, three] = [1, 3].map(|threads| {
            let mut solver = smoothing(n);
            solver.set_regularizer(h.clone()).unwrap();
            solve(&mut solver, &format!("max_iter=6 threads={threads}"), &vec![0.0; n])
        });
        assert!(
            one.0 == three.0 && one.1.objective == three.1.objective,
            "{:.20}",
            format!("{h:?}")
        );
    }
}

#[test]
fn a_resumed_solve_has_the_same_bits() {
    let others = [
        Regularizer::L0Ball(40),
        Regularizer::NuclearNorm { lambda: 0.2, rows: 10, columns: 40 },
        Regularizer::NuclearNorm { lambda: 1.0, rows: 20, columns: 20 },
    ];
    for h in convex_terms(400).into_iter().chain(others) {
        let [whole, in_two] = [&[14][..], &[6, 8]].map(|stages| {
            let mut solver = smoothing(400);
            solver.set_regularizer(h.clone()).unwrap();
            stages.iter().fold(Array1::zeros(400), |x: Array1<f64>, most| {
                solve(&mut solver, &format!("warm_start=1 max_iter={most}"), x.as_slice().unwrap())
                    .0
            })
        });
        assert!(whole == in_two, "{:.20}", format!("{h:?}"));
    }
}

#[test]
fn one_warm_solver_follows_a_change_of_the_kind_of_term() {
    let data = regression(4, 120, N);
    let (mut solver, mut x) = (gradient_solver(&data), Array1::zeros(N));
    let terms = convex_terms(N);
    for h in (0..2 * terms.len()).map(|k| &terms[k * 4 % terms.len()]) {
        solver.set_regularizer(h.clone()).unwrap();
        let report;
        (x, report) = solve(&mut solver, "warm_start=1", x.as_slice().unwrap());
        let residual = fixed_point_residual(&data, &x, |q| prox_of(h, q, 1.0, None));
        assert!(
            report.status == Status::FirstOrder && residual < 1e-5,
            "{h:?}: {residual:e} {report:?}"
        );
    }
}
