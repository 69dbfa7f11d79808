//! A second solve allocates nothing, and a first one no more than the documented memory.

use ndarray::{Array1, ArrayView1, ArrayViewMut1, Zip, aview1};
use regopt::{Groups, Map, Outcome, ProxKind, Regularizer, Solver, Storage};
use std::alloc::{GlobalAlloc, Layout, System};
use std::cell::Cell;

thread_local! {
    /// This thread's allocations, the bytes that it holds, and their peak.
    static USE: Cell<(u64, isize, isize)> = const { Cell::new((0, 0, 0)) };
}

struct Counting;

// SAFETY: it passes each call on to the system's allocator.
unsafe impl GlobalAlloc for Counting {
    unsafe fn alloc(&self, layout: Layout) -> *mut u8 {
        let (count, held, peak) = USE.get();
        USE.set((
            count + 1,
            held + layout.size() as isize,
            peak.max(held + layout.size() as isize),
        ));
        // SAFETY: the caller's promises are passed on.
        unsafe { System.alloc(layout) }
    }

    unsafe fn dealloc(&self, pointer: *mut u8, layout: Layout) {
        let (count, held, peak) = USE.get();
        USE.set((count, held - layout.size() as isize, peak));
        // SAFETY: the caller's promises are passed on.
        unsafe { System.dealloc(pointer, layout) }
    }
}

#[global_allocator]
static ALLOCATOR: Counting = Counting;

/// A symmetric band matrix times `v`.
fn blur(v: ArrayView1<f64>, mut out: ArrayViewMut1<f64>) -> Outcome {
    let at = |i: usize| v.get(i).copied().unwrap_or(0.0);
    out.indexed_iter_mut()
        .for_each(|(i, out)| *out = at(i) + 0.4 * (at(i + 1) + at(i.wrapping_sub(1))));
    Ok(())
}

fn deblurring(n: usize) -> Map<'static> {
    let residual = |x: ArrayView1<f64>, mut r: ArrayViewMut1<f64>| {
        blur(x, r.view_mut())?;
        r.indexed_iter_mut().for_each(|(i, r)| *r -= (i as f64).sin());
        Ok(())
    };
    Map::new(n, residual, |_, v, out| blur(v, out), |_, w, out| blur(w, out))
}

fn assert_second_solve_allocates_nothing(solver: &mut Solver, case: &str) {
    let mut x = Array1::zeros(solver.variables());
    solver.solve(x.view_mut()).unwrap();
    x.fill(0.5);
    let before = USE.get().0;
    let report = solver.solve(x.view_mut()).unwrap();
    assert_eq!(USE.get().0, before, "{case}");
    assert!(report.iterations > 0, "{case}");
}

#[test]
fn a_second_solve_allocates_nothing() {
    let n = 120;
    let groups = Groups { group_of: (0..n).map(|i| i / 4).collect(), weights: None };
    let terms = [
        Regularizer::L1(0.1),
        Regularizer::LHalf(0.1),
        Regularizer::L0Ball(30),
        Regularizer::GroupL2 { lambda: 0.1, groups },
        Regularizer::TotalVariation(0.1),
        Regularizer::NuclearNorm { lambda: 0.1, rows: 12, columns: 10 },
        Regularizer::FusedLasso { l1: 0.1, lambda: 0.1 },
        Regularizer::Simplex(10.0),
        Regularizer::L2Ball(2.0),
        Regularizer::SortedL1 { lambda: 0.001, weights: (0..n).rev().map(|k| k as f64).collect() },
    ];
    let methods =
        ["tr", "trdh", "r2", "r2dh", "r2n", "lm", "lmtr", "al"].map(|method| ("method", method));
    let others = [
        ("hessian", "lsr1"),
        ("hessian", "psb"),
        ("region", "l2"),
        ("preset", "paper"),
        ("preset", "reference"),
    ];
    for (name, value) in methods.into_iter().chain(others) {
        let mut solver = Solver::new(n).unwrap();
        solver.set_residual(deblurring(n)).unwrap();
        solver.set_string(name, value).unwrap();
        for (option, limit) in
            [("max_iter", 40), ("sub_max_iter", 10), ("al_max_iter", 5), ("verbose", 1)]
        {
            solver.set_int(option, limit).unwrap();
        }
        solver.set_log_callback(|_| Ok(()));
        if value == "al" {
            solver.set_constraints(deblurring(n), Some(aview1(&vec![0.0; n])), None).unwrap();
        }
        for h in &terms {
            solver.set_regularizer(h.clone()).unwrap();
            assert_second_solve_allocates_nothing(&mut solver, &format!("{value} {h:?}"));
        }
        solver.set_prox(
            ProxKind::SeparableConvex,
            |x| Ok(0.5 * x.dot(&x)),
            |request, z| {
                Zip::from(z).and(request.q).for_each(|z, q| *z = q / (1.0 + request.nu));
                Ok(())
            },
        );
        assert_second_solve_allocates_nothing(&mut solver, value);
    }
}

#[test]
fn a_second_solve_with_blocks_allocates_nothing() {
    // The larger matrix is followed by a subspace.
    for side in [6, 30] {
        let all: Vec<usize> = (0..side * side + 100).collect();
        let mut solver = Solver::new(all.len()).unwrap();
        solver.set_residual(deblurring(all.len())).unwrap();
        solver.add_block(&all[..40], Regularizer::L1(0.1)).unwrap();
        solver.add_block(&all[50..100], Regularizer::TotalVariation(0.1)).unwrap();
        let h = Regularizer::NuclearNorm { lambda: 1.0, rows: side, columns: side };
        solver.add_block(&all[100..], h).unwrap();
        assert_second_solve_allocates_nothing(&mut solver, &side.to_string());
    }
}

#[test]
fn a_second_solve_with_composite_terms_allocates_nothing() {
    // The first takes steps on its linearized maps.
    for rows in [3, 40] {
        let mut solver = Solver::new(5 * rows).unwrap();
        solver
            .add_composite(Regularizer::Huber { lambda: 1.0, delta: 0.1 }, deblurring(5 * rows))
            .unwrap();
        let h =
            Regularizer::TotalVariation2d { lambda: 0.01, rows, columns: 5, is_isotropic: true };
        solver.set_regularizer(h).unwrap();
        assert_second_solve_allocates_nothing(&mut solver, &rows.to_string());
    }
}

#[test]
fn a_second_solve_with_many_variables_and_constraints_allocates_nothing() {
    let (m, n) = (30, 200);
    let (indices, ones) = (Vec::from_iter(0..m), vec![1.0; m * n]);
    let sparse = Storage::Sparse { rows: &indices, columns: &indices };
    // With a nonconvex h there are no linearized steps.
    for h in [Regularizer::L1(0.01), Regularizer::L0(0.01)] {
        for (storage, count) in [(sparse, m), (Storage::ByRows, m * n)] {
            let (mut solver, case) = (Solver::new(n).unwrap(), format!("{h:?} {count}"));
            solver.set_residual(deblurring(n)).unwrap();
            solver.set_regularizer(h.clone()).unwrap();
            let map = Map::affine(m, storage, &ones[..count], Some(&ones[..m])).unwrap();
            solver.set_constraints(map, Some(ones[..m].into()), None).unwrap();
            assert_second_solve_allocates_nothing(&mut solver, &case);
        }
    }
}

#[test]
fn a_second_solve_with_a_matrix_allocates_nothing() {
    // The dense model is whole at the first size, and screened at the second.
    for n in [20, 200] {
        let (rows, columns): (Vec<_>, Vec<_>) =
            (0..n).flat_map(|i| [(i, i), (i, (i + 1) % n)]).unzip();
        for storage in [Storage::ByRows, Storage::Sparse { rows: &rows, columns: &columns }] {
            let is_dense = storage == Storage::ByRows;
            let place = |i, k| if is_dense { i * n + (i + k) % n } else { 2 * i + k };
            let value = |x: &[f64], r: &mut [f64]| {
                (0..n).for_each(|i| r[i] = x[i].sinh() + 0.4 * x[(i + 1) % n] - (i as f64).sin());
                Ok(())
            };
            let jacobian = |x: &[f64], entries: &mut [f64]| {
                (0..n).for_each(|i| {
                    (entries[place(i, 0)], entries[place(i, 1)]) = (x[i].cosh(), 0.4)
                });
                Ok(())
            };
            let mut solver = Solver::new(n).unwrap();
            solver
                .set_residual(Map::from_matrix_fns(n, storage, value, jacobian).unwrap())
                .unwrap();
            for h in [Regularizer::None, Regularizer::L1(0.1), Regularizer::L0(0.1)] {
                solver.set_regularizer(h.clone()).unwrap();
                assert_second_solve_allocates_nothing(
                    &mut solver,
                    &format!("{n} {is_dense} {h:?}"),
                );
            }
        }
    }
}

#[test]
fn the_default_method_keeps_to_its_memory_with_bounds_and_weights() {
    let (n, memory) = (300_000, 6);
    let (ones, mut x) = (Array1::ones(n), Array1::zeros(n));
    let before = USE.get().1;
    USE.set((0, before, before));
    let mut solver = Solver::new(n).unwrap();
    solver.set_objective_combined(|x, mut g| {
        blur(x, g.view_mut())?;
        let value = 0.5 * g.dot(&x) - x.sum();
        g -= 1.0;
        Ok(value)
    });
    solver.set_bounds(Some(x.view()), Some(ones.view())).unwrap();
    solver.set_weights(Some(ones.view())).unwrap();
    solver.set_regularizer(Regularizer::L1(0.1)).unwrap();
    solver.set_int("memory", memory).unwrap();
    solver.solve(x.view_mut()).unwrap();
    let doubles = (USE.get().2 - before) as f64 / (8 * n) as f64;
    assert!(doubles <= (2 * memory + 14) as f64, "{doubles} doubles per variable");
}
