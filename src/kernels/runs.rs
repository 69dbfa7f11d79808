//! Lets threads share a loop over runs of consecutive entries, such as groups, without splitting one.

use super::slab::Outputs;
use std::ops::Range;

/// The outputs of such a loop. A slab gets the runs that end inside it.
pub struct Runs<'r, O> {
    /// Where each run ends. They follow each other without gaps.
    ends: &'r [u32],
    /// The number of the first run.
    first: usize,
    /// Where the slab starts.
    slab_start: usize,
    /// Where the first run starts, which is entry 0 of `outputs`.
    pub start: usize,
    /// What the loop writes for these runs.
    pub outputs: O,
}

impl<'r, O> Runs<'r, O> {
    /// All the runs, the first of which starts at 0.
    pub fn new(ends: &'r [u32], outputs: O) -> Self {
        Self { ends, first: 0, slab_start: 0, start: 0, outputs }
    }

    /// The number and the entries of each run.
    #[inline(always)]
    pub fn iter(&self) -> impl Iterator<Item = (usize, Range<usize>)> + use<'r, O> {
        let mut start = self.start;
        let ranges =
            self.ends.iter().map(move |&end| std::mem::replace(&mut start, end as usize)..start);
        (self.first..).zip(ranges)
    }
}

impl<O: Outputs> Outputs for Runs<'_, O> {
    fn cut(self, index: usize) -> (Self, Self) {
        let Self { ends, first, slab_start, start, outputs } = self;
        let (front, back) =
            ends.split_at(ends.partition_point(|&end| end as usize <= slab_start + index));
        let middle = front.last().map_or(start, |&end| end as usize);
        let outputs = outputs.cut(middle - start);
        (
            Self { ends: front, first, slab_start, start, outputs: outputs.0 },
            Self {
                ends: back,
                first: first + front.len(),
                slab_start: slab_start + index,
                start: middle,
                outputs: outputs.1,
            },
        )
    }
}
