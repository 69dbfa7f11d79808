//! The checkers find what is wrong, and only that.

use crate::support::problems::Problem;
use crate::support::quadratic::vector;
use crate::support::*;
use fastrand::Rng;
use ndarray::{Array1, ArrayView1, array, aview1};
use regopt::{Groups, Map, ProxKind, Regularizer, Solver};

#[test]
fn right_derivatives_pass() {
    for name in ["rosenbrock", "bpdn_nonneg", "logistic_wdbc", "fitzhugh", "nnmf"] {
        let problem = Problem::open(name, 1).unwrap();
        let mut solver = problem.l1_solver();
        let (answer, _) = solve(&mut solver, "max_iter=300", &problem.x0);
        for x in [aview1(&problem.x0), answer.view()] {
            let check = solver.check_derivatives(x).unwrap();
            assert!(check.passed(), "{name}: {}", check.message);
        }
    }
}

#[test]
fn a_difference_at_a_bound_goes_inward() {
    for (x, slope, is_right) in
        [(1.0, 2.0, true), (0.0, 2.0, true), (1.0, 2.1, false), (5.0, 2.1, false)]
    {
        let mut solver = Solver::new(1).unwrap();
        let inside = |x: ArrayView1<f64>| assert!((0.0..=1.0).contains(&x[0]), "a call at {x}");
        solver.set_objective_combined(move |x, g| {
            inside(x);
            write(g, &x * slope).map(|()| x[0] * x[0])
        });
        set_bounds(&mut solver, &[0.0], &[1.0]);
        assert_eq!(
            solver.check_derivatives(aview1(&[x])).unwrap().passed(),
            is_right,
            "{x} {slope}"
        );
    }
}

#[test]
fn one_wrong_entry_of_a_gradient_is_named_at_any_size_and_scale() {
    for (n, unit, factor) in
        [(3, 1.0, 1.01), (3, 1e-7, 0.5), (3, 1e6, -1.0), (3, 1.0, 0.0), (20_000, 1.0, -1.0)]
    {
        let (x, wrong) = ((vector(&mut Rng::with_seed(1), n) * 0.5 + 1.0) * unit, n * 2 / 3);
        let mut solver = Solver::new(n).unwrap();
        solver.set_objective(
            |x| Ok(x.mapv(|x| (x / unit).exp()).sum()),
            |x, mut g| {
                g.assign(&x.mapv(|x| (x / unit).exp() / unit));
                g[wrong] *= factor;
                Ok(())
            },
        );
        let check = solver.check_derivatives(x.view()).unwrap();
        assert!(!check.passed() && check.index == wrong, "{n} {unit}: {}", check.message);
        assert!(check.message.contains(&format!("index {wrong} of the gradient")));
    }
}

#[test]
fn a_wrong_product_is_named() {
    let nudge =
        |wrong: bool, v: ArrayView1<f64>| array![0.0, if wrong { 30.0 * v[0] } else { 0.0 }];
    for culprit in [
        "nothing",
        "Hessian product",
        "residual's jprod",
        "residual's jtprod",
        "constraint's jprod",
        "constraint's jtprod",
    ] {
        let map = |owner: &'static str| {
            let is_wrong = move |name: &str| culprit == format!("{owner}'s {name}");
            Map::new(
                2,
                |x, r| write(r, rosenbrock_residual(x).0),
                move |x, v, out| {
                    write(out, rosenbrock_residual(x).1.dot(&v) + nudge(is_wrong("jprod"), v))
                },
                move |x, w, out| {
                    write(out, rosenbrock_residual(x).1.t().dot(&w) + nudge(is_wrong("jtprod"), w))
                },
            )
        };
        let mut solver = Solver::new(2).unwrap();
        solver.set_residual(map("residual")).unwrap();
        solver.set_constraints(map("constraint"), None, None).unwrap();
        solver.set_objective(|x| Ok(rosenbrock_value(x)), |x, g| write(g, rosenbrock_gradient(x)));
        solver.set_hessian_product(|x, v, out| {
            write(out, rosenbrock_product(x, v) + nudge(culprit == "Hessian product", v))
        });
        let check = solver.check_derivatives(aview1(&ROSENBROCK_START)).unwrap();
        assert_eq!(check.passed(), culprit == "nothing", "{culprit}: {}", check.message);
        let place = if culprit.contains("jtprod") { "at index 1" } else { "at row 1 and index 0" };
        assert!(
            check.passed() || check.message.contains(&format!("{place} of the {culprit}")),
            "{}",
            check.message
        );
    }
}

#[test]
fn right_proxes_pass() {
    let groups = Groups { group_of: vec![0, 0, 1, 1, 1, 2], weights: None };
    let builtins = [
        Regularizer::L1(0.3),
        Regularizer::L0(0.3),
        Regularizer::LHalf(0.3),
        Regularizer::Mcp { lambda: 1.0, gamma: 0.5 },
        Regularizer::L0Ball(2),
        Regularizer::SparseGroupL2 { l1: 0.2, lambda: 0.5, groups },
        Regularizer::FusedLasso { l1: 0.1, lambda: 0.4 },
        Regularizer::TotalVariation(0.4),
        Regularizer::Simplex(2.0),
        Regularizer::L1Ball(2.0),
        Regularizer::L2Ball(2.0),
        Regularizer::SortedL1 { lambda: 0.3, weights: vec![3.0, 2.0, 2.0, 1.0, 0.5, 0.0] },
        Regularizer::Rank { lambda: 0.5, rows: 2, columns: 3 },
    ];
    let x = array![1.0, 0.0, -2.0, 0.0, 0.0, 0.0];
    let mut solvers: Vec<Solver> =
        builtins.into_iter().map(|h| distance_to(&[0.0; 6], h)).collect();
    for kind in [ProxKind::Plain, ProxKind::SeparableConvex, ProxKind::Boxed] {
        solvers.push(distance_to(&[0.0; 6], Regularizer::None));
        set_users_l1(solvers.last_mut().unwrap(), kind, 0.7);
    }
    for (k, solver) in solvers.iter_mut().enumerate() {
        let check = solver.check_prox(x.view()).unwrap();
        assert!(check.passed(), "{k}: {}", check.message);
    }
}

#[test]
fn the_usual_mistakes_in_a_prox_are_caught() {
    type Scalar = (ProxKind, fn(f64) -> f64, fn(f64, f64) -> f64);
    let count = |t: f64| f64::from(t != 0.0);
    let mistakes: [Scalar; 5] = [
        (ProxKind::Plain, f64::abs, |q, _| soft_threshold(q, 1.0)),
        (ProxKind::Plain, f64::abs, |q, nu| soft_threshold(q, 1.05 * nu)),
        (ProxKind::Plain, f64::abs, |q, _| q),
        (ProxKind::Plain, count, |q, nu| if q * q > nu { q } else { 0.0 }),
        // This one is right, but ℓ0 is not convex, so clipping it is not.
        (ProxKind::SeparableConvex, count, |q, nu| if q * q > 2.0 * nu { q } else { 0.0 }),
    ];
    for (k, (kind, penalty, prox)) in mistakes.into_iter().enumerate() {
        let mut solver = distance_to(&[0.0; 5], Regularizer::None);
        solver.set_prox(
            kind,
            move |x| Ok(x.mapv(penalty).sum()),
            move |request, z| write(z, request.q.mapv(|q| prox(q, request.nu))),
        );
        let check = solver.check_prox(Array1::zeros(5).view()).unwrap();
        assert!(
            !check.passed() && check.message.contains("does not minimize"),
            "mistake {k} passed"
        );
    }
}
