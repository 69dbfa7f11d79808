//! Why a call failed.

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
}

fn at(index: Option<usize>) -> String {
    index.map(|i| format!(" at index {i}")).unwrap_or_default()
}

impl Error {
    /// Whether this only says that a function is not defined at some point.
    pub(crate) fn is_undefined(&self) -> bool {
        matches!(self, Self::NotFinite { .. } | Self::Refused { .. })
    }
}
