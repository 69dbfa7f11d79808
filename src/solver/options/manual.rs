//! The reference page for options, results and statuses.

use super::results::{INTEGER_RESULTS, REAL_RESULTS};
use super::table::{OPTIONS, Spec};
use super::{Options, Value};
use crate::methods::Status;
use crate::solver::plan::Facts;
use std::fmt::{Result, Write};

const INTRODUCTION: &str = "\
# Options, results and statuses

<!-- Generated from src/solver/options by `make generated`. -->

Set an option with `regopt_set_real`, `regopt_set_int` or `regopt_set_string`, as its type says, and
unset it with `regopt_reset_option`. The matching getters read results, and the value in force of an
option. An empty preset column means the default's value.
";

fn default_of(spec: &Spec, preset: &'static str) -> String {
    let mut options = Options::default();
    let _ = options.set("preset", Value::Text(preset));
    let mut config = options.resolve(&Facts { n: 1000, is_separable: true, ..Facts::default() });
    match (spec.field)(&mut config).get() {
        Some(Value::Real(value)) => {
            Value::Real(format!("{value:.3e}").parse().unwrap_or(value)).to_string()
        }
        Some(Value::Text(value)) => format!("`{value}`"),
        Some(value) => value.to_string(),
        None => "auto".into(),
    }
}

fn write_page(page: &mut String) -> Result {
    writeln!(page, "{INTRODUCTION}\n## Options\n")?;
    writeln!(
        page,
        "| name | type | values | default | `paper` | `reference` | meaning |\n{}|",
        "| --- ".repeat(7)
    )?;
    for spec @ Spec { name, range, help, .. } in OPTIONS {
        let default = default_of(spec, "default");
        let [paper, reference] = ["paper", "reference"].map(|preset| {
            Some(default_of(spec, preset)).filter(|value| *value != default).unwrap_or_default()
        });
        let kind = range.type_name();
        writeln!(
            page,
            "| `{name}` | {kind} | {range} | {default} | {paper} | {reference} | {help} |"
        )?;
    }
    writeln!(page, "\n## Results\n")?;
    writeln!(
        page,
        "They describe the last accepted point, also after an error, and are current inside the"
    )?;
    writeln!(page, "iteration callback. A number that is not known is NaN.\n")?;
    writeln!(page, "| name | type | meaning |\n| --- | --- | --- |")?;
    let reals = REAL_RESULTS.iter().map(|(name, _, help)| (name, "real", help));
    for (name, kind, help) in
        reals.chain(INTEGER_RESULTS.iter().map(|(name, _, help)| (name, "int", help)))
    {
        writeln!(page, "| `{name}` | {kind} | {help} |")?;
    }
    writeln!(page, "\n## Statuses\n\nOnly `first_order` claims a solution.\n")?;
    writeln!(page, "| name | number | meaning |\n| --- | --- | --- |")?;
    for (number, status) in Status::ALL.iter().enumerate() {
        writeln!(page, "| `{status}` | {number} | {} |", status.explanation())?;
    }
    Ok(())
}

/// The reference page for options, results and statuses, in Markdown.
pub fn manual() -> String {
    let mut page = String::new();
    // Writing to a string cannot fail.
    let _ = write_page(&mut page);
    page
}
