//! How a callback on `ndarray` views declines to give a result.

/// A callback's way out of computing its result.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Signal {
    /// The function is not defined at this point. At a trial point, the step is rejected.
    Reject,
    /// Ends the solve with [`Error::Aborted`](crate::Error::Aborted), which carries this code.
    Abort(i32),
}

/// What a callback on `ndarray` views returns.
pub type Outcome<T = ()> = Result<T, Signal>;
