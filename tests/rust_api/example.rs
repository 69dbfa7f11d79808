//! examples/logistic.rs, against coordinate descent.

#[allow(dead_code, reason = "its `main` is not called")]
#[path = "../../examples/logistic.rs"]
mod logistic;

use logistic::{Data, fit_path};

/// The minimizer and the minimum, by proximal Newton steps in one coordinate at a time.
fn coordinate_descent(data: &Data, strength: f64) -> (Vec<f64>, f64) {
    let (n, count) = (data.names.len() + 1, data.rows.len() as f64);
    let (mut x, mut scores) = (vec![0.0; n], vec![0.0f64; data.rows.len()]);
    for _ in 0..100_000 {
        let mut longest = 0.0f64;
        for j in 0..n {
            let (mut slope, mut curvature) = (0.0, 0.0);
            for ((row, label), score) in data.rows.iter().zip(&data.labels).zip(&scores) {
                let chance = 1.0 / (1.0 + (-score).exp());
                slope += (chance - label.max(0.0)) * row[j] / count;
                curvature += chance * (1.0 - chance) * row[j] * row[j] / count;
            }
            let threshold = if j + 1 < n { strength / curvature } else { 0.0 };
            let newton = x[j] - slope / curvature;
            let step = newton - newton.clamp(-threshold, threshold) - x[j];
            x[j] += step;
            scores.iter_mut().zip(&data.rows).for_each(|(score, row)| *score += step * row[j]);
            longest = longest.max(step.abs());
        }
        if longest < 1e-11 {
            let losses = scores.iter().zip(&data.labels).map(|(s, y)| (1.0 + (-y * s).exp()).ln());
            let norm: f64 = x[..n - 1].iter().map(|x| x.abs()).sum();
            return (x, losses.sum::<f64>() / count + strength * norm);
        }
    }
    panic!("coordinate descent did not converge");
}

#[test]
fn the_fit_of_wdbc_is_that_of_coordinate_descent() {
    let data = Data::parse(include_str!("../../data/wdbc.csv")).unwrap();
    assert_eq!((data.rows.len(), data.names.len()), (569, 30));
    for fit in fit_path(&data, &[0.3, 0.1, 0.03, 0.01]).unwrap() {
        let (x, minimum) = coordinate_descent(&data, fit.strength);
        assert!((fit.report.objective - minimum).abs() < 1e-11, "{fit:?}: {minimum}");
        for (ours, theirs) in fit.x.iter().zip(x) {
            assert!((ours - theirs).abs() < 1e-4 && (*ours == 0.0) == (theirs == 0.0), "{fit:?}");
        }
    }
}

#[test]
fn a_bad_file_gets_a_message() {
    for (text, message) in [
        ("", "no header"),
        ("a,y\n", "no samples"),
        ("a,y\n1,0\n\n1\n", "line 4: expected 2 finite numbers"),
        ("a,y\nNaN,0\n", "line 2: expected 2 finite numbers"),
        ("a,y\nx,0\n", "line 2: \"x\" is not a number"),
        ("a,y\n1,2\n", "line 2: the label, in the last column, must be 0 or 1"),
    ] {
        let error = Data::parse(text).unwrap_err().to_string();
        assert!(error.contains(message), "{error}");
    }
    for text in ["a,y\r\n5,0\r\n5,1\r\n", "\u{feff}a;y;\r\"5\";0;\r;;\r5; 1", "a\ty\n5\t0\n5\t1"] {
        let data = Data::parse(text).unwrap();
        assert_eq!((data.names, data.rows), (vec!["a".to_string()], vec![vec![0.0, 1.0]; 2]));
    }
}
