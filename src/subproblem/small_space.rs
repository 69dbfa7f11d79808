//! The L-BFGS subproblem as an equation in 2·memory unknowns.
//!
//! With B = τ(D − V·N⁻¹·Vᵀ), let z(a) be the prox, in the metric τD + σI and over the region, of a
//! gradient step with g − τ·V·a. It minimizes the model when R(a) = N·a − Vᵀ(z(a) − x) is zero.

use super::line_search::Kinks;
use crate::error::Result;
use crate::hessian::{Lbfgs, Saddle};
use crate::kernels::columns::{self, MOST_COLUMNS, gram_stride};
use crate::kernels::{BLOCK, Executor, Reduction, Values, blocks, vector};
use crate::memory;
use crate::regularizer::{Metric, Quadratic, Region, Regularizer, Step};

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

/// What outlives a subproblem.
pub struct Workspace {
    held: Vec<f32>,
    jacobian: Saddle,
    /// What one evaluation sums over the ranks.
    message: Vec<f64>,
}

/// The slope, relief, curvature and squared length of a step.
const STEP_SUMS: usize = 4;

impl Workspace {
    /// For `memory` pairs in `n` variables.
    pub fn new(n: usize, memory: usize) -> Result<Self> {
        let message = STEP_SUMS + 2 * memory * (1 + gram_stride(2 * memory));
        let (held, message) = (memory::with_capacity(n)?, memory::with_capacity(message)?);
        Ok(Self { held, jacobian: Saddle::new(memory)?, message })
    }
}

/// One subproblem, on the rows of the working set.
pub struct SmallSpace<'s> {
    /// Runs vector loops on the threads, and sums across ranks.
    pub executor: &'s Executor,
    /// B, but for its factor.
    pub lbfgs: &'s mut Lbfgs,
    /// τ and σ.
    pub scale_and_shift: (f64, f64),
    /// The region.
    pub region: Region<'s>,
    /// Whether the rows are only some of the variables.
    pub packed: bool,
    /// What outlives the subproblem.
    pub workspace: &'s mut Workspace,
    /// x, by row.
    pub x: &'s mut [f64],
    /// g, by row.
    pub gradient: &'s mut [f64],
    /// g − τ·V·a, for the last a.
    pub shifted: &'s mut [f64],
    /// z(a), for the last a.
    pub z: &'s mut [f64],
}

impl SmallSpace<'_> {
    /// The number of unknowns.
    pub fn width(&self) -> usize {
        2 * self.lbfgs.pairs.count()
    }

    /// Reads the rows of x and g.
    pub fn load(&mut self, x: &[f64], gradient: &[f64]) {
        let rows = &self.lbfgs.pairs.set.rows;
        self.executor.gather_both([x, gradient], rows, (self.x, self.gradient));
    }

    fn quadratic<'q>(
        lbfgs: &'q Lbfgs,
        (scale, shift): (f64, f64),
        packed: bool,
        from: &'q [f64],
        gradient: &'q [f64],
    ) -> Quadratic<'q> {
        let metric = Metric { entries: lbfgs.pairs.scaling(), scale, shift, positive: true };
        Quadratic {
            from,
            gradient,
            metric,
            rows: packed.then_some(&lbfgs.pairs.set.rows),
            pull: 0.0,
        }
    }

    /// Computes z(a), and gives this rank's part of the step to it.
    fn place(&mut self, h: &mut crate::regularizer::Nonsmooth, unknowns: &Small) -> Result<Step> {
        let (executor, width, scale) = (self.executor, self.width(), self.scale_and_shift.0);
        let (columns, gradient) = (self.lbfgs.pairs.columns(), &*self.gradient);
        let coefficients = unknowns.map(|a| -scale * a);
        let moves = unknowns[..width].iter().any(|&a| a != 0.0);
        executor.each(gradient.len(), &mut *self.shifted, |slab, shifted| {
            shifted.copy_from_slice(slab.of(gradient));
            for part in blocks(if moves { slab.len } else { 0 }) {
                columns::expand(
                    slab.arch,
                    columns,
                    slab.within(&part),
                    &coefficients,
                    &mut shifted[part],
                );
            }
        });
        let quadratic =
            Self::quadratic(self.lbfgs, self.scale_and_shift, self.packed, self.x, self.shifted);
        h.minimize_in_box(executor, &quadratic, &self.region, self.z)
    }

    /// Computes z(a) and R(a).
    pub fn evaluate(
        &mut self,
        h: &mut crate::regularizer::Nonsmooth,
        unknowns: &Small,
    ) -> Result<Trial> {
        let (executor, width, scale) = (self.executor, self.width(), self.scale_and_shift.0);
        let moves = unknowns[..width].iter().any(|&a| a != 0.0);
        let step = self.place(h, unknowns)?;
        if executor.is_distributed() {
            // The next Jacobian then shares this evaluation's reduction.
            self.update_held(h)?;
        }
        let (step, projection) = self.complete(step, executor.is_distributed())?;
        let mut residual = [0.0; MOST_COLUMNS];
        if moves {
            self.lbfgs.apply_middle(&unknowns[..width], &mut residual[..width]);
        }
        residual.iter_mut().zip(&projection[..width]).for_each(|(entry, along)| *entry -= along);
        let gap = scale * self.lbfgs.middle.inverse_size(&residual);
        Ok(Trial { unknowns: *unknowns, residual, gap, step })
    }

    /// Turns this rank's step to `z` in the diagonal metric into the whole step in the model.
    /// Also gives Vᵀs.
    fn complete(&mut self, local: Step, with_held: bool) -> Result<(Step, Small)> {
        let (width, message) = (self.width(), &mut self.workspace.message);
        let (columns, x, z, gradient) =
            (self.lbfgs.pairs.columns(), &*self.x, &*self.z, &*self.gradient);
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
        message[1..STEP_SUMS].copy_from_slice(&[local.h_decrease, local.curvature, local.squared]);
        if with_held {
            message.extend_from_slice(self.lbfgs.pairs.held_gram().0);
        }
        self.executor.across(message, Reduction::Sum)?;
        let [slope, h_decrease, diagonal, squared] = std::array::from_fn(|i| message[i]);
        let mut projection = [0.0; MOST_COLUMNS];
        projection[..width].copy_from_slice(&message[STEP_SUMS..][..width]);
        let curvature =
            diagonal - self.scale_and_shift.0 * self.lbfgs.middle.inverse_form(&projection);
        // B is positive definite, whatever rounding says.
        let curvature = if curvature < 0.0 { 0.0 } else { curvature };
        Ok((Step { slope, h_decrease, curvature, squared, ..local }, projection))
    }

    /// The model's curvature along the step to the point `whole` of all the variables.
    pub fn curvature_to(&mut self, whole: &[f64]) -> Result<f64> {
        vector::gather(whole, &self.lbfgs.pairs.set.rows, self.z);
        let (scaling, (scale, shift)): (Values, _) =
            (self.lbfgs.pairs.scaling(), self.scale_and_shift);
        let steps = self.z.iter().zip(&*self.x).map(|(z, x)| z - x).enumerate();
        let curvature = steps.map(|(row, s)| (scale * scaling.at(row) + shift) * s * s).sum();
        Ok(self.complete(Step { curvature, ..Step::default() }, false)?.0.curvature)
    }

    fn update_held(&mut self, h: &mut crate::regularizer::Nonsmooth) -> Result<()> {
        let held = &mut self.workspace.held;
        held.resize(self.z.len(), 0.0);
        let quadratic =
            Self::quadratic(self.lbfgs, self.scale_and_shift, self.packed, self.x, self.shifted);
        h.write_inactive_weights(self.executor, &quadratic, &self.region, self.z, held)?;
        self.lbfgs.pairs.hold(self.executor, held);
        Ok(())
    }

    /// The kinks along the Newton step from `unknowns`. This spoils z.
    pub fn kinks(
        &mut self,
        h: &mut crate::regularizer::Nonsmooth,
        unknowns: &Small,
        correction: &Small,
    ) -> Result<Kinks> {
        self.place(h, unknowns)?;
        let (scale, shift) = self.scale_and_shift;
        let (pairs, region, packed) = (&self.lbfgs.pairs, self.region, self.packed);
        let (x, z, separable) = (&*self.x, &*self.z, h.as_separable());
        let coefficients = correction.map(|a| -scale * a);
        let [fastest, slowest] =
            self.executor.maxima(x.len(), &mut *self.shifted, |slab, speeds| {
                speeds.fill(0.0);
                columns::expand(slab.arch, pairs.columns(), slab.range(), &coefficients, speeds);
                let mut extremes = [0.0f64; 2];
                for (row, speed) in slab.range().zip(speeds) {
                    let i = if packed { pairs.set.rows[row] as usize } else { row };
                    let (lower, upper) = region.interval(i, x[row]);
                    let speed = *speed / (scale * pairs.scaling().at(row) + shift);
                    let has_kink = separable.is_none_or(|h| h.has_kink(i));
                    if lower < z[row]
                        && z[row] < upper
                        && !(has_kink && z[row] == 0.0)
                        && speed != 0.0
                    {
                        let room = if speed > 0.0 { upper - z[row] } else { z[row] - lower };
                        let room = if has_kink && speed * z[row] < 0.0 {
                            room.min(z[row].abs())
                        } else {
                            room
                        };
                        extremes = [
                            extremes[0].max(speed.abs() / room),
                            extremes[1].max((room / speed.abs()).min(1.0)),
                        ];
                    }
                }
                extremes
            })?;
        Ok(Kinks {
            first: (1.0 / fastest).clamp(1e-30, 1.0),
            last: if slowest > 0.0 { slowest } else { 1.0 },
        })
    }

    /// The Newton correction, to be subtracted, for the last trial. `None` if there is none.
    pub fn correction(
        &mut self,
        h: &mut crate::regularizer::Nonsmooth,
        trial: &Trial,
    ) -> Result<Option<Small>> {
        if !self.executor.is_distributed() {
            self.update_held(h)?;
        }
        let (width, (local, stride)) = (self.width(), self.lbfgs.pairs.held_gram());
        let Workspace { message, jacobian, .. } = &mut *self.workspace;
        let held =
            if self.executor.is_distributed() { &message[STEP_SUMS + width..] } else { local };
        if !self.lbfgs.factor_reduced(held, stride, jacobian) {
            return Ok(None);
        }
        let mut correction = trial.residual;
        jacobian.solve(&mut correction);
        Ok(correction[..width].iter().all(|entry| entry.is_finite()).then_some(correction))
    }
}
