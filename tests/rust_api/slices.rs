//! The calls on slices, against those on views.

use crate::support::*;
use regopt::ndarray::{aview_mut1, aview1};
use regopt::{CustomRegularizer, Error, Map, ProxKind, Regularizer, Solver, Status};
use std::ops::ControlFlow;

#[test]
fn a_solve_has_the_same_iterates_in_both_forms() {
    let (lower, upper, scale, weights) = ([-2.0, 0.0], [0.5, 3.0], [1.0, 8.0], [1.0, 3.0]);
    let (mut seen_in_slices, mut seen_in_views) = (Vec::new(), Vec::new());
    let (mut x, mut y) = (START, START);

    let mut first = rosenbrock_solver();
    first.set_regularizer(Regularizer::L1(0.1)).unwrap();
    let mut slices = first.slices();
    slices.set_bounds(Some(&lower), Some(&upper)).unwrap();
    slices.set_scale(Some(&scale)).unwrap();
    slices.set_weights(Some(&weights)).unwrap();
    slices.set_iteration_callback(|x, gradient, report| {
        seen_in_slices.push((x.to_vec(), gradient.to_vec(), report.objective));
        Ok(ControlFlow::Continue(()))
    });
    assert_eq!(slices.solve(&mut x).unwrap().status, Status::FirstOrder);

    let mut second = Solver::new(2).unwrap();
    second.set_objective_combined(|x, gradient| {
        Ok(rosenbrock(x.to_slice().unwrap(), gradient.into_slice().unwrap()))
    });
    second.set_regularizer(Regularizer::L1(0.1)).unwrap();
    second.set_bounds(Some(aview1(&lower)), Some(aview1(&upper))).unwrap();
    second.set_scale(Some(aview1(&scale))).unwrap();
    second.set_weights(Some(aview1(&weights))).unwrap();
    second.set_iteration_callback(|at| {
        seen_in_views.push((at.x.to_vec(), at.gradient.to_vec(), at.report.objective));
        ControlFlow::Continue(())
    });
    second.solve(aview_mut1(&mut y)).unwrap();

    assert_eq!((x, x[0]), (y, 0.5));
    assert_eq!(first.slices().gradient(), second.gradient().unwrap().to_slice());
    drop((first, second));
    assert!(seen_in_slices.len() > 5 && seen_in_slices == seen_in_views);
}

#[test]
fn constraints_have_their_multipliers() {
    let mut solver = Solver::new(2).unwrap();
    assert_eq!(solver.slices().multipliers(), None);
    let mut slices = solver.slices();
    slices.set_objective_combined(|x, gradient| {
        gradient.copy_from_slice(&[3.0, 4.0]);
        Ok(3.0 * x[0] + 4.0 * x[1])
    });
    slices.set_constraints(Map::matrix_free(Circle::default()), None, Some(&[0.0])).unwrap();
    slices.set_multipliers(Some(&[-1.0])).unwrap();
    assert_eq!(slices.multipliers(), Some(&[-1.0][..]));
    let mut x = START;
    solver.slices().solve(&mut x).unwrap();
    assert_near(&x, &[-0.6, -0.8]);
    assert_near(solver.slices().multipliers().unwrap(), &[-2.5]);
}

#[test]
fn the_proxes_take_their_arguments_in_order() {
    let (mut solver, mut z) = (Solver::new(2).unwrap(), [0.0; 2]);
    solver.set_regularizer(Regularizer::L1(1.0)).unwrap();
    let mut slices = solver.slices();
    slices.prox(&[3.0, -3.0], 0.5, (Some(&[-1.0; 2]), Some(&[9.0; 2])), &mut z).unwrap();
    assert_eq!(z, [2.5, -1.0]);
    slices.prox_diagonal(&[4.0, 0.0], &[1.0, 5.0], &[2.0, 8.0], (None, None), &mut z).unwrap();
    assert_eq!(z, [3.0, -0.5]);
    slices.prox_ball(&[9.0, 0.0], 1.0, (&[1.0, 0.0], 2.0), (None, None), &mut z).unwrap();
    assert_near(&z, &[3.0, 0.0]);
}

#[test]
fn a_model_of_h_that_is_h_gives_the_same_solution() {
    let (mut builtin, mut modelled) = (rosenbrock_solver(), rosenbrock_solver());
    builtin.set_regularizer(Regularizer::L1(0.1)).unwrap();
    fn h() -> L1 {
        L1::new(0.1, ProxKind::Boxed)
    }
    modelled
        .slices()
        .set_prox_model(
            ProxKind::Boxed,
            |x| h().value(x),
            |_, z| h().value(z),
            |_, q, nu, limits, z| h().prox(q, nu, limits, z),
        )
        .unwrap();
    let (mut x, mut y) = (START, START);
    builtin.slices().solve(&mut x).unwrap();
    modelled.slices().solve(&mut y).unwrap();
    assert_near(&x, &y);
}

#[test]
fn bad_slices_are_errors() {
    let mut solver = rosenbrock_solver();
    let (mut slices, short, nan) = (solver.slices(), [1.0], [1.0, f64::NAN]);
    for outcome in [
        slices.solve(&mut []).map(drop),
        slices.solve(&mut { nan }).map(drop),
        slices.set_bounds(None, Some(&short)),
        slices.set_scale(Some(&short)),
        slices.set_scale(Some(&[1.0, 0.0])),
        slices.set_weights(Some(&nan)),
        slices.set_constraints(Map::matrix_free(Circle::default()), Some(&START), None),
        slices.check_derivatives(&short).map(drop),
        slices.check_prox(&nan).map(drop),
        slices.prox(&START, 1.0, (None, None), &mut [0.0; 3]),
        slices.prox(&START, 1.0, (Some(&short), None), &mut [0.0; 2]),
    ] {
        assert!(matches!(outcome, Err(Error::InvalidArgument(_))), "{outcome:?}");
    }
    assert!(matches!(slices.set_bounds(Some(&nan), None), Err(Error::InvalidBounds(_))));
    assert!(matches!(slices.set_multipliers(Some(&short)), Err(Error::MissingCallback(_))));
    assert_eq!(slices.solve(&mut { START }).unwrap().status, Status::FirstOrder);
}
