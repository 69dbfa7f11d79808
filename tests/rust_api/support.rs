//! Small problems for the other files.

use regopt::{CallbackResult, CustomRegularizer, MatrixFreeMap, ProxKind, Solver};

/// Rosenbrock's function, which writes its gradient.
pub fn rosenbrock(x: &[f64], gradient: &mut [f64]) -> f64 {
    let valley = x[1] - x[0] * x[0];
    gradient.copy_from_slice(&[-400.0 * x[0] * valley - 2.0 * (1.0 - x[0]), 200.0 * valley]);
    100.0 * valley * valley + (1.0 - x[0]) * (1.0 - x[0])
}

pub const START: [f64; 2] = [-1.2, 1.0];

pub fn set_rosenbrock(solver: &mut Solver) {
    solver.slices().set_objective_combined(|x, gradient| Ok(rosenbrock(x, gradient)));
}

pub fn rosenbrock_solver<'a>() -> Solver<'a> {
    let mut solver = Solver::new(2).unwrap();
    set_rosenbrock(&mut solver);
    solver
}

#[track_caller]
pub fn assert_near(x: &[f64], expected: &[f64]) {
    assert_eq!(x.len(), expected.len());
    assert!(x.iter().zip(expected).all(|(a, b)| (a - b).abs() < 1e-5), "{x:?} is not {expected:?}");
}

/// A user's error, which is neither `Clone` nor `Copy`.
#[derive(Debug, PartialEq, thiserror::Error)]
#[error("{0} broke")]
pub struct Broken(pub &'static str);

/// Fails if `name` is the function that is meant to.
pub fn attempt(name: &'static str, broken: &str) -> Result<(), Broken> {
    if name == broken { Err(Broken(name)) } else { Ok(()) }
}

/// x ↦ ‖x‖² − 1, which counts the calls of its three functions.
#[derive(Default)]
pub struct Circle {
    pub calls: [u64; 3],
    pub broken: &'static str,
}

impl MatrixFreeMap for Circle {
    fn outputs(&self) -> usize {
        1
    }

    fn value(&mut self, x: &[f64], out: &mut [f64]) -> CallbackResult {
        self.calls[0] += 1;
        out[0] = x[0] * x[0] + x[1] * x[1] - 1.0;
        Ok(attempt("residual", self.broken)?)
    }

    fn jprod(&mut self, x: &[f64], v: &[f64], out: &mut [f64]) -> CallbackResult {
        self.calls[1] += 1;
        out[0] = 2.0 * (x[0] * v[0] + x[1] * v[1]);
        Ok(attempt("residual's jprod", self.broken)?)
    }

    fn jtprod(&mut self, x: &[f64], w: &[f64], out: &mut [f64]) -> CallbackResult {
        self.calls[2] += 1;
        out.copy_from_slice(&[2.0 * x[0] * w[0], 2.0 * x[1] * w[0]]);
        Ok(attempt("residual's jtprod", self.broken)?)
    }
}

/// λ‖x‖₁, which counts its proxes.
pub struct L1 {
    pub strength: f64,
    pub kind: ProxKind,
    pub proxes: u64,
    pub broken: &'static str,
}

impl L1 {
    pub fn new(strength: f64, kind: ProxKind) -> Self {
        Self { strength, kind, proxes: 0, broken: "" }
    }
}

impl CustomRegularizer for L1 {
    fn kind(&self) -> ProxKind {
        self.kind
    }

    fn value(&mut self, x: &[f64]) -> CallbackResult<f64> {
        attempt("regularizer value", self.broken)?;
        Ok(self.strength * x.iter().map(|x| x.abs()).sum::<f64>())
    }

    fn prox(
        &mut self,
        q: &[f64],
        nu: f64,
        limits: Option<(&[f64], &[f64])>,
        z: &mut [f64],
    ) -> CallbackResult {
        assert_eq!(limits.is_some(), self.kind == ProxKind::Boxed);
        self.proxes += 1;
        for i in 0..q.len() {
            z[i] = q[i] - q[i].clamp(-nu * self.strength, nu * self.strength);
            z[i] = limits.map_or(z[i], |(lower, upper)| z[i].clamp(lower[i], upper[i]));
        }
        Ok(attempt("prox", self.broken)?)
    }
}
