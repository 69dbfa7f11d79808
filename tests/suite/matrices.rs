//! Solves with Jacobians and Hessians as matrices, against answers that are known in other ways.

use crate::support::functions::{eliminate, fitting_line, minimizing};
use crate::support::matrices::{
    ORDERS, Order, Places, fitting_constant, fitting_matrix, set_hessian,
};
use crate::support::quadratic::{LeastSquares, normal, power, uniform, vector};
use crate::support::{assert_near, l1_residual, set_bounds, solve};
use fastrand::Rng;
use ndarray::{Array1, Array2, ArrayView1, Axis, array};
use regopt::{Groups, Map, Regularizer, Solver, Status};

fn length(v: &Array1<f64>) -> f64 {
    v.dot(v).sqrt()
}

/// A random orthogonal matrix, as a product of reflections.
fn orthogonal(rng: &mut Rng, n: usize) -> Array2<f64> {
    (0..n).fold(Array2::eye(n), |q, _| {
        let v = Array2::from_shape_fn((n, 1), |_| normal(rng));
        &q - q.dot(&v).dot(&v.t()) * (2.0 / v.pow2().sum())
    })
}

/// A random problem in which each entry is kept with this chance.
fn thinned(rng: &mut Rng, rows: usize, n: usize, chance: f64) -> LeastSquares {
    let mut problem = LeastSquares::random(rng, rows, n);
    problem.a.mapv_inplace(|entry| if rng.f64() < chance { entry } else { 0.0 });
    problem
}

#[test]
fn a_linear_fit_in_any_units_takes_few_evaluations() {
    for seed in 0..20 {
        let rng = &mut Rng::with_seed(seed);
        let n = rng.usize(1..25);
        let LeastSquares { mut a, b } = LeastSquares::random(rng, 2 * n + 3, n);
        // A full pattern would be taken for a dense matrix.
        a[(0, 0)] *= f64::from(seed % 2 == 0);
        let answer = eliminate(a.t().dot(&a), a.t().dot(&b));
        let units = Array1::from_shape_fn(n, |_| power(rng, -6.0, 6.0));
        let a = a / &units;
        for order in ORDERS {
            let line = |x: ArrayView1<f64>| (a.dot(&x) - &b, a.clone());
            let start = vec![0.0; n];
            for mut solver in [fitting_constant(order, &a, &b), fitting_matrix(order, &start, line)]
            {
                let (x, report) = solve(&mut solver, "", &start);
                assert_near(&(x / &units), &answer.to_vec(), 1e-6, &format!("{seed} {order:?}"));
                assert_eq!(report.status, Status::FirstOrder, "{seed} {order:?}");
                assert!(report.objective_evals <= 10, "{seed} {order:?} {report:?}");
                assert_eq!(report.jacobian_products, 0);
            }
        }
    }
}

#[test]
fn an_answer_that_the_normal_equations_would_lose_is_found() {
    for seed in 0..6 {
        // The condition number of A is 1e10, so AᵀA is singular to working precision.
        let (rng, n) = (&mut Rng::with_seed(seed), 6);
        let singular_values = Array1::logspace(10.0, 0.0, -10.0, n);
        let left = orthogonal(rng, 20).select(Axis(1), &Vec::from_iter(0..n));
        let mut a = (left * singular_values).dot(&orthogonal(rng, n));
        // A row of zeros keeps the pattern sparse.
        a.push_row(Array1::zeros(n).view()).unwrap();
        let answer = vector(rng, n);
        for order in ORDERS {
            let mut solver = fitting_constant(order, &a, &a.dot(&answer));
            let (x, _) = solve(&mut solver, "", &vec![0.0; n]);
            assert_near(&x, &answer.to_vec(), 1e-4, &format!("{seed} {order:?}"));
        }
    }
}

#[test]
fn differences_with_a_full_pattern_find_the_answer() {
    let problem = LeastSquares::random(&mut Rng::with_seed(1), 7, 3);
    let answer = eliminate(problem.a.t().dot(&problem.a), problem.a.t().dot(&problem.b));
    let places = Places::new(Order::Sparse, (7, 3), |_, _| true);
    let value = |x: &[f64], r: &mut [f64]| {
        r.copy_from_slice(&problem.residual(x.into()).to_vec());
        Ok(())
    };
    let mut solver = Solver::new(3).unwrap();
    solver.set_residual(Map::by_differences(7, places.storage(), value).unwrap()).unwrap();
    let (x, report) = solve(&mut solver, "", &[0.0; 3]);
    assert_eq!(report.status, Status::FirstOrder);
    assert_near(&x, &answer.to_vec(), 1e-6, "the fit");
}

#[test]
fn dependent_columns_give_the_least_residual_at_a_modest_point() {
    for seed in 0..10 {
        let rng = &mut Rng::with_seed(seed);
        let core = LeastSquares::random(rng, 15, 4);
        let least = core.value(eliminate(core.a.t().dot(&core.a), core.a.t().dot(&core.b)).view());
        // Four independent columns, three mixtures of them, and one of zeros.
        let mixing = Array2::from_shape_fn((4, 8), |(i, j)| match j {
            0..4 => f64::from(i == j),
            4..7 => normal(rng),
            _ => 0.0,
        });
        for order in ORDERS {
            let mut solver = fitting_constant(order, &core.a.dot(&mixing), &core.b);
            let (x, report) = solve(&mut solver, "", &[1.0; 8]);
            assert_eq!(report.status, Status::FirstOrder, "{seed} {order:?}");
            assert_near(&[report.objective], &[least], 1e-10, &format!("{seed} {order:?}"));
            assert!(length(&x) < 100.0 && x[7] == 1.0, "{seed} {order:?} {x}");
        }
    }
}

#[test]
fn a_lasso_within_bounds_meets_its_optimality_conditions() {
    // The last size is screened if the matrix is dense.
    for (seed, (rows, n)) in (0..).zip([(5, 3), (12, 30), (40, 25), (60, 300)].repeat(3)) {
        let rng = &mut Rng::with_seed(seed);
        let problem = thinned(rng, rows, n, (8.0 / rows as f64).min(0.8));
        let lambda = power(rng, -2.0, 0.0);
        let lower = Vec::from_iter((0..n).map(|_| uniform(rng, -1.5, 0.1).min(0.0)));
        let upper = Vec::from_iter((0..n).map(|_| uniform(rng, 0.1, 2.0)));
        for order in ORDERS {
            let mut solver = fitting_constant(order, &problem.a, &problem.b);
            solver.set_regularizer(Regularizer::L1(lambda)).unwrap();
            set_bounds(&mut solver, &lower, &upper);
            let (x, report) = solve(&mut solver, "", &vec![0.0; n]);
            let gradient = problem.gradient(x.view()).to_vec();
            let residual =
                l1_residual(&x.to_vec(), &gradient, |_| lambda, |i| (lower[i], upper[i]));
            assert_eq!(report.status, Status::FirstOrder, "{seed} {order:?}");
            assert!(residual <= 1e-5, "{seed} {order:?} {residual} {report:?}");
        }
    }
}

#[test]
fn l0_finds_the_true_terms_among_correlated_columns() {
    let finds = |seed: u64, order: Order| {
        let (rng, n) = (&mut Rng::with_seed(seed), 40);
        let mut a = Array2::from_shape_fn((120, n), |_| normal(rng));
        a.accumulate_axis_inplace(Axis(1), |last, own| *own = 0.9 * last + 0.44 * *own);
        let truth = Array1::from_shape_fn(n, |j| if j % 5 == 2 { 1.0 } else { 0.0 });
        let mut solver = fitting_constant(order, &a, &(a.dot(&truth) + vector(rng, 120) * 0.1));
        solver.set_regularizer(Regularizer::L0(1.0)).unwrap();
        let (x, _) = solve(&mut solver, "", &vec![0.0; n]);
        x.iter().zip(&truth).all(|(x, truth)| (*x == 0.0) == (*truth == 0.0))
    };
    for order in ORDERS {
        assert!((0..10).all(|seed| finds(seed, order)), "{order:?}");
    }
}

#[test]
fn groups_with_a_matrix_meet_their_optimality_conditions() {
    for seed in 0..6 {
        let (rng, n, lambda) = (&mut Rng::with_seed(seed), 12, 2.0);
        let problem = thinned(rng, 30, n, 0.6);
        for order in ORDERS {
            let mut solver = fitting_constant(order, &problem.a, &problem.b);
            let groups = Groups { group_of: (0..n).map(|i| i / 3).collect(), weights: None };
            solver.set_regularizer(Regularizer::GroupL2 { lambda, groups }).unwrap();
            let (x, report) = solve(&mut solver, "", &vec![0.0; n]);
            assert_eq!(report.status, Status::FirstOrder, "{seed} {order:?}");
            let gradient = problem.gradient(x.view());
            for (x, g) in x.exact_chunks(3).into_iter().zip(gradient.exact_chunks(3)) {
                let miss = match length(&x.to_owned()) {
                    0.0 => length(&g.to_owned()) - lambda,
                    size => length(&(&g + &x * (lambda / size))),
                };
                assert!(miss <= 1e-4, "{seed} {order:?} {miss}");
            }
        }
    }
}

#[test]
fn a_large_residual_does_not_slow_the_end() {
    // Brown and Dennis's function, on which Gauss-Newton steps alone take hundreds of iterations.
    let both = |x: ArrayView1<f64>| {
        let t = Array1::linspace(0.2, 4.0, 20);
        let (p, q) = (x[0] + &t * x[1] - t.exp(), x[2] + t.sin() * x[3] - t.cos());
        let jacobian = Array2::from_shape_fn((20, 4), |(i, j)| {
            2.0 * [p[i], p[i] * t[i], q[i], q[i] * t[i].sin()][j]
        });
        (p.pow2() + q.pow2(), jacobian)
    };
    let start = [25.0, 5.0, -5.0, -1.0];
    let (_, report) = solve(&mut fitting_matrix(Order::ByRows, &start, both), "", &start);
    assert_eq!(report.status, Status::FirstOrder);
    assert_near(&[2.0 * report.objective], &[85822.2], 0.01, "the published minimum");
    assert!(report.objective_evals <= 60, "{report:?}");
    assert!(report.jacobian_evals <= report.objective_evals, "{report:?}");
}

#[test]
fn many_variables_and_only_products_take_conjugate_gradients() {
    let (rng, n) = (&mut Rng::with_seed(1), 200);
    let problem = LeastSquares::random(rng, 260, n);
    let mut solver = fitting_line(problem.a.clone(), problem.b.clone());
    let (x, report) = solve(&mut solver, "", &vec![0.0; n]);
    let answer = eliminate(problem.a.t().dot(&problem.a), problem.a.t().dot(&problem.b));
    let (named, _) = solve(&mut solver, "method=lmtr subsolver=cg", &vec![0.0; n]);
    assert_eq!((&named, report.status), (&x, Status::FirstOrder));
    assert_near(&x, &answer.to_vec(), 1e-4, "without bounds");

    solver.set_regularizer(Regularizer::L1(0.5)).unwrap();
    set_bounds(&mut solver, &vec![-0.1; n], &vec![0.2; n]);
    let (x, report) = solve(&mut solver, "", &vec![0.0; n]);
    let gradient = problem.gradient(x.view()).to_vec();
    let residual = l1_residual(&x.to_vec(), &gradient, |_| 0.5, |_| (-0.1, 0.2));
    assert!(report.status == Status::FirstOrder && residual <= 1e-3, "{residual} {report:?}");
}

#[test]
fn an_indefinite_hessian_leads_to_a_minimizer() {
    // A chain of double wells. Near 0 the Hessian is negative, and Newton's own step goes to the maximum.
    const N: usize = 12;
    let chain = Array2::from_shape_fn((N, N), |(i, j)| if i.abs_diff(j) == 1 { 0.1 } else { 0.0 });
    let hessian = |x: ArrayView1<f64>| Array2::from_diag(&(3.0 * x.pow2() - 1.0)) + &chain;
    let both = |x: ArrayView1<f64>| {
        let pull = chain.dot(&x);
        (0.25 * (x.pow2() - 1.0).pow2().sum() + 0.5 * pull.dot(&x), x.powi(3) - x + pull)
    };
    for seed in 0..5 {
        let start = (vector(&mut Rng::with_seed(seed), N) * 0.01).to_vec();
        for order in ORDERS {
            let mut solver = minimizing(N, both);
            set_hessian(&mut solver, order, 1, hessian);
            let (x, report) = solve(&mut solver, "", &start);
            assert_eq!(report.status, Status::FirstOrder, "{seed} {order:?}");
            // The Hessian is diagonally dominant at such a point.
            assert!(x.iter().all(|x| x.abs() > 0.7) && length(&both(x.view()).1) < 1e-5, "{x}");
            assert!((1..=report.gradient_evals).contains(&report.hessian_evals), "{report:?}");
            assert!(report.objective_evals <= 40 && report.hessian_products == 0, "{report:?}");
        }
    }
}

#[test]
fn a_singular_hessian_with_a_kink_has_its_known_answer() {
    // f = ½(x₀ + 2x₁ − 4)² sees one direction, and ‖x‖₁ puts it all on x₁ = (4 − ½)/2.
    let row = array![1.0, 2.0];
    let both = |x: ArrayView1<f64>| (0.5 * (row.dot(&x) - 4.0).powi(2), &row * (row.dot(&x) - 4.0));
    for order in ORDERS {
        let mut solver = minimizing(2, both);
        set_hessian(&mut solver, order, 1, |_| array![[1.0, 2.0], [2.0, 4.0]]);
        solver.set_regularizer(Regularizer::L1(1.0)).unwrap();
        let (x, report) = solve(&mut solver, "", &[3.0, -1.0]);
        assert_eq!((report.status, x[0]), (Status::FirstOrder, 0.0), "{order:?}");
        assert_near(&x, &[0.0, 1.75], 1e-8, &format!("{order:?}"));
    }
}
