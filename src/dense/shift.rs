//! Finds what must be added to the diagonal of a symmetric matrix to make it positive definite.

/// The shift of an indefinite matrix is between this share of its norm and twice the whole. So many
/// bisections leave it within a factor of three of the least that will do.
const LEAST_SHIFT: f64 = 1e-14;
const BISECTIONS: u32 = 5;

/// Gives about the least multiple of I that makes a matrix of at most this `norm` positive definite,
/// and leaves the matrix factored with it. `factor(share, shift)` factors the matrix with that share of
/// its diagonal and that shift added, and says whether it is definite.
///
/// The `rounding_shares` are tried first. They do not depend on the units, and do not count as a shift.
pub fn least_shift(
    rounding_shares: &[f64],
    norm: f64,
    mut factor: impl FnMut(f64, f64) -> bool,
) -> Option<f64> {
    if rounding_shares.iter().any(|&share| factor(share, 0.0)) {
        return Some(0.0);
    }
    let (mut low, mut high, mut is_factored) = (LEAST_SHIFT * norm, 2.0 * norm, false);
    for _ in 0..BISECTIONS {
        let middle = low.sqrt() * high.sqrt();
        is_factored = factor(0.0, middle);
        *if is_factored { &mut high } else { &mut low } = middle;
    }
    (is_factored || factor(0.0, high)).then_some(high)
}
