//! The stored steps and changes of gradient of a limited-memory matrix, with their inner products.

use super::given_rows::Link;
use super::interface::Secant;
use super::offer::{Extras, OFFER_SUMS, Offer, Reader, add_products};
use super::weighted_gram::{WeightedGram, write_gram, write_gram_by_columns};
use super::working_set::{Rows, WorkingSet, compact, resize_all};
use crate::error::Result;
use crate::kernels::columns::{self, MOST_COLUMNS, gram_stride};
use crate::kernels::{BLOCK, Executor, Reduction, Values, blocks, vector};
use crate::memory;

/// V = [Ds₀, y₀, Ds₁, y₁, …] for a positive diagonal D, on the rows of a working set.
pub struct Pairs {
    columns: Vec<Vec<f64>>,
    count: usize,
    /// The slot of the next pair. Once the memory is full, it holds the oldest.
    next: usize,
    /// VᵀD⁻¹V over all ranks, in rows of length `stride`.
    gram: Vec<f64>,
    stride: usize,
    /// The part of it that comes from dropped rows. It is empty unless [`Self::keep_gram`] may be
    /// called.
    outside: Vec<f64>,
    /// Room for two columns. From [`Self::offer`] until [`Self::store`], they hold the new pair.
    scratch: [Vec<f64>; 2],
    /// The sums of the last offer, then its products with the columns, then the weighted ones.
    offered: Vec<f64>,
}

impl Pairs {
    /// The most totals that a loop over `memory` pairs has.
    pub fn widest_loop(memory: usize) -> usize {
        gram_stride(2 * memory).pow(2).max(Self::offer_len(memory))
    }

    /// Room for `memory` pairs with up to `n` rows.
    pub fn new(n: usize, memory: usize) -> Result<Self> {
        // A system that overcommits would grant the columns one by one, and kill the process later.
        memory::probe(n.saturating_mul(2 * memory * size_of::<f64>()))?;
        let vector = || memory::with_capacity(n);
        let stride = gram_stride(2 * memory);
        Ok(Self {
            columns: (0..2 * memory).map(|_| vector()).collect::<Result<_>>()?,
            count: 0,
            next: 0,
            gram: memory::zeros(stride * stride)?,
            stride,
            outside: Vec::new(),
            scratch: [vector()?, vector()?],
            offered: memory::zeros(Self::offer_len(memory))?,
        })
    }

    /// As [`Self::new`], for rows that can be dropped without a change of the matrix.
    pub fn with_outside(n: usize, memory: usize) -> Result<Self> {
        let pairs = Self::new(n, memory)?;
        Ok(Self { outside: memory::zeros(pairs.gram.len())?, ..pairs })
    }

    /// The numbers that an offer to `count` pairs computes.
    fn offer_len(count: usize) -> usize {
        OFFER_SUMS + 2 * Self::products_len(count)
    }

    /// The products of a new s and y with `count` pairs and with themselves.
    fn products_len(count: usize) -> usize {
        2 * (2 * count + 2)
    }

    /// The most pairs that are kept.
    pub fn memory(&self) -> usize {
        self.columns.len() / 2
    }

    /// The number of pairs. They fill the slots below it.
    pub fn count(&self) -> usize {
        self.count
    }

    /// The columns of V.
    pub fn columns(&self) -> &[Vec<f64>] {
        &self.columns[..2 * self.count]
    }

    /// The slots, oldest first.
    pub fn by_age(&self) -> impl DoubleEndedIterator<Item = usize> + use<> {
        (self.next..self.count).chain(0..self.next)
    }

    /// Whether the pair in slot `i` came after that in slot `j`.
    #[inline(always)]
    pub fn is_newer(&self, i: usize, j: usize) -> bool {
        if (i < self.next) == (j < self.next) { i > j } else { i < self.next }
    }

    /// Row `i` of VᵀD⁻¹V.
    #[inline(always)]
    pub fn gram(&self, i: usize) -> &[f64] {
        &self.gram[i * self.stride..][..2 * self.count]
    }

    /// The room for the next pair. It holds nothing between updates, and is needed for a product too.
    pub fn room_mut(&mut self) -> &mut [Vec<f64>; 2] {
        &mut self.scratch
    }

    /// Forgets the pairs.
    pub fn clear(&mut self) {
        (self.count, self.next) = (0, 0);
    }

    /// Follows a working set that has grown to `rows`. The new rows are zero.
    pub fn add_rows(&mut self, rows: usize) {
        self.columns[..2 * self.count].iter_mut().for_each(|column| column.resize(rows, 0.0));
    }

    /// Computes all that is needed to judge a new pair and to [`store`](Self::store) it, and notes
    /// in `set` which rows it uses.
    pub fn offer(
        &mut self,
        executor: &Executor,
        secant: &Secant,
        set: &mut WorkingSet,
        extras: Extras,
    ) -> Result<Offer> {
        let WorkingSet { rows, marks, now, last_used } = set;
        resize_all(executor, &mut self.scratch, rows.len());
        let (columns, idle_age) = (&self.columns[..2 * self.count], self.count as u16 + 1);
        let reader = Reader { rows, marks, now: *now, idle_age, columns, secant, extras };
        let [new_s, new_y] = &mut self.scratch;
        let outputs = ((&mut new_s[..], &mut new_y[..]), &mut last_used[..]);
        let totals = &mut self.offered[..Self::offer_len(self.count)];
        executor.local(rows.len(), outputs, totals, 0, |slab, (pair, last_used), totals| {
            reader.read(slab, pair, last_used, totals);
        });
        // The weighted products, which come last, stay on this rank.
        let shared = OFFER_SUMS + Self::products_len(self.count);
        executor.all_reduce(&mut totals[..shared], Reduction::Sum)?;
        let [sy, ss, yy, free_scaled, free_yy, candidate_ss, candidate_yy, rows, idle_rows] =
            std::array::from_fn(|i| totals[i]);
        Ok(Offer { sy, ss, yy, free_scaled, free_yy, candidate_ss, candidate_yy, rows, idle_rows })
    }

    /// As [`Self::offer`] with D = I, for a pair that is given by row.
    pub fn offer_given(
        &mut self,
        executor: &Executor,
        pair: [&[f64]; 2],
        weights: &[f32],
    ) -> Result<Offer> {
        for (room, new) in self.scratch.iter_mut().zip(pair) {
            room.clear();
            room.extend_from_slice(new);
        }
        let (columns, totals) =
            (&self.columns[..2 * self.count], &mut self.offered[..Self::offer_len(self.count)]);
        executor.local(weights.len(), (), totals, 0, |slab, (), totals| {
            totals[0] = slab.len as f64;
            let mut weighted = [[0.0; BLOCK]; 2];
            for range in blocks(slab.len).map(|part| slab.within(&part)) {
                let [s, y] = pair.map(|new| &new[range.clone()]);
                for (weighted, new) in weighted.iter_mut().zip([s, y]) {
                    for ((product, new), &weight) in
                        weighted.iter_mut().zip(new).zip(&weights[range.clone()])
                    {
                        *product = f64::from(weight) * new;
                    }
                }
                let vectors = [s, y, &weighted[0][..s.len()], &weighted[1][..s.len()]];
                add_products(
                    slab.arch,
                    (columns, range),
                    [s, y],
                    vectors,
                    &mut totals[OFFER_SUMS..],
                );
            }
        });
        executor.all_reduce(
            &mut totals[..OFFER_SUMS + Self::products_len(self.count)],
            Reduction::Sum,
        )?;
        let [ss, sy, _, yy] = std::array::from_fn(|i| totals[OFFER_SUMS + 4 * self.count + i]);
        let (rows, idle_rows) = (totals[0], 0.0);
        Ok(Offer {
            sy,
            ss,
            yy,
            free_scaled: yy,
            free_yy: yy,
            candidate_ss: ss,
            candidate_yy: yy,
            rows,
            idle_rows,
        })
    }

    /// Entry `i` of Vᵀs, for the s on offer.
    pub fn offered_product(&self, i: usize) -> f64 {
        self.offered[OFFER_SUMS + 2 * i]
    }

    /// Keeps the pair on offer, in place of the oldest if the memory is full, and gives its slot.
    /// Unless it `may_grow`, the memory counts as full from now on. `weighted` is the matrix whose
    /// weights the offer was given.
    pub fn store(&mut self, may_grow: bool, weighted: Option<&mut WeightedGram>) -> usize {
        let (slot, old_count, stride) = (self.next, self.count, self.stride);
        self.count = self.count.max(slot + 1);
        self.next = (slot + 1) % if may_grow { self.memory() } else { self.count };
        self.columns[2 * slot..][..2].swap_with_slice(&mut self.scratch);
        let insert = |gram: &mut [f64], products: &[f64]| {
            for side in 0..2 {
                let new = 2 * slot + side;
                for other in 0..2 * self.count {
                    // The new pair's products with itself come after those with the old ones.
                    let source = if other / 2 == slot { 2 * old_count + other % 2 } else { other };
                    gram[new * stride + other] = products[2 * source + side];
                    gram[other * stride + new] = products[2 * source + side];
                }
            }
        };
        let products = self.offered[OFFER_SUMS..].split_at(Self::products_len(old_count));
        insert(&mut self.gram, products.0);
        if !self.outside.is_empty() {
            insert(&mut self.outside, &[0.0; 2 * (MOST_COLUMNS + 2)]);
        }
        if let Some(weighted) = weighted {
            insert(weighted.entries_mut(), products.1);
        }
        slot
    }

    /// Removes the rows whose time of last use fails `keep`. [`Self::recompute`] must follow.
    pub fn retain_rows(
        &mut self,
        executor: &Executor,
        last_used: &[u16],
        keep: impl Fn(u16) -> bool + Sync,
    ) {
        let shorten = |column: &mut Vec<f64>| compact(column, last_used, &keep);
        executor.each_item(last_used.len(), &mut self.columns[..2 * self.count], shorten);
    }

    /// Replaces the rows with `len` new ones, which the `links` make from them.
    pub fn change_rows(&mut self, links: &[Link], len: usize) {
        for column in &mut self.columns[..2 * self.count] {
            let new = &mut self.scratch[0];
            new.clear();
            for link in links {
                let [from, to] = link.ranges();
                match new.get_mut(to.start) {
                    Some(merged) => *merged += link.factor * column[from.start],
                    None => {
                        new.resize(to.start, 0.0);
                        new.extend(column[from].iter().map(|entry| link.factor * entry));
                    }
                }
            }
            new.resize(len, 0.0);
            std::mem::swap(column, new);
        }
    }

    /// Multiplies the rows of the steps by `factors`, and divides those of the changes of gradient.
    pub fn rescale_both(&mut self, factors: &[f64]) {
        for pair in self.columns[..2 * self.count].chunks_exact_mut(2) {
            pair[0].iter_mut().zip(factors).for_each(|(s, factor)| *s *= factor);
            pair[1].iter_mut().zip(factors).for_each(|(y, factor)| *y /= factor);
        }
    }

    /// The part of the Gram matrix that comes from rows which have been dropped, but still count.
    pub fn gram_outside(&self) -> &[f64] {
        &self.outside
    }

    /// As [`Self::recompute`] with D = I, for weights of which many are between 0 and 1.
    fn recompute_by_columns(
        &mut self,
        executor: &Executor,
        weighted: &mut WeightedGram,
    ) -> Result<()> {
        let (width, stride) = (2 * self.count, self.stride);
        weighted.recompute_by_columns(executor, &self.columns[..width]);
        write_gram_by_columns(executor, &self.columns[..width], None, &mut self.gram, stride);
        for i in 0..width {
            (0..i).for_each(|j| self.gram[j * stride + i] = self.gram[i * stride + j]);
        }
        executor.all_reduce(&mut self.gram[..width * stride], Reduction::Sum)
    }

    /// As [`Self::recompute`] with D = I, after rows have been dropped or merged. The Gram matrix stays
    /// as it was, so the matrix of the pairs is now a principal part of what it was.
    pub fn keep_gram(&mut self, executor: &Executor, weighted: &mut WeightedGram) -> Result<()> {
        let used = 2 * self.count * self.stride;
        self.outside[..used].copy_from_slice(&self.gram[..used]);
        self.recompute_by_columns(executor, weighted)?;
        for (gram, outside) in self.gram[..used].iter_mut().zip(&mut self.outside) {
            (*gram, *outside) = (*outside, *outside - *gram);
        }
        Ok(())
    }

    /// As [`Self::recompute`] with D = I, where the dropped rows still count.
    pub fn recompute_with_outside(
        &mut self,
        executor: &Executor,
        weighted: &mut WeightedGram,
    ) -> Result<()> {
        self.recompute_by_columns(executor, weighted)?;
        let used = 2 * self.count * self.stride;
        self.gram[..used]
            .iter_mut()
            .zip(&self.outside)
            .for_each(|(gram, outside)| *gram += outside);
        Ok(())
    }

    /// Follows a change of D, whose factor for each of `rows` rows is written by `write_factors`.
    /// [`Self::recompute`] must follow.
    pub fn rescale(
        &mut self,
        executor: &Executor,
        rows: usize,
        write_factors: impl FnOnce(&mut [f64]),
    ) {
        resize_all(executor, &mut self.scratch, rows);
        let factors = &mut self.scratch[0];
        write_factors(factors);
        for column in self.columns[..2 * self.count].iter_mut().step_by(2) {
            executor.each(rows, &mut column[..], |slab, column| {
                column
                    .iter_mut()
                    .zip(slab.of(factors))
                    .for_each(|(entry, factor)| *entry *= factor);
            });
        }
    }

    /// Computes the Gram matrix and the weighted one afresh, after the rows or D have changed.
    pub fn recompute(
        &mut self,
        executor: &Executor,
        scaling: Values,
        weighted: &mut WeightedGram,
    ) -> Result<()> {
        let (width, stride) = (2 * self.count, self.stride);
        let columns = &self.columns[..width];
        // Most weights are 0 or 1, so a row costs work in only one of the two parts of the matrix.
        weighted.recompute(executor, columns, scaling);
        let (weights, first_part) = (weighted.weights(), weighted.entries(width));
        let rest = |row: usize| 1.0 - f64::from(weights[row]);
        write_gram(executor, columns, scaling, rest, &mut self.gram, stride);
        for i in 0..width {
            for j in 0..=i {
                let sum = self.gram[i * stride + j] + first_part[i * stride + j];
                (self.gram[i * stride + j], self.gram[j * stride + i]) = (sum, sum);
            }
        }
        executor.all_reduce(&mut self.gram[..width * stride], Reduction::Sum)
    }

    /// out = scale·(D·v − V·middle(Vᵀv)), where D is 1 outside the rows.
    pub fn product(
        &mut self,
        executor: &Executor,
        Rows { variables: rows, scaling }: Rows,
        scale: f64,
        middle: impl FnOnce(&mut [f64]),
        v: &[f64],
        out: &mut [f64],
    ) -> Result<()> {
        let mut small = [0.0; MOST_COLUMNS];
        let small = &mut small[..2 * self.count];
        let (columns, packed) = (&self.columns[..small.len()], &mut self.scratch[0]);
        packed.resize(rows.len(), 0.0);
        executor.local(rows.len(), &mut packed[..], small, 0, |slab, packed, small| {
            vector::gather(v, slab.of(rows), packed);
            columns::project(slab.arch, columns, slab.range(), packed, small);
        });
        executor.all_reduce(small, Reduction::Sum)?;
        middle(small);
        small.iter_mut().for_each(|entry| *entry *= -scale);
        executor.each(rows.len(), &mut packed[..], |slab, packed| {
            for part in blocks(slab.len) {
                let (range, packed) = (slab.within(&part), &mut packed[part]);
                packed
                    .iter_mut()
                    .zip(range.clone())
                    .for_each(|(v, row)| *v *= scale * scaling.at(row));
                columns::expand(slab.arch, columns, range, small, packed);
            }
        });
        if rows.len() < out.len() {
            executor.multiply(Values::Same(scale), v, out);
        }
        executor.scatter(packed, rows, out);
        Ok(())
    }
}
