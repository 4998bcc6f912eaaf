//! The `[trips]` table of a draft.

use std::collections::BTreeMap;
use std::path::{Path, PathBuf};

use super::{Drafter, FileKind, Hints, quoted};
use crate::base::words::{counted, listed};
use crate::observed::trips::Guess;
use crate::{Error, Result};

impl Drafter<'_> {
    pub(super) fn trips(&mut self, hints: &Hints) -> Result<()> {
        let mut files = self.matching(|find| matches!(find, FileKind::Trips(_)));
        // One `header` serves all files, so those that have their own come first.
        let guess = self.commonest_guess().filter(|_| files.is_empty());
        if let Some(guess) = &guess {
            files = self.matching(
                |find| matches!(find, FileKind::Headerless(own) if own.names.len() == guess.names.len()),
            );
        }
        if files.is_empty() {
            let unread = self.unread().first().map(|why| format!(" ({})", why.trim_end_matches('.')));
            return Err(Error::new(
                format!("no trip file was recognised{}", unread.unwrap_or_default()),
                "Name the trip files themselves, and the draft will say what they lack. With no trips, it needs a network and a matrix",
            ));
        }
        // A pattern takes in next month's file too, if it matches nothing else today.
        let mut groups = BTreeMap::<_, Vec<&PathBuf>>::new();
        files.iter().for_each(|(path, _)| {
            groups.entry((crate::study::folder_of(path), path.extension())).or_default().push(path)
        });
        let mut patterns = Vec::new();
        for ((folder, ending), paths) in groups {
            let folder = Path::new(".").join(folder);
            let entries = folder.read_dir().into_iter().flatten().flatten();
            let alike = entries.filter(|entry| entry.path().extension() == ending).count();
            match ending.filter(|_| paths.len() > 1 && alike == paths.len()) {
                Some(ending) => patterns.push(format!(
                    "{}/*.{}",
                    glob::Pattern::escape(&self.relative(&folder)),
                    ending.to_string_lossy()
                )),
                None => patterns.extend(paths.iter().map(|path| self.relative(path))),
            }
        }
        let patterns: Vec<String> = patterns
            .iter()
            .map(|pattern| {
                quoted(pattern.strip_prefix('/').filter(|rest| rest.starts_with('*')).unwrap_or(pattern))
            })
            .collect();
        self.text += &format!("\n[trips]\nfiles = [{}]\n", patterns.join(", "));
        self.found.push(format!("Trips: {} ({})", counted(files.len(), "file"), listed(&patterns, 3)));

        let names: Vec<String> = files
            .iter()
            .filter_map(|(_, find)| if let FileKind::Trips(Ok(layout)) = find { Some(layout) } else { None })
            .flatten()
            .map(|(_, name)| crate::formats::table::key(name))
            .collect();
        let has = |wanted: &[&str]| names.iter().any(|name| wanted.iter().any(|part| name.contains(part)));
        let known = [
            (has(&["peppickup", "pulocationid", "pickuplocationid"]), "America/New_York"),
            (has(&["pickupcommunityarea", "pickupcensustract"]), "America/Chicago"),
        ];
        match hints.timezone.as_deref().or(known.into_iter().find(|(is, _)| *is).map(|(_, zone)| zone)) {
            Some(zone) => self.text += &format!("timezone = {}\n", quoted(zone)),
            None => {
                self.text += "# timezone = \"Europe/Lisbon\"  # needed for times in UTC, and for trips across a clock change\n";
                self.to_do.push("Set `timezone` under [trips].".to_owned());
            }
        }
        guess.iter().for_each(|guess| self.header(guess, &files[0].0));
        self.text += "# distance_unit = \"km\"  # if the column's name does not say\n";
        if let Some((_, FileKind::Trips(Err(why)))) =
            files.iter().find(|(_, find)| matches!(find, FileKind::Trips(Err(_))))
        {
            self.text +=
                "# columns = { start = \"...\", end = \"...\", origin = \"...\", destination = \"...\" }\n";
            self.to_do.push(why.clone());
        }
        Ok(())
    }

    /// Of files with no header.
    fn commonest_guess(&self) -> Option<Guess> {
        let mut counts = BTreeMap::<&[String], (usize, &Guess)>::new();
        for (_, find) in self.kinds {
            if let FileKind::Headerless(guess) = find {
                counts.entry(&guess.names).or_insert((0, guess)).0 += 1;
            }
        }
        counts.into_values().max_by_key(|(count, _)| *count).map(|(_, guess)| guess.clone())
    }

    fn header(&mut self, guess: &Guess, example: &Path) {
        let names = guess.names.iter().map(|name| quoted(name)).collect::<Vec<_>>().join(", ");
        self.text +=
            &format!("header = [{names}]  # the files have none, so these are guessed from their values\n");
        if guess.is_lat_first {
            self.text += "coordinate_order = \"lat_lon\"\n";
        }
        if guess.lacks_dates {
            self.text += "# date = 2024-05-14  # the times have no date\n";
            self.to_do.push("Set `date` under [trips]: the times have none.".to_owned());
        }
        self.found.push(format!("Columns, guessed from their values: {}", guess.names.join(", ")));
        let order =
            if guess.is_order_open { " Longitude and latitude could be the other way round." } else { "" };
        self.to_do.push(format!("Confirm `header` under [trips] against {}.{order}", self.relative(example)));
    }
}
