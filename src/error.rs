//! What the user is told when an input is wrong or doubtful.

use std::fmt;
use std::io;
use std::path::{Path, PathBuf};

use serde::{Deserialize, Serialize};

/// The result of anything that can meet bad input.
pub type Result<T> = std::result::Result<T, Error>;

/// A fault in the input: the file, the row or key, what is wrong and what to do about it.
///
/// ```
/// let error = alphamax::Network::read("nowhere.tntp").unwrap_err();
/// assert_eq!(error.to_string(), "nowhere.tntp: no such file or folder. Check the path.");
/// ```
#[derive(Debug)]
pub struct Error(Box<Details>);

#[derive(Debug)]
struct Details {
    file: Option<PathBuf>,
    location: Option<String>,
    problem: String,
    remedy: String,
}

impl Error {
    /// `problem` is a clause in lower case and `remedy` a sentence; neither ends in a full stop.
    pub(crate) fn new(problem: impl Into<String>, remedy: impl Into<String>) -> Self {
        Self(Box::new(Details { file: None, location: None, problem: problem.into(), remedy: remedy.into() }))
    }

    pub(crate) fn reading(path: &Path, cause: &io::Error) -> Self {
        match cause.kind() {
            io::ErrorKind::NotFound => Self::new("no such file or folder", "Check the path"),
            io::ErrorKind::IsADirectory => Self::new("this is a folder", "Name a file inside it"),
            _ => Self::new(format!("cannot be read: {cause}"), "Check the file and its permissions"),
        }
        .in_file(path)
    }

    pub(crate) fn writing(path: &Path, cause: impl fmt::Display) -> Self {
        Self::new(
            format!("cannot be written: {cause}"),
            "Choose a folder that you can write to and that has room",
        )
        .in_file(path)
    }

    /// Names the file, unless one is named already: the innermost reader knows best.
    pub(crate) fn in_file(mut self, path: &Path) -> Self {
        self.0.file.get_or_insert_with(|| path.to_owned());
        self
    }

    /// Names a location within the file, such as `feature 3` or a study key.
    pub(crate) fn at(mut self, location: impl Into<String>) -> Self {
        self.0.location.get_or_insert_with(|| location.into());
        self
    }

    pub(crate) fn at_line(self, line: u64) -> Self {
        self.at(format!("line {line}"))
    }

    /// The file at fault, if the fault lies in one.
    pub fn file(&self) -> Option<&Path> {
        self.0.file.as_deref()
    }
}

impl fmt::Display for Error {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let Details { file, location, problem, remedy } = &*self.0;
        match (file, location) {
            (Some(file), Some(location)) => write!(f, "{}, {location}: ", file.display())?,
            (Some(file), None) => write!(f, "{}: ", file.display())?,
            (None, Some(location)) => write!(f, "{location}: ")?,
            (None, None) => {}
        }
        let stop = if remedy.ends_with('?') { "" } else { "." };
        write!(f, "{problem}. {remedy}{stop}")
    }
}

impl std::error::Error for Error {}

/// Something that qualifies a result without making it wrong.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Warning {
    /// A stable name for scripts, such as `unreachable_demand`.
    pub code: String,
    /// The finding in plain words.
    pub message: String,
}

impl fmt::Display for Warning {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "Warning ({}): {}", self.code, self.message)
    }
}

impl Warning {
    pub(crate) fn new(code: &str, message: impl Into<String>) -> Self {
        Self { code: code.to_owned(), message: message.into() }
    }
}

/// Passes a finite number above zero; `what` names it in the error.
pub(crate) fn positive(what: &str, value: f64) -> Result<f64> {
    if value.is_finite() && value > 0.0 {
        Ok(value)
    } else {
        Err(Error::new(format!("{what} is {value}"), "Give a finite number above 0"))
    }
}

/// Passes a finite number of zero or more; `what` names it in the error.
pub(crate) fn not_negative(what: &str, value: f64) -> Result<f64> {
    if value.is_finite() && value >= 0.0 {
        Ok(value)
    } else {
        Err(Error::new(format!("{what} is {value}"), "Give a finite number of 0 or more"))
    }
}
