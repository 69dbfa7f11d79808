//! Cuts a loop into slabs, which threads share, and a slab into blocks, which fit in the cache.
//!
//! The cuts depend on the length alone, so sums have the same bits with any number of threads.

use pulp::Arch;
use std::ops::Range;

/// The most slabs of one loop, and so the most threads that it can use. Each has its own totals.
const MOST_SLABS: usize = 16;
/// The fewest indices in a slab. Shorter slabs would let threads share smaller problems, but handing
/// one to a thread has a fixed cost.
const SHORTEST_SLAB: usize = 16_384;

/// How many slabs a loop of `len` indices has. It is a power of two.
pub fn slab_count(len: usize) -> usize {
    1 << (len / SHORTEST_SLAB).clamp(1, MOST_SLABS).ilog2()
}

/// The length of the pieces that a kernel keeps on the stack, and so in the fastest cache. Longer
/// pieces have less overhead; at 2 KiB each, a dozen of these still fit in a 32 KiB cache.
pub const BLOCK: usize = 256;

/// Cuts `0..len` into pieces of at most [`BLOCK`].
#[inline(always)]
pub fn blocks(len: usize) -> impl Iterator<Item = Range<usize>> {
    (0..len).step_by(BLOCK).map(move |start| start..len.min(start + BLOCK))
}

/// The part of a loop that one call of its body does.
#[derive(Clone, Copy)]
pub struct Slab {
    /// The instruction set.
    pub arch: Arch,
    /// The first index.
    pub start: usize,
    /// The number of indices.
    pub len: usize,
}

impl Slab {
    /// The indices.
    pub fn range(self) -> Range<usize> {
        self.start..self.start + self.len
    }

    /// The indices of a part that is given relative to the slab.
    pub fn within(self, part: &Range<usize>) -> Range<usize> {
        self.start + part.start..self.start + part.end
    }

    /// This slab's part of an input.
    pub fn of<T>(self, whole: &[T]) -> &[T] {
        &whole[self.range()]
    }
}

/// The arrays that a loop writes, of which each slab gets its own part.
pub trait Outputs: Send + Sized {
    /// The parts before and from `index`.
    fn cut(self, index: usize) -> (Self, Self);
}

impl Outputs for () {
    fn cut(self, _: usize) -> (Self, Self) {
        ((), ())
    }
}

impl<T: Send> Outputs for &mut [T] {
    fn cut(self, index: usize) -> (Self, Self) {
        self.split_at_mut(index)
    }
}

impl<A: Outputs, B: Outputs> Outputs for (A, B) {
    fn cut(self, index: usize) -> (Self, Self) {
        let (a, b) = (self.0.cut(index), self.1.cut(index));
        ((a.0, b.0), (a.1, b.1))
    }
}

/// Halves `slab` until it is in `pieces`, and calls `body` on each with its own part of `totals`.
pub fn halve<O: Outputs>(
    slab: Slab,
    pieces: usize,
    outputs: O,
    totals: &mut [f64],
    in_parallel: bool,
    body: &(dyn Fn(Slab, O, &mut [f64]) + Sync),
) {
    if pieces == 1 {
        return body(slab, outputs, totals);
    }
    let middle = (slab.len / 2).next_multiple_of(BLOCK);
    let front = Slab { len: middle, ..slab };
    let back = Slab { start: slab.start + middle, len: slab.len - middle, ..slab };
    let (outputs, totals) = (outputs.cut(middle), totals.split_at_mut(totals.len() / 2));
    let first = move || halve(front, pieces / 2, outputs.0, totals.0, in_parallel, body);
    let second = move || halve(back, pieces / 2, outputs.1, totals.1, in_parallel, body);
    if in_parallel {
        rayon::join(first, second);
    } else {
        first();
        second();
    }
}
