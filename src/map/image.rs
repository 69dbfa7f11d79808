//! The forward differences of an image, which are the map of its total variation.

use crate::callback::{CallbackResult, MatrixFreeMap};
use crate::error::Result;
use crate::kernels::simd::{best_arch, with_simd};
use crate::kernels::vector::{gather, scatter};
use crate::memory;

/// The differences down each column, and then those along each row. Both are stored as the image is, by
/// columns, and are 0 past its last row and column.
pub struct ImageDifferences {
    rows: usize,
    pixels: usize,
    /// The variable of each pixel, and room for the image, unless the variables are the pixels.
    selection: Option<(Vec<u32>, Vec<f64>)>,
}

impl ImageDifferences {
    /// For an image whose pixels are the `selected` variables, or else all.
    pub fn new(rows: usize, columns: usize, selected: Option<Vec<u32>>) -> Result<Self> {
        let pixels = rows * columns;
        let selection = selected.map(|selected| memory::zeros(pixels).map(|room| (selected, room)));
        Ok(Self { rows, pixels, selection: selection.transpose()? })
    }
}

#[inline(always)]
fn differences(rows: usize, image: &[f64], out: &mut [f64]) {
    let (down, across) = out.split_at_mut(image.len());
    for (out, stride) in [(&mut *down, 1), (&mut *across, rows)] {
        let pairs = image[stride..].iter().zip(image);
        out.iter_mut().zip(pairs).for_each(|(out, (next, this))| *out = next - this);
    }
    down.chunks_exact_mut(rows).for_each(|column| column[rows - 1] = 0.0);
    across[image.len() - rows..].fill(0.0);
}

#[inline(always)]
fn transposed_differences(rows: usize, w: &[f64], image: &mut [f64]) {
    let ((down, across), last) = (w.split_at(image.len()), image.len() - rows);
    for (start, column) in (0..).step_by(rows).zip(image.chunks_exact_mut(rows)) {
        let down = &down[start..start + rows - 1];
        column[0] = 0.0;
        column[1..].copy_from_slice(down);
        column.iter_mut().zip(down).for_each(|(entry, own)| *entry -= own);
        if start > 0 {
            column.iter_mut().zip(&across[start - rows..]).for_each(|(entry, left)| *entry += left);
        }
        column.iter_mut().zip(&across[start..last]).for_each(|(entry, own)| *entry -= own);
    }
}

impl MatrixFreeMap for ImageDifferences {
    fn outputs(&self) -> usize {
        2 * self.pixels
    }

    fn value(&mut self, x: &[f64], out: &mut [f64]) -> CallbackResult {
        let image = self.selection.as_mut().map_or(x, |(selected, room)| {
            gather(x, selected, room);
            room
        });
        with_simd!(best_arch(), |_simd| differences(self.rows, image, out));
        Ok(())
    }

    fn jprod(&mut self, _: &[f64], v: &[f64], out: &mut [f64]) -> CallbackResult {
        self.value(v, out)
    }

    fn jtprod(&mut self, _: &[f64], w: &[f64], out: &mut [f64]) -> CallbackResult {
        let image = self.selection.as_mut().map_or(&mut *out, |(_, room)| room);
        with_simd!(best_arch(), |_simd| transposed_differences(self.rows, w, image));
        if let Some((selected, room)) = &self.selection {
            out.fill(0.0);
            scatter(room, selected, out);
        }
        Ok(())
    }
}
