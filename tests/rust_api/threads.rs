//! Solves on other threads.

use crate::support::*;
use regopt::{Error, Options, Report, Result, Solver, SolverThread};
use std::panic::{AssertUnwindSafe, catch_unwind};
use std::sync::mpsc::channel;

fn solve(solver: &mut Solver, mut x: [f64; 2]) -> Result<([f64; 2], Report)> {
    solver.slices().solve(&mut x).map(|report| (x, report))
}

fn rosenbrock_thread() -> SolverThread {
    let thread = SolverThread::spawn(2).unwrap();
    let set_up = thread.run(|solver| {
        set_rosenbrock(solver);
        Ok(std::thread::current().id())
    });
    assert_ne!(set_up.wait().unwrap(), std::thread::current().id());
    thread
}

#[test]
fn a_solve_resumes_across_runs_from_any_thread_bit_for_bit() {
    let (expected, _) = solve(&mut rosenbrock_solver(), START).unwrap();
    let thread = rosenbrock_thread();
    let first_part = thread.run(|solver| {
        solver.set_options(&Options::new().warm_start(true).max_iter(7))?;
        solve(solver, START)
    });
    let rest = std::thread::spawn(move || {
        let (x, report) = first_part.wait()?;
        assert_eq!(report.iterations, 7);
        thread.run(move |solver| solver.reset_option(Some("max_iter")).and(solve(solver, x))).wait()
    });
    assert_eq!(rest.join().unwrap().unwrap().0, expected);
}

#[test]
fn work_runs_in_order_without_blocking_and_outlives_the_handle() {
    let thread = rosenbrock_thread();
    let (open, gate) = channel();
    let first = thread.run(move |solver| solver.set_int("memory", gate.recv().unwrap()));
    let second = thread.run(|solver| solver.get_int("memory"));
    drop(thread);
    assert!(!first.is_finished() && !second.is_finished());
    open.send(3).unwrap();
    assert_eq!(second.wait(), Ok(3));
    assert!(first.is_finished());
}

#[test]
fn errors_and_panics_reach_the_caller_and_leave_the_thread_usable() {
    assert!(matches!(SolverThread::spawn(0), Err(Error::InvalidSize(_))));
    let thread = rosenbrock_thread();
    let failed = thread.run(|solver| {
        solver.slices().set_iteration_callback(|_, _, _| Err(Broken("disk").into()));
        solve(solver, START)
    });
    assert_eq!(failed.wait().unwrap_err().downcast_ref(), Some(&Broken("disk")));

    let panicked = thread.run(|solver| {
        solver.set_iteration_callback(|_| panic!("in a callback"));
        solve(solver, START)
    });
    let payload = catch_unwind(AssertUnwindSafe(|| panicked.wait())).unwrap_err();
    assert_eq!(payload.downcast_ref(), Some(&"in a callback"));

    let solved = std::thread::scope(|scope| {
        let shared = scope.spawn(|| {
            thread.run(|solver| {
                solver.clear_iteration_callback();
                solve(solver, START)
            })
        });
        shared.join().unwrap().wait()
    });
    assert_near(&solved.unwrap().0, &[1.0, 1.0]);
}
