//! Large jobs on a few threads of their own, with their results taken in order.
//!
//! These are not rayon's threads: rayon would start another job whenever one waited, and memory would grow.

use std::sync::{Condvar, Mutex, MutexGuard, PoisonError};

use crate::{Error, Result};

pub(crate) fn lock<T>(mutex: &Mutex<T>) -> MutexGuard<'_, T> {
    mutex.lock().unwrap_or_else(PoisonError::into_inner)
}

/// Whose turn it is, what takes the results, and the first fault.
struct Turn<F> {
    next: usize,
    take: F,
    fault: Option<Error>,
}

/// Moves the turn on when a job ends, even by a panic, so that no other thread waits for ever.
struct TurnGuard<'a, F> {
    turn: &'a Mutex<Turn<F>>,
    changed: &'a Condvar,
    job: usize,
}

impl<F> Drop for TurnGuard<'_, F> {
    fn drop(&mut self) {
        let mut turn = self
            .changed
            .wait_while(lock(self.turn), |turn| turn.next != self.job)
            .unwrap_or_else(PoisonError::into_inner);
        turn.next += 1;
        self.changed.notify_all();
    }
}

/// Does `work` on each of `jobs` on so many threads, and gives `take` each result in the jobs' order.
/// It stops at the fault that comes first in that order.
pub(crate) fn in_order<J, R>(
    threads: usize,
    jobs: impl Iterator<Item = Result<J>> + Send,
    work: impl Fn(J) -> Result<R> + Sync,
    take: impl FnMut(R) -> Result<()> + Send,
) -> Result<()> {
    let jobs = Mutex::new(jobs.fuse().enumerate());
    let turn = Mutex::new(Turn { next: 0, take, fault: None });
    let changed = Condvar::new();
    let worker = || {
        loop {
            let Some((index, job)) = lock(&jobs).next() else { return };
            let _guard = TurnGuard { turn: &turn, changed: &changed, job: index };
            let result = job.and_then(&work);
            let mut turn = changed
                .wait_while(lock(&turn), |turn| turn.next != index)
                .unwrap_or_else(PoisonError::into_inner);
            if turn.fault.is_none() {
                turn.fault = result.and_then(&mut turn.take).err();
            }
            if turn.fault.is_some() {
                return;
            }
        }
    };
    std::thread::scope(|scope| (0..threads.max(1)).for_each(|_| drop(scope.spawn(worker))));
    turn.into_inner().unwrap_or_else(PoisonError::into_inner).fault.map_or(Ok(()), Err)
}

/// The result of `work` on each of `jobs`.
pub(crate) fn map<J: Send, R: Send>(
    threads: usize,
    jobs: impl Iterator<Item = J> + Send,
    work: impl Fn(J) -> Result<R> + Sync,
) -> Result<Vec<R>> {
    let jobs = Mutex::new(jobs.enumerate());
    let worker = || {
        std::iter::from_fn(|| lock(&jobs).next()).map(|(index, job)| (index, work(job))).collect::<Vec<_>>()
    };
    let mut results: Vec<(usize, Result<R>)> = std::thread::scope(|scope| {
        let workers: Vec<_> = (0..threads.max(1)).map(|_| scope.spawn(worker)).collect();
        workers
            .into_iter()
            .flat_map(|worker| worker.join().unwrap_or_else(|panic| std::panic::resume_unwind(panic)))
            .collect()
    });
    results.sort_by_key(|(index, _)| *index);
    results.into_iter().map(|(_, result)| result).collect()
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn results_and_faults_come_in_order() {
        let mut taken = Vec::new();
        let work = |job: u64| {
            std::thread::sleep(std::time::Duration::from_micros(job * 37 % 200));
            if job >= 50 { Err(Error::new(format!("job {job}"), "Stop")) } else { Ok(job) }
        };
        let take = |job| {
            taken.push(job);
            Ok(())
        };
        assert_eq!(in_order(4, (0..).map(Ok), work, take).unwrap_err().to_string(), "job 50. Stop.");
        assert_eq!(taken, map(3, 0..50, Ok).unwrap());
    }
}
