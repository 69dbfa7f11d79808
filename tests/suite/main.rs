//! The numerical tests, through the public Rust API. They are one program, so that they link once.

mod benchmark;
mod blocks;
mod certificate;
mod checks;
mod combinations;
mod constraints;
mod defects;
mod differences;
mod faults;
mod generated;
mod hard_cases;
mod known_optimum;
mod likelihoods;
mod matrices;
mod matrix_checks;
mod raw_problems;
mod recorded_proxes;
mod recorded_solves;
mod regularizers;
mod scales;
mod sequences;
mod stopping;
mod structured;
mod support;
mod theory;
