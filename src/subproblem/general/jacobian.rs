//! The Jacobian of R, which is N − τ·Vᵀ·P·V, where P is the derivative of z with respect to −g.
//!
//! The diagonal of P gives each row an inactive weight, as for a separable h. Each of its matrices of
//! rank one, as for a group or a constant run, adds another row: a combination of the rows of V.

use super::secants::Secants;
use super::working_set::WorkingSet;
use crate::error::Result;
use crate::hessian::{Lbfgs, Saddle, WeightedGram};
use crate::kernels::Reduction;
use crate::kernels::columns::{self, PANEL_ROWS, Panel, gram_stride};
use crate::memory;
use crate::regularizer::operator::{Members, OuterProduct, ProxInput, Row};
use crate::regularizer::{GeneralRegularizer, JacobianForm};
use crate::subproblem::small_space::Small;
use pulp::Arch;

/// This share of sᵀs is added to Newton's matrix. Where h leaves the steps free, that part of it is a
/// difference of sums that cancel, and this is some thousand times their rounding error.
const REGULARIZATION: f64 = 1e-12;
/// Consecutive rows are combined by the vectorized kernel if there are this many.
const SHORTEST_RUN: usize = 4;

/// The parts of the Jacobian, and its factors.
pub struct Jacobian {
    /// The Gram matrix of the pairs with the inactive weights.
    pub inactive_gram: WeightedGram,
    /// Room for the slope of the prox on each row.
    pub slopes: Vec<f64>,
    /// What the trials have shown, where the Jacobian of the prox is not explicit.
    pub secants: Secants,
    /// The factors.
    pub factors: Saddle,
    /// Room for the next inactive weights, and for the entries of a matrix of rank one.
    inactive_weights: Vec<f32>,
    entries: Vec<f64>,
    /// That Gram matrix less the matrices of rank one, and room for its sum with the secants' matrix.
    known: Vec<f64>,
    total: Vec<f64>,
    panel: Vec<f64>,
}

/// Adds up the matrices of rank one, a panel at a time.
struct CombinedRows<'c> {
    arch: Arch,
    columns: &'c [Vec<f64>],
    roots: &'c [f64],
    entries: &'c mut Vec<f64>,
    panel: &'c mut [f64],
    factors: [f64; PANEL_ROWS],
    count: usize,
    gram: &'c mut [f64],
    stride: usize,
}

impl CombinedRows<'_> {
    /// gram += `scale`·factor·(Vᵀu)(Vᵀu)ᵀ, where u is turned into coordinates.
    fn add(&mut self, scale: f64, OuterProduct { members, entries, factor }: OuterProduct) {
        let width = gram_stride(self.columns.len());
        let sums = &mut self.panel[self.count * width..][..width];
        sums.fill(0.0);
        match members {
            Members::Range(range) if range.len() >= SHORTEST_RUN => {
                self.entries.clear();
                self.entries.extend(
                    entries.iter().zip(&self.roots[range.clone()]).map(|(u, root)| u * root),
                );
                columns::project(self.arch, self.columns, range, self.entries, sums);
            }
            _ => {
                for (row, entry) in
                    entries.iter().enumerate().map(|(k, entry)| (members.at(k), entry))
                {
                    let entry = entry * self.roots[row];
                    sums.iter_mut().zip(self.columns).for_each(|(sum, v)| *sum += entry * v[row]);
                }
            }
        }
        self.factors[self.count] = scale * factor;
        self.count += 1;
        if self.count == PANEL_ROWS || (self.count + 1) * width > self.panel.len() {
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

impl Jacobian {
    /// For `memory` pairs in up to `n` rows.
    pub fn new(n: usize, memory: usize) -> Result<Self> {
        Ok(Self {
            inactive_gram: WeightedGram::new(n, memory)?,
            slopes: memory::with_capacity(n)?,
            factors: Saddle::new(memory)?,
            inactive_weights: memory::with_capacity(n)?,
            entries: memory::with_capacity(n)?,
            known: memory::zeros(gram_stride(2 * memory).pow(2))?,
            secants: Secants::new(memory)?,
            total: memory::zeros(gram_stride(2 * memory).pow(2))?,
            panel: memory::zeros(size_of::<Panel>() / size_of::<f64>())?,
        })
    }

    /// Factors the Jacobian at the prox `z` of `input`, and says whether that worked. The model has
    /// τ = `scale`, and σ is `relative_shift` times that.
    pub fn factor(
        &mut self,
        h: &mut dyn GeneralRegularizer,
        lbfgs: &Lbfgs,
        set: &WorkingSet,
        (input, z): (&ProxInput, &[f64]),
        (scale, relative_shift): (f64, f64),
    ) -> Result<bool> {
        let (executor, columns, stride) =
            (input.executor, lbfgs.pairs.columns(), self.inactive_gram.stride());
        let width = columns.len();
        self.known[..gram_stride(width) * stride].fill(0.0);
        self.slopes.resize(z.len(), 0.0);
        let mut combined = CombinedRows {
            arch: executor.arch(),
            columns,
            roots: &set.roots,
            entries: &mut self.entries,
            panel: &mut self.panel,
            factors: [0.0; PANEL_ROWS],
            count: 0,
            gram: &mut self.known,
            stride,
        };
        let add = &mut |u: OuterProduct| combined.add(-scale, u);
        executor.agree(h.restricted_jacobian(&set.rows, input, z, &mut self.slopes, add))?;
        combined.flush();
        if relative_shift > 0.0 {
            let entries = self.slopes.iter_mut().zip(&set.diagonal.entries);
            entries.for_each(|(slope, d)| *slope /= 1.0 + relative_shift / d);
        }
        self.inactive_weights.clear();
        // Rounded down, a weight would not cover the matrix of rank one that is taken from it.
        let rounded_up =
            |slope: &f64| ((1.0 - slope) * (1.0 + 0.5 * f64::from(f32::EPSILON))) as f32;
        self.inactive_weights.extend(self.slopes.iter().map(rounded_up));
        self.inactive_gram.replace_weights(executor, columns, &mut self.inactive_weights);
        let (matrix, inactive) =
            (&mut self.known[..width * stride], self.inactive_gram.entries(width));
        matrix.iter_mut().zip(inactive).for_each(|(entry, inactive)| *entry += inactive);
        executor.all_reduce(matrix, Reduction::Sum)?;
        matrix
            .iter_mut()
            .zip(lbfgs.pairs.gram_outside())
            .for_each(|(entry, outside)| *entry += outside);
        for i in (0..width).step_by(2) {
            matrix[i * stride + i] += REGULARIZATION * lbfgs.pairs.gram(i)[i];
        }
        Ok(self.factor_with_secants(lbfgs))
    }

    /// Takes in that R changes by `change` along `step`, factors the Jacobian again, and says whether
    /// that worked.
    pub fn learn(&mut self, lbfgs: &Lbfgs, step: &Small, change: &Small) -> bool {
        self.secants.learn(lbfgs, &self.known, step, change);
        self.factor_with_secants(lbfgs)
    }

    fn factor_with_secants(&mut self, lbfgs: &Lbfgs) -> bool {
        let stride = self.inactive_gram.stride();
        let total = &mut self.total[..2 * lbfgs.pairs.count() * stride];
        for ((total, known), learned) in
            total.iter_mut().zip(&self.known).zip(&self.secants.entries)
        {
            *total = known + learned;
        }
        lbfgs.factor_reduced(total, stride, &mut self.factors) || {
            self.secants.forget();
            lbfgs.factor_reduced(&self.known, stride, &mut self.factors)
        }
    }
}

/// out = P·v at the prox `z` of `input`, for an h whose Jacobian is known. `slopes` is scratch space.
pub fn write_response(
    h: &mut dyn GeneralRegularizer,
    rows: &[Row],
    (input, z): (&ProxInput, &[f64]),
    slopes: &mut Vec<f64>,
    v: &[f64],
    out: &mut [f64],
) -> Result<()> {
    out.fill(0.0);
    slopes.resize(z.len(), 0.0);
    let add = &mut |matrix: OuterProduct| matrix.add_product(v, 1.0, out);
    let mut outcome = h.restricted_jacobian(rows, input, z, slopes, add);
    for (k, ((out, slope), v)) in out.iter_mut().zip(&*slopes).zip(v).enumerate() {
        *out += slope * input.nu.at(k) * v;
    }
    if outcome.is_ok() && h.traits().jacobian == JacobianForm::Products {
        outcome = h.restricted_products(input, z, v, out);
    }
    input.executor.agree(outcome)
}
