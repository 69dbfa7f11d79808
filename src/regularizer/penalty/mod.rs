//! Even functions of one variable, whose weighted sums are the separable regularizers.

mod function;
mod minimize;
#[cfg(test)]
mod tests;

pub use function::Penalty;
