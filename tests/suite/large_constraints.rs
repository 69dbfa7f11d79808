//! Constraints and composite terms with many variables or rows, where J is factored or kept by products.

use crate::support::linear::LinearConstraints;
use crate::support::matrices::{ORDERS, Order, matrix_map};
use crate::support::quadratic::{LeastSquares, normal, power, vector};
use crate::support::*;
use fastrand::Rng;
use ndarray::{Array1, Array2, ArrayView1, aview1};
use regopt::{Map, Regularizer, Solver, Status, Storage};
use std::cell::Cell;

const INFINITY: f64 = f64::INFINITY;

/// Constrains the variables to rise in this `order`.
fn make_rise(solver: &mut Solver, order: &[usize]) {
    let m = order.len() - 1;
    let (rows, columns): (Vec<_>, Vec<_>) =
        (0..m).flat_map(|i| [(i, order[i]), (i, order[i + 1])]).unzip();
    let storage = Storage::Sparse { rows: &rows, columns: &columns };
    let map = Map::affine(m, storage, &[-1.0, 1.0].repeat(m), None).unwrap();
    solver.set_constraints(map, Some(aview1(&vec![0.0; m])), None).unwrap();
}

/// The nearest rising sequence, by pooling adjacent violators.
fn pooled(values: impl Iterator<Item = f64>) -> Vec<f64> {
    let mut pools: Vec<(f64, usize)> = Vec::new();
    for value in values {
        let mut pool = (value, 1);
        while let Some(last) = pools.pop_if(|last| last.0 / last.1 as f64 > pool.0 / pool.1 as f64)
        {
            pool = (pool.0 + last.0, pool.1 + last.1);
        }
        pools.push(pool);
    }
    pools.iter().flat_map(|&(sum, count)| vec![sum / count as f64; count]).collect()
}

#[test]
fn isotonic_regression_takes_few_evaluations_and_follows_a_new_pattern() {
    let (n, rng) = (600, &mut Rng::with_seed(1));
    let center: Vec<f64> = (0..n).map(|i| i as f64 / 200.0 + normal(rng)).collect();
    let mut solver = distance_to(&center, Regularizer::L1(0.0));
    // The second pattern has as many rows and entries as the first.
    for order in [Vec::from_iter(0..n), (0..n).step_by(2).chain((1..n).step_by(2)).collect()] {
        make_rise(&mut solver, &order);
        let (x, report) = solve(&mut solver, "", &vec![0.0; n]);
        assert!(report.status == Status::FirstOrder && report.objective_evals <= 20, "{report:?}");
        let answer = pooled(order.iter().map(|&j| center[j]));
        assert_near(order.iter().map(|&j| &x[j]), &answer, 1e-7, "x");
    }
}

#[test]
fn a_pattern_whose_analysis_waits_gives_the_same_solve_each_time() {
    let n = 60_000;
    let center: Vec<f64> = (0..n).map(|i| (i / 40) as f64 - (i % 40) as f64 / 20.0).collect();
    let mut solver = distance_to(&center, Regularizer::L1(0.0));
    make_rise(&mut solver, &Vec::from_iter(0..n));
    let [(x, first), (again, _)] = [(); 2].map(|()| solve(&mut solver, "", &center));
    assert!(first.status == Status::FirstOrder && x == again, "{first:?}");
    assert_near(&x, &pooled(center.iter().copied()), 1e-4, "x");
}

/// A convex problem in random units, whose solution and multipliers were chosen first. Gives n and the
/// least objective too. Row i is aᵢᵀx + qᵢxᵢ² less a constant, and is at most 0 or in an ℓ1 norm.
fn planted(seed: u64) -> (Solver<'static>, usize, f64) {
    let rng = &mut Rng::with_seed(seed);
    let (n, order) = (rng.usize(155..200), ORDERS[rng.usize(..3)]);
    let (m, is_curved, is_norm) =
        ([4, 40, 140][rng.usize(..3)], rng.bool(), seed.is_multiple_of(4));
    let (spread, size) = ([0.0, 1.0, 3.0][rng.usize(..3)], power(rng, -4.0, 4.0));
    let units = Array1::from_shape_fn(n, |_| power(rng, -spread, spread));
    let row_units = Array1::from_shape_fn(m, |_| if is_norm { 1.0 } else { power(rng, -3.0, 3.0) });
    let a = Array2::from_shape_fn((m, n), |(i, j)| {
        if i == j || order != Order::Sparse || rng.usize(..n) < 4 { normal(rng) } else { 0.0 }
    });
    let q = Array1::from_shape_fn(m, |_| if is_curved && !is_norm { 0.3 * rng.f64() } else { 0.0 });
    let both = move |z: ArrayView1<f64>| {
        let mut jacobian = a.clone();
        (0..m).for_each(|i| jacobian[(i, i)] += 2.0 * q[i] * z[i]);
        (a.dot(&z) + Array1::from_shape_fn(m, |i| q[i] * z[i] * z[i]), jacobian)
    };
    let solution = vector(rng, n);
    let (values, jacobian) = both(solution.view());
    let slack = Array1::from_shape_fn(m, |_| if rng.bool() { 0.0 } else { 0.1 + rng.f64() });
    let y = slack.mapv(|slack| if slack == 0.0 { rng.f64() } else { -f64::from(is_norm) });
    // A rank of 0 makes it a linear program, with many solutions.
    let rank = [0, n / 4, n + 20][rng.usize(..3)];
    let b = Array2::from_shape_fn((rank, n), |_| normal(rng) / (n as f64).sqrt());
    let (slope, own_units) = (-y.dot(&jacobian), units.clone());
    let mut solver = Solver::new(n).unwrap();
    solver.set_objective_combined(move |x, g| {
        let error = &x / &own_units - &solution;
        let t = b.dot(&error);
        write(g, (t.dot(&b) + &slope) * size / &own_units)?;
        Ok(size * (10.0 + slope.dot(&error) + 0.5 * t.dot(&t)))
    });
    let least = size * (10.0 + if is_norm { slack.sum() } else { 0.0 });
    let in_units = move |x: ArrayView1<f64>| {
        let (c, jacobian) = both((&x / &units).view());
        let scaled = |(i, j): (usize, usize)| row_units[i] * jacobian[(i, j)] / units[j];
        ((c - &values - &slack) * &row_units, Array2::from_shape_fn((m, n), scaled))
    };
    let map = match seed.is_multiple_of(5) {
        true => dense_map(m, in_units),
        false => matrix_map(order, &vec![0.0; n], in_units),
    };
    match is_norm {
        true => solver.add_composite(Regularizer::L1(size), map).unwrap(),
        false => solver.set_constraints(map, None, Some(aview1(&vec![0.0; m]))).unwrap(),
    }
    (solver, n, least)
}

#[test]
fn planted_optima_are_found_in_any_units_and_any_form_of_the_jacobian() {
    // These problems are some twenty times as costly as the other random ones.
    let (count, mut logarithms) = (seeds().count().div_ceil(20), 0.0);
    for seed in seeds().take(count) {
        let (mut solver, n, least) = planted(seed);
        let (_, report) = solve(&mut solver, "", &vec![0.0; n]);
        let is_least = (report.objective / least - 1.0).abs() < 1e-7;
        assert!(report.status == Status::FirstOrder && is_least, "seed {seed}: {least} {report:?}");
        logarithms += libm::log(report.objective_evals as f64);
    }
    let evaluations = libm::exp(logarithms / count as f64);
    assert!(evaluations <= 100.0, "{evaluations}");
}

#[test]
fn a_nonlinear_control_problem_meets_its_optimality_conditions() {
    // The states v₁, …, vₖ start from 1, and follow v′ = u − v³. The controls u come after them.
    let (k, dt) = (150, 0.02);
    let dynamics = move |x: ArrayView1<f64>| {
        let before = |i: usize| if i == 0 { 1.0 } else { x[i - 1] };
        let slope = |(i, j): (usize, usize)| match j {
            _ if j == i => 1.0,
            _ if j + 1 == i => 3.0 * dt * before(i).powi(2) - 1.0,
            _ if j == k + i => -dt,
            _ => 0.0,
        };
        let value = |i: usize| x[i] - before(i) - dt * (x[k + i] - before(i).powi(3));
        (Array1::from_shape_fn(k, value), Array2::from_shape_fn((k, 2 * k), slope))
    };
    let lower = |j: usize| if j < k { -INFINITY } else { -0.3 };
    for has_hessian in [false, true] {
        let mut solver = Solver::new(2 * k).unwrap();
        solver.set_objective_combined(|x, g| write(g, &x * dt).map(|()| 0.5 * dt * x.dot(&x)));
        if has_hessian {
            solver.set_hessian_product(|_, v, out| write(out, &v * dt));
        }
        let zeros = vec![0.0; 2 * k];
        let map = matrix_map(Order::Sparse, &zeros, dynamics);
        solver.set_constraints(map, Some(aview1(&zeros[..k])), Some(aview1(&zeros[..k]))).unwrap();
        set_bounds(&mut solver, &(0..2 * k).map(lower).collect::<Vec<_>>(), &vec![INFINITY; 2 * k]);
        let (x, report) = solve(&mut solver, "", &zeros);
        let (c, jacobian) = dynamics(x.view());
        let gradient = &x * dt - solver.multipliers().unwrap().dot(&jacobian);
        let (x, gradient) = (x.to_vec(), gradient.to_vec());
        let residual = l1_residual(&x, &gradient, |_| 0.0, |j| (lower(j), INFINITY));
        let is_quick = report.status == Status::FirstOrder && report.objective_evals <= 40;
        assert!(is_quick && residual < 1e-6 && x[k] == -0.3, "{residual} {report:?}");
        assert_near(&c, &zeros[..k], 1e-9, "c");
    }
}

#[test]
fn a_linear_map_that_is_known_by_products_is_formed_once() {
    let (m, n, rng, products) = (100, 200, &mut Rng::with_seed(3), &Cell::new(0));
    let (a, f) = (&LeastSquares::random(rng, m, n).a, LeastSquares::random(rng, 2 * n, n));
    let mut solver = f.solver();
    let map = Map::new(
        m,
        |x, out| write(out, a.dot(&x)),
        |_, v, out| write(out, a.dot(&v)),
        |_, w, out| write(out, w.dot(a)).map(|()| products.set(products.get() + 1)),
    );
    let ones = Array1::ones(m);
    solver.set_constraints(map, Some(ones.view()), Some(ones.view())).unwrap();
    let (x, report) = solve(&mut solver, "", &vec![0.0; n]);
    assert!(report.status == Status::FirstOrder && report.iterations > 5, "{report:?}");
    assert_near(&a.dot(&x), &vec![1.0; m], 1e-8, "c");
    assert!((m..2 * m).contains(&products.get()), "{products:?}");
}

#[test]
fn with_a_nonconvex_h_the_exact_penalties_halve_the_evaluations() {
    let (m, n, rng) = (30, 200, &mut Rng::with_seed(4));
    let f = LeastSquares::random(rng, 3 * n, n);
    let matrix = Array2::from_shape_fn((m, n), |(_, j)| normal(rng) * (1 + j % 10) as f64);
    let limits = (0..m).map(|i| (1.0, if i % 2 == 0 { 1.0 } else { INFINITY })).collect();
    let constraints = LinearConstraints { matrix, limits };
    // So mild a concavity leaves the problem convex, and its solution unique.
    let [(x, exact), (other, learned)] = ["", "hessian=lbfgs"].map(|way| {
        let mut solver = f.solver();
        solver.set_regularizer(Regularizer::Mcp { lambda: 0.01, gamma: 100.0 }).unwrap();
        constraints.impose(&mut solver);
        let (x, report) = solve(&mut solver, way, &vec![0.0; n]);
        let error = constraints.error(x.view(), solver.multipliers().unwrap());
        assert!(report.status == Status::FirstOrder && error < 1e-7, "{way}: {error} {report:?}");
        (x, report.objective_evals)
    });
    assert_near(&x, other.as_slice().unwrap(), 1e-4, "x");
    assert!(2 * exact <= learned, "{exact} {learned}");
}

#[test]
fn a_linear_program_without_a_minimum_is_unbounded() {
    for n in [30, 200] {
        let rng = &mut Rng::with_seed(n as u64);
        let (costs, mut solver) = (vector(rng, n), Solver::new(n).unwrap());
        solver.set_objective_combined(move |x, g| write(g, costs.clone()).map(|()| costs.dot(&x)));
        let matrix = Array2::from_shape_fn((20, n), |_| normal(rng));
        LinearConstraints { matrix, limits: vec![(0.0, 1.0); 20] }.impose(&mut solver);
        let (_, report) = solve(&mut solver, "", &vec![0.0; n]);
        assert!(report.status == Status::Unbounded && report.objective_evals <= 100, "{report:?}");
    }
}

#[test]
fn a_plane_that_misses_a_ball_is_soon_found_infeasible() {
    let (n, rng) = (200, &mut Rng::with_seed(5));
    let center = vector(rng, n).to_vec();
    let mut solver = distance_to(&center, Regularizer::L1(0.0));
    let map = dense_map(2, |x| {
        let slope = |(i, j): (usize, usize)| if i == 0 { 2.0 * x[j] } else { 1.0 };
        (ndarray::array![x.dot(&x), x.sum()], Array2::from_shape_fn((2, n), slope))
    });
    let (lower, upper) = ([-INFINITY, 100.0], [1.0, 100.0]);
    solver.set_constraints(map, Some(aview1(&lower)), Some(aview1(&upper))).unwrap();
    let (_, report) = solve(&mut solver, "", &center);
    assert!(report.status == Status::Infeasible && report.objective_evals <= 1000, "{report:?}");
}

#[test]
fn the_median_of_far_more_rows_than_variables_is_found() {
    let (m, rng) = (70_001, &mut Rng::with_seed(6));
    let mut values = vector(rng, m).to_vec();
    let map = Map::affine(m, Storage::ByRows, &vec![1.0; m], Some(&values)).unwrap();
    let mut solver = Solver::new(1).unwrap();
    solver.add_composite(Regularizer::L1(1.0), map).unwrap();
    let (x, report) = solve(&mut solver, "", &[3.0]);
    values.sort_by(f64::total_cmp);
    assert_eq!(report.status, Status::FirstOrder, "{report:?}");
    assert_near(&x, &[values[m / 2]], 1e-6, "x");
}
