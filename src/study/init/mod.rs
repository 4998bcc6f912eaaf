//! Drafts a study file from whatever files the user has.

mod file_kinds;

use std::collections::BTreeMap;
use std::io::Write;
use std::path::{Component, Path, PathBuf};

use crate::words::{counted, listed};
use crate::{Error, Result, paths};
use file_kinds::FileKind;

/// What files cannot tell.
#[derive(Clone, Debug, Default)]
#[non_exhaustive]
pub struct Hints {
    /// The city's IANA time zone.
    pub timezone: Option<String>,
    /// Today's demand in the study area, in vehicles an hour.
    pub total: Option<f64>,
}

/// A study file that has been written.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Draft {
    /// What was found, a line for each part of the study.
    pub found: Vec<String>,
    /// What the user must still add or confirm.
    pub to_do: Vec<String>,
}

/// A draft that is being written.
struct Drafter<'a> {
    kinds: &'a [(PathBuf, FileKind)],
    /// The study file's folder, in full.
    base: PathBuf,
    text: String,
    draft: Draft,
}

fn quoted(text: &str) -> String {
    toml::Value::from(text).to_string()
}

impl Draft {
    /// Looks in `paths`, which are files and folders, and writes a commented study file at `out`. It never
    /// writes over a file.
    pub fn write(paths: &[PathBuf], hints: &Hints, out: impl AsRef<Path>) -> Result<Self> {
        let out = out.as_ref();
        hints.total.map(|total| crate::error::positive("the total", total)).transpose()?;
        let kinds = file_kinds::classify(paths)?;
        let folder = Path::new(".").join(super::folder_of(out));
        let base = std::fs::create_dir_all(&folder)
            .and_then(|()| paths::canonical(&folder))
            .map_err(|cause| Error::writing(out, cause))?;
        let text =
            "# An alphamax study. Paths are relative to this file. `alphamax check` tests it in seconds.\n"
                .to_owned();
        let mut drafter =
            Drafter { kinds: &kinds, base, text, draft: Self { found: Vec::new(), to_do: Vec::new() } };
        drafter.trips(hints)?;
        drafter.zones();
        drafter.network();
        drafter.demand(hints);
        drafter.counts_and_fit();
        drafter.text += "\n[calibration]\nmethod = \"robust\"  # or \"paper\"\nstates = 3  # or \"auto\"\n";
        super::StudyFile::parse(&drafter.text, &folder)?;
        match std::fs::File::create_new(out).and_then(|mut file| file.write_all(drafter.text.as_bytes())) {
            Err(cause) if cause.kind() == std::io::ErrorKind::AlreadyExists => {
                Err(Error::conflict("this is there already", "Move it, or name another with --out")
                    .in_file(out))
            }
            written => written.map(|()| drafter.draft).map_err(|cause| Error::writing(out, cause)),
        }
    }
}

impl<'a> Drafter<'a> {
    /// The path from the study file's folder, or in full if the two are far apart.
    fn relative(&self, path: &Path) -> String {
        let full = std::path::absolute(path).unwrap_or(path.to_owned());
        let full =
            if full.starts_with(&self.base) && !full.components().any(|part| part == Component::ParentDir) {
                full
            } else {
                paths::canonical(&full).unwrap_or(full)
            };
        let near = self.base.ancestors().take(3).enumerate().find_map(|(ups, above)| {
            Some(
                PathBuf::from("../".repeat(ups))
                    .join(full.strip_prefix(above).ok().filter(|_| above.parent().is_some())?),
            )
        });
        paths::portable(&near.unwrap_or(full))
    }

    fn all(&self, wanted: fn(&FileKind) -> bool) -> Vec<&'a (PathBuf, FileKind)> {
        self.kinds.iter().filter(|(_, find)| wanted(find)).collect()
    }

    /// Writes the first of `kinds` as the value of `key`, and the others as comments.
    fn choose(&mut self, what: &str, key: &str, kinds: &[&(PathBuf, FileKind)]) {
        for (index, (path, _)) in kinds.iter().enumerate().take(5) {
            self.text +=
                &format!("{}{key} = {}\n", if index == 0 { "" } else { "# " }, quoted(&self.relative(path)));
        }
        self.draft.found.extend(kinds.first().map(|(path, _)| format!("{what}: {}", self.relative(path))));
        self.draft.to_do.extend((kinds.len() > 1).then(|| {
            format!(
                "Confirm `{key}`: {} could serve as the {}.",
                counted(kinds.len(), "file"),
                what.to_lowercase()
            )
        }));
    }

    fn trips(&mut self, hints: &Hints) -> Result<()> {
        let files = self.all(|find| matches!(find, FileKind::Trips(_)));
        if files.is_empty() {
            return Err(Error::new(
                "no trip file was recognised",
                "Name the trip files themselves, and the draft will say what they lack",
            ));
        }
        // A pattern takes in next month's file too, if it matches nothing else today.
        let mut groups = BTreeMap::<_, Vec<&PathBuf>>::new();
        files.iter().for_each(|(path, _)| {
            groups.entry((super::folder_of(path), path.extension())).or_default().push(path)
        });
        let mut patterns = Vec::new();
        for ((folder, ending), paths) in groups {
            let alike = Path::new(".")
                .join(folder)
                .read_dir()
                .into_iter()
                .flatten()
                .flatten()
                .filter(|entry| entry.path().extension() == ending)
                .count();
            match ending.filter(|_| paths.len() > 1 && alike == paths.len()) {
                Some(ending) => patterns.push(format!(
                    "{}/*.{}",
                    glob::Pattern::escape(&self.relative(&Path::new(".").join(folder))),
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
        self.draft.found.push(format!("Trips: {} ({})", counted(files.len(), "file"), listed(&patterns, 3)));

        let names: Vec<String> = files
            .iter()
            .filter_map(|(_, find)| if let FileKind::Trips(Ok(layout)) = find { Some(layout) } else { None })
            .flatten()
            .map(|(_, name)| crate::table::key(name))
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
                self.draft.to_do.push("Set `timezone` under [trips].".to_owned());
            }
        }
        self.text += "# distance_unit = \"km\"  # if the column's name does not say\n";
        if let Some((_, FileKind::Trips(Err(why)))) =
            files.iter().find(|(_, find)| matches!(find, FileKind::Trips(Err(_))))
        {
            self.text +=
                "# columns = { start = \"...\", end = \"...\", origin = \"...\", destination = \"...\" }\n";
            self.draft.to_do.push(why.clone());
        }
        Ok(())
    }

    fn zones(&mut self) {
        let files = self.all(|find| matches!(find, FileKind::Zones(_)));
        let lacks_ids = |find: &FileKind| matches!(find, FileKind::Trips(Ok(layout)) if layout.iter().all(|(role, _)| *role != "zone ids"));
        if let Some((_, FileKind::Zones(id))) = files.first() {
            self.text += "\n[zones]\n";
            self.choose("Zones", "file", &files);
            self.text.extend(
                id.as_deref().map(|id| {
                    format!("id = {}  # the property that the trips' zone ids match\n", quoted(id))
                }),
            );
            self.text += "# where = { borough = \"Manhattan\" }  # to study a part of the city\n";
        } else if self.kinds.iter().any(|(_, find)| lacks_ids(find)) {
            self.text += "\n[zones]\ngrid = \"hexagon\"  # or \"square\"; or give a `file` of polygons\nsize = 1000  # metres across\n";
            self.draft.found.push("Zones: none, so hexagons of 1 km".to_owned());
        }
    }

    fn network(&mut self) {
        let networks = self.all(|find| matches!(find, FileKind::Network | FileKind::Links));
        let nodes = self.all(|find| *find == FileKind::Nodes);
        let Some((_, first)) = networks.first() else {
            self.text += "\n# [network]\n# path = \"city.osm.pbf\"  # or a GMNS folder, a TNTP file or a table of links\n";
            return self.draft.to_do.push("Add a [network] for `run`; `calibrate` needs none.".to_owned());
        };
        self.text += "\n[network]\n";
        self.choose("Network", "path", &networks);
        if *first == FileKind::Links {
            self.choose("Nodes", "nodes", &nodes);
        }
    }

    fn has_counts(&self) -> bool {
        !self.all(|find| *find == FileKind::Counts).is_empty()
    }

    fn counts_and_fit(&mut self) {
        if self.has_counts() {
            self.text += "\n[counts]\n";
            self.choose("Counts", "file", &self.all(|find| *find == FileKind::Counts));
        } else {
            self.text += "\n# [counts]  # they set the level of demand, and show how fast time rises with traffic\n# file = \"counts.csv\"\n";
        }
        self.text += "\n[fit]  # fit the network's times to the trips; without this the capacities describe the assumed network\n";
    }

    fn demand(&mut self, hints: &Hints) {
        let files = self.all(|find| *find == FileKind::Demand);
        self.text += "\n[demand]\n# Trips show where demand goes, but not how much there is. The capacity depends on this.\n";
        match hints.total {
            Some(total) => self.text += &format!("total = {total}  # vehicles an hour in the zones above\n"),
            None if !files.is_empty() => self.choose("Demand", "file", &files),
            None if self.has_counts() => {
                self.text += "# total = 100000  # vehicles an hour in the zones above, if the counts are not to set it\n"
            }
            None => {
                self.text += "# total = 100000  # vehicles an hour in the zones above; or `expansion`, or a matrix as `file`\n";
                self.draft
                    .to_do
                    .push("Set `total` under [demand]: today's vehicles an hour in the zones.".to_owned());
            }
        }
    }
}
