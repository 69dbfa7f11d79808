//! h(x) = Σ weightᵢ·penalty(xᵢ), for a built-in penalty. Its prox splits into one problem for each
//! variable, and its slopes are known by formulas.

mod minimize;
mod operator;
mod parts;
mod prox;
mod subgradient;
mod tangent;
mod terms;

pub use operator::Penalties;
pub use terms::Separable;
