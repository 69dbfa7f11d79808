//! The C test problems of `problems/`, compiled once and loaded.

use libloading::Library;
use ndarray::{ArrayView1, ArrayViewMut1, aview1};
use regopt::{Map, Outcome, Regularizer, Solver};
use std::ffi::{CString, c_char, c_void};
use std::path::Path;
use std::sync::LazyLock;

type Handle = *mut c_void;

static LIBRARY: LazyLock<Library> = LazyLock::new(|| {
    let path =
        Path::new(env!("CARGO_TARGET_TMPDIR")).join(format!("problems-{}.so", std::process::id()));
    let target = env!("REGOPT_TARGET");
    let compiler = cc::Build::new()
        .target(target)
        .host(target)
        .opt_level(3)
        .debug(false)
        .cargo_metadata(false)
        .get_compiler();
    let source = concat!(env!("CARGO_MANIFEST_DIR"), "/problems/problems.c");
    let flags = [
        "-ffp-contract=off",
        "-Wall",
        "-Wextra",
        "-Werror",
        "-shared",
        "-fPIC",
        source,
        "-lm",
        "-o",
    ];
    assert!(compiler.to_command().args(flags).arg(&path).status().unwrap().success());
    // SAFETY: the library has no initializers.
    let library = unsafe { Library::new(&path) }.unwrap();
    std::fs::remove_file(path).unwrap();
    library
});

/// A function of `problems.h`, as the type `F`.
fn function<F: Copy>(name: &str) -> F {
    // SAFETY: each caller names the header's type, and passes arrays of the problem's sizes.
    *unsafe { LIBRARY.get::<F>(format!("problem_{name}").as_bytes()) }.unwrap()
}

/// One instance.
pub struct Problem {
    handle: Handle,
    pub x0: Vec<f64>,
    pub lambda: f64,
    /// The number of residuals, or 0 without a least-squares form.
    pub m: usize,
    first_regularized: usize,
    bounds: Option<(Vec<f64>, Vec<f64>)>,
}

impl Problem {
    /// `None`, with a word of explanation, if it needs the MNIST images and they are absent.
    pub fn open(name: &str, seed: u64) -> Option<Self> {
        let directory = std::env::var("REGOPT_DATA")
            .unwrap_or(concat!(env!("CARGO_MANIFEST_DIR"), "/data").into());
        let [c_name, directory] = [name, &directory].map(|text| CString::new(text).unwrap());
        let open: extern "C" fn(*const c_char, u64, *const c_char) -> Handle = function("open");
        let handle = open(c_name.as_ptr(), seed, directory.as_ptr());
        if handle.is_null() {
            assert!(name.ends_with("_digits"), "cannot open {name}");
            eprintln!("skipped {name}: scripts/make-mnist supplies its data");
            return None;
        }
        let size = |name| function::<extern "C" fn(Handle) -> usize>(name)(handle);
        let array = |name| {
            let start = function::<extern "C" fn(Handle) -> *const f64>(name)(handle);
            // SAFETY: the array is null or has n entries.
            (!start.is_null())
                .then(|| unsafe { std::slice::from_raw_parts(start, size("n")) }.to_vec())
        };
        Some(Self {
            handle,
            x0: array("x0")?,
            lambda: function::<extern "C" fn(Handle) -> f64>("lambda")(handle),
            m: size("m"),
            first_regularized: size("first_regularized"),
            bounds: array("lower").zip(array("upper")),
        })
    }

    fn write(&self, name: &str, x: ArrayView1<f64>, mut out: ArrayViewMut1<f64>) -> Outcome {
        function::<extern "C" fn(Handle, *const f64, *mut f64)>(name)(
            self.handle,
            x.as_ptr(),
            out.as_mut_ptr(),
        );
        Ok(())
    }

    fn product(
        &self,
        name: &str,
        x: ArrayView1<f64>,
        v: ArrayView1<f64>,
        mut out: ArrayViewMut1<f64>,
    ) -> Outcome {
        let product: extern "C" fn(Handle, *const f64, *const f64, *mut f64) = function(name);
        product(self.handle, x.as_ptr(), v.as_ptr(), out.as_mut_ptr());
        Ok(())
    }

    pub fn value(&self, x: ArrayView1<f64>) -> f64 {
        function::<extern "C" fn(Handle, *const f64) -> f64>("value")(self.handle, x.as_ptr())
    }

    pub fn gradient(&self, x: &[f64]) -> Vec<f64> {
        let mut gradient = vec![0.0; x.len()];
        self.write("gradient", aview1(x), ndarray::aview_mut1(&mut gradient)).unwrap();
        gradient
    }

    /// A solver with this f, these bounds, and h on the problem's regularized variables.
    pub fn solver(&self, h: Regularizer) -> Solver<'_> {
        let mut solver = Solver::new(self.x0.len()).unwrap();
        if self.m > 0 {
            let map = Map::new(
                self.m,
                |x, r| self.write("residual", x, r),
                |x, v, out| self.product("jprod", x, v, out),
                |x, w, out| self.product("jtprod", x, w, out),
            );
            solver.set_residual(map).unwrap();
        }
        let value: extern "C" fn(Handle, *const f64) -> f64 = function("value");
        solver.set_objective(
            move |x| Ok(value(self.handle, x.as_ptr())),
            |x, g| self.write("gradient", x, g),
        );
        if let Some((lower, upper)) = &self.bounds {
            super::set_bounds(&mut solver, lower, upper);
        }
        let selected: Vec<usize> = (self.first_regularized..self.x0.len()).collect();
        solver.set_selected(Some(&selected)).unwrap();
        solver.set_regularizer(h).unwrap();
        solver
    }

    pub fn l1_solver(&self) -> Solver<'_> {
        self.solver(Regularizer::L1(self.lambda))
    }

    /// The norm of the least subgradient for the problem's own ℓ1 term.
    pub fn residual(&self, x: &[f64]) -> f64 {
        self.residual_with(x, &self.gradient(x))
    }

    /// The same for another gradient than that of f, such as a Lagrangian's.
    pub fn residual_with(&self, x: &[f64], gradient: &[f64]) -> f64 {
        let free = (f64::NEG_INFINITY, f64::INFINITY);
        let bounds =
            |i: usize| self.bounds.as_ref().map_or(free, |(lower, upper)| (lower[i], upper[i]));
        let lambda = |i| if i >= self.first_regularized { self.lambda } else { 0.0 };
        super::l1_residual(x, gradient, lambda, bounds)
    }
}

impl Drop for Problem {
    fn drop(&mut self) {
        function::<extern "C" fn(Handle)>("close")(self.handle);
    }
}
