//! The cardinality constraint ‖z‖₀ ≤ k, whose prox keeps the k entries that matter most.

use super::interface::{Operator, OuterProduct, ProxInput};
use super::numerics::clip_entry;
use super::rows::mark_nonzeros;
use crate::error::{Error, Result};
use crate::kernels::{Executor, Values};
use crate::memory;
use crate::regularizer::Traits;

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
        &ProxInput { q, limits, from, .. }: &ProxInput,
        metric: impl Fn(usize) -> f64,
        z: &mut [f64],
    ) -> Result<()> {
        let is_forced = |i: usize| clip_entry(0.0, limits, i) != 0.0;
        // If `from` has as many nonzeros as are allowed, no entry below all of those can be kept.
        let (mut forced, mut known, mut least) = (0, 0, f64::INFINITY);
        for (i, z) in z.iter_mut().enumerate() {
            *z = clip_entry(q[i], limits, i);
            if is_forced(i) {
                forced += 1;
            } else if from[i] != 0.0 {
                (known, least) = (known + 1, least.min(gain(q[i], *z) * metric(i)));
            }
        }
        let budget = self.budget(forced)?;
        let least = if known >= budget { least } else { 0.0 };
        self.candidates.clear();
        for (i, z) in z.iter_mut().enumerate().filter(|(i, z)| **z != 0.0 && !is_forced(*i)) {
            match gain(q[i], *z) * metric(i) {
                gain if gain >= least => self.candidates.push((gain, i)),
                _ => *z = 0.0,
            }
        }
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
    fn traits(&self) -> Traits {
        Traits { convex: false, ..Traits::CONVEX }
    }

    fn value(&mut self, _: &Executor, z: &[f64]) -> Result<f64> {
        let nonzeros = z.iter().filter(|&&entry| entry != 0.0).count();
        Ok(if nonzeros <= self.max_nonzeros { 0.0 } else { f64::INFINITY })
    }

    fn decrease(&mut self, _: &Executor, _: &[f64], _: &[f64]) -> Option<f64> {
        Some(0.0)
    }

    fn prox(&mut self, input: &ProxInput, z: &mut [f64]) -> Result<()> {
        match input.nu {
            Values::Same(_) => self.project(input, |_| 1.0, z),
            Values::Each(nu) => self.project(input, |i| nu[i].sqrt().recip(), z),
        }
    }

    /// The support follows q, and the other entries stay 0.
    fn write_jacobian(
        &mut self,
        input: &ProxInput,
        z: &[f64],
        slopes: &mut [f64],
        _: &mut dyn FnMut(OuterProduct),
    ) -> Result<()> {
        for (i, (slope, &z)) in slopes.iter_mut().zip(z).enumerate() {
            *slope = f64::from(z != 0.0 && input.limits.is_interior(i, z));
        }
        Ok(())
    }

    fn mark(&self, executor: &Executor, x: &[f64], z: &[f64], marks: &mut [u8]) {
        mark_nonzeros(executor, x, z, marks);
    }
}
