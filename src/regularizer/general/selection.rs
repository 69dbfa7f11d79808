//! Converts between the solver's scaled variables and an operator's, which are the selected ones in
//! the user's units. Consecutive variables without scales need no copy.

use crate::kernels::vector::{gather, scatter};
use crate::kernels::{Executor, Values};
use std::ops::Range;

/// The variables that an operator sees.
#[derive(Default)]
pub struct Selection {
    /// Their indices, in the operator's order.
    pub indices: Vec<u32>,
    /// The same, if they are consecutive.
    pub range: Option<Range<usize>>,
}

/// What the solver's entries are multiplied by to give the user's: a power of their scales.
#[derive(Clone, Copy)]
pub struct Units<'u> {
    /// The scales, unless all are 1.
    pub scales: Option<&'u [f64]>,
    /// 1 for a point, 2 for ν, −1 for a gradient.
    pub power: i32,
}

impl Units<'_> {
    /// For numbers that no scale changes.
    pub const NONE: Self = Self { scales: None, power: 0 };

    /// The factor of variable `i`.
    #[inline(always)]
    pub fn at(self, i: usize) -> f64 {
        match (self.scales, self.power) {
            (None, _) => 1.0,
            (Some(scales), 1) => scales[i],
            (Some(scales), 2) => scales[i] * scales[i],
            (Some(scales), _) => 1.0 / scales[i],
        }
    }
}

impl Selection {
    /// These variables, in this order.
    pub fn new(indices: Vec<u32>) -> Self {
        let first = indices.first().map_or(0, |&first| first as usize);
        let is_range = indices.iter().zip(first..).all(|(&index, next)| index as usize == next);
        Self { range: is_range.then(|| first..first + indices.len()), indices }
    }

    /// The selected entries of `whole` in the user's units, copied to `buffer` if need be.
    pub fn read<'r>(
        &self,
        executor: &Executor,
        whole: &'r [f64],
        units: Units,
        buffer: &'r mut [f64],
    ) -> &'r [f64] {
        match (self.range.clone(), units.scales) {
            (Some(range), None) => return &whole[range],
            (Some(range), Some(scales)) if units.power == 1 => {
                executor.multiply(Values::Each(&scales[range.clone()]), &whole[range], buffer);
            }
            _ => executor.each(buffer.len(), &mut *buffer, |slab, buffer| {
                let indices = slab.of(&self.indices);
                gather(whole, indices, buffer);
                if units.scales.is_some() {
                    buffer.iter_mut().zip(indices).for_each(|(e, &i)| *e *= units.at(i as usize));
                }
            }),
        }
        buffer
    }

    /// Lets `fill` write the selected entries of `whole` in the user's units, through `buffer` if
    /// need be.
    pub fn write<T>(
        &self,
        whole: &mut [f64],
        units: Units,
        buffer: &mut [f64],
        fill: impl FnOnce(&mut [f64]) -> T,
    ) -> T {
        let result = match self.range.clone() {
            Some(range) => fill(&mut whole[range]),
            None => {
                let result = fill(buffer);
                scatter(buffer, &self.indices, whole);
                result
            }
        };
        if units.scales.is_some() {
            self.indices.iter().for_each(|&i| whole[i as usize] /= units.at(i as usize));
        }
        result
    }
}
