//! Options and results by name.

mod config;
mod manual;
mod results;
mod table;

pub use config::Config;
pub use manual::manual;

use super::plan::Facts;
use crate::error::{Error, Result};
use crate::methods::{Report, Settings};
use results::{INTEGER_RESULTS, REAL_RESULTS};
use std::hash::Hasher;
use table::{OPTIONS, Range, Spec};

/// The value of an option.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Value<'v> {
    /// Of a real option.
    Real(f64),
    /// Of an integer option.
    Int(i64),
    /// Of a string option.
    Text(&'v str),
}

impl Value<'_> {
    fn type_name(self) -> &'static str {
        match self {
            Self::Real(_) => "real",
            Self::Int(_) => "int",
            Self::Text(_) => "string",
        }
    }
}

impl std::fmt::Display for Value<'_> {
    fn fmt(&self, formatter: &mut std::fmt::Formatter) -> std::fmt::Result {
        match *self {
            Self::Real(value) if value == 0.0 || (1e-3..1e4).contains(&value.abs()) => {
                write!(formatter, "{value}")
            }
            Self::Real(value) => write!(formatter, "{value:e}"),
            Self::Int(value) => write!(formatter, "{value}"),
            Self::Text(value) => write!(formatter, "\"{value}\""),
        }
    }
}

/// The options that the user has set, in the order of the table.
#[derive(Clone, Copy)]
pub struct Options([Option<Value<'static>>; OPTIONS.len()]);

impl Default for Options {
    fn default() -> Self {
        Self([None; OPTIONS.len()])
    }
}

/// The position of an option. If there is none, the message offers the nearest of those and `others`.
fn find(name: &str, others: &[&'static str]) -> Result<usize> {
    OPTIONS.iter().position(|spec| spec.name == name).ok_or_else(|| {
        let name: String = name.chars().take(64).collect();
        let known = OPTIONS.iter().map(|spec| spec.name).chain(others.iter().copied());
        let nearest =
            known.min_by_key(|known| strsim::damerau_levenshtein(known, &name.to_lowercase()));
        let what = if others.is_empty() { "option" } else { "option or result" };
        Error::UnknownName(format!(
            "unknown {what} \"{name}\"; the nearest name is \"{}\"",
            nearest.unwrap_or_default()
        ))
    })
}

fn wrong_type(name: &str, (is, asked): (&str, &str), verb: &str) -> Error {
    Error::UnknownName(format!("\"{name}\" has the type {is}, not {asked}: use regopt_{verb}_{is}"))
}

impl Options {
    /// Sets one, if the value has its type and is in its range.
    pub fn set(&mut self, name: &str, value: Value) -> Result<()> {
        let position = find(name, &[])?;
        let range = OPTIONS[position].range;
        if range.type_name() != value.type_name() {
            return Err(wrong_type(name, (range.type_name(), value.type_name()), "set"));
        }
        let out_of_range =
            || Error::OutOfRange(format!("option \"{name}\" must be {range}, but it is {value}"));
        self.0[position] = Some(range.admit(value).ok_or_else(out_of_range)?);
        Ok(())
    }

    /// Unsets one, or all.
    pub fn reset(&mut self, name: Option<&str>) -> Result<()> {
        match name {
            Some(name) => self.0[find(name, &[])?] = None,
            None => *self = Self::default(),
        }
        Ok(())
    }

    fn given(&self) -> impl Iterator<Item = (&'static Spec, Value<'static>)> {
        OPTIONS.iter().zip(&self.0).filter_map(|(spec, value)| value.map(|value| (spec, value)))
    }

    /// Whether the user has set this option.
    pub fn is_set(&self, name: &str) -> bool {
        self.given().any(|(spec, _)| spec.name == name)
    }

    fn apply(&self, mut config: Config) -> Config {
        self.given().for_each(|(spec, value)| (spec.field)(&mut config).set(value));
        config
    }

    /// The values in force: the user's, and else the defaults of the preset for this problem.
    pub fn resolve(&self, facts: &Facts) -> Config {
        let chosen = self.apply(Config::unresolved());
        let mut config = self.apply(chosen.defaults(facts));
        config.settle(facts, |name| self.is_set(name));
        config
    }
}

/// Feeds `hasher` with the options in force that all ranks must share.
pub fn fingerprint(mut config: Config, hasher: &mut impl Hasher) {
    const LOCAL: [&str; 5] = ["max_iter", "max_eval", "max_time", "threads", "verbose"];
    let Settings { unset, is_radius_free, .. } = config.settings;
    hasher.write(
        &[config.first_memory.is_some(), unset.atol, unset.rtol, is_radius_free].map(u8::from),
    );
    for spec in OPTIONS.iter().filter(|spec| !LOCAL.contains(&spec.name)) {
        match (spec.field)(&mut config).get() {
            Some(Value::Real(value)) => hasher.write_u64(value.to_bits()),
            Some(Value::Int(value)) => hasher.write_i64(value),
            Some(Value::Text(value)) => hasher.write(value.as_bytes()),
            None => hasher.write_u8(0),
        }
    }
}

/// The value in force of an option of the given type. `None` if the solver chooses it as it goes.
fn option(mut config: Config, name: &str, asked: &str) -> Result<Option<Value<'static>>> {
    let (reals, integers) =
        (REAL_RESULTS.iter().map(|result| result.0), INTEGER_RESULTS.iter().map(|result| result.0));
    let result_type = [
        ("real", reals.clone().any(|known| known == name)),
        ("int", integers.clone().any(|known| known == name)),
    ];
    if let Some((is, _)) = result_type.into_iter().find(|&(_, found)| found) {
        return Err(wrong_type(name, (is, asked), "get"));
    }
    let position =
        find(name, &[]).or_else(|_| find(name, &reals.chain(integers).collect::<Vec<_>>()))?;
    let spec = &OPTIONS[position];
    if spec.range.type_name() != asked {
        return Err(wrong_type(name, (spec.range.type_name(), asked), "get"));
    }
    Ok((spec.field)(&mut config).get())
}

/// A real result or option. An option that the solver chooses as it goes is NaN.
pub fn get_real(report: &Report, config: impl FnOnce() -> Config, name: &str) -> Result<f64> {
    if let Some((_, read, _)) = REAL_RESULTS.iter().find(|result| result.0 == name) {
        return Ok(read(report));
    }
    Ok(if let Some(Value::Real(value)) = option(config(), name, "real")? {
        value
    } else {
        f64::NAN
    })
}

/// An integer result or option. No limit, and an option that the solver chooses as it goes, is −1.
pub fn get_int(report: &Report, config: impl FnOnce() -> Config, name: &str) -> Result<i64> {
    if let Some((_, read, _)) = INTEGER_RESULTS.iter().find(|result| result.0 == name) {
        return Ok(read(report) as i64);
    }
    Ok(if let Some(Value::Int(value)) = option(config(), name, "int")? { value } else { -1 })
}

/// A string option.
pub fn get_string(config: Config, name: &str) -> Result<&'static str> {
    Ok(if let Some(Value::Text(value)) = option(config, name, "string")? { value } else { "auto" })
}

impl Range {
    fn type_name(self) -> &'static str {
        match self {
            Self::Real { .. } => "real",
            Self::Int(..) => "int",
            Self::Choice(_) => "string",
        }
    }
}
