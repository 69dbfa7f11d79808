//! Options, typed and by name, and results by name.

mod choices;
mod config;
mod defaults;
mod manual;
mod named;
mod results;
mod table;
mod value;

pub use choices::{Hessian, Method, NormMethod, Preset, Region, Subsolver};
pub use config::Config;
pub use defaults::ProblemTraits;
pub use manual::manual;
pub use named::{fingerprint, get_int, get_real, get_string};
pub use table::Options;
pub use value::Value;
