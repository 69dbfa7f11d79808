use super::*;
use crate::regularizer::operator::singular_values::{SingularValues, Spectrum};

/// Multiplies `column` by the reflection along `normal`.
fn reflect(column: &[f64], normal: &[f64]) -> Vec<f64> {
    let along: f64 = column.iter().zip(normal).map(|(a, b)| a * b).sum();
    combine(column, -2.0 * along / length(normal).powi(2), normal)
}

/// A dense matrix with these singular values. Its singular vectors depend on `seed` only.
fn matrix(rows: usize, columns: usize, values: &[f64], seed: u64) -> Vec<f64> {
    let mut rng = Rng::with_seed(seed);
    let normals = [rows, columns].map(|len| [(); 3].map(|()| vector(&mut rng, len)));
    let mut entries = vec![0.0; rows * columns];
    for (index, value) in values.iter().enumerate() {
        let [left, right] = normals.each_ref().map(|normals| {
            let unit = (0..normals[0].len()).map(|i| f64::from(i == index)).collect::<Vec<_>>();
            normals.iter().fold(unit, |column, normal| reflect(&column, normal))
        });
        (0..rows * columns).for_each(|i| entries[i] += value * left[i % rows] * right[i / rows]);
    }
    entries
}

/// Checks the prox against a search, over the candidates, for each known singular value.
fn check(rows: usize, columns: usize, spectrum: Spectrum, nu: f64, rng: &mut Rng) {
    let cost = |sigma: f64| match spectrum {
        Spectrum::Nuclear { lambda } => lambda * sigma,
        Spectrum::Rank { lambda } => lambda * f64::from(sigma != 0.0),
        Spectrum::Capped { lambda, cap } => lambda * sigma.min(cap),
    };
    let shrink = |sigma: f64| {
        let total = |t: f64| (t - sigma).powi(2) / (2.0 * nu) + cost(t);
        let candidates = [0.0, sigma, (sigma - nu * cost(1e-3) / 1e-3).max(0.0)];
        candidates.into_iter().min_by(|&a, &b| total(a).total_cmp(&total(b))).unwrap()
    };
    let before: Vec<f64> = vector(rng, rows.min(columns)).iter().map(|v| v.max(0.0)).collect();
    let after: Vec<f64> = before.iter().map(|&sigma| shrink(sigma)).collect();
    let seed = rng.u64(..);
    let mut operator = SingularValues::new(rows, columns, spectrum).unwrap();
    let z = prox(&mut operator, &matrix(rows, columns, &before, seed), nu, None);
    let error = distance(&z, &matrix(rows, columns, &after, seed));
    assert!(error <= 1e-13 * length(&before), "{rows} {columns} {spectrum:?} {nu} {error}");
    let expected: f64 = after.into_iter().map(cost).sum();
    for value in [operator.value_of_last_prox().unwrap(), operator.value(&executor(), &z).unwrap()]
    {
        assert!((value - expected).abs() < 1e-11, "{rows} {columns} {spectrum:?} {nu} {value}");
    }
}

#[test]
fn prox_shrinks_known_singular_values() {
    let mut rng = Rng::with_seed(1);
    let small = (0..6).flat_map(|rows| (0..6).map(move |columns| (rows, columns)));
    let large = [(40, 3), (3, 40), (30, 30), (150, 140)];
    for (rows, columns) in small.cycle().take(720).chain(large) {
        let (lambda, cap) = (rng.f64(), 0.01 + rng.f64());
        for nu in [1e-8, 1.0, 4.0] {
            check(rows, columns, Spectrum::Nuclear { lambda }, nu, &mut rng);
            check(rows, columns, Spectrum::Rank { lambda }, nu, &mut rng);
            check(rows, columns, Spectrum::Capped { lambda, cap }, nu, &mut rng);
        }
    }
}

#[test]
fn extreme_entries_are_scaled_or_refused() {
    let mut rank = SingularValues::new(2, 2, Spectrum::Rank { lambda: 1.0 }).unwrap();
    for scale in [1e-300, 1e300] {
        assert_eq!(
            rank.value(&executor(), &[1.0, 2.0, 2.0, 4.0].map(|entry| entry * scale)),
            Ok(1.0)
        );
    }
    for entry in [f64::NAN, INF, f64::MAX] {
        assert!(prox_of(&mut rank, &input(&executor(), &[entry; 4], &[1.0], None)).is_err());
    }
    assert!(SingularValues::new(usize::MAX, 2, Spectrum::Rank { lambda: 1.0 }).is_err());
}

#[test]
fn structured_matrices_keep_their_rank_through_the_prox() {
    type Entry = fn(usize, usize) -> f64;
    for size in [5, 40, 160] {
        let patterns: [(Entry, usize); 6] = [
            (|_, _| 0.0, 0),
            (|_, _| 1.0, 1),
            (|i, j| (i + j) as f64, 2),
            (|i, j| f64::from(i % 3 == j % 3), 3),
            (|i, j| f64::from(i + 1 == j), size - 1),
            (|i, j| f64::from(i <= j), size),
        ];
        let mut operator = SingularValues::new(size, size, Spectrum::Rank { lambda: 1.0 }).unwrap();
        for (entry, rank) in patterns {
            let q: Vec<f64> = (0..size * size).map(|i| entry(i % size, i / size)).collect();
            let z = prox(&mut operator, &q, 1e-6, None);
            assert!(distance(&z, &q) <= 1e-13 * length(&q), "{size} {rank}");
            assert_eq!(operator.value(&executor(), &z), Ok(rank as f64), "{size}");
        }
    }
}

#[test]
fn large_matrices_with_repeated_singular_values_shrink_accurately() {
    let (size, mut rng) = (140, Rng::with_seed(2));
    let mut operator = SingularValues::new(size, size, Spectrum::Nuclear { lambda: 1.0 }).unwrap();
    for levels in [[0.0, 0.0, 1.0], [1.0, 1.0, 1.0], [1e-9, 1.0, 2.0], [0.0, 1e-14, 1.0]] {
        let before: Vec<f64> = (0..size).map(|_| levels[rng.usize(..3)]).collect();
        let after: Vec<f64> = before.iter().map(|sigma| (sigma - 0.5).max(0.0)).collect();
        let z = prox(&mut operator, &matrix(size, size, &before, 1), 0.5, None);
        let error = distance(&z, &matrix(size, size, &after, 1));
        assert!(error <= 1e-13 * length(&before), "{levels:?} {error}");
    }
}

#[test]
fn estimates_have_their_own_value_and_approach_the_prox() {
    let executor = executor();
    // The second rank is above the first subspace's size, and the third too high for any subspace.
    for (rows, columns, rank) in [(40, 70, 3), (90, 60, 20), (30, 30, 25)] {
        let before: Vec<f64> = (0..rows.min(columns))
            .map(|k| if k < rank { 1.2 + 5.0 / (1 + k) as f64 } else { 0.9 - 0.01 * k as f64 })
            .collect();
        let after: Vec<f64> = before.iter().map(|sigma| (sigma - 1.0).max(0.0)).collect();
        let [q, answer] = [before, after].map(|values| matrix(rows, columns, &values, 1));
        let input = ProxInput { may_estimate: true, ..input(&executor, &q, &[1.0], None) };
        let [mut operator, mut judge] = [(); 2].map(|()| {
            SingularValues::new(rows, columns, Spectrum::Nuclear { lambda: 1.0 }).unwrap()
        });
        operator.start_estimates(&input);
        let errors = [(); 30].map(|()| {
            let z = prox_of(&mut operator, &input).unwrap();
            let value = judge.value(&executor, &z).unwrap();
            assert!((operator.value_of_last_prox().unwrap() - value).abs() < 1e-11);
            distance(&z, &answer)
        });
        assert!(errors[0] > 1e-6 && errors[29] < 1e-8, "{rank}: {errors:?}");
    }
}
