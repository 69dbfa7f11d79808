//! Level-1 operations on whole vectors: inner products, norms, copies and linear combinations.

pub use super::indexed::{for_differences, gather, scatter};

use super::executor::Executor;
use super::real::Real;
use super::simd::{splat, sweep, with_simd};
use super::values::Values;
use crate::callback::finite_vector;
use crate::error::Result;
use pulp::Arch;
use std::sync::atomic::{AtomicU64, Ordering};

/// y += factor·x, on one thread.
#[inline]
pub fn add_multiple(arch: Arch, factor: f64, x: &[f64], y: &mut [f64]) {
    let y = &mut y[..x.len()];
    with_simd!(arch, |simd| {
        let factor = splat(simd, factor);
        sweep!(simd, x.len(), |at| at.store(y, at.load(x).mul_add(factor, at.load(y))));
    });
}

/// aᵀb on one thread.
pub fn dot_product(arch: Arch, a: &[f64], b: &[f64]) -> f64 {
    // Two independent sums, one for each half, hide the latency of the additions and of memory.
    let half = a.len() / 2;
    let ((a, other_a), (b, other_b)) = (a.split_at(half), b[..a.len()].split_at(half));
    let odd = if other_a.len() > half { other_a[half] * other_b[half] } else { 0.0 };
    let (other_a, other_b) = (&other_a[..half], &other_b[..half]);
    with_simd!(arch, |simd| {
        let (mut sum, mut other) = (splat(simd, 0.0), splat(simd, 0.0));
        sweep!(simd, half, |at| {
            sum = at.load(a).mul_add(at.load(b), sum);
            other = at.load(other_a).mul_add(at.load(other_b), other);
        });
        (sum + other).sum() + odd
    })
}

/// A pseudorandom number in ±[½, 1) that depends on `index` alone. The hash multiplies by two of
/// SplitMix64's constants.
pub fn pseudorandom(index: usize) -> f64 {
    let bits = (index as u64 + 1).wrapping_mul(0x9E37_79B9_7F4A_7C15);
    let bits = (bits ^ bits >> 29).wrapping_mul(0xBF58_476D_1CE4_E5B9);
    let size = 0.5 + (bits >> 12) as f64 / (1u64 << 53) as f64;
    if bits >> 33 & 1 == 0 { size } else { -size }
}

impl Executor {
    /// aᵀb.
    pub fn dot(&self, a: &[f64], b: &[f64]) -> Result<f64> {
        Ok(self.sums(a.len(), (), |slab, ()| [dot_product(slab.arch, slab.of(a), slab.of(b))])?[0])
    }

    /// ‖a‖₂.
    pub fn norm(&self, a: &[f64]) -> Result<f64> {
        Ok(self.dot(a, a)?.sqrt())
    }

    /// ‖a − b‖∞.
    pub fn distance_inf(&self, a: &[f64], b: Values) -> Result<f64> {
        let [distance] = self.maxima(a.len(), (), |slab, ()| {
            let (a, b) = (slab.of(a), b.part(slab.range()));
            with_simd!(slab.arch, |simd| {
                let mut most = splat(simd, 0.0);
                sweep!(simd, a.len(), |at| most =
                    most.larger((at.load(a) - at.load_or(b, 0.0)).abs()));
                [most.largest()]
            })
        })?;
        Ok(distance)
    }

    /// Whether every entry is finite, on every rank. A maximum would pass over NaN.
    pub fn is_finite(&self, a: &[f64]) -> Result<bool> {
        let [faults] = self.sums(a.len(), (), |slab, ()| {
            [f64::from(!slab.of(a).iter().all(|entry| entry.is_finite()))]
        })?;
        Ok(faults == 0.0)
    }

    /// ‖a‖∞.
    pub fn norm_inf(&self, a: &[f64]) -> Result<f64> {
        self.distance_inf(a, Values::Same(0.0))
    }

    /// [gᵀs, sᵀs] for s = to − from.
    pub fn slope_and_squared_norm(
        &self,
        gradient: &[f64],
        from: &[f64],
        to: &[f64],
    ) -> Result<[f64; 2]> {
        self.sums(from.len(), (), |slab, ()| {
            let (gradient, from, to) = (slab.of(gradient), slab.of(from), slab.of(to));
            with_simd!(slab.arch, |simd| {
                let (mut slope, mut squared) = (splat(simd, 0.0), splat(simd, 0.0));
                sweep!(simd, slab.len, |at| {
                    let step = at.load(to) - at.load(from);
                    slope = at.load(gradient).mul_add(step, slope);
                    squared = step.mul_add(step, squared);
                });
                [slope.sum(), squared.sum()]
            })
        })
    }

    /// [sᵀy, sᵀs] for s = x − old_x and y = g − old_g.
    pub fn secant(&self, old_x: &[f64], x: &[f64], old_g: &[f64], g: &[f64]) -> Result<[f64; 2]> {
        self.sums(x.len(), (), |slab, ()| {
            let [old_x, x, old_g, g] = [old_x, x, old_g, g].map(|whole| slab.of(whole));
            with_simd!(slab.arch, |simd| {
                let (mut curvature, mut squared) = (splat(simd, 0.0), splat(simd, 0.0));
                sweep!(simd, slab.len, |at| {
                    let step = at.load(x) - at.load(old_x);
                    curvature = (at.load(g) - at.load(old_g)).mul_add(step, curvature);
                    squared = step.mul_add(step, squared);
                });
                [curvature.sum(), squared.sum()]
            })
        })
    }

    /// [`gather`] from two vectors, on all threads.
    pub fn gather_both(&self, [a, b]: [&[f64]; 2], rows: &[u32], to: (&mut [f64], &mut [f64])) {
        self.each(rows.len(), to, |slab, to| {
            gather(a, slab.of(rows), to.0);
            gather(b, slab.of(rows), to.1);
        });
    }

    /// [`scatter`] on all threads.
    pub fn scatter(&self, from: &[f64], rows: &[u32], to: &mut [f64]) {
        let start = to.as_mut_ptr().cast::<AtomicU64>();
        // On i686 an `f64` is aligned to four bytes, and an atomic needs eight.
        if !start.is_aligned() {
            return scatter(from, rows, to);
        }
        // SAFETY: the two types have one size, the start is aligned, any bits are valid for both, and
        // the unique borrow shuts out every other access while the atomics exist.
        let cells = unsafe { std::slice::from_raw_parts(start, to.len()) };
        self.each(rows.len(), (), |slab, ()| {
            for (entry, &row) in slab.of(from).iter().zip(slab.of(rows)) {
                cells[row as usize].store(entry.to_bits(), Ordering::Relaxed);
            }
        });
    }

    /// to = from.
    pub fn copy(&self, from: &[f64], to: &mut [f64]) {
        self.each(to.len(), to, |slab, to| to.copy_from_slice(slab.of(from)));
    }

    /// out = a − b.
    pub fn subtract(&self, a: &[f64], b: &[f64], out: &mut [f64]) {
        self.each(out.len(), out, |slab, out| {
            let (a, b) = (slab.of(a), slab.of(b));
            with_simd!(slab.arch, |simd| {
                sweep!(simd, out.len(), |at| at.store(out, at.load(a) - at.load(b)));
            });
        });
    }

    /// y = a·x + b·y.
    pub fn axpby(&self, a: f64, x: &[f64], b: f64, y: &mut [f64]) {
        self.each(y.len(), y, |slab, y| {
            let x = slab.of(x);
            with_simd!(slab.arch, |simd| {
                let (a, b) = (splat(simd, a), splat(simd, b));
                sweep!(simd, y.len(), |at| at.store(y, a.mul_add(at.load(x), b * at.load(y))));
            });
        });
    }

    /// out = factors ∘ v.
    pub fn multiply(&self, factors: Values, v: &[f64], out: &mut [f64]) {
        self.each(out.len(), out, |slab, out| {
            let (factors, v) = (factors.part(slab.range()), slab.of(v));
            with_simd!(slab.arch, |simd| {
                sweep!(simd, out.len(), |at| at.store(out, at.load_or(factors, 0.0) * at.load(v)));
            });
        });
    }

    /// Fails, on this rank only, if what `callback` wrote is not finite.
    pub fn check_finite(&self, callback: &'static str, values: &[f64]) -> Result<()> {
        // The sum of squares is the fast test. It can overflow, so the entries have the last word.
        let [squared] = self.local_sums(values.len(), (), |slab, ()| {
            [dot_product(slab.arch, slab.of(values), slab.of(values))]
        });
        if squared.is_finite() { Ok(()) } else { finite_vector(callback, values) }
    }
}
