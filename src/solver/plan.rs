//! Turns the options and the problem into a layout of the loop, or says what would work instead.

use super::Solver;
use super::builtin::Regularizer;
use super::matrices::Request;
use super::options::{Config, Hessian, Method, NormMethod, Region, Subsolver};
use crate::error::{Error, Result};
use crate::hessian::{self, DiagonalUpdate};
use crate::methods::{HessianKind, Layout, MatrixKind, MatrixSource, Nested, SubsolverKind};
use crate::regularizer::Traits;
use crate::regularizer::operator::ProxKind;
use crate::smooth::{Form, Function, Role, SecondOrder};

/// What a solve will run.
pub(super) struct Plan {
    pub layout: Layout,
    /// The form of f that it uses.
    pub form: Form,
    /// The matrix that it factors, if it does.
    pub source: MatrixSource,
}

fn refuse<T>(message: String) -> Result<T> {
    Err(Error::Unsupported(message))
}

fn missing<T>(message: &str) -> Result<T> {
    Err(Error::MissingCallback(message.into()))
}

impl Solver<'_> {
    /// Plans a solve with these options.
    pub(super) fn plan(&mut self, config: &Config) -> Result<Plan> {
        check_ordered_pairs(config)?;
        self.update_image()?;
        let h = self.term.ready(self.n)?.traits();
        if self.executor.is_distributed() {
            self.check_distributed(config, h)?;
        }
        let form = self.form(config)?;
        self.term.check_bounds(self.n, self.bounds.view())?;
        let method = config.step_method();
        if method.uses_sigma() && config.region == Region::L2 {
            return refuse(format!(
                "method \"{method}\" has no trust region; region \"l2\" works with tr, trdh and lmtr"
            ));
        }
        let mut hessian = hessian_kind(config)?;
        let has_kinks = self.term.penalty().is_none_or(|penalty| penalty.has_kink());
        let (mut subsolver, mut source) =
            (subsolver_kind(config, hessian, h, has_kinks)?, MatrixSource::default());
        if let Some((kind, matrix)) = self.matrix_to_factor(config, hessian, h, has_kinks)? {
            (hessian, subsolver, source) =
                (HessianKind::Matrix(kind), SubsolverKind::Factor, matrix);
        }
        let is_structured = self.suits_structured_model(config, hessian, h);
        if is_structured {
            subsolver = SubsolverKind::Nested(Nested::Lbfgs);
        }
        let norm_method = match config.norm_method {
            NormMethod::Lanczos => hessian::NormMethod::Lanczos,
            NormMethod::Power => hessian::NormMethod::Power,
            NormMethod::Bound | NormMethod::Auto => hessian::NormMethod::Bound,
        };
        let preset = config.preset.for_methods();
        let layout = Layout {
            n: self.n,
            preset,
            rules: preset.rules(),
            uses_sigma: method.uses_sigma(),
            hessian,
            is_structured,
            subsolver,
            memory: config.memory,
            cold_memory: config.cold_memory,
            norm: hessian::NormSettings { method: norm_method, steps: config.norm_steps },
            h,
            is_distributed: self.executor.is_distributed(),
        };
        Ok(Plan { layout, form, source })
    }

    /// Whether AL's inner model is to have the penalties exactly. That trades evaluations for
    /// products and proxes, so it needs evaluations to save, and proxes that are cheap. An image
    /// has faster steps.
    fn suits_structured_model(&mut self, config: &Config, hessian: HessianKind, h: Traits) -> bool {
        let is_wanted = match hessian {
            // After linearized steps, inner solves only confirm, or take over where the
            // linearization has failed. A dense model then does better by learning everything.
            HessianKind::Bfgs => !(config.al.may_linearize && h.convex),
            other => other == HessianKind::Lbfgs,
        };
        config.may_structure
            && is_wanted
            && (h.kind != ProxKind::Plain && !h.is_costly && !h.has_model)
            && !self.composites.is_empty()
            && self.has_callbacks()
            && self
                .composites
                .iter_mut()
                .all(|term| term.role != Role::Image && !term.outer_traits().is_costly)
    }

    /// Whether an evaluation calls a function of the user's for f or for a map.
    pub(super) fn has_callbacks(&self) -> bool {
        self.objective.latest_form().is_some()
            || self.composites.iter().any(|term| !term.map.is_affine())
    }

    /// The user's matrix, if the model is that matrix and the steps are to come from its factors.
    fn matrix_to_factor(
        &mut self,
        config: &Config,
        hessian: HessianKind,
        h: Traits,
        has_kinks: bool,
    ) -> Result<Option<(MatrixKind, MatrixSource)>> {
        let (HessianKind::Products(order), rules) = (hessian, config.preset.for_methods().rules())
        else {
            return Ok(None);
        };
        let is_wanted = rules.chooses_by_structure
            && matches!(config.subsolver, Subsolver::Auto | Subsolver::Factor);
        // The model of AL has the penalty's curvature too, which the user's matrix lacks.
        let is_possible =
            h.separable && config.region == Region::Linf && self.composites.is_empty();
        if !(is_wanted && is_possible) {
            return Ok(None);
        }
        let request = Request {
            order,
            n: self.n,
            has_kinks,
            has_bounds: self.bounds.exist(),
            is_forced: config.subsolver == Subsolver::Factor,
        };
        self.matrices.plan(&mut self.objective, request)
    }

    /// The form of f that was set last. Composite terms need no f, which is then the function 0.
    pub(super) fn latest_form(&self) -> Option<Form> {
        self.objective.latest_form().or(self.has_composites().then_some(Form::Function))
    }

    /// Checks that the method has its callbacks.
    fn form(&self, config: &Config) -> Result<Form> {
        let Some(latest) = self.latest_form() else {
            return missing(
                "no objective callback is set: call `set_objective`, `set_objective_combined` \
                 or `set_residual`",
            );
        };
        if config.hessian == Hessian::Exact && !self.objective.has(SecondOrder::Exact) {
            return missing(
                "hessian \"exact\" needs Hessian products or a matrix: call `set_hessian_product` or \
                 `set_hessian_matrix`, or use hessian \"auto\"",
            );
        }
        if config.method != Method::Al && !self.composites.is_empty() {
            let what = if self.has_composites() { "composite terms" } else { "constraints" };
            return refuse(format!(
                "method \"{0}\" takes no {what}; use method \"al\" with al_method \"{0}\"",
                config.method
            ));
        }
        if !config.step_method().uses_residual() {
            return Ok(latest);
        }
        if !self.objective.has(SecondOrder::GaussNewton) {
            return missing(
                "methods \"lm\" and \"lmtr\" need a residual: call `set_residual`, or use method \"tr\"",
            );
        }
        Ok(Form::LeastSquares)
    }

    fn check_distributed(&self, config: &Config, h: Traits) -> Result<()> {
        if self.has_composites() {
            return refuse(
                "a distributed solve takes no composite terms, and no total variation of an image; use a \
                 separable regularizer, or solve on one rank"
                    .into(),
            );
        }
        if matches!(config.method, Method::Lm | Method::Lmtr | Method::Al)
            || self.objective.latest_form() == Some(Form::LeastSquares)
        {
            return refuse(
                "a distributed solve takes no residual and no constraints, and none of the methods lm, lmtr \
                 and al; use tr, trdh, r2, r2dh or r2n with `set_objective`"
                    .into(),
            );
        }
        let has_matrix = self.objective.hessian().is_some_and(|hessian| hessian.shape().is_some());
        if has_matrix
            || matches!(self.objective.function(), Some(Function::Differenced(_)))
            || config.subsolver == Subsolver::Cg
        {
            return refuse(
                "a distributed solve takes no differences, no Hessian matrix and no subsolver \"cg\"; give the \
                 gradient, use `set_hessian_product`, and leave the subsolver \"auto\""
                    .into(),
            );
        }
        if config.hessian == Hessian::Bfgs || config.subsolver == Subsolver::Factor {
            return refuse(
                "a distributed solve has no dense matrices, so no hessian \"bfgs\" and no subsolver \"factor\"; \
                 use \"auto\" for both"
                    .into(),
            );
        }
        if self.term.has_blocks() {
            return refuse(
                "a distributed solve takes no blocks; give each rank's variables one separable \
                 regularizer or groups, with weights"
                    .into(),
            );
        }
        if h.has_model
            || !(h.acts_by_variable()
                || self.term.builtin().and_then(Regularizer::groups).is_some())
        {
            return refuse(format!(
                "a distributed solve cannot use {}; use a separable regularizer, groups that each lie within \
                 one rank, or a prox of the kind `ProxKind::SeparableConvex` without a model",
                self.term.name()
            ));
        }
        Ok(())
    }
}

fn check_ordered_pairs(config: &Config) -> Result<()> {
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

fn hessian_kind(config: &Config) -> Result<HessianKind> {
    let (method, name) = (config.step_method(), config.hessian);
    Ok(match (method, name) {
        (Method::R2, Hessian::Auto) => HessianKind::Diagonal(DiagonalUpdate::Zero),
        (Method::Lm | Method::Lmtr, Hessian::Auto) => {
            HessianKind::Products(SecondOrder::GaussNewton)
        }
        (Method::R2 | Method::Lm | Method::Lmtr, _) => {
            return refuse(format!(
                "method \"{method}\" has a model of its own; use hessian \"auto\" with it, or hessian \
                 \"{name}\" with tr or r2n"
            ));
        }
        (_, Hessian::Spectral) => HessianKind::Diagonal(DiagonalUpdate::Spectral),
        (_, Hessian::Psb) => HessianKind::Diagonal(DiagonalUpdate::Psb),
        (_, Hessian::Andrei) => HessianKind::Diagonal(DiagonalUpdate::Andrei),
        (_, Hessian::Exact) if method.is_diagonal() => HessianKind::Probed,
        _ if method.is_diagonal() => {
            return refuse(format!(
                "method \"{method}\" needs a diagonal model; use hessian spectral, psb, andrei or exact \
                 with it, or hessian \"{name}\" with tr or r2n"
            ));
        }
        (_, Hessian::Exact) => HessianKind::Products(SecondOrder::Exact),
        (_, Hessian::Bfgs) => HessianKind::Bfgs,
        (_, Hessian::Lsr1) => HessianKind::Lsr1,
        (_, Hessian::Lbfgs | Hessian::Auto) => HessianKind::Lbfgs,
    })
}

fn subsolver_kind(
    config: &Config,
    hessian: HessianKind,
    h: Traits,
    has_kinks: bool,
) -> Result<SubsolverKind> {
    let (method, name) = (config.step_method(), config.subsolver);
    let is_box = config.region == Region::Linf && h.kind != ProxKind::Plain;
    Ok(match name {
        Subsolver::Auto => default_subsolver(config, hessian, h, has_kinks),
        _ if method == Method::R2 || method.is_diagonal() => {
            return refuse(format!(
                "method \"{method}\" computes its own step; use subsolver \"auto\" with it, or subsolver \
                 \"{name}\" with tr, r2n, lm or lmtr"
            ));
        }
        Subsolver::Newton => match newton_kind(config, h).filter(|_| hessian == HessianKind::Lbfgs)
        {
            Some(kind) => kind,
            None => {
                return refuse(
                    "subsolver \"newton\" needs hessian \"lbfgs\", region \"linf\", and an h that is \
                     separable or has no model; use subsolver auto, gradient, r2 or r2dh"
                        .into(),
                );
            }
        },
        Subsolver::Factor if is_box && h.acts_by_variable() => SubsolverKind::Factor,
        Subsolver::Factor => {
            return refuse(
                "subsolver \"factor\" needs region \"linf\" and a separable h; use subsolver auto, \
                 gradient, r2 or r2dh"
                    .into(),
            );
        }
        Subsolver::Cg if is_box && h.separable && h.convex => SubsolverKind::Krylov,
        Subsolver::Cg => {
            return refuse(
                "subsolver \"cg\" needs region \"linf\" and a convex separable built-in h; use subsolver auto, \
                 gradient, r2 or r2dh"
                    .into(),
            );
        }
        Subsolver::Lbfgs | Subsolver::Trdh if !is_box => {
            return refuse(format!(
                "subsolver \"{name}\" needs region \"linf\" and a prox that takes a box; use subsolver \
                 auto, gradient, r2 or r2dh"
            ));
        }
        Subsolver::Lbfgs => SubsolverKind::Nested(Nested::Lbfgs),
        Subsolver::Trdh => SubsolverKind::Nested(Nested::Trdh),
        Subsolver::R2dh => SubsolverKind::Nested(Nested::R2dh),
        Subsolver::R2 => SubsolverKind::Nested(Nested::R2),
        Subsolver::Gradient => SubsolverKind::Gradient,
    })
}

/// The Newton subsolver for L-BFGS and this h, if there is one.
fn newton_kind(config: &Config, h: Traits) -> Option<SubsolverKind> {
    // The iterates of `paper` and `reference` with a user's separable prox are a promise.
    let keeps_iterates = !config.preset.for_methods().rules().chooses_by_structure;
    match h.acts_by_variable() {
        _ if config.region != Region::Linf => None,
        true if keeps_iterates || !h.is_general() => Some(SubsolverKind::Newton),
        _ => h.is_general().then_some(SubsolverKind::GeneralNewton),
    }
}

fn default_subsolver(
    config: &Config,
    hessian: HessianKind,
    h: Traits,
    has_kinks: bool,
) -> SubsolverKind {
    let rules = config.preset.for_methods().rules();
    let wants_fastest = rules.chooses_fastest_subsolver;
    let is_box = config.region == Region::Linf;
    let is_separable_in_box = is_box && h.acts_by_variable();
    match hessian {
        HessianKind::Lsr1 | HessianKind::Products(_) if config.prefers_dense => {
            SubsolverKind::Factor
        }
        HessianKind::Diagonal(DiagonalUpdate::Zero) => SubsolverKind::Cauchy,
        HessianKind::Diagonal(DiagonalUpdate::Spectral)
            if !wants_fastest && config.step_method() == Method::R2dh =>
        {
            SubsolverKind::Cauchy
        }
        HessianKind::Diagonal(DiagonalUpdate::Spectral)
            if h.is_costly
                && rules.chooses_by_structure
                && config.step_method() == Method::R2dh =>
        {
            SubsolverKind::OneProx
        }
        HessianKind::Diagonal(DiagonalUpdate::Spectral) => SubsolverKind::Diagonal,
        HessianKind::Diagonal(_) | HessianKind::Probed if is_box && h.separable => {
            SubsolverKind::Diagonal
        }
        HessianKind::Diagonal(_) | HessianKind::Probed => SubsolverKind::Gradient,
        _ if !wants_fastest => SubsolverKind::Nested(Nested::R2),
        HessianKind::Bfgs if is_separable_in_box => SubsolverKind::Factor,
        HessianKind::Lbfgs if is_separable_in_box || rules.chooses_by_structure => {
            newton_kind(config, h).unwrap_or(SubsolverKind::Gradient)
        }
        HessianKind::Products(SecondOrder::GaussNewton)
            if is_box && !has_kinks && rules.chooses_by_structure =>
        {
            SubsolverKind::Krylov
        }
        HessianKind::Products(_) if is_separable_in_box => SubsolverKind::Nested(Nested::Lbfgs),
        _ => SubsolverKind::Gradient,
    }
}
