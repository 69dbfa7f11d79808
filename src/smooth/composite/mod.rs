//! Composite terms g(c(x)). The constraints are the one whose g is the indicator of a box.
//!
//! With a slack z for c, multipliers y and penalties μ, a term adds g(z) − yᵀr + ½Σμᵢrᵢ² to the
//! augmented Lagrangian, where r = c − z. The best slack is the prox of g at c − y/μ, so the slacks need
//! not be variables. What is left is smooth in x, and its gradient is −Jᵀ(y − μr).

mod envelope;
mod sizes;
mod term;

pub use term::{Composite, Outer, Role, Standing};
