//! The command line: one file for each command that solves a model, and one for the commands of a study.

mod assign;
mod capacity;
mod options;
mod panics;
mod progress;
mod solve;
mod stop;
#[cfg(feature = "data")]
mod study;
mod sweep;

use std::ffi::OsString;
use std::io::{self, Write};
use std::path::Path;

use alphamax::solver::Status;
use alphamax::{CancelToken, ErrorKind, Observer, Result};
use clap::{CommandFactory, Parser, Subcommand};

const DONE: u8 = 0;
const BAD_INPUT: u8 = 2;
const NOT_CONVERGED: u8 = 3;

/// How much traffic can this network carry while trips stay as quick as we require?
#[derive(Parser)]
#[command(
    version,
    after_help = "Exit codes: 0 done; 2 bad input; 3 not converged or stopped early (results are written, and marked)."
)]
struct Cli {
    #[command(subcommand)]
    command: Command,
}

#[derive(Subcommand)]
enum Command {
    #[cfg(feature = "data")]
    #[command(flatten)]
    Study(study::Command),
    /// The capacity of a network at a given alpha
    Solve(solve::Args),
    /// Capacity against alpha, or the least alpha that carries a given total
    Sweep(sweep::Args),
    /// A classic measure of capacity, and the alpha that it equals
    Capacity(capacity::Args),
    /// Today's demand in plain user equilibrium, with no caps
    Assign(assign::Args),
    /// Print completions for a shell
    Completions {
        /// The shell to complete in
        shell: clap_complete::Shell,
    },
}

/// What a command has to say once its files are written.
struct Done {
    text: String,
    status: Status,
}

impl Done {
    fn saying(text: impl std::fmt::Display) -> Self {
        Self { text: text.to_string(), status: Status::Converged }
    }

    fn new(summary: &impl std::fmt::Display, status: Status, out: &Path) -> Self {
        Self { text: format!("{summary}\nResults are in {}\n", out.display()), status }
    }
}

impl Command {
    /// `token` is for the commands that can be stopped early.
    fn execute(self, observer: Observer, token: &CancelToken) -> Result<Done> {
        match self {
            #[cfg(feature = "data")]
            Self::Study(command) => command.execute(observer, token),
            Self::Solve(args) => args.execute(observer, token),
            Self::Sweep(args) => args.execute(observer, token),
            Self::Capacity(args) => args.execute(observer, token),
            Self::Assign(args) => args.execute(observer, token),
            Self::Completions { shell } => {
                let mut script = Vec::new();
                clap_complete::generate(shell, &mut Cli::command(), "alphamax", &mut script);
                Ok(Done::saying(String::from_utf8_lossy(&script)))
            }
        }
    }
}

fn not_converged(message: &str) -> u8 {
    let _ = writeln!(io::stderr(), "error: {message}");
    NOT_CONVERGED
}

/// Gives the exit code. The first of `arguments` is the program's name.
pub fn main(arguments: impl IntoIterator<Item = OsString>) -> u8 {
    let command = Cli::parse_from(arguments).command;
    let token = CancelToken::new();
    // A closed pipe is no fault: the results are on disk.
    match panics::shown_only_if_uncaught(|| progress::showing(|observer| command.execute(observer, &token))) {
        Ok(Done { text, status }) => {
            let _ = io::stdout().write_all(text.as_bytes());
            if status == Status::Converged {
                return DONE;
            }
            not_converged(if token.is_stopped_early() {
                "stopped early, so the results are not whole. Allow more time."
            } else {
                "not converged, so the results are not proven. Allow more iterations, or a larger gap."
            })
        }
        Err(error) if error.kind() == ErrorKind::Cancelled => not_converged(
            "stopped before any result was finished. Earlier results are as they were. Allow more time.",
        ),
        Err(error) => {
            let _ = writeln!(io::stderr(), "error: {error}");
            BAD_INPUT
        }
    }
}
