//! A solver's own threads.

use crate::error::{Error, Result};
use std::thread::JoinHandle;

/// A pool whose threads have ended when it is dropped, so that the library can be unloaded.
pub struct Threads {
    pool: Option<rayon::ThreadPool>,
    handles: Vec<JoinHandle<()>>,
}

impl Threads {
    /// Starts `count` threads, or none for a count of 1: the caller's thread then does the work.
    pub fn new(count: usize) -> Result<Self> {
        let mut threads = Self::none();
        if count > 1 {
            // The stacks, and the pool's own small allocations, which abort if they fail.
            crate::memory::probe(count * (4 << 20))?;
            let pool = rayon::ThreadPoolBuilder::new()
                .num_threads(count)
                .spawn_handler(|worker| {
                    threads.handles.push(std::thread::Builder::new().spawn(|| worker.run())?);
                    Ok(())
                })
                .build();
            threads.pool = Some(pool.map_err(|error| Error::Threads(error.to_string()))?);
        }
        Ok(threads)
    }

    /// No threads but the caller's.
    pub fn none() -> Self {
        Self { pool: None, handles: Vec::new() }
    }

    /// How many threads work.
    pub fn count(&self) -> usize {
        self.handles.len().max(1)
    }

    /// The pool, if there is one.
    pub fn pool(&self) -> Option<&rayon::ThreadPool> {
        self.pool.as_ref()
    }
}

impl Drop for Threads {
    fn drop(&mut self) {
        self.pool = None;
        for handle in self.handles.drain(..) {
            // A worker has no result, and a panic in a job has already reached its caller.
            let _ = handle.join();
        }
    }
}
