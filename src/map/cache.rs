//! A matrix that depends on x, kept so that it is evaluated once at each point.

use crate::error::Result;
use crate::matrix::{Format, MatrixView};
use crate::memory;

/// The matrix at one point.
struct Slot {
    x: Vec<f64>,
    entries: Vec<f64>,
    /// The number of the evaluation that gave the entries, or `None` if they are not valid.
    version: Option<u64>,
}

/// The matrix at the iterate, and at the last other point. Probes and trial points that are rejected
/// thus never cost a second evaluation at the iterate.
pub struct MatrixCache {
    /// The size of the matrix and the order of its entries.
    pub format: Format,
    /// The first is the iterate's.
    slots: [Slot; 2],
    /// Whether the second was used last.
    is_other_latest: bool,
    evaluations: u64,
}

impl MatrixCache {
    /// For `n` variables.
    pub fn new(n: usize, format: Format) -> Result<Self> {
        let slot = || -> Result<Slot> {
            Ok(Slot { x: memory::zeros(n)?, entries: memory::zeros(format.len())?, version: None })
        };
        Ok(Self { slots: [slot()?, slot()?], format, is_other_latest: false, evaluations: 0 })
    }

    /// Forgets the matrices, since the user's data may have changed.
    pub fn clear(&mut self) {
        self.slots.iter_mut().for_each(|slot| slot.version = None);
    }

    /// The point of the last use becomes the iterate.
    pub fn accept(&mut self) {
        if std::mem::take(&mut self.is_other_latest) {
            self.slots.swap(0, 1);
        }
    }

    /// The matrix at `x`, and a number that changes whenever the matrix does. Unless it is known,
    /// `evaluate` writes its entries in the order in which they are kept.
    pub fn at(
        &mut self,
        x: &[f64],
        evaluate: impl FnOnce(&mut Format, &mut [f64]) -> Result<()>,
    ) -> Result<(MatrixView<'_>, u64)> {
        let is_known = |slot: &Slot| slot.version.is_some() && slot.x == x;
        self.is_other_latest = !is_known(&self.slots[0]);
        let slot = &mut self.slots[usize::from(self.is_other_latest)];
        if self.is_other_latest && !is_known(slot) {
            slot.version = None;
            evaluate(&mut self.format, &mut slot.entries)?;
            self.evaluations += 1;
            slot.x.copy_from_slice(x);
            slot.version = Some(self.evaluations);
        }
        Ok((self.format.view(&slot.entries), slot.version.unwrap_or_default()))
    }
}
