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

/// Calls `visit` with each index at which `a` and `b` differ, in order. That is fast where few do, since
/// entries are compared a word at a time, without a branch.
#[inline(always)]
pub fn for_differences<T: PartialEq>(a: &[T], b: &[T], mut visit: impl FnMut(usize)) {
    const WORD: usize = 32;
    let len = a.len().min(b.len());
    let ((a, rest_of_a), (b, rest_of_b)) =
        (a[..len].as_chunks::<WORD>(), b[..len].as_chunks::<WORD>());
    for (word, (a, b)) in a.iter().zip(b).enumerate() {
        let mut bits = 0u32;
        for k in 0..WORD {
            bits |= u32::from(a[k] != b[k]) << k;
        }
        while bits != 0 {
            visit(word * WORD + bits.trailing_zeros() as usize);
            bits &= bits - 1;
        }
    }
    let rest = rest_of_a.iter().zip(rest_of_b).zip(a.len() * WORD..);
    rest.filter(|((a, b), _)| a != b).for_each(|(_, index)| visit(index));
}
