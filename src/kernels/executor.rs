//! Runs a loop on one thread or several, with the same bits either way.

use super::ranks::{Ranks, Reduction};
use super::threads::Threads;
use crate::error::Result;
use crate::memory;
use pulp::Arch;
use rayon::prelude::*;
use std::cell::{Cell, RefCell};
use std::ops::Range;

/// A loop is cut into slabs by its length alone, and their totals are added in order.
const MOST_SLABS: usize = 16;
const SHORTEST_SLAB: usize = 16_384;

fn slab_count(len: usize) -> usize {
    1 << (len / SHORTEST_SLAB).clamp(1, MOST_SLABS).ilog2()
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

/// The lanes, threads and ranks that work on one solve.
pub struct Executor {
    arch: Arch,
    threads: Threads,
    partial_totals: RefCell<Vec<f64>>,
    pub(super) ranks: Option<Ranks>,
    pub(super) reductions: Cell<u64>,
}

impl Default for Executor {
    fn default() -> Self {
        Self::with_arch(super::simd::best_arch())
    }
}

impl Executor {
    /// One thread of one rank, with the given instruction set.
    pub fn with_arch(arch: Arch) -> Self {
        let (threads, partial_totals) = (Threads::none(), RefCell::default());
        Self { arch, threads, partial_totals, ranks: None, reductions: Cell::new(0) }
    }

    /// Gets ready for loops of up to `len` indices with up to `width` totals.
    pub fn prepare(&mut self, threads: usize, len: usize, width: usize) -> Result<()> {
        if self.threads.count() != threads {
            self.threads = Threads::new(threads)?;
        }
        let slabs = slab_count(len);
        if slabs > 1 && self.partial_totals.get_mut().len() < slabs * width.max(16) {
            *self.partial_totals.get_mut() = memory::zeros(slabs * width.max(16))?;
        }
        Ok(())
    }

    /// The calls of the reduction callback so far.
    pub fn reductions(&self) -> u64 {
        self.reductions.get()
    }

    /// Runs a loop that only writes.
    pub fn each<O: Outputs>(&self, len: usize, outputs: O, body: impl Fn(Slab, O) + Sync) {
        self.local(len, outputs, &mut [], 0, |slab, outputs, _| body(slab, outputs));
    }

    /// Calls `work` on each item, where each call is a loop of `len` indices.
    pub fn each_item<T: Send>(
        &self,
        len: usize,
        items: &mut [T],
        work: impl Fn(&mut T) + Sync + Send,
    ) {
        match (slab_count(len) > 1).then(|| self.threads.pool()).flatten() {
            Some(pool) => pool.install(|| items.par_iter_mut().for_each(work)),
            None => items.iter_mut().for_each(work),
        }
    }

    /// Runs a loop on this rank. The body adds to totals that start at zero, of which the last
    /// `maxima` are maxima of numbers that are not negative, and the others sums.
    pub fn local<O: Outputs>(
        &self,
        len: usize,
        outputs: O,
        totals: &mut [f64],
        maxima: usize,
        body: impl Fn(Slab, O, &mut [f64]) + Sync,
    ) {
        let (whole, slabs) = (Slab { arch: self.arch, start: 0, len }, slab_count(len));
        totals.fill(0.0);
        if slabs == 1 {
            return body(whole, outputs, totals);
        }
        let mut partial_totals = self.partial_totals.borrow_mut();
        let partials = &mut partial_totals[..slabs * totals.len()];
        partials.fill(0.0);
        match self.threads.pool() {
            Some(pool) => pool.install(|| halve(whole, slabs, outputs, partials, true, &body)),
            None => halve(whole, slabs, outputs, partials, false, &body),
        }
        let sums = totals.len() - maxima;
        for partial in partials.chunks_exact(totals.len().max(1)) {
            for (i, (total, part)) in totals.iter_mut().zip(partial).enumerate() {
                *total = if i < sums { *total + part } else { total.max(*part) };
            }
        }
    }

    /// Runs a loop whose body returns sums, and adds them over this rank.
    pub fn local_sums<O: Outputs, const K: usize>(
        &self,
        len: usize,
        outputs: O,
        body: impl Fn(Slab, O) -> [f64; K] + Sync,
    ) -> [f64; K] {
        let mut totals = [0.0; K];
        self.local(len, outputs, &mut totals, 0, |slab, outputs, totals| {
            totals.copy_from_slice(&body(slab, outputs));
        });
        totals
    }

    /// Runs a loop whose body returns sums, and adds them over all ranks.
    pub fn sums<O: Outputs, const K: usize>(
        &self,
        len: usize,
        outputs: O,
        body: impl Fn(Slab, O) -> [f64; K] + Sync,
    ) -> Result<[f64; K]> {
        let mut totals = self.local_sums(len, outputs, body);
        self.across(&mut totals, Reduction::Sum)?;
        Ok(totals)
    }

    /// Runs a loop whose body returns maxima that are not negative, and takes them over all ranks.
    pub fn maxima<O: Outputs, const K: usize>(
        &self,
        len: usize,
        outputs: O,
        body: impl Fn(Slab, O) -> [f64; K] + Sync,
    ) -> Result<[f64; K]> {
        let mut totals = [0.0; K];
        self.local(len, outputs, &mut totals, K, |slab, outputs, totals| {
            totals.copy_from_slice(&body(slab, outputs));
        });
        self.across(&mut totals, Reduction::Max)?;
        Ok(totals)
    }
}

fn halve<O: Outputs>(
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
    let middle = (slab.len / 2).next_multiple_of(super::BLOCK);
    let front = Slab { len: middle, ..slab };
    let back = Slab { start: slab.start + middle, len: slab.len - middle, ..slab };
    let (outputs, totals) = (outputs.cut(middle), totals.split_at_mut(totals.len() / 2));
    let first = move || halve(front, pieces / 2, outputs.0, totals.0, in_parallel, body);
    let second = move || halve(back, pieces / 2, outputs.1, totals.1, in_parallel, body);
    if in_parallel {
        rayon::join(first, second);
    } else {
        call_both(first, second);
    }
}

fn call_both(first: impl FnOnce(), second: impl FnOnce()) {
    first();
    second();
}
