//! The diagonal change of variables between the solver and the user.

use crate::kernels::Values;
use std::sync::Arc;

/// The scale of each variable: a power of two, by which the solver's variable is multiplied to
/// give the user's. `None` stands for ones.
pub type Scales = Option<Arc<Vec<f64>>>;

/// The scales, by variable.
pub fn scale_values(scales: &Scales) -> Values<'_> {
    Values::or(scales.as_deref().map(Vec::as_slice), 1.0)
}
