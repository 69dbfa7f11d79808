//! A tolerance that is set keeps its meaning: on random convex problems of any scale, a residual that
//! is computed here confirms every `first_order`. With constraints, it is that of the KKT conditions.
//! `REGOPT_PROBLEMS` sets how many are tried.

use crate::support::linear::{LinearConstraints, is_al};
use crate::support::quadratic::{LeastSquares, power, uniform, vector};
use crate::support::*;
use fastrand::Rng;
use ndarray::{Array1, Array2, ArrayView1, s};
use regopt::{Groups, ProxKind, Regularizer, Solver, Status};

/// These stop only by a tolerance, so only this test takes them.
const OTHER_PRESETS: [&str; 2] = ["preset=paper", "preset=reference sub_max_iter=50"];

fn variant(seed: u64) -> &'static str {
    let all = [&VARIANTS[..], &OTHER_PRESETS].concat();
    all[seed as usize % all.len()]
}

#[derive(Clone, Copy, Debug, PartialEq)]
enum Term {
    L1,
    Users(ProxKind),
    /// Groups of two, with no bounds.
    Pairs,
}

/// f is ½‖r‖², or Σ√(knee² + rᵢ²)·knee, which is far from quadratic, plus a constant.
struct Case {
    data: LeastSquares,
    knee: Option<f64>,
    offset: f64,
    term: Term,
    lambda: f64,
    bounds: Vec<(f64, f64)>,
    /// For `al` alone.
    constraints: Option<LinearConstraints>,
    start: Vec<f64>,
    options: String,
}

fn random_bounds(rng: &mut Rng, start: f64, unit: f64) -> (f64, f64) {
    let (low, width) = (unit * uniform(rng, -1.5, 0.5), unit * power(rng, -6.0, 1.0));
    match rng.usize(..8) {
        0 => (low, low),
        1 => (start, f64::INFINITY),
        2 => (f64::NEG_INFINITY, start),
        3 => (0.0, f64::INFINITY),
        4 | 5 => (low, low + width),
        _ => (f64::NEG_INFINITY, f64::INFINITY),
    }
}

/// Up to three equalities and inequalities, which some point within the bounds meets.
fn random_constraints(rng: &mut Rng, bounds: &[(f64, f64)], unit: f64) -> LinearConstraints {
    let feasible: Array1<f64> = bounds
        .iter()
        .map(|&(lower, upper)| (unit * uniform(rng, -1.0, 1.0)).clamp(lower, upper))
        .collect();
    let shape = (rng.usize(1..=3), bounds.len());
    let matrix = Array2::from_shape_fn(shape, |_| uniform(rng, -1.0, 1.0) / unit);
    let limits = matrix.dot(&feasible).into_iter().map(|value| match rng.usize(..4) {
        0 => (value, value),
        1 => (value, f64::INFINITY),
        2 => (f64::NEG_INFINITY, value),
        _ => (value - power(rng, -3.0, 0.0), value + power(rng, -3.0, 0.0)),
    });
    LinearConstraints { limits: limits.collect(), matrix }
}

impl Case {
    fn random(seed: u64) -> Self {
        let rng = &mut Rng::with_seed(seed);
        let (n, variant) = (2 * rng.usize(1..=10), variant(seed));
        let (root_f, unit, spread) =
            (power(rng, -5.0, 5.0), power(rng, -6.0, 6.0), uniform(rng, 0.0, 3.0));
        let rows = rng.usize(n / 2..=2 * n);
        let mut data = LeastSquares::random(rng, rows, n);
        // Scaled rows spoil the conditioning in a way that no diagonal undoes.
        let by_rows = rng.bool();
        let lanes = if by_rows { data.a.rows_mut() } else { data.a.columns_mut() };
        lanes.into_iter().for_each(|mut lane| lane *= power(rng, -spread, 0.0) * root_f / unit);
        data.b *= root_f;
        let kinds = [ProxKind::Plain, ProxKind::SeparableConvex, ProxKind::Boxed].map(Term::Users);
        let term = [Term::L1, Term::L1, Term::L1, Term::Pairs, kinds[0], kinds[1], kinds[2]]
            [rng.usize(..7)];
        let steepest =
            data.gradient(Array1::zeros(n).view()).fold(0.0f64, |most, g| most.max(g.abs()));
        let start =
            (vector(rng, n) * unit * if rng.bool() { power(rng, -2.0, 3.0) } else { 0.0 }).to_vec();
        let is_bounded = rng.bool() && !matches!(term, Term::Pairs | Term::Users(ProxKind::Plain));
        let free = (f64::NEG_INFINITY, f64::INFINITY);
        let is_general = !variant.contains("lm") && !variant.contains("exact");
        let tolerances =
            ["atol=0 rtol=1e-7", "atol=0 rtol=1e-4", "atol=0 rtol=1e-10", "atol=1e-9 rtol=1e-7"]
                [rng.usize(..4)];
        let mut case = Self {
            knee: (is_general && rng.bool()).then(|| root_f * power(rng, -1.0, 1.0)),
            offset: if is_general && rng.bool() {
                root_f * root_f * power(rng, -2.0, 6.0)
            } else {
                0.0
            },
            lambda: steepest * if rng.usize(..8) == 0 { 0.0 } else { power(rng, -3.0, 0.2) },
            bounds: start
                .iter()
                .map(|&start| if is_bounded { random_bounds(rng, start, unit) } else { free })
                .collect(),
            options: format!(
                "{variant} {tolerances} radius={:e} max_iter=2000",
                power(rng, -12.0, 12.0)
            ),
            constraints: None,
            data,
            term,
            start,
        };
        if is_al(variant) {
            case.constraints = Some(random_constraints(rng, &case.bounds, unit));
            // An AL that cannot converge would spend seconds in its three nested loops.
            case.options += " al_max_iter=60 sub_max_iter=30";
        }
        case
    }

    fn value_and_gradient(&self, x: ArrayView1<f64>) -> (f64, Array1<f64>) {
        let (r, Some(knee)) = (self.data.residual(x), self.knee) else {
            return (self.offset + self.data.value(x), self.data.gradient(x));
        };
        let lengths = r.mapv(|r| r.hypot(knee));
        (self.offset + knee * lengths.sum(), self.data.a.t().dot(&(r * knee / lengths)))
    }

    fn solver(&self) -> Solver<'_> {
        let mut solver = self.data.solver();
        solver.set_objective(
            |x| Ok(self.value_and_gradient(x).0),
            |x, g| write(g, self.value_and_gradient(x).1),
        );
        if self.options.contains("exact") {
            self.data.set_hessian(&mut solver);
        }
        let (lower, upper): (Vec<f64>, Vec<f64>) = self.bounds.iter().copied().unzip();
        set_bounds(&mut solver, &lower, &upper);
        if let Some(constraints) = &self.constraints {
            constraints.impose(&mut solver);
        }
        let groups = Groups { group_of: (0..lower.len()).map(|i| i / 2).collect(), weights: None };
        match self.term {
            Term::L1 => solver.set_regularizer(Regularizer::L1(self.lambda)).unwrap(),
            Term::Pairs => solver
                .set_regularizer(Regularizer::GroupL2 { lambda: self.lambda, groups })
                .unwrap(),
            Term::Users(kind) => set_users_l1(&mut solver, kind, self.lambda),
        }
        solver
    }

    /// The residual at the start, to which `rtol` is relative.
    fn first_residual(&self) -> f64 {
        let pairs = self.start.iter().zip(&self.bounds);
        let x: Array1<f64> = pairs.map(|(x, &(lower, upper))| x.clamp(lower, upper)).collect();
        self.residual(&x, None)
    }

    /// A few ulps of Cᵀy, which cancels in the Lagrangian's gradient. No residual is known better.
    fn rounding(&self, multipliers: Option<ArrayView1<f64>>) -> f64 {
        let Some((constraints, y)) = self.constraints.as_ref().zip(multipliers) else { return 0.0 };
        4.0 * f64::EPSILON * y.dot(&constraints.matrix).powi(2).sum().sqrt()
    }

    /// The norm of the least subgradient, of the Lagrangian if there are multipliers.
    fn residual(&self, x: &Array1<f64>, multipliers: Option<ArrayView1<f64>>) -> f64 {
        let mut g = self.value_and_gradient(x.view()).1;
        if let Some((constraints, y)) = self.constraints.as_ref().zip(multipliers) {
            g = constraints.lagrangian_gradient(g, y);
        }
        if self.term != Term::Pairs {
            return l1_residual(
                x.as_slice().unwrap(),
                g.as_slice().unwrap(),
                |_| self.lambda,
                |i| self.bounds[i],
            );
        }
        let pair = |i: usize| match (x.slice(s![i..i + 2]), x[i].hypot(x[i + 1])) {
            (_, 0.0) => (g[i].hypot(g[i + 1]) - self.lambda).max(0.0),
            (x, norm) => {
                (g[i] + self.lambda * x[0] / norm).hypot(g[i + 1] + self.lambda * x[1] / norm)
            }
        };
        (0..x.len()).step_by(2).map(|i| pair(i).powi(2)).sum::<f64>().sqrt()
    }
}

#[test]
fn every_claim_is_confirmed() {
    let count = seeds().end - seeds().start;
    let (mut claims, mut default_failures, mut false_claims) = (0, Vec::new(), Vec::new());
    let (mut constrained, mut binding_claims) = (0, 0);
    // In these, a kink of h holds an infeasible start even against the first penalty.
    for seed in seeds().chain([6742, 8851]) {
        let case = Case::random(seed);
        let mut solver = case.solver();
        let (x, report) = solve(&mut solver, &case.options, &case.start);
        let summary = format!(
            "seed {seed}, {:?}, {}: {} after {} at {:e} of {:e}",
            case.term,
            case.options,
            report.status,
            report.iterations,
            report.stationarity,
            report.tolerance
        );
        constrained += u64::from(case.constraints.is_some());
        assert!(
            matches!(report.status, Status::FirstOrder | Status::MaxIter | Status::SmallStep),
            "{summary}"
        );
        if report.status != Status::FirstOrder {
            default_failures.extend(variant(seed).is_empty().then_some(summary));
            continue;
        }
        let tolerance = match case.first_residual() {
            // AL then measures the start with its penalty, which is its own choice.
            0.0 if case.constraints.is_some() => report.tolerance,
            first => solver.get_real("atol").unwrap() + solver.get_real("rtol").unwrap() * first,
        };
        // A prox that is known only by its results has the rounding of its own arithmetic.
        let slack = if case.term == Term::L1 { 1.0001 } else { 1.1 };
        claims += 1;
        let residual = case.residual(&x, solver.multipliers());
        if residual > slack * tolerance + case.rounding(solver.multipliers()) || residual.is_nan() {
            false_claims.push(format!("{summary}; truly {residual:e} of {tolerance:e}"));
        }
        if let Some(constraints) = &case.constraints {
            let y = solver.multipliers().unwrap();
            let error = constraints.error(x.view(), y);
            if error > solver.get_real("ctol").unwrap() {
                false_claims.push(format!("{summary}; the constraints are off by {error:e}"));
            }
            binding_claims += u64::from(y.iter().any(|&y| y != 0.0));
        }
    }
    println!(
        "{claims} claims in {count} problems; the default method missed {}:\n{}",
        default_failures.len(),
        default_failures.join("\n")
    );
    println!("{binding_claims} claims with a binding constraint in {constrained} problems of al");
    assert!(false_claims.is_empty(), "{}", false_claims.join("\n"));
    // Claiming nothing would be safe too.
    assert!(claims >= count * 4 / 5 && default_failures.len() as u64 <= count / 150);
    assert!(binding_claims >= constrained * 3 / 5);
}
