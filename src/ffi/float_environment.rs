//! Saves and restores a thread's floating-point environment: its traps, rounding and flags.
//!
//! The library counts on IEEE 754's defaults. It lets a trial step overflow and then rejects it,
//! which a trap would turn into SIGFPE, and ranks get the same bits only if they round alike.
//!
//! Every callback switches twice, so the common processors use their registers directly. C's
//! `fenv.h` also saves the x87 unit, which takes far longer.

pub use platform::FloatEnvironment;

#[cfg(target_arch = "x86_64")]
mod platform {
    use std::arch::asm;

    /// The register MXCSR. No code of the library uses the x87 unit.
    #[derive(Clone, Copy)]
    pub struct FloatEnvironment(u32);

    /// No traps, rounding to nearest, and subnormal numbers.
    const DEFAULT_CONTROL: u32 = 0x1F80;
    /// The bits that record which exceptions have occurred.
    const FLAGS: u32 = 0x3F;

    impl FloatEnvironment {
        fn current() -> Self {
            let mut bits = 0;
            // SAFETY: this only writes the four bytes of `bits`.
            unsafe { asm!("stmxcsr [{}]", in(reg) &raw mut bits, options(nostack)) };
            Self(bits)
        }

        fn load(self) {
            // SAFETY: the bits are valid, and Rust computes only while they are the defaults.
            unsafe { asm!("ldmxcsr [{}]", in(reg) &raw const self.0, options(nostack)) };
        }

        /// Switches to the defaults, and returns what was in force.
        pub fn replace_with_default() -> Self {
            let saved = Self::current();
            if saved.0 & !FLAGS != DEFAULT_CONTROL {
                Self(DEFAULT_CONTROL | saved.0 & FLAGS).load();
            }
            saved
        }

        /// Puts this environment in force again.
        pub fn restore(self) {
            if Self::current().0 != self.0 {
                self.load();
            }
        }
    }
}

#[cfg(target_arch = "aarch64")]
mod platform {
    use std::arch::asm;

    /// The registers FPCR and FPSR.
    #[derive(Clone, Copy)]
    pub struct FloatEnvironment {
        control: u64,
        flags: u64,
    }

    /// No traps, rounding to nearest, and subnormal numbers.
    const DEFAULT_CONTROL: u64 = 0;

    fn set_control(control: u64) {
        // SAFETY: the bits are valid, and Rust computes only while they are the defaults.
        unsafe { asm!("msr fpcr, {}", in(reg) control, options(nostack)) };
    }

    impl FloatEnvironment {
        /// Switches to the defaults, and returns what was in force.
        pub fn replace_with_default() -> Self {
            let (control, flags);
            // SAFETY: this only reads two registers that every program may read.
            unsafe {
                asm!("mrs {}, fpcr", "mrs {}, fpsr", out(reg) control, out(reg) flags, options(nostack));
            }
            if control != DEFAULT_CONTROL {
                set_control(DEFAULT_CONTROL);
            }
            Self { control, flags }
        }

        /// Puts this environment in force again.
        pub fn restore(self) {
            if self.control != DEFAULT_CONTROL {
                set_control(self.control);
            }
            // SAFETY: the flags were read from this register, and no result depends on them.
            unsafe { asm!("msr fpsr, {}", in(reg) self.flags, options(nostack)) };
        }
    }
}

#[cfg(not(any(target_arch = "x86_64", target_arch = "aarch64")))]
mod platform {
    use libc::c_int;

    /// Room for C's `fenv_t`, whose layout differs between systems and takes at most 32 bytes.
    #[derive(Clone, Copy)]
    #[repr(C, align(16))]
    pub struct FloatEnvironment([u8; 64]);

    const FE_TONEAREST: c_int = 0;

    unsafe extern "C" {
        fn feholdexcept(saved: *mut FloatEnvironment) -> c_int;
        fn fesetenv(saved: *const FloatEnvironment) -> c_int;
        fn fesetround(mode: c_int) -> c_int;
    }

    impl FloatEnvironment {
        /// Turns the traps off and rounds to nearest, and returns what was in force.
        pub fn replace_with_default() -> Self {
            let mut saved = Self([0; 64]);
            // SAFETY: `saved` has the size and the alignment of any `fenv_t`.
            unsafe {
                feholdexcept(&mut saved);
                fesetround(FE_TONEAREST);
            }
            saved
        }

        /// Puts this environment in force again.
        pub fn restore(self) {
            // SAFETY: `feholdexcept` wrote these bytes.
            unsafe { fesetenv(&self) };
        }
    }
}
