//! Which part of a file is the demand.

use crate::{Encoding, Error, Result};

/// How to read a demand file. The default reads its only matrix.
///
/// ```
/// # let folder = tempfile::tempdir()?;
/// # let path = folder.path().join("am.csv");
/// use alphamax::{Demand, DemandOptions};
///
/// std::fs::write(&path, "origin,destination,cars,lorries\n1,2,800,40\n")?;
/// let mut options = DemandOptions::default();
/// options.matrices = vec![("cars".into(), 1.0), ("lorries".into(), 2.5)];
/// assert_eq!(Demand::read_with(&path, &options)?.total(), 900.0);
/// # Ok::<(), Box<dyn std::error::Error>>(())
/// ```
#[derive(Clone, Debug, Default)]
#[non_exhaustive]
pub struct DemandOptions {
    /// For text that is not Unicode.
    pub encoding: Encoding,
    /// The matrices to add together, each with its factor. They are tables of an OMX file, sheets of a workbook,
    /// matrices of an Emme file, columns of a table of pairs, or files of a folder.
    #[doc(alias = "passenger car units", alias = "PCU", alias = "core")]
    pub matrices: Vec<(String, f64)>,
    /// The lookup of an OMX file that holds the zones' ids.
    #[doc(alias = "mapping")]
    pub lookup: Option<String>,
    /// The column of origins in a table of pairs, if it is not recognised.
    pub origin_column: Option<String>,
    /// The same for destinations.
    pub destination_column: Option<String>,
    /// The same for flows.
    pub flow_column: Option<String>,
}

/// How a user names a matrix.
pub(super) const NAME_ONE: &str = "Name one with --matrix, or as `matrix` under [demand]";

/// One matrix of one file.
#[derive(Clone, Copy)]
pub(super) struct Wanted<'a> {
    pub options: &'a DemandOptions,
    pub matrix: Option<&'a str>,
    /// Whether it is potential demand, in which a zero differs from a pair that is missing.
    pub is_potential: bool,
}

impl Wanted<'_> {
    /// For a format that has one matrix to a file.
    pub fn check_unnamed(&self) -> Result<()> {
        self.matrix.map_or(Ok(()), |name| {
            Err(Error::setting(
                format!("holds one matrix with no name, so there is no `{name}` to choose"),
                "Leave the name out. To add several files, give their folder, and name the files as its matrices",
            ))
        })
    }
}
