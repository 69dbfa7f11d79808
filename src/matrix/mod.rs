//! The user's Jacobians and Hessians: how they are stored, checked, multiplied and factored.

mod bordered;
mod csr;
mod faces;
mod format;
mod sparse_cholesky;
mod storage;
mod view;

pub use bordered::{Bordered, BorderedAnalysis};
pub use csr::{Columns, Csr};
pub use faces::{Face, Faces};
pub use format::{Format, Shape};
pub use sparse_cholesky::{Analysis, SparseCholesky};
pub use storage::{OwnedStorage, Storage, copy_entries};
pub use view::MatrixView;
