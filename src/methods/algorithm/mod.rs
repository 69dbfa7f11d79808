//! Algorithm 2.1 of Leconte and Orban. Numbers in brackets are the paper's equations.
//!
//! `iteration.rs` is the loop. It calls the steps of `solve.rs`, each of which asks one part: the step
//! control for ν and the region, the subsolver for steps, the stopping test, and the step evaluator
//! for ρ. No part knows another.

mod accuracy;
mod control;
mod differences;
mod evaluator;
mod growth;
mod hooks;
mod iteration;
mod observer;
mod progress;
mod solve;
mod start;
mod state;
mod trial;

pub use control::StepControl;
pub use differences::{NEAR_GAIN, NEAR_MOVE};
pub use evaluator::Noise;
pub use hooks::{Exit, Flow, NoSafeguards, Safeguards, Stall};
pub use iteration::{Entry, run};
pub use observer::{Recorder, Silent};
pub use solve::{Cauchy, Jump, Parts, Solve};
pub use start::FIRST_REACH;
pub use state::Workspace;
pub use trial::{HValues, Score};
