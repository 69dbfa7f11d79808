//! The Jacobian of R, which is N − τ·Vᵀ·P·V, where P is the derivative of z with respect to −g.
//!
//! The diagonal of P gives each row an inactive weight, as for a separable h. Each of its matrices of
//! rank one, as for a group or a constant run, adds another row: a combination of the rows of V.

use crate::error::Result;
use crate::hessian::{Lbfgs, Rows, Saddle, WeightedGram};
use crate::kernels::columns::{self, PANEL_ROWS, Panel, gram_stride};
use crate::kernels::simd::{splat, sweep, with_simd};
use crate::kernels::vector::{add_multiple, dot_product};
use crate::kernels::{Executor, Reduction};
use crate::memory;
use crate::regularizer::operator::{Members, OuterProduct};
use crate::regularizer::{GeneralRegularizer, JacobianForm, Linearization};
use pulp::Arch;

/// This share of sᵀDs is added to Newton's matrix. Where h leaves the steps free, that part of it is a
/// difference of sums that cancel, and this is some thousand times their rounding error.
const REGULARIZATION: f64 = 1e-12;
/// Consecutive rows are combined by the vectorized kernel if there are this many.
const SHORTEST_RUN: usize = 4;

/// The parts of the Jacobian, and its factors.
pub struct Jacobian {
    /// The Gram matrix of the pairs with the inactive weights.
    pub inactive_gram: WeightedGram,
    /// The slope of the prox for each variable.
    pub slopes: Vec<f64>,
    /// The factors.
    pub factors: Saddle,
    /// Room for the next inactive weights.
    inactive_weights: Vec<f32>,
    /// The row of each variable that has one. The other entries are stale.
    row_of: Vec<u32>,
    /// That Gram matrix, less the matrices of rank one.
    matrix: Vec<f64>,
    panel: Vec<f64>,
}

/// Adds up the matrices of rank one, a panel at a time.
struct CombinedRows<'c> {
    arch: Arch,
    columns: &'c [Vec<f64>],
    variables: &'c [u32],
    row_of: &'c [u32],
    panel: &'c mut [f64],
    factors: [f64; PANEL_ROWS],
    count: usize,
    gram: &'c mut [f64],
    stride: usize,
}

impl CombinedRows<'_> {
    /// gram += `scale`·factor·(Vᵀu)(Vᵀu)ᵀ.
    fn add(&mut self, scale: f64, OuterProduct { members, entries, factor }: OuterProduct) {
        let width = gram_stride(self.columns.len());
        let sums = &mut self.panel[self.count * width..][..width];
        sums.fill(0.0);
        let mut k = 0;
        while k < entries.len() {
            let row = self.row_of[members.at(k)] as usize;
            let rows = self.variables.get(row..).unwrap_or_default();
            let run = consecutive(rows, &members, k, entries.len());
            if run >= SHORTEST_RUN {
                columns::project(
                    self.arch,
                    self.columns,
                    row..row + run,
                    &entries[k..k + run],
                    sums,
                );
            } else {
                for (row, &entry) in (row..).zip(&entries[k..k + run]).filter(|e| *e.1 != 0.0) {
                    sums.iter_mut().zip(self.columns).for_each(|(sum, v)| *sum += entry * v[row]);
                }
            }
            k += run.max(1);
        }
        self.factors[self.count] = scale * factor;
        self.count += 1;
        if self.count == columns::panel_rows(self.columns.len()) {
            self.flush();
        }
    }

    fn flush(&mut self) {
        let factors = &self.factors[..std::mem::take(&mut self.count)];
        columns::add_panel(
            self.arch,
            self.columns.len(),
            self.panel,
            factors,
            self.gram,
            self.stride,
        );
    }
}

/// How many of the members from `k` up to `len` are the first of these `variables`, in the same order.
fn consecutive(variables: &[u32], members: &Members, k: usize, len: usize) -> usize {
    let (variables, first) = (&variables[..variables.len().min(len - k)], members.at(k));
    // All match as a rule, which a loop without a branch sees sooner.
    if let (Members::Range(_), Some(&last)) = (members, variables.last())
        && last as usize == first + variables.len() - 1
        && variables.iter().zip(first as u32..).fold(true, |all, (&a, b)| all & (a == b))
    {
        return variables.len();
    }
    variables.iter().zip(k..).take_while(|&(&i, k)| i as usize == members.at(k)).count()
}

impl Jacobian {
    /// For `memory` pairs in `n` variables.
    pub fn new(n: usize, memory: usize) -> Result<Self> {
        Ok(Self {
            inactive_gram: WeightedGram::new(n, memory)?,
            slopes: memory::zeros(n)?,
            factors: Saddle::new(memory)?,
            inactive_weights: memory::with_capacity(n)?,
            row_of: memory::zeros(n)?,
            matrix: memory::zeros(gram_stride(2 * memory).pow(2))?,
            panel: memory::zeros(size_of::<Panel>() / size_of::<f64>())?,
        })
    }

    /// Follows a working set that now has these variables.
    pub fn note_rows(&mut self, variables: &[u32]) {
        variables.iter().zip(0..).for_each(|(&i, row)| self.row_of[i as usize] = row);
    }

    /// Factors the Jacobian `at` one prox, and says whether that worked.
    pub fn factor(
        &mut self,
        executor: &Executor,
        h: &mut dyn GeneralRegularizer,
        lbfgs: &Lbfgs,
        at: &Linearization,
    ) -> Result<bool> {
        let (columns, Rows { variables, scaling }) = (lbfgs.pairs.columns(), lbfgs.rows());
        let (metric, stride, width) =
            (at.quadratic.metric, self.inactive_gram.stride(), columns.len());
        self.matrix[..gram_stride(width) * stride].fill(0.0);
        let mut combined = CombinedRows {
            arch: executor.arch(),
            columns,
            variables,
            row_of: &self.row_of,
            panel: &mut self.panel,
            factors: [0.0; PANEL_ROWS],
            count: 0,
            gram: &mut self.matrix,
            stride,
        };
        h.write_jacobian(executor, at, &mut self.slopes, &mut |u| combined.add(-metric.scale, u))?;
        combined.flush();
        self.inactive_weights.clear();
        self.inactive_weights.extend(variables.iter().enumerate().map(|(row, &i)| {
            let mut slope = self.slopes[i as usize];
            if metric.shift > 0.0 {
                slope /= 1.0 + metric.shift / (metric.scale * scaling.at(row));
            }
            // Rounded down, a weight would not cover the matrix of rank one that is taken from it.
            let weight = (1.0 - slope) as f32;
            f32::from_bits(weight.to_bits() + u32::from(f64::from(weight) < 1.0 - slope))
        }));
        self.inactive_gram.swap_weights(executor, columns, scaling, &mut self.inactive_weights);
        let (matrix, inactive) =
            (&mut self.matrix[..width * stride], self.inactive_gram.entries(width));
        matrix.iter_mut().zip(inactive).for_each(|(entry, inactive)| *entry += inactive);
        executor.all_reduce(matrix, Reduction::Sum)?;
        for i in (0..width).step_by(2) {
            matrix[i * stride + i] += REGULARIZATION * lbfgs.pairs.gram(i)[i];
        }
        Ok(lbfgs.factor_reduced(matrix, stride, &mut self.factors))
    }
}

/// out = P·v, for an h whose Jacobian is known. `slopes` is scratch space.
pub fn write_response(
    executor: &Executor,
    h: &mut dyn GeneralRegularizer,
    at: &Linearization,
    slopes: &mut [f64],
    v: &[f64],
    out: &mut [f64],
) -> Result<()> {
    let (arch, metric) = (executor.arch(), at.quadratic.metric);
    out.fill(0.0);
    h.write_jacobian(executor, at, slopes, &mut |OuterProduct { members, entries, factor }| {
        match members {
            Members::Range(range) => {
                let along = factor * dot_product(arch, entries, &v[range.clone()]);
                add_multiple(arch, along, entries, &mut out[range]);
            }
            Members::List(list) => {
                let terms = list.iter().map(|&i| i as usize).zip(entries);
                let along = factor * terms.clone().map(|(i, entry)| entry * v[i]).sum::<f64>();
                terms.for_each(|(i, entry)| out[i] += along * entry);
            }
        }
    })?;
    executor.each(out.len(), &mut *out, |slab, out| {
        let (slopes, v, entries) = (slab.of(slopes), slab.of(v), metric.entries.part(slab.range()));
        with_simd!(slab.arch, |simd| {
            let (scale, shift) = (splat(simd, metric.scale), splat(simd, metric.shift));
            sweep!(simd, slab.len, |at| {
                let d = at.load_or(entries, 1.0).mul_add(scale, shift);
                at.store(out, at.load(out) + at.load(slopes) * at.load(v) / d);
            });
        });
    });
    match h.traits().jacobian {
        JacobianForm::Products => h.write_jacobian_products(executor, at, v, out),
        _ => Ok(()),
    }
}
