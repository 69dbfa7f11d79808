//! Models whose entries are known, so that they can be factored: JᵀJ for a Jacobian matrix, and the
//! user's Hessian matrix.

mod dense;
mod dense_faces;
mod interface;
mod products;
mod secant;
mod sparse;

pub use dense::{DenseModel, DensePlan};
pub use interface::FactoredHessian;
pub use sparse::SparseModel;
