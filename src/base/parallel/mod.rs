//! Large jobs on a few threads of their own, with their results taken in order.
//!
//! These are not rayon's threads: rayon would start another job whenever one waited, and memory would grow.

mod pipeline;

use std::sync::{Mutex, MutexGuard, PoisonError};

pub(crate) use pipeline::in_order;

use crate::Result;

pub(crate) fn lock<T>(mutex: &Mutex<T>) -> MutexGuard<'_, T> {
    mutex.lock().unwrap_or_else(PoisonError::into_inner)
}

/// The result of `work` on each of `jobs`. With one thread, that is the caller's own.
pub(crate) fn map<J: Send, R: Send>(
    threads: usize,
    jobs: impl Iterator<Item = J> + Send,
    work: impl Fn(J) -> Result<R> + Sync,
) -> Result<Vec<R>> {
    if threads <= 1 {
        return jobs.map(work).collect();
    }
    let jobs = Mutex::new(jobs.enumerate());
    let worker = || {
        std::iter::from_fn(|| lock(&jobs).next()).map(|(index, job)| (index, work(job))).collect::<Vec<_>>()
    };
    let mut results: Vec<(usize, Result<R>)> = std::thread::scope(|scope| {
        let workers: Vec<_> = (0..threads).map(|_| scope.spawn(worker)).collect();
        workers
            .into_iter()
            .flat_map(|worker| worker.join().unwrap_or_else(|panic| std::panic::resume_unwind(panic)))
            .collect()
    });
    results.sort_by_key(|(index, _)| *index);
    results.into_iter().map(|(_, result)| result).collect()
}
