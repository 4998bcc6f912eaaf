//! Stops a command early, at its time limit or at Ctrl-C.

use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering};
use std::time::{Duration, Instant};

use alphamax::CancelToken;
use signal_hook::consts::SIGINT;
use signal_hook::flag;

const POLLING_INTERVAL: Duration = Duration::from_millis(20);
/// After this long, another Ctrl-C ends the process at once. Some programs send the first one twice.
const SECOND_INTERRUPT_AFTER: Duration = Duration::from_millis(500);

#[derive(clap::Args, Default)]
pub struct TimeLimit {
    /// Stop after this long, as in 90, 90s, 5m or 1h, and keep what is finished, with exit code 3. Ctrl-C does the same
    #[arg(long, value_name = "TIME", value_parser = duration, allow_hyphen_values = true)]
    time_limit: Option<Duration>,
}

fn duration(text: &str) -> Result<Duration, &'static str> {
    let units = [("s", 1.0), ("m", 60.0), ("min", 60.0), ("h", 3600.0), ("", 1.0)];
    let seconds = units
        .into_iter()
        .find_map(|(unit, seconds)| Some(seconds * text.strip_suffix(unit)?.trim().parse::<f64>().ok()?));
    seconds
        .and_then(|seconds| Duration::try_from_secs_f64(seconds).ok())
        .ok_or("write a time such as 90s, 5m or 1h; a plain number is in seconds")
}

impl TimeLimit {
    /// From now on, the limit or Ctrl-C stops the jobs that have `token`.
    pub fn start(&self, token: &CancelToken) {
        let deadline = self.time_limit.and_then(|limit| Instant::now().checked_add(limit));
        let [is_interrupted, ends_at_once] = [false; 2].map(|flag| Arc::new(AtomicBool::new(flag)));
        // If there can be no handler, Ctrl-C ends the process, which also leaves earlier results whole.
        let _ = flag::register_conditional_default(SIGINT, ends_at_once.clone())
            .and_then(|_| flag::register(SIGINT, is_interrupted.clone()));
        let token = token.clone();
        let watch_clock = move |token: &CancelToken| {
            if deadline.is_some_and(|deadline| Instant::now() >= deadline) {
                token.stop_early();
            }
        };
        watch_clock(&token);
        std::thread::spawn(move || {
            while !is_interrupted.load(Ordering::Relaxed) {
                watch_clock(&token);
                std::thread::sleep(POLLING_INTERVAL);
            }
            token.stop_early();
            std::thread::sleep(SECOND_INTERRUPT_AFTER);
            ends_at_once.store(true, Ordering::Relaxed);
        });
    }
}
