//! The default method on the benchmark's problems: the answers, and the passes that they take.

use crate::support::problems::Problem;
use crate::support::solve;
use regopt::Status;
use std::ops::ControlFlow;

#[test]
fn the_optimal_values_take_fewer_passes_than_lbfgsb_needs() {
    // The optimal value at seed 1, and the passes of L-BFGS-B to a residual of 1e-6 of the start's.
    let known = [
        ("bpdn", 0.4687408942, 52),
        ("bpdn_nonneg", 0.4710522284, 36),
        ("logistic_wdbc", 0.1082727804, 198),
        ("lasso_correlated", 1.577618433, 890),
        ("logistic_digits", 0.2446086593, 994),
        ("logistic_sparse", 0.4952271749, 462),
        ("deconvolution", 63.11946247, 164),
    ];
    for (name, optimum, peers_passes) in known {
        let Some(problem) = Problem::open(name, 1) else { continue };
        let (x, report) = solve(&mut problem.l1_solver(), "", &problem.x0);
        let passes = report.objective_evals + report.gradient_evals;
        println!(
            "{name}: {passes} passes, {:.1} ms, {:.10}",
            1e3 * report.seconds,
            report.objective
        );
        assert_eq!(report.status, Status::FirstOrder, "{name}");
        assert!(
            (report.objective / optimum - 1.0).abs() <= 1e-8 && passes < peers_passes,
            "{name}: {report:?}"
        );
        assert!(
            problem.residual(x.as_slice().unwrap())
                <= 1.01e-7 * problem.residual(&problem.x0) + 1e-9,
            "{name}"
        );
    }
}

#[test]
fn the_nonconvex_and_the_bounded_problems_are_solved() {
    // nnmf has no minimizer: h falls for ever as one factor grows and the other shrinks. So it has
    // points that meet a tolerance, but none with nothing left to gain.
    let cases =
        [("fitzhugh", "", 2.1755414), ("nnmf", "rtol=1e-6", 125.0), ("torsion", "", -0.5025)];
    for (name, options, highest) in cases {
        let problem = Problem::open(name, 1).unwrap();
        let (x, report) = solve(&mut problem.l1_solver(), options, &problem.x0);
        println!(
            "{name}: {} passes, {:.1} ms, {:.10}",
            report.objective_evals + report.gradient_evals,
            1e3 * report.seconds,
            report.objective
        );
        assert!(
            report.status == Status::FirstOrder && report.objective < highest,
            "{name}: {report:?}"
        );
        assert!(
            problem.residual(x.as_slice().unwrap()) <= 1e-6 * problem.residual(&problem.x0),
            "{name}"
        );
    }
}

/// The benchmark's count: passes until the residual is 1e-6 of the start's.
fn passes(name: &str, seed: u64) -> u64 {
    let problem = Problem::open(name, seed).unwrap();
    let target = 1e-6 * problem.residual(&problem.x0);
    let mut solver = problem.l1_solver();
    solver.set_iteration_callback(|iterate| {
        if problem.residual(iterate.x.as_slice().unwrap()) <= target {
            ControlFlow::Break(())
        } else {
            ControlFlow::Continue(())
        }
    });
    let (_, report) = solve(&mut solver, "atol=0 rtol=0", &problem.x0);
    assert_eq!(report.status, Status::User, "{name}");
    report.objective_evals + report.gradient_evals
}

#[test]
fn the_small_problems_take_no_more_passes_than_they_did() {
    // Over seeds 1 to 3, with about a tenth to spare for the rounding of other processors.
    let most = [
        ("bpdn", 82),
        ("bpdn_nonneg", 73),
        ("logistic_wdbc", 290),
        ("lasso_correlated", 1200),
        ("rosenbrock", 180),
        // Its path is chaotic, so this guards only against losing to PANOC.
        ("fitzhugh", 3 * 552),
    ];
    for (name, most) in most {
        let total: u64 = (1..=3).map(|seed| passes(name, seed)).sum();
        assert!(total <= most, "{name} takes {total} passes");
    }
}
