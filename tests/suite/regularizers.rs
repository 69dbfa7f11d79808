//! Solves with each regularizer, against closed forms and against each other.

use crate::support::quadratic::{LeastSquares, vector};
use crate::support::*;
use fastrand::Rng;
use ndarray::{Array1, ArrayView1, aview1};
use regopt::{Error, Groups, ProxKind, Regularizer, Status};

#[test]
fn denoising_gives_the_closed_forms() {
    // By columns, this matrix is R·diag(5, 1), where R turns by atan(4/3).
    let (matrix, (rows, columns)) = ([3.0, 4.0, -0.8, 0.6], (2, 2));
    let groups = Groups { group_of: vec![0, 0, 1, Groups::NONE], weights: Some(vec![2.0, 3.0]) };
    let cases: [(Regularizer, &[f64], &[f64]); 15] = [
        (Regularizer::ElasticNet { l1: 1.0, l2: 3.0 }, &[5.0, -0.5], &[1.0, 0.0]),
        (Regularizer::L0(2.0), &[30.0, -1.5], &[30.0, 0.0]),
        (Regularizer::LHalf(2.0), &[4.5, 1.0], &[4.0, 0.0]),
        (Regularizer::Scad { lambda: 1.0, a: 3.0 }, &[1.5, 2.5, -5.0], &[0.5, 2.0, -5.0]),
        (Regularizer::L0Ball(2), &[3.0, 0.1, -4.0], &[3.0, 0.0, -4.0]),
        (
            Regularizer::GroupL2 { lambda: 0.5, groups },
            &[3.0, 4.0, 1.0, 7.0],
            &[2.4, 3.2, 0.0, 7.0],
        ),
        (Regularizer::TotalVariation(1.0), &[0.0, 0.5, 5.0, 4.0], &[0.75, 0.75, 4.0, 4.0]),
        (
            Regularizer::FusedLasso { l1: 1.0, lambda: 1.0 },
            &[0.0, 0.5, 5.0, 4.0],
            &[0.0, 0.0, 3.0, 3.0],
        ),
        (Regularizer::Simplex(1.0), &[0.9, -2.0, 0.5], &[0.7, 0.0, 0.3]),
        (Regularizer::L1Ball(2.0), &[-3.0, 2.0, 0.5], &[-1.5, 0.5, 0.0]),
        (Regularizer::L2Ball(2.5), &[3.0, -4.0], &[1.5, -2.0]),
        (
            Regularizer::SortedL1 { lambda: 1.0, weights: vec![3.0, 1.0, 1.0] },
            &[4.0, 0.5, -5.0],
            &[2.5, 0.0, -2.5],
        ),
        (Regularizer::NuclearNorm { lambda: 2.0, rows, columns }, &matrix, &[1.8, 2.4, 0.0, 0.0]),
        (Regularizer::Rank { lambda: 2.0, rows, columns }, &matrix, &[3.0, 4.0, 0.0, 0.0]),
        (
            Regularizer::CappedNuclearNorm { lambda: 0.5, cap: 2.0, rows, columns },
            &matrix,
            &[3.0, 4.0, -0.4, 0.3],
        ),
    ];
    for (h, c, answer) in cases {
        for method in METHODS {
            let (x, report) = solve(
                &mut distance_to(c, h.clone()),
                &format!("method={method}"),
                &vec![0.0; c.len()],
            );
            let case = format!("{h:?} {method}");
            assert_eq!(report.status, Status::FirstOrder, "{case}");
            assert_near(&x, answer, 1e-5, &case);
        }
    }
}

#[test]
fn a_region_does_not_hide_a_better_support() {
    // Within the first region, leaving 0 gains 29.5 and costs 100.
    for method in METHODS {
        let (x, _) = solve(
            &mut distance_to(&[30.0], Regularizer::L0(100.0)),
            &format!("method={method}"),
            &[0.0],
        );
        assert_near(&x, &[30.0], 1e-4, method);
    }
}

#[test]
fn each_kind_of_prox_agrees_with_the_built_in_on_selected_variables() {
    let data = LeastSquares::random(&mut Rng::with_seed(2), 20, 9);
    let selected = [7, 0, 3, 4];
    let free =
        |i: usize, bound: f64| if selected.contains(&i) { bound * f64::INFINITY } else { bound };
    for kind in [ProxKind::Plain, ProxKind::SeparableConvex, ProxKind::Boxed] {
        let side = |bound: f64| {
            (0..9)
                .map(|i| if kind == ProxKind::Plain { free(i, bound) } else { bound })
                .collect::<Vec<_>>()
        };
        let (lower, upper) = (side(-0.2), side(0.1));
        for method in METHODS {
            let mut solver = data.solver();
            solver.set_selected(Some(&selected)).unwrap();
            set_bounds(&mut solver, &lower, &upper);
            solver.set_prox(
                kind,
                |x| Ok(x.mapv(f64::abs).sum()),
                |request, z| {
                    assert_eq!(
                        (request.q.len(), request.limits.is_some()),
                        (4, kind == ProxKind::Boxed)
                    );
                    write(z, users_l1_prox(&request, 1.0))
                },
            );
            let (x, report) =
                solve(&mut solver, &format!("method={method} atol=1e-10 rtol=0"), &[1.0; 9]);
            let lambda = |i| f64::from(selected.contains(&i));
            let residual = l1_residual(
                x.as_slice().unwrap(),
                data.gradient(x.view()).as_slice().unwrap(),
                lambda,
                |i| (lower[i], upper[i]),
            );
            assert!(
                report.status == Status::FirstOrder && residual <= 1.1e-10,
                "{kind:?} {method}: {residual} {report:?}"
            );
        }
    }
}

#[test]
fn a_plain_prox_refuses_bounds_and_names_the_other_kinds() {
    let mut solver = distance_to(&[3.0, 1.0], Regularizer::None);
    set_users_l1(&mut solver, ProxKind::Plain, 1.0);
    solver.set_bounds(Some(aview1(&[f64::NEG_INFINITY, 0.0])), None).unwrap();
    let message = solver.solve(Array1::zeros(2).view_mut()).unwrap_err().to_string();
    assert!(
        ["index 1", "ProxKind::SeparableConvex", "ProxKind::Boxed"]
            .iter()
            .all(|part| message.contains(part)),
        "{message}"
    );
}

#[test]
fn a_model_of_h_leads_to_a_stationary_point_of_h() {
    // h = Σ ln(1 + |xᵢ|), modelled by its tangent in |xᵢ|. With f = ½(x − 3)², x = 1 + √3.
    for method in METHODS {
        let mut solver = distance_to(&[3.0, 0.5], Regularizer::None);
        let value = |x: ArrayView1<f64>| x.mapv(|x| x.abs().ln_1p()).sum();
        let slopes = |x: ArrayView1<f64>| x.mapv(|x| 1.0 / (1.0 + x.abs()));
        let model = move |x: ArrayView1<f64>, z: ArrayView1<f64>| {
            Ok(value(x) + slopes(x).dot(&(z.mapv(f64::abs) - x.mapv(f64::abs))))
        };
        solver
            .set_prox_model(
                ProxKind::SeparableConvex,
                move |x| Ok(value(x)),
                model,
                move |x, request, z| {
                    write(
                        z,
                        Array1::from_shape_fn(2, |i| {
                            soft_threshold(request.q[i], request.nu * slopes(x)[i])
                        }),
                    )
                },
            )
            .unwrap();
        let (x, report) = solve(&mut solver, &format!("method={method}"), &[0.0, 2.0]);
        assert_eq!(report.status, Status::FirstOrder, "{method}");
        assert_near(
            x.iter().chain(&[report.nonsmooth_objective]),
            &[1.0 + 3f64.sqrt(), 0.0, (2.0 + 3f64.sqrt()).ln()],
            1e-6,
            method,
        );
    }
}

#[test]
fn the_vectorized_proxes_match_a_search() {
    let rng = &mut Rng::with_seed(4);
    type Penalty = fn(f64) -> f64;
    let penalties: [(Regularizer, Penalty); 6] = [
        (Regularizer::L1(0.4), |t| 0.4 * t.abs()),
        (Regularizer::ElasticNet { l1: 0.4, l2: 2.0 }, |t| 0.4 * t.abs() + t * t),
        (Regularizer::L0(0.2), |t| 0.2 * f64::from(t != 0.0)),
        (Regularizer::LHalf(0.4), |t| 0.4 * t.abs().sqrt()),
        (Regularizer::Mcp { lambda: 0.8, gamma: 1.0 }, |t| {
            0.32 - 0.5 * (0.8 - t.abs()).max(0.0).powi(2)
        }),
        (Regularizer::Scad { lambda: 0.5, a: 2.0 }, |t| {
            0.5 * t.abs().min(0.5) + 0.125 - 0.5 * (1.0 - t.abs().clamp(0.5, 1.0)).powi(2)
        }),
    ];
    for ((h, penalty), n) in
        penalties.iter().flat_map(|penalty| [1, 3, 4, 7, 1030].map(|n| (penalty, n)))
    {
        let (q, weights, lower) =
            (vector(rng, n) * 2.0, vector(rng, n).mapv(|w| w.max(0.0) * 2.0), vector(rng, n) - 0.5);
        let (upper, mut z) =
            (&lower + &vector(rng, n).mapv(|width| (2.0 * width + 1.5).max(0.0)), Array1::zeros(n));
        let mut solver = distance_to(&vec![0.0; n], h.clone());
        solver.set_weights(Some(weights.view())).unwrap();
        solver.prox(q.view(), 0.7, (Some(lower.view()), Some(upper.view())), z.view_mut()).unwrap();
        for i in 0..n {
            let cost = |t: f64| (t - q[i]).powi(2) / 1.4 + weights[i] * penalty(t);
            let grid = (0..=400)
                .map(|k| lower[i] + (upper[i] - lower[i]) * f64::from(k) / 400.0)
                .chain([0f64.clamp(lower[i], upper[i])]);
            assert!(
                lower[i] <= z[i]
                    && z[i] <= upper[i]
                    && cost(z[i]) <= grid.map(cost).fold(f64::INFINITY, f64::min) + 1e-14,
                "{h:?} at {i}"
            );
        }
    }
}

#[test]
fn a_prox_names_the_entry_that_is_not_finite() {
    for h in
        [Regularizer::L1(1.0), Regularizer::L0(1.0), Regularizer::LHalf(1.0), Regularizer::L2(1.0)]
    {
        for (bad, upper) in [f64::NAN, f64::INFINITY]
            .into_iter()
            .flat_map(|bad| [(bad, None), (bad, Some(aview1(&[1.0; 3])))])
        {
            let mut solver = distance_to(&[0.0; 3], h.clone());
            let error = solver
                .prox(aview1(&[0.0, 2.0, bad]), 1.0, (None, upper), Array1::zeros(3).view_mut())
                .unwrap_err();
            assert!(
                error.to_string().contains("q must be finite")
                    && error.to_string().contains("index 2"),
                "{h:?}"
            );
        }
    }
}

#[test]
fn a_gradient_whose_norm_overflows_is_not_stationary() {
    for h in [
        Regularizer::L1(1.0),
        Regularizer::L2(1.0),
        Regularizer::TotalVariation(1.0),
        Regularizer::L0Ball(1),
    ] {
        for method in ["tr", "r2", "r2dh"] {
            let mut solver = distance_to(&[0.0], h.clone());
            solver
                .set_objective(|x| Ok(x[0].powi(4)), |x, g| write(g, x.mapv(|x| 4.0 * x.powi(3))));
            let (x, report) = solve(&mut solver, &format!("method={method} rtol=0"), &[1e73]);
            assert!(report.status != Status::FirstOrder || x[0].abs() < 0.1, "{h:?} {method}: {x}");
        }
    }
}

#[test]
fn a_prox_that_climbs_is_an_error_with_neg_tol_and_a_stall_without() {
    let mut solver = distance_to(&[0.0], Regularizer::None);
    solver.set_prox(
        ProxKind::Plain,
        |x| Ok(x[0].abs()),
        |request, z| write(z, &request.q + 5.0 * request.nu),
    );
    assert_eq!(solve(&mut solver, "", &[1.0]).1.status, Status::SmallStep);
    set(&mut solver, "neg_tol=1e-4");
    assert!(matches!(solver.solve(Array1::ones(1).view_mut()), Err(Error::InvalidProx(_))));
}
