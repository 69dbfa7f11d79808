//! Options and results by name.

use super::config::Config;
use super::results::{INTEGER_RESULTS, REAL_RESULTS};
use super::table::{OPTIONS, Options, Spec};
use super::value::{Type, Value};
use crate::error::{Error, Result};
use crate::methods::{Report, Settings};
use std::hash::Hasher;

/// The most characters of an unknown name that are repeated in the message, and compared.
const LONGEST_ECHO: usize = 64;

/// The options in which ranks may differ.
const LOCAL_OPTIONS: [&str; 5] = ["max_iter", "max_eval", "max_time", "threads", "verbose"];

fn option_names() -> impl Iterator<Item = &'static str> {
    OPTIONS.iter().map(|spec| spec.name)
}

fn result_types() -> impl Iterator<Item = (&'static str, Type)> {
    let reals = REAL_RESULTS.iter().map(|result| (result.name, Type::Real));
    reals.chain(INTEGER_RESULTS.iter().map(|result| (result.name, Type::Int)))
}

fn find(name: &str) -> Option<&'static Spec> {
    OPTIONS.iter().find(|spec| spec.name == name)
}

/// The error for a name that is not among the `known` ones. It offers the nearest of those.
fn unknown(what: &str, name: &str, known: impl Iterator<Item = &'static str>) -> Error {
    let name: String = name.chars().take(LONGEST_ECHO).collect();
    let nearest =
        known.min_by_key(|known| strsim::damerau_levenshtein(known, &name.to_lowercase()));
    Error::UnknownName(format!(
        "unknown {what} \"{name}\"; the nearest name is \"{}\"",
        nearest.unwrap_or_default()
    ))
}

fn find_option(name: &str) -> Result<&'static Spec> {
    find(name).ok_or_else(|| unknown("option", name, option_names()))
}

fn wrong_type(name: &str, actual: Type, asked: Type, function: &str) -> Error {
    Error::UnknownName(format!("\"{name}\" has the type {actual}, not {asked}: use {function}"))
}

impl Options {
    /// Sets one, if the value has its type and is in its range.
    pub(crate) fn set(&mut self, name: &str, value: Value) -> Result<()> {
        let spec = find_option(name)?;
        let actual = spec.range.value_type();
        if actual != value.value_type() {
            return Err(wrong_type(name, actual, value.value_type(), actual.setter()));
        }
        if !spec.range.contains(value) {
            return Err(spec.range.violation(name, value));
        }
        (spec.store)(self, Some(value));
        Ok(())
    }

    /// Sets all that `other` has set, or none if one of them is out of its range.
    pub(crate) fn merge(&mut self, other: &Self) -> Result<()> {
        let mut merged = self.clone();
        other.given().try_for_each(|(spec, value)| merged.set(spec.name, value))?;
        *self = merged;
        Ok(())
    }

    /// Unsets one, or all.
    pub(crate) fn reset(&mut self, name: Option<&str>) -> Result<()> {
        match name {
            Some(name) => (find_option(name)?.store)(self, None),
            None => *self = Self::default(),
        }
        Ok(())
    }
}

/// Feeds `hasher` with the options in force that all ranks must share.
pub fn fingerprint(mut config: Config, hasher: &mut impl Hasher) {
    let Settings { unset, is_radius_free, .. } = config.settings;
    hasher.write(
        &[config.cold_memory.is_some(), unset.atol, unset.rtol, is_radius_free].map(u8::from),
    );
    for spec in OPTIONS.iter().filter(|spec| !LOCAL_OPTIONS.contains(&spec.name)) {
        match (spec.field)(&mut config).get() {
            Some(Value::Real(value)) => hasher.write_u64(value.to_bits()),
            Some(Value::Int(value)) => hasher.write_i64(value),
            Some(Value::Text(value)) => hasher.write(value.as_bytes()),
            None => hasher.write_u8(0),
        }
    }
}

/// The value in force of an option of the given type. `None` if the solver chooses it as it goes.
/// The caller has already looked among the results of that type.
fn in_force(mut config: Config, name: &str, asked: Type) -> Result<Option<Value<'static>>> {
    if let Some((_, actual)) = result_types().find(|&(known, _)| known == name) {
        return Err(wrong_type(name, actual, asked, actual.getter()));
    }
    let all_names = option_names().chain(result_types().map(|(name, _)| name));
    let spec = find(name).ok_or_else(|| unknown("option or result", name, all_names))?;
    let actual = spec.range.value_type();
    if actual != asked {
        return Err(wrong_type(name, actual, asked, actual.getter()));
    }
    Ok((spec.field)(&mut config).get())
}

/// A real result or option. An option that the solver chooses as it goes is NaN.
pub fn get_real(report: &Report, config: impl FnOnce() -> Config, name: &str) -> Result<f64> {
    if let Some(result) = REAL_RESULTS.iter().find(|result| result.name == name) {
        return Ok((result.read)(report));
    }
    match in_force(config(), name, Type::Real)? {
        Some(Value::Real(value)) => Ok(value),
        _ => Ok(f64::NAN),
    }
}

/// An integer result or option. No limit, and an option that the solver chooses as it goes, is −1.
pub fn get_int(report: &Report, config: impl FnOnce() -> Config, name: &str) -> Result<i64> {
    if let Some(result) = INTEGER_RESULTS.iter().find(|result| result.name == name) {
        return Ok((result.read)(report) as i64);
    }
    match in_force(config(), name, Type::Int)? {
        Some(Value::Int(value)) => Ok(value),
        _ => Ok(-1),
    }
}

/// A string option.
pub fn get_string(config: Config, name: &str) -> Result<&'static str> {
    match in_force(config, name, Type::Text)? {
        Some(Value::Text(value)) => Ok(value),
        _ => Ok("auto"),
    }
}
