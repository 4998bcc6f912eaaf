//! Reads a demand file with the reader for its format.

use std::path::Path;

use super::options::{NAME_ONE, Wanted};
use super::{Builder, Demand, DemandOptions, long, tntp};
use crate::base::error::not_negative;
use crate::base::words::{distinct, listed};
use crate::city::network::Tntp;
use crate::formats::table;
use crate::formats::table::TableInput;
use crate::{Error, Result};

impl Demand {
    /// As [`read`](Self::read), with a choice among the file's matrices or columns.
    pub fn read_with(path: impl AsRef<Path>, options: &DemandOptions) -> Result<Self> {
        Self::read_input(&path.into(), options)
    }

    pub(crate) fn read_input(input: &TableInput, options: &DemandOptions) -> Result<Self> {
        Self::read_wanted(input, Wanted { options, matrix: None, is_potential: false })
    }

    /// A column `potential` holds the flows if there is one.
    pub(crate) fn read_potential(input: &TableInput) -> Result<Self> {
        let options = &DemandOptions::default();
        Self::read_wanted(input, Wanted { options, matrix: None, is_potential: true })
    }

    fn read_wanted(input: &TableInput, wanted: Wanted) -> Result<Self> {
        let matrices = &wanted.options.matrices;
        let read = || {
            if matrices.is_empty() {
                return read_matrix(input, wanted)?.finish();
            }
            let mut sum = Builder::default();
            sum.demand.source = Some(input.subject());
            for (index, (name, factor)) in matrices.iter().enumerate() {
                not_negative(&format!("the factor of the matrix `{name}`"), *factor)?;
                if matrices[..index].iter().any(|(other, _)| other.eq_ignore_ascii_case(name)) {
                    return Err(Error::setting(format!("the matrix `{name}` is named twice"), "Keep one"));
                }
                let matrix = read_matrix(input, Wanted { matrix: Some(name), ..wanted })?;
                sum.add_matrix(matrix.sorted()?, *factor);
            }
            sum.demand.warnings = distinct(std::mem::take(&mut sum.demand.warnings));
            sum.finish()
        };
        read().map_err(|error| error.about(input.subject()))
    }
}

fn read_matrix(input: &TableInput, wanted: Wanted) -> Result<Builder> {
    let mut builder = Builder::default();
    builder.demand.source = Some(input.subject());
    let no_lookup = || Error::setting("is no OMX file, so it has no lookup", "Leave the lookup out");
    let Some(path) = input.path() else {
        wanted.options.lookup.as_ref().map_or(Ok(()), |_| Err(no_lookup()))?;
        return long::read(&input.read(wanted.options.encoding, &[])?, None, wanted, &mut builder)
            .map(|()| builder);
    };
    if path.is_dir() {
        let Some(name) = wanted.matrix else {
            let entries = path.read_dir().map_err(|cause| Error::reading(path, cause))?.flatten();
            let mut names: Vec<_> =
                entries.map(|entry| entry.file_name().to_string_lossy().into_owned()).collect();
            names.sort();
            let remedy = format!("Name the matrix inside it, among {}", listed(names, 12));
            return Err(Error::new("this is a folder, not a demand file", remedy));
        };
        let file = path.join(name);
        return read_matrix(&file.as_path().into(), Wanted { matrix: None, ..wanted })
            .map_err(|error| error.in_file(&file));
    }
    #[cfg(feature = "data")]
    {
        use table::formats::{EMME_MATRIX, HDF5, VISUM_MATRIX, ZIP};
        let text = || table::read_text(path, wanted.options.encoding);
        match table::Format::of_file(path) {
            Some(HDF5) => return super::omx::read(path, wanted, &mut builder).map(|()| builder),
            _ if wanted.options.lookup.is_some() => return Err(no_lookup()),
            Some(VISUM_MATRIX) => {
                return super::visum::read(&text()?, wanted, &mut builder).map(|()| builder);
            }
            Some(EMME_MATRIX) => return super::emme::read(&text()?, wanted, &mut builder).map(|()| builder),
            Some(ZIP) => {
                let sheet =
                    crate::base::paths::with_part(path, &table::sheet_name(path, wanted.matrix, NAME_ONE)?);
                return read_matrix(&sheet.into(), Wanted { matrix: None, ..wanted });
            }
            _ => {}
        }
    }
    let text = table::read_table_text(path, wanted.options.encoding)?;
    let file = Tntp::split(path, &text);
    if file.holds_trips() {
        wanted.check_unnamed()?;
        tntp::read(&file, &mut builder)?;
    } else if file.holds_links() {
        return Err(Error::new("this is a network, not a trip table", "Swap the network and the demand"));
    } else {
        long::read_text(path, &text, wanted, &mut builder)?;
    }
    Ok(builder)
}
