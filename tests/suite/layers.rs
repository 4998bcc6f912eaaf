//! Holds the crate's imports to the order of layers that `docs/development.md` shows.

use std::collections::{BTreeMap, BTreeSet};
use std::fs;
use std::path::{Path, PathBuf};

const ROOT: &str = env!("CARGO_MANIFEST_DIR");

fn stem(path: &Path) -> String {
    path.file_stem().unwrap().to_str().unwrap().to_owned()
}

fn entries(folder: &Path) -> impl Iterator<Item = PathBuf> + use<> {
    fs::read_dir(folder).unwrap().map(|entry| entry.unwrap().path())
}

/// The Rust code of a file, or of all files under a folder, without its comments.
fn code(path: &Path) -> String {
    if path.is_dir() {
        return entries(path).map(|path| code(&path)).collect();
    }
    if path.extension().is_none_or(|extension| extension != "rs") {
        return String::new();
    }
    let text = fs::read_to_string(path).unwrap();
    text.lines().filter(|line| !line.trim_start().starts_with("//")).flat_map(|line| [line, "\n"]).collect()
}

fn first_word(text: &str) -> &str {
    text.trim_start().split(|c: char| !c.is_alphanumeric() && c != '_').next().unwrap()
}

/// The name that follows each `prefix` in `code`. In `prefix{a::{b, c}, d}` the names are `a` and `d`.
fn names_after<'a>(code: &'a str, prefix: &str) -> Vec<&'a str> {
    let mut names = Vec::new();
    for (start, _) in code.match_indices(prefix) {
        let rest = &code[start + prefix.len()..];
        names.push(first_word(rest));
        let mut depth = 0;
        for (index, character) in rest.char_indices() {
            depth += i32::from(character == '{') - i32::from(character == '}');
            if depth == 0 {
                break;
            }
            if depth == 1 && matches!(character, '{' | ',') {
                names.push(first_word(&rest[index + 1..]));
            }
        }
    }
    names.retain(|name| !name.is_empty());
    names
}

/// For each name that a parent module offers: the child that it is, or that it comes from.
fn owners(parent: &str) -> BTreeMap<&str, &str> {
    let mut owners = BTreeMap::new();
    for child in names_after(parent, "mod ") {
        owners.insert(child, child);
        owners.extend(names_after(parent, &format!("use {child}::")).into_iter().map(|name| (name, child)));
    }
    owners
}

/// By module: its row in the table under "Layout".
fn documented_layers() -> BTreeMap<String, usize> {
    let page = fs::read_to_string(Path::new(ROOT).join("docs/development.md")).unwrap();
    let rows = page.lines().skip_while(|line| !line.starts_with("| Module")).skip(2);
    let mut layers = BTreeMap::new();
    for (layer, row) in rows.take_while(|line| line.starts_with('|')).enumerate() {
        let modules = row.split('|').nth(1).unwrap().split('`').skip(1).step_by(2);
        layers.extend(modules.map(|module| (module.to_owned(), layer)));
    }
    layers
}

#[test]
fn imports_are_found_in_every_spelling() {
    let code = "use crate::{A, b::{c, d},\n e};\nuse crate::f::{g, h};\ncrate::i(j, k)";
    assert_eq!(names_after(code, "crate::"), ["A", "b", "e", "f", "i"]);
}

#[test]
fn a_module_imports_only_from_earlier_layers() {
    let source = Path::new(ROOT).join("src");
    let library = code(&source.join("lib.rs"));
    let owners = owners(&library);
    let layers = documented_layers();
    let modules: BTreeMap<String, String> = entries(&source)
        .map(|path| (stem(&path), code(&path)))
        .filter(|(name, _)| name != "lib" && name != "main")
        .collect();
    assert_eq!(modules.keys().collect::<Vec<_>>(), layers.keys().collect::<Vec<_>>());
    for (module, code) in &modules {
        for name in names_after(code, "crate::") {
            // A name with no owner is another crate that the library re-exports.
            let Some(&owner) = owners.get(name) else { continue };
            assert!(
                owner == module || layers[owner] < layers[module],
                "`{module}` imports `{name}` from `{owner}`"
            );
        }
    }
}

#[test]
fn each_file_that_the_page_of_algorithms_names_is_there() {
    let page = fs::read_to_string(Path::new(ROOT).join("docs/algorithms.md")).unwrap();
    let files: Vec<&str> = page.split('`').filter(|text| text.ends_with(".rs")).collect();
    assert!(files.len() > 30);
    for file in files {
        assert!(Path::new(ROOT).join("src").join(file).is_file(), "{file}");
    }
}

/// `path` is the folder's own, as in `crate::city::`.
fn assert_no_circle(folder: &Path, path: &str) {
    let parent = code(&folder.join("mod.rs"));
    let owners = owners(&parent);
    let mut imports = BTreeMap::<String, BTreeSet<&str>>::new();
    for entry in entries(folder).filter(|entry| stem(entry) != "mod") {
        let (name, all) = (stem(&entry), code(&entry));
        let top = if entry.is_dir() { code(&entry.join("mod.rs")) } else { all.clone() };
        let names = [names_after(&top, "super::"), names_after(&all, path)];
        let files = names.iter().flatten().filter_map(|name| owners.get(name).copied());
        imports.insert(name.clone(), files.filter(|file| *file != name).collect());
        if entry.is_dir() {
            assert_no_circle(&entry, &format!("{path}{name}::"));
        }
    }
    // Take out files that import nothing that is left. Only circles, and their users, remain.
    while let Some(file) = imports
        .iter()
        .find_map(|(file, used)| used.iter().all(|other| !imports.contains_key(*other)).then(|| file.clone()))
    {
        imports.remove(&file);
    }
    assert!(imports.is_empty(), "a circle in `{path}`: {imports:?}");
}

#[test]
fn no_files_of_a_folder_import_each_other() {
    for folder in entries(&Path::new(ROOT).join("src")).filter(|entry| entry.is_dir()) {
        assert_no_circle(&folder, &format!("crate::{}::", stem(&folder)));
    }
}
