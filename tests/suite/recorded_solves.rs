//! Against the solves that RegularizedOptimization.jl recorded.

use crate::support::linear::LinearConstraints;
use crate::support::problems::Problem;
use crate::support::records::{self, lines, number, numbers, text};
use crate::support::{METHODS, solve};
use ndarray::{Array1, Array2};
use regopt::{Regularizer, Status};
use serde_json::Value;
use std::cell::RefCell;
use std::ops::ControlFlow;

/// Asserts that the manual quotes this figure, so that neither can change without the other.
#[track_caller]
fn assert_quoted(figure: &str) {
    let manual = include_str!("../../docs/reference.md");
    assert!(manual.contains(figure), "docs/reference.md does not say \"{figure}\"");
}

/// Whether rounding is as it was where the manual's figures were measured. The length of a long
/// solve depends on its last bits, and those on the SIMD instructions and on the C library.
fn rounds_as_measured() -> bool {
    #[cfg(all(target_arch = "x86_64", target_os = "linux", target_env = "gnu"))]
    return is_x86_feature_detected!("avx2") && is_x86_feature_detected!("fma");
    #[cfg(not(all(target_arch = "x86_64", target_os = "linux", target_env = "gnu")))]
    return false;
}

/// Whether the lines on svm_digits can be run. They need the MNIST images.
fn has_digits() -> bool {
    Problem::open("svm_digits", 1).is_some()
}

/// The lines with this regularizer of the six methods whose rules the `reference` preset follows.
/// The reference's TRDH never takes a step as a subsolver, which nothing here reproduces.
fn reproducible_lines(regularizer: &str) -> impl Iterator<Item = Value> {
    lines("solves.jsonl").into_iter().filter(move |line| {
        text(&line["regularizer"]) == regularizer
            && !matches!(text(&line["solver"]), "TRDH" | "AL")
            && text(&line["subsolver"]) != "TRDH"
            && line["history"].is_array()
    })
}

fn with_problem(line: Value) -> Option<(Value, Problem)> {
    Problem::open(text(&line["problem"]), 1).map(|problem| (line, problem))
}

fn reference_options(line: &Value) -> String {
    format!("{} preset=reference atol=1e-6 rtol=1e-6", records::method(line))
}

/// The first iteration whose objective is not within `tolerance` of the line's history, if any.
fn first_difference(line: &Value, problem: &Problem, tolerance: f64) -> Option<usize> {
    let (ours, theirs) = (RefCell::new(Vec::new()), numbers(&line["history"]));
    let mut solver = problem.solver(records::regularizer(line, problem.x0.len()));
    solver.set_iteration_callback(|iterate| {
        ours.borrow_mut().push(iterate.report.objective);
        ControlFlow::Continue(())
    });
    let options = format!("{} max_iter={}", reference_options(line), theirs.len() - 1);
    solve(&mut solver, &options, &problem.x0);
    let ours = ours.take();
    let agrees =
        |k: usize| ours.get(k).is_some_and(|our| (our / theirs[k] - 1.0).abs() <= tolerance);
    (0..theirs.len()).find(|&k| !agrees(k))
}

/// On svm_digits, thousands of inner R2 steps amplify rounding, so that the reference's own history
/// moves by 8e-5 when λ moves by two ulps. No implementation can be held to such a record.
fn is_exempt(line: &Value) -> bool {
    let is_amplified = match text(&line["solver"]) {
        "LM" | "LMTR" => true,
        // The other two of TR stay within the tolerance, but only by the luck of their rounding.
        "TR" => line["hessian"] == "LBFGS" && line["region_norm"] == "inf" || !rounds_as_measured(),
        _ => false,
    };
    line["problem"] == "svm_digits" && is_amplified
}

#[test]
fn the_reference_preset_reproduces_the_histories() {
    let (exempt, held): (Vec<_>, Vec<_>) = reproducible_lines("NormL1").partition(is_exempt);
    if rounds_as_measured() {
        assert_quoted(&format!("| {} of {} |", held.len(), held.len() + exempt.len()));
    }
    for (line, problem) in held.into_iter().filter_map(with_problem) {
        let name = text(&line["problem"]);
        let tolerance = if matches!(name, "rosenbrock" | "fitzhugh") { 1e-3 } else { 1e-8 };
        let difference = first_difference(&line, &problem, tolerance);
        assert_eq!(difference, None, "{name} {}", records::method(&line));
    }
}

/// In the reference, x + s can be 6e-17 where the prox chose 0, and ℓ0 then counts the entry. That
/// changes an inner step of two recorded solves; docs/reference.md has the evidence.
#[test]
fn l0_histories_differ_only_where_the_reference_miscounts_a_zero() {
    // R2's start is stationary, and its history has only the null steps that the reference counts.
    let is_wanted = |line: &Value| line["problem"] == "group_lasso" && line["solver"] != "R2";
    let (mut differences, mut total) = (Vec::new(), 0);
    for (line, problem) in reproducible_lines("NormL0").filter(is_wanted).filter_map(with_problem) {
        let difference = first_difference(&line, &problem, 1e-8);
        differences.extend(difference.map(|iteration| (records::method(&line), iteration)));
        total += 1;
    }
    let expected = [
        ("method=r2n hessian=lsr1 subsolver=r2".to_string(), 3),
        ("method=tr hessian=lbfgs subsolver=r2".to_string(), 6),
    ];
    assert_eq!(differences, expected);
    assert_quoted(&format!("| {} of {total} |", total - differences.len()));
}

#[test]
fn the_reference_preset_mostly_takes_as_many_iterations() {
    // The four on svm_digits take six times as long as all the rest, and rounding decides them.
    let converged = reproducible_lines("NormL1")
        .filter(|line| line["status"] == "first_order" && line["problem"] != "svm_digits");
    let (mut equal, mut total) = (0, 0);
    for (line, problem) in converged.filter_map(with_problem) {
        // A solve that has not converged by the reference's count differs, however it would go on.
        let theirs = number(&line["iterations"]) as u64;
        let options = format!("{} max_iter={theirs}", reference_options(&line));
        let (_, report) = solve(&mut problem.l1_solver(), &options, &problem.x0);
        println!(
            "{} {}: {} after {} of {theirs}",
            line["problem"],
            records::method(&line),
            report.status,
            report.iterations
        );
        equal += u32::from(report.status == Status::FirstOrder && report.iterations == theirs);
        total += 1;
    }
    assert!(2 * equal > total, "equal in {equal} of {total}");
    if rounds_as_measured() {
        assert_quoted(&format!("| equal in {equal} of {total} |"));
    }
}

/// ‖x − prox(x − g)‖ for λ times the norms of groups of 32.
fn group_residual(x: &Array1<f64>, g: &Array1<f64>, lambda: f64) -> f64 {
    let q = x - g;
    let groups = q.exact_chunks(32).into_iter().zip(x.exact_chunks(32));
    let misses = groups.map(|(q, x)| &x - &(&q * (1.0 - lambda / q.dot(&q).sqrt()).max(0.0)));
    misses.map(|miss| miss.dot(&miss)).sum::<f64>().sqrt()
}

fn gradient(problem: &Problem, x: &Array1<f64>) -> Array1<f64> {
    problem.gradient(x.as_slice().unwrap()).into()
}

/// A convex problem of the record.
struct Convex {
    name: String,
    problem: Problem,
    h: Regularizer,
    /// The lowest objective that any solver of the reference reached.
    best: f64,
}

impl Convex {
    fn all() -> [Self; 5] {
        let all = lines("solves.jsonl");
        let convex = [
            ("bpdn", "NormL1"),
            ("bpdn_nonneg", "NormL1"),
            ("logistic_wdbc", "NormL1"),
            ("group_lasso", "NormL1"),
            ("group_lasso", "GroupNormL2"),
        ];
        convex.map(|(name, h)| {
            let recorded: Vec<&Value> = all
                .iter()
                .filter(|line| line["problem"] == name && line["regularizer"] == h)
                .collect();
            let objectives = recorded.iter().map(|line| records::objective(line));
            let problem = Problem::open(name, 1).unwrap();
            Self {
                name: format!("{name} {h}"),
                h: records::regularizer(recorded[0], problem.x0.len()),
                best: objectives.fold(f64::INFINITY, f64::min),
                problem,
            }
        })
    }

    /// How far x is from stationary, if the smooth part has the gradient g there.
    fn residual(&self, x: &Array1<f64>, g: &Array1<f64>) -> f64 {
        match self.h {
            Regularizer::L1(_) => self.problem.residual_with(&x.to_vec(), &g.to_vec()),
            _ => group_residual(x, g, self.problem.lambda),
        }
    }
}

#[test]
fn every_method_reaches_the_best_recorded_objective_of_the_convex_problems() {
    let variants = [
        "tr hessian=lsr1",
        "r2n hessian=lsr1",
        "trdh hessian=psb",
        "trdh hessian=andrei",
        "r2dh hessian=psb",
        "r2dh hessian=andrei",
        "tr region=l2",
        "tr nonmonotone=5",
    ];
    for convex in Convex::all() {
        let Convex { name, problem, h, best } = &convex;
        for method in METHODS
            .iter()
            .chain(&variants)
            .filter(|method| problem.m > 0 || !method.starts_with("lm"))
        {
            let mut solver = problem.solver(h.clone());
            let (x, report) = solve(&mut solver, &format!("method={method}"), &problem.x0);
            let case = format!("{name} {method}: {report:?}");
            assert_eq!(report.status, Status::FirstOrder, "{case}");
            assert!(report.objective <= best * (1.0 + 1e-6), "{case}");
            let residual = convex.residual(&x, &gradient(problem, &x));
            assert!(residual <= 1e-6, "{case}: the residual is {residual}");
        }
    }
}

#[test]
fn al_meets_the_kkt_conditions_of_the_convex_problems_with_constraints() {
    for convex in Convex::all() {
        let Convex { name, problem, h, best } = &convex;
        let mut solver = problem.solver(h.clone());
        let (free, _) = solve(&mut solver, "", &problem.x0);
        // The sums of the even and of the odd entries. The start violates the first constraint, and
        // the free answer both, so that the objective must rise above the recorded one.
        let matrix = Array2::from_shape_fn((2, free.len()), |(j, i)| f64::from(i % 2 == j));
        let sums = matrix.dot(&free) + 1.0;
        let limits = vec![(sums[0], sums[0]), (sums[1], f64::INFINITY)];
        let constraints = LinearConstraints { matrix, limits };
        constraints.impose(&mut solver);
        let (x, report) = solve(&mut solver, "method=al", &problem.x0);
        let y = solver.multipliers().unwrap();
        let case = format!("{name}: y = {y}, {report:?}");
        assert_eq!(report.status, Status::FirstOrder, "{case}");
        assert!(report.objective > *best && y.iter().all(|&y| y != 0.0), "{case}");
        let g = constraints.lagrangian_gradient(gradient(problem, &x), y);
        let (residual, error) = (convex.residual(&x, &g), constraints.error(x.view(), y));
        assert!(residual <= 1e-6 && error <= 1e-8, "{case}: {residual:e} and {error:e}");
    }
}

#[test]
fn a_larger_lambda_makes_most_groups_exactly_zero() {
    let (problem, lambda) = (Problem::open("group_lasso", 1).unwrap(), 1.2);
    for method in METHODS {
        let mut solver = problem.solver(records::groups_of_32(512, lambda));
        let (x, report) = solve(&mut solver, &format!("method={method}"), &problem.x0);
        let active = x
            .exact_chunks(32)
            .into_iter()
            .filter(|group| group.iter().any(|&entry| entry != 0.0))
            .count();
        assert!(
            report.status == Status::FirstOrder && (5..8).contains(&active),
            "{method}: {active} groups"
        );
        assert!(group_residual(&x, &gradient(&problem, &x), lambda) <= 1e-6, "{method}");
    }
}

#[test]
fn nonconvex_penalties_end_lower_than_in_the_references_tr() {
    let mut ratios = Vec::new();
    for line in lines("solves.jsonl") {
        let is_nonconvex = matches!(text(&line["regularizer"]), "NormL0" | "RootNormLhalf");
        if !(is_nonconvex && line["solver"] == "TR" && line["hessian"] == "LBFGS") {
            continue;
        }
        let Some(problem) = Problem::open(text(&line["problem"]), 1) else { continue };
        let (_, report) =
            solve(&mut problem.solver(records::regularizer(&line, 0)), "", &problem.x0);
        let ratio = report.objective / records::objective(&line);
        println!(
            "{} {}: {ratio:.4} of the reference, {} after {} evaluations",
            line["problem"], line["regularizer"], report.status, report.objective_evals
        );
        assert_eq!(report.status, Status::FirstOrder);
        ratios.push(ratio);
    }
    let as_good = ratios.iter().filter(|&&ratio| ratio <= 1.001).count();
    let mean = (ratios.iter().map(|ratio| ratio.ln()).sum::<f64>() / ratios.len() as f64).exp();
    println!("as good in {as_good} of {}, geometric mean {mean:.3}", ratios.len());
    assert!(ratios.len() >= 12 && 4 * as_good >= 3 * ratios.len() && mean < 1.0, "{ratios:?}");
    if rounds_as_measured() {
        let (total, without) =
            (ratios.len(), if has_digits() { "" } else { " without svm_digits" });
        assert_quoted(&format!("{as_good} of {total}{without}, at {mean:.2} times"));
    }
}

#[test]
fn l0_finds_the_ten_spikes_of_bpdn() {
    for seed in 1..=8 {
        let problem = Problem::open("bpdn", seed).unwrap();
        for h in [Regularizer::L0(problem.lambda), Regularizer::L0Ball(10)] {
            let (x, _) = solve(&mut problem.solver(h.clone()), "", &problem.x0);
            // The spikes are ±1, and no other ten columns fit to the noise, which is 0.01.
            let spikes: Vec<f64> = x.iter().copied().filter(|&entry| entry != 0.0).collect();
            assert!(
                spikes.len() == 10 && spikes.iter().all(|spike| (spike.abs() - 1.0).abs() < 0.08),
                "seed {seed}, {h:?}: {spikes:?}"
            );
        }
    }
}
