//! The kernels against plain loops, with the processor's instruction set and with none.

use super::columns::{self, gram_stride};
use super::ldlt;
use super::real::{clip, empty_interval};
use super::shrink::{self, BoxProblem, Shrink, StepTotals};
use super::simd::best_arch;
use super::{Executor, Reduction, Values};
use fastrand::Rng;
use pulp::Arch;

fn random(rng: &mut Rng, len: usize) -> Vec<f64> {
    (0..len).map(|_| 2.0 * rng.f64() - 1.0).collect()
}

fn cases() -> impl Iterator<Item = (Arch, usize)> {
    [Arch::Scalar, best_arch()]
        .into_iter()
        .flat_map(|arch| [0, 1, 5, 8, 259, 70_001].map(|len| (arch, len)))
}

#[track_caller]
fn assert_sum(actual: f64, terms: impl Iterator<Item = f64>) {
    let (sum, size) =
        terms.fold((0.0, 0.0), |(sum, size), term: f64| (sum + term, size + term.abs()));
    assert!((actual - sum).abs() <= 1e-13 * size, "{actual} is not {sum}");
}

#[test]
fn reductions_match() {
    for (arch, len) in cases() {
        let (rng, mut executor) = (&mut Rng::with_seed(1), Executor::with_arch(arch));
        executor.prepare(2, len, 0).unwrap();
        let [a, b, c] = [0; 3].map(|_| random(rng, len));
        assert_sum(executor.dot(&a, &b).unwrap(), (0..len).map(|i| a[i] * b[i]));
        assert_sum(
            executor.slope_and_squared_norm(&a, &b, &c).unwrap()[0],
            (0..len).map(|i| a[i] * (c[i] - b[i])),
        );
        let norm_inf = (0..len).map(|i| (a[i] - b[i]).abs()).fold(0.0, f64::max);
        assert_eq!(executor.distance_inf(&a, Values::Each(&b)).unwrap(), norm_inf);
    }
}

#[test]
fn the_l1_step_and_its_sums_match() {
    for (arch, len) in cases() {
        let rng = &mut Rng::with_seed(2);
        let [x, g, d] = [0; 3].map(|_| random(rng, len));
        let problem = BoxProblem {
            from: &x,
            gradient: &g,
            diagonal: Values::Each(&d),
            scale: 1.0,
            shift: 2.0,
            weights: Values::Same(1.0),
            lower: Values::Same(-1.0),
            upper: Values::Same(1.0),
            center: None,
            radius: 0.5,
            damping: 0.0,
        };
        let mut z = vec![f64::NAN; len];
        let StepTotals { slope, h_decrease, curvature, .. } =
            shrink::minimize::<true>(arch, Shrink::Elastic(0.3, 0.0), &problem, &mut z);
        for i in 0..len {
            let q = x[i] - g[i] / (d[i] + 2.0);
            let free = q.signum() * (q.abs() - 0.3 / (d[i] + 2.0)).max(0.0);
            assert!((z[i] - free.clamp(x[i] - 0.5, x[i] + 0.5).clamp(-1.0, 1.0)).abs() < 1e-15);
        }
        assert_sum(slope, (0..len).map(|i| g[i] * (z[i] - x[i])));
        assert_sum(h_decrease, (0..len).map(|i| 0.3 * (x[i].abs() - z[i].abs())));
        assert_sum(curvature, (0..len).map(|i| (d[i] + 2.0) * (z[i] - x[i]).powi(2)));
    }
}

#[test]
fn scalar_and_vector_checks_of_limits_agree() {
    let ends = [f64::NEG_INFINITY, -1.0, 0.0, 1.0, f64::INFINITY, f64::NAN];
    for (lower, upper) in ends.into_iter().flat_map(|lower| ends.map(|upper| (lower, upper))) {
        let is_valid = lower <= upper && clip(0.0, (lower, upper)).is_finite();
        assert_eq!(empty_interval(lower, upper) == 0.0, is_valid);
        for arch in [Arch::Scalar, best_arch()] {
            let (lowers, uppers) = ([lower; 5], Values::Same(upper));
            assert_eq!(shrink::are_in_order(arch, 5, Values::Each(&lowers), uppers), is_valid);
        }
    }
}

#[test]
fn products_with_columns_match() {
    for (arch, width) in [Arch::Scalar, best_arch()]
        .into_iter()
        .flat_map(|arch| [2, 6, 14].map(|width| (arch, width)))
    {
        let (rng, len, stride) = (&mut Rng::with_seed(3), 23, gram_stride(width));
        let columns: Vec<Vec<f64>> = (0..width).map(|_| random(rng, len)).collect();
        let (v, a, rows) = (random(rng, len), random(rng, width), [3, 22, 0, 7]);
        let (mut projection, mut expansion, mut gram) =
            (vec![0.0; width], vec![0.0; len], vec![0.0; stride * stride]);
        columns::project(arch, &columns, 0..len, &v, &mut projection);
        columns::expand(arch, &columns, 0..len, &a, &mut expansion);
        columns::add_outer_products(
            arch,
            &columns,
            (&rows, &v[..4]),
            &mut [0.0; size_of::<columns::Panel>() / size_of::<f64>()],
            &mut gram,
            stride,
        );
        (0..len).for_each(|k| assert_sum(expansion[k], (0..width).map(|j| columns[j][k] * a[j])));
        for i in 0..width {
            assert_sum(projection[i], (0..len).map(|k| columns[i][k] * v[k]));
            for j in 0..=i {
                let terms = rows
                    .iter()
                    .zip(&v)
                    .map(|(&k, factor)| factor * columns[i][k as usize] * columns[j][k as usize]);
                assert_sum(gram[i * stride + j], terms);
            }
        }
    }
}

#[test]
fn ldlt_gives_the_matrix_back_and_the_same_bits_with_any_instruction_set() {
    for size in [0, 1, 2, 6, 8, 13, 64, 200] {
        let (rng, stride) = (&mut Rng::with_seed(4), ldlt::stride(size));
        let triangle = || (0..size).flat_map(|j| (j..size).map(move |i| (i, j)));
        // Nothing outside the triangle may reach the factors.
        let mut matrix = vec![f64::NAN; ldlt::len(size)];
        for (i, j) in triangle() {
            let diagonal = if 2 * j < size { -(size as f64) } else { size as f64 };
            matrix[j * stride + i] = if i == j { diagonal } else { 2.0 * rng.f64() - 1.0 };
        }
        let [plain, vectorized] = [Arch::Scalar, best_arch()].map(|arch| {
            let mut factors = matrix.clone();
            ldlt::factor(arch, &mut factors, size);
            factors
        });
        let lower = |i: usize, k: usize| if i == k { 1.0 } else { plain[k * stride + i] };
        for (i, j) in triangle() {
            let at = j * stride + i;
            assert_eq!(plain[at].to_bits(), vectorized[at].to_bits());
            let terms = (0..=j).map(|k| lower(i, k) * plain[k * stride + k] * lower(j, k));
            assert_sum(matrix[at], terms);
        }
    }
}

#[test]
fn a_reduction_is_not_asked_for_maxima_that_depend_on_the_order() {
    let (mut executor, mut values) = (Executor::default(), [f64::NAN, -0.0, -1.0]);
    executor.set_ranks(Some((0, Box::new(|_, _| Ok(())))));
    executor.all_reduce(&mut values, Reduction::Max).unwrap();
    assert_eq!(values.map(f64::to_bits), [f64::INFINITY, 0.0, -1.0].map(f64::to_bits));
}
