//! L-BFGS for the Hessian of a Lagrangian, which need not be convex, and is 0 in a linear program.
//!
//! It is θ(D − V·N⁻¹·Vᵀ), with V and N as in [`Lbfgs`](super::Lbfgs), and its pairs are damped. D
//! may follow the units of the variables: entry j is then about √(Σyⱼ²/Σsⱼ²) over the recent pairs,
//! which is exact for a diagonal Hessian.

use super::interface::{EvaluationPoint, Hessian, Secant};
use super::saddle::Saddle;
use super::scaling::Trust;
use crate::error::Result;
use crate::kernels::Executor;
use crate::kernels::columns::{self, MOST_COLUMNS};
use crate::kernels::vector::dot_product;
use crate::memory;
use pulp::Arch;

// These numbers were chosen on twenty problems with constraints or composite terms.

/// Powell's damping keeps this share of the model's curvature along a step.
const KEPT_CURVATURE: f64 = 0.2;
/// The first step lowers the matrix that was only a guess to no less than this share.
pub const LEAST_FIRST_FACTOR: f64 = 1e-3;
/// A step that finds less than this share of the model's curvature gives no pair, and discredits those
/// before it. θ is multiplied by the second number, so that the next step is longer.
const NO_CURVATURE: f64 = 1e-6;
const FLATTENING: f64 = 0.3;
/// How much of the sums for D each pair leaves.
const DECAY: f64 = 0.95;
/// The old entry of D counts as this share of a pair, so a variable that hardly moves keeps it.
const WEIGHT_OF_OLD: f64 = 0.01;
/// No entry falls below this share of what it would be with the first D. That of a variable in which
/// the Lagrangian is linear would fall without limit. From 10⁻⁴ to 10⁻², CUTEst's problems did alike.
const LEAST_SHARE: f64 = 1e-3;

/// Powell's damping: moves the `change` y towards the model's `response` Bs, if the `curvature` sᵀy
/// is too far below the `energy` sᵀBs. Gives sᵀy as it then is.
pub fn damp(change: &mut [f64], response: &[f64], curvature: f64, energy: f64) -> f64 {
    if curvature >= KEPT_CURVATURE * energy {
        return curvature;
    }
    let share = (1.0 - KEPT_CURVATURE) * energy / (energy - curvature);
    change.iter_mut().zip(response).for_each(|(y, own)| *y = share * *y + (1.0 - share) * own);
    KEPT_CURVATURE * energy
}

/// The matrix, which is positive definite.
pub struct DampedLbfgs {
    /// Ds₀, y₀, Ds₁, y₁, …, oldest first, and how many pairs are in use.
    columns: Vec<Vec<f64>>,
    count: usize,
    /// In row i and column j ≤ i: sᵢᵀDsⱼ and sᵢᵀyⱼ.
    products: Vec<[f64; 2]>,
    /// The factors of N.
    middle: Saddle,
    /// D, and θ.
    diagonal: Vec<f64>,
    theta: f64,
    /// Whether no step has been seen since the matrix was reset.
    is_guess: bool,
    /// The first D, and the candidate to replace it.
    first: Vec<f64>,
    candidate: Vec<f64>,
    /// By variable, the decaying sums of s²/sᵀy and of y²/sᵀy.
    squares: Vec<[f64; 2]>,
    trust: Trust,
    is_candidate_used: bool,
    /// The newest s and y.
    step: Vec<f64>,
    change: Vec<f64>,
    scratch: Vec<f64>,
}

impl DampedLbfgs {
    /// A matrix of `memory` pairs in `n` variables.
    pub fn new(n: usize, memory: usize) -> Result<Self> {
        // A system that overcommits would grant the columns one by one, and kill the process later.
        memory::probe(n.saturating_mul(2 * memory * size_of::<f64>()))?;
        let zeros = || memory::zeros(n);
        Ok(Self {
            columns: (0..2 * memory).map(|_| zeros()).collect::<Result<_>>()?,
            count: 0,
            products: memory::zeros(memory * memory)?,
            middle: Saddle::new(memory)?,
            diagonal: zeros()?,
            theta: 1.0,
            is_guess: true,
            first: zeros()?,
            candidate: zeros()?,
            squares: memory::zeros(n)?,
            trust: Trust::default(),
            is_candidate_used: false,
            step: zeros()?,
            change: zeros()?,
            scratch: zeros()?,
        })
    }

    /// Forgets all it has learned, and becomes the diagonal matrix with these entries.
    pub fn reset_to(&mut self, entry: impl Fn(usize) -> f64) {
        for own in [&mut self.diagonal, &mut self.first, &mut self.candidate] {
            own.iter_mut().enumerate().for_each(|(j, own)| *own = entry(j));
        }
        self.squares.fill([0.0; 2]);
        (self.count, self.theta, self.is_guess) = (0, 1.0, true);
        (self.trust, self.is_candidate_used) = (Trust::default(), false);
    }

    /// Writes the diagonal matrix that the updates start from.
    pub fn write_diagonal(&self, out: &mut [f64]) {
        out.iter_mut().zip(&self.diagonal).for_each(|(entry, own)| *entry = self.theta * own);
    }

    /// out = B·v.
    pub fn apply(&mut self, arch: Arch, v: &[f64], out: &mut [f64]) {
        out.iter_mut()
            .zip(v)
            .zip(&self.diagonal)
            .for_each(|((out, v), d)| *out = self.theta * d * v);
        if self.count > 0 {
            let (columns, mut small) = (&self.columns[..2 * self.count], [0.0; MOST_COLUMNS]);
            let small = &mut small[..columns.len()];
            columns::project(arch, columns, 0..v.len(), v, small);
            self.middle.solve(small);
            small.iter_mut().for_each(|entry| *entry *= -self.theta);
            columns::expand(arch, columns, 0..v.len(), small, out);
        }
    }

    /// Learns from a `step` along which the gradient has made this `change`, and says whether it could.
    pub fn learn(&mut self, arch: Arch, step: &[f64], change: &[f64]) -> bool {
        self.step.copy_from_slice(step);
        self.change.copy_from_slice(change);
        self.learn_newest(arch)
    }

    fn learn_newest(&mut self, arch: Arch) -> bool {
        let [step, mut response] = [&mut self.step, &mut self.scratch].map(std::mem::take);
        self.apply(arch, &step, &mut response);
        let [energy, found] = [&response, &self.change].map(|v| dot_product(arch, &step, v));
        (self.step, self.scratch) = (step, response);
        let ratio = found / energy;
        if !(energy.is_normal() && ratio.is_finite()) {
            return false;
        }
        let is_guess = std::mem::take(&mut self.is_guess);
        if ratio.abs() < NO_CURVATURE {
            (self.count, self.theta) = (0, FLATTENING * self.theta);
            self.squares.fill([0.0; 2]);
            return true;
        }
        let factor = if is_guess && ratio > 0.0 { ratio.max(LEAST_FIRST_FACTOR) } else { 1.0 };
        self.scratch.iter_mut().for_each(|entry| *entry *= factor);
        let curvature = damp(&mut self.change, &self.scratch, found, factor * energy);
        self.follow_units(curvature);
        self.store_pair();
        self.factor_middle(arch);
        true
    }

    /// sᵀDs and yᵀD⁻¹y of the newest pair, over the variables that have moved.
    fn sizes(&self, diagonal: &[f64]) -> [f64; 2] {
        let all = self.step.iter().zip(&self.change).zip(diagonal);
        let moved = all.filter(|((s, _), _)| **s != 0.0);
        moved.fold([0.0; 2], |[ss, yy], ((s, y), d)| [ss + s * s * d, yy + y * y / d])
    }

    /// Lets the newest pair, whose sᵀy is `curvature`, judge and improve the candidate, and chooses D.
    fn follow_units(&mut self, curvature: f64) {
        let ([first_ss, first_yy], [ss, yy]) =
            (self.sizes(&self.first), self.sizes(&self.candidate));
        self.trust.judge(first_ss / ss * (first_yy / yy));
        let moved = self.step.iter().filter(|s| **s != 0.0).count() as f64;
        let (level, weight) =
            ((yy / ss).sqrt(), WEIGHT_OF_OLD * (ss * yy).sqrt() / curvature / moved);
        let floor = LEAST_SHARE * (first_yy / first_ss).sqrt();
        for (j, (entry, [ss, yy])) in self.candidate.iter_mut().zip(&mut self.squares).enumerate() {
            let (s, old) = (self.step[j], level * *entry);
            let y = if s == 0.0 { 0.0 } else { self.change[j] };
            (*ss, *yy) = (DECAY * *ss + s * s / curvature, DECAY * *yy + y * y / curvature);
            let new = ((*yy + weight * old) / (*ss + weight / old)).sqrt();
            *entry = if new.is_normal() { new.max(floor * self.first[j]) } else { *entry };
        }
        let Some(is_wanted) = self.trust.decide(self.is_candidate_used, 1) else { return };
        let new = if is_wanted { &self.candidate } else { &self.first };
        self.scratch.iter_mut().zip(new).zip(&self.diagonal).for_each(|((f, new), d)| *f = new / d);
        for column in self.columns[..2 * self.count].iter_mut().step_by(2) {
            column.iter_mut().zip(&self.scratch).for_each(|(entry, factor)| *entry *= factor);
        }
        self.diagonal.copy_from_slice(new);
        self.is_candidate_used = is_wanted;
    }

    /// Keeps the newest pair, and takes θ from it.
    fn store_pair(&mut self) {
        if 2 * self.count == self.columns.len() {
            self.columns.rotate_left(2);
            self.count -= 1;
        }
        let scaled = self.columns[2 * self.count].iter_mut().zip(&self.diagonal);
        scaled.zip(&self.step).for_each(|((entry, d), s)| *entry = d * s);
        self.columns[2 * self.count + 1].copy_from_slice(&self.change);
        self.count += 1;
        // Both sᵀy/sᵀDs and yᵀD⁻¹y/sᵀy, of which this is the geometric mean, took a tenth more
        // evaluations.
        let [ss, yy] = self.sizes(&self.diagonal);
        let theta = (yy / ss).sqrt();
        self.theta = if theta.is_normal() { theta } else { self.theta };
    }

    /// Computes and factors N. If rounding has spoilt it, the pairs are forgotten.
    fn factor_middle(&mut self, arch: Arch) {
        let (memory, step) = (self.columns.len() / 2, &mut self.scratch);
        for i in 0..self.count {
            let scaled = self.columns[2 * i].iter().zip(&self.diagonal);
            step.iter_mut().zip(scaled).for_each(|(s, (entry, d))| *s = entry / d);
            let row = self.products[i * memory..][..=i].as_flattened_mut();
            row.fill(0.0);
            columns::project(arch, &self.columns[..row.len()], 0..step.len(), step, row);
        }
        let at = |i: usize, j: usize| self.products[i * memory + j];
        let is_factored = self.middle.factor(
            self.count,
            |i, j| if i == j { -self.theta * at(i, i)[1] } else { 0.0 },
            |i, j| if i > j { at(i, j)[1] } else { 0.0 },
            |i, j| at(i, j)[0],
        );
        self.count = if is_factored { self.count } else { 0 };
    }
}

impl Hessian for DampedLbfgs {
    fn reset(&mut self, scale: f64) {
        self.reset_to(|_| scale);
    }

    fn update(&mut self, executor: &Executor, secant: &Secant) -> Result<()> {
        executor.subtract(secant.x, secant.old_x, &mut self.step);
        executor.subtract(secant.gradient, secant.old_gradient, &mut self.change);
        self.learn_newest(executor.arch());
        Ok(())
    }

    fn product(&mut self, at: &mut EvaluationPoint, v: &[f64], out: &mut [f64]) -> Result<()> {
        self.apply(at.executor.arch(), v, out);
        Ok(())
    }

    fn norm_bound(&self) -> Option<f64> {
        None
    }
}
