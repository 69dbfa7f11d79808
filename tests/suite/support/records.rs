//! The recorded output of RegularizedOptimization.jl, in `tests/reference`.

use regopt::{Groups, Regularizer};
use serde_json::Value;

pub fn lines(file: &str) -> Vec<Value> {
    let text =
        std::fs::read_to_string(format!("{}/tests/reference/{file}", env!("CARGO_MANIFEST_DIR")))
            .unwrap();
    text.lines().map(|line| serde_json::from_str(line).unwrap()).collect()
}

/// A number, which is a string if it is not finite, and NaN if it is missing.
pub fn number(value: &Value) -> f64 {
    value.as_f64().or_else(|| value.as_str()?.parse().ok()).unwrap_or(f64::NAN)
}

pub fn numbers(value: &Value) -> Vec<f64> {
    value.as_array().unwrap().iter().map(number).collect()
}

pub fn indices(value: &Value) -> Vec<usize> {
    numbers(value).into_iter().map(|index| index as usize).collect()
}

pub fn text(value: &Value) -> &str {
    value.as_str().unwrap_or_default()
}

/// The h of a line, for `n` variables.
pub fn regularizer(line: &Value, n: usize) -> Regularizer {
    let lambda = number(&line["weight"]);
    let (rows, columns) = (number(&line["shape"][0]) as usize, number(&line["shape"][1]) as usize);
    match text(&line["regularizer"]) {
        "NormL1" => Regularizer::L1(lambda),
        "NormL0" => Regularizer::L0(lambda),
        "RootNormLhalf" => Regularizer::LHalf(lambda),
        "IndBallL0" => Regularizer::L0Ball(number(&line["max_nonzeros"]) as usize),
        "Rank" => Regularizer::Rank { lambda, rows, columns },
        "Nuclearnorm" => Regularizer::NuclearNorm { lambda, rows, columns },
        "Cappedl1" => {
            Regularizer::CappedNuclearNorm { lambda, cap: number(&line["cap"]), rows, columns }
        }
        "GroupNormL2" if line["groups"].is_null() => groups_of_32(n, lambda),
        "GroupNormL2" => {
            let mut group_of = vec![Groups::NONE; n];
            for (label, members) in line["groups"].as_array().unwrap().iter().enumerate() {
                indices(members).into_iter().for_each(|i| group_of[i] = label);
            }
            Regularizer::GroupL2 {
                lambda: 1.0,
                groups: Groups { group_of, weights: Some(numbers(&line["weights"])) },
            }
        }
        other => panic!("unknown regularizer {other}"),
    }
}

pub fn groups_of_32(n: usize, lambda: f64) -> Regularizer {
    Regularizer::GroupL2 {
        lambda,
        groups: Groups { group_of: (0..n).map(|i| i / 32).collect(), weights: None },
    }
}

/// The options that choose the method of a line of `solves.jsonl`.
pub fn method(line: &Value) -> String {
    let mut options = format!("method={}", text(&line["solver"]));
    for name in ["hessian", "subsolver"].into_iter().filter(|name| !line[name].is_null()) {
        options += &format!(" {name}={}", text(&line[name]));
    }
    if text(&line["region_norm"]) == "2" {
        options += " region=l2";
    }
    options.to_lowercase()
}

pub fn objective(line: &Value) -> f64 {
    number(&line["f"]) + number(&line["h"])
}
