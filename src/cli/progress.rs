//! One line of progress on standard error, shown only on a terminal.

use std::time::Duration;

use alphamax::{Observer, Progress};
use indicatif::{HumanCount, ProgressBar, ProgressStyle};

/// Does `job` with a spinner, and clears it afterwards.
pub fn showing<T>(job: impl FnOnce(Observer) -> T) -> T {
    let spinner = ProgressBar::new_spinner();
    if spinner.is_hidden() {
        return job(&|_| {});
    }
    if let Ok(style) = ProgressStyle::with_template("{spinner} {elapsed:>3} {prefix} {wide_msg:.dim}") {
        spinner.set_style(style);
    }
    spinner.enable_steady_tick(Duration::from_millis(100));
    let result = job(&|progress| match progress {
        Progress::Stage(stage) => {
            spinner.set_prefix(stage.to_owned());
            spinner.set_message("");
        }
        Progress::Rows(rows) => spinner.set_message(format!("{} rows", HumanCount(rows))),
        Progress::Iteration { count, gap, .. } => {
            spinner.set_message(format!("iteration {count}, gap {gap:.1e}"))
        }
        _ => {}
    });
    spinner.finish_and_clear();
    result
}
