//! The folders of `src/` depend on each other one way, as the book's table says.

use std::collections::{BTreeMap, BTreeSet};
use std::fs;
use std::path::Path;

type Module = Vec<String>;

/// Each file's module, and the paths that it names from `crate` or `super`, made absolute.
fn imports(folder: &Path, parent: &[String], found: &mut Vec<(Module, Module)>) {
    for entry in fs::read_dir(folder).unwrap() {
        let path = entry.unwrap().path();
        let name = path.file_stem().unwrap().to_str().unwrap();
        let own: Module =
            parent.iter().cloned().chain((name != "mod").then(|| name.into())).collect();
        if path.is_dir() {
            imports(&path, &own, found);
        } else if path.extension().is_some_and(|it| it == "rs") && name != "lib" {
            let text = fs::read_to_string(&path).unwrap();
            let code = text.split("#[cfg(test)]\nmod tests {").next().unwrap().lines();
            let code: Vec<_> = code.filter(|line| !line.trim_start().starts_with("//")).collect();
            found.extend(paths(&code.join(" "), &own).into_iter().map(|to| (own.clone(), to)));
        }
    }
}

fn paths(code: &str, own: &[String]) -> Vec<Module> {
    let (mut found, mut prefixes, mut path) = (Vec::new(), Vec::<Module>::new(), Module::new());
    let spaced = code.replace("::{", " < ").replace("::", " : ").replace('}', " } ");
    let mut words = spaced.split(|c: char| !c.is_alphanumeric() && !"_<:}".contains(c));
    let mut goes_on = false;
    while let Some(word) = words.find(|word| !word.is_empty()) {
        match word {
            "<" if !path.is_empty() => prefixes.push(std::mem::take(&mut path)),
            "}" => drop(prefixes.pop()),
            ":" => {}
            _ => {
                if !goes_on {
                    path = prefixes.last().cloned().unwrap_or_default();
                }
                match word {
                    "crate" => path = vec![word.into()],
                    "super" if path.is_empty() => {
                        path = [&["crate".into()], &own[..own.len() - 1]].concat()
                    }
                    "super" => drop(path.pop()),
                    _ if path.is_empty() => {}
                    _ => path.push(word.into()),
                }
                found.extend((path.len() > 1 && word != "super").then(|| path[1..].to_vec()));
            }
        }
        goes_on = word == ":";
    }
    found
}

fn all_imports() -> Vec<(Module, Module)> {
    let mut found = Vec::new();
    imports(Path::new("src"), &[], &mut found);
    assert!(found.len() > 1000, "only {} imports were found", found.len());
    found
}

#[test]
fn each_folder_uses_only_those_above_it_in_the_book() {
    let page = include_str!("../book/src/how-it-works.md");
    let rows = page.lines().filter_map(|line| line.strip_prefix("| `src/")?.split_once('/'));
    let rows: Vec<&str> = rows.map(|(folder, _)| folder).collect();
    let imports = all_imports();
    let folders: BTreeSet<&str> = imports.iter().map(|(from, _)| from[0].as_str()).collect();
    assert_eq!(folders, rows.iter().copied().collect());
    let row = |module: &Module| rows.iter().position(|&row| row == module[0]);
    for (from, to) in &imports {
        assert!(row(to) <= row(from), "{from:?} uses {to:?}");
    }
}

#[test]
fn the_modules_of_the_runtime_and_of_the_searches_form_no_circle() {
    let mut uses: BTreeMap<Module, BTreeSet<Module>> = BTreeMap::new();
    for (from, to) in all_imports() {
        let is_inside = ["runtime", "explore"].contains(&&*from[0]) && to[0] == from[0];
        if is_inside && from.len() > 1 && to.len() > 1 && from[1] != to[1] {
            // Through the folder's own exports, a circle could hide.
            let path = Path::new("src").join(&to[0]).join(&to[1]);
            assert!(path.exists() || path.with_extension("rs").exists(), "{from:?} uses {to:?}");
            uses.entry(from[..2].to_vec()).or_default().insert(to[..2].to_vec());
        }
    }
    while let Some(leaf) =
        uses.iter().find(|(_, used)| used.iter().all(|it| !uses.contains_key(it)))
    {
        uses.remove(&leaf.0.clone());
    }
    assert!(uses.is_empty(), "there is a circle among {uses:#?}");
}

#[test]
fn front_ends_reach_the_runtime_through_its_port_alone() {
    for (from, to) in all_imports() {
        let is_behind_port = to[0] == "runtime" && to.get(1).is_some_and(|it| it != "port");
        assert!(
            from[0] != "front" || !is_behind_port && to[0] != "explore",
            "{from:?} uses {to:?}"
        );
    }
}
