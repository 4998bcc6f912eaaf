//! What a change to a store did, as the `ingest` and `merge` commands print it.

use std::fmt;

use crate::base::words::{counted, grouped, listed};
use crate::observed::store::Stored;

impl fmt::Display for Stored {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let lists = [
            ("Forgot", &self.forgotten, ""),
            ("Added", &self.added, ""),
            ("Replaced", &self.replaced, ""),
            ("Skipped", &self.skipped, " seen before"),
            ("Matched the tracks of", &self.matched, " seen before"),
        ];
        for (verb, files, why) in lists.into_iter().filter(|(_, files, _)| !files.is_empty()) {
            writeln!(f, "{verb} {}{why}: {}", counted(files.len(), "file"), listed(files, 3))?;
        }
        if self.rows.read > 0 {
            writeln!(
                f,
                "Kept {} of {}",
                grouped(self.rows.kept as f64),
                counted(self.rows.read as usize, "row")
            )?;
        }
        for (reason, rejected) in self.rows.by_size() {
            writeln!(f, "{:>13}  {}", grouped(rejected.rows as f64), reason.name())?;
        }
        writeln!(f, "The store holds {}", counted(self.trips as usize, "trip"))?;
        super::write_warnings(f, &self.warnings)
    }
}
