//! The proxes of the current h, for callers.

use super::Solver;
use super::arrays::{self, check_finite, check_positive};
use crate::error::{Error, Result};
use crate::kernels::Values;
use crate::memory;
use crate::regularizer::{self, Ball, BoundsView, Metric, Norm, Quadratic, Region, Step};
use ndarray::{ArrayView1, ArrayViewMut1};

type In<'v> = ArrayView1<'v, f64>;
/// Lower and upper limits. A missing side is infinite.
pub(super) type Limits<'v> = (Option<In<'v>>, Option<In<'v>>);

fn check_step_length(nu: f64) -> Result<()> {
    check_positive("nu", nu)?;
    check_positive("1/nu", nu.recip())
}

fn overflow() -> Error {
    Error::InvalidArgument("the arguments are so large that the prox overflows".into())
}

fn check_overflow(step: Step) -> Result<()> {
    if step.norm_inf.is_finite() && step.slope.is_finite() && !step.h_decrease.is_nan() {
        Ok(())
    } else {
        Err(overflow())
    }
}

impl Solver<'_> {
    /// Lets `fill` write `z`, given the box, once h is known to take it.
    fn over_box(
        &mut self,
        (lower, upper): Limits,
        z: ArrayViewMut1<f64>,
        fill: impl FnOnce(&mut Self, BoundsView, &mut [f64]) -> Result<()>,
    ) -> Result<()> {
        self.term.refuse_image()?;
        let limits = arrays::Limits::new(lower, upper, self.n)?;
        let bounds = limits.view();
        self.term.check_bounds(self.n, bounds)?;
        self.executor.prepare(self.config().threads, self.n, 0)?;
        arrays::write("z", z, self.n, |z| fill(self, bounds, z))
    }

    /// z = argmin ‖z − q‖²/(2ν) + h(z) over the box. The solver's own bounds play no part.
    /// A model of h is built at the point of the box that is nearest to q.
    pub fn prox(&mut self, q: In, nu: f64, limits: Limits, z: ArrayViewMut1<f64>) -> Result<()> {
        check_step_length(nu)?;
        let q = arrays::entries("q", q, self.n)?;
        self.over_box(limits, z, |solver, bounds, z| {
            if solver.term.ready(solver.n)?.prox(&solver.executor, &q, nu, bounds, z)? {
                return Ok(());
            }
            // The arguments are checked only now, which spares a good call a pass over them.
            check_finite("q", &q).and(bounds.check("variable", solver.n))?;
            if z.iter().all(|entry| entry.is_finite()) { Ok(()) } else { Err(overflow()) }
        })
    }

    /// z = argmin gᵀ(z − x) + ½Σdᵢ(zᵢ − xᵢ)² + h(z) over the box, for a separable built-in h.
    /// dᵢ may be zero or negative where the box is finite.
    pub fn prox_diagonal(
        &mut self,
        x: In,
        g: In,
        d: In,
        limits: Limits,
        z: ArrayViewMut1<f64>,
    ) -> Result<()> {
        let (x, g, d) = (
            arrays::entries("x", x, self.n)?,
            arrays::entries("g", g, self.n)?,
            arrays::entries("d", d, self.n)?,
        );
        check_finite("x", &x).and(check_finite("g", &g)).and(check_finite("d", &d))?;
        self.over_box(limits, z, |solver, bounds, z| {
            bounds.check("variable", solver.n)?;
            let h = &mut *solver.term.ready(solver.n)?;
            if !h.traits().separable {
                return Err(Error::Unsupported(
                    "the prox with a diagonal needs a separable built-in regularizer".into(),
                ));
            }
            let is_open =
                |i: usize| bounds.lower.at(i).is_infinite() || bounds.upper.at(i).is_infinite();
            if let Some(i) = (0..solver.n).find(|&i| d[i] <= 0.0 && is_open(i)) {
                return Err(Error::InvalidArgument(format!(
                    "d is {} at index {i}, where the box is not finite",
                    d[i]
                )));
            }
            let metric =
                Metric { entries: Values::Each(&d), scale: 1.0, shift: 0.0, positive: false };
            let quadratic = Quadratic::new(&x, &g, metric);
            h.minimize_in_box(&solver.executor, &quadratic, &Region::of_bounds(bounds), z)
                .and_then(check_overflow)
        })
    }

    /// As [`Self::prox`], with ‖z − center‖₂ ≤ radius too, for a convex h. The center is in the box.
    pub fn prox_ball(
        &mut self,
        q: In,
        nu: f64,
        (center, radius): (In, f64),
        limits: Limits,
        z: ArrayViewMut1<f64>,
    ) -> Result<()> {
        check_step_length(nu).and(check_positive("radius", radius))?;
        let (q, center) =
            (arrays::entries("q", q, self.n)?, arrays::entries("center", center, self.n)?);
        check_finite("q", &q).and(check_finite("center", &center))?;
        self.over_box(limits, z, |solver, bounds, z| {
            bounds.check("variable", solver.n)?;
            if let Some(i) = (0..solver.n).find(|&i| bounds.project(i, center[i]) != center[i]) {
                return Err(Error::InvalidArgument(format!(
                    "the center is outside the box at index {i}"
                )));
            }
            let (h, executor) = (&mut *solver.term.ready(solver.n)?, &solver.executor);
            if !h.traits().convex {
                return Err(Error::Unsupported(
                    "the prox over a ball needs a regularizer that is known to be convex".into(),
                ));
            }
            h.anchor(executor, &center)?;
            let gradient =
                memory::collect(center.iter().zip(&*q).map(|(center, q)| (center - q) / nu))?;
            let region =
                Region { bounds, ball: Ball { center: None, radius, norm: Norm::Euclidean } };
            regularizer::minimize(
                executor,
                h,
                &Quadratic::proximal(&center, &gradient, nu),
                &region,
                z,
            )
            .and_then(check_overflow)
        })
    }
}
