//! Finite differences find the known answers, and claim nothing that their error could hide.

use crate::support::*;
use fastrand::Rng;
use ndarray::{ArrayView1, aview1};
use regopt::{Map, Regularizer, Report, Solver, Status, Storage};
use std::cell::Cell;

const INF: f64 = f64::INFINITY;

fn of_value<'a>(n: usize, mut f: impl FnMut(&[f64]) -> f64 + 'a) -> Solver<'a> {
    let mut solver = Solver::new(n).unwrap();
    solver.slices().set_objective_by_differences(move |x| Ok(f(x))).unwrap();
    solver
}

fn map<'a>(m: usize, storage: Storage, mut c: impl FnMut(&[f64], &mut [f64]) + 'a) -> Map<'a> {
    let value = move |x: &[f64], out: &mut [f64]| {
        c(x, out);
        Ok(())
    };
    Map::by_differences(m, storage, value).unwrap()
}

fn of_residual<'a>([m, n]: [usize; 2], r: impl FnMut(&[f64], &mut [f64]) + 'a) -> Solver<'a> {
    let mut solver = Solver::new(n).unwrap();
    solver.set_residual(map(m, Storage::ByRows, r)).unwrap();
    solver
}

/// Rosenbrock's function as a value or as a residual. `see` gets each point.
fn valley<'a>(is_residual: bool, see: impl Fn(&[f64]) + 'a) -> Solver<'a> {
    match is_residual {
        true => of_residual([2, 2], move |x, r| {
            see(x);
            r.copy_from_slice(rosenbrock_residual(aview1(x)).0.as_slice().unwrap())
        }),
        false => of_value(2, move |x| {
            see(x);
            rosenbrock_value(aview1(x))
        }),
    }
}

/// A skewed bowl whose least value is 1, at (1, 2), and its gradient.
fn bowl(x: &[f64]) -> f64 {
    (x[0] - 1.0).exp() - x[0] + 1.0 + (x[0] + x[1] - 3.0).powi(2)
}

fn bowl_slope(x: ArrayView1<f64>) -> f64 {
    let coupling = 2.0 * (x[0] + x[1] - 3.0);
    ((x[0] - 1.0).exp_m1() + coupling).hypot(coupling)
}

#[track_caller]
fn assert_solved(report: &Report, case: &str) {
    assert_eq!(report.status, Status::FirstOrder, "{case}");
}

#[test]
fn every_method_and_preset_solves_with_l1() {
    for preset in ["default", "paper", "reference"] {
        for method in METHODS {
            for is_residual in [true, false] {
                if method.starts_with("lm") && !is_residual {
                    continue;
                }
                let mut solver = valley(is_residual, |_| ());
                solver.set_regularizer(Regularizer::L1(1.0)).unwrap();
                let options = format!("preset={preset} method={method} max_iter=100000");
                let (x, report) = solve(&mut solver, &options, &ROSENBROCK_START);
                assert_solved(&report, &options);
                assert_near(
                    &x,
                    &ROSENBROCK_ANSWER,
                    if preset == "default" { 1e-4 } else { 5e-3 },
                    &options,
                );
            }
        }
    }
}

#[test]
fn no_point_leaves_the_bounds_however_narrow() {
    // For a fixed x₀ below 1, the best x₁ is its square, and a larger x₀ is better.
    for width in [1.0, 1e-6, 1e-11, 1e-16, 0.0] {
        for is_residual in [true, false] {
            let inside = |x: &[f64]| assert!((0.5 - width..=0.5).contains(&x[0]), "{x:?}");
            let (mut solver, case) =
                (valley(is_residual, inside), format!("{width} {is_residual}"));
            set_bounds(&mut solver, &[0.5 - width, -INF], &[0.5, INF]);
            let (x, report) = solve(&mut solver, "", &ROSENBROCK_START);
            assert_solved(&report, &case);
            assert_near(&x, &[0.5, 0.25], 1e-6, &case);
        }
    }
}

#[test]
fn every_call_counts_and_none_exceeds_the_limit() {
    let calls = Cell::new(0);
    let count = |_: &[f64]| calls.set(calls.get() + 1);
    for limit in 0..260 {
        // A narrow well needs a search for the lengths, and a start at 0 needs longer moves.
        let well = of_value(1, |x| {
            count(x);
            2.0 - (-(x[0] - 1e9).powi(2)).exp()
        });
        let far = of_value(2, |x| {
            count(x);
            bowl(&[x[0] / 1e9, x[1]]) - 1.0
        });
        let cases: [(Solver, &[f64]); 4] = [
            (valley(true, count), &ROSENBROCK_START),
            (valley(false, count), &ROSENBROCK_START),
            (well, &[1e9 + 0.5]),
            (far, &[0.0; 2]),
        ];
        for (k, (mut solver, start)) in cases.into_iter().enumerate() {
            calls.set(0);
            let (_, report) = solve(&mut solver, &format!("max_eval={limit}"), start);
            assert!(calls.get() <= limit, "case {k}: {} calls of {limit}", calls.get());
            assert_eq!(report.objective_evals, calls.get(), "case {k}");
            assert!(matches!(report.status, Status::MaxEval | Status::FirstOrder), "{k} {limit}");
        }
    }
}

#[test]
fn a_banded_pattern_costs_a_few_evaluations_at_any_size() {
    let n: usize = 2000;
    let mut rng = Rng::with_seed(1);
    let answer: Vec<f64> = (0..n).map(|_| 0.5 + rng.f64()).collect();
    let band = |i: usize| i.saturating_sub(1)..n.min(i + 2);
    let row =
        |x: &[f64], i: usize| 4.0 * x[i] + x[i].powi(3) + band(i).map(|j| x[j].sin()).sum::<f64>();
    let (rows, columns): (Vec<_>, Vec<_>) =
        (0..n).flat_map(|i| band(i).map(move |j| (i, j))).unzip();
    let residual = map(n, Storage::Sparse { rows: &rows, columns: &columns }, |x, r| {
        (0..n).for_each(|i| r[i] = row(x, i) - row(&answer, i))
    });
    let mut solver = Solver::new(n).unwrap();
    solver.set_residual(residual).unwrap();
    let (x, report) = solve(&mut solver, "", &vec![0.0; n]);
    assert_solved(&report, "band");
    assert_near(&x, &answer, 1e-6, "band");
    assert!(report.objective_evals < 150, "{}", report.objective_evals);
}

#[test]
fn a_narrow_feature_at_a_large_offset_is_resolved() {
    for center in [1e3, 1e6, 1e9] {
        for width in [1.0, 100.0] {
            let (case, start) = (format!("{center} {width}"), center + 0.6 * width);
            for floor in [0.0, 1.0] {
                let mut solver = of_value(1, |x| {
                    let t = (x[0] - center) / width;
                    floor + 1.0 - (t - t.exp_m1()).exp()
                });
                let (x, report) = solve(&mut solver, "", &[start]);
                let is_right = (x[0] - center).abs() <= 1e-3 * width;
                assert!(is_right, "{case} {floor}: {x} {:?}", report.status);
            }
            // Errors that are even about the center leave it the best fit.
            let peak = |t: f64| (-t * t).exp();
            let mut solver = of_residual([9, 2], |x, r| {
                for (i, r) in r.iter_mut().enumerate() {
                    let t = 0.5 * (i as f64 - 4.0);
                    *r =
                        x[1] * peak(t - (x[0] - center) / width) - peak(t) - 0.01 * (5.0 * t).cos();
                }
            });
            let (x, report) = solve(&mut solver, "", &[start, 0.7]);
            assert_solved(&report, &case);
            assert_near(&[(x[0] - center) / width], &[0.0], 1e-3, &case);
        }
    }
}

#[test]
fn variables_in_any_units_may_start_at_zero() {
    for units in [[1e9, 1e9], [1e-9, 1e-9], [1e9, 1e-9], [1e-9, 1.0], [1.0, 1e9], [1e14, 1.0]] {
        for (is_residual, has_scales) in [(true, false), (false, false), (false, true)] {
            let unscaled = move |x: &[f64]| [x[0] / units[0], x[1] / units[1]];
            let mut solver = match is_residual {
                false => of_value(2, |x| bowl(&unscaled(x))),
                true => of_residual([3, 2], |x, r| {
                    let [a, b] = unscaled(x);
                    r.copy_from_slice(&[(a - 1.0).exp_m1(), a + b - 3.0, 1.0])
                }),
            };
            solver.slices().set_scale(has_scales.then_some(&units[..])).unwrap();
            let (x, report) = solve(&mut solver, "", &[0.0; 2]);
            let case = format!("{units:?} {is_residual} {has_scales}");
            assert_solved(&report, &case);
            assert_near(&unscaled(x.as_slice().unwrap()), &[1.0, 2.0], 1e-4, &case);
        }
    }
}

#[test]
fn noise_allows_a_good_point_but_no_false_claim() {
    for seed in 0..20 {
        for noise in [1e-12, 1e-9, 1e-6, 0.0] {
            let mut rng = Rng::with_seed(seed);
            let start = [4.0 * rng.f64() - 2.0, 4.0 * rng.f64() - 2.0];
            // Without random noise, f is in single precision.
            let mut solver = of_value(2, |x| match noise {
                0.0 => f64::from(bowl(x) as f32),
                _ => bowl(x) + noise * (rng.f64() - 0.5),
            });
            let (x, report) = solve(&mut solver, "", &start);
            let (gap, level) =
                (bowl(x.as_slice().unwrap()) - 1.0, if noise == 0.0 { 1e-7 } else { noise });
            let allowed = if report.status == Status::FirstOrder { level } else { 100.0 * level };
            assert!(gap <= allowed + 1e-8, "{seed} {noise}: {gap:e} {:?}", report.status);
        }
    }
}

#[test]
fn a_tolerance_is_claimed_only_if_the_true_gradient_meets_it() {
    for preset in ["default", "paper", "reference"] {
        for constant in [0.0, 1e4, 1e9, 1e15] {
            for atol in [1e-2, 1e-5, 1e-8, 1e-11, 1e-14, 0.0] {
                let mut solver = of_value(2, |x| constant + bowl(x));
                let options = format!("preset={preset} atol={atol:e} rtol=0 max_iter=500");
                let (x, report) = solve(&mut solver, &options, &[-1.0, 0.5]);
                let (slope, case) = (bowl_slope(x.view()), format!("{options} {constant}"));
                assert!(report.status != Status::FirstOrder || slope <= atol, "{case}: {slope:e}");
                if atol >= 1e-5 && constant <= 1e4 {
                    assert_solved(&report, &case);
                }
            }
        }
    }
}

#[test]
fn a_large_constant_hides_only_what_the_gain_test_allows() {
    for constant in [1e3, 1e6, 1e9, 1e12] {
        let (x, report) = solve(&mut of_value(2, |x| constant + bowl(x)), "", &[-1.0, 0.5]);
        assert_solved(&report, &constant.to_string());
        assert!(bowl(x.as_slice().unwrap()) - 1.0 <= 1e-9 * constant, "{constant}: {x}");
    }
}

#[test]
fn a_solution_may_lie_close_to_the_edge_of_the_domain() {
    for gap in [1e-2, 1e-6, 1e-9] {
        for sign in [1.0, -1.0] {
            let barrier = |x: &[f64]| {
                let distance = sign * (x[0] - 1.0) / gap;
                distance - distance.ln()
            };
            let (x, report) = solve(&mut of_value(1, barrier), "", &[1.0 + 3.0 * sign * gap]);
            assert_solved(&report, &format!("{gap} {sign}"));
            assert_near(&[sign * (x[0] - 1.0) / gap], &[1.0], 1e-3, &format!("{gap} {sign}"));
        }
    }
    let slope_to_edge = |x: &[f64]| if x[0] < 1.0 { f64::NAN } else { x[0] + (x[1] - 2.0).powi(2) };
    let (_, report) = solve(&mut of_value(2, slope_to_edge), "", &[3.0, 0.0]);
    assert_eq!(report.status, Status::SmallStep);
}

#[test]
fn variables_without_effect_and_flat_minima_do_not_stop_a_claim() {
    let functions: [fn(&[f64]) -> f64; 5] = [
        |x| 1.0 + (x[0] - 1.0).powi(2),
        |x| 1.0 + (x[0] - 1.0).powi(2) + (x[1] - 5.0).max(0.0).powi(2),
        |x| 1.0 + (x[0] - 1.0).powi(4) + x[1].powi(4),
        |x| (x[0] - 1.0).powi(4) + x[1].powi(2),
        |x| (x[0] - 1.0).powi(2) + x[1].exp_m1().powi(2),
    ];
    for (k, f) in functions.into_iter().enumerate() {
        for start in [[0.0, 0.0], [3.0, 0.5]] {
            let (x, report) = solve(&mut of_value(2, f), "", &start);
            assert_solved(&report, &format!("{k} {start:?}"));
            assert!(f(x.as_slice().unwrap()) - f(&[1.0, 0.0]) <= 1e-9, "{k}: {x}");
        }
    }
}

#[test]
fn constraints_by_differences_give_the_point_and_its_multiplier() {
    for options in ["", "atol=1e-7 rtol=0", "preset=paper"] {
        for is_objective_exact in [true, false] {
            let calls = Cell::new(0);
            let mut solver = of_value(2, |x| 3.0 * x[0] + 4.0 * x[1]);
            if is_objective_exact {
                solver.set_objective(
                    |x| Ok(3.0 * x[0] + 4.0 * x[1]),
                    |_, g| write(g, ndarray::array![3.0, 4.0]),
                );
            }
            let disk = map(1, Storage::ByRows, |x, c| {
                calls.set(calls.get() + 1);
                c[0] = x[0] * x[0] + x[1] * x[1]
            });
            solver.slices().set_constraints(disk, None, Some(&[1.0])).unwrap();
            let (x, report) = solve(&mut solver, options, &[2.0, 0.0]);
            assert_solved(&report, options);
            assert_near(&x, &[-0.6, -0.8], 1e-5, options);
            assert_near(solver.slices().multipliers().unwrap(), &[-2.5], 1e-4, options);
            assert_eq!(report.constraint_evals, calls.get());
        }
    }
}

/// Problem 12 of Hock and Schittkowski. At the centre of its ellipse, differences give a tiny slope
/// in place of 0, and a penalty that is scaled by it would be too steep by a factor of 10⁹.
#[test]
fn a_start_at_the_centre_of_a_differenced_ellipse_is_solved_quickly() {
    for (options, most_calls) in [("", 100), ("memory=5", 600)] {
        let mut solver = Solver::new(2).unwrap();
        solver.set_objective(
            |x| Ok(0.5 * x[0] * x[0] + x[1] * x[1] - x[0] * x[1] - 7.0 * (x[0] + x[1])),
            |x, g| write(g, ndarray::array![x[0] - x[1] - 7.0, 2.0 * x[1] - x[0] - 7.0]),
        );
        let ellipse = map(1, Storage::ByRows, |x, c| c[0] = 25.0 - 4.0 * x[0] * x[0] - x[1] * x[1]);
        solver.slices().set_constraints(ellipse, Some(&[0.0]), None).unwrap();
        let (x, report) = solve(&mut solver, options, &[0.0; 2]);
        assert_solved(&report, options);
        assert_near(&x, &[2.0, 3.0], 1e-5, options);
        assert!(report.constraint_evals <= most_calls, "{options}: {report:?}");
    }
}

#[test]
fn a_solve_in_pieces_ends_where_a_whole_one_does() {
    for is_residual in [true, false] {
        let (whole, _) = solve(&mut valley(is_residual, |_| ()), "warm_start=1", &ROSENBROCK_START);
        let (mut solver, mut x) = (valley(is_residual, |_| ()), ROSENBROCK_START.to_vec());
        let is_solved = (0..100).any(|_| {
            let (next, report) = solve(&mut solver, "warm_start=1 max_iter=3", &x);
            x = next.to_vec();
            report.status == Status::FirstOrder
        });
        assert!(is_solved);
        assert_near(&whole, &x, 1e-7, "pieces");
    }
}

#[test]
fn a_warm_start_sees_new_data() {
    let shift = Cell::new(0.0);
    let (mut solver, mut x) = (of_value(2, |x| bowl(&[x[0] - shift.get(), x[1]])), vec![0.0; 2]);
    for next in [0.0, 0.0, 0.5, 0.501] {
        shift.set(next);
        let (answer, report) = solve(&mut solver, "warm_start=1", &x);
        assert_solved(&report, &next.to_string());
        assert_near(&answer, &[1.0 + next, 2.0], 1e-5, "warm");
        x = answer.to_vec();
    }
}
