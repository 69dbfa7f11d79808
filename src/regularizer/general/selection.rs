//! Converts between the solver's scaled variables and the operator's, which are the selected ones in
//! the user's units.

use crate::kernels::vector::{gather, scatter};
use crate::regularizer::scales::{Scales, scale_values};

/// The variables that an operator sees.
#[derive(Default)]
pub struct Selection {
    /// Their indices, in the operator's order.
    pub indices: Vec<u32>,
    /// The scales of all the variables.
    pub scales: Scales,
}

impl Selection {
    /// The index and the scale of each selected variable.
    pub fn iter(&self) -> impl Iterator<Item = (usize, f64)> {
        let scales = scale_values(&self.scales);
        self.indices.iter().map(move |&i| (i as usize, scales.at(i as usize)))
    }

    /// Writes the operator's `point` for the solver's `x`.
    pub fn gather(&self, x: &[f64], point: &mut [f64]) {
        gather(x, &self.indices, point);
        if let Some(scales) = &self.scales {
            point
                .iter_mut()
                .zip(&self.indices)
                .for_each(|(entry, &i)| *entry *= scales[i as usize]);
        }
    }

    /// Writes the selected variables of the solver's `x` from the operator's `point`.
    pub fn scatter(&self, point: &[f64], x: &mut [f64]) {
        scatter(point, &self.indices, x);
        if let Some(scales) = &self.scales {
            self.indices.iter().for_each(|&i| x[i as usize] /= scales[i as usize]);
        }
    }
}
