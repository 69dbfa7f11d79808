//! The subsolver for L-BFGS and any h that has a prox: Newton's method in the small space.
//!
//! The equation is that of `small_space.rs`. Here each prox sees all the variables, while the pairs
//! have rows only for a working set: the variables, and so the groups, that have moved of late.
//!
//! | file | its job |
//! | --- | --- |
//! | `equation.rs` | evaluates the equation, with one prox |
//! | `jacobian.rs` | its Jacobian, from that of the prox |
//! | `search.rs` | solves it, and keeps the step within the trust region |
//! | `anderson.rs` | makes up for a Jacobian that is not explicit |
//! | `pair.rs` | leaves out of each pair what h absorbs |

mod anderson;
mod equation;
mod jacobian;
mod pair;
mod search;

use super::problem::{CauchyProblem, Subproblem};
use super::subsolver::{NextStep, Restart, Subsolver};
use crate::error::Result;
use crate::hessian::{Lbfgs, Model, Secant};
use crate::kernels::Executor;
use crate::regularizer::{self, Nonsmooth, Quadratic, Region, Step};
use anderson::Anderson;
use equation::{Equation, Vectors};
use jacobian::Jacobian;
use pair::NewPair;
use search::{Attempt, Search};

/// The model, and the work space to minimize it.
pub struct GeneralNewton {
    model: Box<Model<Lbfgs>>,
    vectors: Vectors,
    jacobian: Jacobian,
    anderson: Anderson,
    /// The last step from this iterate, which is where a shorter one starts if it was rejected.
    last_attempt: Option<Attempt>,
}

impl GeneralNewton {
    /// For `n` variables.
    pub fn new(n: usize, model: Box<Model<Lbfgs>>) -> Result<Self> {
        Ok(Self {
            vectors: Vectors::new(n)?,
            jacobian: Jacobian::new(n, model.hessian.pairs.memory())?,
            anderson: Anderson::new()?,
            model,
            last_attempt: None,
        })
    }
}

impl Subsolver for GeneralNewton {
    fn model(&self) -> &Model {
        &*self.model
    }

    fn model_mut(&mut self) -> &mut Model {
        &mut *self.model
    }

    /// The step is short, so the prox is spared the trust region unless it leaves that.
    fn cauchy_step(&mut self, problem: &mut CauchyProblem, z: &mut [f64]) -> Result<Step> {
        let (ball, bounds) = (problem.region.ball, Region::of_bounds(problem.region.bounds));
        let quadratic =
            Quadratic { may_estimate: !problem.h.traits().is_costly, ..problem.quadratic };
        let step =
            regularizer::minimize(problem.executor, &mut *problem.h, &quadratic, &bounds, z)?;
        if step.length(ball.norm) > ball.radius { problem.solve(z) } else { Ok(step) }
    }

    fn improve(&mut self, subproblem: &mut Subproblem, z: &mut [f64]) -> Result<Step> {
        let Subproblem { at, gradient, h, region, cauchy, nu, clock, iterations, .. } = subproblem;
        // The plan pairs this subsolver with a general h only.
        let Nonsmooth::General(h) = h else { return Ok(*cauchy) };
        let equation = Equation {
            executor: at.executor,
            h: &mut **h,
            scale: self.model.factor * self.model.hessian.scale(),
            shift: self.model.shift,
            stiffness: 1.0,
            lbfgs: &mut self.model.hessian,
            bounds: region.bounds,
            x: at.x,
            gradient,
            vectors: &mut self.vectors,
            jacobian: &mut self.jacobian,
            is_shifted: false,
            has_copy: false,
        };
        let search = Search {
            equation,
            anderson: &mut self.anderson,
            ball: region.ball,
            clock,
            last_iteration: iterations.saturating_add(subproblem.accuracy.max_iter),
            iterations,
            best: None,
            holds_best: false,
            record: 0.0,
            too_long: None,
        };
        search.run(&mut self.last_attempt, (*cauchy, *nu), z)
    }

    fn update_hessian(
        &mut self,
        executor: &Executor,
        secant: &Secant,
        next: NextStep,
    ) -> Result<()> {
        self.last_attempt = None;
        let Nonsmooth::General(h) = next.h else { return Ok(()) };
        let Self { model, vectors, jacobian, .. } = self;
        let lbfgs = &mut model.hessian;
        NewPair { executor, secant, h, bounds: next.bounds, lbfgs, vectors, jacobian }.learn()
    }

    fn restart(&mut self, restart: Restart) {
        restart.apply_to(&mut *self.model);
        self.last_attempt = None;
        if let Restart::Cold(_) = restart {
            self.jacobian.inactive_gram.resize(0);
        }
    }
}
