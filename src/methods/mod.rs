//! The outer loops. TR, TRDH, R2, R2DH, R2N, LM and LMTR are one loop, which differs in its
//! [`Layout`]: the model, the subsolver, and whether a radius Δ or a regularization parameter σ keeps
//! the step short.
//!
//! Start with `algorithm/iteration.rs`, which is Algorithm 2.1. Each line below uses only those above.
//!
//! | part | its job |
//! | --- | --- |
//! | `settings`, `rules`, `presets`, `layout` | the options and the choices of a solve, as plain data |
//! | `task`, `points`, `context`, `report`, `log` | the problem, the iterate, and what is reported |
//! | `stopping` | whether the iterate is a solution, or a limit is reached |
//! | `algorithm` | the loop, the step control and the step evaluator |
//! | `safeguards` | what the default preset adds to the paper |
//! | `nested`, `assemble` | the loop as a subsolver, and the pairing of a model with a subsolver |
//! | `scales`, `engine` | a whole solve, in scaled variables |
//! | `augmented` | AL, for constraints and composite terms, which calls the engine for each inner solve |

mod algorithm;
mod assemble;
mod augmented;
mod context;
mod engine;
mod layout;
mod log;
mod nested;
mod points;
mod presets;
mod report;
mod rules;
mod safeguards;
mod scaled;
mod scales;
mod settings;
mod stopping;
mod task;
#[cfg(test)]
mod testing;

pub use augmented::{Augmented, CompositeTask, Evaluations};
pub use engine::Engine;
pub use layout::{HessianKind, Layout, MatrixKind, MatrixSource, Nested, SubsolverKind};
pub use presets::Preset;
pub use report::{Monitor, Report, Status};
pub use settings::{AugmentedSettings, Settings, Unset};
pub use task::{Start, Task};
