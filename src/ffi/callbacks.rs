//! C callbacks as closures.
//!
//! The solver passes them contiguous arrays of the lengths that the header states, and the user
//! vouches for the function and its `data`. That is what makes each call below sound.

use super::failure::{Attempt, Message};
use super::handle::regopt_solver;
use super::types::*;
use crate::{
    CallbackResult, Error, Map, Outcome, ProxKind, ProxRequest, Reduction, Report, Signal, Solver,
};
use libc::c_void;
use ndarray::{ArrayView1, ArrayViewMut1};
use std::ops::ControlFlow;

type In<'v> = ArrayView1<'v, f64>;
type Out<'v> = ArrayViewMut1<'v, f64>;

/// A callback that must not be null.
fn required<F>(name: &str, callback: Option<F>) -> Attempt<F> {
    callback.ok_or_else(|| Error::MissingCallback(format!("the {name} callback is null")).into())
}

fn limit_pointers(request: &ProxRequest) -> (*const f64, *const f64) {
    let none = (std::ptr::null(), std::ptr::null());
    request.limits.map_or(none, |(lower, upper)| (lower.as_ptr(), upper.as_ptr()))
}

/// A map with `m` values, as a C caller gives it.
pub struct MapCallbacks {
    pub m: usize,
    pub value: regopt_residual_fn,
    pub jprod: regopt_jacobian_product_fn,
    pub jtprod: regopt_jacobian_product_fn,
}

/// A prox as a C caller gives it. A handle keeps this, so that a block can have closures of its own.
#[derive(Clone, Copy)]
pub struct ProxCallbacks {
    pub kind: ProxKind,
    pub value: regopt_value_fn,
    pub prox: regopt_prox_fn,
    pub data: *mut c_void,
    pub jacobian: (regopt_prox_jacobian_fn, *mut c_void),
}

impl ProxCallbacks {
    /// Makes this the h of `solver`, which is that of `handle` or is about to become one of its blocks.
    pub unsafe fn install(
        self,
        handle: *const regopt_solver,
        solver: &mut Solver<'static>,
    ) -> Attempt {
        // SAFETY: the caller vouches that `handle` comes to own the closures.
        let [context, of_jacobian] =
            [self.data, self.jacobian.1].map(|data| unsafe { Context::new(handle, data) });
        let value = context.value("regularizer value", self.value)?;
        solver.set_prox(self.kind, value, context.prox(self.prox)?);
        let product = of_jacobian.prox_jacobian(self.jacobian.0);
        Ok(product.map_or(Ok(()), |product| solver.set_prox_jacobian(product))?)
    }
}

/// The handle that owns a closure, and the user's `data`.
#[derive(Clone, Copy)]
pub struct Context {
    handle: *const regopt_solver,
    data: *mut c_void,
}

impl Context {
    /// The closures that this makes must be stored in `handle`, and nowhere else.
    pub unsafe fn new(handle: *const regopt_solver, data: *mut c_void) -> Self {
        Self { handle, data }
    }

    fn handle(&self) -> &regopt_solver {
        // SAFETY: the handle owns the closure that calls this, and is not freed while a call runs.
        unsafe { &*self.handle }
    }

    /// Makes a call, unless the handle has been destroyed, and reads its return value.
    fn call(&self, callback: impl FnOnce(*mut c_void) -> i32) -> Outcome {
        let is_destroyed = || self.handle().is_destroyed.get();
        match if is_destroyed() { 0 } else { self.handle().host.call_back(|| callback(self.data)) }
        {
            _ if is_destroyed() => Err(Signal::Abort(REGOPT_ERROR_ABORTED)),
            0 => Ok(()),
            REGOPT_REJECT => Err(Signal::Reject),
            code => Err(Signal::Abort(code)),
        }
    }

    /// As [`Self::call`], for a callback that writes a number. One that forgets to gives NaN.
    fn call_for_value(&self, callback: impl FnOnce(*mut f64, *mut c_void) -> i32) -> Outcome<f64> {
        let mut value = f64::NAN;
        self.call(|data| callback(&mut value, data)).map(|()| value)
    }

    pub fn value(
        self,
        name: &str,
        callback: regopt_value_fn,
    ) -> Attempt<impl FnMut(In) -> Outcome<f64> + use<>> {
        let callback = required(name, callback)?;
        Ok(move |x: In| {
            // SAFETY: see the module's comment.
            self.call_for_value(|value, data| unsafe { callback(x.len(), x.as_ptr(), value, data) })
        })
    }

    pub fn gradient(self, callback: regopt_gradient_fn) -> Attempt<impl FnMut(In, Out) -> Outcome> {
        let callback = required("gradient", callback)?;
        Ok(move |x: In, mut g: Out| {
            // SAFETY: see the module's comment.
            self.call(|data| unsafe { callback(x.len(), x.as_ptr(), g.as_mut_ptr(), data) })
        })
    }

    pub fn combined(
        self,
        callback: regopt_value_gradient_fn,
    ) -> Attempt<impl FnMut(In, Out) -> Outcome<f64>> {
        let callback = required("objective", callback)?;
        Ok(move |x: In, mut g: Out| {
            // SAFETY: see the module's comment.
            self.call_for_value(|value, data| unsafe {
                callback(x.len(), x.as_ptr(), value, g.as_mut_ptr(), data)
            })
        })
    }

    pub fn hessian(
        self,
        callback: regopt_hessian_product_fn,
    ) -> Option<impl FnMut(In, In, Out) -> Outcome> {
        let callback = callback?;
        Some(move |x: In, v: In, mut out: Out| {
            // SAFETY: see the module's comment.
            self.call(|data| unsafe {
                callback(x.len(), x.as_ptr(), v.as_ptr(), out.as_mut_ptr(), data)
            })
        })
    }

    /// A callback that writes the `m` values of a map, or the entries of its Jacobian.
    pub fn vector(
        self,
        name: &str,
        m: usize,
        callback: regopt_residual_fn,
    ) -> Attempt<impl FnMut(&[f64], &mut [f64]) -> CallbackResult + use<>> {
        let callback = required(name, callback)?;
        Ok(move |x: &[f64], out: &mut [f64]| {
            // SAFETY: see the module's comment.
            Ok(self
                .call(|data| unsafe { callback(x.len(), m, x.as_ptr(), out.as_mut_ptr(), data) })?)
        })
    }

    pub fn map(self, name: &str, callbacks: MapCallbacks) -> Attempt<Map<'static>> {
        let MapCallbacks { m, value, jprod, jtprod } = callbacks;
        let value = required(name, value)?;
        let product = |name: &str, callback: regopt_jacobian_product_fn| {
            required(name, callback).map(|callback| {
                move |x: In, v: In, mut out: Out| {
                    // SAFETY: see the module's comment.
                    self.call(|data| unsafe {
                        callback(x.len(), m, x.as_ptr(), v.as_ptr(), out.as_mut_ptr(), data)
                    })
                }
            })
        };
        let value = move |x: In, mut out: Out| {
            // SAFETY: see the module's comment.
            self.call(|data| unsafe { value(x.len(), m, x.as_ptr(), out.as_mut_ptr(), data) })
        };
        Ok(Map::new(m, value, product("jprod", jprod)?, product("jtprod", jtprod)?))
    }

    pub fn prox(
        self,
        callback: regopt_prox_fn,
    ) -> Attempt<impl FnMut(ProxRequest, Out) -> Outcome> {
        let callback = required("prox", callback)?;
        Ok(move |request: ProxRequest, mut z: Out| {
            let (q, (lower, upper)) = (request.q.as_ptr(), limit_pointers(&request));
            // SAFETY: see the module's comment.
            self.call(|data| unsafe {
                callback(z.len(), q, request.nu, lower, upper, z.as_mut_ptr(), data)
            })
        })
    }

    pub fn prox_jacobian(
        self,
        callback: regopt_prox_jacobian_fn,
    ) -> Option<impl FnMut(ProxRequest, In, In, Out) -> Outcome> {
        let callback = callback?;
        Some(move |request: ProxRequest, z: In, v: In, mut out: Out| {
            let (q, (lower, upper)) = (request.q.as_ptr(), limit_pointers(&request));
            let (z, v, out, n) = (z.as_ptr(), v.as_ptr(), out.as_mut_ptr(), z.len());
            // SAFETY: see the module's comment.
            self.call(|data| unsafe { callback(n, q, request.nu, lower, upper, z, v, out, data) })
        })
    }

    pub fn model_value(
        self,
        callback: regopt_model_value_fn,
    ) -> Attempt<impl FnMut(In, In) -> Outcome<f64>> {
        let callback = required("model", callback)?;
        Ok(move |x: In, z: In| {
            // SAFETY: see the module's comment.
            self.call_for_value(|value, data| unsafe {
                callback(x.len(), x.as_ptr(), z.as_ptr(), value, data)
            })
        })
    }

    pub fn model_prox(
        self,
        callback: regopt_model_prox_fn,
    ) -> Attempt<impl FnMut(In, ProxRequest, Out) -> Outcome> {
        let callback = required("prox", callback)?;
        Ok(move |x: In, request: ProxRequest, mut z: Out| {
            let (x, q, (lower, upper)) = (x.as_ptr(), request.q.as_ptr(), limit_pointers(&request));
            // SAFETY: see the module's comment.
            self.call(|data| unsafe {
                callback(z.len(), x, q, request.nu, lower, upper, z.as_mut_ptr(), data)
            })
        })
    }

    pub fn log(self, callback: regopt_log_fn) -> Option<impl FnMut(&str) -> Outcome> {
        let callback = callback?;
        Some(move |line: &str| {
            let text = Message::default();
            text.set(line);
            // SAFETY: see the module's comment.
            self.call(|data| unsafe { callback(text.as_ptr(), data) })
        })
    }

    /// Unlike the others, it is called after the handle is destroyed, to tell the other ranks. It also
    /// runs in the library's floating-point environment, since its sums are the library's own.
    pub fn reduce(
        self,
        callback: regopt_reduce_fn,
    ) -> Option<impl FnMut(Out, Reduction) -> Outcome> {
        let callback = callback?;
        Some(move |mut values: Out, reduction: Reduction| {
            let operation =
                if reduction == Reduction::Sum { REGOPT_REDUCE_SUM } else { REGOPT_REDUCE_MAX };
            // SAFETY: see the module's comment.
            match unsafe { callback(values.len(), values.as_mut_ptr(), operation, self.data) } {
                0 => Ok(()),
                code => Err(Signal::Abort(code)),
            }
        })
    }

    /// Publishes each iterate for the getters, and shows it to the user's callback if there is one.
    pub fn observer(
        self,
    ) -> impl FnMut(&[f64], &[f64], &Report) -> CallbackResult<ControlFlow<()>> {
        move |x: &[f64], gradient: &[f64], report: &Report| {
            let handle = self.handle();
            handle.report.set(*report);
            let (Some(callback), data) = handle.observer.get() else {
                return Ok(ControlFlow::Continue(()));
            };
            handle.gradient.set(Some(gradient.as_ptr()));
            // SAFETY: see the module's comment.
            let outcome =
                self.call(|_| unsafe { callback(self.handle, x.len(), x.as_ptr(), data) });
            handle.gradient.set(None);
            match outcome {
                Ok(()) => Ok(ControlFlow::Continue(())),
                Err(abort) if handle.is_destroyed.get() => Err(abort.into()),
                Err(_) => Ok(ControlFlow::Break(())),
            }
        }
    }
}
