//! What several tests share.

pub mod functions;
pub mod linear;
pub mod matrices;
pub mod problems;
pub mod quadratic;
pub mod records;
pub mod structured;

use ndarray::{Array1, ArrayView1, ArrayViewMut1, array, aview1};
use regopt::{Map, Outcome, Regularizer, Report, Solver};

/// The methods that take steps. AL runs one of them.
pub const METHODS: [&str; 7] = ["tr", "trdh", "r2", "r2dh", "r2n", "lm", "lmtr"];

/// The options that the random problems take in turn. The default comes three times, since it
/// matters most.
pub const VARIANTS: [&str; 17] = [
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
];

/// The seeds of the random problems: `REGOPT_PROBLEMS` of them, from `REGOPT_FIRST_SEED` on.
pub fn seeds() -> std::ops::Range<u64> {
    let read = |name, default| std::env::var(name).map_or(default, |text| text.parse().unwrap());
    let first = read("REGOPT_FIRST_SEED", 0);
    first..first + read("REGOPT_PROBLEMS", 900)
}

/// Sets options from text such as `method=tr atol=1e-8`.
pub fn try_set(solver: &mut Solver, options: &str) -> regopt::Result<()> {
    for (name, value) in options.split_whitespace().map(|pair| pair.split_once('=').unwrap()) {
        if solver.get_real(name).is_ok() {
            solver.set_real(name, value.parse().unwrap())?;
        } else if solver.get_int(name).is_ok() {
            solver.set_int(name, value.parse().unwrap())?;
        } else {
            solver.set_string(name, value)?;
        }
    }
    Ok(())
}

pub fn set(solver: &mut Solver, options: &str) {
    try_set(solver, options).unwrap();
}

/// Solves from `start` with more options, and fails on an error.
pub fn solve(solver: &mut Solver, options: &str, start: &[f64]) -> (Array1<f64>, Report) {
    set(solver, options);
    let mut x = Array1::from(start.to_vec());
    let report = solver.solve(x.view_mut()).unwrap_or_else(|error| panic!("{options}: {error}"));
    (x, report)
}

pub fn set_bounds(solver: &mut Solver, lower: &[f64], upper: &[f64]) {
    solver.set_bounds(Some(aview1(lower)), Some(aview1(upper))).unwrap();
}

#[track_caller]
pub fn assert_near<'v>(
    actual: impl IntoIterator<Item = &'v f64>,
    expected: &[f64],
    tolerance: f64,
    case: &str,
) {
    let actual: Vec<f64> = actual.into_iter().copied().collect();
    let is_near = actual.len() == expected.len()
        && actual.iter().zip(expected).all(|(a, b)| (a - b).abs() <= tolerance);
    assert!(is_near, "{case}: {actual:?} is not within {tolerance:e} of {expected:?}");
}

fn identity(_: ArrayView1<f64>, v: ArrayView1<f64>, mut out: ArrayViewMut1<f64>) -> Outcome {
    out.assign(&v);
    Ok(())
}

/// x − c, where `see` gets each point.
pub fn difference<'a>(c: &[f64], mut see: impl FnMut(ArrayView1<f64>) + 'a) -> Map<'a> {
    let c = Array1::from(c.to_vec());
    let len = c.len();
    let residual = move |x: ArrayView1<f64>, mut r: ArrayViewMut1<f64>| {
        see(x);
        r.assign(&(&x - &c));
        Ok(())
    };
    Map::new(len, residual, identity, identity)
}

/// f = ½‖x − c‖², in the form that every method takes.
pub fn distance_to(c: &[f64], h: Regularizer) -> Solver<'static> {
    let mut solver = Solver::new(c.len()).unwrap();
    solver.set_residual(difference(c, |_| ())).unwrap();
    solver.set_regularizer(h).unwrap();
    solver
}

pub const ROSENBROCK_START: [f64; 2] = [-1.2, 1.0];
pub const ROSENBROCK_ANSWER: [f64; 2] = [0.25, 0.0575];

pub fn rosenbrock_value(x: ArrayView1<f64>) -> f64 {
    (1.0 - x[0]).powi(2) + 100.0 * (x[1] - x[0] * x[0]).powi(2)
}

pub fn rosenbrock_gradient(x: ArrayView1<f64>) -> Array1<f64> {
    let valley = x[1] - x[0] * x[0];
    array![2.0 * (x[0] - 1.0) - 400.0 * x[0] * valley, 200.0 * valley]
}

pub fn rosenbrock_product(x: ArrayView1<f64>, v: ArrayView1<f64>) -> Array1<f64> {
    array![[2.0 - 400.0 * x[1] + 1200.0 * x[0] * x[0], -400.0 * x[0]], [-400.0 * x[0], 200.0]]
        .dot(&v)
}

/// The r with ½‖r‖² = Rosenbrock's function, and its Jacobian.
pub fn rosenbrock_residual(x: ArrayView1<f64>) -> (Array1<f64>, ndarray::Array2<f64>) {
    let root = 2f64.sqrt();
    (
        array![1.0 - x[0], 10.0 * (x[1] - x[0] * x[0])] * root,
        array![[-1.0, 0.0], [-20.0 * x[0], 10.0]] * root,
    )
}

/// x ↦ some values and their Jacobian.
pub type Both = fn(ArrayView1<f64>) -> (Array1<f64>, ndarray::Array2<f64>);

/// A map from a function that gives its values and its Jacobian.
pub fn dense_map<'a>(
    len: usize,
    both: impl Fn(ArrayView1<f64>) -> (Array1<f64>, ndarray::Array2<f64>) + Clone + 'a,
) -> Map<'a> {
    let (forward, backward) = (both.clone(), both.clone());
    Map::new(
        len,
        move |x, out| write(out, both(x).0),
        move |x, v, out| write(out, forward(x).1.dot(&v)),
        move |x, w, out| write(out, backward(x).1.t().dot(&w)),
    )
}

pub fn write(mut out: ArrayViewMut1<f64>, values: Array1<f64>) -> Outcome {
    out.assign(&values);
    Ok(())
}

/// Rosenbrock's function plus ‖x‖₁, in the form that every method takes.
pub fn rosenbrock() -> Solver<'static> {
    let mut solver = Solver::new(2).unwrap();
    solver.set_residual(dense_map(2, rosenbrock_residual)).unwrap();
    solver.set_regularizer(Regularizer::L1(1.0)).unwrap();
    solver
}

pub fn soft_threshold(q: f64, threshold: f64) -> f64 {
    q.signum() * (q.abs() - threshold).max(0.0)
}

/// Replaces h with λ‖x‖₁ as a user's prox of the given kind.
pub fn set_users_l1(solver: &mut Solver, kind: regopt::ProxKind, lambda: f64) {
    let value = move |x: ArrayView1<f64>| Ok(lambda * x.mapv(f64::abs).sum());
    solver.set_prox(kind, value, move |request, z| write(z, users_l1_prox(&request, lambda)));
}

pub fn users_l1_prox(request: &regopt::ProxRequest, lambda: f64) -> Array1<f64> {
    let free = request.q.mapv(|q| soft_threshold(q, request.nu * lambda));
    let Some((lower, upper)) = request.limits else { return free };
    Array1::from_shape_fn(free.len(), |i| free[i].clamp(lower[i], upper[i]))
}

/// The norm of the least subgradient of f + Σλᵢ|xᵢ| within the bounds, given ∇f.
pub fn l1_residual(
    x: &[f64],
    gradient: &[f64],
    lambda: impl Fn(usize) -> f64,
    bounds: impl Fn(usize) -> (f64, f64),
) -> f64 {
    let entry = |i: usize| {
        let (lower, upper) = bounds(i);
        let mut low = gradient[i] + if x[i] > 0.0 { lambda(i) } else { -lambda(i) };
        let mut high = gradient[i] + if x[i] < 0.0 { -lambda(i) } else { lambda(i) };
        assert!(lower <= x[i] && x[i] <= upper, "x[{i}] = {} is outside [{lower}, {upper}]", x[i]);
        if x[i] == lower {
            low = f64::NEG_INFINITY;
        }
        if x[i] == upper {
            high = f64::INFINITY;
        }
        0f64.clamp(low, high)
    };
    (0..x.len()).map(|i| entry(i).powi(2)).sum::<f64>().sqrt()
}
