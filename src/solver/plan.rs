//! Turns the options and the problem into a layout of the loop, or says what would work instead.

use super::options::Config;
use super::{Regularizer, Solver};
use crate::error::{Error, Result};
use crate::hessian::{DiagonalUpdate, NormMethod, NormSettings};
use crate::methods::{HessianKind, Layout, Nested, SubsolverKind};
use crate::regularizer::Traits;
use crate::regularizer::operator::ProxKind;
use crate::smooth::{Form, SecondOrder};

/// What the defaults depend on.
#[derive(Default)]
pub struct Facts {
    /// The variables on all ranks.
    pub n: usize,
    /// Whether Hessian products are set.
    pub has_hessian: bool,
    /// Whether constraints are set.
    pub has_constraints: bool,
    /// Whether h is a sum of functions of one variable.
    pub is_separable: bool,
    /// Whether other ranks take part.
    pub is_distributed: bool,
    /// Whether option `memory` is set, which asks for a limited-memory model.
    pub has_memory: bool,
}

impl Facts {
    pub(super) fn of(solver: &Solver) -> Self {
        Self {
            n: solver.global_n,
            has_hessian: solver.objective.has(SecondOrder::Exact),
            has_constraints: solver.constraints.is_some(),
            is_separable: solver.term.acts_by_variable(),
            is_distributed: solver.executor.is_distributed(),
            has_memory: solver.options.is_set("memory"),
        }
    }
}

fn refuse<T>(message: String) -> Result<T> {
    Err(Error::Unsupported(message))
}

fn missing<T>(message: &str) -> Result<T> {
    Err(Error::MissingCallback(message.into()))
}

impl Solver<'_> {
    /// The layout of a solve with these options, and the form of f that it uses.
    pub(super) fn plan(&mut self, config: &Config) -> Result<(Layout, Form)> {
        check_orders(config)?;
        let h = self.term.ready(self.n)?.traits();
        if self.executor.is_distributed() {
            self.check_distributed(config, h)?;
        }
        let form = self.form(config)?;
        self.term.check_bounds(self.n, self.bounds.view())?;
        let method = config.stepper();
        let uses_sigma = matches!(method, "r2" | "r2dh" | "r2n" | "lm");
        if uses_sigma && config.region == "l2" {
            return refuse(format!(
                "method \"{method}\" has no trust region; region \"l2\" works with tr, trdh and lmtr"
            ));
        }
        let hessian = hessian(config)?;
        let subsolver = subsolver(config, hessian, h, config.suits_dense(&Facts::of(self)))?;
        let norm = match config.norm_method {
            "lanczos" => NormMethod::Lanczos,
            "power" => NormMethod::Power,
            _ => NormMethod::Bound,
        };
        let (n, preset, memory, norm) = (
            self.n,
            config.preset(),
            config.memory,
            NormSettings { method: norm, steps: config.norm_steps },
        );
        let (cold_memory, is_distributed) = (config.first_memory, self.executor.is_distributed());
        Ok((
            Layout {
                n,
                preset,
                rules: preset.rules(),
                uses_sigma,
                hessian,
                subsolver,
                memory,
                cold_memory,
                norm,
                h,
                is_distributed,
            },
            form,
        ))
    }

    /// Checks that the method has its callbacks.
    fn form(&self, config: &Config) -> Result<Form> {
        let Some(latest) = self.objective.latest_form() else {
            return missing(
                "no objective callback is set: call regopt_set_objective, regopt_set_objective_combined \
                 or regopt_set_residual",
            );
        };
        if config.hessian == "exact" && !self.objective.has(SecondOrder::Exact) {
            return missing(
                "hessian \"exact\" needs Hessian products: call regopt_set_hessian_product, or use hessian \"auto\"",
            );
        }
        if config.method != "al" && self.constraints.is_some() {
            return refuse(format!(
                "method \"{0}\" takes no constraints; use method \"al\" with al_method \"{0}\"",
                config.method
            ));
        }
        if !matches!(config.stepper(), "lm" | "lmtr") {
            return Ok(latest);
        }
        if !self.objective.has(SecondOrder::GaussNewton) {
            return missing(
                "methods \"lm\" and \"lmtr\" need a residual: call regopt_set_residual, or use method \"tr\"",
            );
        }
        Ok(Form::LeastSquares)
    }

    fn check_distributed(&self, config: &Config, h: Traits) -> Result<()> {
        if matches!(config.method, "lm" | "lmtr" | "al")
            || self.objective.latest_form() == Some(Form::LeastSquares)
        {
            return refuse(
                "a distributed solve takes no residual and no constraints, and none of the methods lm, lmtr \
                 and al; use tr, trdh, r2, r2dh or r2n with regopt_set_objective"
                    .into(),
            );
        }
        if config.hessian == "bfgs" || config.subsolver == "factor" {
            return refuse(
                "a distributed solve has no dense matrices, so no hessian \"bfgs\" and no subsolver \"factor\"; \
                 use \"auto\" for both"
                    .into(),
            );
        }
        if h.has_model
            || !(h.acts_by_variable()
                || self.term.builtin().and_then(Regularizer::groups).is_some())
        {
            return refuse(format!(
                "a distributed solve cannot use {}; use a separable regularizer, groups that each lie within \
                 one rank, or a prox of the kind REGOPT_PROX_SEPARABLE_CONVEX without a model",
                self.term.name()
            ));
        }
        Ok(())
    }
}

fn check_orders(config: &Config) -> Result<()> {
    let settings = &config.settings;
    let pairs = [
        ("eta1", settings.eta1, "eta2", settings.eta2),
        ("radius", settings.radius, "max_radius", settings.max_radius),
    ];
    match pairs.into_iter().find(|&(_, low, _, high)| low > high) {
        None => Ok(()),
        Some((small, low, large, high)) => Err(Error::OutOfRange(format!(
            "option \"{small}\" must be at most \"{large}\", but they are {low} and {high}"
        ))),
    }
}

fn hessian(config: &Config) -> Result<HessianKind> {
    let (method, name) = (config.stepper(), config.hessian);
    Ok(match (method, name) {
        ("r2", "auto") => HessianKind::Diagonal(DiagonalUpdate::Zero),
        ("lm" | "lmtr", "auto") => HessianKind::Products(SecondOrder::GaussNewton),
        ("r2" | "lm" | "lmtr", _) => {
            return refuse(format!(
                "method \"{method}\" has a model of its own; use hessian \"auto\" with it, or hessian \
                 \"{name}\" with tr or r2n"
            ));
        }
        (_, "spectral") => HessianKind::Diagonal(DiagonalUpdate::Spectral),
        (_, "psb") => HessianKind::Diagonal(DiagonalUpdate::Psb),
        (_, "andrei") => HessianKind::Diagonal(DiagonalUpdate::Andrei),
        ("trdh" | "r2dh", "exact") => HessianKind::Probed,
        ("trdh" | "r2dh", _) => {
            return refuse(format!(
                "method \"{method}\" needs a diagonal model; use hessian spectral, psb, andrei or exact \
                 with it, or hessian \"{name}\" with tr or r2n"
            ));
        }
        (_, "exact") => HessianKind::Products(SecondOrder::Exact),
        (_, "bfgs") => HessianKind::Bfgs,
        (_, "lsr1") => HessianKind::Lsr1,
        _ => HessianKind::Lbfgs,
    })
}

fn subsolver(
    config: &Config,
    hessian: HessianKind,
    h: Traits,
    suits_dense: bool,
) -> Result<SubsolverKind> {
    let (method, name) = (config.stepper(), config.subsolver);
    let is_box = config.region == "linf" && h.kind != ProxKind::Plain;
    Ok(match name {
        "auto"
            if suits_dense && matches!(hessian, HessianKind::Lsr1 | HessianKind::Products(_)) =>
        {
            SubsolverKind::Factor
        }
        "auto" => fastest_subsolver(config, hessian, h),
        _ if matches!(method, "r2" | "r2dh" | "trdh") => {
            return refuse(format!(
                "method \"{method}\" computes its own step; use subsolver \"auto\" with it, or subsolver \
                 \"{name}\" with tr, r2n, lm or lmtr"
            ));
        }
        "newton" if hessian == HessianKind::Lbfgs && is_box && h.acts_by_variable() => {
            SubsolverKind::Newton
        }
        "newton" => {
            return refuse(
                "subsolver \"newton\" needs hessian \"lbfgs\", region \"linf\" and a separable h; use \
                 subsolver auto, gradient, r2 or r2dh"
                    .into(),
            );
        }
        "factor" if is_box && h.acts_by_variable() => SubsolverKind::Factor,
        "factor" => {
            return refuse(
                "subsolver \"factor\" needs region \"linf\" and a separable h; use subsolver auto, \
                 gradient, r2 or r2dh"
                    .into(),
            );
        }
        "lbfgs" | "trdh" if !is_box => {
            return refuse(format!(
                "subsolver \"{name}\" needs region \"linf\" and a prox that takes a box; use subsolver \
                 auto, gradient, r2 or r2dh"
            ));
        }
        "lbfgs" => SubsolverKind::Nested(Nested::Lbfgs),
        "trdh" => SubsolverKind::Nested(Nested::Trdh),
        "r2dh" => SubsolverKind::Nested(Nested::R2dh),
        "r2" => SubsolverKind::Nested(Nested::R2),
        _ => SubsolverKind::Gradient,
    })
}

fn fastest_subsolver(config: &Config, hessian: HessianKind, h: Traits) -> SubsolverKind {
    let (is_r2_default, is_box) =
        (!config.preset().rules().chooses_fastest_subsolver, config.region == "linf");
    match hessian {
        HessianKind::Diagonal(DiagonalUpdate::Zero) => SubsolverKind::Cauchy,
        HessianKind::Diagonal(DiagonalUpdate::Spectral)
            if is_r2_default && config.stepper() == "r2dh" =>
        {
            SubsolverKind::Cauchy
        }
        HessianKind::Diagonal(DiagonalUpdate::Spectral) => SubsolverKind::Diagonal,
        HessianKind::Diagonal(_) | HessianKind::Probed if is_box && h.separable => {
            SubsolverKind::Diagonal
        }
        HessianKind::Diagonal(_) | HessianKind::Probed => SubsolverKind::Gradient,
        _ if is_r2_default => SubsolverKind::Nested(Nested::R2),
        HessianKind::Bfgs if is_box && h.acts_by_variable() => SubsolverKind::Factor,
        HessianKind::Lbfgs if is_box && h.acts_by_variable() => SubsolverKind::Newton,
        HessianKind::Products(_) if is_box && h.acts_by_variable() => {
            SubsolverKind::Nested(Nested::Lbfgs)
        }
        _ => SubsolverKind::Gradient,
    }
}
