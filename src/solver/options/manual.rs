//! The reference page for options, results and statuses.

use super::choices::Preset;
use super::defaults::ProblemTraits;
use super::results::{INTEGER_RESULTS, REAL_RESULTS};
use super::table::{OPTIONS, Options, Spec};
use super::value::{Type, Value};
use crate::methods::Status;
use std::fmt::{Result, Write};

const INTRODUCTION: &str = "\
# Options, results and statuses

<!-- Generated from src/solver/options by `make generated`. -->

Set an option with `set_real`, `set_int` or `set_string`, as its type says, and
unset it with `reset_option`. The matching getters read results, and the value in force of an
option. An empty preset column means the default's value. [In Rust](rust.md), each is also a typed
field of `Options`.
";

/// The size of the problem whose defaults the page shows: neither few variables nor very many.
const TYPICAL_SIZE: usize = 1000;

fn default_of(spec: &Spec, preset: Preset) -> String {
    let problem = ProblemTraits { n: TYPICAL_SIZE, is_separable: true, ..ProblemTraits::default() };
    let mut config = Options::new().preset(preset).resolve(&problem);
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
        let default = default_of(spec, Preset::Default);
        let [paper, reference] = [Preset::Paper, Preset::Reference].map(|preset| {
            Some(default_of(spec, preset)).filter(|value| *value != default).unwrap_or_default()
        });
        let kind = range.value_type();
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
    let reals = REAL_RESULTS.iter().map(|result| (result.name, Type::Real, result.help));
    for (name, kind, help) in
        reals.chain(INTEGER_RESULTS.iter().map(|result| (result.name, Type::Int, result.help)))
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

/// The reference page for options, results and statuses, in Markdown, with the names of Rust.
pub fn manual() -> String {
    let mut page = String::new();
    // Writing to a string cannot fail.
    let _ = write_page(&mut page);
    page
}
