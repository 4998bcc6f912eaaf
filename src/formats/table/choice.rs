//! One of the several sheets, layers or matrices that a file holds.

use crate::base::words::listed;
use crate::{Error, Result};

/// The index among `names` of the one that is `wanted`, or of the only one. `what` is a plural, and `remedy` says how
/// to name one.
pub(crate) fn choose(
    names: &[impl AsRef<str>],
    wanted: Option<&str>,
    what: &str,
    remedy: &str,
) -> Result<usize> {
    let names = || names.iter().map(AsRef::as_ref);
    let all = listed(names(), 60);
    match (wanted, names().len()) {
        (_, 0) => Err(Error::new(format!("holds no {what}"), "Check that this is the right file")),
        (None, 1) => Ok(0),
        (None, _) => Err(Error::setting(format!("holds several {what}: {all}"), remedy)),
        (Some(wanted), _) => {
            let alike = || names().position(|name| name.trim().eq_ignore_ascii_case(wanted.trim()));
            let lacking =
                || Error::setting(format!("none of its {what} is `{wanted}`; it holds {all}"), remedy);
            names().position(|name| name == wanted).or_else(alike).ok_or_else(lacking)
        }
    }
}
