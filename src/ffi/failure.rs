//! Errors as C sees them: a code and a message.

use super::names::WithCNames;
use super::types::*;
use crate::Error;
use std::cell::Cell;
use std::fmt::{self, Write};

/// Why a C call failed.
#[derive(Clone, Debug, thiserror::Error)]
pub enum Failure {
    #[error("{}", CoreMessage(.0))]
    Core(#[from] Error),
    #[error("the pointer `{0}` is null")]
    Null(&'static str),
    #[error("the pointer `{0}` is not aligned for its type")]
    Misaligned(&'static str),
    #[error("the handle is in use: its own callbacks may call only the getters and regopt_destroy")]
    Busy,
    #[error("a callback destroyed the handle")]
    Destroyed,
    #[error("{0}")]
    Check(String),
    #[error("internal error, which is a bug in regopt: {0}")]
    Internal(String),
}

/// The message of an error of the core, with the names of C.
struct CoreMessage<'e>(&'e Error);

impl fmt::Display for CoreMessage<'_> {
    fn fmt(&self, formatter: &mut fmt::Formatter) -> fmt::Result {
        match self.0 {
            Error::InvalidArgument(text)
            | Error::InvalidSize(text)
            | Error::InvalidBounds(text)
            | Error::UnknownName(text)
            | Error::OutOfRange(text)
            | Error::MissingCallback(text)
            | Error::Unsupported(text)
            | Error::InvalidProx(text) => WithCNames(text).fmt(formatter),
            error => error.fmt(formatter),
        }
    }
}

pub type Attempt<T = ()> = Result<T, Failure>;

impl Failure {
    pub fn code(&self) -> regopt_error {
        match self {
            Self::Null(_) | Self::Misaligned(_) => REGOPT_ERROR_NULL_POINTER,
            Self::Busy => REGOPT_ERROR_BUSY,
            Self::Destroyed => REGOPT_ERROR_ABORTED,
            Self::Check(_) => REGOPT_ERROR_CHECK_FAILED,
            Self::Internal(_) => REGOPT_ERROR_INTERNAL,
            Self::Core(error) => match error {
                Error::InvalidArgument(_) => REGOPT_ERROR_INVALID_ARGUMENT,
                Error::InvalidSize(_) => REGOPT_ERROR_INVALID_SIZE,
                Error::InvalidBounds(_) => REGOPT_ERROR_INVALID_BOUNDS,
                Error::UnknownName(_) => REGOPT_ERROR_UNKNOWN_NAME,
                Error::OutOfRange(_) => REGOPT_ERROR_OUT_OF_RANGE,
                Error::MissingCallback(_) => REGOPT_ERROR_MISSING_CALLBACK,
                Error::Unsupported(_) => REGOPT_ERROR_UNSUPPORTED,
                Error::NotFinite { .. } | Error::NotFiniteEntry { .. } | Error::Refused { .. } => {
                    REGOPT_ERROR_NOT_FINITE
                }
                Error::InvalidProx(_) => REGOPT_ERROR_INVALID_PROX,
                Error::Aborted { .. } | Error::Callback { .. } => REGOPT_ERROR_ABORTED,
                Error::OutOfMemory { .. } | Error::Threads(_) | Error::SolverThread(_) => {
                    REGOPT_ERROR_OUT_OF_MEMORY
                }
                Error::OtherRank { .. } => REGOPT_ERROR_OTHER_RANK,
            },
        }
    }
}

/// The bytes of a message, with its final zero.
const MESSAGE_CAPACITY: usize = 640;

/// A C string at a fixed address, which can be set without allocating.
pub struct Message([Cell<u8>; MESSAGE_CAPACITY]);

impl Default for Message {
    fn default() -> Self {
        Self(std::array::from_fn(|_| Cell::new(0)))
    }
}

impl Message {
    /// Replaces the text. What does not fit is cut off.
    pub fn set(&self, text: impl fmt::Display) {
        let mut remainder = Remainder(&self.0);
        let _ = write!(remainder, "{text}");
        remainder.0[0].set(0);
    }

    pub fn as_ptr(&self) -> *const libc::c_char {
        self.0.as_ptr().cast()
    }
}

/// The rest of a message, which always has room for the final zero.
struct Remainder<'m>(&'m [Cell<u8>]);

impl Write for Remainder<'_> {
    fn write_str(&mut self, text: &str) -> fmt::Result {
        for character in text.chars() {
            if character.len_utf8() >= self.0.len() {
                return Err(fmt::Error);
            }
            for byte in character.encode_utf8(&mut [0; 4]).bytes() {
                self.0[0].set(byte);
                self.0 = &self.0[1..];
            }
        }
        Ok(())
    }
}
