//! The outer loops. TR, TRDH, R2, R2DH, R2N, LM and LMTR are one [`Engine`], which differs in its
//! [`Layout`]: the model, the subsolver, and whether a radius or a weight restrains the step.

mod augmented;
mod certificate;
mod continuation;
mod engine;
mod escape;
mod growth;
mod layout;
mod leap;
mod log;
mod nested;
mod noise;
mod presets;
mod probes;
mod report;
mod restraint;
mod review;
#[allow(dead_code)]
mod rules;
mod run;
mod scales;
mod score;
mod settings;
mod start;
mod step;
mod stop;

pub use augmented::Augmented;
pub use engine::{Engine, Start, Task};
pub use layout::{HessianKind, Layout, Nested, SubsolverKind};
pub use presets::Preset;
pub use report::{Monitor, Report, Status};
pub use settings::{AugmentedSettings, Settings, Unset};
