//! The L-BFGS subproblem as an equation in 2·memory unknowns.
//!
//! With B = τ(D − V·N⁻¹·Vᵀ), let z(a) be the prox, in the metric τD + σI and over the region, of a
//! gradient step with g − τ·V·a. It minimizes the model when R(a) = N·a − Vᵀ(z(a) − x) is zero.
//!
//! A variable is inactive if z(a) leaves it on a bound or a kink. Its inactive weight is then 1, and
//! is 0 if it follows the gradient freely. The Jacobian of R has the rows of V with those weights.

use super::line_search::Kinks;
use crate::error::Result;
use crate::hessian::{Lbfgs, Rows, Saddle, WeightedGram};
use crate::kernels::columns::{self, MOST_COLUMNS, gram_stride};
use crate::kernels::{BLOCK, Executor, Reduction, blocks, vector};
use crate::memory;
use crate::regularizer::{Metric, Nonsmooth, Quadratic, Region, Step};

/// A vector of the small space.
pub type Small = [f64; MOST_COLUMNS];

/// What is known at one value of the unknowns.
#[derive(Clone, Copy)]
pub struct Trial {
    /// a.
    pub unknowns: Small,
    /// R(a).
    pub residual: Small,
    /// A squared norm of R(a), in units of the objective: about what the model at z(a) could still gain.
    pub gap: f64,
    /// The step to z(a), with the model's own curvature. `norm_inf` is this rank's.
    pub step: Step,
}

impl Trial {
    /// For a matrix whose τ is `scale`, and a step whose Vᵀs is `projection`.
    pub fn new(
        lbfgs: &mut Lbfgs,
        scale: f64,
        unknowns: &Small,
        step: Step,
        projection: &Small,
    ) -> Self {
        let (width, mut residual) = (2 * lbfgs.pairs.count(), [0.0; MOST_COLUMNS]);
        if unknowns[..width].iter().any(|&a| a != 0.0) {
            lbfgs.apply_middle(&unknowns[..width], &mut residual[..width]);
        }
        residual.iter_mut().zip(&projection[..width]).for_each(|(entry, along)| *entry -= along);
        let gap = scale * lbfgs.middle.squared_norm(&residual);
        Self { unknowns: *unknowns, residual, gap, step }
    }
}

/// The model's curvature along such a step, given that of its `diagonal` part.
pub fn model_curvature(lbfgs: &mut Lbfgs, scale: f64, diagonal: f64, projection: &Small) -> f64 {
    let curvature = diagonal - scale * lbfgs.middle.inverse_form(projection);
    // B is positive definite, so a negative curvature is rounding error.
    if curvature < 0.0 { 0.0 } else { curvature }
}

/// The parts of the Jacobian of R, which outlive a subproblem.
pub struct Jacobian {
    /// The Gram matrix of the pairs with the inactive weights.
    pub inactive_gram: WeightedGram,
    /// Room for the next inactive weights.
    inactive_weights: Vec<f32>,
    factors: Saddle,
    /// What one evaluation sums over the ranks: the sums of a step, Vᵀs, and that Gram matrix.
    message: Vec<f64>,
}

/// The slope, the decrease of h, the curvature and the squared length of a step.
const STEP_SUMS: usize = 4;

impl Jacobian {
    /// For `memory` pairs in `n` variables.
    pub fn new(n: usize, memory: usize) -> Result<Self> {
        Ok(Self {
            inactive_gram: WeightedGram::new(n, memory)?,
            inactive_weights: memory::with_capacity(n)?,
            factors: Saddle::new(memory)?,
            message: memory::with_capacity(STEP_SUMS + 2 * memory * (1 + gram_stride(2 * memory)))?,
        })
    }
}

/// One subproblem, on the rows of the working set.
pub struct SmallSpace<'s> {
    /// Runs vector loops on the threads, and sums across ranks.
    pub executor: &'s Executor,
    /// The L-BFGS matrix, before the scaling that enforces the growth bound.
    pub lbfgs: &'s mut Lbfgs,
    /// τ.
    pub scale: f64,
    /// σ.
    pub shift: f64,
    /// Where z must lie.
    pub region: Region<'s>,
    /// Whether h is told which variable each row stands for. Otherwise all have rows, in order.
    pub is_packed: bool,
    /// The parts of the Jacobian.
    pub jacobian: &'s mut Jacobian,
    /// x, by row.
    pub x: &'s [f64],
    /// g, by row.
    pub gradient: &'s [f64],
    /// g − τ·V·a, for the last a.
    pub shifted: &'s mut [f64],
    /// z(a), for the last a.
    pub z: &'s mut [f64],
}

/// The quadratic whose minimizer with h is z(a). It is a macro so that it borrows only its own fields.
macro_rules! shifted_quadratic {
    ($space:expr) => {{
        let (Rows { variables, scaling }, scale, shift) =
            ($space.lbfgs.rows(), $space.scale, $space.shift);
        Quadratic {
            metric: Metric { entries: scaling, scale, shift, positive: true },
            rows: $space.is_packed.then_some(variables),
            ..Quadratic::proximal($space.x, $space.shifted, 1.0)
        }
    }};
}

impl SmallSpace<'_> {
    /// The number of unknowns.
    pub fn width(&self) -> usize {
        2 * self.lbfgs.pairs.count()
    }

    /// The variable of each row.
    pub fn variables(&self) -> &[u32] {
        self.lbfgs.rows().variables
    }

    fn is_zero(&self, unknowns: &Small) -> bool {
        unknowns[..self.width()].iter().all(|&a| a == 0.0)
    }

    /// Computes z(a), and gives this rank's part of the step to it, in the diagonal metric.
    fn compute_z(&mut self, h: &mut Nonsmooth, unknowns: &Small) -> Result<Step> {
        let (columns, gradient) = (self.lbfgs.pairs.columns(), self.gradient);
        let (coefficients, is_zero) = (unknowns.map(|a| -self.scale * a), self.is_zero(unknowns));
        self.executor.each(gradient.len(), &mut *self.shifted, |slab, shifted| {
            shifted.copy_from_slice(slab.of(gradient));
            for part in blocks(if is_zero { 0 } else { slab.len }) {
                let rows = slab.within(&part);
                columns::expand(slab.arch, columns, rows, &coefficients, &mut shifted[part]);
            }
        });
        h.minimize_in_box(self.executor, &shifted_quadratic!(self), &self.region, self.z)
    }

    /// Computes z(a) and R(a).
    pub fn evaluate(&mut self, h: &mut Nonsmooth, unknowns: &Small) -> Result<Trial> {
        let is_distributed = self.executor.is_distributed();
        let step = self.compute_z(h, unknowns)?;
        if is_distributed {
            // The next Jacobian then shares this evaluation's reduction.
            self.update_inactive_gram(h)?;
        }
        let (step, projection) = self.step_in_model(step, is_distributed)?;
        Ok(Trial::new(self.lbfgs, self.scale, unknowns, step, &projection))
    }

    /// Turns this rank's step to `z` in the diagonal metric into the whole step in the model.
    /// Also gives Vᵀs.
    fn step_in_model(&mut self, local: Step, sums_gram: bool) -> Result<(Step, Small)> {
        let (width, message) = (self.width(), &mut self.jacobian.message);
        let (columns, x, z, gradient) =
            (self.lbfgs.pairs.columns(), self.x, &*self.z, self.gradient);
        message.clear();
        message.resize(STEP_SUMS + width, 0.0);
        self.executor.local(x.len(), (), message, 0, |slab, (), totals| {
            let mut step = [0.0; 2 * BLOCK];
            for start in slab.range().step_by(step.len()) {
                let range = start..slab.range().end.min(start + step.len());
                let step = &mut step[..range.len()];
                for ((step, z), x) in step.iter_mut().zip(&z[range.clone()]).zip(&x[range.clone()])
                {
                    *step = z - x;
                }
                totals[0] += vector::dot_product(slab.arch, step, &gradient[range.clone()]);
                columns::project(slab.arch, columns, range, step, &mut totals[STEP_SUMS..]);
            }
        });
        message[1..STEP_SUMS].copy_from_slice(&[
            local.h_decrease,
            local.curvature,
            local.squared_norm,
        ]);
        if sums_gram {
            message.extend_from_slice(self.jacobian.inactive_gram.entries(width));
        }
        self.executor.all_reduce(message, Reduction::Sum)?;
        let [slope, h_decrease, diagonal, squared_norm] = std::array::from_fn(|i| message[i]);
        let mut projection = [0.0; MOST_COLUMNS];
        projection[..width].copy_from_slice(&message[STEP_SUMS..][..width]);
        let curvature = model_curvature(self.lbfgs, self.scale, diagonal, &projection);
        Ok((Step { slope, h_decrease, curvature, squared_norm, ..local }, projection))
    }

    /// The model's curvature along the step to the point `whole` of all the variables.
    /// This keeps z, and overwrites `shifted`.
    pub fn curvature_to(&mut self, whole: &[f64]) -> Result<f64> {
        std::mem::swap(&mut self.z, &mut self.shifted);
        let Rows { variables, scaling } = self.lbfgs.rows();
        vector::gather(whole, variables, self.z);
        let steps = self.z.iter().zip(self.x).map(|(z, x)| z - x).enumerate();
        let curvature =
            steps.map(|(row, s)| (self.scale * scaling.at(row) + self.shift) * s * s).sum();
        let step = self.step_in_model(Step { curvature, ..Step::default() }, false);
        std::mem::swap(&mut self.z, &mut self.shifted);
        Ok(step?.0.curvature)
    }

    fn update_inactive_gram(&mut self, h: &mut Nonsmooth) -> Result<()> {
        let Jacobian { inactive_weights: weights, inactive_gram, .. } = &mut *self.jacobian;
        weights.resize(self.z.len(), 0.0);
        let quadratic = shifted_quadratic!(self);
        h.write_inactive_weights(self.executor, &quadratic, &self.region, self.z, weights)?;
        let (columns, scaling) = (self.lbfgs.pairs.columns(), self.lbfgs.rows().scaling);
        inactive_gram.swap_weights(self.executor, columns, scaling, weights);
        Ok(())
    }

    /// The kinks along the Newton step from `unknowns`. This overwrites z and `shifted`.
    pub fn kinks(
        &mut self,
        h: &mut Nonsmooth,
        unknowns: &Small,
        correction: &Small,
    ) -> Result<Kinks> {
        self.compute_z(h, unknowns)?;
        let Self { scale, shift, region, x, .. } = *self;
        let (columns, rows, z) = (self.lbfgs.pairs.columns(), self.lbfgs.rows(), &*self.z);
        // A prox callback may have a kink at 0 in any variable.
        let formulas = if let Nonsmooth::Separable(h) = h { Some(&**h) } else { None };
        let coefficients = correction.map(|a| -scale * a);
        let [inverse_of_first, last] =
            self.executor.maxima(x.len(), &mut *self.shifted, |slab, changes| {
                changes.fill(0.0);
                columns::expand(slab.arch, columns, slab.range(), &coefficients, changes);
                slab.range().zip(changes).fold([0.0f64; 2], |most, (row, change)| {
                    let i = rows.variables[row] as usize;
                    let speed = *change / (scale * rows.scaling.at(row) + shift);
                    let has_kink = formulas.is_none_or(|h| h.has_kink(i));
                    match distance_to_kink(z[row], speed, region.interval(i, x[row]), has_kink) {
                        None => most,
                        Some(room) => [
                            most[0].max(speed.abs() / room),
                            most[1].max((room / speed.abs()).min(1.0)),
                        ],
                    }
                })
            })?;
        Ok(Kinks::new(1.0 / inverse_of_first, last))
    }

    /// The Newton correction, to be subtracted, for the last trial. `None` if there is none.
    pub fn correction(&mut self, h: &mut Nonsmooth, trial: &Trial) -> Result<Option<Small>> {
        let (width, is_distributed) = (self.width(), self.executor.is_distributed());
        if !is_distributed {
            self.update_inactive_gram(h)?;
        }
        let Jacobian { message, factors, inactive_gram, .. } = &mut *self.jacobian;
        let inactive = if is_distributed {
            &message[STEP_SUMS + width..]
        } else {
            inactive_gram.entries(width)
        };
        if !self.lbfgs.factor_reduced(inactive, inactive_gram.stride(), factors) {
            return Ok(None);
        }
        let mut correction = trial.residual;
        factors.solve(&mut correction);
        Ok(correction[..width].iter().all(|entry| entry.is_finite()).then_some(correction))
    }
}

/// How far a variable at `z` can move with the sign of `speed` before it meets an end of its interval,
/// or 0 if h `has_kink` there. `None` if it is inactive or does not move.
fn distance_to_kink(z: f64, speed: f64, (lower, upper): (f64, f64), has_kink: bool) -> Option<f64> {
    let is_free = lower < z && z < upper && !(has_kink && z == 0.0);
    let room = if speed > 0.0 { upper - z } else { z - lower };
    (is_free && speed != 0.0)
        .then(|| if has_kink && speed * z < 0.0 { room.min(z.abs()) } else { room })
}
