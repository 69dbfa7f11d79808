//! The names that C has for what the core's messages mention.
//!
//! The core writes a Rust name in backticks, and all its text passes through here on the way to C.

use super::types::*;
use crate::solver::options;
use crate::{Outcome, Status};
use std::ffi::CStr;
use std::fmt::{self, Write};

/// Each Rust name, and its C name.
pub const C_NAMES: &[(&str, &str)] = &[
    ("add_composite", "regopt_add_composite"),
    ("check_derivatives", "regopt_check_derivatives"),
    ("check_prox", "regopt_check_prox"),
    ("get_int", "regopt_get_int"),
    ("get_real", "regopt_get_real"),
    ("get_string", "regopt_get_string"),
    ("reset_option", "regopt_reset_option"),
    ("set_hessian_matrix", "regopt_set_hessian_matrix"),
    ("set_hessian_product", "regopt_set_hessian_product"),
    ("set_int", "regopt_set_int"),
    ("set_objective", "regopt_set_objective"),
    ("set_objective_combined", "regopt_set_objective_combined"),
    ("set_prox", "regopt_set_prox"),
    ("set_real", "regopt_set_real"),
    ("set_residual", "regopt_set_residual"),
    ("set_scale", "regopt_set_scale"),
    ("set_selected", "regopt_set_selected"),
    ("set_string", "regopt_set_string"),
    ("None", "NULL"),
    ("ProxKind::Boxed", "REGOPT_PROX_BOXED"),
    ("ProxKind::Convex", "REGOPT_PROX_CONVEX"),
    ("ProxKind::Plain", "REGOPT_PROX_PLAIN"),
    ("ProxKind::SeparableConvex", "REGOPT_PROX_SEPARABLE_CONVEX"),
];

/// If `text` starts with a known Rust name in backticks, its C name and the text after it.
fn strip_rust_name(text: &str) -> Option<(&'static str, &str)> {
    let (name, rest) = text.strip_prefix('`')?.split_once('`')?;
    C_NAMES.iter().find(|(rust, _)| *rust == name).map(|&(_, c)| (c, rest))
}

/// Prints a message of the core with the names of C, and does not allocate. What stands in double
/// quotes may be the caller's own text, and is left alone.
pub struct WithCNames<'t>(pub &'t str);

impl fmt::Display for WithCNames<'_> {
    fn fmt(&self, formatter: &mut fmt::Formatter) -> fmt::Result {
        let (mut text, mut is_quoted) = (self.0, false);
        while let Some(position) = text.find(['`', '"']) {
            let (plain, marked) = text.split_at(position);
            let (word, rest) = match strip_rust_name(marked) {
                Some(renamed) if !is_quoted => renamed,
                _ => marked.split_at(1),
            };
            is_quoted ^= word == "\"";
            write!(formatter, "{plain}{word}")?;
            text = rest;
        }
        formatter.write_str(text)
    }
}

/// Longer than any line of the log, so that logging allocates nothing.
const LINE_CAPACITY: usize = 512;

/// `log`, given lines with the names of C. The last line of a solve may name a function to try.
pub fn log_with_c_names(mut log: impl FnMut(&str) -> Outcome) -> impl FnMut(&str) -> Outcome {
    let mut text = String::with_capacity(LINE_CAPACITY);
    move |line| {
        text.clear();
        // Writing to a string cannot fail.
        let _ = write!(text, "{}", WithCNames(line));
        log(&text)
    }
}

/// The reference page for options, results and statuses, in Markdown. It names the functions of the
/// C interface, which are methods of [`Solver`](crate::Solver) without their prefix.
pub fn options_manual() -> String {
    C_NAMES.iter().fold(options::manual(), |page, (rust, c)| {
        page.replace(&format!("`{rust}`"), &format!("`{c}`"))
    })
}

/// A status as C knows it.
pub struct CStatus {
    pub number: regopt_status,
    pub name: &'static CStr,
}

pub fn c_status(status: Status) -> CStatus {
    let (number, name) = match status {
        Status::Unknown => (REGOPT_STATUS_UNKNOWN, c"unknown"),
        Status::FirstOrder => (REGOPT_STATUS_FIRST_ORDER, c"first_order"),
        Status::MaxIter => (REGOPT_STATUS_MAX_ITER, c"max_iter"),
        Status::MaxEval => (REGOPT_STATUS_MAX_EVAL, c"max_eval"),
        Status::MaxTime => (REGOPT_STATUS_MAX_TIME, c"max_time"),
        Status::User => (REGOPT_STATUS_USER, c"user"),
        Status::SmallStep => (REGOPT_STATUS_SMALL_STEP, c"small_step"),
        Status::Unbounded => (REGOPT_STATUS_UNBOUNDED, c"unbounded"),
        Status::Infeasible => (REGOPT_STATUS_INFEASIBLE, c"infeasible"),
    };
    CStatus { number, name }
}

#[cfg(test)]
mod tests {
    use super::*;
    use std::path::{Path, PathBuf};

    /// The source files outside ffi/, but for tests.
    fn core_files(path: &Path) -> Vec<PathBuf> {
        if ["ffi", "tests", "tests.rs"].iter().any(|name| path.ends_with(name)) {
            return Vec::new();
        }
        match std::fs::read_dir(path) {
            Ok(entries) => entries.flat_map(|entry| core_files(&entry.unwrap().path())).collect(),
            Err(_) => vec![path.into()],
        }
    }

    #[test]
    fn the_core_has_no_c_name_and_no_name_that_the_table_misses() {
        let mut used = Vec::new();
        for path in core_files(&Path::new(env!("CARGO_MANIFEST_DIR")).join("src")) {
            let source = std::fs::read_to_string(&path).unwrap();
            // These hold the options page, which has options and their values in backticks too.
            let is_page = ["options/table.rs", "options/results.rs", "options/manual.rs"]
                .iter()
                .any(|name| path.ends_with(name));
            let before_tests = source.split("#[cfg(test)]\nmod tests {").next().unwrap();
            let is_lint = |line: &str| line.contains("reason = ") || line.contains("must_use");
            for line in before_tests.lines().filter(|line| !is_lint(line)) {
                assert!(!line.to_lowercase().contains("regopt_"), "{path:?}: {line}");
                let code = line.split("//").next().unwrap();
                for name in code.split('`').skip(1).step_by(2) {
                    let is_known = C_NAMES.iter().any(|(rust, _)| *rust == name);
                    let is_call =
                        ["set_", "get_", "check_"].iter().any(|verb| name.starts_with(verb));
                    assert!(is_known || is_page && !is_call, "{path:?}: `{name}` has no C name");
                    used.push(name.to_string());
                }
            }
        }
        let header = include_str!(concat!(env!("OUT_DIR"), "/regopt.h"));
        let words: Vec<_> = header.split(|c: char| !c.is_alphanumeric() && c != '_').collect();
        for (rust, c) in C_NAMES {
            assert!(used.iter().any(|name| name == rust), "no message has `{rust}`");
            assert!(words.contains(c), "the header has no {c}");
        }
    }

    #[test]
    fn only_known_names_outside_quotes_are_replaced() {
        for (rust, c) in [
            (
                "try `check_prox`, or `set_objective`",
                "try regopt_check_prox, or regopt_set_objective",
            ),
            ("\"`set_int`\" is σ: use `set_int`", "\"`set_int`\" is σ: use regopt_set_int"),
            ("`x` and a lone `", "`x` and a lone `"),
        ] {
            assert_eq!(WithCNames(rust).to_string(), c);
        }
    }

    #[test]
    fn statuses_have_the_same_names_and_order_in_c() {
        for (number, &status) in Status::ALL.iter().enumerate() {
            assert_eq!(c_status(status).number as usize, number);
            assert_eq!(c_status(status).name.to_str(), Ok(status.name()));
        }
    }
}
