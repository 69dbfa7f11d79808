//! A user of the crate, with no other dependency.

use regopt::ndarray::array;
use regopt::{Regularizer, Solver, Status};

fn main() -> regopt::Result<()> {
    let mut solver = Solver::new(1)?;
    solver.set_objective_combined(|x, mut gradient| {
        gradient[0] = x[0] - 3.0;
        Ok(gradient[0] * gradient[0] / 2.0)
    });
    solver.set_regularizer(Regularizer::L1(1.0))?;
    let mut x = array![0.0];
    assert_eq!(solver.solve(x.view_mut())?.status, Status::FirstOrder);
    assert!((x[0] - 2.0).abs() < 1e-5);
    Ok(())
}
