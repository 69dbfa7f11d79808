//! The Hessian of few variables, measured with one probe for each.

use super::Spread;
use super::prober::{Base, GainTest, GainTolerance, Probe, Prober};
use crate::dense::{Spectrum, Symmetric};
use crate::error::Result;
use crate::memory;

/// A move, as a share of its variable's size. It balances rounding against the change of curvature.
const RELATIVE_LENGTH: f64 = 1e-7;
/// A variable on its way to 0 keeps this share of its past size, or of the others' present one.
const PAST_SIZE: f64 = 1e-2;
/// A move is too short if it changes its variable's slope by less than this share.
const LEAST_CHANGE: f64 = 1e-11;
/// The factor by which a move that is too short, or leaves the domain, changes, and how often.
const RETRY_FACTOR: f64 = 1e4;
const MOST_TRIES: usize = 3;
/// Eigenvalues of the matrix with a unit diagonal count as at least this, which is below their error.
const LEAST_EIGENVALUE: f64 = 1e-10;
/// An eigenvalue below minus this is negative beyond doubt.
const CLEARLY_NEGATIVE: f64 = 1e-4;
/// The move that shows a saddle, as a share of the variables. It matches the other test's.
const SADDLE_LENGTH: f64 = 1e-5;
/// Passes that raise the diagonal to the size of its row, which only an indefinite matrix needs.
const BALANCING_PASSES: usize = 4;
/// A scale exceeds the typical one only up to this many times the variable's own size.
const REACH: f64 = 1e3;

/// The measured Hessian, and the work space to use it.
pub struct MeasuredHessian {
    /// Row j is the change of the gradient per unit of xⱼ. [`Self::make_model`] replaces it.
    matrix: Symmetric,
    /// The move that each row was measured with, or 0.
    lengths: Vec<f64>,
    /// The variables of the decomposition, and the root of each one's curvature.
    members: Vec<usize>,
    roots: Vec<f64>,
    spectrum: Spectrum,
    scratch: Vec<f64>,
}

impl MeasuredHessian {
    /// For `n` variables.
    pub fn new(n: usize) -> Result<Self> {
        Ok(Self {
            matrix: Symmetric::new(n)?,
            lengths: memory::zeros(n)?,
            members: memory::with_capacity(n)?,
            roots: memory::zeros(n)?,
            spectrum: Spectrum::new(n)?,
            scratch: memory::zeros(n)?,
        })
    }

    /// Forgets the rows, which belong to another point.
    pub fn forget(&mut self) {
        self.lengths.fill(0.0);
    }

    /// Measures the rows of the `wanted` variables that are not known yet, and says whether the
    /// limits of the solve allowed that.
    fn measure(&mut self, prober: &mut Prober, wanted: impl Fn(usize) -> bool) -> Result<bool> {
        let (base, typical) = (prober.base, prober.typical_size()?);
        memory::prepare_products(base.x.len())?;
        prober.point.copy_from_slice(base.x);
        for j in (0..base.x.len()).filter(|&j| wanted(j)) {
            if self.lengths[j] == 0.0 && !self.measure_row(prober, j, typical)? {
                return Ok(false);
            }
        }
        self.members.clear();
        self.members.extend((0..base.x.len()).filter(|&j| wanted(j) && self.lengths[j] > 0.0));
        Ok(true)
    }

    fn measure_row(&mut self, prober: &mut Prober, j: usize, typical: f64) -> Result<bool> {
        let (base, x) = (prober.base, prober.base.x[j]);

        let size = x.abs().max(PAST_SIZE * base.sizes.of(j).min(typical));
        let size = if size > 0.0 { size } else { typical };
        let mut length = base.relative_length(RELATIVE_LENGTH) * size;
        for _ in 0..MOST_TRIES {
            prober.point[j] = base.moved(j, length.copysign(-base.slope(j)));
            let step = prober.point[j] - x;
            if step.abs() <= self.lengths[j] {
                break;
            }
            match prober.evaluate()? {
                Probe::Made(_) => {}
                Probe::Undefined if self.lengths[j] > 0.0 => break,
                Probe::Undefined => {
                    length /= RETRY_FACTOR;
                    continue;
                }
                Probe::Forbidden => return Ok(false),
            }
            let changes = prober.gradient.iter().zip(base.gradient).map(|(new, old)| new - old);
            self.matrix
                .row_mut(j)
                .iter_mut()
                .zip(changes)
                .for_each(|(entry, change)| *entry = change / step);
            self.lengths[j] = step.abs();
            if (self.matrix.row(j)[j] * step).abs() >= LEAST_CHANGE * base.gradient[j].abs() {
                break;
            }
            length *= RETRY_FACTOR;
        }
        prober.point[j] = x;
        Ok(true)
    }

    /// The entry (i, j). Of its two measurements, that by the more telling move has the more weight.
    fn entry(matrix: &Symmetric, lengths: &[f64], i: usize, j: usize) -> f64 {
        let signal = |k: usize| (matrix.row(k)[k] * lengths[k] * lengths[k]).abs();
        let share = signal(i) / (signal(i) + signal(j));
        let share = if share.is_nan() { 0.5 } else { share };
        share * matrix.row(i)[j] + (1.0 - share) * matrix.row(j)[i]
    }

    /// Decomposes the members' matrix plus the diagonal `added`, scaled so that its diagonal is 1.
    /// Members without any curvature are dropped.
    fn decompose(&mut self, added: impl Fn(usize) -> f64) -> bool {
        let Self { matrix, lengths, members, roots, spectrum, scratch } = self;
        let entry = |i: usize, j: usize| {
            Self::entry(matrix, lengths, i, j) + if i == j { added(i) } else { 0.0 }
        };
        roots.fill(0.0);
        members.iter().for_each(|&i| roots[i] = entry(i, i).abs().sqrt());
        for &i in &*members {
            if roots[i] == 0.0 {
                let reach =
                    members.iter().map(|&j| entry(i, j).abs() * lengths[j]).fold(0.0, f64::max);
                roots[i] = (reach / lengths[i]).sqrt();
            }
        }
        members.retain(|&i| roots[i].is_normal());
        for _ in 0..BALANCING_PASSES {
            for &i in &*members {
                scratch[i] = members
                    .iter()
                    .map(|&j| entry(i, j).abs() / roots[i] / roots[j])
                    .fold(1.0, f64::max);
            }
            members.iter().for_each(|&i| roots[i] *= scratch[i].sqrt());
            if members.iter().all(|&i| scratch[i] < 2.0) {
                break;
            }
        }
        let scaled = |a: usize, b: usize| {
            entry(members[a], members[b]) / roots[members[a]] / roots[members[b]]
        };
        members.is_empty() || spectrum.decompose(members.len(), scaled)
    }

    /// Whether Newton's step on the free variables gains no more than the goal, but for the part of
    /// it that is within the goal.
    pub fn test_gain(
        &mut self,
        prober: &mut Prober,
        goal: GainTolerance,
        may_be_saddle: bool,
    ) -> Result<GainTest> {
        let base = prober.base;
        if !(self.measure(prober, |i| base.is_free(i))? && self.decompose(|i| base.h_curvature(i)))
        {
            return Ok(GainTest::Gain);
        }
        let Self { matrix, lengths, members, roots, spectrum, scratch } = self;
        let (step, mut gain) = (&mut scratch[..members.len()], 0.0);
        step.fill(0.0);
        for (value, vector) in spectrum.pairs().take(members.len()) {
            let slope: f64 =
                members.iter().zip(vector).map(|(&i, v)| base.slope(i) / roots[i] * v).sum();
            let length = slope / value.abs().max(LEAST_EIGENVALUE);
            step.iter_mut().zip(vector).for_each(|(entry, v)| *entry += length * v);
            gain += 0.5 * slope * length;
        }
        let effect = (members.iter().map(|&i| (roots[i] * base.x[i]).powi(2)).sum::<f64>()
            / members.len() as f64)
            .sqrt();
        let mut noticeable = 0.0;
        for (&i, step) in members.iter().zip(&*step) {
            // A variable at 0 is known no better than those that it is coupled with.
            let coupled: f64 = members
                .iter()
                .map(|&j| (Self::entry(matrix, lengths, i, j) * base.x[j]).abs())
                .sum();
            let length = (step / roots[i]).abs();
            if length > goal.step * coupled / roots[i] / roots[i]
                && !goal.excuses(&base, i, length, effect / roots[i])
            {
                noticeable += 0.5 * (length * base.slope(i)).abs();
            }
        }
        if !(gain <= goal.gain || noticeable <= goal.gain) {
            return Ok(GainTest::Gain);
        }
        let lowest = spectrum.pairs().take(members.len()).next();
        let Some((_, vector)) =
            lowest.filter(|&(value, _)| may_be_saddle && value < -CLEARLY_NEGATIVE)
        else {
            return Ok(GainTest::Nothing);
        };
        let slope: f64 =
            members.iter().zip(vector).map(|(&i, v)| base.slope(i) / roots[i] * v).sum();
        let length = (SADDLE_LENGTH * effect.max(base.value.abs().sqrt())).copysign(-slope);
        for (&i, v) in members.iter().zip(vector) {
            prober.point[i] = base.bounds.project(i, base.x[i] + length * v / roots[i]);
        }
        Ok(GainTest::Saddle)
    }

    /// Measures the rest of the matrix, and makes it positive definite by taking the magnitudes of
    /// its eigenvalues. Leaves the binary logarithm of each variable's scale in the prober's gradient,
    /// and gives the curvature that a variable of scale 1 has. `None` if that fails.
    pub fn make_model(&mut self, prober: &mut Prober) -> Result<Option<f64>> {
        let base = prober.base;
        if !(self.measure(prober, |_| true)? && self.decompose(|_| 0.0)) || self.members.is_empty()
        {
            return Ok(None);
        }
        let Self { matrix, lengths, members, roots, spectrum, scratch } = self;
        let root = Spread::of(prober.executor, members.len(), |k| roots[members[k]])?.typical();
        let size = Spread::of(prober.executor, members.len(), |k| {
            base.x[members[k]] * roots[members[k]] / root
        })?;
        let size = if size.count > 0.0 { size.typical() } else { prober.typical_size()? };
        lengths.fill(0.0);
        matrix.set_identity(0.0);
        scratch.fill(0.0);
        for (value, vector) in spectrum.pairs() {
            members.iter().zip(vector).for_each(|(&i, v)| scratch[i] = v * roots[i]);
            matrix.update(1.0, [(value.abs().max(LEAST_EIGENVALUE), scratch)]);
        }
        for (i, own) in roots.iter_mut().enumerate() {
            if !own.is_normal() {
                // Without curvature, a variable gets the one that makes its step as long as itself.
                let curvature = base.gradient[i].abs() / base.x[i].abs().max(size);
                *own = if curvature.is_normal() { curvature.sqrt() } else { root };
                matrix.set(i, i, *own * *own);
            }
            prober.gradient[i] = libm::log2(scale_of(&base, i, root / *own, size, *own));
        }
        Ok(Some(root * root)
            .filter(|curvature| curvature.is_normal() && matrix.largest_row_sum().is_normal()))
    }

    /// The matrix that [`Self::make_model`] made.
    pub fn model(&mut self) -> &mut Symmetric {
        &mut self.matrix
    }
}

/// The scale of variable `i`: the `balanced` one that gives it the typical curvature, unless a flat
/// stretch of f makes that huge. `size` is the typical magnitude of a variable of scale 1.
fn scale_of(base: &Base, i: usize, balanced: f64, size: f64, root: f64) -> f64 {
    let own = base.x[i].abs().max(base.gradient[i].abs() / root / root);
    balanced.min((REACH * own / size).max(1.0))
}
