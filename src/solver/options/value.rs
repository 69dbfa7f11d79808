//! The values of options as the setters by name see them, and their conversion to typed fields.

use crate::error::Error;
use std::fmt;
use std::ops::Bound::{self, Excluded, Included};
use std::ops::RangeBounds;

/// The type of an option or a result.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Type {
    Real,
    Int,
    Text,
}

impl Type {
    /// How messages name the function that sets an option of this type.
    pub fn setter(self) -> &'static str {
        match self {
            Self::Real => "`set_real`",
            Self::Int => "`set_int`",
            Self::Text => "`set_string`",
        }
    }

    /// How messages name the function that reads one.
    pub fn getter(self) -> &'static str {
        match self {
            Self::Real => "`get_real`",
            Self::Int => "`get_int`",
            Self::Text => "`get_string`",
        }
    }
}

impl fmt::Display for Type {
    fn fmt(&self, formatter: &mut fmt::Formatter) -> fmt::Result {
        formatter.write_str(match self {
            Self::Real => "real",
            Self::Int => "int",
            Self::Text => "string",
        })
    }
}

/// The value of an option.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Value<'v> {
    Real(f64),
    Int(i64),
    Text(&'v str),
}

impl Value<'_> {
    pub fn value_type(self) -> Type {
        match self {
            Self::Real(_) => Type::Real,
            Self::Int(_) => Type::Int,
            Self::Text(_) => Type::Text,
        }
    }
}

/// The magnitudes that are printed without an exponent.
const PLAIN_DECIMALS: std::ops::Range<f64> = 1e-3..1e4;

impl fmt::Display for Value<'_> {
    fn fmt(&self, formatter: &mut fmt::Formatter) -> fmt::Result {
        match *self {
            Self::Real(value) if value == 0.0 || PLAIN_DECIMALS.contains(&value.abs()) => {
                write!(formatter, "{value}")
            }
            Self::Real(value) => write!(formatter, "{value:e}"),
            Self::Int(value) => write!(formatter, "{value}"),
            Self::Text(value) => write!(formatter, "\"{value}\""),
        }
    }
}

/// The values that an option takes.
#[derive(Clone, Copy)]
pub enum Range {
    /// An interval of real numbers.
    Real(Bound<f64>, Bound<f64>),
    /// The integers from one to another.
    Int(i64, i64),
    /// Some strings.
    Choice(&'static [&'static str]),
}

impl Range {
    pub fn value_type(self) -> Type {
        match self {
            Self::Real(..) => Type::Real,
            Self::Int(..) => Type::Int,
            Self::Choice(_) => Type::Text,
        }
    }

    pub fn contains(self, value: Value) -> bool {
        match (self, value) {
            (Self::Real(low, high), Value::Real(x)) => (low, high).contains(&x),
            (Self::Int(low, high), Value::Int(x)) => (low..=high).contains(&x),
            (Self::Choice(all), Value::Text(x)) => all.contains(&x),
            _ => false,
        }
    }

    /// The error for a value of `option` that is not in this range.
    pub fn violation(self, option: &str, value: Value) -> Error {
        Error::OutOfRange(format!("option \"{option}\" must be {self}, but it is {value}"))
    }
}

impl fmt::Display for Range {
    fn fmt(&self, formatter: &mut fmt::Formatter) -> fmt::Result {
        let end = |bound: Bound<f64>, brackets: [char; 2]| match bound {
            Included(value) => (brackets[0], Value::Real(value)),
            Excluded(value) => (brackets[1], Value::Real(value)),
            Bound::Unbounded => (brackets[1], Value::Real(f64::INFINITY)),
        };
        match *self {
            Self::Real(low, high) => {
                let ((open, low), (close, high)) = (end(low, ['[', '(']), end(high, [']', ')']));
                write!(formatter, "in {open}{low}, {high}{close}")
            }
            Self::Int(i64::MIN, i64::MAX) => write!(formatter, "any integer"),
            Self::Int(low, i64::MAX) => write!(formatter, "at least {low}"),
            Self::Int(low, high) => write!(formatter, "from {low} to {high}"),
            Self::Choice(all) => write!(formatter, "one of {}", all.join(", ")),
        }
    }
}

/// The Rust type of an option.
pub trait Typed: Copy {
    /// `None` if the value is of another type.
    fn from_value(value: Value) -> Option<Self>;
    fn to_value(self) -> Value<'static>;
}

macro_rules! typed {
    ($type:ty, $variant:ident, $from:expr, $to:expr) => {
        impl Typed for $type {
            fn from_value(value: Value) -> Option<Self> {
                if let Value::$variant(value) = value { Some($from(value)) } else { None }
            }

            fn to_value(self) -> Value<'static> {
                Value::$variant($to(self))
            }
        }
    };
}
typed!(f64, Real, std::convert::identity, std::convert::identity);
typed!(bool, Int, |value| value != 0, i64::from);
typed!(usize, Int, |value| value as usize, |value| i64::try_from(value).unwrap_or(i64::MAX));
// No limit is any negative number by name, and the largest number in a field.
typed!(u64, Int, |value| u64::try_from(value).unwrap_or(u64::MAX), |value| value as i64);

/// A field that holds an option, whatever its type.
pub trait Field {
    /// Stores a value that is in the option's range.
    fn set(&mut self, value: Value);
    /// The value, if there is one.
    fn get(&self) -> Option<Value<'static>>;
}

impl<T: Typed> Field for T {
    fn set(&mut self, value: Value) {
        *self = T::from_value(value).unwrap_or(*self);
    }

    fn get(&self) -> Option<Value<'static>> {
        Some(self.to_value())
    }
}

impl<T: Typed> Field for Option<T> {
    fn set(&mut self, value: Value) {
        *self = T::from_value(value);
    }

    fn get(&self) -> Option<Value<'static>> {
        self.map(T::to_value)
    }
}
