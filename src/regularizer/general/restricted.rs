//! One block on the rows of a working set: which rows it has, its vectors by row, and its prox there.

use super::block::{Block, decrease};
use super::selection::Units;
use crate::error::Result;
use crate::kernels::simd::{best_arch, splat, sweep, with_simd};
use crate::kernels::vector::for_differences;
use crate::kernels::{BLOCK, Executor};
use crate::regularizer::interface::{JacobianForm, Packing, StepLengths};
use crate::regularizer::operator::{Members, Operator, OuterProduct, ProxInput, Row};
use crate::regularizer::user::apply_jacobian;
use std::ops::Range;

/// Where a block stands among the positions of all the blocks, and among the rows.
#[derive(Default)]
pub struct Place {
    /// Its first position.
    pub offset: usize,
    /// Its rows.
    pub rows: Range<usize>,
}

/// Calls `work` with the operator on the rows, which is the operator itself unless it has another.
fn on_rows<T>(operator: &mut dyn Operator, work: impl FnOnce(&mut dyn Operator) -> T) -> T {
    match operator.restricted() {
        Some(restricted) => work(restricted),
        None => work(operator),
    }
}

impl Block<'_> {
    fn positions(&self) -> Range<usize> {
        self.place.offset..self.place.offset + self.selection.indices.len()
    }

    /// Whether its prox must see the variables without a row too. It then acts on each variable alone.
    fn is_pinned(&self) -> bool {
        self.operator.traits().step_lengths == StepLengths::Few
    }

    /// The positions of one of its rows, among its own.
    #[inline(always)]
    fn own(&self, row: Row) -> Range<usize> {
        row.start as usize - self.place.offset..row.end as usize - self.place.offset
    }

    /// As [`Operator::mark`], for the `marks` of all the blocks.
    pub(super) fn mark(
        &mut self,
        executor: &Executor,
        units: Units,
        x: &[f64],
        z: &[f64],
        marks: &mut [u8],
    ) {
        let (marks, is_pinned) = (&mut marks[self.positions()], self.is_pinned());
        let [own_x, own_z] = &mut self.scratch;
        let (x, z) = (
            self.selection.read(executor, x, units, own_x),
            self.selection.read(executor, z, units, own_z),
        );
        self.operator.mark(executor, x, z, marks);
        if is_pinned {
            self.arguments.from.copy_from_slice(x);
        }
    }

    /// Appends a row for each of its positions whose mark is not 0, and restricts the operator to those.
    pub(super) fn restrict(&mut self, marks: &[u8], rows: &mut Vec<Row>) {
        let (positions, first) = (self.positions(), rows.len());
        let (offset, end) = (positions.start as u32, positions.end as u32);
        with_simd!(best_arch(), |_simd| {
            for (marks, first) in marks[positions].chunks(BLOCK).zip((offset..).step_by(BLOCK)) {
                for_differences(marks, &[0; BLOCK], |k| {
                    rows.push(Row { start: first + k as u32, end: first + k as u32 + 1 });
                });
            }
        });
        if self.operator.traits().has_runs {
            let mut next = end;
            rows[first..]
                .iter_mut()
                .rev()
                .for_each(|row| row.end = std::mem::replace(&mut next, row.start));
        }
        self.place.rows = first..rows.len();
        self.operator.restrict(&rows[first..], offset);
    }

    /// Writes its part of `packed` from the solver's vector `whole`.
    pub(super) fn pack(
        &mut self,
        executor: &Executor,
        rows: &[Row],
        (packing, units): (Packing, Units),
        whole: &[f64],
        packed: &mut [f64],
    ) {
        let (rows, packed) = (&rows[self.place.rows.clone()], &mut packed[self.place.rows.clone()]);
        if packing == Packing::Point || !self.operator.traits().has_runs {
            let (indices, offset) = (&self.selection.indices, self.place.offset);
            return executor.each(rows.len(), packed, |slab, packed| {
                for (entry, row) in packed.iter_mut().zip(slab.of(rows)) {
                    let i = indices[row.start as usize - offset] as usize;
                    *entry = whole[i] * units.at(i);
                }
            });
        }
        let (offset, own) =
            (self.place.offset, self.selection.read(executor, whole, units, &mut self.scratch[0]));
        with_simd!(executor.arch(), |simd| {
            for (entry, row) in packed.iter_mut().zip(rows) {
                let run = &own[row.start as usize - offset..row.end as usize - offset];
                *entry = match packing {
                    _ if run.len() == 1 => run[0],
                    Packing::Lower => run.iter().fold(run[0], |most, &next| most.max(next)),
                    Packing::Upper => run.iter().fold(run[0], |least, &next| least.min(next)),
                    _ => {
                        let mut sum = splat(simd, 0.0);
                        sweep!(simd, run.len(), |at| sum = sum + at.load(run));
                        sum.sum()
                    }
                };
            }
        });
    }

    /// Writes the variables of its rows in the solver's point `whole`.
    pub(super) fn unpack(&self, rows: &[Row], units: Units, packed: &[f64], whole: &mut [f64]) {
        let rows = self.place.rows.clone().map(|k| (self.own(rows[k]), packed[k]));
        for (own, value) in rows {
            let first = self.selection.indices[own.start] as usize;
            let value = if units.scales.is_some() { value / units.at(first) } else { value };
            match &self.selection.range {
                _ if own.len() == 1 => whole[first] = value,
                Some(_) => whole[first..first + own.len()].fill(value),
                None => self.selection.indices[own].iter().for_each(|&i| whole[i as usize] = value),
            }
        }
    }

    /// Writes one over the scale of each of its rows.
    pub(super) fn write_inverse_scales(&self, rows: &[Row], units: Units, out: &mut [f64]) {
        for k in self.place.rows.clone() {
            out[k] = units.at(self.selection.indices[self.own(rows[k]).start] as usize);
        }
    }

    /// As [`Operator::average_coupled`], for `values` by row.
    pub(super) fn average_rows(&mut self, values: &mut [f64]) {
        on_rows(&mut *self.operator, |operator| {
            operator.average_coupled(&mut values[self.place.rows.clone()])
        });
    }

    /// Its part of a prox on the rows.
    fn part<'p>(&self, input: &ProxInput<'p>) -> ProxInput<'p> {
        let rows = self.place.rows.clone();
        let (nu, limits) = (input.nu.part(rows.clone()), input.limits.part(rows.clone()));
        ProxInput { q: &input.q[rows.clone()], nu, limits, from: &input.from[rows], ..*input }
    }

    /// Writes its part of the prox `z` on the rows, and gives by how much h is lower there than at
    /// the start.
    pub(super) fn prox_on_rows(
        &mut self,
        rows: &[Row],
        input: &ProxInput,
        z: &mut [f64],
    ) -> Result<f64> {
        let (input, z, is_pinned) =
            (self.part(input), &mut z[self.place.rows.clone()], self.is_pinned());
        let Self { operator, values, arguments, place, scratch: [whole_z, ..], .. } = self;
        if !is_pinned {
            return on_rows(&mut **operator, |operator| {
                operator.prox(&input, z)?;
                decrease(operator, values, &input, z)
            });
        }
        let own = || rows[place.rows.clone()].iter().map(|row| row.start as usize - place.offset);
        let whole = arguments.pin(&input, own());
        operator.prox(&whole, whole_z)?;
        z.iter_mut()
            .zip(own())
            .enumerate()
            .for_each(|(k, (z, i))| *z = input.limits.project(k, whole_z[i]));
        whole_z.copy_from_slice(whole.from);
        z.iter().zip(own()).for_each(|(&z, i)| whole_z[i] = z);
        decrease(&mut **operator, values, &whole, whole_z)
    }

    /// As [`Operator::write_jacobian`], for its part of the prox `z` on the rows.
    pub(super) fn jacobian_on_rows(
        &mut self,
        rows: &[Row],
        (input, z): (&ProxInput, &[f64]),
        slopes: &mut [f64],
        add: &mut dyn FnMut(OuterProduct),
    ) -> Result<()> {
        let (input, range, is_pinned) =
            (self.part(input), self.place.rows.clone(), self.is_pinned());
        let (z, slopes) = (&z[range.clone()], &mut slopes[range.clone()]);
        let Self {
            operator,
            arguments,
            place,
            scratch: [whole_z, whole_slopes],
            members: list,
            ..
        } = self;
        if is_pinned {
            let own = || rows[range.clone()].iter().map(|row| row.start as usize - place.offset);
            let whole = arguments.pin(&input, own());
            whole_z.copy_from_slice(whole.from);
            z.iter().zip(own()).for_each(|(&z, i)| whole_z[i] = z);
            operator.write_jacobian(&whole, whole_z, whole_slopes, &mut |_| ())?;
            for (k, (slope, i)) in slopes.iter_mut().zip(own()).enumerate() {
                *slope = if input.limits.is_interior(k, z[k]) { whole_slopes[i] } else { 0.0 };
            }
            return Ok(());
        }
        let add_among_all = &mut |OuterProduct { members, entries, factor }: OuterProduct| {
            let members = match members {
                Members::Range(own) => {
                    Members::Range(range.start + own.start..range.start + own.end)
                }
                Members::List(own) => {
                    list.clear();
                    list.extend(own.iter().map(|&k| range.start as u32 + k));
                    Members::List(list)
                }
            };
            add(OuterProduct { members, entries, factor });
        };
        on_rows(&mut **operator, |operator| {
            operator.write_jacobian(&input, z, slopes, add_among_all)
        })
    }

    /// As [`apply_jacobian`], if that is how its Jacobian is known. All its variables then have rows.
    pub(super) fn product_on_rows(
        &mut self,
        input: &ProxInput,
        z: &[f64],
        v: &[f64],
        out: &mut [f64],
    ) -> Result<()> {
        let (traits, input, rows) = (self.traits(), self.part(input), self.place.rows.clone());
        let (JacobianForm::Products, Some(product)) = (traits.jacobian, &mut self.jacobian) else {
            return Ok(());
        };
        let prox = (traits.kind, &input, &z[rows.clone()]);
        apply_jacobian(product, prox, &mut self.scratch, &v[rows.clone()], &mut out[rows])
    }
}
