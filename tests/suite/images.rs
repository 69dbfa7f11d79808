//! The total variation of an image.

use crate::support::quadratic::normal;
use crate::support::structured::prox_of;
use crate::support::*;
use fastrand::Rng;
use ndarray::{Array1, Array2, ShapeBuilder, s};
use regopt::{Regularizer, Solver, Status};

/// A bright rectangle on a ramp, with noise, stored by columns.
fn noisy(rows: usize, columns: usize, size: f64) -> Array1<f64> {
    let rng = &mut Rng::with_seed(1);
    Array1::from_shape_fn(rows * columns, |k| {
        let (i, j) = (k % rows, k / rows);
        size * (0.5 * j as f64 / columns as f64
            + 0.6 * f64::from(2 * i >= rows && 3 * j >= columns)
            + 0.1 * normal(rng))
    })
}

fn denoising(image: &Array1<f64>, h: Regularizer) -> Solver<'_> {
    let mut solver = Solver::new(image.len()).unwrap();
    solver.set_objective_combined(move |x, g| {
        write(g, &x - image).map(|()| 0.5 * (&x - image).powi(2).sum())
    });
    solver.set_regularizer(h).unwrap();
    solver
}

#[test]
fn denoising_within_bounds_closes_its_duality_gap_in_any_unit() {
    for (rows, columns, size, is_isotropic) in [
        (5, 4, 1.0, true),
        (20, 31, 1.0, true),
        (31, 20, 255.0, true),
        (24, 24, 1e-6, true),
        (20, 31, 1.0, false),
    ] {
        let (image, n, lambda) = (noisy(rows, columns, size), rows * columns, 0.1 * size);
        let mut solver = denoising(
            &image,
            Regularizer::TotalVariation2d { lambda, rows, columns, is_isotropic },
        );
        set_bounds(&mut solver, &vec![0.0; n], &vec![size; n]);
        let (x, report) = solve(&mut solver, "", &vec![0.0; n]);
        let as_image =
            |pixels: &[f64]| Array2::from_shape_vec((rows, columns).f(), pixels.to_vec()).unwrap();
        let (x, b) = (as_image(x.as_slice().unwrap()), as_image(image.as_slice().unwrap()));
        let [mut down, mut across, mut pull] =
            [(); 3].map(|()| Array2::<f64>::zeros((rows, columns)));
        down.slice_mut(s![..-1, ..]).assign(&x.diff(1, ndarray::Axis(0)));
        across.slice_mut(s![.., ..-1]).assign(&x.diff(1, ndarray::Axis(1)));
        let norms = |u: &Array2<f64>, v: &Array2<f64>| (u.powi(2) + v.powi(2)).sqrt();
        let variation =
            if is_isotropic { norms(&down, &across) } else { down.abs() + across.abs() };
        let primal = 0.5 * (&x - &b).powi(2).sum() + lambda * variation.sum();
        // For any y in the dual ball, the least value of f − yᵀDx within the bounds is below the
        // optimum.
        let y = solver.composite_multipliers(0).unwrap().to_vec();
        let (u, v) = (as_image(&y[..n]), as_image(&y[n..]));
        let dual_norms = if is_isotropic {
            norms(&u, &v)
        } else {
            ndarray::Zip::from(&u).and(&v).map_collect(|u, v| u.abs().max(v.abs()))
        };
        assert!(dual_norms.iter().all(|&norm| norm <= lambda * (1.0 + 1e-9)));
        for (entries, this, next) in
            [(&u, s![..-1, ..], s![1.., ..]), (&v, s![.., ..-1], s![.., 1..])]
        {
            pull.slice_mut(next).scaled_add(1.0, &entries.slice(this));
            pull.slice_mut(this).scaled_add(-1.0, &entries.slice(this));
        }
        let lowest = (&b + &pull).clamp(0.0, size);
        let dual = 0.5 * (&lowest - &b).powi(2).sum() - (&pull * &lowest).sum();
        assert!(
            report.status == Status::FirstOrder && report.objective_evals < 1500,
            "{rows} {size}: {report:?}"
        );
        assert_near(
            &[report.objective / primal, dual / primal],
            &[1.0; 2],
            1e-6,
            &format!("{rows} {size}"),
        );
    }
}

#[test]
fn one_row_or_one_column_gives_the_prox_of_a_sequence() {
    for (n, is_isotropic) in [(1, true), (40, true), (300, true), (300, false)] {
        let signal = noisy(1, n, 1.0);
        let answer = prox_of(&Regularizer::TotalVariation(0.2), signal.clone(), 1.0, None);
        for (rows, columns) in [(1, n), (n, 1)] {
            let h = Regularizer::TotalVariation2d { lambda: 0.2, rows, columns, is_isotropic };
            let (x, report) = solve(&mut denoising(&signal, h), "", &vec![0.0; n]);
            assert_eq!(report.status, Status::FirstOrder, "{rows} {columns}");
            assert_near(&x, answer.as_slice().unwrap(), 1e-4, &format!("{rows} {columns}"));
        }
    }
}

#[test]
fn it_takes_selected_variables_and_is_replaced_like_any_regularizer() {
    let (signal, image) = (ndarray::array![0.0, 9.0, 4.0], |lambda| {
        Regularizer::TotalVariation2d { lambda, rows: 2, columns: 1, is_isotropic: true }
    });
    let mut solver = denoising(&signal, image(1.0));
    let message = solver.solve(Array1::zeros(3).view_mut()).unwrap_err().to_string();
    assert!(message.contains("2 rows and 1 columns, but h acts on 3"), "{message}");
    solver.set_selected(Some(&[2, 0])).unwrap();
    for (h, answer) in [
        (image(1.0), [1.0, 9.0, 3.0]),
        (image(0.5), [0.5, 9.0, 3.5]),
        (Regularizer::L1(1.0), [0.0, 9.0, 3.0]),
    ] {
        solver.set_regularizer(h).unwrap();
        assert_near(&solve(&mut solver, "warm_start=1", &[0.0; 3]).0, &answer, 1e-6, "x");
    }
    assert!(solver.composite_multipliers(0).is_err());
}

#[test]
fn neither_threads_nor_a_pause_change_a_bit() {
    let (rows, columns) = (260, 280);
    let (image, h) = (
        noisy(rows, columns, 1.0),
        Regularizer::TotalVariation2d { lambda: 0.1, rows, columns, is_isotropic: true },
    );
    let [whole, threaded, paused] =
        [&["max_iter=3"][..], &["max_iter=3 threads=3"], &["max_iter=1", "max_iter=2"]].map(
            |stages| {
                let mut solver = denoising(&image, h.clone());
                set(&mut solver, "warm_start=1");
                stages.iter().fold(image.clone(), |x, stage| {
                    solve(&mut solver, stage, x.as_slice().unwrap()).0
                })
            },
        );
    assert!(whole == threaded && whole == paused && whole != image);
}
