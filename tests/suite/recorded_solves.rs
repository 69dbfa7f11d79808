//! Against the solves that RegularizedOptimization.jl recorded.

use crate::support::problems::Problem;
use crate::support::records::{self, lines, number, numbers, text};
use crate::support::{METHODS, solve};
use ndarray::Array1;
use regopt::{Regularizer, Status};
use serde_json::Value;
use std::cell::RefCell;
use std::ops::ControlFlow;

/// The ℓ1 lines of the six methods whose rules the `reference` preset follows.
/// The reference's TRDH never takes a step as a subsolver, which nothing here reproduces.
fn reproducible_lines() -> Vec<(Value, Problem)> {
    let is_reproducible = |line: &Value| {
        text(&line["regularizer"]) == "NormL1"
            && !matches!(text(&line["solver"]), "TRDH" | "AL")
            && text(&line["subsolver"]) != "TRDH"
            && line["history"].is_array()
    };
    let with_problem =
        |line: Value| Problem::open(text(&line["problem"]), 1).map(|problem| (line, problem));
    lines("solves.jsonl").into_iter().filter(is_reproducible).filter_map(with_problem).collect()
}

fn reference_options(line: &Value) -> String {
    format!("{} preset=reference atol=1e-6 rtol=1e-6", records::method(line))
}

/// The first objectives of a solve with this λ, up to the first that is not within `tolerance` of `expected`.
/// Also says whether there was none such.
fn follow(
    line: &Value,
    problem: &Problem,
    lambda: f64,
    expected: &[f64],
    tolerance: f64,
) -> (Vec<f64>, bool) {
    let history = RefCell::new(Vec::new());
    let agrees = |history: &[f64]| {
        history.iter().zip(expected).all(|(ours, theirs)| (ours / theirs - 1.0).abs() <= tolerance)
    };
    let mut solver = problem.solver(Regularizer::L1(lambda));
    solver.set_iteration_callback(|iterate| {
        let mut history = history.borrow_mut();
        history.push(iterate.report.objective);
        if history.len() < expected.len() && agrees(&history) {
            ControlFlow::Continue(())
        } else {
            ControlFlow::Break(())
        }
    });
    solve(&mut solver, &reference_options(line), &problem.x0);
    let history = history.take();
    let is_whole = history.len() == expected.len() && agrees(&history);
    (history, is_whole)
}

#[test]
fn the_reference_preset_reproduces_the_histories() {
    let cases = reproducible_lines();
    assert!(cases.len() >= 58);
    for (line, problem) in &cases {
        let name = text(&line["problem"]);
        let tolerance = if matches!(name, "rosenbrock" | "fitzhugh") { 1e-3 } else { 1e-8 };
        let (ours, is_reproduced) =
            follow(line, problem, problem.lambda, &numbers(&line["history"]), tolerance);
        // On svm_digits, thousands of inner R2 steps amplify rounding. A history may part from the
        // record there only where it also parts from itself, for some λ that differs in its last digits.
        let nudged = |units: f64| problem.lambda * (1.0 + units * 1e-15);
        let is_chaotic = || {
            (1..200)
                .any(|units| !follow(line, problem, nudged(f64::from(units)), &ours, tolerance).1)
        };
        assert!(
            is_reproduced || name == "svm_digits" && is_chaotic(),
            "{name} {}: {ours:?}",
            records::method(line)
        );
        if !is_reproduced {
            println!(
                "{name} {} is chaotic from iteration {}",
                records::method(line),
                ours.len() - 1
            );
        }
    }
}

#[test]
#[ignore = "takes minutes; it prints the figure of docs/reference.md"]
fn the_reference_preset_mostly_takes_as_many_iterations() {
    let (mut equal, mut total) = (0, 0);
    for (line, problem) in
        reproducible_lines().iter().filter(|(line, _)| text(&line["status"]) == "first_order")
    {
        let (_, report) = solve(&mut problem.l1_solver(), &reference_options(line), &problem.x0);
        let theirs = number(&line["iterations"]) as u64;
        println!(
            "{} {}: {} here ({}), {theirs} there",
            line["problem"],
            records::method(line),
            report.iterations,
            report.status
        );
        (equal, total) = (equal + u32::from(report.iterations == theirs), total + 1);
    }
    println!("equal in {equal} of {total}");
    assert!(2 * equal > total);
}

/// ‖x − prox(x − ∇f)‖ for λ times the norms of groups of 32.
fn group_residual(problem: &Problem, x: &Array1<f64>, lambda: f64) -> f64 {
    let q = x - &Array1::from(problem.gradient(x.as_slice().unwrap()));
    let groups = q.exact_chunks(32).into_iter().zip(x.exact_chunks(32));
    let misses = groups.map(|(q, x)| &x - &(&q * (1.0 - lambda / q.dot(&q).sqrt()).max(0.0)));
    misses.map(|miss| miss.dot(&miss)).sum::<f64>().sqrt()
}

#[test]
fn every_method_reaches_the_best_recorded_objective_of_the_convex_problems() {
    let all = lines("solves.jsonl");
    let convex = [
        ("bpdn", "NormL1"),
        ("bpdn_nonneg", "NormL1"),
        ("logistic_wdbc", "NormL1"),
        ("group_lasso", "NormL1"),
        ("group_lasso", "GroupNormL2"),
    ];
    let variants = [
        "tr hessian=lsr1",
        "r2n hessian=lsr1",
        "trdh hessian=psb",
        "trdh hessian=andrei",
        "r2dh hessian=psb",
        "r2dh hessian=andrei",
        "tr region=l2",
        "tr nonmonotone=5",
        "al",
    ];
    for (name, h) in convex {
        let recorded: Vec<&Value> =
            all.iter().filter(|line| line["problem"] == name && line["regularizer"] == h).collect();
        let best =
            recorded.iter().map(|line| records::objective(line)).fold(f64::INFINITY, f64::min);
        let problem = Problem::open(name, 1).unwrap();
        for method in METHODS
            .iter()
            .chain(&variants)
            .filter(|method| problem.m > 0 || !method.starts_with("lm"))
        {
            let mut solver = problem.solver(records::regularizer(recorded[0], problem.x0.len()));
            let (x, report) = solve(&mut solver, &format!("method={method}"), &problem.x0);
            let case = format!("{name} {h} {method}: {report:?}");
            assert_eq!(report.status, Status::FirstOrder, "{case}");
            assert!(report.objective <= best * (1.0 + 1e-6), "{case}");
            let residual = if h == "NormL1" {
                problem.residual(x.as_slice().unwrap())
            } else {
                group_residual(&problem, &x, problem.lambda)
            };
            assert!(residual <= 1e-6, "{case}: the residual is {residual}");
        }
    }
}

#[test]
fn a_larger_group_weight_makes_most_groups_exactly_zero() {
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
        assert!(group_residual(&problem, &x, lambda) <= 1e-6, "{method}");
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
