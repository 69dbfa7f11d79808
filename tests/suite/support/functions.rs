//! Solvers for small functions that are written out in a test.

use super::{dense_map, write};
use ndarray::{Array1, Array2, ArrayView1};
use regopt::{Report, Solver, Status};

/// A solver for the f whose value and gradient `both` gives.
pub fn minimizing<'a>(
    n: usize,
    both: impl Fn(ArrayView1<f64>) -> (f64, Array1<f64>) + 'a,
) -> Solver<'a> {
    let mut solver = Solver::new(n).unwrap();
    solver.set_objective_combined(move |x, g| {
        let (value, gradient) = both(x);
        write(g, gradient).map(|()| value)
    });
    solver
}

/// A solver for f = ½‖r‖², where `both` gives the `m` residuals and their Jacobian.
pub fn fitting<'a>(
    n: usize,
    m: usize,
    both: impl Fn(ArrayView1<f64>) -> (Array1<f64>, Array2<f64>) + Clone + 'a,
) -> Solver<'a> {
    let mut solver = Solver::new(n).unwrap();
    solver.set_residual(dense_map(m, both)).unwrap();
    solver
}

/// A solver for f = ½‖Ax − b‖².
pub fn fitting_line<'a>(a: Array2<f64>, b: Array1<f64>) -> Solver<'a> {
    fitting(a.ncols(), a.nrows(), move |x| (a.dot(&x) - &b, a.clone()))
}

/// Whether each entry is within `share` of the answer's. Where that is 0, `share` is absolute.
pub fn is_close(x: &Array1<f64>, answer: &[f64], share: f64) -> bool {
    x.iter()
        .zip(answer)
        .all(|(x, &a)| (x - a).abs() <= share * if a == 0.0 { 1.0 } else { a.abs() })
}

/// Asserts that a solve claimed success, and was right to three digits.
#[track_caller]
pub fn assert_right((x, report): &(Array1<f64>, Report), answer: &[f64], case: &str) {
    assert!(
        report.status == Status::FirstOrder && is_close(x, answer, 1e-3),
        "{case}: {x} {report:?}"
    );
    assert!(report.stationarity <= report.tolerance, "{case}: {report:?}");
}

/// The solution of a·x = b, by elimination with partial pivoting.
pub fn eliminate(mut a: Array2<f64>, mut b: Array1<f64>) -> Array1<f64> {
    let n = b.len();
    for j in 0..n {
        let pivot = (j..n).max_by(|&p, &q| a[[p, j]].abs().total_cmp(&a[[q, j]].abs())).unwrap();
        (0..n).for_each(|k| a.swap([j, k], [pivot, k]));
        b.swap(j, pivot);
        let (row, right) = (a.row(j).to_owned(), b[j]);
        for i in (0..n).filter(|&i| i != j) {
            let factor = a[[i, j]] / row[j];
            a.row_mut(i).scaled_add(-factor, &row);
            b[i] -= factor * right;
        }
    }
    b / a.diag()
}
