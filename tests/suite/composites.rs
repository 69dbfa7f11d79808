//! Composite terms g(c(x)), against answers that are found another way.

use crate::support::functions::eliminate;
use crate::support::linear::LinearConstraints;
use crate::support::quadratic::{normal, power};
use crate::support::structured::*;
use crate::support::*;
use fastrand::Rng;
use ndarray::{Array1, Array2, ArrayView1, Axis, array, aview1, s};
use regopt::{Error, Map, ProxKind, Regularizer, Solver, Status, Storage};
use std::cell::Cell;
use std::ops::ControlFlow;

/// x ↦ Ax − b.
fn affine(a: &Array2<f64>, b: Option<&Array1<f64>>) -> Map<'static> {
    let entries: Vec<f64> = a.iter().copied().collect();
    Map::affine(a.nrows(), Storage::ByRows, &entries, b.and_then(|b| b.as_slice())).unwrap()
}

fn nearest_to(center: &Array1<f64>) -> Solver<'_> {
    let mut solver = Solver::new(center.len()).unwrap();
    solver.set_objective_combined(move |x, g| {
        write(g, &x - center).map(|()| 0.5 * (&x - center).powi(2).sum())
    });
    solver
}

/// The first takes steps on the linearized maps, and the second does not.
const WAYS: [&str; 2] = ["", "memory=10"];

#[test]
fn quantile_regression_reaches_the_best_vertex_of_its_linear_program() {
    for seed in 0..24 {
        let (rng, m, way) = (&mut Rng::with_seed(seed), 14, WAYS[seed as usize % 2]);
        let (units, size) =
            ([1.0, power(rng, -2.0, 2.0), power(rng, -2.0, 2.0)], power(rng, -5.0, 5.0));
        let a = Array2::from_shape_fn(
            (m, 3),
            |(_, j)| if j == 0 { 1.0 } else { units[j] * normal(rng) },
        );
        let (b, quantile) =
            (Array1::from_shape_fn(m, |_| size * normal(rng)), [0.1, 0.5, 0.8][rng.usize(..3)]);
        let loss = |x: &Array1<f64>| {
            (&b - &a.dot(x)).mapv(|t| (quantile * t).max((quantile - 1.0) * t)).sum()
        };
        // A vertex fits three of the points exactly.
        let triples = (0..m).flat_map(|i| (0..i).flat_map(move |j| (0..j).map(move |k| [i, j, k])));
        let least = triples
            .map(|rows| {
                let (a, b) = (a.select(Axis(0), &rows), b.select(Axis(0), &rows));
                loss(&eliminate(a.t().dot(&a), a.t().dot(&b)))
            })
            .fold(f64::INFINITY, f64::min);
        let mut solver = Solver::new(3).unwrap();
        solver
            .add_composite(Regularizer::Pinball { lambda: 1.0, quantile }, affine(&-&a, Some(&-&b)))
            .unwrap();
        let (x, report) = solve(&mut solver, way, &[0.0; 3]);
        assert_eq!(report.status, Status::FirstOrder, "seed {seed}: {report:?}");
        assert_near(
            &[report.objective / least, loss(&x) / least],
            &[1.0; 2],
            1e-8,
            &format!("seed {seed}"),
        );
    }
}

#[test]
fn each_convex_term_of_the_identity_gives_its_prox_and_a_subgradient() {
    let losses = [
        Regularizer::L1(0.3),
        Regularizer::ElasticNet { l1: 0.3, l2: 1.0 },
        Regularizer::Huber { lambda: 2.0, delta: 0.2 },
        Regularizer::Pinball { lambda: 1.0, quantile: 0.3 },
        Regularizer::Hinge(0.7),
    ];
    for (n, way) in [(20, WAYS[0]), (20, WAYS[1]), (160, "")] {
        let rng = &mut Rng::with_seed(n as u64);
        let center = Array1::from_shape_fn(n, |_| normal(rng));
        let matrix = Regularizer::NuclearNorm { lambda: 1.5, rows: n / 4, columns: 4 };
        for g in convex_terms(n).into_iter().chain(losses.clone()).chain([matrix]) {
            let (mut solver, case) =
                (nearest_to(&center), format!("{:.30} {n} {way}", format!("{g:?}")));
            solver.add_composite(g.clone(), affine(&Array2::eye(n), None)).unwrap();
            let (x, report) = solve(&mut solver, way, &vec![0.0; n]);
            let answer = prox_of(&g, center.clone(), 1.0, None);
            assert_eq!(report.status, Status::FirstOrder, "{case}: {report:?}");
            let tolerance = if n > 150 { 2e-3 } else { 2e-5 };
            assert_near(&x, answer.as_slice().unwrap(), tolerance, &case);
            let y = solver.composite_multipliers(0).unwrap();
            assert_near(y, (&answer - &center).as_slice().unwrap(), tolerance, &case);
        }
    }
}

#[test]
fn a_support_vector_machine_closes_its_duality_gap() {
    for (m, n) in [(60, 5), (100, 200)] {
        let rng = &mut Rng::with_seed(1);
        // Each row is a label times its features.
        let a = Array2::from_shape_fn((m, n), |(_, j)| normal(rng) + f64::from(j == 0));
        let mut solver = Solver::new(n).unwrap();
        solver.set_regularizer(Regularizer::ElasticNet { l1: 0.0, l2: 1.0 }).unwrap();
        solver.add_composite(Regularizer::Hinge(0.1), affine(&a, None)).unwrap();
        let (x, report) = solve(&mut solver, "", &vec![0.0; n]);
        let y = solver.composite_multipliers(0).unwrap().mapv(|y| y.clamp(0.0, 0.1));
        let primal = 0.5 * x.dot(&x) + 0.1 * a.dot(&x).mapv(|t| (1.0 - t).max(0.0)).sum();
        let dual = y.sum() - 0.5 * y.dot(&a).powi(2).sum();
        assert_eq!(report.status, Status::FirstOrder, "{report:?}");
        assert_near(&[report.objective / primal, dual / primal], &[1.0; 2], 1e-6, &n.to_string());
    }
}

#[test]
fn the_square_root_lasso_meets_its_optimality_conditions() {
    for (way, n) in [(WAYS[0], 50), (WAYS[1], 50), ("", 200)] {
        let (data, mut solver) = (regression(1, 120, n), Solver::new(n).unwrap());
        solver.set_regularizer(Regularizer::L1(0.2)).unwrap();
        solver.add_composite(Regularizer::L2(1.0), affine(&data.a, Some(&data.b))).unwrap();
        let (x, report) = solve(&mut solver, way, &vec![0.0; n]);
        let gradient = data.gradient(x.view()) / (2.0 * data.value(x.view())).sqrt();
        let free = |_| (f64::NEG_INFINITY, f64::INFINITY);
        let residual =
            l1_residual(x.as_slice().unwrap(), gradient.as_slice().unwrap(), |_| 0.2, free);
        assert!(
            report.status == Status::FirstOrder && residual < 1e-3,
            "{way} {n}: {residual} {report:?}"
        );
    }
}

#[test]
fn a_robust_fit_of_a_curve_matches_the_smooth_form_of_its_loss() {
    let times = Array1::linspace(0.0, 3.0, 30);
    let data = Array1::from_shape_fn(30, |i| {
        2.0 * f64::exp(-0.7 * times[i]) + if i % 7 == 3 { 1.5 } else { 0.0 }
    });
    let curve = |x: ArrayView1<f64>| {
        let decay = (&times * -x[1]).exp();
        let slope =
            |(i, j): (usize, usize)| if j == 0 { decay[i] } else { -x[0] * times[i] * decay[i] };
        (&decay * x[0] - &data, Array2::from_shape_fn((30, 2), slope))
    };
    let mut smooth = Solver::new(2).unwrap();
    smooth.set_objective_combined(|x, g| {
        let (r, jacobian) = curve(x);
        let slopes = r.clamp(-0.05, 0.05);
        write(g, slopes.dot(&jacobian)).map(|()| slopes.dot(&(&r - &(&slopes * 0.5))))
    });
    let (answer, expected) = solve(&mut smooth, "", &[1.0, 0.1]);
    let by_differences = |x: &[f64], out: &mut [f64]| {
        out.copy_from_slice(curve(aview1(x)).0.as_slice().unwrap());
        Ok(())
    };
    let maps = [
        dense_map(30, curve),
        dense_map(30, curve),
        Map::by_differences(30, Storage::ByRows, by_differences).unwrap(),
    ];
    for (map, way) in maps.into_iter().zip([WAYS[0], WAYS[1], ""]) {
        let mut solver = Solver::new(2).unwrap();
        solver.add_composite(Regularizer::Huber { lambda: 1.0, delta: 0.05 }, map).unwrap();
        assert!(solver.check_derivatives(answer.view()).unwrap().passed());
        let (x, report) = solve(&mut solver, way, &[1.0, 0.1]);
        assert_eq!(report.status, Status::FirstOrder, "{way}: {report:?}");
        assert_near(
            x.iter().chain(&[report.objective]),
            &[answer[0], answer[1], expected.objective],
            1e-5,
            way,
        );
    }
}

#[test]
fn overlapping_groups_a_users_term_and_a_constraint_meet_the_kkt_conditions() {
    let center = array![3.0, -1.0, 2.0, 0.5];
    let pick =
        |first: usize| affine(&Array2::eye(4).slice(s![first..first + 3, ..]).to_owned(), None);
    for (way, has_hessian) in [(WAYS[0], false), (WAYS[1], false), ("", true)] {
        let mut solver = nearest_to(&center);
        if has_hessian {
            solver.set_hessian_product(|_, v, out| write(out, v.to_owned()));
        }
        let mut own = Solver::new(3).unwrap();
        own.set_prox(
            ProxKind::Convex,
            |z| Ok(z.dot(&z).sqrt()),
            |request, z| {
                write(
                    z,
                    &request.q * (1.0 - request.nu / request.q.dot(&request.q).sqrt()).max(0.0),
                )
            },
        );
        solver.add_composite(Regularizer::L2(0.5), pick(0)).unwrap();
        solver.add_composite(own, pick(1)).unwrap();
        LinearConstraints::one(&[1.0; 4], 1.0, 1.0).impose(&mut solver);
        let (x, report) = solve(&mut solver, way, &[0.0; 4]);
        let (mut residual, mut objective) =
            (&x - &center - solver.multipliers().unwrap()[0], report.smooth_objective);
        for (first, lambda) in [(0, 0.5), (1, 1.0)] {
            let (group, part) = (s![first..first + 3], x.slice(s![first..first + 3]));
            residual.slice_mut(group).scaled_add(lambda / part.dot(&part).sqrt(), &part);
            objective += lambda * part.dot(&part).sqrt();
        }
        assert_eq!(report.status, Status::FirstOrder, "{way}: {report:?}");
        assert_near(
            residual.iter().chain(&[x.sum() - 1.0, objective - report.objective]),
            &[0.0; 6],
            2e-5,
            way,
        );
    }
}

#[test]
fn trend_filtering_keeps_to_a_tolerance_and_starts_faster_from_its_multipliers() {
    let (n, rng) = (200, &mut Rng::with_seed(2));
    let center = Array1::from_shape_fn(n, |i| (i as f64 - 80.0).abs() / 50.0 + 0.1 * normal(rng));
    let second = Array2::from_shape_fn((n - 2, n), |(i, j)| {
        [1.0, -2.0, 1.0].get(j.wrapping_sub(i)).copied().unwrap_or(0.0)
    });
    // Linearized steps leave a warm start little to save.
    for (way, saving) in [("", 1), ("hessian=lbfgs", 5)] {
        let mut solver = nearest_to(&center);
        solver.add_composite(Regularizer::L1(0.5), affine(&second, None)).unwrap();
        let (x, cold) =
            solve(&mut solver, &format!("{way} atol=1e-6 rtol=0 ctol=1e-7"), &vec![0.0; n]);
        let y = solver.composite_multipliers(0).unwrap().to_owned();
        let residual = (&x - &center - y.dot(&second)).powi(2).sum().sqrt();
        let is_subgradient = second.dot(&x).iter().zip(&y).all(|(&c, &y)| {
            y.abs() <= 0.5 + 1e-9 && (c.abs() <= 1e-7 || (y + 0.5 * c.signum()).abs() < 1e-9)
        });
        assert!(
            cold.status == Status::FirstOrder && residual <= 1.01e-6 && is_subgradient,
            "{way}: {residual} {cold:?}"
        );
        solver.set_composite_multipliers(0, Some(y.view())).unwrap();
        let (_, warm) = solve(&mut solver, "", x.as_slice().unwrap());
        assert!(
            warm.status == Status::FirstOrder
                && saving * warm.objective_evals < cold.objective_evals,
            "{way}: {warm:?} {cold:?}"
        );
    }
}

/// λ‖Ax − b‖₁ − yᵀAx is least, at −yᵀb, wherever each residual is 0 or has the sign of a yᵢ = ±λ.
#[test]
fn a_solve_does_not_run_away_along_a_ray_of_solutions() {
    for seed in 0..240 {
        let (rng, way) = (
            &mut Rng::with_seed(seed),
            ["", "memory=10 max_iter=20 al_max_iter=100"][seed as usize % 2],
        );
        let (m, lambda, row) = (rng.usize(2..12), power(rng, -4.0, 4.0), power(rng, -2.0, 2.0));
        let a = Array2::from_shape_fn((m, m + 1), |(i, j)| {
            row * (f64::from(j == i + 1) - f64::from(j == i))
        });
        let b = Array1::from_shape_fn(m, |_| row * normal(rng));
        let y = Array1::from_shape_fn(m, |_| lambda * (3.0 * normal(rng)).clamp(-1.0, 1.0));
        let (slopes, lowest) = (-y.dot(&a), Cell::new(f64::INFINITY));
        let excess = |x: ArrayView1<f64>| {
            let residuals = a.dot(&x) - &b;
            (lambda * residuals.abs() - &y * &residuals).sum() / (lambda * row)
        };
        let mut solver = Solver::new(m + 1).unwrap();
        solver.set_objective_combined(|x, g| write(g, slopes.clone()).map(|()| slopes.dot(&x)));
        solver.add_composite(Regularizer::L1(lambda), affine(&a, Some(&b))).unwrap();
        solver.set_iteration_callback(|iterate| {
            if iterate.x.abs().sum() < 100.0 {
                lowest.set(lowest.get().min(excess(iterate.x)));
            }
            ControlFlow::Continue(())
        });
        let (x, report) = solve(&mut solver, way, &vec![0.0; m + 1]);
        let error = excess(x.view()).max((report.objective + y.dot(&b)).abs() / (lambda * row));
        // Inner solves alone may wander along the ray, but must not end above a point that they have seen.
        let is_right = match way {
            "" => report.status == Status::FirstOrder && error < 1e-6,
            _ => report.status != Status::Unbounded && error < lowest.get() + 1e-3,
        };
        assert!(is_right, "seed {seed}: {x} {error:e} {report:?}");
    }
}

#[test]
fn a_set_that_the_map_cannot_reach_gives_infeasible() {
    let center = array![1.0];
    let mut solver = nearest_to(&center);
    solver
        .add_composite(
            Regularizer::L2Ball(1.0),
            affine(&array![[1.0], [1.0]], Some(&array![3.0, -3.0])),
        )
        .unwrap();
    let (x, report) = solve(&mut solver, "", &[2.0]);
    assert!(
        report.status == Status::Infeasible && x[0].abs() < 1e-4 && report.infeasibility > 2.0,
        "{report:?}"
    );
}

#[test]
fn a_refused_term_names_its_cause_and_changes_nothing() {
    let (center, identity) = (array![3.0, 3.0], || affine(&Array2::eye(2), None));
    let mut solver = nearest_to(&center);
    solver.add_composite(Regularizer::L1(1.0), identity()).unwrap();
    let mut plain = Solver::new(2).unwrap();
    set_users_l1(&mut plain, ProxKind::Plain, 1.0);
    let image =
        Regularizer::TotalVariation2d { lambda: 1.0, rows: 1, columns: 2, is_isotropic: true };
    let outcomes: [(Result<(), Error>, &str); 8] = [
        (solver.add_composite(Regularizer::L0(1.0), identity()), "must be convex"),
        (solver.add_composite(Regularizer::L0Ball(1), identity()), "the l0 ball is not known"),
        (solver.add_composite(plain, identity()), "ProxKind::Convex"),
        (solver.add_composite(Solver::new(3).unwrap(), identity()), "3 variables, but 2 values"),
        (solver.add_composite(image, identity()), "total variation of an image"),
        (
            solver.add_composite(Regularizer::Pinball { lambda: 1.0, quantile: 2.0 }, identity()),
            "quantile",
        ),
        (solver.set_composite_multipliers(1, None), "no composite term 1"),
        (solver.set_composite_multipliers(0, Some(aview1(&[0.0, f64::NAN]))), "finite"),
    ];
    for (outcome, cause) in outcomes {
        let message = outcome.unwrap_err().to_string();
        assert!(message.contains(cause), "{message}");
    }
    assert_near(&solve(&mut solver, "", &[0.0; 2]).0, &[2.0; 2], 1e-7, "with the first term");
    set(&mut solver, "method=tr");
    assert!(
        solver
            .solve(Array1::zeros(2).view_mut())
            .unwrap_err()
            .to_string()
            .contains("no composite terms")
    );
    solver.clear_composites();
    assert_near(&solve(&mut solver, "", &[0.0; 2]).0, &[3.0; 2], 1e-7, "without");
}
