//! Copies between a vector and a packed vector of some of its entries.

/// `to[k] = from[rows[k]]`.
#[inline(always)]
pub fn gather<T: Copy>(from: &[T], rows: &[u32], to: &mut [T]) {
    for (entry, &row) in to.iter_mut().zip(rows) {
        *entry = from[row as usize];
    }
}

/// `to[rows[k]] = from[k]`.
#[inline(always)]
pub fn scatter(from: &[f64], rows: &[u32], to: &mut [f64]) {
    for (&entry, &row) in from.iter().zip(rows) {
        to[row as usize] = entry;
    }
}
