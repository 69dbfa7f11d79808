//! Why a call failed.

use std::fmt;
use std::ops::Deref;
use std::panic::{RefUnwindSafe, UnwindSafe};
use std::sync::Arc;

/// The result of a fallible call.
pub type Result<T, E = Error> = std::result::Result<T, E>;

/// Why a call failed. The solver stays usable after each of these.
#[derive(Clone, Debug, PartialEq, thiserror::Error)]
#[non_exhaustive]
pub enum Error {
    /// An argument has a value that makes no sense.
    #[error("{0}")]
    InvalidArgument(String),
    /// A number of variables or constraints is zero or beyond the limit.
    #[error("{0}")]
    InvalidSize(String),
    /// A pair of bounds is NaN or leaves no feasible value.
    #[error("{0}")]
    InvalidBounds(String),
    /// No option or result has this name and type.
    #[error("{0}")]
    UnknownName(String),
    /// An option's value is outside its range.
    #[error("{0}")]
    OutOfRange(String),
    /// The method needs a callback that was not set.
    #[error("{0}")]
    MissingCallback(String),
    /// The options and the problem do not go together.
    #[error("{0}")]
    Unsupported(String),
    /// A callback gave NaN or infinity where no step can be rejected instead.
    #[error("the {callback} callback gave {value}{}, which is not finite", at(*.index))]
    NotFinite {
        /// Which callback.
        callback: &'static str,
        /// The first such entry, if the result is a vector.
        index: Option<usize>,
        /// What it gave.
        value: f64,
    },
    /// A Jacobian or a Hessian has an entry that is NaN or infinite, where no step can be rejected instead.
    #[error("the {matrix} has {value} in row {row}, column {column}, which is not finite")]
    NotFiniteEntry {
        /// Which matrix.
        matrix: &'static str,
        /// The row of the first such entry, from 0.
        row: usize,
        /// Its column.
        column: usize,
        /// The entry.
        value: f64,
    },
    /// A callback refused a point where no step can be rejected instead.
    #[error("the {callback} callback refused the starting or the accepted point")]
    Refused {
        /// Which callback.
        callback: &'static str,
    },
    /// A prox callback gave a point that cannot be a minimizer.
    #[error("{0}")]
    InvalidProx(String),
    /// A callback asked to abort.
    #[error("the {callback} callback aborted with code {code}")]
    Aborted {
        /// Which callback.
        callback: &'static str,
        /// What it returned.
        code: i32,
    },
    /// An allocation failed.
    #[error("out of memory: could not allocate {bytes} bytes")]
    OutOfMemory {
        /// The size of the request.
        bytes: usize,
    },
    /// The operating system refused to start a thread.
    #[error("could not start the threads that option \"threads\" asks for: {0}")]
    Threads(String),
    /// Another rank of a distributed solve failed; its own error gives the cause.
    #[error("rank {rank} failed, so all ranks stop; its message gives the cause")]
    OtherRank {
        /// The highest rank that failed.
        rank: usize,
    },
    /// A callback failed with an error of the caller's own, which [`Error::downcast_ref`] recovers.
    #[error("the {callback} callback failed: {source}")]
    Callback {
        /// Which callback.
        callback: &'static str,
        /// Its error.
        source: UserError,
    },
    /// The thread of a [`SolverThread`](crate::SolverThread) could not be started, or has ended.
    #[error("the solver's thread is not running: {0}")]
    SolverThread(String),
}

type DynError = dyn std::error::Error + Send + Sync;

/// A callback's own error, to which it dereferences. Clones share it, and only they are equal.
#[derive(Clone)]
pub struct UserError(Arc<DynError>);

impl UserError {
    pub(crate) fn new(error: Box<DynError>) -> Self {
        Self(error.into())
    }
}

impl Deref for UserError {
    type Target = dyn std::error::Error + Send + Sync;

    fn deref(&self) -> &Self::Target {
        &*self.0
    }
}

impl PartialEq for UserError {
    fn eq(&self, other: &Self) -> bool {
        Arc::ptr_eq(&self.0, &other.0)
    }
}

impl fmt::Debug for UserError {
    fn fmt(&self, formatter: &mut fmt::Formatter) -> fmt::Result {
        fmt::Debug::fmt(&self.0, formatter)
    }
}

impl fmt::Display for UserError {
    fn fmt(&self, formatter: &mut fmt::Formatter) -> fmt::Result {
        fmt::Display::fmt(&self.0, formatter)
    }
}

// These keep `Error` usable across `catch_unwind`. The library never changes the error inside.
impl UnwindSafe for UserError {}
impl RefUnwindSafe for UserError {}

fn at(index: Option<usize>) -> String {
    index.map(|i| format!(" at index {i}")).unwrap_or_default()
}

impl Error {
    /// The callback's own error, if this is [`Error::Callback`] and that error is an `E`.
    /// [`CallbackError`](crate::CallbackError) has an example.
    pub fn downcast_ref<E: std::error::Error + 'static>(&self) -> Option<&E> {
        match self {
            Self::Callback { source, .. } => source.downcast_ref(),
            _ => None,
        }
    }

    /// Whether this only says that a function is not defined at some point.
    pub(crate) fn is_undefined(&self) -> bool {
        matches!(self, Self::NotFinite { .. } | Self::NotFiniteEntry { .. } | Self::Refused { .. })
    }
}
