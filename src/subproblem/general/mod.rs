//! The subsolver for L-BFGS and any h that has a prox: Newton's method in the small space.
//!
//! The equation is that of `small_space.rs`. Only the Cauchy step sees all the variables. The rest of
//! an iteration is on a working set: the variables or groups that have been in use of late, and for
//! total variation the runs between the jumps that have. Each of those is one *row*.
//!
//! | file | its job |
//! | --- | --- |
//! | `working_set.rs` | chooses the rows, and carries the pairs over when they change |
//! | `equation.rs` | evaluates the equation, with one prox on the rows |
//! | `jacobian.rs` | its Jacobian, from that of the prox |
//! | `search.rs` | solves it, and keeps the step within the trust region |
//! | `secants.rs` | makes up for a Jacobian that is not explicit |
//! | `pair.rs` | leaves out of each pair what h absorbs |
//! | `diagonal.rs` | the diagonal that L-BFGS starts from |

mod diagonal;
mod equation;
mod jacobian;
mod pair;
mod search;
mod secants;
mod working_set;

use super::problem::{CauchyProblem, Subproblem};
use super::subsolver::{NextStep, Restart, Subsolver};
use crate::error::Result;
use crate::hessian::{Lbfgs, Model, Secant};
use crate::kernels::Executor;
use crate::regularizer::{self, JacobianForm, Nonsmooth, Quadratic, Region, Step};
use equation::{Equation, Vectors};
use jacobian::Jacobian;
use pair::NewPair;
use search::{Attempt, Search};
use working_set::WorkingSet;

/// A nonconvex prox moves more variables as its step grows. So the working set also takes those of a
/// step this many times as long as one in the metric of B.
const NONCONVEX_COVER: f64 = 2.0;

/// The model, and the work space to minimize it.
pub struct GeneralNewton {
    /// B is kept in the coordinates of the rows. Its products with vectors of all the variables are
    /// those of another matrix, whose norm is no less, and they serve only to estimate that norm.
    model: Box<Model<Lbfgs>>,
    set: WorkingSet,
    vectors: Vectors,
    jacobian: Jacobian,
    /// The last step from this iterate, which is where a shorter one starts if it was rejected.
    last_attempt: Option<Attempt>,
}

impl GeneralNewton {
    /// For `n` variables.
    pub fn new(n: usize, model: Box<Model<Lbfgs>>) -> Result<Self> {
        Ok(Self {
            set: WorkingSet::new(n)?,
            vectors: Vectors::new(n)?,
            jacobian: Jacobian::new(n, model.hessian.pairs.memory())?,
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
        // An estimate of a costly prox may be far off, and nothing here would make up for that.
        let quadratic =
            Quadratic { may_estimate: !problem.h.traits().is_costly, ..problem.quadratic };
        let step =
            regularizer::minimize(problem.executor, &mut *problem.h, &quadratic, &bounds, z)?;
        if step.length(ball.norm) > ball.radius { problem.solve(z) } else { Ok(step) }
    }

    fn improve(&mut self, subproblem: &mut Subproblem, z: &mut [f64]) -> Result<Step> {
        let Subproblem { at, gradient, h, region, cauchy, nu, clock, scratch, iterations, .. } =
            subproblem;
        // The plan pairs this subsolver with a general h only.
        let Nonsmooth::General(h) = h else { return Ok(*cauchy) };
        let (Self { model, set, vectors, jacobian, last_attempt }, executor) = (self, at.executor);
        let (scale, traits) = (model.factor * model.hessian.scale(), h.traits());
        set.mark(executor, &mut **h, at.x, z);
        if !traits.convex && traits.jacobian == JacobianForm::Explicit {
            let nu = NONCONVEX_COVER / (scale + model.shift);
            let longer = Quadratic::proximal(at.x, gradient, nu);
            h.minimize_in_box(executor, &longer, &Region::of_bounds(region.bounds), scratch)?;
            set.mark(executor, &mut **h, at.x, scratch);
        }
        set.update(executor, &mut **h, &mut model.hessian, &mut jacobian.inactive_gram)?;
        vectors.load(executor, &mut **h, &set.rows, (at.x, gradient), region.bounds);
        let equation = Equation {
            executor,
            h: &mut **h,
            scale,
            shift: model.shift,
            stiffness: 1.0,
            lbfgs: &mut model.hessian,
            set,
            vectors,
            jacobian,
        };
        let search = Search {
            equation,
            ball: region.ball,
            clock,
            last_iteration: iterations.saturating_add(subproblem.accuracy.max_iter),
            iterations,
            best: None,
            record: 0.0,
            too_long: None,
        };
        search.run(last_attempt, (*cauchy, *nu), z)
    }

    fn update_hessian(
        &mut self,
        executor: &Executor,
        secant: &Secant,
        next: NextStep,
    ) -> Result<()> {
        self.last_attempt = None;
        let Nonsmooth::General(h) = next.h else { return Ok(()) };
        let Self { model, set, vectors, jacobian, .. } = self;
        NewPair { executor, h, lbfgs: &mut model.hessian, set, vectors, jacobian }
            .learn(secant.gradient)
    }

    fn restart(&mut self, restart: Restart) {
        restart.apply_to(&mut *self.model);
        self.last_attempt = None;
        match restart {
            Restart::Cold(_) => {
                self.set.clear();
                self.jacobian.secants.forget();
                self.jacobian.inactive_gram.resize(0);
            }
            Restart::Warm => self.set.note_new_h(),
            Restart::Moved => {}
        }
    }
}
