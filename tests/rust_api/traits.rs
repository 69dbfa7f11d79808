//! A map and a regularizer of the user's own types.

use crate::support::*;
use regopt::options::Method;
use regopt::{
    CallbackResult, CustomRegularizer, Error, Map, MatrixFreeMap, Options, ProxKind, Regularizer,
    Solver,
};

#[test]
fn the_functions_of_a_map_share_its_state_and_give_it_back() {
    let (mut circle, mut x) = (Circle::default(), [3.0, 4.0]);
    let mut solver = Solver::new(2).unwrap();
    solver.set_residual(Map::matrix_free(&mut circle)).unwrap();
    solver.set_options(&Options::new().method(Method::Lmtr)).unwrap();
    let report = solver.slices().solve(&mut x).unwrap();
    drop(solver);
    assert_near(&[x[0].hypot(x[1])], &[1.0]);
    let [values, jprods, jtprods] = circle.calls;
    assert_eq!(values, report.objective_evals);
    assert_eq!(jprods + jtprods, report.jacobian_products + report.gradient_evals);
}

#[test]
fn a_boxed_map_serves_in_an_exact_penalty() {
    let (circle, mut x): (Box<dyn MatrixFreeMap>, _) = (Box::new(Circle::default()), [1.0, 1.0]);
    let mut solver = Solver::new(2).unwrap();
    solver.slices().set_objective_combined(|x, gradient| {
        gradient.copy_from_slice(&[x[0] - 3.0, x[1] - 4.0]);
        Ok(0.5 * (gradient[0].powi(2) + gradient[1].powi(2)))
    });
    solver.set_exact_penalty(3.0, Map::matrix_free(circle)).unwrap();
    solver.slices().solve(&mut x).unwrap();
    assert_near(&x, &[0.6, 0.8]);
}

/// A map of any size that writes one number everywhere, as its values and as its products.
struct Constant(usize, f64);

impl MatrixFreeMap for Constant {
    fn outputs(&self) -> usize {
        self.0
    }

    fn value(&mut self, _: &[f64], out: &mut [f64]) -> CallbackResult {
        out.fill(self.1);
        Ok(())
    }

    fn jprod(&mut self, x: &[f64], _: &[f64], out: &mut [f64]) -> CallbackResult {
        self.value(x, out)
    }

    fn jtprod(&mut self, x: &[f64], _: &[f64], out: &mut [f64]) -> CallbackResult {
        self.value(x, out)
    }
}

#[test]
fn a_bad_map_is_refused_or_caught() {
    let mut solver = Solver::new(2).unwrap();
    for size in [0, usize::MAX] {
        let outcome = solver.set_residual(Map::matrix_free(Constant(size, 1.0)));
        assert!(matches!(outcome, Err(Error::InvalidSize(_))));
    }
    solver.set_residual(Map::matrix_free(Constant(3, f64::NAN))).unwrap();
    let outcome = solver.slices().solve(&mut { START });
    assert!(matches!(outcome, Err(Error::NotFinite { callback: "residual", .. })));
    solver.set_residual(Map::matrix_free(Constant(3, 1.0))).unwrap();
    assert!(!solver.slices().check_derivatives(&START).unwrap().passed());
    solver.set_residual(Map::matrix_free(Circle::default())).unwrap();
    assert!(solver.slices().check_derivatives(&START).unwrap().passed());
}

#[test]
fn a_custom_l1_of_each_kind_solves_as_the_builtin_does() {
    let (mut builtin, mut expected) = (rosenbrock_solver(), START);
    builtin.set_regularizer(Regularizer::L1(0.1)).unwrap();
    builtin.slices().solve(&mut expected).unwrap();
    for kind in [ProxKind::Plain, ProxKind::SeparableConvex, ProxKind::Boxed] {
        let (mut h, mut x) = (L1::new(0.1, kind), START);
        let mut solver = rosenbrock_solver();
        solver.set_custom_regularizer(&mut h);
        assert!(solver.slices().check_prox(&x).unwrap().passed());
        solver.slices().solve(&mut x).unwrap();
        drop(solver);
        assert_near(&x, &expected);
        assert!(h.proxes > 0);
    }
}

#[test]
fn a_custom_regularizer_follows_the_selection_and_refuses_what_it_cannot_do() {
    let h: Box<dyn CustomRegularizer> = Box::new(L1::new(1.0, ProxKind::Plain));
    let (mut solver, mut z) = (rosenbrock_solver(), [0.0; 2]);
    solver.set_custom_regularizer(h);
    for (selected, expected) in [(None, [2.0, 2.0]), (Some(&[1][..]), [3.0, 2.0])] {
        solver.set_selected(selected).unwrap();
        solver.slices().prox(&[3.0, 3.0], 1.0, (None, None), &mut z).unwrap();
        assert_eq!(z, expected);
    }
    solver.slices().set_bounds(Some(&[0.0; 2]), None).unwrap();
    let message = solver.slices().solve(&mut z).unwrap_err().to_string();
    assert!(message.starts_with("a `ProxKind::Plain` prox ignores boxes"), "{message}");
    solver.slices().set_weights(Some(&[1.0; 2])).unwrap();
    let message = solver.slices().solve(&mut z).unwrap_err().to_string();
    assert!(message.contains("takes no per-variable weights"), "{message}");
}
