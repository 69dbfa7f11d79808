//! Chooses the diagonal D that L-BFGS starts from, on the rows of the working set.
//!
//! The candidate for a row is (Y³/S²)^¼, where Y and S are the recent sizes of its entries of y and s.
//! Y/S would be the row's curvature, but overshoots where rows are coupled. Y alone follows the row's
//! units, but misses the short runs of total variation. Of the powers between, these did best on both.
//! The candidate is used while it has fitted the new pairs better than I, as in `hessian/scaling.rs`.

use crate::error::Result;
use crate::hessian::{Link, Trust};
use crate::kernels::simd::{splat, sweep, with_simd};
use crate::kernels::{Executor, Reduction, Values, penalty_sums};
use crate::memory;
use crate::regularizer::{GeneralRegularizer, StepLengths};

/// How much of the sums of squares each pair leaves.
const DECAY: f64 = 0.9;
/// This share of their means over the rows is added to them, so that a row that has not moved gets the
/// entry 1.
const FLOOR: f64 = 1e-3;
/// No entry is further than this factor from 1.
const RANGE: f64 = 100.0;
/// A user's separable prox is called once for each value in D. So for it an entry is 1, or this factor
/// above or below that.
const LEVEL: f64 = 6.0;
/// D changes after at most so many pairs. Each change costs a Gram matrix, and 10 took more evaluations.
const LONGEST_GAP: u32 = 3;

/// D, and what it is learned from. All vectors are by row.
pub struct Diagonal {
    /// The entries.
    pub entries: Vec<f64>,
    /// Whether all are 1.
    is_identity: bool,
    /// Decaying sums of the squares of y and of s, in the loop's variables, each over sᵀy.
    squares: [Vec<f64>; 2],
    candidate: Vec<f64>,
    trust: Trust,
    scratch: [Vec<f64>; 2],
}

/// Gives each of `len` new rows the entry of an old row that is linked to it, or else `otherwise`.
fn carry(
    vector: &mut Vec<f64>,
    links: &[Link],
    len: usize,
    otherwise: f64,
    scratch: &mut Vec<f64>,
) {
    scratch.clear();
    for [old, new] in links.iter().map(Link::ranges) {
        scratch.resize(new.start, otherwise);
        scratch.extend_from_slice(&vector[old]);
    }
    scratch.resize(len, otherwise);
    std::mem::swap(vector, scratch);
}

/// The level that is nearest to `entry`, by their ratio.
fn nearest_level(entry: f64) -> f64 {
    match entry * entry {
        square if square > LEVEL => LEVEL,
        square if square * LEVEL < 1.0 => LEVEL.recip(),
        _ => 1.0,
    }
}

impl Diagonal {
    /// I, with room for `n` rows.
    pub fn new(n: usize) -> Result<Self> {
        let room = || memory::with_capacity(n);
        Ok(Self {
            entries: room()?,
            is_identity: true,
            squares: [room()?, room()?],
            candidate: room()?,
            trust: Trust::default(),
            scratch: [room()?, room()?],
        })
    }

    /// Returns to I.
    pub fn clear(&mut self) {
        (self.trust, self.is_identity) = (Trust::default(), true);
    }

    /// Follows a change to `len` rows. A row that is merged from others gets the mean of their entries,
    /// where `share` gives each link's part of it.
    pub fn follow(
        &mut self,
        h: &mut dyn GeneralRegularizer,
        links: &[Link],
        len: usize,
        share: impl Fn(&Link) -> f64,
    ) {
        let Self { entries, squares: [of_y, of_s], candidate, scratch: [sums, known], .. } = self;
        for (vector, otherwise) in [(of_y, 0.0), (of_s, 0.0), (candidate, 1.0)] {
            carry(vector, links, len, otherwise, sums);
        }
        if self.is_identity {
            entries.clear();
            return entries.resize(len, 1.0);
        }
        sums.clear();
        sums.resize(len, 0.0);
        for link in links {
            let ([old, new], share) = (link.ranges(), share(link));
            sums[new].iter_mut().zip(&entries[old]).for_each(|(sum, entry)| *sum += share * entry);
        }
        entries.clone_from(sums);
        if !entries.contains(&0.0) {
            return;
        }
        // A new row that must share its ν with old ones takes their entry.
        known.clear();
        known.extend(sums.iter().map(|&sum| f64::from(sum > 0.0)));
        h.average_coupled(sums);
        h.average_coupled(known);
        for ((entry, sum), &known) in entries.iter_mut().zip(&*sums).zip(&*known) {
            if *entry == 0.0 {
                *entry = if known > 0.0 { sum / known } else { 1.0 };
            }
        }
    }

    /// Learns from a pair in the coordinates of the rows. If D has changed, gives its largest entry.
    pub fn learn(
        &mut self,
        executor: &Executor,
        h: &mut dyn GeneralRegularizer,
        (s, y): (&[f64], &[f64]),
    ) -> Result<Option<f64>> {
        let Self { entries, candidate, scratch: [new_y, new_s], .. } = self;
        new_y.resize(s.len(), 0.0);
        new_s.resize(s.len(), 0.0);
        let [sy, ss, yy, candidate_ss, candidate_yy, count] =
            executor.sums(s.len(), (&mut new_y[..], &mut new_s[..]), |slab, (new_y, new_s)| {
                let [entries, candidate] = [&entries, &candidate].map(|v| Values::Each(slab.of(v)));
                with_simd!(slab.arch, |simd| {
                    let [mut sy, mut ss, mut yy, mut candidate_ss, mut candidate_yy] =
                        [splat(simd, 0.0); 5];
                    sweep!(simd, slab.len, |at| {
                        let (s, y) = (at.load(slab.of(s)), at.load(slab.of(y)));
                        let (d, candidate) = (at.load_or(entries, 1.0), at.load_or(candidate, 1.0));
                        let (s_square, y_square) = (s * s / d, y * y * d);
                        at.store(new_s, s_square);
                        at.store(new_y, y_square);
                        (sy, ss, yy) = (s.mul_add(y, sy), ss + s_square, yy + y_square);
                        candidate_ss = s_square.mul_add(candidate, candidate_ss);
                        candidate_yy = candidate_yy + y_square / candidate;
                    });
                    [
                        sy.sum(),
                        ss.sum(),
                        yy.sum(),
                        candidate_ss.sum(),
                        candidate_yy.sum(),
                        slab.len as f64,
                    ]
                })
            })?;
        let is_in_range = (yy / sy).is_normal() && (ss / sy).is_normal() && sy.is_normal();
        if self.trust.judge(ss / candidate_ss * (yy / candidate_yy)) && is_in_range {
            self.update_candidate(executor, sy, count)?;
            h.average_coupled(&mut self.candidate);
            if h.traits().step_lengths == StepLengths::Few {
                self.candidate.iter_mut().for_each(|entry| *entry = nearest_level(*entry));
            }
        }
        let Some(is_wanted) = self.trust.decide(!self.is_identity, LONGEST_GAP) else {
            return Ok(None);
        };
        if is_wanted {
            self.entries.copy_from_slice(&self.candidate);
        } else {
            self.entries.fill(1.0);
        }
        self.is_identity = !is_wanted;
        Ok(Some(executor.norm_inf(&self.entries)?.max(1.0)))
    }

    /// Adds the squares of the last pair, which are in the scratch vectors, to the sums of `count` rows.
    fn update_candidate(&mut self, executor: &Executor, sy: f64, count: f64) -> Result<()> {
        let (mut units, len) = ([0.0; 2], self.candidate.len());
        for ((sums, new), unit) in self.squares.iter_mut().zip(&self.scratch).zip(&mut units) {
            executor.axpby(sy.recip(), new, DECAY, sums);
            [*unit] = executor.local_sums(len, (), |slab, ()| {
                [penalty_sums::magnitudes(slab.arch, Values::Same(1.0), slab.of(sums)).sizes]
            });
        }
        executor.all_reduce(&mut units, Reduction::Sum)?;
        let ([unit_y, unit_s], [of_y, of_s]) = (units.map(|sum| count / sum), &self.squares);
        executor.each(len, &mut self.candidate[..], |slab, candidate| {
            with_simd!(slab.arch, |simd| {
                let (floor, range) =
                    (splat(simd, FLOOR), (splat(simd, RANGE.recip()), splat(simd, RANGE)));
                sweep!(simd, slab.len, |at| {
                    let y = at.load(slab.of(of_y)).mul_add(splat(simd, unit_y), floor);
                    let s = at.load(slab.of(of_s)).mul_add(splat(simd, unit_s), floor);
                    at.store(candidate, (y * y.sqrt() / s).sqrt().sqrt().clip(range));
                });
            });
        });
        Ok(())
    }
}
