//! Linear constraints for the `al` variants, and their part of the KKT conditions.

use super::write;
use ndarray::{Array1, Array2, ArrayView1, aview1};
use regopt::{Map, Solver};

/// Whether these options choose AL, which runs only if the problem has constraints.
pub fn is_al(options: &str) -> bool {
    options.split_whitespace().any(|option| option == "method=al")
}

/// lower ≤ Cx ≤ upper.
#[derive(Clone, Debug)]
pub struct LinearConstraints {
    pub matrix: Array2<f64>,
    pub limits: Vec<(f64, f64)>,
}

impl LinearConstraints {
    /// lower ≤ rowᵀx ≤ upper.
    pub fn one(row: &[f64], lower: f64, upper: f64) -> Self {
        let matrix = Array2::from_shape_vec((1, row.len()), row.to_vec()).unwrap();
        Self { matrix, limits: vec![(lower, upper)] }
    }

    /// The same bounds on each of `n` variables.
    pub fn on_each(n: usize, lower: f64, upper: f64) -> Self {
        Self { matrix: Array2::eye(n), limits: vec![(lower, upper); n] }
    }

    pub fn impose(&self, solver: &mut Solver) {
        let [values, forward, backward] = [(); 3].map(|()| self.matrix.clone());
        let map = Map::new(
            self.limits.len(),
            move |x, out| write(out, values.dot(&x)),
            move |_, v, out| write(out, forward.dot(&v)),
            move |_, w, out| write(out, w.dot(&backward)),
        );
        let (lower, upper): (Vec<f64>, Vec<f64>) = self.limits.iter().copied().unzip();
        solver.set_constraints(map, Some(aview1(&lower)), Some(aview1(&upper))).unwrap();
    }

    /// The gradient of the Lagrangian f − yᵀCx, given that of f.
    pub fn lagrangian_gradient(&self, gradient: Array1<f64>, y: ArrayView1<f64>) -> Array1<f64> {
        gradient - y.dot(&self.matrix)
    }

    /// The largest error in feasibility and complementarity. A positive multiplier needs its row at
    /// the lower limit and a negative one at the upper, so a wrong sign shows here too.
    pub fn error(&self, x: ArrayView1<f64>, y: ArrayView1<f64>) -> f64 {
        assert!(x.iter().chain(y).all(|entry| entry.is_finite()), "x = {x}, y = {y}");
        let values = self.matrix.dot(&x);
        let errors = self.limits.iter().zip(values).zip(y).map(|((&(lower, upper), value), &y)| {
            let nearest = match y {
                0.0 => value.clamp(lower, upper),
                _ if y > 0.0 => lower,
                _ => upper,
            };
            (value - nearest).abs()
        });
        errors.fold(0.0, f64::max)
    }
}
