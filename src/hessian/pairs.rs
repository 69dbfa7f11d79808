//! The stored steps and changes of gradient of a limited-memory matrix, with their inner products.

use super::Secant;
use super::offer::{OFFER_SUMS, Offer, Reader};
use super::working_set::{WorkingSet, compact};
use crate::error::Result;
use crate::kernels::columns::{self, MOST_COLUMNS, PANEL, Panel, gram_stride};
use crate::kernels::{Executor, Reduction, Slab, Values, blocks, vector};
use crate::memory;

/// V = [Ds₀, y₀, Ds₁, y₁, …] for a positive diagonal D, on the rows of a working set.
pub struct Pairs {
    /// The rows.
    pub set: WorkingSet,
    /// D by row; `None` stands for I.
    pub diagonal: Option<Vec<f64>>,
    /// Three vectors with room for every row, free for any use between two updates.
    pub spare: [Vec<f64>; 3],
    /// The weight of each row in `held_gram`.
    held: Vec<f32>,
    columns: Vec<Vec<f64>>,
    count: usize,
    /// The slot of the next pair. Once the memory is full, it holds the oldest.
    next: usize,
    /// How many pairs have come, modulo 2¹⁶.
    now: u16,
    stride: usize,
    /// VᵀD⁻¹V, over all ranks.
    gram: Vec<f64>,
    /// The lower triangle of VᵀD⁻¹·diag(held)·V, over this rank.
    held_gram: Vec<f64>,
    /// What loops add to, and after [`Self::offer`] the products of the new pair.
    totals: Vec<f64>,
}

impl Pairs {
    /// The most totals that a loop over `memory` pairs has.
    pub fn widest_loop(memory: usize) -> usize {
        gram_stride(2 * memory).pow(2).max(OFFER_SUMS + 4 * (2 * memory + 2))
    }

    /// Room for `memory` pairs in `n` variables, all of which have rows if `dense`.
    pub fn new(n: usize, memory: usize, dense: bool, scaled: bool) -> Result<Self> {
        // A system that overcommits would grant the columns one by one, and kill the process later.
        memory::probe(n.saturating_mul(2 * memory * size_of::<f64>()))?;
        let vector = || memory::with_capacity(n);
        let stride = gram_stride(2 * memory);
        let mut pairs = Self {
            set: WorkingSet::new(n, dense)?,
            diagonal: scaled.then(vector).transpose()?,
            spare: [vector()?, vector()?, vector()?],
            held: memory::with_capacity(n)?,
            columns: (0..2 * memory).map(|_| vector()).collect::<Result<_>>()?,
            count: 0,
            next: 0,
            now: 0,
            stride,
            gram: memory::zeros(stride * stride)?,
            held_gram: memory::zeros(stride * stride)?,
            totals: memory::zeros(Self::widest_loop(memory))?,
        };
        pairs.admit(|_| 1.0);
        Ok(pairs)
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

    /// D.
    pub fn scaling(&self) -> Values<'_> {
        Values::or(self.diagonal.as_deref(), 1.0)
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

    /// This rank's Gram matrix of the held rows, whose lower triangle is valid, and its row length.
    pub fn held_gram(&self) -> (&[f64], usize) {
        (&self.held_gram[..2 * self.count * self.stride], self.stride)
    }

    /// Forgets the pairs, and keeps the rows.
    pub fn clear(&mut self) {
        (self.count, self.next) = (0, 0);
    }

    /// Returns to the state after [`Self::new`].
    pub fn reset(&mut self) {
        self.clear();
        self.now = 0;
        self.set.retain(|_| false);
        self.held.clear();
        self.diagonal.iter_mut().for_each(Vec::clear);
        self.extend(|_| 1.0);
    }

    /// Adds rows for the variables that are marked as movable, with the given entries of D.
    pub fn admit(&mut self, scaling: impl Fn(u32) -> f64) {
        self.set.admit(self.now);
        self.extend(scaling);
    }

    fn extend(&mut self, scaling: impl Fn(u32) -> f64) {
        let rows = &self.set.rows;
        if let Some(diagonal) = &mut self.diagonal {
            diagonal.extend(rows[diagonal.len()..].iter().map(|&row| scaling(row)));
        }
        self.held.resize(rows.len(), 0.0);
        for column in &mut self.columns[..2 * self.count] {
            column.resize(rows.len(), 0.0);
        }
    }

    /// The spare vectors, each with one entry per row. The caller puts them back.
    pub fn take_spare(&mut self, executor: &Executor) -> [Vec<f64>; 3] {
        let (mut spare, len) = (std::mem::take(&mut self.spare), self.set.rows.len());
        let missing = spare.iter().map(|vector| len.saturating_sub(vector.len())).sum();
        executor.each_item(missing, &mut spare, |vector| vector.resize(len, 0.0));
        spare
    }

    /// Computes all that is needed to judge a new pair and to [`store`](Self::store) it.
    /// `trial` is a diagonal, by variable, whose fit is wanted.
    pub fn offer(
        &mut self,
        executor: &Executor,
        secant: &Secant,
        trial: Option<&[f32]>,
    ) -> Result<Offer> {
        let [mut new_s, mut new_y, third] = self.take_spare(executor);
        let (mut totals, mut last_used) =
            (std::mem::take(&mut self.totals), std::mem::take(&mut self.set.last_used));
        let used = &mut totals[..OFFER_SUMS + 4 * (2 * self.count + 2)];
        let outputs = ((&mut new_s[..], &mut new_y[..]), &mut last_used[..]);
        let reader = Reader {
            rows: &self.set.rows,
            marks: &self.set.marks,
            scaling: self.scaling(),
            held: &self.held,
            columns: self.columns(),
            clock: (self.now, self.count as u16 + 1),
            secant,
            trial,
        };
        executor.local(reader.rows.len(), outputs, used, 0, |slab, (pair, last_used), totals| {
            reader.read(slab, pair, last_used, totals);
        });
        // The products of the held rows, which come last, stay on this rank.
        let reduced =
            executor.across(&mut used[..OFFER_SUMS + 2 * (2 * self.count + 2)], Reduction::Sum);
        let [sy, ss, yy, free_scaled, free_yy, trial_s, trial_y, rows, idle] =
            std::array::from_fn(|i| totals[i]);
        (self.totals, self.set.last_used, self.spare) = (totals, last_used, [new_s, new_y, third]);
        reduced?;
        Ok(Offer {
            sy,
            ss,
            yy,
            free_scaled,
            free_yy,
            trial: [trial_s, trial_y],
            rows: [rows, idle],
        })
    }

    /// Entry `i` of Vᵀs, for the s on offer.
    pub fn offered_product(&self, i: usize) -> f64 {
        self.totals[OFFER_SUMS + 2 * i]
    }

    /// Keeps the pair on offer, in place of the oldest if the memory is full. Returns its slot.
    /// Unless it `may_grow`, the memory counts as full from now on.
    pub fn store(&mut self, may_grow: bool) -> usize {
        let (slot, old_width, stride) = (self.next, 2 * self.count, self.stride);
        self.count = self.count.max(slot + 1);
        self.next = (slot + 1) % if may_grow { self.memory() } else { self.count };
        self.now = self.now.wrapping_add(1);
        let (plain, held) = self.totals[OFFER_SUMS..].split_at(2 * (old_width + 2));
        for side in 0..2 {
            let new = 2 * slot + side;
            std::mem::swap(&mut self.columns[new], &mut self.spare[side]);
            for other in 0..2 * self.count {
                let source = if other / 2 == slot { old_width + other % 2 } else { other };
                for (gram, products) in [(&mut self.gram, plain), (&mut self.held_gram, held)] {
                    gram[new * stride + other] = products[2 * source + side];
                    gram[other * stride + new] = products[2 * source + side];
                }
            }
        }
        slot
    }

    /// Drops the rows that no stored step uses.
    pub fn prune(&mut self, executor: &Executor) {
        let (now, memory) = (self.now, self.count as u16);
        let keep = |used: u16| now.wrapping_sub(used) <= memory;
        let shorten = |by_row: &mut Vec<f64>| compact(by_row, &self.set.last_used, keep);
        executor.each_item(self.held.len(), &mut self.columns[..2 * self.count], shorten);
        self.diagonal.iter_mut().for_each(shorten);
        compact(&mut self.held, &self.set.last_used, keep);
        self.set.retain(keep);
    }

    /// Gives D new entries.
    pub fn rescale(&mut self, executor: &Executor, scaling: impl Fn(u32) -> f64 + Sync) {
        let [mut ratios, second, third] = self.take_spare(executor);
        if let Some(diagonal) = &mut self.diagonal {
            let rows = &self.set.rows;
            executor.each(
                rows.len(),
                (&mut diagonal[..], &mut ratios[..]),
                |slab, (diagonal, ratios)| {
                    for ((entry, ratio), &row) in diagonal.iter_mut().zip(ratios).zip(slab.of(rows))
                    {
                        let new = scaling(row);
                        (*ratio, *entry) = (new / *entry, new);
                    }
                },
            );
            for column in self.columns[..2 * self.count].iter_mut().step_by(2) {
                executor.each(rows.len(), &mut column[..], |slab, column| {
                    column
                        .iter_mut()
                        .zip(slab.of(&ratios))
                        .for_each(|(entry, ratio)| *entry *= ratio);
                });
            }
        }
        self.spare = [ratios, second, third];
    }

    /// Computes the Gram matrices afresh, after the rows or D have changed.
    pub fn recompute(&mut self, executor: &Executor) -> Result<()> {
        let (width, stride) = (2 * self.count, self.stride);
        let columns = &self.columns[..width];
        let scaling = Values::or(self.diagonal.as_deref(), 1.0);
        let used = gram_stride(width) * stride;
        // Each row is in one of the two sums, or in both if it is partly held.
        for (gram, is_held) in [(&mut self.gram, false), (&mut self.held_gram, true)] {
            let held = &self.held;
            let weight = |row: usize| {
                let held = f64::from(held[row]);
                if is_held { held } else { 1.0 - held }
            };
            executor.local(held.len(), (), &mut gram[..used], 0, |slab, (), gram| {
                add_rows(slab, columns, scaling, weight, gram, stride);
            });
        }
        for i in 0..width {
            for j in 0..=i {
                let sum = self.gram[i * stride + j] + self.held_gram[i * stride + j];
                (self.gram[i * stride + j], self.gram[j * stride + i]) = (sum, sum);
            }
        }
        executor.across(&mut self.gram[..width * stride], Reduction::Sum)
    }

    /// Changes the weights of the held rows, at a cost only for those that differ.
    pub fn hold(&mut self, executor: &Executor, held: &mut Vec<f32>) {
        if self.held == *held {
            return;
        }
        let (columns, stride) = (&self.columns[..2 * self.count], self.stride);
        let scaling = Values::or(self.diagonal.as_deref(), 1.0);
        let changes = &mut self.totals[..gram_stride(columns.len()) * stride];
        let (before, after) = (&self.held, &*held);
        executor.local(before.len(), (), changes, 0, |slab, (), changes| {
            let change = |row: usize| f64::from(after[row]) - f64::from(before[row]);
            add_rows(slab, columns, scaling, change, changes, stride);
        });
        self.held_gram.iter_mut().zip(changes).for_each(|(entry, change)| *entry += *change);
        std::mem::swap(&mut self.held, held);
    }

    /// out = scale·(D·v − V·middle(Vᵀv)), where D is 1 outside the rows.
    pub fn product(
        &mut self,
        executor: &Executor,
        scale: f64,
        middle: impl FnOnce(&mut [f64]),
        v: &[f64],
        out: &mut [f64],
    ) -> Result<()> {
        let mut small = [0.0; MOST_COLUMNS];
        let small = &mut small[..2 * self.count];
        let (columns, rows) = (&self.columns[..small.len()], &self.set.rows);
        let scaling = Values::or(self.diagonal.as_deref(), 1.0);
        let packed = &mut self.spare[0];
        packed.resize(rows.len(), 0.0);
        executor.local(rows.len(), &mut packed[..], small, 0, |slab, packed, small| {
            vector::gather(v, slab.of(rows), packed);
            columns::project(slab.arch, columns, slab.range(), packed, small);
        });
        executor.across(small, Reduction::Sum)?;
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

/// gram += Σ weight(row)·vvᵀ/D over the slab's rows v of the columns.
#[inline(always)]
fn add_rows(
    slab: Slab,
    columns: &[Vec<f64>],
    scaling: Values,
    weight: impl Fn(usize) -> f64,
    gram: &mut [f64],
    stride: usize,
) {
    let mut panel = None::<Panel>;
    let most = PANEL.min(size_of::<Panel>() / size_of::<f64>() / gram_stride(columns.len().max(1)));
    let (mut rows, mut weights, mut count) = ([0; PANEL], [0.0; PANEL], 0);
    for row in slab.range() {
        (rows[count], weights[count]) = (row as u32, weight(row));
        count += usize::from(weights[count] != 0.0);
        if count == most || count > 0 && row + 1 == slab.range().end {
            (0..count).for_each(|k| weights[k] /= scaling.at(rows[k] as usize));
            let panel = match &mut panel {
                Some(panel) => panel,
                None => panel.insert([0.0; size_of::<Panel>() / size_of::<f64>()]),
            };
            let chosen = (&rows[..count], &weights[..count]);
            columns::add_outer_products(slab.arch, columns, chosen, panel, gram, stride);
            count = 0;
        }
    }
}
