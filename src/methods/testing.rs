//! A problem in one variable, for the tests of the loop's parts.

use super::context::{Context, ScaleView};
use super::points::{Objective, Points};
use super::presets::Preset;
use super::report::Report;
use super::settings::Settings;
use super::task::Task;
use crate::clock::Clock;
use crate::error::Result;
use crate::kernels::Executor;
use crate::regularizer::penalty::Penalty;
use crate::regularizer::{BoundsView, Nonsmooth, Separable};
use crate::smooth::{Calls, SecondOrder, Smooth};

/// A constant plus x²/2.
struct Parabola(f64);

impl Smooth for Parabola {
    fn value(&mut self, _: &Executor, x: &[f64], _: &mut [f64]) -> Result<f64> {
        Ok(self.0 + 0.5 * x[0] * x[0])
    }

    fn gradient(&mut self, _: &Executor, x: &[f64], gradient: &mut [f64]) -> Result<()> {
        gradient.copy_from_slice(x);
        Ok(())
    }

    fn product(
        &mut self,
        _: &Executor,
        _: SecondOrder,
        _: &[f64],
        v: &[f64],
        out: &mut [f64],
    ) -> Result<()> {
        out.copy_from_slice(v);
        Ok(())
    }

    fn calls(&self) -> Calls {
        Calls::default()
    }
}

/// The parabola with h = 0, at an iterate.
pub struct Example {
    pub settings: Settings,
    pub points: Points,
    pub report: Report,
    constant: f64,
}

impl Example {
    pub fn new(preset: Preset, constant: f64, x: f64) -> Self {
        let mut points = Points::new(1).unwrap();
        (points.x[0], points.gradient[0]) = (x, x);
        points.objective = Objective { f: constant + 0.5 * x * x, h: 0.0 };
        let report = Report { step_length: 1.0, ..Report::default() };
        Self { settings: preset.settings(), points, report, constant }
    }

    pub fn with_context<T>(&mut self, work: impl FnOnce(Context) -> T) -> T {
        let nothing = &mut Separable::new(Penalty::Elastic { l1: 0.0, l2: 0.0 }, None);
        let task = &mut Task {
            executor: &Executor::default(),
            smooth: &mut Parabola(self.constant),
            h: Nonsmooth::Separable(nothing),
            bounds: BoundsView::new(None, None),
            clock: &Clock::start(f64::INFINITY, false),
            settings: &self.settings,
            monitor: &mut (),
            typical: None,
        };
        work(Context {
            task,
            points: &mut self.points,
            report: &mut self.report,
            scales: ScaleView::ONES,
        })
    }
}
