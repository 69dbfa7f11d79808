//! Binary exponents, read from a number's bits. An octave is a factor of two.

/// What IEEE 754 adds to the exponent of a double. Normal numbers have exponents within ± this.
pub const BIAS: i16 = 1023;
const FRACTION_BITS: u32 = 52;

/// ⌊log₂|value|⌋, read from the bits. That of 0 is below all others.
#[inline(always)]
pub fn exponent(value: f64) -> i16 {
    (value.abs().to_bits() >> FRACTION_BITS) as i16 - BIAS
}

/// The least positive number with this [`exponent`], or 0 for that of 0.
#[inline(always)]
pub fn power_of_two(exponent: i16) -> f64 {
    f64::from_bits(((exponent + BIAS) as u64) << FRACTION_BITS)
}
