//! The user's functions, and what their answers mean.

use crate::error::{Error, Result, UserError};
pub use crate::signal::Signal;
use std::fmt;

/// Why a callback gave no result: a [`Signal`], or an error of the caller's own.
///
/// `?` and `into` make one from either, and from a string or a `Box<dyn Error + Send + Sync>`. An
/// error ends the call that is under way with [`Error::Callback`], which carries it.
///
/// ```
/// use regopt::{Signal, Solver};
/// use std::num::ParseFloatError;
///
/// let mut solver = Solver::new(1)?;
/// solver.slices().set_objective_combined(|x, gradient| {
///     if x[0] <= 0.0 {
///         return Err(Signal::Reject.into());
///     }
///     let price: f64 = "n/a".parse()?;
///     gradient[0] = price - 1.0 / x[0];
///     Ok(price * x[0] - x[0].ln())
/// });
/// let error = solver.slices().solve(&mut [1.0]).unwrap_err();
/// assert!(error.downcast_ref::<ParseFloatError>().is_some());
/// # Ok::<(), regopt::Error>(())
/// ```
// It must not implement `std::error::Error`, or its conversion from every error would overlap with
// the conversion from itself.
#[derive(Clone, Debug, PartialEq)]
pub struct CallbackError(Reason);

#[derive(Clone, Debug, PartialEq)]
enum Reason {
    Signal(Signal),
    User(UserError),
}

impl From<Signal> for CallbackError {
    fn from(signal: Signal) -> Self {
        Self(Reason::Signal(signal))
    }
}

impl<E: Into<Box<dyn std::error::Error + Send + Sync>>> From<E> for CallbackError {
    fn from(error: E) -> Self {
        Self(Reason::User(UserError::new(error.into())))
    }
}

impl fmt::Display for CallbackError {
    fn fmt(&self, formatter: &mut fmt::Formatter) -> fmt::Result {
        match &self.0 {
            Reason::Signal(Signal::Reject) => formatter.write_str("not defined at this point"),
            Reason::Signal(Signal::Abort(code)) => write!(formatter, "aborted with code {code}"),
            Reason::User(error) => error.fmt(formatter),
        }
    }
}

/// The code of an abort by [`Signal::Reject`]: the number that a C callback returns for it.
const REJECT_CODE: i32 = 1;

impl CallbackError {
    fn into_error(self, callback: &'static str) -> Error {
        match self.0 {
            Reason::Signal(Signal::Reject) => Error::Refused { callback },
            Reason::Signal(Signal::Abort(code)) => Error::Aborted { callback, code },
            Reason::User(source) => Error::Callback { callback, source },
        }
    }

    /// The error for a callback that has no point to refuse, so that any signal aborts.
    pub(crate) fn into_abort(self, callback: &'static str) -> Error {
        match self.into_error(callback) {
            Error::Refused { .. } => Error::Aborted { callback, code: REJECT_CODE },
            error => error,
        }
    }
}

/// What a callback on slices returns. `?` works inside it on any error.
pub type CallbackResult<T = ()> = std::result::Result<T, CallbackError>;

/// What a stored callback returns.
pub(crate) use CallbackResult as Outcome;

/// x ↦ a number.
pub type ValueFn<'a> = Box<dyn FnMut(&[f64]) -> CallbackResult<f64> + 'a>;
/// (x, out).
pub type VectorFn<'a> = Box<dyn FnMut(&[f64], &mut [f64]) -> CallbackResult + 'a>;
/// (x, v, out).
pub type ProductFn<'a> = Box<dyn FnMut(&[f64], &[f64], &mut [f64]) -> CallbackResult + 'a>;

/// Turns a callback's failure into an error. The loop catches [`Error::Refused`] at trial points.
pub fn answer<T>(callback: &'static str, outcome: CallbackResult<T>) -> Result<T> {
    outcome.map_err(|error| error.into_error(callback))
}

/// Checks a callback's number. The loop catches [`Error::NotFinite`] at trial points.
pub fn finite_value(callback: &'static str, value: f64) -> Result<f64> {
    if value.is_finite() {
        Ok(value)
    } else {
        Err(Error::NotFinite { callback, index: None, value })
    }
}

/// Checks a callback's vector, as [`finite_value`] does a number.
pub fn finite_vector(callback: &'static str, values: &[f64]) -> Result<()> {
    if values.iter().fold(true, |all, value| all & value.is_finite()) {
        return Ok(());
    }
    let index = values.iter().position(|value| !value.is_finite());
    Err(Error::NotFinite { callback, index, value: index.map_or(f64::NAN, |i| values[i]) })
}

/// A map c from the variables to some numbers, whose Jacobian J is known by its products.
///
/// The three functions share `self`, so they can share a cache or scratch space. A product may be
/// asked for at another x than the last value, as it is after a rejected step: a cache must compare.
/// [`Map::matrix_free`](crate::Map::matrix_free) takes one by value, or by `&mut` to give it back.
///
/// ```
/// use regopt::{CallbackResult, Map, MatrixFreeMap, Solver};
///
/// /// The residuals exp(x·tᵢ) − yᵢ.
/// struct Decay {
///     points: Vec<(f64, f64)>,
///     calls: usize,
/// }
///
/// impl Decay {
///     fn slopes(&mut self, x: f64) -> impl Iterator<Item = f64> {
///         self.calls += 1;
///         self.points.iter().map(move |(t, _)| t * (x * t).exp())
///     }
/// }
///
/// impl MatrixFreeMap for Decay {
///     fn outputs(&self) -> usize {
///         self.points.len()
///     }
///
///     fn value(&mut self, x: &[f64], out: &mut [f64]) -> CallbackResult {
///         self.calls += 1;
///         out.iter_mut().zip(&self.points).for_each(|(r, (t, y))| *r = (x[0] * t).exp() - y);
///         Ok(())
///     }
///
///     fn jprod(&mut self, x: &[f64], v: &[f64], out: &mut [f64]) -> CallbackResult {
///         out.iter_mut().zip(self.slopes(x[0])).for_each(|(out, slope)| *out = slope * v[0]);
///         Ok(())
///     }
///
///     fn jtprod(&mut self, x: &[f64], w: &[f64], out: &mut [f64]) -> CallbackResult {
///         out[0] = self.slopes(x[0]).zip(w).map(|(slope, w)| slope * w).sum();
///         Ok(())
///     }
/// }
///
/// let mut decay = Decay { points: vec![(1.0, 0.5), (2.0, 0.25)], calls: 0 };
/// let mut solver = Solver::new(1)?;
/// solver.set_residual(Map::matrix_free(&mut decay))?;
/// let mut x = [0.0];
/// solver.slices().solve(&mut x)?;
/// drop(solver);
/// assert!((x[0] - 0.5f64.ln()).abs() < 1e-6 && decay.calls > 0);
/// # Ok::<(), regopt::Error>(())
/// ```
pub trait MatrixFreeMap {
    /// The number of values, m. It is read once, when the [`Map`](crate::Map) is made.
    fn outputs(&self) -> usize;

    /// Writes the m numbers c(x).
    fn value(&mut self, x: &[f64], out: &mut [f64]) -> CallbackResult;

    /// Writes the m numbers J(x)·v.
    fn jprod(&mut self, x: &[f64], v: &[f64], out: &mut [f64]) -> CallbackResult;

    /// Writes the n numbers J(x)ᵀ·w.
    fn jtprod(&mut self, x: &[f64], w: &[f64], out: &mut [f64]) -> CallbackResult;
}

macro_rules! forward_map {
    ($($pointer:ty),*) => {$(
        impl<M: MatrixFreeMap + ?Sized> MatrixFreeMap for $pointer {
            fn outputs(&self) -> usize {
                (**self).outputs()
            }

            fn value(&mut self, x: &[f64], out: &mut [f64]) -> CallbackResult {
                (**self).value(x, out)
            }

            fn jprod(&mut self, x: &[f64], v: &[f64], out: &mut [f64]) -> CallbackResult {
                (**self).jprod(x, v, out)
            }

            fn jtprod(&mut self, x: &[f64], w: &[f64], out: &mut [f64]) -> CallbackResult {
                (**self).jtprod(x, w, out)
            }
        }
    )*};
}
forward_map!(&mut M, Box<M>);

/// A [`MatrixFreeMap`] made of three closures.
pub struct ClosureMap<'a> {
    /// The number of values.
    pub len: usize,
    /// The values.
    pub value: VectorFn<'a>,
    /// J v.
    pub jprod: ProductFn<'a>,
    /// Jᵀ w.
    pub jtprod: ProductFn<'a>,
}

impl MatrixFreeMap for ClosureMap<'_> {
    fn outputs(&self) -> usize {
        self.len
    }

    fn value(&mut self, x: &[f64], out: &mut [f64]) -> CallbackResult {
        (self.value)(x, out)
    }

    fn jprod(&mut self, x: &[f64], v: &[f64], out: &mut [f64]) -> CallbackResult {
        (self.jprod)(x, v, out)
    }

    fn jtprod(&mut self, x: &[f64], w: &[f64], out: &mut [f64]) -> CallbackResult {
        (self.jtprod)(x, w, out)
    }
}

/// A map c from the variables to some numbers, whose Jacobian J is a matrix.
///
/// The two functions share `self`, so they can share a cache or scratch space. J is asked for at most
/// once at each point, and almost always right after the value there: a cache must compare x.
///
/// ```
/// use regopt::{CallbackResult, Map, MatrixMap, Solver, Storage};
///
/// /// The residuals a·exp(b·tᵢ) − yᵢ.
/// struct Decay(Vec<(f64, f64)>);
///
/// impl MatrixMap for Decay {
///     fn outputs(&self) -> usize {
///         self.0.len()
///     }
///
///     fn value(&mut self, x: &[f64], out: &mut [f64]) -> CallbackResult {
///         out.iter_mut().zip(&self.0).for_each(|(r, (t, y))| *r = x[0] * (x[1] * t).exp() - y);
///         Ok(())
///     }
///
///     fn jacobian(&mut self, x: &[f64], entries: &mut [f64]) -> CallbackResult {
///         for (row, (t, _)) in entries.chunks_mut(2).zip(&self.0) {
///             (row[0], row[1]) = ((x[1] * t).exp(), x[0] * t * (x[1] * t).exp());
///         }
///         Ok(())
///     }
/// }
///
/// let decay = Decay(vec![(0.0, 8.0), (1.0, 4.0), (2.0, 2.0)]);
/// let mut solver = Solver::new(2)?;
/// solver.set_residual(Map::with_matrix(Storage::ByRows, decay)?)?;
/// let mut x = [1.0, 0.0];
/// solver.slices().solve(&mut x)?;
/// assert!((x[0] - 8.0).abs() < 1e-5 && (x[1] - 0.5f64.ln()).abs() < 1e-6);
/// # Ok::<(), regopt::Error>(())
/// ```
pub trait MatrixMap {
    /// The number of values, m. It is read once, when the [`Map`](crate::Map) is made.
    fn outputs(&self) -> usize;

    /// Writes the m numbers c(x).
    fn value(&mut self, x: &[f64], out: &mut [f64]) -> CallbackResult;

    /// Writes the entries of J(x), in the order of the map's [`Storage`](crate::Storage). They come as
    /// zeros.
    fn jacobian(&mut self, x: &[f64], entries: &mut [f64]) -> CallbackResult;
}

impl<M: MatrixMap + ?Sized> MatrixMap for &mut M {
    fn outputs(&self) -> usize {
        (**self).outputs()
    }

    fn value(&mut self, x: &[f64], out: &mut [f64]) -> CallbackResult {
        (**self).value(x, out)
    }

    fn jacobian(&mut self, x: &[f64], entries: &mut [f64]) -> CallbackResult {
        (**self).jacobian(x, entries)
    }
}
