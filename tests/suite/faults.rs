//! Each fault, at each call of each callback of a short solve, in every method.

use crate::support::*;
use ndarray::{Array1, ArrayView1, ArrayViewMut1, array, aview1};
use regopt::{Error, Map, Outcome, ProxKind, Regularizer, Signal, Solver, Status};
use std::cell::{Cell, RefCell};
use std::ops::ControlFlow;

const MAX_ITER: u64 = 4;
const MAX_EVAL: u64 = 12;
const FAULTS: [Outcome<f64>; 5] = [
    Ok(f64::NAN),
    Ok(f64::INFINITY),
    Ok(f64::NEG_INFINITY),
    Err(Signal::Reject),
    Err(Signal::Abort(7)),
];

#[derive(Clone, Copy, Debug, PartialEq)]
enum Term {
    Builtin,
    Nonconvex,
    Users(ProxKind),
    Model,
    ExactPenalty,
}

/// Counts the calls of all callbacks together, and spoils one of them.
#[derive(Default)]
struct Saboteur {
    calls: Cell<u64>,
    plan: Cell<Option<(u64, Outcome<f64>)>>,
    aborted: Cell<bool>,
    values: Cell<u64>,
    successes: Cell<u64>,
    /// The last point that the iteration callback saw, and the last at which f was evaluated.
    accepted: RefCell<Option<Array1<f64>>>,
    evaluated: RefCell<Option<Array1<f64>>>,
}

impl Saboteur {
    fn value(&self, x: ArrayView1<f64>, honest: f64) -> Outcome<f64> {
        assert!(!self.aborted.get(), "a callback ran after an abort");
        assert!(x.iter().all(|x| x.is_finite()), "a callback saw {x}");
        self.calls.set(self.calls.get() + 1);
        let Some((_, fault)) = self.plan.get().filter(|plan| plan.0 == self.calls.get()) else {
            return Ok(honest);
        };
        self.aborted.set(fault == Err(Signal::Abort(7)));
        fault
    }

    fn vector(
        &self,
        x: ArrayView1<f64>,
        out: ArrayViewMut1<f64>,
        mut honest: Array1<f64>,
    ) -> Outcome {
        honest[0] = self.value(x, honest[0])?;
        write(out, honest)
    }

    fn count_value(&self, x: ArrayView1<f64>) {
        self.evaluated.replace(Some(x.to_owned()));
        self.values.set(self.values.get() + 1);
    }

    fn map(&self, len: usize, is_f: bool, both: Both) -> Map<'_> {
        let value = move |x: ArrayView1<f64>, out: ArrayViewMut1<f64>| {
            if is_f {
                self.count_value(x);
            }
            self.vector(x, out, both(x).0)
        };
        Map::new(
            len,
            value,
            move |x, v, out| self.vector(x, out, both(x).1.dot(&v)),
            move |x, w, out| self.vector(x, out, both(x).1.t().dot(&w)),
        )
    }

    fn solver(&self, options: &str, term: Term) -> Solver<'_> {
        let mut solver = Solver::new(2).unwrap();
        solver.set_residual(self.map(2, true, rosenbrock_residual)).unwrap();
        if options.contains("r2n") {
            solver.set_objective_combined(|x, g| {
                self.count_value(x);
                write(g, rosenbrock_gradient(x)).and(self.value(x, rosenbrock_value(x)))
            });
        } else {
            let value = |x: ArrayView1<f64>| {
                self.count_value(x);
                self.value(x, rosenbrock_value(x))
            };
            solver.set_objective(value, |x, g| self.vector(x, g, rosenbrock_gradient(x)));
        }
        if options.contains("exact") {
            solver.set_hessian_product(|x, v, out| self.vector(x, out, rosenbrock_product(x, v)));
        }
        if options.contains("=al") {
            solver
                .set_constraints(
                    self.map(1, false, circle),
                    Some(aview1(&[0.0])),
                    Some(aview1(&[0.0])),
                )
                .unwrap();
        }
        self.set_term(&mut solver, term);
        solver.set_iteration_callback(|iterate| {
            assert!(!self.aborted.get());
            self.accepted.replace(Some(iterate.x.to_owned()));
            self.successes.set(iterate.report.successful_iterations);
            ControlFlow::Continue(())
        });
        set(
            &mut solver,
            &format!(
                "{options} max_iter={MAX_ITER} max_eval={MAX_EVAL} sub_max_iter=4 al_max_iter=3"
            ),
        );
        solver
    }

    fn set_term<'a>(&'a self, solver: &mut Solver<'a>, term: Term) {
        let value = move |x: ArrayView1<f64>| self.value(x, term.value(x));
        let prox = |request: regopt::ProxRequest, z: ArrayViewMut1<f64>| {
            self.vector(request.q, z, users_l1_prox(&request, 1.0))
        };
        match term {
            Term::Builtin => solver.set_regularizer(Regularizer::L1(1.0)).unwrap(),
            Term::Nonconvex => solver.set_regularizer(Regularizer::LHalf(1.0)).unwrap(),
            Term::Users(kind) => solver.set_prox(kind, value, prox),
            Term::Model => solver
                .set_prox_model(
                    ProxKind::Boxed,
                    value,
                    move |_, z| value(z),
                    move |_, request, z| prox(request, z),
                )
                .unwrap(),
            Term::ExactPenalty => {
                solver.set_exact_penalty(1.0, self.map(1, false, circle)).unwrap()
            }
        }
    }

    fn arm(&self, plan: Option<(u64, Outcome<f64>)>) {
        self.plan.set(plan);
        self.calls.set(0);
        self.values.set(0);
        self.aborted.set(false);
        self.accepted.take();
        self.evaluated.take();
    }
}

fn circle(x: ArrayView1<f64>) -> (Array1<f64>, ndarray::Array2<f64>) {
    (array![x.dot(&x) - 1.0], array![[2.0 * x[0], 2.0 * x[1]]])
}

impl Term {
    fn value(self, x: ArrayView1<f64>) -> f64 {
        match self {
            Self::Nonconvex => x.mapv(|x| x.abs().sqrt()).sum(),
            Self::ExactPenalty => circle(x).0[0].abs(),
            _ => x.mapv(f64::abs).sum(),
        }
    }
}

fn inject_everywhere(options: &str, term: Term) {
    let saboteur = Saboteur::default();
    let mut solver = saboteur.solver(options, term);
    let (clean, _) = solve(&mut solver, "", &ROSENBROCK_START);
    for (call, fault) in
        (1..=saboteur.calls.get()).flat_map(|call| FAULTS.map(|fault| (call, fault)))
    {
        let case = format!("{options}, {term:?}, {fault:?} at call {call}");
        saboteur.arm(Some((call, fault)));
        let mut x = Array1::from(ROSENBROCK_START.to_vec());
        let (outcome, report) = (solver.solve(x.view_mut()), *solver.report());
        match &outcome {
            Err(Error::Aborted { code: 7, .. }) => {}
            _ if saboteur.aborted.get() => panic!("{case}: the abort gave {outcome:?}"),
            Err(Error::NotFinite { .. } | Error::Refused { .. } | Error::InvalidProx(_)) => {}
            Ok(report) => assert!(
                matches!(report.status, Status::MaxIter | Status::MaxEval),
                "{case}: {report:?}"
            ),
            Err(error) => panic!("{case}: {error}"),
        }
        let shown = saboteur.accepted.take();
        // An error can come between a step's acceptance and the callback that would show it.
        let newest = saboteur.evaluated.take().unwrap_or(ROSENBROCK_START.into_iter().collect());
        let was_accepted =
            report.successful_iterations > saboteur.successes.get() || shown.is_none();
        let is_unseen = outcome.is_err() && was_accepted && x == newest;
        assert!(shown.as_ref() == Some(&x) || is_unseen, "{case}: x is {x}, not {shown:?}");
        if report.objective.is_nan() {
            assert!(outcome.is_err() && x == aview1(&ROSENBROCK_START), "{case}");
        } else {
            assert_near(
                &[report.objective],
                &[rosenbrock_value(x.view()) + term.value(x.view())],
                1e-11,
                &case,
            );
        }
        assert!(report.iterations <= MAX_ITER && saboteur.values.get() <= MAX_EVAL, "{case}");
        assert_eq!(report.objective_evals, saboteur.values.get(), "{case}");
        saboteur.arm(None);
        assert_eq!(
            solve(&mut solver, "", &ROSENBROCK_START).0,
            clean,
            "{case}: the handle has changed"
        );
    }
}

#[test]
fn every_fault_leaves_a_true_result_and_a_usable_solver() {
    let more = [
        "al",
        "al al_method=lm",
        "tr hessian=exact",
        "trdh hessian=exact",
        "r2n hessian=exact subsolver=gradient",
        "tr preset=reference",
        "tr region=l2 hessian=lsr1",
    ];
    let kinds = [ProxKind::Plain, ProxKind::SeparableConvex, ProxKind::Boxed].map(Term::Users);
    for method in METHODS.iter().chain(&more) {
        for term in [Term::Builtin, Term::Nonconvex, Term::Model, Term::ExactPenalty]
            .into_iter()
            .chain(kinds)
        {
            inject_everywhere(&format!("method={method}"), term);
        }
    }
}
