//! Runs vector loops on the threads and sums across ranks, with the same bits for any thread count.

use super::ranks::{Ranks, ReduceFn, Reduction};
use super::slab::{Outputs, Slab, halve, slab_count};
use super::threads::Threads;
use crate::error::Result;
use crate::memory;
use pulp::Arch;
use rayon::prelude::*;
use std::cell::{Cell, RefCell};

/// Every slab has room for this many totals, so only loops with more need to announce them.
const LEAST_TOTALS: usize = 16;

/// The instruction set, threads and ranks that work on one solve.
pub struct Executor {
    arch: Arch,
    threads: Threads,
    partial_totals: RefCell<Vec<f64>>,
    ranks: Option<Ranks>,
    reductions: Cell<u64>,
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
        if slabs > 1 && self.partial_totals.get_mut().len() < slabs * width.max(LEAST_TOTALS) {
            *self.partial_totals.get_mut() = memory::zeros(slabs * width.max(LEAST_TOTALS))?;
        }
        Ok(())
    }

    /// The instruction set.
    pub fn arch(&self) -> Arch {
        self.arch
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
        self.all_reduce(&mut totals, Reduction::Sum)?;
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
        self.all_reduce(&mut totals, Reduction::Max)?;
        Ok(totals)
    }
}

/// Reductions across ranks. In a serial solve they change nothing.
impl Executor {
    /// Makes this one rank of several, or the only one again.
    pub fn set_ranks(&mut self, place: Option<(usize, ReduceFn)>) {
        self.ranks = place.map(|(rank, reduce)| Ranks::new(rank, reduce));
    }

    /// Whether other ranks take part.
    pub fn is_distributed(&self) -> bool {
        self.ranks.is_some()
    }

    /// The number of this rank.
    pub fn rank(&self) -> usize {
        self.ranks.as_ref().map_or(0, Ranks::rank)
    }

    /// Combines each of `values` over all ranks, which all get the same bits.
    pub fn all_reduce(&self, values: &mut [f64], reduction: Reduction) -> Result<()> {
        let Some(ranks) = &self.ranks else { return Ok(()) };
        if values.is_empty() {
            return Ok(());
        }
        self.reductions.set(self.reductions.get() + 1);
        ranks.reduce(values, reduction)
    }

    /// One number, combined over all ranks.
    pub fn all_reduce_one(&self, value: f64, reduction: Reduction) -> Result<f64> {
        let mut values = [value];
        self.all_reduce(&mut values, reduction)?;
        Ok(values[0])
    }

    /// Whether `condition` holds on any rank. A branch on what may differ between ranks needs this.
    pub fn on_any_rank(&self, condition: bool) -> Result<bool> {
        Ok(self.all_reduce_one(f64::from(condition), Reduction::Max)? > 0.0)
    }

    /// Fails on all ranks if `local` failed on any. Otherwise gives the largest of their values.
    pub fn agree_on(&self, local: Result<f64>) -> Result<f64> {
        let Some(ranks) = &self.ranks else { return local };
        let mut encoded = ranks.encode(&local);
        self.all_reduce(&mut encoded, Reduction::Max)?;
        Ranks::decode(local, encoded)
    }

    /// Fails on all ranks if `local` failed on any.
    pub fn agree(&self, local: Result<()>) -> Result<()> {
        self.agree_on(local.map(|()| 0.0)).map(drop)
    }
}
