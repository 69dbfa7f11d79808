//! The rows of the subproblem, and the coordinates in which L-BFGS sees them.
//!
//! The coordinate of a row is its value, in the user's units, times its *root*. The root's square is
//! D times the row's number of variables over the square of their scale. So the Euclidean norm of
//! coordinates is that of D in the loop's variables, and L-BFGS itself can start from a multiple of I.

use super::diagonal::Diagonal;
use crate::error::Result;
use crate::hessian::{Lbfgs, Link, RowChange, WeightedGram};
use crate::kernels::simd::with_simd;
use crate::kernels::{Executor, Reduction};
use crate::memory;
use crate::regularizer::GeneralRegularizer;
use crate::regularizer::operator::{IN_USE, Row};

/// A row is idle once it has not been in use for so many pairs. One that comes back later starts with no
/// history, which costs little, since its y was left out of the pairs while h held it.
const IDLE_AFTER: u8 = 1;
/// Idle rows are dropped once they are this share of all, since that costs a Gram matrix.
const IDLE_SHARE: f64 = 0.2;

/// The rows, and what goes with each.
pub struct WorkingSet {
    /// The rows, in the order of the positions that h gives the variables.
    pub rows: Vec<Row>,
    /// The root of each.
    pub roots: Vec<f64>,
    /// One over the scale of each.
    pub inverse_scales: Vec<f64>,
    /// D.
    pub diagonal: Diagonal,
    /// By position: 0 unless a row starts there, and else 1 plus the pairs since it was in use.
    ages: Vec<u8>,
    /// Whether a pair has been stored since the ages were counted.
    has_new_pair: bool,
    /// Whether h has been restricted to these rows.
    is_current: bool,
    /// Room for the last rows and roots, and for how the new ones follow from them.
    old_rows: Vec<Row>,
    old_roots: Vec<f64>,
    links: Vec<Link>,
}

/// Links each old row to the new ones that it overlaps. Rows that are the same get the factor 1, and
/// others for now 0.
fn write_links(old: &[Row], new: &[Row], links: &mut Vec<Link>) {
    links.clear();
    let (mut i, mut k) = (0, 0);
    while let (Some(a), Some(b)) = (old.get(i), new.get(k)) {
        let same = old[i..].iter().zip(&new[k..]).take_while(|(a, b)| a == b).count();
        if a.shared(*b) > 0 {
            let (len, factor) = (same.max(1) as u32, f64::from(same > 0));
            links.push(Link { old: i as u32, new: k as u32, len, factor });
        }
        i += same.max(usize::from(a.end <= b.end));
        k += same.max(usize::from(b.end <= a.end));
    }
}

impl WorkingSet {
    /// Empty, for `n` variables.
    pub fn new(n: usize) -> Result<Self> {
        let room = || memory::with_capacity(n);
        Ok(Self {
            rows: memory::with_capacity(n)?,
            roots: room()?,
            inverse_scales: room()?,
            diagonal: Diagonal::new(n)?,
            ages: memory::zeros(n)?,
            has_new_pair: false,
            is_current: false,
            old_rows: memory::with_capacity(n)?,
            old_roots: room()?,
            links: memory::with_capacity(n.saturating_mul(2))?,
        })
    }

    /// Drops all the rows.
    pub fn clear(&mut self) {
        self.ages.fill(0);
        self.rows.clear();
        self.roots.clear();
        self.diagonal.clear();
        (self.has_new_pair, self.is_current) = (false, false);
    }

    /// Notes that h may have been built anew.
    pub fn note_new_h(&mut self) {
        self.is_current = false;
    }

    /// Notes that a pair has been stored, which makes the rows older.
    pub fn note_pair(&mut self) {
        self.has_new_pair = true;
    }

    /// Marks the positions that a step from `x` to `z` needs.
    pub fn mark(
        &mut self,
        executor: &Executor,
        h: &mut dyn GeneralRegularizer,
        x: &[f64],
        z: &[f64],
    ) {
        h.mark(executor, x, z, &mut self.ages);
    }

    /// Gives rows to the marked positions, and drops idle rows if that is due.
    pub fn update(
        &mut self,
        executor: &Executor,
        h: &mut dyn GeneralRegularizer,
        lbfgs: &mut Lbfgs,
        weighted: &mut WeightedGram,
    ) -> Result<()> {
        let tick = std::mem::take(&mut self.has_new_pair);
        let [newcomers, mut idle] =
            executor.local_sums(self.ages.len(), &mut self.ages[..], |slab, ages| {
                with_simd!(slab.arch, |_simd| {
                    let (mut newcomers, mut idle) = (0u32, 0u32);
                    for age in ages {
                        let older = *age + u8::from(tick & (*age > 0) & (*age < IN_USE - 1));
                        newcomers += u32::from(*age == IN_USE);
                        *age = if *age >= IN_USE { 1 } else { older };
                        idle += u32::from(*age > IDLE_AFTER);
                    }
                    [newcomers, idle].map(f64::from)
                })
            });
        idle =
            executor.all_reduce_one(idle - IDLE_SHARE * self.rows.len() as f64, Reduction::Sum)?;
        let drops_rows = idle > 0.0;
        if drops_rows {
            self.ages.iter_mut().for_each(|age| *age = if *age > IDLE_AFTER { 0 } else { *age });
        }
        // A new h may group the positions differently, which merges rows as dropping a jump does.
        let change =
            if drops_rows || !self.is_current { RowChange::Narrowing } else { RowChange::Widening };
        if change == RowChange::Widening && newcomers == 0.0 {
            return Ok(());
        }
        self.change_rows(h);
        lbfgs.change_rows(executor, &self.links, self.rows.len(), weighted, change)
    }

    /// Takes the rows that the ages call for, and links them to the old ones. The links project each
    /// vector of coordinates orthogonally on the new rows.
    fn change_rows(&mut self, h: &mut dyn GeneralRegularizer) {
        std::mem::swap(&mut self.rows, &mut self.old_rows);
        h.restrict(&self.ages, &mut self.rows);
        self.is_current = true;
        self.inverse_scales.resize(self.rows.len(), 1.0);
        h.write_inverse_scales(&self.rows, &mut self.inverse_scales);
        write_links(&self.old_rows, &self.rows, &mut self.links);
        let (old_rows, rows) = (&self.old_rows, &self.rows);
        let share_of = |row: Row, link: &Link| {
            f64::from(old_rows[link.old as usize].shared(rows[link.new as usize]))
                / f64::from(row.len())
        };
        self.diagonal
            .follow(h, &self.links, rows.len(), |link| share_of(rows[link.new as usize], link));
        write_roots(
            rows,
            &self.diagonal,
            &self.inverse_scales,
            (&mut self.old_roots, &mut self.roots),
        );
        for link in self.links.iter_mut().filter(|link| link.factor == 0.0) {
            let [old, new] = [link.old, link.new].map(|row| row as usize);
            link.factor = share_of(old_rows[old], link) * self.old_roots[old] / self.roots[new];
        }
    }

    /// Follows a change of D, whose `largest` entry is given.
    pub fn follow_diagonal(
        &mut self,
        executor: &Executor,
        lbfgs: &mut Lbfgs,
        weighted: &mut WeightedGram,
        largest: f64,
    ) -> Result<()> {
        let Self { rows, roots, old_roots, .. } = self;
        write_roots(rows, &self.diagonal, &self.inverse_scales, (&mut *old_roots, &mut *roots));
        old_roots.iter_mut().zip(&*roots).for_each(|(old, new)| *old = new / *old);
        lbfgs.rescale_rows(executor, old_roots, largest, weighted)
    }
}

/// Moves the roots to `old`, and computes them again.
fn write_roots(
    rows: &[Row],
    diagonal: &Diagonal,
    inverse_scales: &[f64],
    (old, roots): (&mut Vec<f64>, &mut Vec<f64>),
) {
    std::mem::swap(old, roots);
    roots.clear();
    let weights =
        rows.iter().zip(&diagonal.entries).map(|(row, d)| f64::from(row.len() as i32) * d);
    roots.extend(weights.zip(inverse_scales).map(|(weight, inverse)| weight.sqrt() * inverse));
}
