//! The columns that give a link a delay function other than BPR.

use crate::Result;
use crate::city::network::{DelayFunction, NetworkSettings};
use crate::formats::table::{Header, Row, key};

#[derive(Default)]
pub(in crate::city::network) struct FunctionColumns {
    /// A column of functions' names.
    name: Option<usize>,
    pub(super) conical: Option<usize>,
    pub(super) akcelik: Option<usize>,
}

impl FunctionColumns {
    pub fn find(header: &Header, settings: &NetworkSettings) -> Result<Self> {
        let map = &settings.columns;
        Ok(Self {
            name: header.find(&["delay_function", "vdf", "vdf_type", "function"])?,
            conical: header.find_stated(map.conical.as_deref(), &["conical", "conical_alpha"])?,
            akcelik: header.find_stated(map.akcelik.as_deref(), &["akcelik", "akcelik_j"])?,
        })
    }

    /// The row's own function. One that is only named has its parameter in the column `alpha`, as BPR has.
    pub(super) fn of(&self, row: &Row, alpha: Option<usize>) -> Result<Option<DelayFunction>> {
        // A program that has no empty cells writes 0.
        let own = |column| Ok(row.number(column)?.filter(|&value| value != 0.0));
        let required = |name: &str, column| {
            let lacking = || {
                row.error(format!("the {name} function has no parameter"), format!("Add a column `{name}`"))
            };
            own(column)?.or(own(alpha)?).map(Some).ok_or_else(lacking)
        };
        let (conical, akcelik) = match row.text(self.name).map(key).as_deref() {
            Some("bpr") => return Ok(Some(DelayFunction::Bpr)),
            Some("conical") => (required("conical", self.conical)?, None),
            Some("akcelik" | "akçelik") => (None, required("akcelik", self.akcelik)?),
            _ => (own(self.conical)?, own(self.akcelik)?),
        };
        DelayFunction::stated(conical, akcelik).map_err(|error| row.locate(error))
    }
}
