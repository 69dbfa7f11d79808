//! The cardinality constraint ‖z‖₀ ≤ k, whose prox keeps the k entries that matter most.

use super::interface::{Limits, Operator, ProxKind};
use super::numerics::clip_entry;
use crate::error::{Error, Result};
use crate::memory;

/// The indicator of the ℓ0 ball. Its prox is exact over any box; ties go to the lower index.
pub struct Cardinality {
    max_nonzeros: usize,
    /// The entries that may be zero or not, as (gain, index).
    candidates: Vec<(f64, usize)>,
}

impl Cardinality {
    /// Allows at most `max_nonzeros` nonzeros among `len` variables.
    pub fn new(len: usize, max_nonzeros: usize) -> Result<Self> {
        Ok(Self { max_nonzeros, candidates: memory::with_capacity(len)? })
    }

    /// How many nonzeros are left when the box forces `forced` of them.
    fn budget(&self, forced: usize) -> Result<usize> {
        self.max_nonzeros.checked_sub(forced).ok_or_else(|| {
            Error::InvalidBounds(format!(
                "the bounds exclude zero for {forced} variables, but max_nonzeros is {}",
                self.max_nonzeros
            ))
        })
    }

    /// The nearest point, where a distance along variable i is multiplied by `metric(i)`.
    fn project(
        &mut self,
        q: &[f64],
        metric: impl Fn(usize) -> f64,
        limits: Option<Limits>,
        z: &mut [f64],
    ) -> Result<()> {
        self.candidates.clear();
        let mut forced = 0;
        for (i, (&q, z)) in q.iter().zip(z.iter_mut()).enumerate() {
            *z = clip_entry(q, limits, i);
            if clip_entry(0.0, limits, i) != 0.0 {
                forced += 1;
            } else if *z != 0.0 {
                self.candidates.push((gain(q, *z) * metric(i), i));
            }
        }
        let budget = self.budget(forced)?;
        if budget < self.candidates.len() {
            self.candidates
                .select_nth_unstable_by(budget, |a, b| b.0.total_cmp(&a.0).then(a.1.cmp(&b.1)));
            self.candidates[budget..].iter().for_each(|&(_, i)| z[i] = 0.0);
        }
        Ok(())
    }
}

/// √(q² − (q − kept)²), which ranks an entry by how much nearer to q it is at `kept` than at zero.
/// `kept` lies between 0 and q. The root keeps large entries from overflowing.
fn gain(q: f64, kept: f64) -> f64 {
    if kept == q { q.abs() } else { kept.abs().sqrt() * (q + (q - kept)).abs().sqrt() }
}

impl Operator for Cardinality {
    fn kind(&self) -> ProxKind {
        ProxKind::Boxed
    }

    fn is_convex(&self) -> bool {
        false
    }

    fn value(&mut self, z: &[f64]) -> Result<f64> {
        let nonzeros = z.iter().filter(|&&entry| entry != 0.0).count();
        Ok(if nonzeros <= self.max_nonzeros { 0.0 } else { f64::INFINITY })
    }

    fn prox(&mut self, q: &[f64], _nu: f64, limits: Option<Limits>, z: &mut [f64]) -> Result<()> {
        self.project(q, |_| 1.0, limits, z)
    }

    fn prox_each(
        &mut self,
        q: &[f64],
        nu: &[f64],
        limits: Option<Limits>,
        z: &mut [f64],
    ) -> Option<Result<()>> {
        Some(self.project(q, |i| nu[i].sqrt().recip(), limits, z))
    }

    fn couple_scales(&self, _: &mut [f64]) {}
}
