//! The model Hessian B: quasi-Newton matrices, and matrices that come from the user's products.

mod bfgs;
mod damped;
mod diagonal;
mod factored;
mod formed;
mod given_rows;
mod interface;
mod lbfgs;
mod lsr1;
mod model;
mod norm;
mod offer;
mod operator;
mod pairs;
mod saddle;
mod scaling;
mod structured;
#[cfg(test)]
mod tests;
mod weighted_gram;
mod working_set;

pub use bfgs::Bfgs;
pub use damped::{DampedLbfgs, LEAST_FIRST_FACTOR, damp};
pub use diagonal::{Diagonal, DiagonalUpdate};
pub use factored::{DenseModel, DensePlan, FactoredHessian, SparseModel};
pub use formed::Formed;
pub use given_rows::{Link, RowChange};
pub use interface::{EvaluationPoint, Secant};
pub use lbfgs::{Lbfgs, LbfgsVariant};
pub use lsr1::{Lsr1, Lsr1Start};
pub use model::{GrowthLimit, Model};
pub use norm::{NormMethod, NormSettings};
pub use operator::{Operator, ProbedDiagonal};
pub use pairs::Pairs;
pub use saddle::Saddle;
pub use scaling::Trust;
pub use structured::Structured;
pub use weighted_gram::WeightedGram;
pub use working_set::{Rows, resize_all};
