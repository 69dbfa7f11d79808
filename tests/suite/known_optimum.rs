//! With no tolerance set, `first_order` means that nothing is left to gain. Random problems are built
//! around a solution, so that each claim is judged against the optimum, and not by the solver's own
//! numbers. They have steep starts, a unit for f and for each variable, every class of regularizer,
//! and a warm start after a change. `REGOPT_PROBLEMS` sets how many are tried.

use crate::support::functions::eliminate;
use crate::support::linear::{LinearConstraints, is_al};
use crate::support::quadratic::{normal, power, uniform};
use crate::support::*;
use fastrand::Rng;
use ndarray::{Array1, Array2, ArrayView1, Axis, aview1, s};
use regopt::{Error, Groups, ProxKind, Regularizer, Report, Solver, Status};
use std::cell::RefCell;

#[derive(Clone, Copy, Debug, PartialEq)]
enum Term {
    None,
    /// With weights that match the units, or without.
    L1(bool),
    ElasticNet,
    UsersL1(ProxKind),
    Pairs,
    TotalVariation,
    /// Of a matrix with two columns.
    Nuclear,
    FusedLasso,
    Simplex,
    L1Ball,
    L2Ball,
    /// With the weights n, n − 1, …, 1, over n.
    SortedL1,
    /// ℓ1 on the first half, and the ℓ2 norm on the second.
    Blocks,
}

impl Term {
    fn is_separable(self) -> bool {
        matches!(
            self,
            Self::None | Self::L1(_) | Self::ElasticNet | Self::UsersL1(ProxKind::SeparableConvex)
        )
    }
}

const TERMS: [Term; 17] = [
    Term::None,
    Term::None,
    Term::L1(true),
    Term::L1(false),
    Term::ElasticNet,
    Term::UsersL1(ProxKind::Plain),
    Term::UsersL1(ProxKind::SeparableConvex),
    Term::UsersL1(ProxKind::Boxed),
    Term::Pairs,
    Term::TotalVariation,
    Term::Nuclear,
    Term::FusedLasso,
    Term::Simplex,
    Term::L1Ball,
    Term::L2Ball,
    Term::SortedL1,
    Term::Blocks,
];

/// The weight of each entry in [`Term::SortedL1`]. Ties go by the index.
fn rank_weights(x: &Array1<f64>) -> Array1<f64> {
    let is_below = |j: usize, i: usize| (x[j].abs(), j) <= (x[i].abs(), i);
    let n = x.len();
    Array1::from_shape_fn(n, |i| (0..n).filter(|&j| is_below(j, i)).count() as f64 / n as f64)
}

/// A convex function with the value and the slope 0 at 0.
#[derive(Clone, Copy, Debug)]
enum Loss {
    Square,
    /// √(1 + r²) − 1, which is flat far away.
    Huber,
    /// eʳ − 1 − r, which is steep on one side.
    Exponential,
}

impl Loss {
    fn value_and_slope(self, r: f64) -> (f64, f64) {
        match self {
            Self::Square => (0.5 * r * r, r),
            Self::Huber => (r * r / (1.0 + r.hypot(1.0)), r / r.hypot(1.0)),
            Self::Exponential => (r.exp_m1() - r, r.exp_m1()),
        }
    }
}

/// f = size·Σ loss(A(x − solution)) − pullᵀ(x − solution) + offset, where `pull` is a subgradient of h
/// and the bounds at the solution, less Cᵀy for the multipliers y of any constraints.
struct Problem {
    a: Array2<f64>,
    loss: Loss,
    size: f64,
    offset: f64,
    term: Term,
    lambda: f64,
    weights: Array1<f64>,
    /// The unit of each variable, and the one that they share if h couples them.
    units: Array1<f64>,
    unit: f64,
    solution: Array1<f64>,
    pull: Array1<f64>,
    bounds: (Vec<f64>, Vec<f64>),
    constraints: Option<LinearConstraints>,
}

impl Problem {
    fn random(rng: &mut Rng, term: Term, variant: &str, is_quadratic: bool) -> Self {
        // Some are too large for a dense model.
        let may_be_large = variant.is_empty() && term.is_separable() || variant == "method=r2dh";
        let n = 2 * if may_be_large && rng.usize(..6) == 0 { 80 } else { rng.usize(1..=8) };
        let (rows, unit, spread) =
            (n + rng.usize(1..=n), power(rng, -4.0, 4.0), uniform(rng, 0.0, 4.0));
        let units = Array1::from_shape_fn(n, |_| unit * power(rng, -spread, spread));
        // Weak rows spoil the conditioning in a way that no scales undo.
        let weakest = uniform(rng, -2.0, 0.0);
        let strengths = Array2::from_shape_fn((rows, 1), |_| power(rng, weakest, 0.0));
        let a = Array2::from_shape_fn((rows, n), |_| normal(rng)) * strengths
            / &units
            / (n as f64).sqrt();
        let size = power(rng, -8.0, 8.0);
        let mut problem = Self {
            a,
            loss: [Loss::Square, Loss::Huber, Loss::Exponential]
                [if is_quadratic { 0 } else { rng.usize(..3) }],
            size,
            offset: if rng.bool() { size * power(rng, -2.0, 4.0) * normal(rng) } else { 0.0 },
            term,
            lambda: if term == Term::None { 0.0 } else { size / unit * power(rng, -3.0, 0.0) },
            weights: if term == Term::L1(true) { unit / &units } else { Array1::ones(n) },
            units,
            unit,
            solution: Array1::zeros(n),
            pull: Array1::zeros(n),
            bounds: (vec![f64::NEG_INFINITY; n], vec![f64::INFINITY; n]),
            constraints: None,
        };
        problem.plant(rng);
        problem
    }

    /// Draws a solution, with a subgradient and bounds that make it one.
    fn plant(&mut self, rng: &mut Rng) {
        let (n, lambda) = (self.units.len(), self.lambda);
        let sign =
            |rng: &mut Rng, x: f64| if x == 0.0 { uniform(rng, -0.9, 0.9) } else { x.signum() };
        let mut x =
            self.units.mapv(|unit| if rng.usize(..3) == 0 { 0.0 } else { unit * normal(rng) });
        let mut pull = Array1::from_shape_fn(n, |i| lambda * self.weights[i] * sign(rng, x[i]));
        // Variables that h ties together are as small as the most delicate of them.
        let least = self.units.fold(f64::INFINITY, |least, &unit| least.min(unit));
        match self.term {
            Term::ElasticNet => pull += &(&x * lambda / self.unit),
            Term::Pairs => {
                for i in (0..n).step_by(2) {
                    let norm = x[i].hypot(x[i + 1]);
                    (i..i + 2).for_each(|k| {
                        pull[k] = if norm > 0.0 { lambda * x[k] / norm } else { 0.7 * pull[k] }
                    });
                }
            }
            Term::TotalVariation | Term::FusedLasso => {
                let l1 = if self.term == Term::FusedLasso { lambda } else { 0.0 };
                x[0] = least * normal(rng);
                pull[0] = l1 * x[0].signum();
                for i in 1..n {
                    x[i] = [x[i - 1], x[i - 1], 0.0, least * normal(rng)][rng.usize(..4)];
                    let link = lambda * sign(rng, x[i] - x[i - 1]);
                    (pull[i - 1], pull[i]) = (pull[i - 1] - link, link + l1 * sign(rng, x[i]));
                }
            }
            Term::Nuclear => {
                let (column, ratio) =
                    (Array1::from_shape_fn(n / 2, |_| least * normal(rng)), normal(rng));
                x = column.iter().copied().chain(&column * ratio).collect();
                pull = &x * lambda / x.dot(&x).sqrt();
            }
            Term::Simplex => (x, pull) = (x.abs(), pull.abs()),
            Term::L2Ball => pull = &x * (lambda / x.dot(&x).sqrt().max(self.unit)),
            Term::SortedL1 => pull *= &rank_weights(&x),
            Term::Blocks => {
                let norm = x.slice(s![n / 2..]).powi(2).sum().sqrt();
                (n / 2..n)
                    .for_each(|i| pull[i] = if norm > 0.0 { lambda * x[i] / norm } else { 0.0 });
            }
            _ => {}
        }
        let is_plain =
            matches!(self.term, Term::SortedL1 | Term::Nuclear | Term::UsersL1(ProxKind::Plain));
        let is_bounded = !is_plain && rng.bool();
        for i in 0..n {
            let (force, room) = (
                self.size / self.units[i] * power(rng, -3.0, 0.0),
                self.units[i] * power(rng, -3.0, 2.0),
            );
            (self.bounds.0[i], self.bounds.1[i], pull[i]) =
                match if is_bounded { rng.usize(..6) } else { 5 } {
                    0 => (x[i], f64::INFINITY, pull[i] - force),
                    1 => (x[i] - room, x[i], pull[i] + force),
                    2 => (x[i] - room, x[i] + room, pull[i]),
                    _ => (f64::NEG_INFINITY, f64::INFINITY, pull[i]),
                };
        }
        (self.solution, self.pull) = (x, pull);
    }

    /// Draws an equality or an inequality that binds at the solution, and one that does not.
    fn plant_constraints(&mut self, rng: &mut Rng) {
        let matrix = Array2::from_shape_fn((2, self.units.len()), |_| normal(rng)) / &self.units;
        let values = matrix.dot(&self.solution);
        let binding = (values[0], if rng.bool() { values[0] } else { f64::INFINITY });
        self.pull.scaled_add(-self.size * power(rng, -3.0, 0.0), &matrix.row(0));
        let limits = vec![binding, (values[1] - 1.0, values[1] + 1.0)];
        self.constraints = Some(LinearConstraints { matrix, limits });
    }

    /// The part of f that is at least 0, and its gradient.
    fn bowl(&self, x: ArrayView1<f64>) -> (f64, Array1<f64>) {
        let both = self.a.dot(&(&x - &self.solution)).mapv(|r| self.loss.value_and_slope(r));
        (
            self.size * both.mapv(|both| both.0).sum(),
            both.mapv(|both| both.1).dot(&self.a) * self.size,
        )
    }

    fn f(&self, x: ArrayView1<f64>) -> (f64, Array1<f64>) {
        let (value, gradient) = self.bowl(x);
        (value - self.pull.dot(&(&x - &self.solution)) + self.offset, gradient - &self.pull)
    }

    /// The norm that a set limits.
    fn size_in_set(&self, x: &Array1<f64>) -> f64 {
        if self.term == Term::L2Ball { x.dot(x).sqrt() } else { x.abs().sum() }
    }

    fn h(&self, x: &Array1<f64>) -> f64 {
        let (l1, half) = (self.weights.dot(&x.abs()), x.len() / 2);
        let variation: f64 = x.windows(2).into_iter().map(|pair| (pair[1] - pair[0]).abs()).sum();
        self.lambda
            * match self.term {
                Term::ElasticNet => l1 + 0.5 * x.dot(x) / self.unit,
                Term::Pairs => (0..half).map(|k| x[2 * k].hypot(x[2 * k + 1])).sum(),
                Term::TotalVariation => variation,
                Term::FusedLasso => variation + l1,
                // The constant within the set gives the gap a size to be measured against.
                Term::Simplex | Term::L1Ball | Term::L2Ball => {
                    let [own, most] = [x, &self.solution].map(|x| self.size_in_set(x));
                    let is_negative = self.term == Term::Simplex && x.iter().any(|&x| x < 0.0);
                    if own > most * (1.0 + 1e-13) || is_negative { f64::INFINITY } else { most }
                }
                Term::SortedL1 => rank_weights(x).dot(&x.abs()),
                Term::Blocks => {
                    x.slice(s![..half]).abs().sum() + x.slice(s![half..]).powi(2).sum().sqrt()
                }
                Term::Nuclear => {
                    // (σ₁ + σ₂)² = ‖X‖² + 2σ₁σ₂, and σ₁σ₂ is the norm of the minors.
                    let minor = |i: usize, j: usize| x[i] * x[half + j] - x[j] * x[half + i];
                    let minors: f64 =
                        (0..half).flat_map(|i| (0..i).map(move |j| minor(i, j).powi(2))).sum();
                    (x.dot(x) + 2.0 * minors.sqrt()).sqrt()
                }
                _ => l1,
            }
    }

    /// The gap to the optimum, over what may be left of it.
    fn relative_gap(&self, x: &Array1<f64>) -> f64 {
        let optimal_h = self.h(&self.solution);
        let gap =
            self.bowl(x.view()).0 + (self.h(x) - optimal_h - self.pull.dot(&(x - &self.solution)));
        let effect = self.size * (&self.a * &self.solution).powi(2).sum();
        gap / (1e-6 * (self.offset.abs() + optimal_h) + 1e-10 * effect + 1e-100 * self.size)
    }

    /// Sets all but f.
    fn describe(&self, solver: &mut Solver) {
        let (lambda, n) = (self.lambda, self.units.len());
        set_bounds(solver, &self.bounds.0, &self.bounds.1);
        if let Some(constraints) = &self.constraints {
            constraints.impose(solver);
        }
        let groups = Groups { group_of: (0..n).map(|i| i / 2).collect(), weights: None };
        let h = match self.term {
            Term::UsersL1(kind) => return set_users_l1(solver, kind, lambda),
            Term::None => Regularizer::None,
            Term::L1(_) => Regularizer::L1(lambda),
            Term::ElasticNet => Regularizer::ElasticNet { l1: lambda, l2: lambda / self.unit },
            Term::Pairs => Regularizer::GroupL2 { lambda, groups },
            Term::TotalVariation => Regularizer::TotalVariation(lambda),
            Term::Nuclear => Regularizer::NuclearNorm { lambda, rows: n / 2, columns: 2 },
            Term::FusedLasso => Regularizer::FusedLasso { l1: lambda, lambda },
            Term::Simplex => Regularizer::Simplex(self.size_in_set(&self.solution)),
            Term::L1Ball => Regularizer::L1Ball(self.size_in_set(&self.solution)),
            Term::L2Ball => Regularizer::L2Ball(self.size_in_set(&self.solution)),
            Term::SortedL1 => {
                let weights = (0..n).map(|k| (n - k) as f64 / n as f64).collect();
                Regularizer::SortedL1 { lambda, weights }
            }
            Term::Blocks => {
                let all: Vec<usize> = (0..n).collect();
                solver.clear_blocks();
                solver.add_block(&all[..n / 2], Regularizer::L1(lambda)).unwrap();
                return solver.add_block(&all[n / 2..], Regularizer::L2(lambda)).unwrap();
            }
        };
        solver.set_regularizer(h).unwrap();
        solver.set_weights((self.term == Term::L1(true)).then(|| self.weights.view())).unwrap();
    }
}

/// A solver that reads f from `problem` at each call, in the form that `variant` needs.
fn solver_for<'a>(problem: &'a RefCell<Problem>, variant: &str) -> Solver<'a> {
    let (rows, n) = problem.borrow().a.dim();
    let mut solver = Solver::new(n).unwrap();
    solver.set_objective(|x| Ok(problem.borrow().f(x).0), |x, g| write(g, problem.borrow().f(x).1));
    if variant.contains("exact") {
        solver.set_hessian_product(|_, v, out| {
            let problem = problem.borrow();
            write(out, problem.a.dot(&v).dot(&problem.a) * problem.size)
        });
    }
    if variant.contains("lm") {
        // With Aᵀshift = pull/size, ½·size·‖A(x − solution) − shift‖² is f but for a constant.
        let residual = move |x: ArrayView1<f64>| {
            let mut problem = problem.borrow_mut();
            let balanced = &problem.a * &problem.units;
            let shift = balanced.dot(&eliminate(
                balanced.t().dot(&balanced),
                &problem.pull * &problem.units / problem.size,
            ));
            problem.offset = 0.5 * problem.size * shift.dot(&shift);
            (
                (problem.a.dot(&(&x - &problem.solution)) - shift) * problem.size.sqrt(),
                problem.size.sqrt(),
            )
        };
        let product = move |v: Array1<f64>| v * problem.borrow().size.sqrt();
        let map = regopt::Map::new(
            rows,
            move |x, r| write(r, residual(x).0),
            move |_, v, out| write(out, product(problem.borrow().a.dot(&v))),
            move |_, w, out| write(out, product(w.dot(&problem.borrow().a))),
        );
        solver.set_residual(map).unwrap();
    }
    problem.borrow().describe(&mut solver);
    solver
}

/// Slow methods are cut short, since only their claims matter here.
fn limits(must_solve: bool) -> &'static str {
    if must_solve { "" } else { "max_iter=300 al_max_iter=60 sub_max_iter=30" }
}

/// The claims that were made and those that were wrong, and the default's solves that made none.
#[derive(Default)]
struct Tally {
    solves: u64,
    claims: u64,
    wrong: Vec<String>,
    missed: Vec<String>,
}

impl Tally {
    fn count(&mut self, report: &Report, relative_gap: f64, must_solve: bool, case: String) {
        let case = format!(
            "{case}: {} after {}, with {relative_gap:.1e} of the gap allowed",
            report.status, report.iterations
        );
        assert!(
            matches!(report.status, Status::FirstOrder | Status::MaxIter | Status::SmallStep),
            "{case}"
        );
        self.solves += 1;
        if report.status == Status::FirstOrder {
            assert!(report.stationarity <= report.tolerance, "{case}");
            self.claims += 1;
            self.wrong.extend((relative_gap > 1.0 || relative_gap.is_nan()).then_some(case));
        } else if must_solve {
            self.missed.push(case);
        }
    }

    fn conclude(&self) {
        println!(
            "{} claims in {} solves; the default missed {}:\n{}",
            self.claims,
            self.solves,
            self.missed.len(),
            self.missed.join("\n")
        );
        assert!(self.wrong.is_empty(), "{}", self.wrong.join("\n"));
        // Claiming nothing would be safe too.
        assert!(self.claims >= self.solves / 2 && self.missed.len() as u64 <= self.solves / 200);
    }
}

#[test]
fn every_claim_leaves_nothing_to_gain() {
    // In these, the solve stalls along a face of h.
    judge_claims(&VARIANTS, seeds().step_by(2).chain([1016, 10564]));
}

/// The first takes linearized steps where h allows, and the others never do.
#[test]
fn so_does_every_claim_with_constraints() {
    // In these, the inner solves stall along a face of h, or in the valley of a steep penalty.
    let stalling = [3028, 3200, 6664, 6844, 7228];
    // In these, the solution and its value are 0.
    let vanishing = [4632, 6096, 7744, 9080, 9352];
    let variants = ["method=al", "method=al memory=10", "method=al al_method=r2n"];
    judge_claims(&variants, seeds().step_by(4).chain(stalling).chain(vanishing));
}

/// Solves a problem for each of the `seeds`, cold and warm, with these `variants` in turn.
fn judge_claims(variants: &[&str], seeds: impl Iterator<Item = u64>) {
    let mut tally = Tally::default();
    for seed in seeds {
        let rng = &mut Rng::with_seed(seed);
        let (variant, term) =
            (variants[seed as usize % variants.len()], TERMS[rng.usize(..TERMS.len())]);
        let problem = RefCell::new(Problem::random(
            rng,
            term,
            variant,
            variant.contains("lm") || variant.contains("exact"),
        ));
        if is_al(variant) {
            problem.borrow_mut().plant_constraints(rng);
        }
        let mut solver = solver_for(&problem, variant);
        let distance = match problem.borrow().loss {
            _ if rng.usize(..3) == 0 => 0.0,
            Loss::Exponential => power(rng, -1.0, 1.3),
            _ => power(rng, -2.0, 8.0),
        };
        let mut x = problem.borrow().units.mapv(|unit| unit * distance * normal(rng));
        // Where h couples variables of unlike units, a solve may be too slow, and must say so.
        let must_solve = variant.is_empty() && term.is_separable();
        for stage in ["cold", "warm"] {
            set(&mut solver, &format!("{variant} warm_start=1 {}", limits(must_solve)));
            let report = match solver.solve(x.view_mut()) {
                // A set moves the start, at times to where the exponential overflows.
                Err(Error::NotFinite { .. }) if solver.report().objective_evals == 1 => break,
                outcome => outcome.unwrap(),
            };
            let case = format!(
                "seed {seed}, {stage}, {variant}, {term:?}, {:?}, n = {}",
                problem.borrow().loss,
                x.len()
            );
            let gap = problem.borrow().relative_gap(&x);
            if let Some(constraints) = &problem.borrow().constraints {
                let error = constraints.error(x.view(), solver.multipliers().unwrap());
                let is_met = error <= solver.get_real("ctol").unwrap();
                assert!(is_met || report.status != Status::FirstOrder, "{case}: {error:e}");
            }
            tally.count(&report, gap, must_solve, case);
            let mut problem = problem.borrow_mut();
            problem.lambda *= power(rng, -1.0, 1.0);
            problem.plant(rng);
            if is_al(variant) {
                problem.plant_constraints(rng);
            }
            problem.describe(&mut solver);
        }
    }
    tally.conclude();
}

/// A claim for a nonconvex h is local: the variables that are not 0 must be at their optimum.
#[test]
fn every_claim_with_a_nonconvex_term_is_optimal_on_its_support() {
    let mut tally = Tally::default();
    for seed in seeds().step_by(4) {
        let rng = &mut Rng::with_seed(seed);
        let variant = VARIANTS[seed as usize % VARIANTS.len()];
        let problem = RefCell::new(Problem::random(rng, Term::None, variant, true));
        let (n, size, units) =
            (problem.borrow().units.len(), problem.borrow().size, problem.borrow().units.clone());
        problem.borrow_mut().pull.fill(0.0);
        let mut solver = solver_for(&problem, variant);
        solver.set_bounds(None, None).unwrap();
        let lambda = size * power(rng, -4.0, -1.0);
        let h = [Regularizer::L0(lambda), Regularizer::L0Ball(n / 2), Regularizer::LHalf(lambda)]
            [rng.usize(..3)]
        .clone();
        let (root, weights) = (matches!(h, Regularizer::LHalf(_)), units.sqrt().recip());
        solver.set_weights(root.then(|| weights.view())).unwrap();
        solver.set_regularizer(h.clone()).unwrap();
        let distance = power(rng, -12.0, 6.0);
        let start = units.mapv(|unit| unit * distance * normal(rng));
        let must_solve = variant.is_empty() && !matches!(h, Regularizer::L0Ball(_));
        let (x, report) = solve(
            &mut solver,
            &format!("{variant} {}", limits(must_solve)),
            start.as_slice().unwrap(),
        );
        let (problem, support) =
            (problem.borrow(), (0..n).filter(|&i| x[i] != 0.0).collect::<Vec<_>>());
        let of_h = |i: usize| {
            if root { 0.5 * lambda * weights[i] * x[i].signum() / x[i].abs().sqrt() } else { 0.0 }
        };
        let gradient = problem.bowl(x.view()).1;
        let slopes: Array1<f64> =
            support.iter().map(|&i| (gradient[i] + of_h(i)) * units[i]).collect();
        let columns = (&problem.a * &units).select(Axis(1), &support);
        let gain = 0.5 * slopes.dot(&eliminate(columns.t().dot(&columns), slopes.clone())) / size;
        let allowed = 1e-6 * (report.smooth_objective.abs() + report.nonsmooth_objective)
            + 1e-10 * size * (&problem.a * &aview1(x.as_slice().unwrap())).powi(2).sum()
            + 1e-100 * size;
        let relative = if gain == 0.0 { 0.0 } else { gain / allowed };
        tally.count(
            &report,
            relative,
            must_solve,
            format!("seed {seed}, {variant}, {h:?}, n = {n}"),
        );
    }
    tally.conclude();
}
