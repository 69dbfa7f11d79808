//! AL, the method for constraints and composite terms: it minimizes the augmented Lagrangian with
//! another method, and updates the multipliers. docs/constraints.md has the method.
//!
//! | file | its job |
//! | --- | --- |
//! | `outer.rs` | runs the iterations of a solve, and ends it |
//! | `start.rs` | resumes or starts it |
//! | `iteration.rs` | one iteration: which steps it takes, and what follows from them |
//! | `inner.rs` | one inner solve |
//! | `penalties.rs` | chooses the penalties from the sizes of the problem |
//! | `feasibility.rs` | whether the terms are met, or cannot be |
//! | `best.rs` | the best feasible point so far |
//! | `zero.rs` | finds a solution at 0 exactly |
//! | `linearized/` | steps on the linearized maps, where their Jacobians can be factored |
//! | `head_start.rs` | how long those wait, where they are costly |
//! | `image.rs` | for a large image, steps with the prox of its total variation |

mod best;
mod feasibility;
mod head_start;
mod image;
mod inner;
mod iteration;
mod linearized;
mod outer;
mod penalties;
mod start;
mod zero;

use super::engine::Engine;
use super::layout::Layout;
use super::report::{Report, Status};
use super::settings::AugmentedSettings;
use super::task::{Start, Task};
use crate::dense::FEW_VARIABLES;
use crate::error::Result;
use crate::kernels::image_prox::Variation;
use crate::memory;
use crate::smooth::{Composite, LagrangianMemory, Standing};
use best::KeptPoint;
use head_start::HeadStart;
use image::ImageSteps;
use linearized::{Linearized, Plan};
use outer::{OuterLoop, OuterState};

/// One problem for AL.
pub struct CompositeTask<'r, 't, 'a> {
    /// The problem without its composite terms.
    pub task: Task<'t>,
    /// Those, and their multipliers.
    pub terms: &'r mut [Composite<'a>],
    /// The options of AL.
    pub options: &'r AugmentedSettings,
}

/// What an evaluation of the problem involves.
#[derive(Clone, Copy)]
pub struct Evaluations {
    /// Whether it calls a function of the user's for f or for a map.
    pub has_callbacks: bool,
    /// Whether the gradient of f comes from differences.
    pub has_differences: bool,
}

/// All that decides the work space of AL, but for the patterns of the maps.
#[derive(Clone, Copy, PartialEq, Eq)]
pub struct Shape {
    n: usize,
    terms: usize,
    /// That of the steps on the linearized maps, if there may be any.
    linearized: Option<Plan>,
    /// The rows of the image, if steps are taken with the prox of its total variation.
    image_rows: Option<usize>,
}

/// What AL keeps between solves.
pub struct Augmented {
    shape: Shape,
    /// The last point that the outer loop accepted, and the gradient of the Lagrangian there.
    x: Vec<f64>,
    gradient: Vec<f64>,
    /// Whether the last solve got as far as a point with known values.
    has_point: bool,
    /// Whether it has given the best feasible point in place of that one.
    shows_best: bool,
    /// How each term stands there, and its distance from its slack at the iterate before.
    standings: Vec<(Standing, f64)>,
    /// The largest norm that each column of the Jacobians has had, with the rows over their own norms.
    column_sizes: Vec<f64>,
    scratch: Vec<f64>,
    memory: LagrangianMemory,
    /// The best feasible point, and the iterate before the iteration that is under way.
    best: KeptPoint,
    last: KeptPoint,
    linearized: Option<Linearized>,
    head_start: HeadStart,
    image: Option<ImageSteps>,
    state: OuterState,
}

/// The only term, if it is the total variation of all the variables, and is not 0.
fn only_variation(terms: &[Composite]) -> Option<Variation> {
    let [only] = terms else { return None };
    only.variation.filter(|variation| variation.lambda.powi(2).is_normal())
}

impl Augmented {
    /// The shape of AL for these `terms`, if there are any.
    pub fn shape_for(
        layout: &Layout,
        terms: &mut [Composite],
        Evaluations { has_callbacks, has_differences }: Evaluations,
        options: &AugmentedSettings,
    ) -> Option<Shape> {
        let (n, may_linearize) = (layout.n, options.may_linearize && !terms.is_empty());
        let is_image = may_linearize && n > FEW_VARIABLES && layout.h.separable && !has_differences;
        let image_rows = only_variation(terms).filter(|_| is_image).map(|variation| variation.rows);
        let linearized = match may_linearize && image_rows.is_none() {
            true => Plan::new(layout, terms, has_callbacks),
            false => None,
        };
        (!terms.is_empty()).then_some(Shape { n, terms: terms.len(), linearized, image_rows })
    }

    /// Allocates all that solves of this shape need, with these `terms`.
    pub fn new(shape: Shape, terms: &[Composite]) -> Result<Self> {
        let zeros = || memory::zeros(shape.n);
        let at_once = shape.linearized.filter(|plan| plan.delay() == 0);
        Ok(Self {
            shape,
            x: zeros()?,
            gradient: zeros()?,
            has_point: false,
            shows_best: false,
            standings: memory::collect((0..shape.terms).map(|_| Default::default()))?,
            column_sizes: zeros()?,
            scratch: zeros()?,
            memory: LagrangianMemory::new(shape.n)?,
            best: KeptPoint::new(shape.n)?,
            last: KeptPoint::new(shape.n)?,
            image: shape.image_rows.map(|rows| ImageSteps::new(shape.n, rows)).transpose()?,
            state: OuterState::default(),
            head_start: HeadStart::new(shape.linearized.filter(|_| at_once.is_none())),
            // These come last, since a large problem does without them if the memory is used up.
            linearized: at_once.map_or(Ok(None), |plan| plan.build(terms))?,
        })
    }

    /// Whether it serves for this `shape` and these `terms`.
    pub fn fits(&self, shape: Shape, terms: &[Composite]) -> bool {
        self.shape == shape && self.linearized.as_ref().is_none_or(|steps| steps.fits(terms))
    }

    /// The point that the last solve has given, and the gradient of the Lagrangian there.
    pub fn point(&self) -> Option<(&[f64], &[f64])> {
        match self.shows_best {
            true => Some((&self.best.x, &self.best.gradient)),
            false => self.has_point.then_some((&self.x, &self.gradient)),
        }
    }

    /// Solves from `x` and the terms' multipliers, as [`Engine::solve`] does.
    pub fn solve(
        &mut self,
        engine: &mut Engine,
        CompositeTask { task, terms, options }: CompositeTask,
        x: &[f64],
        start: Start,
        report: &mut Report,
    ) -> Result<Status> {
        *report = Report::default();
        OuterLoop { saved: self, engine, terms, task, options, report }.run(x, start)
    }
}
