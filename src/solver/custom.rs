//! A regularizer of the caller's own type.

use super::Solver;
use crate::callback::CallbackResult;
use crate::regularizer::operator::ProxKind;
use crate::regularizer::user::{JacobianFn, UserOperator};
use crate::signal::Signal;
use std::cell::RefCell;
use std::rc::Rc;

/// An h that is known by its value and its prox, for [`Solver::set_custom_regularizer`].
///
/// Both see the selected variables only. [`Solver::check_prox`] tests one against the other.
///
/// ```
/// use regopt::{CallbackResult, CustomRegularizer, ProxKind, Solver};
///
/// /// λ Σ max(xᵢ, 0).
/// struct Hinge(f64);
///
/// impl CustomRegularizer for Hinge {
///     fn kind(&self) -> ProxKind {
///         ProxKind::SeparableConvex
///     }
///
///     fn value(&mut self, x: &[f64]) -> CallbackResult<f64> {
///         Ok(self.0 * x.iter().map(|x| x.max(0.0)).sum::<f64>())
///     }
///
///     fn prox(
///         &mut self,
///         q: &[f64],
///         nu: f64,
///         _limits: Option<(&[f64], &[f64])>,
///         z: &mut [f64],
///     ) -> CallbackResult {
///         z.iter_mut().zip(q).for_each(|(z, q)| *z = q - q.clamp(0.0, nu * self.0));
///         Ok(())
///     }
/// }
///
/// let mut solver = Solver::new(2)?;
/// solver.set_custom_regularizer(Hinge(1.0));
/// assert!(solver.slices().check_prox(&[1.0, -1.0])?.passed());
/// # Ok::<(), regopt::Error>(())
/// ```
pub trait CustomRegularizer {
    /// What [`Self::prox`] does about a box. It is read once, when the regularizer is set.
    fn kind(&self) -> ProxKind;

    /// h(x), which may be +∞ outside the domain of h.
    fn value(&mut self, x: &[f64]) -> CallbackResult<f64>;

    /// Writes the z that minimizes ‖z − q‖²/(2ν) + h(z). There are `limits`, lower and upper ones on
    /// z, if and only if the kind is [`ProxKind::Boxed`]. Their entries may be infinite.
    fn prox(
        &mut self,
        q: &[f64],
        nu: f64,
        limits: Option<(&[f64], &[f64])>,
        z: &mut [f64],
    ) -> CallbackResult;

    /// Whether [`Self::prox_jacobian`] is implemented. It is read once, when the regularizer is set.
    fn has_prox_jacobian(&self) -> bool {
        false
    }

    /// Writes the product of `v` with a generalized Jacobian of [`Self::prox`]: its derivative with
    /// respect to q, at the arguments for which it gives `z`. Steps then take fewer proxes.
    #[allow(unused_variables, reason = "the names document the arguments")]
    fn prox_jacobian(
        &mut self,
        q: &[f64],
        nu: f64,
        limits: Option<(&[f64], &[f64])>,
        z: &[f64],
        v: &[f64],
        out: &mut [f64],
    ) -> CallbackResult {
        Err(Signal::Reject.into())
    }
}

macro_rules! forward_regularizer {
    ($($pointer:ty),*) => {$(
        impl<H: CustomRegularizer + ?Sized> CustomRegularizer for $pointer {
            fn kind(&self) -> ProxKind {
                (**self).kind()
            }

            fn value(&mut self, x: &[f64]) -> CallbackResult<f64> {
                (**self).value(x)
            }

            fn prox(
                &mut self,
                q: &[f64],
                nu: f64,
                limits: Option<(&[f64], &[f64])>,
                z: &mut [f64],
            ) -> CallbackResult {
                (**self).prox(q, nu, limits, z)
            }

            fn has_prox_jacobian(&self) -> bool {
                (**self).has_prox_jacobian()
            }

            fn prox_jacobian(
                &mut self,
                q: &[f64],
                nu: f64,
                limits: Option<(&[f64], &[f64])>,
                z: &[f64],
                v: &[f64],
                out: &mut [f64],
            ) -> CallbackResult {
                (**self).prox_jacobian(q, nu, limits, z, v, out)
            }
        }
    )*};
}
forward_regularizer!(&mut H, Box<H>);

impl<'a> Solver<'a> {
    /// Replaces h with the caller's own, which may be given by value or by `&mut`.
    pub fn set_custom_regularizer(&mut self, h: impl CustomRegularizer + 'a) {
        let (kind, has_jacobian) = (h.kind(), h.has_prox_jacobian());
        // Callbacks run one at a time, so the borrows never meet.
        let for_value = Rc::new(RefCell::new(h));
        let (for_prox, for_jacobian) = (Rc::clone(&for_value), Rc::clone(&for_value));
        let operator = UserOperator::new(
            kind,
            Box::new(move |x| for_value.borrow_mut().value(x)),
            Box::new(move |_, q, nu, limits, z| for_prox.borrow_mut().prox(q, nu, limits, z)),
            None,
        );
        let jacobian: JacobianFn = Box::new(move |q, nu, limits, z, v, out| {
            for_jacobian.borrow_mut().prox_jacobian(q, nu, limits, z, v, out)
        });
        self.replace_prox(operator, has_jacobian.then_some(jacobian));
    }
}
