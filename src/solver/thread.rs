//! A solver on a thread of its own.

use super::Solver;
use crate::error::{Error, Result};
use std::fmt;
use std::panic::{AssertUnwindSafe, catch_unwind, resume_unwind};
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering};
use std::sync::mpsc::{self, Receiver, Sender};
use std::thread;

type Job = Box<dyn FnOnce(&mut Solver<'static>) + Send>;

/// A [`Solver`] that lives on a thread of its own, and a handle to it that is `Send` and `Sync`.
///
/// The solver keeps its problem, options and warm starts from one [`run`](Self::run) to the next.
/// Once the handle is dropped, the thread finishes the work that it was given, and ends. For callbacks
/// that borrow, make a `Solver` inside [`std::thread::scope`] instead.
///
/// ```
/// use regopt::{Regularizer, SolverThread};
///
/// let thread = SolverThread::spawn(1)?;
/// let pending = thread.run(|solver| {
///     solver.slices().set_objective_combined(|x, gradient| {
///         gradient[0] = x[0] - 3.0;
///         Ok(0.5 * gradient[0] * gradient[0])
///     });
///     solver.set_regularizer(Regularizer::L1(1.0))?;
///     let mut x = [0.0];
///     solver.slices().solve(&mut x)?;
///     Ok(x)
/// });
/// // This thread is free until it waits.
/// assert!((pending.wait()?[0] - 2.0).abs() < 1e-6);
/// # Ok::<(), regopt::Error>(())
/// ```
#[derive(Debug)]
pub struct SolverThread {
    jobs: Sender<Job>,
}

impl SolverThread {
    /// Starts a thread with the solver that [`Solver::new`] gives.
    pub fn spawn(n: usize) -> Result<Self> {
        // A solver cannot be sent. This one only checks n, and costs no work space.
        Solver::new(n)?;
        let (jobs, queue) = mpsc::channel::<Job>();
        let serve = move || {
            if let Ok(mut solver) = Solver::new(n) {
                queue.into_iter().for_each(|job| job(&mut solver));
            }
        };
        match thread::Builder::new().name("regopt solver".into()).spawn(serve) {
            Ok(_detached) => Ok(Self { jobs }),
            Err(error) => Err(Error::SolverThread(error.to_string())),
        }
    }

    /// Has the thread call `work` on its solver, after the work that it was given before, and
    /// returns at once. So `work` must not wait for later work of the same thread.
    pub fn run<T: Send + 'static>(
        &self,
        work: impl FnOnce(&mut Solver<'static>) -> Result<T> + Send + 'static,
    ) -> Pending<T> {
        let (sender, outcome) = mpsc::channel();
        let is_finished = Arc::new(AtomicBool::new(false));
        let finish = SetOnDrop(Arc::clone(&is_finished));
        // If either message finds no receiver, `wait` reports that or nobody is waiting.
        let _ = self.jobs.send(Box::new(move |solver| {
            let _ = sender.send(catch_unwind(AssertUnwindSafe(|| work(solver))));
            drop(finish);
        }));
        Pending { outcome, is_finished }
    }
}

/// Marks work as finished, also if it is dropped without being run.
struct SetOnDrop(Arc<AtomicBool>);

impl Drop for SetOnDrop {
    fn drop(&mut self) {
        self.0.store(true, Ordering::Release);
    }
}

/// The result of work that a [`SolverThread`] was given. To drop it does not stop that work.
#[must_use = "an error of the work is lost unless `wait` is called"]
pub struct Pending<T> {
    outcome: Receiver<thread::Result<Result<T>>>,
    is_finished: Arc<AtomicBool>,
}

impl<T> Pending<T> {
    /// Whether the work has ended, so that [`Self::wait`] returns at once.
    pub fn is_finished(&self) -> bool {
        self.is_finished.load(Ordering::Acquire)
    }

    /// Waits for the work to end, and gives its result.
    ///
    /// # Panics
    ///
    /// If the work panicked, that panic goes on here. The thread and its solver stay usable.
    pub fn wait(self) -> Result<T> {
        match self.outcome.recv() {
            Ok(Ok(result)) => result,
            Ok(Err(panic)) => resume_unwind(panic),
            Err(_) => Err(Error::SolverThread("it ended before this work".into())),
        }
    }
}

impl<T> fmt::Debug for Pending<T> {
    fn fmt(&self, formatter: &mut fmt::Formatter) -> fmt::Result {
        formatter.debug_struct("Pending").field("is_finished", &self.is_finished()).finish()
    }
}
