//! Checks the Jacobian of a map, in whichever form the user has given it.

use super::Check;
use super::derivatives::Gradient;
use super::differences::{Differentiable, compare};
use super::pattern::check_pattern;
use crate::error::Result;
use crate::kernels::vector::pseudorandom;
use crate::map::{AnyMap, Domain};
use crate::matrix::Shape;
use crate::memory;
use crate::regularizer::BoundsView;
use ndarray::aview1;

/// A map, whose derivative is J·v.
struct Jacobian<'m>(&'m mut dyn AnyMap);

impl Differentiable for Jacobian<'_> {
    fn outputs(&self) -> usize {
        self.0.outputs()
    }

    fn value(&mut self, x: &[f64], out: &mut [f64]) -> Result<()> {
        self.0.evaluate(x, out)
    }

    fn derivative(&mut self, x: &[f64], v: &[f64], out: &mut [f64]) -> Result<()> {
        self.0.apply(x, v, out)
    }
}

/// The worst entry of the Jacobian at `x`. `None` if the user has given nothing that could be wrong.
pub fn check_map(map: &mut dyn AnyMap, x: &[f64], domain: Domain) -> Result<Option<Check>> {
    map.start_afresh(domain);
    let (name, bounds) = (map.names().jacobian, domain.bounds);
    Ok(Some(match (map.shape(), map.uses_differences()) {
        (None, _) => check_products(map, x, bounds)?,
        (Some(shape), false) => compare(&mut Jacobian(map), x, bounds)?.in_matrix(name, &shape),
        (Some(Shape::Sparse(pattern)), true) => check_pattern(map, pattern, x, bounds)?,
        (Some(Shape::Dense(_)), true) => return Ok(None),
    }))
}

/// Checks J·v, and Jᵀw as the gradient of wᵀ·map(x).
fn check_products(map: &mut dyn AnyMap, x: &[f64], bounds: BoundsView) -> Result<Check> {
    let (m, names) = (map.outputs(), map.names());
    let mut worst = compare(&mut Jacobian(map), x, bounds)?.in_product(names.jprod, m);
    let w = memory::collect((0..m).map(pseudorandom))?;
    let (mut values, mut gradient) = (memory::zeros(m)?, memory::zeros(x.len())?);
    map.apply_transposed(x, &w, &mut gradient)?;
    let value = |x: &[f64]| map.evaluate(x, &mut values).map(|()| aview1(&values).dot(&aview1(&w)));
    worst.keep_worse(
        compare(&mut Gradient { value, gradient }, x, bounds)?.in_product(names.jtprod, 1),
    );
    Ok(worst)
}
