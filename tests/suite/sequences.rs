//! One solver, many solves: resuming, warm starts, reuse and threads.

use crate::support::problems::Problem;
use crate::support::*;
use ndarray::{Array1, aview1, s};
use regopt::{Regularizer, Solver, Status};

fn assert_resumes(mut make: impl FnMut() -> Solver<'static>, options: &str, start: &[f64]) {
    let (whole, expected) = solve(&mut make(), &format!("{options} max_iter=10"), start);
    for first in [0, 1, 5] {
        let mut solver = make();
        let (x, _) = solve(&mut solver, &format!("{options} warm_start=1 max_iter={first}"), start);
        let (x, report) =
            solve(&mut solver, &format!("max_iter={}", 10 - first), x.as_slice().unwrap());
        assert_eq!(
            (x, report.status, report.stationarity),
            (whole.clone(), expected.status, expected.stationarity),
            "{options} after {first}"
        );
    }
}

#[test]
fn a_resumed_solve_has_the_same_bits() {
    let more = [
        "tr hessian=lsr1",
        "tr hessian=exact",
        "trdh hessian=psb",
        "trdh hessian=exact",
        "tr nonmonotone=4",
        "tr growth_mu=50",
        "al",
    ];
    for (method, preset) in METHODS
        .iter()
        .chain(&more)
        .flat_map(|method| ["default", "paper", "reference"].map(|preset| (method, preset)))
    {
        for h in [Regularizer::L1(1.0), Regularizer::LHalf(0.1), Regularizer::L2(1.0)] {
            let make = || {
                let mut solver = rosenbrock();
                solver.set_regularizer(h.clone()).unwrap();
                if method.contains("exact") {
                    solver.set_hessian_product(|x, v, out| write(out, rosenbrock_product(x, v)));
                }
                if *method == "al" {
                    solver
                        .set_constraints(
                            difference(&[0.5, 0.0], |_| ()),
                            Some(aview1(&[0.0; 2])),
                            None,
                        )
                        .unwrap();
                }
                solver
            };
            assert_resumes(make, &format!("method={method} preset={preset}"), &ROSENBROCK_START);
        }
    }
}

#[test]
fn one_solver_follows_changes_to_its_problem() {
    for (method, warm) in METHODS.into_iter().flat_map(|method| [(method, 0), (method, 1)]) {
        let options = format!("method={method} warm_start={warm}");
        let mut solver = distance_to(&[3.0, -0.5], Regularizer::L1(1.0));
        let mut x = Array1::zeros(2);
        let mut check = |solver: &mut Solver, answer: &[f64]| {
            x = solve(solver, &options, x.as_slice().unwrap()).0;
            assert_near(&x, answer, 1e-6, &options);
        };
        check(&mut solver, &[2.0, 0.0]);
        solver.set_bounds(None, Some(aview1(&[1.0; 2]))).unwrap();
        check(&mut solver, &[1.0, 0.0]);
        solver.set_bounds(None, None).unwrap();
        solver.set_regularizer(Regularizer::L1(0.25)).unwrap();
        check(&mut solver, &[2.75, -0.25]);
    }
}

#[test]
fn a_cold_solve_forgets_the_last_one() {
    let problem = Problem::open("logistic_wdbc", 1).unwrap();
    let mut solver = problem.l1_solver();
    let [first, second] = [0, 1].map(|_| solve(&mut solver, "", &problem.x0));
    assert_eq!((first.0, first.1.prox_evals), (second.0, second.1.prox_evals));
}

#[test]
fn warm_starts_halve_the_passes_of_a_path() {
    let problem = Problem::open("logistic_wdbc", 1).unwrap();
    let (mut solver, mut x, mut passes) =
        (problem.l1_solver(), Array1::from(problem.x0.clone()), [0, 0]);
    for step in 0..30 {
        let h = Regularizer::L1(problem.lambda * 100f64.powf(1.0 - f64::from(step + 1) / 30.0));
        let (_, cold) = solve(&mut problem.solver(h.clone()), "atol=1e-6 rtol=0", &problem.x0);
        solver.set_regularizer(h).unwrap();
        let warm;
        (x, warm) = solve(&mut solver, "atol=1e-6 rtol=0 warm_start=1", x.as_slice().unwrap());
        assert_eq!((warm.status, cold.status), (Status::FirstOrder, Status::FirstOrder));
        assert_near(&[warm.objective], &[cold.objective], 1e-8, "objective");
        passes = [
            passes[0] + warm.objective_evals + warm.gradient_evals,
            passes[1] + cold.objective_evals + cold.gradient_evals,
        ];
    }
    assert!(2 * passes[0] <= passes[1], "{passes:?}");
}

#[test]
fn threads_do_not_change_a_bit() {
    let problem = Problem::open("deconvolution", 2).unwrap();
    for options in
        ["", "method=r2dh hessian=psb", "hessian=lsr1 sub_max_iter=3", "method=lmtr sub_max_iter=4"]
    {
        let [one, three] = [1, 3].map(|threads| {
            solve(
                &mut problem.l1_solver(),
                &format!("{options} max_iter=14 threads={threads}"),
                &problem.x0,
            )
        });
        assert!(one.0 == three.0 && one.1.stationarity == three.1.stationarity, "{options}");
    }
}

#[test]
fn views_need_not_be_contiguous() {
    let (mut solver, mut both) =
        (distance_to(&[3.0, -0.5], Regularizer::L1(1.0)), Array1::from_elem(4, 9.0));
    solver.set_bounds(None, Some(aview1(&[7.0, 1.5]).slice(s![..;-1]))).unwrap();
    solver.solve(both.slice_mut(s![..;2])).unwrap();
    assert_eq!(both.to_vec(), [1.5, 9.0, 0.0, 9.0]);
    assert!(solver.solve(both.view_mut()).unwrap_err().to_string().contains("must have 2 entries"));
}
