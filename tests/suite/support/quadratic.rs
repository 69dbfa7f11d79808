//! Seeded random least-squares problems.

use super::write;
use fastrand::Rng;
use ndarray::{Array1, Array2, ArrayView1};
use regopt::{Map, Solver};

pub fn uniform(rng: &mut Rng, low: f64, high: f64) -> f64 {
    low + (high - low) * rng.f64()
}

/// Ten to a uniform power.
pub fn power(rng: &mut Rng, low: f64, high: f64) -> f64 {
    10f64.powf(uniform(rng, low, high))
}

/// A standard normal number, by the method of Box and Muller.
pub fn normal(rng: &mut Rng) -> f64 {
    (-2.0 * (1.0 - rng.f64()).ln()).sqrt() * (std::f64::consts::TAU * rng.f64()).cos()
}

pub fn vector(rng: &mut Rng, len: usize) -> Array1<f64> {
    Array1::from_shape_fn(len, |_| uniform(rng, -1.0, 1.0))
}

/// f = ½‖Ax − b‖².
#[derive(Clone)]
pub struct LeastSquares {
    pub a: Array2<f64>,
    pub b: Array1<f64>,
}

impl LeastSquares {
    pub fn random(rng: &mut Rng, rows: usize, n: usize) -> Self {
        Self {
            a: Array2::from_shape_fn((rows, n), |_| uniform(rng, -1.0, 1.0)),
            b: vector(rng, rows) * 2.0,
        }
    }

    pub fn residual(&self, x: ArrayView1<f64>) -> Array1<f64> {
        self.a.dot(&x) - &self.b
    }

    pub fn value(&self, x: ArrayView1<f64>) -> f64 {
        0.5 * self.residual(x).mapv(|r| r * r).sum()
    }

    pub fn gradient(&self, x: ArrayView1<f64>) -> Array1<f64> {
        self.a.t().dot(&self.residual(x))
    }

    pub fn map(&self) -> Map<'_> {
        Map::new(
            self.b.len(),
            |x, r| write(r, self.residual(x)),
            |_, v, out| write(out, self.a.dot(&v)),
            |_, w, out| write(out, self.a.t().dot(&w)),
        )
    }

    /// A solver that every method can use.
    pub fn solver(&self) -> Solver<'_> {
        let mut solver = Solver::new(self.a.ncols()).unwrap();
        solver.set_residual(self.map()).unwrap();
        solver
    }

    pub fn set_hessian<'a>(&'a self, solver: &mut Solver<'a>) {
        solver.set_hessian_product(|_, v, out| write(out, self.a.t().dot(&self.a.dot(&v))));
    }
}
