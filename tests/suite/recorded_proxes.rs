//! Against the proxes that ShiftedProximalOperators.jl recorded.

use crate::support::records::{self, indices, lines, number, numbers, text};
use crate::support::{distance_to, solve};
use ndarray::Array1;
use serde_json::Value;

/// The point x + s + t for our answer t.
fn our_point(
    line: &Value,
    solver: &mut regopt::Solver,
    (x, base): (&Array1<f64>, &Array1<f64>),
) -> Array1<f64> {
    let array = |name: &str| Array1::from(numbers(&line[name]));
    let (radius, nu) = (number(&line["radius"]), number(&line["nu"]));
    let limits = match text(&line["region"]) {
        "inf" => Some((x - radius, x + radius)),
        "box" => Some((x + &array("lower"), x + &array("upper"))),
        _ => None,
    };
    let limits = limits.as_ref().map(|(lower, upper)| (lower.view(), upper.view())).unzip();
    let mut z = Array1::zeros(x.len());
    match (text(&line["operator"]), text(&line["region"])) {
        ("iprox", _) => solver.prox_diagonal(
            base.view(),
            array("g").view(),
            array("d").view(),
            limits,
            z.view_mut(),
        ),
        (_, "2") => solver.prox_ball(
            (base + &array("q")).view(),
            nu,
            (x.view(), radius),
            limits,
            z.view_mut(),
        ),
        _ => solver.prox((base + &array("q")).view(), nu, limits, z.view_mut()),
    }
    .unwrap();
    if let (Some(lower), Some(upper)) = limits {
        assert!((0..z.len()).all(|i| lower[i] <= z[i] && z[i] <= upper[i]), "{line}");
    }
    assert!(
        line["region"] != "2"
            || (&z - x).mapv(|step| step * step).sum().sqrt() <= radius * (1.0 + 1e-15),
        "{line}"
    );
    z
}

#[test]
fn every_line_is_matched_in_value() {
    let all = lines("prox.jsonl");
    assert_eq!(all.len(), 155);
    for line in all {
        let array = |name: &str| Array1::from(numbers(&line[name]));
        let (x, n) = (array("x"), array("x").len());
        let base = &x + &array("s");
        let mut solver = distance_to(&vec![0.0; n], records::regularizer(&line, n));
        let selected = line["selected"].is_array().then(|| indices(&line["selected"]));
        solver.set_selected(selected.as_deref()).unwrap();
        let z = our_point(&line, &mut solver, (&x, &base));
        let t = &z - &base;
        let quadratic = match text(&line["operator"]) {
            "iprox" => array("g").dot(&t) + 0.5 * (&array("d") * &t).dot(&t),
            _ => (&t - &array("q")).mapv(|miss| miss * miss).sum() / (2.0 * number(&line["nu"])),
        };
        let (start, report) = solve(&mut solver, "max_iter=0", z.as_slice().unwrap());
        assert_eq!(start, z, "outside the domain of h: {line}");
        let best = number(
            &line[if line["reference_is_optimal"] == true { "value" } else { "best_value" }],
        );
        let ours = quadratic + report.nonsmooth_objective;
        assert!((ours - best).abs() <= 1e-9 * best.abs().max(1.0), "{ours} against {best}: {line}");
    }
}
