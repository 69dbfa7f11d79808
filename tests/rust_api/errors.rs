//! The user's own errors, carried out of callbacks.

use crate::support::*;
use regopt::options::Method;
use regopt::{CallbackError, Error, Map, Options, ProxKind, Signal, Solver, Status};
use std::error::Error as _;
use std::ops::ControlFlow;

/// A problem with every kind of callback, of which the one called `broken` fails.
fn solver_with(broken: &'static str) -> Solver<'static> {
    let mut solver = Solver::new(2).unwrap();
    let mut slices = solver.slices();
    slices.set_objective(
        move |x| Ok(attempt("objective", broken).map(|()| rosenbrock(x, &mut [0.0; 2]))?),
        move |x, gradient| {
            rosenbrock(x, gradient);
            Ok(attempt("gradient", broken)?)
        },
    );
    slices.set_hessian_product(move |_, v, out| {
        out.copy_from_slice(v);
        Ok(attempt("Hessian product", broken)?)
    });
    slices.set_iteration_callback(move |_, _, _| {
        Ok(attempt("iteration", broken).map(ControlFlow::Continue)?)
    });
    slices.set_log_callback(move |_| Ok(attempt("log", broken)?));
    if broken == "reduction" {
        slices.set_reduction(0, move |_, _| Ok(attempt("reduction", broken)?));
    }
    solver.set_custom_regularizer(L1 { broken, ..L1::new(0.1, ProxKind::SeparableConvex) });
    solver.set_options(&Options::new().verbose(1)).unwrap();
    if broken.starts_with("residual") {
        solver.set_residual(Map::matrix_free(Circle { broken, ..Circle::default() })).unwrap();
        solver.set_options(&Options::new().method(Method::Lmtr)).unwrap();
    }
    solver
}

#[test]
fn an_error_comes_out_of_every_callback_with_its_type() {
    for name in [
        "objective",
        "gradient",
        "Hessian product",
        "iteration",
        "log",
        "reduction",
        "regularizer value",
        "prox",
        "residual",
        "residual's jprod",
        "residual's jtprod",
    ] {
        let error = solver_with(name).slices().solve(&mut { START }).unwrap_err();
        assert!(matches!(error, Error::Callback { callback, .. } if callback == name), "{error}");
        assert_eq!(error.downcast_ref(), Some(&Broken(name)));
        assert_eq!(error.source().unwrap().downcast_ref(), Some(&Broken(name)));
        assert!(error.downcast_ref::<std::fmt::Error>().is_none());
        assert_eq!(error.to_string(), format!("the {name} callback failed: {name} broke"));
        assert_eq!(error, error.clone());
    }
}

#[test]
fn an_error_comes_out_of_the_checks_and_the_prox() {
    let error = solver_with("gradient").slices().check_derivatives(&START).unwrap_err();
    assert_eq!(error.downcast_ref(), Some(&Broken("gradient")));
    let mut solver = solver_with("prox");
    let checked = solver.slices().check_prox(&START).unwrap_err();
    let called = solver.slices().prox(&START, 1.0, (None, None), &mut [0.0; 2]).unwrap_err();
    assert_eq!([checked.downcast_ref(), called.downcast_ref()], [Some(&Broken("prox")); 2]);
    assert_ne!(checked, called);
}

/// Rosenbrock's function, which fails once, at its tenth call.
fn failing_once(failure: CallbackError) -> Solver<'static> {
    let (mut solver, mut calls) = (Solver::new(2).unwrap(), 0);
    solver.slices().set_objective_combined(move |x, gradient| {
        calls += 1;
        if calls == 10 { Err(failure.clone()) } else { Ok(rosenbrock(x, gradient)) }
    });
    solver
}

#[test]
fn an_error_leaves_the_last_accepted_point_and_a_usable_solver() {
    let (mut solver, mut x) = (failing_once(Broken("f").into()), START);
    assert!(solver.slices().solve(&mut x).is_err());
    assert!(x != START && solver.report().objective == rosenbrock(&x, &mut [0.0; 2]));
    assert_eq!(solver.slices().solve(&mut x).unwrap().status, Status::FirstOrder);
    assert_near(&x, &[1.0, 1.0]);
}

#[test]
fn signals_keep_their_meaning() {
    let solve = |signal: Signal| failing_once(signal.into()).slices().solve(&mut { START });
    assert_eq!(solve(Signal::Reject).unwrap().status, Status::FirstOrder);
    let error = solve(Signal::Abort(7)).unwrap_err();
    assert_eq!(error, Error::Aborted { callback: "objective", code: 7 });
    assert!(error.downcast_ref::<Broken>().is_none());

    let mut solver = rosenbrock_solver();
    solver.slices().set_iteration_callback(|_, _, _| Err(Signal::Reject.into()));
    let error = solver.slices().solve(&mut { START }).unwrap_err();
    assert_eq!(error, Error::Aborted { callback: "iteration", code: 1 });
}

#[test]
fn boxes_strings_and_errors_of_an_inner_solve_pass_through() {
    let solve = |error| failing_once(error).slices().solve(&mut { START }).unwrap_err();
    let boxed: Box<dyn std::error::Error + Send + Sync> = Box::new(Broken("f"));
    assert_eq!(solve(boxed.into()).downcast_ref(), Some(&Broken("f")));
    assert_eq!(solve("no data".into()).to_string(), "the objective callback failed: no data");
    // An inner solve's refusal is no refusal of the outer point.
    let inner = Error::Refused { callback: "objective" };
    assert_eq!(solve(inner.clone().into()).downcast_ref(), Some(&inner));
}

#[test]
fn messages_name_the_functions_of_rust() {
    let mut solver = Solver::new(1).unwrap();
    let message = solver.slices().solve(&mut [0.0]).unwrap_err().to_string();
    assert!(message.contains("call `set_objective`,"), "{message}");
    assert!(solver.set_int("atol", 1).unwrap_err().to_string().ends_with("use `set_real`"));
    assert!(Status::SmallStep.explanation().ends_with("`check_derivatives` and `check_prox`"));
}
