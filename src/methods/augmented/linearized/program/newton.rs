//! One round of the subproblem: semismooth Newton's method on its augmented Lagrangian.

use super::Program;
use crate::error::Result;
use crate::kernels::Values;
use crate::kernels::vector::{add_multiple, dot_product};
use crate::methods::augmented::linearized::model::{PenaltyMatrix, Residual};
use crate::methods::augmented::linearized::pieces::Pieces;

/// The most Newton steps in a round, and trials in each line search. Round values.
const MOST_STEPS: usize = 60;
const MOST_TRIALS: usize = 60;
/// The Newton steps end when one is this share of s, both in the norm of B.
const SHORT: f64 = 1e-8;
/// A line search ends where the slope has fallen to this share.
const FLAT_ENOUGH: f64 = 1e-2;

impl Program {
    /// Takes a step as if the slacks stayed on the kinks and the bounds that they are on. With new
    /// penalties or new data, the prox would throw many off, and Newton's method would have to win
    /// them back one by one. Says whether there was such a step.
    pub(super) fn predict(&mut self, pieces: &mut Pieces) -> Result<bool> {
        self.energy(pieces.executor);
        let Self { jacobians, multipliers, slacks, nu, shifted, changes, forces, weights, .. } =
            self;
        for i in 0..nu.len() {
            // The slack is the prox of this point, since −y is a subgradient at the slack.
            shifted[i] = slacks[i] - nu[i] * multipliers[i];
            changes[i] = self.values[i] - slacks[i];
        }
        PenaltyMatrix { pieces, jacobians, nu, shifted, slacks, weights }
            .apply(true, changes, forces)?;
        forces.iter_mut().zip(&*multipliers).for_each(|(force, y)| *force -= y);
        let slope = self.find_direction(pieces, false)?;
        if slope < 0.0 {
            self.advance(pieces, 1.0);
        }
        Ok(slope.is_finite())
    }

    /// Minimizes the Lagrangian, until a step is as short as the `noise`. Gives the number of
    /// steps, unless a number has overflowed or the time is up.
    pub(super) fn minimize(&mut self, pieces: &mut Pieces, noise: f64) -> Result<Option<usize>> {
        self.changes.fill(0.0);
        if self.find_slacks(pieces, 0.0)?.is_nan() {
            return Ok(None);
        }
        let (mut last_promise, mut is_among_kinks) = (f64::INFINITY, false);
        for count in 0..MOST_STEPS {
            let energy = self.energy(pieces.executor);
            let promise = -self.find_direction(pieces, is_among_kinks)?;
            if !promise.is_finite() || pieces.clock.is_up_here() {
                return Ok(None);
            }
            // Rounding has also been reached once a whole step has not shortened the next.
            let is_rounding = promise >= last_promise && promise <= SHORT * energy;
            let is_short = promise <= (SHORT * SHORT * energy).max(noise * noise);
            if promise <= 0.0 || count > 0 && is_short || is_rounding {
                return Ok(Some(count));
            }
            let Some(length) = self.search_line(pieces, promise)? else { return Ok(None) };
            if length == 0.0 {
                return Ok(Some(count));
            }
            self.advance(pieces, length);
            (last_promise, is_among_kinks) = (promise, length < 1.0);
        }
        Ok(Some(MOST_STEPS))
    }

    fn advance(&mut self, pieces: &Pieces, length: f64) {
        add_multiple(pieces.executor.arch(), length, &self.direction, &mut self.step);
        add_multiple(pieces.executor.arch(), length, &self.changes, &mut self.values);
    }

    /// Finds the slacks and the forces at `length` along the direction, and gives the slope there of the
    /// terms' part of the Lagrangian. That is NaN if a number has overflowed.
    fn find_slacks(&mut self, pieces: &mut Pieces, length: f64) -> Result<f64> {
        let Self { n, values, changes, multipliers, nu, shifted, slacks, forces, .. } = self;
        let (executor, len) = (pieces.executor, shifted.len());
        let [values, changes, multipliers, nu] =
            [values, changes, multipliers, nu].map(|v| &v[..len]);
        for (i, entry) in shifted.iter_mut().enumerate() {
            *entry = values[i] + length * changes[i] - nu[i] * multipliers[i];
        }
        if !executor.is_finite(shifted)? {
            return Ok(f64::NAN);
        }
        pieces.each(*n, |rows, mut g, bounds| {
            let problem = (&shifted[rows.clone()], Values::Each(&nu[rows.clone()]), bounds);
            g.prox_in_metric(executor, problem, &mut slacks[rows])
        })?;
        for (((force, q), z), nu) in forces.iter_mut().zip(&*shifted).zip(&*slacks).zip(nu) {
            *force = (q - z) / nu;
        }
        Ok(dot_product(executor.arch(), changes, forces))
    }

    /// Writes Newton's direction for the last forces and the last Bs, and gives the slope along it.
    /// That is NaN if there is none, and 0 if none is needed.
    fn find_direction(&mut self, pieces: &mut Pieces, is_among_kinks: bool) -> Result<f64> {
        let Self {
            model, jacobians, nu, shifted, slacks, weights, response, scratch: slope, ..
        } = self;
        let (n, arch) = (self.n, pieces.executor.arch());
        (0..n).for_each(|j| slope[j] = response[j] + self.gradient[j] + self.forces[j]);
        jacobians.add_rows(arch, 1.0, &self.forces[n..], slope);
        let residual = Residual { slope, response, is_among_kinks };
        if model.is_negligible(residual) {
            return Ok(0.0);
        }
        let penalties = PenaltyMatrix { pieces, jacobians, nu, shifted, slacks, weights };
        if !model.solve(penalties, residual, &mut self.direction)? {
            return Ok(f64::NAN);
        }
        self.changes[..n].copy_from_slice(&self.direction);
        jacobians.apply(arch, &self.direction, &mut self.changes[n..], |_| true);
        Ok(dot_product(arch, &self.direction, slope))
    }

    /// The length at which the slope along the direction, which starts at −`promise` and only rises, is
    /// about 0. It leaves the slacks there.
    fn search_line(&mut self, pieces: &mut Pieces, promise: f64) -> Result<Option<f64>> {
        let arch = pieces.executor.arch();
        self.model.apply(pieces.executor, &self.direction, &mut self.scratch);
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
