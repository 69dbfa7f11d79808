//! The options that choose among names. Each list gives both an enum and its strings.

use super::value::{Range, Typed, Value};
use crate::error::{Error, Result};
use crate::methods;
use std::fmt;
use std::str::FromStr;

macro_rules! choices {
    ($(
        $(#[$doc:meta])*
        $option:literal => enum $type:ident {
            $($(#[$variant_doc:meta])* $variant:ident = $name:literal,)*
        }
    )*) => {$(
        $(#[$doc])*
        #[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
        #[non_exhaustive]
        pub enum $type {
            $($(#[$variant_doc])* $variant,)*
        }

        impl $type {
            pub(super) const NAMES: &[&str] = &[$($name),*];

            /// Its name in [`Solver::set_string`](crate::Solver::set_string).
            pub fn name(self) -> &'static str {
                match self {
                    $(Self::$variant => $name,)*
                }
            }
        }

        impl fmt::Display for $type {
            fn fmt(&self, formatter: &mut fmt::Formatter) -> fmt::Result {
                formatter.pad(self.name())
            }
        }

        impl FromStr for $type {
            type Err = Error;

            fn from_str(name: &str) -> Result<Self> {
                let value = Value::Text(name);
                Self::from_value(value)
                    .ok_or_else(|| Range::Choice(Self::NAMES).violation($option, value))
            }
        }

        impl Typed for $type {
            fn from_value(value: Value) -> Option<Self> {
                match value {
                    $(Value::Text($name) => Some(Self::$variant),)*
                    _ => None,
                }
            }

            fn to_value(self) -> Value<'static> {
                Value::Text(self.name())
            }
        }
    )*};
}

choices! {
    /// Whose rules and defaults apply.
    "preset" => enum Preset {
        /// This library's.
        Default = "default",
        /// Those of Algorithm 2.1 of the paper.
        Paper = "paper",
        /// Those of RegularizedOptimization.jl.
        Reference = "reference",
    }

    /// The method.
    "method" => enum Method {
        /// The proximal trust-region method.
        Tr = "tr",
        /// A trust region, with a diagonal model.
        Trdh = "trdh",
        /// Quadratic regularization of a linear model: proximal gradient with an adaptive step.
        R2 = "r2",
        /// Quadratic regularization of a diagonal model.
        R2dh = "r2dh",
        /// Quadratic regularization of a Newton or quasi-Newton model.
        R2n = "r2n",
        /// Levenberg–Marquardt, for a residual.
        Lm = "lm",
        /// Levenberg–Marquardt with a trust region.
        Lmtr = "lmtr",
        /// The augmented Lagrangian, for constraints, around one of the others.
        Al = "al",
    }

    /// The model of the Hessian of f.
    "hessian" => enum Hessian {
        /// Chosen for the problem and the method.
        Auto = "auto",
        /// Limited-memory BFGS.
        Lbfgs = "lbfgs",
        /// Limited-memory SR1.
        Lsr1 = "lsr1",
        /// The caller's Hessian, as products or as a matrix.
        Exact = "exact",
        /// A multiple of the identity, as in the spectral gradient method.
        Spectral = "spectral",
        /// The diagonal Powell-symmetric-Broyden update.
        Psb = "psb",
        /// Andrei's diagonal update.
        Andrei = "andrei",
        /// BFGS with a dense matrix.
        Bfgs = "bfgs",
    }

    /// What minimizes the model.
    "subsolver" => enum Subsolver {
        /// Chosen for the model and the regularizer.
        Auto = "auto",
        /// Semismooth Newton, for L-BFGS and a separable h.
        Newton = "newton",
        /// Spectral proximal gradient.
        Gradient = "gradient",
        /// [`Method::Tr`] with L-BFGS.
        Lbfgs = "lbfgs",
        /// [`Method::R2`].
        R2 = "r2",
        /// [`Method::R2dh`].
        R2dh = "r2dh",
        /// [`Method::Trdh`].
        Trdh = "trdh",
        /// Factors of a dense or sparse matrix, for a separable h.
        Factor = "factor",
        /// Conjugate gradients, for a convex separable built-in h.
        Cg = "cg",
    }

    /// The norm of the trust region.
    "region" => enum Region {
        /// ℓ∞, which makes it a box.
        Linf = "linf",
        /// ℓ2, which makes it a ball.
        L2 = "l2",
    }

    /// How the norm of the model Hessian is found.
    "norm_method" => enum NormMethod {
        /// Chosen by the preset.
        Auto = "auto",
        /// A cheap upper bound or estimate.
        Bound = "bound",
        /// The Lanczos method.
        Lanczos = "lanczos",
        /// The power method.
        Power = "power",
    }
}

impl Preset {
    /// The same preset, as the methods know it.
    pub(crate) fn for_methods(self) -> methods::Preset {
        match self {
            Self::Default => methods::Preset::Default,
            Self::Paper => methods::Preset::Paper,
            Self::Reference => methods::Preset::Reference,
        }
    }
}

impl Method {
    /// The names of those that can be the inner method of AL: all but AL, which is listed last.
    pub(super) const INNER_NAMES: &[&str] = Self::NAMES.split_at(Self::NAMES.len() - 1).0;

    /// Whether it controls its steps by the regularization parameter σ, and not by a radius.
    pub(crate) fn uses_sigma(self) -> bool {
        matches!(self, Self::R2 | Self::R2dh | Self::R2n | Self::Lm)
    }

    /// Whether its model is the Gauss–Newton model of a residual.
    pub(crate) fn uses_residual(self) -> bool {
        matches!(self, Self::Lm | Self::Lmtr)
    }

    /// Whether it needs a diagonal model Hessian.
    pub(crate) fn is_diagonal(self) -> bool {
        matches!(self, Self::Trdh | Self::R2dh)
    }
}
