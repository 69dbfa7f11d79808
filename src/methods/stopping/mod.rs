//! Step 3 of Algorithm 2.1: whether the iterate is a solution, or a limit ends the solve.

mod certificate;
mod certified;
mod interface;
mod limits;
mod subproblem;
#[cfg(test)]
mod tests;

pub use certificate::write_least_subgradient;
pub use certified::{CertifiedTest, unbounded_floor};
pub use interface::{Evidence, StoppingTest, checked_decrease};
pub use limits::Limits;
pub use subproblem::SubproblemTest;
