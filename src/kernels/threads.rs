//! The thread pool that each solver owns.

use crate::error::{Error, Result};
use crate::panics;
use std::thread::JoinHandle;

/// The memory that must be free for each thread: its stack of 2 MiB, and the pool's own small
/// allocations, which abort if they fail.
const ROOM_PER_THREAD: usize = 4 << 20;

/// A pool whose threads have ended when it is dropped, so that the library can be unloaded.
pub struct Threads {
    pool: Option<rayon::ThreadPool>,
    handles: Vec<JoinHandle<()>>,
    /// The process that has the threads. A child of `fork` gets the pool without them.
    process: u32,
}

impl Threads {
    /// Starts `count` threads, or none for a count of 1: the caller's thread then does the work.
    pub fn new(count: usize) -> Result<Self> {
        let mut threads = Self::none();
        if count > 1 {
            crate::memory::probe(count.saturating_mul(ROOM_PER_THREAD))?;
            threads.process = std::process::id();
            // A worker's panic is passed to the caller, so it prints only if the caller's would.
            let is_muted = panics::is_muted();
            let pool = rayon::ThreadPoolBuilder::new()
                .num_threads(count)
                .spawn_handler(|worker| {
                    threads.handles.push(std::thread::Builder::new().spawn(move || {
                        panics::set_muted(is_muted);
                        worker.run();
                    })?);
                    Ok(())
                })
                .build()
                .map_err(|error| Error::Threads(error.to_string()))?;
            // Waits until all have started. A fork must not catch one in the middle of rayon's
            // one-time setup, since the child's threads would wait for that forever.
            pool.broadcast(|_| ());
            threads.pool = Some(pool);
        }
        Ok(threads)
    }

    /// No threads but the caller's.
    pub fn none() -> Self {
        Self { pool: None, handles: Vec::new(), process: 0 }
    }

    /// Whether the threads were left behind in the parent of a `fork`.
    fn are_lost(&self) -> bool {
        !self.handles.is_empty() && self.process != std::process::id()
    }

    /// How many threads work.
    pub fn count(&self) -> usize {
        self.pool().map_or(1, |_| self.handles.len())
    }

    /// The pool, if there is one in this process.
    pub fn pool(&self) -> Option<&rayon::ThreadPool> {
        self.pool.as_ref().filter(|_| !self.are_lost())
    }
}

impl Drop for Threads {
    fn drop(&mut self) {
        if self.are_lost() {
            // There is no thread to wake or join, and one may have held a lock of the pool.
            std::mem::forget((self.pool.take(), std::mem::take(&mut self.handles)));
        }
        self.pool = None;
        for handle in self.handles.drain(..) {
            // A worker has no result, and a panic in a job has already reached its caller.
            let _ = handle.join();
        }
    }
}
