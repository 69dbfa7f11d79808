//! One Jacobian or Hessian, in each form that the library takes.

use ndarray::{Array1, Array2, ArrayView1, aview1};
use regopt::{Map, Solver, Storage};

/// How the entries of a matrix are handed over.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Order {
    ByRows,
    ByColumns,
    /// The nonzeros, last first, each as two halves that the library must sum.
    Sparse,
}

pub const ORDERS: [Order; 3] = [Order::ByRows, Order::ByColumns, Order::Sparse];

/// The places of the entries that are handed over.
pub struct Places {
    order: Order,
    rows: Vec<usize>,
    columns: Vec<usize>,
}

impl Places {
    /// `has` says which entries a sparse pattern holds.
    pub fn new(order: Order, (m, n): (usize, usize), has: impl Fn(usize, usize) -> bool) -> Self {
        let by_rows = (0..m * n).map(|k| (k / n, k % n));
        let (rows, columns) = match order {
            Order::ByRows => by_rows.unzip(),
            Order::ByColumns => (0..m * n).map(|k| (k % m, k / m)).unzip(),
            Order::Sparse => {
                by_rows.rev().filter(|&(i, j)| has(i, j)).flat_map(|at| [at; 2]).unzip()
            }
        };
        Self { order, rows, columns }
    }

    pub fn storage(&self) -> Storage<'_> {
        match self.order {
            Order::ByRows => Storage::ByRows,
            Order::ByColumns => Storage::ByColumns,
            Order::Sparse => Storage::Sparse { rows: &self.rows, columns: &self.columns },
        }
    }

    pub fn entries(&self, matrix: &Array2<f64>) -> Vec<f64> {
        let share = if self.order == Order::Sparse { 0.5 } else { 1.0 };
        self.rows.iter().zip(&self.columns).map(|(&i, &j)| share * matrix[(i, j)]).collect()
    }
}

/// A solver for ½‖Ax − b‖², with A as a constant matrix.
pub fn fitting_constant(order: Order, a: &Array2<f64>, b: &Array1<f64>) -> Solver<'static> {
    let places = Places::new(order, a.dim(), |i, j| a[(i, j)] != 0.0);
    let map = Map::affine(b.len(), places.storage(), &places.entries(a), b.as_slice());
    let mut solver = Solver::new(a.ncols()).unwrap();
    solver.set_residual(map.unwrap()).unwrap();
    solver
}

/// A map whose values and Jacobian `both` gives. The nonzeros are those at `typical`.
pub fn matrix_map<'a>(
    order: Order,
    typical: &[f64],
    both: impl Fn(ArrayView1<f64>) -> (Array1<f64>, Array2<f64>) + Clone + 'a,
) -> Map<'a> {
    let (sample, values) = (both(aview1(typical)).1, both.clone());
    let [places, kept] =
        [(); 2].map(|_| Places::new(order, sample.dim(), |i, j| sample[(i, j)] != 0.0));
    let value = move |x: &[f64], r: &mut [f64]| {
        r.copy_from_slice(&values(aview1(x)).0.to_vec());
        Ok(())
    };
    let jacobian = move |x: &[f64], entries: &mut [f64]| {
        entries.copy_from_slice(&kept.entries(&both(aview1(x)).1));
        Ok(())
    };
    Map::from_matrix_fns(sample.nrows(), places.storage(), value, jacobian).unwrap()
}

/// A solver for ½‖r‖², where r is that map.
pub fn fitting_matrix<'a>(
    order: Order,
    typical: &[f64],
    both: impl Fn(ArrayView1<f64>) -> (Array1<f64>, Array2<f64>) + Copy + 'a,
) -> Solver<'a> {
    let mut solver = Solver::new(typical.len()).unwrap();
    solver.set_residual(matrix_map(order, typical, both)).unwrap();
    solver
}

/// Gives a solver this Hessian. A sparse one has the lower triangle, to `band` places from the diagonal.
pub fn set_hessian<'a>(
    solver: &mut Solver<'a>,
    order: Order,
    band: usize,
    hessian: impl Fn(ArrayView1<f64>) -> Array2<f64> + 'a,
) {
    let n = solver.variables();
    let [places, kept] =
        [(); 2].map(|_| Places::new(order, (n, n), |i, j| j <= i && i - j <= band));
    let write = move |x: &[f64], entries: &mut [f64]| {
        entries.copy_from_slice(&kept.entries(&hessian(aview1(x))));
        Ok(())
    };
    solver.slices().set_hessian_matrix(places.storage(), write).unwrap();
}
