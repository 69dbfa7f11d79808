//! Where RegularizedOptimization.jl gives a wrong answer, stalls or throws, in the order of
//! docs/reference.md. The defects of its proxes are covered by `recorded_proxes`.

use crate::support::problems::Problem;
use crate::support::records::{self, lines, text};
use crate::support::*;
use ndarray::{Array1, array};
use regopt::{Regularizer, Status};
use std::cell::Cell;

const PRESETS: [&str; 2] = ["preset=default", "preset=reference"];

#[test]
fn trdh_claims_only_stationary_points_and_does_not_collapse() {
    for name in ["bpdn", "bpdn_nonneg", "rosenbrock", "logistic_wdbc"] {
        let problem = Problem::open(name, 1).unwrap();
        for preset in PRESETS {
            for method in [
                "trdh",
                "trdh hessian=psb",
                "trdh hessian=andrei",
                "tr hessian=lsr1 subsolver=trdh",
            ] {
                let options = format!("{preset} method={method} atol=1e-6 rtol=1e-6");
                let (x, report) = solve(&mut problem.l1_solver(), &options, &problem.x0);
                assert_eq!(report.status, Status::FirstOrder, "{name} {options}");
                assert!(
                    problem.residual(x.as_slice().unwrap())
                        <= 1e-6 * (1.0 + problem.residual(&problem.x0)) * 1.001
                );
                assert!(report.inner_iterations > 0, "{name} {options}");
            }
        }
    }
}

#[test]
fn a_start_outside_the_bounds_is_projected_and_selection_needs_no_bounds() {
    for (preset, method) in
        PRESETS.into_iter().flat_map(|preset| METHODS.map(|method| (preset, method)))
    {
        let options = format!("{preset} method={method}");
        let mut solver = distance_to(&[3.0, 3.0], Regularizer::L1(1.0));
        solver.set_selected(Some(&[1])).unwrap();
        assert_near(&solve(&mut solver, &options, &[0.0; 2]).0, &[3.0, 2.0], 1e-4, &options);
        set_bounds(&mut solver, &[0.0; 2], &[1.0; 2]);
        assert_eq!(solve(&mut solver, &options, &[3.0, 2.0]).0, array![1.0, 1.0], "{options}");
    }
}

#[test]
fn a_square_jacobian_gets_its_norm_and_not_its_spectral_radius() {
    for method in ["lm", "lmtr"] {
        let mut solver = distance_to(&[0.0; 2], Regularizer::L1(0.1));
        // J is nilpotent, with the norm 5.
        solver
            .set_residual(dense_map(2, |x| {
                (array![5.0 * x[1] - 1.0, 1.0], array![[0.0, 5.0], [0.0, 0.0]])
            }))
            .unwrap();
        let (x, report) =
            solve(&mut solver, &format!("preset=reference method={method}"), &[1.0; 2]);
        assert_near(&[report.max_hessian_norm, x[0], x[1]], &[25.0, 0.0, 0.196], 1e-5, method);
    }
}

#[test]
fn a_trial_point_where_f_is_nan_shortens_the_next_step() {
    let problem = Problem::open("fitzhugh", 1).unwrap();
    for method in ["r2dh", "r2n", "r2n hessian=lsr1", "lm"] {
        let options = format!("preset=reference method={method} max_iter=300 sub_max_iter=200");
        let (_, report) = solve(&mut problem.l1_solver(), &options, &problem.x0);
        // The reference stays at 204, or 147 with LM, for 10,000 iterations.
        assert!(report.objective < 140.0, "{method}: {report:?}");
    }
}

#[test]
fn the_default_inner_tolerance_neither_idles_nor_runs_to_the_limit() {
    let problem = Problem::open("bpdn", 1).unwrap();
    for method in ["tr", "r2n", "lm"] {
        let (_, report) = solve(
            &mut problem.l1_solver(),
            &format!("method={method} subsolver=r2 atol=1e-12 rtol=0"),
            &problem.x0,
        );
        assert_eq!(report.status, Status::FirstOrder, "{method}");
        assert!(
            (report.iterations..100 * report.iterations).contains(&report.inner_iterations),
            "{method}: {report:?}"
        );
    }
}

#[test]
fn the_lines_that_end_in_an_exception_end_in_a_status_here() {
    let mut count = 0;
    for line in lines("solves.jsonl").iter().filter(|line| line["status"] == "error") {
        let Some(problem) = Problem::open(text(&line["problem"]), 1) else { continue };
        let mut solver = problem.solver(records::regularizer(line, problem.x0.len()));
        let first = solve(&mut solver, "max_iter=0", &problem.x0).1.objective;
        let options =
            format!("preset=reference {} max_iter=300 sub_max_iter=100", records::method(line));
        let (x, report) = solve(&mut solver, &options, &problem.x0);
        let case = format!("{} {} {options}: {report:?}", line["problem"], line["regularizer"]);
        assert!(
            matches!(report.status, Status::FirstOrder | Status::MaxIter)
                && x.iter().all(|x| x.is_finite()),
            "{case}"
        );
        assert!(report.objective < first, "{case}");
        count += 1;
    }
    assert!(count >= 10);
}

#[test]
fn r2dh_survives_a_diagonal_that_is_not_positive() {
    for hessian in ["psb", "andrei"] {
        let mut solver = rosenbrock();
        // A double well, from near its hump.
        solver.set_objective(
            |x| Ok(x.mapv(|x| (x * x - 1.0).powi(2)).sum()),
            |x, g| write(g, x.mapv(|x| 4.0 * x * (x * x - 1.0))),
        );
        solver.set_regularizer(Regularizer::None).unwrap();
        let (x, report) = solve(
            &mut solver,
            &format!("preset=reference method=r2dh hessian={hessian}"),
            &[0.01, -0.02],
        );
        assert_eq!(report.status, Status::FirstOrder);
        assert_near(&x.mapv(f64::abs), &[1.0; 2], 1e-5, hessian);
    }
}

#[test]
fn max_time_binds_a_subsolver() {
    for subsolver in ["gradient", "lbfgs", "r2", "r2dh", "trdh"] {
        let (n, products) = (50, Cell::new(0u64));
        let scales = Array1::from_shape_fn(n, |i| 1.3f64.powi(i as i32));
        let mut solver = regopt::Solver::new(n).unwrap();
        solver.set_objective_combined(|x, g| {
            write(g, &scales * &x).map(|()| 0.5 * (&scales * &x).dot(&x))
        });

        // The twentieth product, which is inside the first subproblem, outlasts the limit.
        solver.set_hessian_product(|_, v, out| {
            products.set(products.get() + 1);
            if products.get() == 20 {
                std::thread::sleep(std::time::Duration::from_millis(250));
            }
            write(out, &scales * &v)
        });
        let options = format!(
            "subsolver={subsolver} max_time=0.2 sub_atol=0 sub_max_iter=-1 norm_steps=5 radius=10"
        );
        let (_, report) = solve(&mut solver, &options, &vec![1.0; n]);
        assert_eq!(report.status, Status::MaxTime, "{subsolver}");
        assert!(products.get() <= 21, "{subsolver} went on for {} products", products.get());
    }
}
