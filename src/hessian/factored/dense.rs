//! JᵀJ for a dense Jacobian, or the user's dense Hessian.
//!
//! With many variables and a sparse solution, most of JᵀJ is never needed. The model is then screened:
//! it computes only the entries of its members, which the subsolver admits as they become promising.

use super::dense_faces::{DenseFaces, Factors};
use super::interface::FactoredHessian;
use super::products::{Change, Products, Stamp};
use super::secant::SecantTerm;
use crate::dense::{FEW_VARIABLES, Square};
use crate::error::Result;
use crate::hessian::interface::{EvaluationPoint, Hessian, Secant};
use crate::kernels::simd::best_arch;
use crate::kernels::vector::add_multiple;
use crate::kernels::{Executor, Values};
use crate::matrix::{Faces, MatrixView};
use crate::memory;
use crate::smooth::{Derivative, SecondOrder};
use faer::{MatMut, MatRef};

/// A short step with the secant term shows little to gain only if that term is below this multiple of
/// JᵀJ. The step without it is then at most five times as long.
const MOST_SECANT: f64 = 4.0;

/// The size and the kind of a dense model.
#[derive(Clone, Copy)]
pub struct DensePlan {
    /// Whether the user's matrix is a Hessian or a Jacobian.
    pub order: SecondOrder,
    /// Its rows.
    pub rows: usize,
    /// The variables.
    pub n: usize,
    /// The most members, if the model is screened.
    pub most_members: Option<usize>,
    /// Whether the matrix is the same everywhere.
    pub is_constant: bool,
}

/// The model.
pub struct DenseModel {
    plan: DensePlan,
    stamp: Stamp,
    /// JᵀJ or the Hessian, on the members.
    gram: Square,
    members: Vec<usize>,
    /// In a screened model, the members' columns of J, in the loop's variables.
    columns: Vec<f64>,
    /// The diagonal of JᵀJ or the Hessian, for all variables.
    diagonal: Vec<f64>,
    /// With few variables, the secant term and its sum with JᵀJ.
    secant: Option<(SecantTerm, Square)>,
    uses_secant: bool,
    norm: f64,
    factors: Factors,
    products: Products,
    scratch: Vec<f64>,
}

impl DenseModel {
    /// Allocates the model.
    pub fn new(plan: DensePlan) -> Result<Self> {
        let DensePlan { order, rows, n, most_members, is_constant } = plan;
        let (most, is_jacobian) = (most_members.unwrap_or(n), order == SecondOrder::GaussNewton);
        let secant = || Ok((SecantTerm::new(n)?, Square::new(n)?));
        let has_secant = is_jacobian && !is_constant && n <= FEW_VARIABLES;
        Ok(Self {
            plan,
            stamp: Stamp::new(n)?,
            gram: Square::new(most)?,
            members: memory::with_capacity(most)?,
            columns: memory::zeros(most_members.map_or(0, |most| most.saturating_mul(rows)))?,
            diagonal: memory::zeros(n)?,
            secant: has_secant.then(secant).transpose()?,
            uses_secant: false,
            norm: 0.0,
            factors: Factors::new(n, most, is_jacobian.then_some(rows))?,
            products: Products::new(rows, n)?,
            scratch: memory::zeros(n)?,
        })
    }

    /// Computes all entries, in the loop's variables.
    fn compute_all(&mut self, matrix: MatRef<f64>, derivative: Derivative) {
        let n = self.plan.n;
        self.gram.resize(n);
        match self.plan.order {
            SecondOrder::GaussNewton => self.gram.set_gram(matrix, 0),
            SecondOrder::Exact => {
                self.gram.fill(|i, j| 0.5 * matrix[(i, j)] + 0.5 * matrix[(j, i)])
            }
        }
        self.gram.rescale(|j| derivative.scales.at(j));
    }

    /// Forgets the members, and computes only the diagonal.
    fn compute_diagonal(&mut self, derivative: Derivative) {
        self.members.clear();
        self.gram.resize(0);
        derivative.matrix.squared_column_norms(&mut self.diagonal);
        for (j, entry) in self.diagonal.iter_mut().enumerate() {
            *entry *= derivative.scales.at(j) * derivative.scales.at(j);
        }
        // The trace of JᵀJ is at least its norm.
        self.norm = self.diagonal.iter().sum();
    }

    /// Decides whether the secant term is used, and finds the norm of the whole.
    fn choose_matrix(&mut self) {
        (self.uses_secant, self.norm) = (false, self.gram.largest_row_sum());
        if let Some((term, sum)) = self.secant.as_mut().filter(|(term, _)| term.is_wanted) {
            sum.resize(self.plan.n);
            sum.fill(|i, j| self.gram.row(i)[j] + term.matrix.row(i)[j]);
            self.uses_secant = self.factors.is_well_conditioned(sum.len(), |i, j| sum.row(i)[j]);
            self.norm = if self.uses_secant { sum.largest_row_sum() } else { self.norm };
        }
    }

    fn active_secant(&self) -> Option<&SecantTerm> {
        self.secant.as_ref().filter(|_| self.uses_secant).map(|(term, _)| term)
    }
}

impl FactoredHessian for DenseModel {
    fn order(&self) -> SecondOrder {
        self.plan.order
    }

    fn follow(&mut self, derivative: Derivative) {
        let change = self.stamp.update(derivative, &mut self.scratch);
        let (MatrixView::Dense(matrix), false) = (derivative.matrix, change == Change::None) else {
            return;
        };
        self.factors.forget_conditioning();
        if self.plan.most_members.is_some() {
            return self.compute_diagonal(derivative);
        }
        match change {
            Change::Scales => self.gram.rescale(|j| self.scratch[j]),
            _ => self.compute_all(matrix, derivative),
        }
        self.diagonal.iter_mut().enumerate().for_each(|(j, entry)| *entry = self.gram.row(j)[j]);
        if let (Some((term, _)), Some(residuals)) = (&mut self.secant, derivative.residuals) {
            term.matrix.rescale(&self.scratch);
            term.learn(derivative, residuals);
        }
        self.choose_matrix();
    }

    fn multiply(&mut self, derivative: Derivative, v: &[f64], out: &mut [f64]) {
        self.products.multiply(derivative, v, out);
        if let Some(term) = self.active_secant() {
            v.iter().enumerate().for_each(|(j, &entry)| term.matrix.add_row(j, entry, out));
        }
    }

    fn add_members_product(
        &mut self,
        derivative: Derivative,
        factor: f64,
        v: &[f64],
        out: &mut [f64],
    ) {
        let (rows, count) = (self.plan.rows, self.members.len());
        let packed = MatRef::from_column_major_slice(&self.columns[..rows * count], rows, count);
        self.products.multiply_by_part(derivative, MatrixView::Dense(packed), v, &mut self.scratch);
        add_multiple(best_arch(), factor, &self.scratch, out);
    }

    fn curvature(&mut self, derivative: Derivative, v: &[f64]) -> f64 {
        match &self.secant {
            Some((_, sum)) if self.uses_secant => sum.quadratic_form(v),
            _ => self.products.curvature(derivative, v),
        }
    }

    fn faces<'f>(&'f mut self, derivative: Derivative<'f>) -> impl Faces + 'f {
        let is_screened = self.plan.most_members.is_some();
        let sum = self.secant.as_ref().filter(|_| self.uses_secant).map(|(_, sum)| sum);
        let is_gram = self.plan.order == SecondOrder::GaussNewton && sum.is_none();
        let columns = &self.columns[..self.plan.rows * self.members.len()];
        let jacobian = match derivative.matrix {
            _ if is_screened => {
                let packed =
                    MatRef::from_column_major_slice(columns, self.plan.rows, self.members.len());
                Derivative {
                    matrix: MatrixView::Dense(packed),
                    scales: Values::Same(1.0),
                    ..derivative
                }
            }
            _ => derivative,
        };
        DenseFaces {
            matrix: sum.unwrap_or(&self.gram),
            jacobian: is_gram.then_some(jacobian),
            factors: &mut self.factors,
            products: &mut self.products,
            scratch: &mut self.scratch,
        }
    }

    fn members(&self) -> Option<&[usize]> {
        self.plan.most_members.map(|_| &self.members[..])
    }

    fn admit(&mut self, derivative: Derivative, newcomers: &[usize]) {
        let (Some(most), MatrixView::Dense(matrix)) = (self.plan.most_members, derivative.matrix)
        else {
            return;
        };
        if self.members.len() + newcomers.len() > most {
            self.members.clear();
        }
        let (old, rows) = (self.members.len(), self.plan.rows);
        self.members.extend(newcomers.iter().take(most));
        let columns = &mut self.columns[..rows * self.members.len()];
        let mut packed = MatMut::from_column_major_slice_mut(columns, rows, self.members.len());
        for (k, &j) in self.members.iter().enumerate().skip(old) {
            let scale = derivative.scales.at(j);
            packed
                .as_mut()
                .col_mut(k)
                .iter_mut()
                .zip(matrix.col(j).iter())
                .for_each(|(to, from)| *to = scale * from);
        }
        self.gram.resize(self.members.len());
        self.gram.set_gram(packed.as_ref(), old);
    }

    fn is_regular(&mut self) -> bool {
        let is_regular = self.factors.is_regular();
        let Some((term, _)) = self.secant.as_ref().filter(|_| self.uses_secant) else {
            return is_regular;
        };
        let margin = |i: usize, j: usize| MOST_SECANT * self.gram.row(i)[j] - term.matrix.row(i)[j];
        is_regular && self.factors.is_well_conditioned(self.plan.n, margin)
    }
}

impl Hessian for DenseModel {
    fn reset(&mut self, _: f64) {
        if let Some((term, _)) = &mut self.secant {
            term.reset();
            self.choose_matrix();
        }
    }

    fn start_warm(&mut self) {
        self.reset(0.0);
    }

    fn update(&mut self, _: &Executor, secant: &Secant) -> Result<()> {
        if let Some((term, _)) = &mut self.secant {
            term.note_step(secant, |step| self.gram.quadratic_form(step));
        }
        Ok(())
    }

    fn refresh(&mut self, at: &mut EvaluationPoint) -> Result<()> {
        memory::prepare_products(self.plan.rows.max(self.plan.n))?;
        at.smooth.derivative(self.plan.order, at.x).map(|derivative| self.follow(derivative))
    }

    fn product(&mut self, at: &mut EvaluationPoint, v: &[f64], out: &mut [f64]) -> Result<()> {
        at.smooth
            .derivative(self.plan.order, at.x)
            .map(|derivative| self.multiply(derivative, v, out))
    }

    fn norm_bound(&self) -> Option<f64> {
        Some(self.norm)
    }

    fn known_curvatures(&self) -> &[f64] {
        &self.diagonal
    }
}
