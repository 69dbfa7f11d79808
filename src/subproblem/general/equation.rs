//! Evaluates R(a) = N·a − Vᵀ(z(a) − x), where z(a) is a prox of all the variables over the bounds.

use super::jacobian::{Jacobian, write_response};
use crate::error::Result;
use crate::hessian::Lbfgs;
use crate::kernels::columns::{self, MOST_COLUMNS};
use crate::kernels::vector::dot_product;
use crate::kernels::{BLOCK, Executor, Reduction, Values, blocks};
use crate::memory;
use crate::regularizer::{
    BoundsView, GeneralRegularizer, Linearization, Metric, Quadratic, Region, Step,
};
use crate::subproblem::small_space::{Small, Trial, model_curvature};

/// The vectors of the subsolver. Between steps only `balance` holds anything.
pub struct Vectors {
    /// g − τ·V·a, and z(a).
    pub shifted: Vec<f64>,
    pub z: Vec<f64>,
    /// The best z so far, once it is not the last.
    pub best_z: Vec<f64>,
    /// The gradient that a subgradient of h at the trial point cancels, as the last step's prox shows.
    pub balance: Vec<f64>,
    /// A vector and its product with the Jacobian of the prox.
    pub product: [Vec<f64>; 2],
    /// These stay 0, so the system maps no memory for them.
    pub zeros: Vec<f64>,
    /// −τ·V·a, and room for another vector, by row of the working set.
    change: Vec<f64>,
    packed: Vec<f64>,
}

impl Vectors {
    /// For `n` variables.
    pub fn new(n: usize) -> Result<Self> {
        let zeros = || memory::zeros(n);
        Ok(Self {
            shifted: zeros()?,
            z: zeros()?,
            best_z: zeros()?,
            balance: zeros()?,
            product: [zeros()?, zeros()?],
            zeros: zeros()?,
            change: zeros()?,
            packed: zeros()?,
        })
    }
}

/// One subproblem.
pub struct Equation<'e> {
    /// Runs vector loops on the threads, and sums across ranks.
    pub executor: &'e Executor,
    pub h: &'e mut dyn GeneralRegularizer,
    /// The L-BFGS matrix, before the scaling that enforces the growth bound.
    pub lbfgs: &'e mut Lbfgs,
    /// τ and σ.
    pub scale: f64,
    pub shift: f64,
    /// The factor on the model's matrix that keeps the step within the trust region. It is at least 1.
    pub stiffness: f64,
    pub bounds: BoundsView<'e>,
    pub x: &'e [f64],
    /// g.
    pub gradient: &'e [f64],
    pub vectors: &'e mut Vectors,
    pub jacobian: &'e mut Jacobian,
    /// Whether the last a was not 0, so that its gradient is in `shifted`.
    pub is_shifted: bool,
    /// Whether `shifted` equals g outside the working set.
    pub has_copy: bool,
}

/// The quadratic whose minimizer with h is z(a). It is a macro so that it borrows only its own fields.
macro_rules! shifted_quadratic {
    ($equation:expr) => {{
        let entries = $equation.lbfgs.diagonal_by_variable();
        let [scale, shift] = [$equation.scale, $equation.shift].map(|v| $equation.stiffness * v);
        let gradient =
            if $equation.is_shifted { &$equation.vectors.shifted[..] } else { $equation.gradient };
        let metric = Metric { entries, scale, shift, positive: true };
        // An estimate of a costly prox changes from call to call, which would leave no equation.
        let may_estimate = !$equation.h.traits().is_costly;
        Quadratic { may_estimate, ..Quadratic::new($equation.x, gradient, metric) }
    }};
}

/// Writes factor·V·a to `change`, and `base` plus that to the rows of `whole`.
fn expand(
    executor: &Executor,
    lbfgs: &Lbfgs,
    (factor, unknowns): (f64, &Small),
    base: &[f64],
    [change, packed, whole]: [&mut [f64]; 3],
) {
    let (columns, rows) = (lbfgs.pairs.columns(), lbfgs.rows().variables);
    let coefficients = unknowns.map(|a| factor * a);
    let outputs = (&mut change[..rows.len()], &mut packed[..rows.len()]);
    executor.each(rows.len(), outputs, |slab, (change, packed)| {
        for part in blocks(slab.len) {
            let (range, change) = (slab.within(&part), &mut change[part.clone()]);
            change.fill(0.0);
            columns::expand(slab.arch, columns, range.clone(), &coefficients, change);
            for ((sum, change), &row) in packed[part].iter_mut().zip(&*change).zip(&rows[range]) {
                *sum = base[row as usize] + change;
            }
        }
    });
    executor.scatter(packed, rows, whole);
}

/// This rank's Vᵀs for s = `to` − `from`, followed by the product of s with the packed vector `other`.
fn project(
    executor: &Executor,
    lbfgs: &Lbfgs,
    (from, to): (&[f64], &[f64]),
    other: &[f64],
    totals: &mut [f64],
) {
    let (columns, rows) = (lbfgs.pairs.columns(), lbfgs.rows().variables);
    executor.local(rows.len(), (), totals, 0, |slab, (), totals| {
        let mut step = [0.0; 2 * BLOCK];
        for start in slab.range().step_by(step.len()) {
            let range = start..slab.range().end.min(start + step.len());
            let step = &mut step[..range.len()];
            for (step, &row) in step.iter_mut().zip(&rows[range.clone()]) {
                *step = to[row as usize] - from[row as usize];
            }
            totals[columns.len()] += dot_product(slab.arch, step, &other[range.clone()]);
            columns::project(slab.arch, columns, range, step, totals);
        }
    });
}

/// Vᵀs, its product with the change of the gradient, and four more sums of a step.
type Message = [f64; MOST_COLUMNS + 5];

fn small(message: &Message, width: usize) -> Small {
    std::array::from_fn(|i| if i < width { message[i] } else { 0.0 })
}

impl Equation<'_> {
    /// The number of unknowns.
    pub fn width(&self) -> usize {
        2 * self.lbfgs.pairs.count()
    }

    /// τ of the stiffened model.
    pub fn stiff_scale(&self) -> f64 {
        self.stiffness * self.scale
    }

    /// Sets the gradient g − τ·V·a.
    pub fn shift_gradient(&mut self, unknowns: &Small) {
        self.is_shifted = unknowns[..self.width()].iter().any(|&a| a != 0.0);
        if !self.is_shifted {
            return;
        }
        let (factor, Vectors { change, packed, shifted, .. }) =
            (-self.stiff_scale(), &mut *self.vectors);
        if !std::mem::replace(&mut self.has_copy, true) {
            self.executor.copy(self.gradient, shifted);
        }
        expand(
            self.executor,
            self.lbfgs,
            (factor, unknowns),
            self.gradient,
            [change, packed, shifted],
        );
    }

    /// Computes z(a) and R(a). The step has the curvature of the stiffened model.
    pub fn evaluate(&mut self, unknowns: &Small) -> Result<Trial> {
        self.shift_gradient(unknowns);
        let (executor, width, region) =
            (self.executor, self.width(), Region::of_bounds(self.bounds));
        let quadratic = shifted_quadratic!(self);
        let (z, change) = (&mut self.vectors.z, &self.vectors.change);
        let local = self.h.minimize_in_box(executor, &quadratic, &region, z)?;
        let mut message: Message = [0.0; MOST_COLUMNS + 5];
        project(executor, self.lbfgs, (self.x, z), change, &mut message[..=width]);
        let slope = local.slope - if self.is_shifted { message[width] } else { 0.0 };
        let sums = [slope, local.h_decrease, local.curvature, local.squared_norm];
        message[width..width + sums.len()].copy_from_slice(&sums);
        executor.all_reduce(&mut message[..width + sums.len()], Reduction::Sum)?;
        let [slope, h_decrease, diagonal, squared_norm] =
            std::array::from_fn(|i| message[width + i]);
        let norm_inf = executor.all_reduce_one(local.norm_inf, Reduction::Max)?;
        let (projection, scale) = (small(&message, width), self.stiff_scale());
        let curvature = model_curvature(self.lbfgs, scale, diagonal, &projection);
        let step = Step { slope, h_decrease, curvature, squared_norm, norm_inf, damping: 0.0 };
        Ok(Trial::new(self.lbfgs, scale, unknowns, step, &projection))
    }

    /// The curvature of the model itself along the step to `z`.
    pub fn curvature_to(&mut self, z: &[f64]) -> Result<f64> {
        let (executor, width, x) = (self.executor, self.width(), self.x);
        let mut message: Message = [0.0; MOST_COLUMNS + 5];
        project(executor, self.lbfgs, (x, z), &self.vectors.zeros, &mut message[..=width]);
        let (entries, scale, shift) = (self.lbfgs.diagonal_by_variable(), self.scale, self.shift);
        let term = |i: usize| (scale * entries.at(i) + shift) * (z[i] - x[i]).powi(2);
        [message[width]] =
            executor.local_sums(x.len(), (), |slab, ()| [slab.range().map(term).sum()]);
        executor.all_reduce(&mut message[..=width], Reduction::Sum)?;
        Ok(model_curvature(self.lbfgs, scale, message[width], &small(&message, width)))
    }

    /// Factors the Jacobian of R at the last a, or a guess at it, and says whether that worked.
    pub fn factor_jacobian(&mut self) -> Result<bool> {
        let at = Linearization {
            quadratic: shifted_quadratic!(self),
            bounds: self.bounds,
            z: &self.vectors.z,
        };
        self.jacobian.factor(self.executor, self.h, self.lbfgs, &at)
    }

    /// The product of the Jacobian of R at the last a with `direction`.
    pub fn apply_jacobian(&mut self, direction: &Small) -> Result<Small> {
        let (executor, width, factor) = (self.executor, self.width(), self.stiff_scale());
        let quadratic = shifted_quadratic!(self);
        let Vectors { ref z, ref mut change, ref mut packed, ref mut product, ref zeros, .. } =
            *self.vectors;
        let [v, response] = product;
        v.fill(0.0);
        expand(executor, self.lbfgs, (factor, direction), zeros, [change, packed, v]);
        let at = Linearization { quadratic, bounds: self.bounds, z };
        write_response(executor, self.h, &at, &mut self.jacobian.slopes, v, response)?;
        let mut message: Message = [0.0; MOST_COLUMNS + 5];
        project(executor, self.lbfgs, (zeros, response), zeros, &mut message[..=width]);
        executor.all_reduce(&mut message[..width], Reduction::Sum)?;
        Ok(Trial::new(self.lbfgs, factor, direction, Step::default(), &small(&message, width))
            .residual)
    }

    /// Notes the subgradient at `z`, which is the prox for the last a.
    pub fn note_balance(&mut self, z: &[f64]) {
        let quadratic = shifted_quadratic!(self);
        write_balance(self.executor, &quadratic, z, &mut self.vectors.balance);
    }
}

/// Writes the gradient of the `quadratic` at its minimizer `z` with h.
pub fn write_balance(executor: &Executor, quadratic: &Quadratic, z: &[f64], balance: &mut [f64]) {
    let Quadratic { from, gradient, metric, .. } = *quadratic;
    executor.each(z.len(), balance, |slab, balance| {
        let points = slab.of(z).iter().zip(slab.of(from));
        let entries = balance.iter_mut().zip(slab.of(gradient)).zip(points);
        match metric.entries.part(slab.range()) {
            Values::Same(_) => {
                let d = metric.at(0);
                entries.for_each(|((out, g), (z, x))| *out = g + d * (z - x));
            }
            Values::Each(each) => entries.zip(each).for_each(|(((out, g), (z, x)), d)| {
                *out = g + (metric.scale * d + metric.shift) * (z - x);
            }),
        }
    });
}
