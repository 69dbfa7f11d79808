//! What programs may rely on, and the compiler alone can check.

use regopt::ndarray::{array, aview1};
use regopt::*;
use std::fmt::Debug;
use std::panic::{RefUnwindSafe, UnwindSafe};

#[test]
fn plain_data_keeps_its_traits() {
    fn is_plain<T: Clone + Debug + Send + Sync + UnwindSafe + RefUnwindSafe + 'static>() {}
    fn is_error<T: std::error::Error + PartialEq>() {}
    fn is_tag<T: Copy + Eq>() {}
    is_plain::<(Error, Options, Regularizer, Report, Signal, Check)>();
    is_error::<Error>();
    is_tag::<(Signal, Status, options::Method)>();
}

#[test]
fn closures_and_missing_arrays_need_no_annotations() -> Result<()> {
    let mut solver = Solver::new(1)?;
    solver.set_objective(
        |x| if x[0] > 0.0 { Ok(x[0] - x[0].ln()) } else { Err(Signal::Reject) },
        |x, mut gradient| {
            gradient[0] = 1.0 - 1.0 / x[0];
            Ok(())
        },
    );
    solver.set_log_callback(|_| -> Outcome { Err(Signal::Abort(1)) });
    solver.set_bounds(None, Some(aview1(&[9.0])))?;
    solver.set_weights(None)?;
    solver.solve(array![5.0].view_mut())?;
    assert_eq!(solver.solve((&mut [5.0][..]).into())?.status, Status::FirstOrder);
    Ok(())
}

#[test]
fn a_solver_can_take_callbacks_that_live_shorter_than_its_first() {
    fn shorten<'short>(solver: Solver<'static>) -> Solver<'short> {
        solver
    }
    assert_eq!(shorten(Solver::new(2).unwrap()).variables(), 2);
}

#[test]
fn a_solver_and_a_map_print() -> Result<()> {
    let mut solver = Solver::new(2)?;
    solver.set_regularizer(Regularizer::L1(0.5))?;
    solver.set_int("memory", 4)?;
    assert_eq!(
        format!("{solver:?}"),
        "Solver { variables: 2, regularizer: L1(0.5), constraints: 0, \
         options: Options { memory: 4, .. }, status: Unknown, .. }"
    );
    let map = Map::new(3, |_, _| Ok(()), |_, _, _| Ok(()), |_, _, _| Ok(()));
    assert_eq!(format!("{map:?}"), "Map { outputs: 3, .. }");
    Ok(())
}
