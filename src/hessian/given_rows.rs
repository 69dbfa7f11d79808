//! L-BFGS in coordinates that a subsolver chooses, and changes as its working set does.

use super::lbfgs::Lbfgs;
use super::weighted_gram::WeightedGram;
use crate::error::Result;
use crate::kernels::Executor;
use std::ops::Range;

/// Adds a multiple of some old rows to as many new ones. Links are listed in the order of the rows.
#[derive(Clone, Copy)]
pub struct Link {
    /// The first old row.
    pub old: u32,
    /// The first new row.
    pub new: u32,
    /// How many there are. Only links of one row can share it with others.
    pub len: u32,
    /// The multiple.
    pub factor: f64,
}

impl Link {
    /// The old rows and the new ones.
    #[inline(always)]
    pub fn ranges(&self) -> [Range<usize>; 2] {
        [self.old, self.new].map(|first| first as usize..(first + self.len) as usize)
    }
}

/// How the space of the rows changes. All ranks must name the same way.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum RowChange {
    /// It only gains directions, so all inner products stay as they are.
    Widening,
    /// It may lose some, on any rank.
    Narrowing,
}

impl Lbfgs {
    /// Learns from a pair that is given by row, and says whether it was stored.
    pub fn learn_on_rows(
        &mut self,
        executor: &Executor,
        (s, y): (&[f64], &[f64]),
        weighted: &mut WeightedGram,
    ) -> Result<bool> {
        let offer = self.pairs.offer_given(executor, [s, y], weighted.weights())?;
        let is_stored = self.accept(&offer, Some(weighted)).is_some();
        if is_stored {
            self.factor_middle();
        }
        Ok(is_stored)
    }

    /// Projects the pairs on `len` new rows, which the `links` make from the old ones. On the directions
    /// that stay, B is as it was.
    pub fn change_rows(
        &mut self,
        executor: &Executor,
        links: &[Link],
        len: usize,
        weighted: &mut WeightedGram,
        change: RowChange,
    ) -> Result<()> {
        self.set.set_len(len);
        self.pairs.change_rows(links, len);
        weighted.change_rows(links, len, &mut self.pairs.room_mut()[0]);
        if change == RowChange::Narrowing && self.pairs.count() > 0 {
            self.pairs.keep_gram(executor, weighted)?;
        }
        Ok(())
    }

    /// Follows a change of the coordinates by these `factors`, after which the squared norm of a
    /// vector of coordinates is at most `norm_factor` times that of the step that it stands for.
    pub fn rescale_rows(
        &mut self,
        executor: &Executor,
        factors: &[f64],
        norm_factor: f64,
        weighted: &mut WeightedGram,
    ) -> Result<()> {
        let Self { pairs, theta, curvatures, .. } = self;
        self.norm_factor = norm_factor;
        let Some(newest) = pairs.by_age().next_back() else { return Ok(()) };
        pairs.rescale_both(factors);
        pairs.recompute_with_outside(executor, weighted)?;
        let before = curvatures[newest];
        for (slot, curvature) in curvatures.iter_mut().enumerate().take(pairs.count()) {
            *curvature =
                pairs.gram(2 * slot + 1)[2 * slot + 1] / pairs.gram(2 * slot)[2 * slot + 1];
        }
        // θ follows yᵀy/sᵀy of the newest pair.
        let followed = *theta * (curvatures[newest] / before);
        *theta = if followed > 0.0 && followed.is_normal() { followed } else { *theta };
        self.factor_middle();
        Ok(())
    }
}
