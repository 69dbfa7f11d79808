//! The derivative checker names the wrong and the missing entries of matrices.

use fastrand::Rng;
use ndarray::aview1;
use regopt::{Check, Map, Solver, Storage};
use std::cell::Cell;

/// The places of a tridiagonal matrix, but for one.
fn band(n: usize, missing: Option<(usize, usize)>) -> (Vec<usize>, Vec<usize>) {
    let places = (0..n).flat_map(|i| (i.saturating_sub(1)..n.min(i + 2)).map(move |j| (i, j)));
    places.filter(|&place| Some(place) != missing).unzip()
}

/// cᵢ = xᵢ³ + xᵢ₋₁ + xᵢ₊₁. Its Jacobian is symmetric, and is the Hessian of [`with_hessian`].
fn chain(x: &[f64], c: &mut [f64]) {
    let at = |i: usize| x.get(i).copied().unwrap_or(0.0);
    (0..x.len()).for_each(|i| c[i] = x[i].powi(3) + at(i.wrapping_sub(1)) + at(i + 1));
}

fn entry(x: &[f64], i: usize, j: usize) -> f64 {
    if i == j { 3.0 * x[i] * x[i] } else { f64::from(i.abs_diff(j) == 1) }
}

fn potential(x: &[f64]) -> f64 {
    x.iter().map(|x| x.powi(4) / 4.0).sum::<f64>()
        + x.windows(2).map(|pair| pair[0] * pair[1]).sum::<f64>()
}

/// The place of each entry of a storage.
fn places(n: usize, storage: Storage) -> Vec<(usize, usize)> {
    match storage {
        Storage::Sparse { rows, columns } => {
            rows.iter().copied().zip(columns.iter().copied()).collect()
        }
        Storage::ByRows => (0..n * n).map(|k| (k / n, k % n)).collect(),
        _ => (0..n * n).map(|k| (k % n, k / n)).collect(),
    }
}

/// The chain with its Jacobian, of which `factor` multiplies each entry.
fn chain_map<'a>(n: usize, storage: Storage, factor: impl Fn(usize, usize) -> f64 + 'a) -> Map<'a> {
    let places = places(n, storage);
    let value = |x: &[f64], c: &mut [f64]| {
        chain(x, c);
        Ok(())
    };
    let jacobian = move |x: &[f64], entries: &mut [f64]| {
        entries
            .iter_mut()
            .zip(&places)
            .for_each(|(out, &(i, j))| *out = factor(i, j) * entry(x, i, j));
        Ok(())
    };
    Map::from_matrix_fns(n, storage, value, jacobian).unwrap()
}

fn in_role<'a>(n: usize, role: &str, map: Map<'a>) -> Solver<'a> {
    let mut solver = Solver::new(n).unwrap();
    solver.set_objective_by_differences(|x| Ok(x.sum())).unwrap();
    match role {
        "residual" => solver.set_residual(map),
        "constraint" => solver.set_constraints(map, None, None),
        _ => solver.set_exact_penalty(1.0, map),
    }
    .unwrap();
    solver
}

fn with_hessian<'a>(
    n: usize,
    storage: Storage,
    factor: impl Fn(usize, usize) -> f64 + 'a,
) -> Solver<'a> {
    let (mut solver, places) = (Solver::new(n).unwrap(), places(n, storage));
    solver.slices().set_objective(
        |x| Ok(potential(x)),
        |x, g| {
            chain(x, g);
            Ok(())
        },
    );
    let hessian = move |x: &[f64], entries: &mut [f64]| {
        entries
            .iter_mut()
            .zip(&places)
            .for_each(|(out, &(i, j))| *out = factor(i, j) * entry(x, i, j));
        Ok(())
    };
    solver.slices().set_hessian_matrix(storage, hessian).unwrap();
    solver
}

fn check(solver: &mut Solver, n: usize) -> Check {
    let mut rng = Rng::with_seed(1);
    let x: Vec<f64> = (0..n).map(|_| 0.5 + rng.f64()).collect();
    solver.check_derivatives(aview1(&x)).unwrap()
}

#[track_caller]
fn assert_fails(check: Check, index: usize, text: &str) {
    assert!(!check.passed() && check.index == index && check.message.contains(text), "{check:?}");
}

#[track_caller]
fn assert_passes(check: Check) {
    assert!(check.passed(), "{check:?}");
}

#[test]
fn a_wrong_entry_of_a_jacobian_is_named_in_every_role_and_storage() {
    let (rows, columns) = band(6, None);
    for role in ["residual", "constraint", "exact penalty"] {
        for storage in [
            Storage::ByRows,
            Storage::ByColumns,
            Storage::Sparse { rows: &rows, columns: &columns },
        ] {
            assert_passes(check(&mut in_role(6, role, chain_map(6, storage, |_, _| 1.0)), 6));
            let wrong = chain_map(6, storage, |i, j| if (i, j) == (3, 4) { 1.01 } else { 1.0 });
            let text =
                format!("row 3 and column 4 of the {role}'s Jacobian: the callback gives 1.01");
            assert_fails(check(&mut in_role(6, role, wrong), 6), 4, &text);
        }
    }
}

#[test]
fn a_missing_entry_is_named_with_few_calls_at_any_size() {
    for n in [6, 5000] {
        for missing in [None, Some((n / 2, n / 2 + 1)), Some((n - 1, n - 1))] {
            let ((rows, columns), calls) = (band(n, missing), Cell::new(0));
            let storage = Storage::Sparse { rows: &rows, columns: &columns };
            let differenced = Map::by_differences(n, storage, |x, c| {
                calls.set(calls.get() + 1);
                chain(x, c);
                Ok(())
            });
            for map in [chain_map(n, storage, |_, _| 1.0), differenced.unwrap()] {
                let check = check(&mut in_role(n, "constraint", map), n);
                let Some((i, j)) = missing else {
                    assert_passes(check);
                    continue;
                };
                assert_fails(
                    check,
                    j,
                    &format!("row {i} and column {j} of the constraint's Jacobian is missing"),
                );
            }
            assert!(calls.get() < 250, "{}", calls.get());
        }
    }
}

#[test]
fn a_hessian_may_be_wrong_incomplete_or_not_symmetric() {
    for missing in [None, Some((4, 3))] {
        let (rows, columns) = band(6, missing);
        let (rows, columns): (Vec<_>, Vec<_>) =
            rows.into_iter().zip(columns).filter(|(i, j)| i >= j).unzip();
        let storage = Storage::Sparse { rows: &rows, columns: &columns };
        let found = check(&mut with_hessian(6, storage, |_, _| 1.0), 6);
        assert_eq!(found.passed(), missing.is_none());
        let is_named =
            |place: &&str| found.message.contains(&format!("{place} of the Hessian is missing"));
        assert!(
            found.passed() || ["row 4 and column 3", "row 3 and column 4"].iter().any(is_named)
        );
    }
    assert_passes(check(&mut with_hessian(6, Storage::ByRows, |_, _| 1.0), 6));
    let mut wrong =
        with_hessian(6, Storage::ByRows, |i, j| if (i, j) == (2, 2) { 0.5 } else { 1.0 });
    assert_fails(check(&mut wrong, 6), 2, "row 2 and column 2 of the Hessian");
    let mut lopsided = with_hessian(6, Storage::ByRows, |i, j| f64::from((i, j) != (1, 2)));
    assert_fails(check(&mut lopsided, 6), 2, "not symmetric");
}

#[test]
fn a_hessian_is_checked_against_a_gradient_by_differences() {
    for factor in [1.0, 1.1] {
        let mut solver =
            with_hessian(6, Storage::ByRows, move |i, j| if i == j { factor } else { 1.0 });
        solver.slices().set_objective_by_differences(|x| Ok(potential(x))).unwrap();
        let check = check(&mut solver, 6);
        assert_eq!(check.passed(), factor == 1.0, "{check:?}");
    }
}

#[test]
fn no_matrix_is_kept_from_an_earlier_check() {
    let factor = Cell::new(1.0);
    let map = || chain_map(6, Storage::ByRows, |_, _| factor.get());
    let mut solvers =
        Vec::from(["residual", "constraint", "exact penalty"].map(|role| in_role(6, role, map())));
    solvers.push(with_hessian(6, Storage::ByRows, |_, _| factor.get()));
    for next in [1.0, 2.0, 1.0] {
        factor.set(next);
        solvers.iter_mut().for_each(|solver| assert_eq!(check(solver, 6).passed(), next == 1.0));
    }
}

#[test]
fn differences_alone_leave_nothing_to_check() {
    let map = Map::by_differences(6, Storage::ByRows, |x, c| {
        chain(x, c);
        Ok(())
    });
    let check = check(&mut in_role(6, "constraint", map.unwrap()), 6);
    assert!(check.passed() && check.message.contains("nothing to check"), "{check:?}");
}
