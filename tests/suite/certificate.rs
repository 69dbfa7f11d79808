//! A tolerance that is set keeps its meaning: on random convex problems of any scale, a residual that
//! is computed here confirms every `first_order`. `REGOPT_PROBLEMS` sets how many are tried.

use crate::support::quadratic::{LeastSquares, power, uniform, vector};
use crate::support::*;
use fastrand::Rng;
use ndarray::{Array1, ArrayView1, s};
use regopt::{Groups, ProxKind, Regularizer, Solver, Status};

const VARIANTS: [&str; 19] = [
    "",
    "",
    "",
    "hessian=lbfgs",
    "memory=2",
    "hessian=lsr1",
    "hessian=exact",
    "region=l2",
    "subsolver=gradient",
    "method=trdh",
    "method=trdh hessian=psb",
    "method=r2",
    "method=r2dh",
    "method=r2n",
    "method=lm",
    "method=lmtr",
    "method=al",
    "preset=paper",
    "preset=reference sub_max_iter=50",
];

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

impl Case {
    fn random(seed: u64) -> Self {
        let rng = &mut Rng::with_seed(seed);
        let (n, variant) = (2 * rng.usize(1..=10), VARIANTS[seed as usize % VARIANTS.len()]);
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
        Self {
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
            data,
            term,
            start,
        }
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

    /// The norm of the least subgradient.
    fn residual(&self, x: &Array1<f64>) -> f64 {
        let g = self.value_and_gradient(x.view()).1;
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
    for seed in seeds() {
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
        assert!(
            matches!(report.status, Status::FirstOrder | Status::MaxIter | Status::SmallStep),
            "{summary}"
        );
        if report.status != Status::FirstOrder {
            default_failures.extend((seed % (VARIANTS.len() as u64) < 3).then_some(summary));
            continue;
        }
        let first = case
            .start
            .iter()
            .zip(&case.bounds)
            .map(|(x, &(lower, upper))| x.clamp(lower, upper))
            .collect();
        let tolerance = solver.get_real("atol").unwrap()
            + solver.get_real("rtol").unwrap() * case.residual(&first);
        // A prox that is known only by its results has the rounding of its own arithmetic.
        let slack = if case.term == Term::L1 { 1.0001 } else { 1.1 };
        claims += 1;
        false_claims.extend(
            (case.residual(&x) > slack * tolerance)
                .then(|| format!("{summary}; truly {:e} of {tolerance:e}", case.residual(&x))),
        );
    }
    println!(
        "{claims} claims in {count} problems; the default method missed {}:\n{}",
        default_failures.len(),
        default_failures.join("\n")
    );
    assert!(false_claims.is_empty(), "{}", false_claims.join("\n"));
    // Claiming nothing would be safe too.
    assert!(claims >= count * 4 / 5 && default_failures.len() as u64 <= count / 150);
}
