//! Guesses the units of the variables from the columns of J, for the first model.
//!
//! The model learns units from curvature, but that takes steps, and a linear program has none.

use super::jacobians::Jacobians;

/// The sweeps of the equilibration, of which a few settle all but smooth trends along the variables.
const SWEEPS: usize = 10;
/// The guess is used if the logarithms of its entries deviate by this many decades, which is a
/// factor of ten in a unit. Less is usual between columns in the same unit.
const LEAST_SPREAD: f64 = 2.0;
/// A column below this share is taken for a derivative that vanishes here, and shows no unit.
const LEAST_SHARE: f64 = 1e-12;

/// Adds the squared entries of a row to the `sums` of their columns, and counts them. The row is first
/// divided by its root mean square in the scaled variables, so its own unit does not matter.
fn add_row<R: Iterator<Item = (usize, f64)>>(
    row: impl Fn() -> R,
    squares: &[f64],
    [sums, counts]: [&mut [f64]; 2],
) {
    let entries = || row().filter(|&(_, a)| a != 0.0);
    let (sum, count) =
        entries().fold((0.0, 0.0), |(sum, k), (j, a)| (sum + a * a / squares[j], k + 1.0));
    let factor: f64 = count / sum;
    if factor.is_normal() {
        entries()
            .for_each(|(j, a)| (sums[j], counts[j]) = (sums[j] + factor * a * a, counts[j] + 1.0));
    }
}

/// Writes the mean `squares` of the columns of J and of the `gradient`, once the rows are in
/// balance. Their geometric mean is 1. Says whether they are so unlike that they show units. The
/// last two are room.
pub fn measure_units(
    jacobians: &Jacobians,
    gradient: &[f64],
    squares: &mut [f64],
    [sums, counts]: [&mut [f64]; 2],
) -> bool {
    squares.fill(1.0);
    for _ in 0..SWEEPS {
        sums.fill(0.0);
        counts.fill(0.0);
        add_row(|| gradient.iter().copied().enumerate(), squares, [sums, counts]);
        for i in 0..jacobians.size()[0] {
            add_row(|| jacobians.row(i), squares, [sums, counts]);
        }
        sums.iter_mut().zip(&*counts).for_each(|(sum, count)| *sum /= count);
        let known = || sums.iter().filter(|mean| mean.is_normal());
        let level =
            libm::exp2(known().map(|mean| libm::log2(*mean)).sum::<f64>() / known().count() as f64);
        for (square, mean) in squares.iter_mut().zip(&*sums) {
            *square = Some(mean / level)
                .filter(|share| (LEAST_SHARE..f64::MAX).contains(share))
                .unwrap_or(1.0);
        }
    }
    let deviation: f64 = squares.iter().map(|square| libm::log10(*square).powi(2)).sum();
    (deviation / squares.len() as f64).sqrt() > LEAST_SPREAD
}

/// By how much the slope of f over the size of `x` is larger in the variables that these `squares`
/// scale. Without an x, the size is that of a step which promises as much.
pub fn steepening(squares: &[f64], gradient: &[f64], x: &[f64]) -> f64 {
    let growth = |v: &[f64], power: i32| {
        let scaled: f64 = v.iter().zip(squares).map(|(v, square)| v * v * square.powi(power)).sum();
        Some((scaled / v.iter().map(|v| v * v).sum::<f64>()).sqrt())
            .filter(|ratio| ratio.is_normal())
    };
    let of_slope = growth(gradient, -1).unwrap_or(1.0);
    of_slope * growth(x, 1).map_or(of_slope, f64::recip)
}
