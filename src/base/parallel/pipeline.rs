//! A stream of jobs whose results are taken in order, so that few are held at a time.

use std::sync::{Condvar, Mutex, PoisonError};

use super::lock;
use crate::{Error, Result};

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
        assert_eq!(taken, crate::base::parallel::map(3, 0..50, Ok).unwrap());
    }
}
