//! The nonsmooth term h, and what methods ask of it: its value, and its prox, which is the minimizer
//! of h plus a quadratic over a region.
//!
//! Both forms of h are a [`Regularizer`]. [`Separable`] sums a built-in [`penalty`] over the
//! variables, and [`General`] sums blocks, each with an [`operator`] that is known by its value and
//! its prox.

mod bracket;
mod general;
mod interface;
mod nonsmooth;
pub mod operator;
pub mod penalty;
mod quadratic;
mod region;
mod restrict;
mod scales;
mod separable;
mod step;
pub mod user;

pub use general::{Block, General};
pub use interface::{GeneralRegularizer, JacobianForm, Packing, Regularizer, StepLengths, Traits};
pub use nonsmooth::Nonsmooth;
pub use quadratic::{Metric, Quadratic};
pub use region::{Ball, Bounds, BoundsView, Norm, Region};
pub use restrict::minimize;
pub use scales::Scales;
pub use separable::{Penalties, Separable};
pub use step::Step;
