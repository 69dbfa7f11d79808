//! The subproblem of a linearized step: minimize gᵀs + ½sᵀBs + h(x + s) + Σ gⱼ(cⱼ + Jⱼs) within the
//! bounds.
//!
//! It has the form of the whole problem, with h and the bounds as one more term, whose map is the
//! identity. So it too is solved by the augmented Lagrangian, but with Newton's method inside, and
//! with no evaluation. Each penalty is a *stiffness* over the *compliance* Σaⱼ²/Bⱼⱼ of its row a,
//! so no unit changes it.

use crate::dense::Cholesky;
use crate::error::Result;
use crate::kernels::vector::{add_multiple, dot_product};
use crate::kernels::{Executor, Values};
use crate::memory;
use crate::methods::task::Task;
use crate::regularizer::operator::OuterProduct;
use crate::regularizer::{BoundsView, Nonsmooth};
use crate::smooth::Composite;
use std::ops::Range;

/// The stiffness rises by this factor from 1, so that each round starts near its answer and crosses
/// few kinks.
const STIFFENING: f64 = 30.0;
/// It multiplies the rounding errors in the multipliers, so above the first of these it rises only while
/// a round does not bring the slacks this many times nearer, as with rows that are almost parallel.
const STIFF_ENOUGH: f64 = 1e4;
const STIFFEST: f64 = 1e11;
const FAST: f64 = 10.0;
/// The most rounds, and the most Newton steps in each and trials in each line search. Round values,
/// which a subproblem that has a solution seldom reaches.
const MOST_ROUNDS: usize = 30;
const MOST_NEWTON_STEPS: usize = 60;
const MOST_TRIALS: usize = 60;
/// The rounds end when the slacks are within this share of the step, both in the norm of B. So do
/// the Newton steps, when they are as short.
const ACCURACY: f64 = 1e-8;
/// At the highest stiffness they also end when that distance no longer falls to this share. The
/// linearized terms then have no point in common, unless it is below this share of the step, or is
/// rounding error.
const PROGRESS: f64 = 0.8;
const INCONSISTENT: f64 = 1e-4;
const ROUNDING: f64 = 1e-13;
/// A line search ends where the slope has fallen to this share.
const FLAT_ENOUGH: f64 = 1e-2;

/// The functions of the subproblem.
pub struct Pieces<'p, 'a> {
    /// Runs vector loops.
    pub executor: &'p Executor,
    pub h: Nonsmooth<'p>,
    pub bounds: BoundsView<'p>,
    pub terms: &'p mut [Composite<'a>],
}

impl<'p, 'a> Pieces<'p, 'a> {
    /// Those of a problem.
    pub fn of(task: &'p mut Task, terms: &'p mut [Composite<'a>]) -> Self {
        Self { executor: task.executor, h: task.h.reborrow(), bounds: task.bounds, terms }
    }

    /// Calls `work` with the rows, the function and the bounds of each, beginning with h on `n` rows.
    fn each(
        &mut self,
        n: usize,
        mut work: impl FnMut(Range<usize>, Nonsmooth, BoundsView) -> Result<()>,
    ) -> Result<()> {
        work(0..n, self.h.reborrow(), self.bounds)?;
        let mut start = n;
        self.terms.iter_mut().try_for_each(|term| {
            let (rows, (g, bounds)) = (start..start + term.map.len, term.outer.parts());
            start = rows.end;
            work(rows, g, bounds)
        })
    }
}

/// The data, the answer and the work space. The first n rows are those of the identity.
pub struct Program {
    n: usize,
    /// B, g, the rows one after the other, and their values at s = 0.
    pub model: Vec<f64>,
    pub gradient: Vec<f64>,
    pub rows: Vec<f64>,
    pub offsets: Vec<f64>,
    /// The multiplier and the slack of each row.
    pub multipliers: Vec<f64>,
    pub slacks: Vec<f64>,
    /// That of each row, made equal where a prox needs that.
    pub compliances: Vec<f64>,
    /// s.
    pub step: Vec<f64>,
    /// By row: one over the penalty, the value at s, its change along the direction, the argument of the
    /// prox, and the prox's slope.
    nu: Vec<f64>,
    values: Vec<f64>,
    changes: Vec<f64>,
    shifted: Vec<f64>,
    slopes: Vec<f64>,
    direction: Vec<f64>,
    scratch: Vec<f64>,
    newton_matrix: Vec<f64>,
    factors: Cholesky,
}

/// Adds factor·aaᵀ to the lower triangle of `matrix`.
fn add_square(executor: &Executor, factor: f64, a: &[f64], matrix: &mut [f64]) {
    for (j, column) in matrix.chunks_exact_mut(a.len()).enumerate().filter(|(j, _)| a[*j] != 0.0) {
        add_multiple(executor.arch(), factor * a[j], &a[j..], &mut column[j..]);
    }
}

/// out = matrix·v, for a matrix that is stored by rows.
pub fn multiply(executor: &Executor, matrix: &[f64], v: &[f64], out: &mut [f64]) {
    for (entry, row) in out.iter_mut().zip(matrix.chunks_exact(v.len())) {
        *entry = dot_product(executor.arch(), row, v);
    }
}

impl Program {
    /// For `n` variables, and maps with `rows` rows in all.
    pub fn new(n: usize, rows: usize) -> Result<Self> {
        let (by_row, by_variable) = (|| memory::zeros(n + rows), || memory::zeros(n));
        let mut program = Self {
            n,
            model: memory::zeros(n * n)?,
            gradient: by_variable()?,
            rows: memory::zeros((n + rows) * n)?,
            offsets: by_row()?,
            multipliers: by_row()?,
            slacks: by_row()?,
            compliances: by_row()?,
            step: by_variable()?,
            nu: by_row()?,
            values: by_row()?,
            changes: by_row()?,
            shifted: by_row()?,
            slopes: by_row()?,
            direction: by_variable()?,
            scratch: by_variable()?,
            newton_matrix: memory::zeros(n * n)?,
            factors: Cholesky::new(n)?,
        };
        program.rows[..n * n].iter_mut().step_by(n + 1).for_each(|entry| *entry = 1.0);
        Ok(program)
    }

    /// The measure of stationarity at s = 0, where the terms' Lagrangian has this `gradient`: the
    /// slope of a short proximal gradient step.
    pub fn measure(&mut self, pieces: &mut Pieces, gradient: &[f64]) -> Result<f64> {
        let Self { n, offsets, compliances, nu, shifted, slacks, .. } = self;
        for j in 0..*n {
            nu[j] = compliances[j] / STIFFENING;
            shifted[j] = offsets[j] - nu[j] * gradient[j];
        }
        if !shifted[..*n].iter().all(|entry| entry.is_finite()) {
            return Ok(f64::INFINITY);
        }
        let problem = (&shifted[..*n], Values::Each(&nu[..*n]), pieces.bounds);
        pieces.h.prox_in_metric(pieces.executor, problem, &mut slacks[..*n])?;
        Ok((0..*n).map(|j| ((slacks[j] - offsets[j]) / nu[j]).powi(2)).sum::<f64>().sqrt())
    }

    /// sᵀBs.
    pub fn energy(&mut self, executor: &Executor) -> f64 {
        multiply(executor, &self.model, &self.step, &mut self.scratch);
        dot_product(executor.arch(), &self.step, &self.scratch)
    }

    /// Solves from the multipliers that it has, and says whether that worked.
    pub fn solve(&mut self, pieces: &mut Pieces) -> Result<bool> {
        memory::prepare_products(self.n)?;
        if !self.measure_compliances(pieces)? {
            return Ok(false);
        }
        self.step.fill(0.0);
        self.values.copy_from_slice(&self.offsets);
        let (mut stiffness, mut last_distance, mut is_consistent) = (1.0, f64::INFINITY, false);
        for _ in 0..MOST_ROUNDS {
            self.nu.iter_mut().zip(&self.compliances).for_each(|(nu, own)| *nu = own / stiffness);
            if !self.minimize(pieces)? {
                return Ok(false);
            }
            let [mut distance, mut size] = [0.0; 2];
            for (i, y) in self.multipliers.iter_mut().enumerate() {
                let new = (self.slacks[i] - self.shifted[i]) / self.nu[i];
                distance += (self.values[i] - self.slacks[i]).powi(2) / self.compliances[i];
                size +=
                    if new == 0.0 { 0.0 } else { self.offsets[i].powi(2) / self.compliances[i] };
                *y = new;
            }
            let x_size: f64 =
                (0..self.n).map(|j| self.offsets[j].powi(2) * self.model[j * self.n + j]).sum();
            let (distance, length) = (distance.sqrt(), self.energy(pieces.executor).sqrt());
            let (rounding, is_fast) =
                (ROUNDING * (size + x_size).sqrt(), FAST * distance < last_distance);
            is_consistent = distance <= INCONSISTENT * length + rounding;
            let is_over = stiffness == STIFFEST && distance > PROGRESS * last_distance;
            if distance <= ACCURACY * length || is_over || distance <= rounding && !is_fast {
                break;
            }
            if stiffness < STIFF_ENOUGH || !is_fast {
                stiffness = (STIFFENING * stiffness).min(STIFFEST);
            }
            last_distance = distance;
        }
        Ok(is_consistent)
    }

    fn measure_compliances(&mut self, pieces: &mut Pieces) -> Result<bool> {
        let Self { n, model, rows, compliances, .. } = self;
        let n = *n;
        for (compliance, row) in compliances.iter_mut().zip(rows.chunks_exact(n)) {
            let terms =
                row.iter().zip(model.iter().step_by(n + 1)).map(|(a, curvature)| a * a / curvature);
            // The logarithm of a scale, whose square multiplies ν.
            *compliance = 0.5 * libm::log2(terms.sum());
        }
        pieces.each(n, |rows, mut g, _| {
            let own = &mut compliances[rows];
            // No step changes a row of zeros, so any penalty suits it.
            let usual = own.iter().copied().filter(|entry| entry.is_finite()).reduce(f64::max);
            own.iter_mut()
                .filter(|entry| !entry.is_finite())
                .for_each(|entry| *entry = usual.unwrap_or(0.0));
            g.couple_scales(own);
            Ok(())
        })?;
        compliances.iter_mut().for_each(|entry| *entry = libm::exp2(2.0 * *entry));
        Ok(compliances.iter().all(|entry| (entry / STIFFEST).is_normal()))
    }

    /// Finds the slacks at `length` along the direction, and gives the slope there of the terms' part of
    /// the Lagrangian. That is NaN if a number has overflowed.
    fn find_slacks(&mut self, pieces: &mut Pieces, length: f64) -> Result<f64> {
        let Self { n, values, changes, multipliers, nu, shifted, slacks, .. } = self;
        for (i, entry) in shifted.iter_mut().enumerate() {
            *entry = values[i] + length * changes[i] - nu[i] * multipliers[i];
        }
        if !shifted.iter().all(|entry| entry.is_finite()) {
            return Ok(f64::NAN);
        }
        let executor = pieces.executor;
        pieces.each(*n, |rows, mut g, bounds| {
            let problem = (&shifted[rows.clone()], Values::Each(&nu[rows.clone()]), bounds);
            g.prox_in_metric(executor, problem, &mut slacks[rows])
        })?;
        Ok((0..nu.len()).map(|i| changes[i] * (shifted[i] - slacks[i]) / nu[i]).sum())
    }

    /// Writes Newton's direction at the last slacks, and gives the slope along it. That is NaN if
    /// there is none.
    fn find_direction(&mut self, pieces: &mut Pieces) -> Result<f64> {
        let Self {
            n, rows: all, nu, shifted, slacks, slopes, scratch, newton_matrix: matrix, ..
        } = self;
        let (n, executor) = (*n, pieces.executor);
        let row = |i: usize| &all[i * n..][..n];
        matrix.copy_from_slice(&self.model);
        pieces.each(n, |rows, mut g, bounds| {
            let add = &mut |OuterProduct { members, entries, factor }: OuterProduct| {
                scratch.fill(0.0);
                for (i, u) in
                    entries.iter().enumerate().map(|(k, u)| (rows.start + members.at(k), u))
                {
                    add_multiple(executor.arch(), u / nu[i], row(i), scratch);
                }
                add_square(executor, -factor, scratch, matrix);
            };
            let problem = (&shifted[rows.clone()], Values::Each(&nu[rows.clone()]), bounds);
            g.write_jacobian(
                executor,
                problem,
                &slacks[rows.clone()],
                &mut slopes[rows.clone()],
                add,
            )
        })?;
        multiply(executor, &self.model, &self.step, scratch);
        add_multiple(executor.arch(), 1.0, &self.gradient, scratch);
        for i in 0..nu.len() {
            if slopes[i] < 1.0 {
                add_square(executor, (1.0 - slopes[i]) / nu[i], row(i), matrix);
            }
            if shifted[i] != slacks[i] {
                add_multiple(executor.arch(), (shifted[i] - slacks[i]) / nu[i], row(i), scratch);
            }
        }
        let norm = matrix.iter().step_by(n + 1).sum();
        let column =
            |j: usize, column: &mut [f64]| column.copy_from_slice(&matrix[j * n + j..(j + 1) * n]);
        if self.factors.factor_shifted(n, norm, column).is_none() {
            return Ok(f64::NAN);
        }
        self.direction.iter_mut().zip(&*scratch).for_each(|(entry, slope)| *entry = -slope);
        self.factors.solve(&mut self.direction);
        multiply(executor, all, &self.direction, &mut self.changes);
        Ok(dot_product(executor.arch(), &self.direction, scratch))
    }

    /// Minimizes the Lagrangian of the subproblem, and says whether all numbers stayed finite.
    fn minimize(&mut self, pieces: &mut Pieces) -> Result<bool> {
        self.changes.fill(0.0);
        let (executor, mut last_promise) = (pieces.executor, f64::INFINITY);
        if self.find_slacks(pieces, 0.0)?.is_nan() {
            return Ok(false);
        }
        for count in 0..MOST_NEWTON_STEPS {
            let promise = -self.find_direction(pieces)?;
            let energy = self.energy(executor);
            if !promise.is_finite() {
                return Ok(false);
            }
            // Rounding has been reached once a whole step has not shortened the next.
            let is_rounding = promise >= last_promise && promise <= ACCURACY * energy;
            if promise <= 0.0 || count > 0 && promise <= ACCURACY * ACCURACY * energy || is_rounding
            {
                break;
            }
            let Some(length) = self.search_line(pieces, promise)? else { return Ok(false) };
            if length == 0.0 {
                break;
            }
            add_multiple(executor.arch(), length, &self.direction, &mut self.step);
            add_multiple(executor.arch(), length, &self.changes, &mut self.values);
            last_promise = promise;
        }
        Ok(true)
    }

    /// The length at which the slope along the direction, which starts at −`promise` and only rises, is
    /// about 0. It leaves the slacks there.
    fn search_line(&mut self, pieces: &mut Pieces, promise: f64) -> Result<Option<f64>> {
        let arch = pieces.executor.arch();
        multiply(pieces.executor, &self.model, &self.direction, &mut self.scratch);
        let curvature = dot_product(arch, &self.direction, &self.scratch);
        let own = dot_product(arch, &self.direction, &self.gradient)
            + dot_product(arch, &self.step, &self.scratch);
        let ([mut low, mut high], mut length, mut last) = ([0.0, 1.0], 1.0, (0.0, -promise));
        for trial in 0..MOST_TRIALS {
            let slope = own + length * curvature + self.find_slacks(pieces, length)?;
            if !slope.is_finite() {
                return Ok(None);
            }
            if slope.abs() <= FLAT_ENOUGH * promise || trial == 0 && slope < 0.0 {
                return Ok(Some(length));
            }
            *(if slope < 0.0 { &mut low } else { &mut high }) = length;
            // Two trials on one straight piece give its root.
            let secant = length - slope * (length - last.0) / (slope - last.1);
            last = (length, slope);
            length = if low < secant && secant < high && trial % 3 != 2 {
                secant
            } else {
                0.5 * (low + high)
            };
        }
        self.find_slacks(pieces, low).map(|_| Some(low))
    }
}
