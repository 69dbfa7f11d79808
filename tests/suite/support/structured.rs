//! Regularizers that couple their variables, problems for them, and a test of their solutions.

use super::quadratic::{LeastSquares, normal};
use super::write;
use fastrand::Rng;
use ndarray::{Array1, Array2};
use regopt::{Groups, Regularizer, Solver};

/// Groups of five consecutive variables.
pub fn fives(n: usize) -> Groups {
    Groups { group_of: (0..n).map(|i| i / 5).collect(), weights: None }
}

/// Each convex regularizer whose prox has a Jacobian, at a strength that suits [`regression`].
pub fn convex_terms(n: usize) -> [Regularizer; 9] {
    let (size, weights) = (n as f64, (0..n).map(|k| 2.0 - k as f64 / n as f64).collect());
    [
        Regularizer::L2(0.3),
        Regularizer::GroupL2 { lambda: 0.1, groups: fives(n) },
        Regularizer::SparseGroupL2 { l1: 0.02, lambda: 0.07, groups: fives(n) },
        Regularizer::TotalVariation(0.1),
        Regularizer::FusedLasso { l1: 0.03, lambda: 0.1 },
        Regularizer::Simplex(0.1 * size),
        Regularizer::L1Ball(0.1 * size),
        Regularizer::L2Ball(0.2 * size.sqrt()),
        Regularizer::SortedL1 { lambda: 0.03, weights },
    ]
}

/// Correlated columns of about unit norm, and a signal that is 1 on a run of five in every 25 and
/// else 0.
pub fn regression(seed: u64, rows: usize, n: usize) -> LeastSquares {
    let rng = &mut Rng::with_seed(seed);
    let mut a = Array2::from_shape_fn((rows, n), |_| normal(rng) / (rows as f64).sqrt());
    for (i, j) in (0..rows).flat_map(|i| (1..n).map(move |j| (i, j))) {
        a[(i, j)] = 0.7 * (a[(i, j)] + a[(i, j - 1)]);
    }
    let signal = Array1::from_shape_fn(n, |i| f64::from(i % 25 < 5));
    LeastSquares { b: a.dot(&signal).mapv(|b| b + 0.05 * normal(rng)), a }
}

/// A solver that knows f only by its value and its gradient.
pub fn gradient_solver(data: &LeastSquares) -> Solver<'_> {
    let mut solver = Solver::new(data.a.ncols()).unwrap();
    solver.set_objective_combined(|x, g| write(g, data.gradient(x)).map(|()| data.value(x)));
    solver
}

/// The prox of `h`, over a box if there is one.
pub fn prox_of(
    h: &Regularizer,
    q: Array1<f64>,
    nu: f64,
    limits: Option<(f64, f64)>,
) -> Array1<f64> {
    let (mut solver, mut z) = (Solver::new(q.len()).unwrap(), q.clone());
    solver.set_regularizer(h.clone()).unwrap();
    let sides = limits.map(|(lower, upper)| [lower, upper].map(|side| q.mapv(|_| side)));
    let side = |k: usize| sides.as_ref().map(|sides| sides[k].view());
    solver.prox(q.view(), nu, (side(0), side(1)), z.view_mut()).unwrap();
    z
}

/// How far a proximal gradient step of length 1 moves `x`. That is 0 only at a solution.
pub fn fixed_point_residual(
    data: &LeastSquares,
    x: &Array1<f64>,
    prox: impl FnOnce(Array1<f64>) -> Array1<f64>,
) -> f64 {
    (prox(x - &data.gradient(x.view())) - x).fold(0.0, |most, move_| move_.abs().max(most))
}
