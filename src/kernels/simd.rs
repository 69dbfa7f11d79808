//! Arithmetic on SIMD registers, for the instruction set that `pulp` finds at run time.

use super::real::Real;
use super::values::Values;
use pulp::Simd;
use std::ops::{Add, Div, Mul, Sub};

/// How many entries ahead [`Cursor::prefetch`] asks for. They must arrive before they are used, and
/// not be evicted until then. A round value between those two limits: 2 KiB.
const PREFETCH_DISTANCE: usize = 256;

/// The most numbers in a register. A partly filled one is read and written entry by entry, since masked
/// moves are slow on some processors, and short loops, as over a group, are mostly such tails.
const MOST_LANES: usize = 4;

/// Compiles `body` once per instruction set, and runs the copy for `arch`.
/// Whatever the body calls must be `#[inline(always)]` to be compiled for that set too.
macro_rules! with_simd {
    ($arch:expr, |$simd:ident| $body:expr) => {
        match $arch {
            #[cfg(target_arch = "x86_64")]
            pulp::Arch::V3($simd) => $crate::kernels::simd::run(
                $simd,
                #[inline(always)]
                || $body,
            ),
            #[cfg(target_arch = "aarch64")]
            pulp::Arch::Neon($simd) => $crate::kernels::simd::run(
                $simd,
                #[inline(always)]
                || $body,
            ),
            _ => {
                let $simd = pulp::Scalar::new();
                $body
            }
        }
    };
}

/// Runs `body` for each register's worth of `0..len`. The last may be partly filled.
macro_rules! sweep {
    ($simd:expr, $len:expr, |$at:ident| $body:expr) => {{
        let (len, width) = ($len, $crate::kernels::simd::width($simd));
        let mut start = 0;
        // This form of the condition lets the compiler drop the bounds checks of loads and stores.
        while start + width <= len {
            let $at = $crate::kernels::simd::Cursor { simd: $simd, start, tail: None };
            $body;
            start += width;
        }
        if start < len {
            let $at = $crate::kernels::simd::Cursor { simd: $simd, start, tail: Some(len) };
            $body;
        }
    }};
}

pub(crate) use {sweep, with_simd};

/// Calls `body` with the instruction set enabled. The `FnOnce` bound makes the closure be called
/// directly: any other kind goes through a shim, which is not inlined.
#[inline(always)]
pub fn run<S: Simd, R>(simd: S, body: impl FnOnce() -> R) -> R {
    simd.vectorize(body)
}

/// The best instruction set that the kernels are compiled for and this processor has.
pub fn best_arch() -> pulp::Arch {
    // Another crate can make `pulp` prefer AVX-512, for which there are no kernels here.
    #[cfg(target_arch = "x86_64")]
    if let Some(simd) = pulp::x86::V3::try_new() {
        return pulp::Arch::V3(simd);
    }
    pulp::Arch::new()
}

/// How many numbers a register holds.
#[inline(always)]
pub fn width<S: Simd>(_: S) -> usize {
    S::F64_LANES
}

/// One register of numbers.
#[derive(Clone, Copy)]
pub struct Lanes<S: Simd>(S, S::f64s);

/// `value` in every lane.
#[inline(always)]
pub fn splat<S: Simd>(simd: S, value: f64) -> Lanes<S> {
    Lanes(simd, simd.splat_f64s(value))
}

macro_rules! operator {
    ($trait:ident, $method:ident, $instruction:ident) => {
        impl<S: Simd> $trait for Lanes<S> {
            type Output = Self;
            #[inline(always)]
            fn $method(self, other: Self) -> Self {
                Self(self.0, self.0.$instruction(self.1, other.1))
            }
        }
    };
}
operator!(Add, add, add_f64s);
operator!(Sub, sub, sub_f64s);
operator!(Mul, mul, mul_f64s);
operator!(Div, div, div_f64s);

impl<S: Simd> Lanes<S> {
    /// `self · factor + term`, fused where the processor can.
    #[inline(always)]
    pub fn mul_add(self, factor: Self, term: Self) -> Self {
        Self(self.0, self.0.mul_add_e_f64s(self.1, factor.1, term.1))
    }

    /// The magnitudes.
    #[inline(always)]
    pub fn abs(self) -> Self {
        Self(self.0, self.0.abs_f64s(self.1))
    }

    /// The square roots.
    #[inline(always)]
    pub fn sqrt(self) -> Self {
        Self(self.0, self.0.sqrt_f64s(self.1))
    }

    /// The nearest point of an interval in each lane. Unlike [`super::real::clip`], it need not pass
    /// NaN through, or keep the sign of a zero that lies on a limit.
    #[inline(always)]
    pub fn clip(self, (lower, upper): (Self, Self)) -> Self {
        self.larger(lower).smaller(upper)
    }

    /// `yes` where `self` is zero, and `no` elsewhere.
    #[inline(always)]
    pub fn if_zero(self, yes: Self, no: Self) -> Self {
        Self(
            self.0,
            self.0.select_f64s(self.0.equal_f64s(self.1, self.0.splat_f64s(0.0)), yes.1, no.1),
        )
    }

    /// The sum of the lanes.
    #[inline(always)]
    pub fn sum(self) -> f64 {
        self.0.reduce_sum_f64s(self.1)
    }

    /// The largest lane.
    #[inline(always)]
    pub fn largest(self) -> f64 {
        self.0.reduce_max_f64s(self.1)
    }
}

impl<S: Simd> Real for Lanes<S> {
    #[inline(always)]
    fn constant(self, value: f64) -> Self {
        splat(self.0, value)
    }

    #[inline(always)]
    fn larger(self, other: Self) -> Self {
        Self(self.0, self.0.max_f64s(self.1, other.1))
    }

    #[inline(always)]
    fn smaller(self, other: Self) -> Self {
        Self(self.0, self.0.min_f64s(self.1, other.1))
    }

    #[inline(always)]
    fn if_less(self, other: Self, yes: Self, no: Self) -> Self {
        Self(self.0, self.0.select_f64s(self.0.less_than_f64s(self.1, other.1), yes.1, no.1))
    }
}

/// A position in a `sweep!`. Lanes are assigned by index and never by address, so that the
/// alignment of an array cannot change a result.
#[derive(Clone, Copy)]
pub struct Cursor<S: Simd> {
    /// The instruction set.
    pub simd: S,
    /// The index of the first lane.
    pub start: usize,
    /// Where the data end, if that is inside this register.
    pub tail: Option<usize>,
}

impl<S: Simd> Cursor<S> {
    /// Asks for entries some way ahead. A long loop body otherwise keeps too few loads under way.
    #[inline(always)]
    pub fn prefetch(self, from: &[f64]) {
        let _ahead = from.as_ptr().wrapping_add(self.start + PREFETCH_DISTANCE);
        // SAFETY: every x86-64 processor has the instruction, and it is a hint that cannot fault.
        #[cfg(target_arch = "x86_64")]
        unsafe {
            std::arch::x86_64::_mm_prefetch::<{ std::arch::x86_64::_MM_HINT_T0 }>(_ahead.cast());
        }
    }

    /// The entries here, with zeros past the end.
    #[inline(always)]
    pub fn load(self, from: &[f64]) -> Lanes<S> {
        let lanes = match self.tail {
            None => bytemuck::cast_slice(&from[self.start..self.start + S::F64_LANES])[0],
            Some(end) => {
                let (from, mut lanes) = (&from[self.start..end], [0.0; MOST_LANES]);
                for (k, lane) in lanes.iter_mut().enumerate().take(S::F64_LANES - 1) {
                    *lane = if k < from.len() { from[k] } else { 0.0 };
                }
                bytemuck::pod_read_unaligned(bytemuck::cast_slice(&lanes[..S::F64_LANES]))
            }
        };
        Lanes(self.simd, lanes)
    }

    /// The entries here, with `padding` past the end.
    #[inline(always)]
    pub fn load_or(self, from: Values, padding: f64) -> Lanes<S> {
        let lanes = match from {
            Values::Same(value) => splat(self.simd, value),
            Values::Each(entries) => self.load(entries),
        };
        self.inside_or(lanes, padding)
    }

    /// 0, 1, 2 and so on.
    #[inline(always)]
    fn offsets(self) -> Lanes<S> {
        const OFFSETS: [f64; MOST_LANES] = [0.0, 1.0, 2.0, 3.0];
        Self { start: 0, tail: None, ..self }.load(&OFFSETS)
    }

    /// `lanes`, with `padding` past the end.
    #[inline(always)]
    pub fn inside_or(self, lanes: Lanes<S>, padding: f64) -> Lanes<S> {
        let Some(end) = self.tail else { return lanes };
        let left = lanes.constant((end - self.start) as i32 as f64);
        self.offsets().if_less(left, lanes, lanes.constant(padding))
    }

    /// Writes the entries here.
    #[inline(always)]
    pub fn store(self, to: &mut [f64], lanes: Lanes<S>) {
        match self.tail {
            None => {
                bytemuck::cast_slice_mut(&mut to[self.start..self.start + S::F64_LANES])[0] =
                    lanes.1
            }
            Some(end) => {
                let lanes: &[f64] = bytemuck::cast_slice(std::slice::from_ref(&lanes.1));
                let to = &mut to[self.start..end];
                for (k, &lane) in lanes.iter().enumerate().take(S::F64_LANES - 1) {
                    if k < to.len() {
                        to[k] = lane;
                    }
                }
            }
        }
    }
}
