//! Walks the table of docs/combinations.md: each combination solves a problem, or is refused.

use crate::support::quadratic::LeastSquares;
use crate::support::*;
use fastrand::Rng;
use ndarray::{Array1, Array2};
use regopt::{Error, Groups, ProxKind, Regularizer, Solver, Status};
use std::collections::HashMap;

const COLUMNS: [&str; 5] = ["hessian", "subsolver", "region", "regularizer", "bounds"];
const SUBSOLVERS: [&str; 9] =
    ["auto", "factor", "cg", "newton", "gradient", "lbfgs", "r2", "r2dh", "trdh"];
const TERMS: usize = 28;

/// Whether the table allows these choices.
fn is_allowed(choices: &HashMap<&str, &str>) -> bool {
    let rows = include_str!("../../docs/combinations.md")
        .lines()
        .map(|line| line.split('|').map(str::trim).collect::<Vec<_>>());
    let applies = |row: &Vec<&str>| {
        row[1]
            .split_once(' ')
            .is_some_and(|(name, value)| choices.get(name) == Some(&value.trim_matches('`')))
    };
    let allows = |row: Vec<&str>| {
        COLUMNS
            .iter()
            .zip(&row[2..])
            .all(|(name, cell)| *cell == "any" || cell.contains(&format!("`{}`", choices[name])))
    };
    rows.filter(|row| row.len() == 8).filter(applies).all(allows)
}

/// Sets the regularizer of this number, and gives its class and whether it is convex.
fn set_term(solver: &mut Solver, number: usize) -> (&'static str, bool) {
    let (lambda, rows, columns) = (0.1, 2, 2);
    let groups = Groups { group_of: vec![0, 0, 1, 1], weights: None };
    let builtins = [
        (Regularizer::None, "convex", true),
        (Regularizer::L1(lambda), "convex", true),
        (Regularizer::ElasticNet { l1: lambda, l2: 1.0 }, "convex", true),
        (Regularizer::L0(lambda), "separable", false),
        (Regularizer::LHalf(lambda), "separable", false),
        (Regularizer::Mcp { lambda, gamma: 3.0 }, "separable", false),
        (Regularizer::Scad { lambda, a: 3.7 }, "separable", false),
        (Regularizer::L0Ball(2), "boxed", false),
        (Regularizer::L2(lambda), "boxed", true),
        (Regularizer::GroupL2 { lambda, groups: groups.clone() }, "boxed", true),
        (Regularizer::SparseGroupL2 { l1: lambda, lambda, groups }, "boxed", true),
        (Regularizer::TotalVariation(lambda), "boxed", true),
        (Regularizer::FusedLasso { l1: lambda, lambda }, "boxed", true),
        (Regularizer::Hinge(lambda), "boxed", true),
        (Regularizer::Simplex(1.0), "boxed", true),
        (Regularizer::L1Ball(1.5), "boxed", true),
        (Regularizer::L2Ball(1.0), "boxed", true),
        (Regularizer::SortedL1 { lambda, weights: vec![2.0, 1.5, 1.0, 1.0] }, "plain", true),
        (Regularizer::NuclearNorm { lambda, rows, columns }, "plain", true),
        (Regularizer::Rank { lambda, rows, columns }, "plain", false),
        (Regularizer::CappedNuclearNorm { lambda, cap: 0.5, rows, columns }, "plain", false),
    ];
    if let Some((h, class, is_convex)) = builtins.get(number) {
        solver.set_regularizer(h.clone()).unwrap();
        return (class, *is_convex);
    }
    let kinds = [
        (ProxKind::SeparableConvex, "separable"),
        (ProxKind::Boxed, "boxed"),
        (ProxKind::Plain, "plain"),
        (ProxKind::Convex, "plain"),
    ];
    if let Some(&(kind, class)) = kinds.get(number - builtins.len()) {
        set_users_l1(solver, kind, lambda);
        return (class, true);
    }
    let second_blocks = [
        (Regularizer::TotalVariation(lambda), "boxed"),
        (Regularizer::NuclearNorm { lambda, rows: 1, columns }, "plain"),
    ];
    if let Some((h, class)) = second_blocks.get(number - builtins.len() - kinds.len()) {
        solver.add_block(&[0, 3], Regularizer::L1(lambda)).unwrap();
        solver.add_block(&[1, 2], h.clone()).unwrap();
        return (class, true);
    }
    solver.set_exact_penalty(lambda, difference(&[0.2; 4], |_| ())).unwrap();
    ("model", true)
}

/// Tries all methods on one problem, and counts those that solved it and those that were refused.
fn walk(data: &LeastSquares, term: usize, is_bounded: bool, counts: &mut [u32; 2]) {
    let mut solver = data.solver();
    data.set_hessian(&mut solver);
    let (class, is_convex) = set_term(&mut solver, term);
    if is_bounded {
        set_bounds(&mut solver, &[-0.6; 4], &[0.9; 4]);
    }
    let mut optimum = None;
    for (method, region) in
        METHODS.into_iter().flat_map(|method| [(method, "linf"), (method, "l2")])
    {
        for hessian in ["auto", "bfgs", "lbfgs", "lsr1", "exact", "spectral", "psb", "andrei"] {
            for subsolver in SUBSOLVERS {
                let options = format!(
                    "method={method} hessian={hessian} subsolver={subsolver} region={region}"
                );
                let bounds = if is_bounded { "all" } else { "unselected" };
                let choices = COLUMNS
                    .into_iter()
                    .zip([hessian, subsolver, region, class, bounds])
                    .chain([("method", method)])
                    .collect();
                set(&mut solver, &options);
                let (outcome, case) = (
                    solver.solve(Array1::from_elem(4, 0.3).view_mut()),
                    format!("term {term} {bounds} {options}"),
                );
                counts[usize::from(outcome.is_err())] += 1;
                match outcome {
                    Err(Error::Unsupported(message)) if !is_allowed(&choices) => {
                        assert!(
                            ["use ", "works with", "give "]
                                .iter()
                                .any(|advice| message.contains(advice)),
                            "{message}"
                        );
                        assert_eq!(solver.report().objective_evals, 0);
                    }
                    Ok(report) if is_allowed(&choices) => {
                        assert_eq!(report.status, Status::FirstOrder, "{case}: {report:?}");
                        let optimum = *optimum.get_or_insert(report.objective);
                        assert!(!is_convex || (report.objective - optimum).abs() < 1e-10, "{case}");
                    }
                    outcome => panic!("{case}: against the table, {outcome:?}"),
                }
            }
        }
    }
}

#[test]
fn each_combination_solves_or_is_refused_as_the_table_says() {
    let mut data = LeastSquares::random(&mut Rng::with_seed(8), 4, 4);
    data.a = data.a * 0.3 + Array2::<f64>::eye(4);
    let mut counts = [0; 2];
    for term in 0..TERMS {
        walk(&data, term, false, &mut counts);
        walk(&data, term, true, &mut counts);
    }
    println!("{} solved, {} refused", counts[0], counts[1]);
    assert!(counts[0] > 4000 && counts[1] > 4000);
}
