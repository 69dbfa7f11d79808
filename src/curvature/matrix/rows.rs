//! Measures rows of the Hessian by forward differences, with a length adapted to each variable.

use crate::curvature::prober::{Probe, Prober};
use crate::dense::Symmetric;
use crate::error::Result;
use crate::memory;
use crate::smooth::PenaltyQuery;

/// A move, as a share of its variable's size. Near √ε, it balances rounding against the change of
/// curvature.
const RELATIVE_LENGTH: f64 = 1e-7;
/// A variable's size counts as at least this share of its past size or of the typical one, whichever
/// is smaller. Less would let the move of a variable that tends to 0 vanish in rounding.
const PAST_SIZE: f64 = 1e-2;
/// A move is too short if it changes its variable's slope by less than this share, which leaves the
/// difference about five digits. More would cost more retries.
const LEAST_CHANGE: f64 = 1e-11;
/// A move that is too short grows by this factor, and one that leaves the domain shrinks by it. Less
/// would take more tries, and more could overshoot.
const RETRY_FACTOR: f64 = 1e4;
/// The most probes for one row. Two retries reach a move of the variable's own size.
const MOST_TRIES: usize = 3;

/// The rows that have been measured at the iterate.
pub struct Rows {
    /// Row j is the change of the gradient per unit of xⱼ.
    pub matrix: Symmetric,
    /// The length of the move that each row was measured with, or 0 if it is not known.
    pub lengths: Vec<f64>,
    /// The move of a probe, which is 0 between them.
    step: Vec<f64>,
}

impl Rows {
    /// For `n` variables.
    pub fn new(n: usize) -> Result<Self> {
        Ok(Self { matrix: Symmetric::new(n)?, lengths: memory::zeros(n)?, step: memory::zeros(n)? })
    }

    /// Forgets all rows.
    pub fn forget(&mut self) {
        self.lengths.fill(0.0);
    }

    /// Whether row `j` has been measured.
    pub fn is_known(&self, j: usize) -> bool {
        self.lengths[j] > 0.0
    }

    /// Measures the rows of the `wanted` variables that are not known yet, and says whether the
    /// limits of the solve allowed that. A row stays unknown if f is undefined at all its probes.
    pub fn measure(&mut self, prober: &mut Prober, wanted: impl Fn(usize) -> bool) -> Result<bool> {
        let (x, typical) = (prober.base.x, prober.typical_size()?);
        prober.point.copy_from_slice(x);
        for j in (0..x.len()).filter(|&j| wanted(j)) {
            if self.lengths[j] == 0.0 && !self.measure_row(prober, j, typical)? {
                return Ok(false);
            }
        }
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
            // A bound may keep a retry from being longer than the move before it.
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
                Probe::OutOfBudget => return Ok(false),
            }
            self.write_row(prober, j, step)?;
            if (self.matrix.row(j)[j] * step).abs() >= LEAST_CHANGE * base.gradient[j].abs() {
                break;
            }
            length *= RETRY_FACTOR;
        }
        prober.point[j] = x;
        Ok(true)
    }

    /// Writes row `j` from the probe that has just moved its variable by `step`.
    fn write_row(&mut self, prober: &mut Prober, j: usize, step: f64) -> Result<()> {
        let (base, row) = (prober.base, self.matrix.row_mut(j));
        self.step[j] = step;
        let outcome = prober.smooth.ask_penalties(
            prober.executor,
            prober.point,
            PenaltyQuery::Probe(&self.step),
            row,
        );
        self.step[j] = 0.0;
        outcome?;
        let changes = prober.gradient.iter().zip(base.gradient).map(|(new, old)| new - old);
        row.iter_mut().zip(changes).for_each(|(entry, change)| *entry = (change + *entry) / step);
        self.lengths[j] = step.abs();
        Ok(())
    }

    /// The symmetric entry (i, j): a mean of its two measurements, in which each counts by how much
    /// its move changed f, since that one has the smaller rounding error.
    pub fn entry(&self, i: usize, j: usize) -> f64 {
        let Self { matrix, lengths, .. } = self;
        let signal = |k: usize| (matrix.row(k)[k] * lengths[k] * lengths[k]).abs();
        let share = signal(i) / (signal(i) + signal(j));
        let share = if share.is_nan() { 0.5 } else { share };
        share * matrix.row(i)[j] + (1.0 - share) * matrix.row(j)[i]
    }
}
