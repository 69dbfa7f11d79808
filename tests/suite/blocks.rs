//! Different regularizers on different blocks of the variables.

use crate::support::structured::*;
use crate::support::*;
use fastrand::Rng;
use ndarray::{Array1, Axis, aview1};
use regopt::{Error, ProxKind, Regularizer, Solver, Status};

#[test]
fn any_three_terms_on_scattered_blocks_reach_a_fixed_point_of_their_own_proxes() {
    const LEN: usize = 20;
    let (n, rng) = (3 * LEN + 4, &mut Rng::with_seed(1));
    let others = [
        Regularizer::L1(0.05),
        Regularizer::ElasticNet { l1: 0.05, l2: 0.1 },
        Regularizer::NuclearNorm { lambda: 0.1, rows: 5, columns: 4 },
    ];
    let terms = [&convex_terms(LEN)[..], &others].concat();
    for seed in 0..120 {
        let (data, mut order) = (regression(seed, 80, n), (0..n).collect::<Vec<_>>());
        if rng.bool() {
            rng.shuffle(&mut order);
        }
        let (mut solver, mut bounds) = (gradient_solver(&data), [f64::NEG_INFINITY; 64]);
        let mut blocks = Vec::new();
        for indices in order.chunks_exact(LEN) {
            let h = &terms[rng.usize(..terms.len())];
            let is_plain =
                matches!(h, Regularizer::SortedL1 { .. } | Regularizer::NuclearNorm { .. });
            let limits = (!is_plain && rng.bool()).then_some((0.0, f64::INFINITY));
            indices.iter().filter(|_| limits.is_some()).for_each(|&i| bounds[i] = 0.0);
            if let (&Regularizer::L1(lambda), true) = (h, rng.bool()) {
                let mut term = Solver::new(LEN).unwrap();
                set_users_l1(
                    &mut term,
                    [ProxKind::SeparableConvex, ProxKind::Boxed][rng.usize(..2)],
                    lambda,
                );
                solver.add_block(indices, term).unwrap();
            } else {
                solver.add_block(indices, h.clone()).unwrap();
            }
            blocks.push((indices, h, limits));
        }
        solver.set_bounds(Some(aview1(&bounds)), None).unwrap();
        let options = ["", "", "method=r2dh", "hessian=lsr1"][seed as usize % 4];
        let (x, report) = solve(&mut solver, options, &vec![0.0; n]);
        let residual = fixed_point_residual(&data, &x, |mut q| {
            for &(indices, h, limits) in &blocks {
                let z = prox_of(h, q.select(Axis(0), indices), 1.0, limits);
                indices.iter().zip(z).for_each(|(&i, z)| q[i] = z);
            }
            q
        });
        assert!(
            report.status == Status::FirstOrder && residual < 2e-5,
            "seed {seed}, {options}: {residual:e} {report:?} {blocks:?}"
        );
    }
}

#[test]
fn blocks_add_to_the_solvers_own_term_until_they_are_cleared() {
    let mut solver = distance_to(&[3.0, -0.5, 0.9, 0.5, 4.0, 4.0], Regularizer::L0(1.0));
    solver.set_selected(Some(&[0, 1])).unwrap();
    solver.add_block(&[3, 2], Regularizer::Simplex(1.0)).unwrap();
    let mut weighted = Solver::new(2).unwrap();
    weighted.set_regularizer(Regularizer::L1(1.0)).unwrap();
    weighted.set_weights(Some(aview1(&[1.0, 3.0]))).unwrap();
    solver.add_block(&[5, 4], weighted).unwrap();
    let (x, report) = solve(&mut solver, "", &[2.0, 0.0, 0.0, 0.0, 0.0, 0.0]);
    assert_near(
        x.iter().chain(&[report.nonsmooth_objective]),
        &[3.0, 0.0, 0.7, 0.3, 1.0, 3.0, 7.0],
        1e-6,
        "with",
    );
    solver.clear_blocks();
    assert_near(
        &solve(&mut solver, "", x.as_slice().unwrap()).0,
        &[3.0, 0.0, 0.9, 0.5, 4.0, 4.0],
        1e-6,
        "without",
    );
}

#[track_caller]
fn assert_names<T: std::fmt::Debug>(outcome: Result<T, Error>, causes: &[&str]) {
    let message = outcome.unwrap_err().to_string();
    assert!(causes.iter().all(|cause| message.contains(cause)), "{message}");
}

#[test]
fn a_refused_block_names_its_cause_and_leaves_the_others() {
    let mut solver = distance_to(&[3.0; 4], Regularizer::None);
    solver.add_block(&[0, 1], Regularizer::L1(1.0)).unwrap();
    assert_names(solver.add_block(&[2, 1], Regularizer::L2(1.0)), &["index 1", "composite"]);
    assert_names(solver.add_block(&[2, 4], Regularizer::L2(1.0)), &["4"]);
    assert_names(solver.add_block(&[2, 3], Regularizer::Simplex(-1.0)), &["total"]);
    assert_names(solver.add_block(&[2, 3], Solver::new(3).unwrap()), &["3 variables", "2 indices"]);
    let rising = Regularizer::SortedL1 { lambda: 1.0, weights: vec![1.0, 2.0] };
    assert_names(solver.add_block(&[2, 3], rising), &["must not rise"]);
    assert_near(
        &solve(&mut solver, "", &[0.0; 4]).0,
        &[2.0, 2.0, 3.0, 3.0],
        1e-6,
        "the first block",
    );
    solver.set_regularizer(Regularizer::L1(1.0)).unwrap();
    assert_names(solver.solve(Array1::zeros(4).view_mut()), &["set_selected", "composite"]);
}

#[test]
fn bounds_that_miss_a_set_are_refused_before_any_evaluation() {
    for (h, lower, upper, cause) in [
        (Regularizer::Simplex(1.0), 0.0, 0.4, "sum to 0.8"),
        (Regularizer::Simplex(1.0), 0.6, 1.0, "sum to 1.2"),
        (Regularizer::L1Ball(1.0), -2.0, -1.0, "l1 norm within them is 2"),
        (Regularizer::L2Ball(1.0), 1.0, 2.0, "l2 norm within them is 1.41"),
    ] {
        let mut solver = distance_to(&[0.0; 3], Regularizer::None);
        solver.add_block(&[2, 0], h).unwrap();
        set_bounds(&mut solver, &[lower, 5.0, lower], &[upper, 6.0, upper]);
        assert_names(
            solver.solve(Array1::zeros(3).view_mut()),
            &["the bounds leave no point", cause],
        );
        assert_eq!(solver.report().objective_evals, 0);
    }
}
