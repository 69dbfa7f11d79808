//! Models that come from the user's products.

use super::interface::{EvaluationPoint, Hessian, Secant};
use crate::error::Result;
use crate::kernels::{Executor, Values, vector::pseudorandom};
use crate::memory;
use crate::smooth::SecondOrder;

/// The exact or the Gauss-Newton Hessian.
pub struct Operator(pub SecondOrder);

impl Hessian for Operator {
    fn update(&mut self, _: &Executor, _: &Secant) -> Result<()> {
        Ok(())
    }

    fn is_from_callbacks(&self) -> bool {
        true
    }

    fn product(&mut self, at: &mut EvaluationPoint, v: &[f64], out: &mut [f64]) -> Result<()> {
        at.smooth.product(at.executor, self.0, at.x, v, out)
    }

    fn norm_bound(&self) -> Option<f64> {
        None
    }
}

/// A Hessian counts as diagonal if its product differs from a diagonal matrix's by this share, which
/// leaves room for a few thousand roundings in the user's code.
const DIAGONAL_TOLERANCE: f64 = 1e-12;

/// The exact Hessian for a method that needs a diagonal one. Two products show whether it is
/// diagonal. If it is not, the model is its curvature along the last step, times I.
pub struct ProbedDiagonal {
    absolute: bool,
    entries: Vec<f64>,
    image: Vec<f64>,
    /// The last step, or any vector with no zero before there is one.
    direction: Vec<f64>,
    scalar: Option<f64>,
    norm: f64,
    positive: bool,
}

impl ProbedDiagonal {
    /// `absolute` makes the model use the entries' magnitudes.
    pub fn new(n: usize, absolute: bool) -> Result<Self> {
        let (entries, image, direction) = (memory::zeros(n)?, memory::zeros(n)?, memory::zeros(n)?);
        Ok(Self {
            absolute,
            entries,
            image,
            direction,
            scalar: Some(0.0),
            norm: 0.0,
            positive: false,
        })
    }

    fn values(&self) -> Values<'_> {
        self.scalar.map_or(Values::Each(&self.entries), Values::Same)
    }
}

impl Hessian for ProbedDiagonal {
    fn reset(&mut self, _: f64) {
        self.direction.iter_mut().enumerate().for_each(|(i, entry)| *entry = pseudorandom(i));
    }

    fn update(&mut self, executor: &Executor, secant: &Secant) -> Result<()> {
        executor.subtract(secant.x, secant.old_x, &mut self.direction);
        Ok(())
    }

    fn is_from_callbacks(&self) -> bool {
        true
    }

    fn refresh(&mut self, at: &mut EvaluationPoint) -> Result<()> {
        let (executor, mut exact) = (at.executor, Operator(SecondOrder::Exact));
        self.image.fill(1.0);
        exact.product(at, &self.image, &mut self.entries)?;
        exact.product(at, &self.direction, &mut self.image)?;
        let Self { entries, image, direction, .. } = &*self;
        let [miss, size, curvature, squared, negative, zero] =
            executor.sums(entries.len(), (), |slab, ()| {
                slab.range().fold([0.0; 6], |sums, i| {
                    let (d, v, image) = (entries[i], direction[i], image[i]);
                    let terms = [
                        (image - d * v).abs(),
                        image.abs(),
                        v * image,
                        v * v,
                        f64::from(d < 0.0),
                        f64::from(d == 0.0),
                    ];
                    std::array::from_fn(|k| sums[k] + terms[k])
                })
            })?;
        if miss <= DIAGONAL_TOLERANCE * size {
            (self.scalar, self.norm) = (None, executor.norm_inf(entries)?);
            self.positive = zero == 0.0 && (negative == 0.0 || self.absolute);
            if self.absolute {
                self.entries.iter_mut().for_each(|d| *d = d.abs());
            }
        } else {
            let ratio = Some(curvature / squared).filter(|ratio| ratio.is_finite()).unwrap_or(0.0);
            let scalar = if self.absolute { ratio.abs() } else { ratio };
            (self.scalar, self.norm, self.positive) = (Some(scalar), scalar.abs(), scalar > 0.0);
        }
        Ok(())
    }

    fn product(&mut self, at: &mut EvaluationPoint, v: &[f64], out: &mut [f64]) -> Result<()> {
        at.executor.multiply(self.values(), v, out);
        Ok(())
    }

    fn norm_bound(&self) -> Option<f64> {
        Some(self.norm)
    }

    fn diagonal(&self) -> Option<(Values<'_>, bool)> {
        Some((self.values(), self.positive))
    }
}
