//! No import circle inside `search/` or `scan/`: neither between files, nor between folders.

use std::collections::{BTreeMap, BTreeSet};
use std::fs;
use std::path::Path;

use fancy_regex::Regex;

type Module = Vec<String>;

/// The code of each module below `folder`, without comments and tests.
fn read(folder: &Path, module: &Module, into: &mut BTreeMap<Module, String>) {
    for entry in fs::read_dir(folder).unwrap() {
        let path = entry.unwrap().path();
        let name = path.file_stem().unwrap().to_str().unwrap();
        let mut inner = module.clone();
        inner.extend((name != "mod").then(|| name.to_owned()));
        if name == "tests" {
            continue;
        } else if path.is_dir() {
            read(&path, &inner, into);
        } else {
            let text = fs::read_to_string(&path).unwrap();
            // In a module within the file, `super` is the file.
            let inline = Regex::new(r"(?s)\nmod \w+ \{.*?\n\}").unwrap();
            let text = inline.replace_all(&text, "");
            let code = text.lines();
            let code = code.map(|line| line.split("//").next().unwrap());
            into.insert(inner, code.collect::<Vec<_>>().join(" "));
        }
    }
}

/// Every path that `code` names, with the braces of `use` multiplied out, from the crate's root.
fn paths(module: &Module, code: &str, modules: &BTreeMap<Module, String>) -> Vec<Module> {
    let pattern = Regex::new(r"(?<![\w:])((?:\w+::)+)(?:\{([^}]*)\}|(\w+))").unwrap();
    let mut all = Vec::new();
    for found in pattern.captures_iter(code).map(Result::unwrap) {
        for last in found.get(2).or(found.get(3)).unwrap().as_str().split(',') {
            let written = format!(
                "{}{}",
                &found[1],
                last.split_whitespace().next().unwrap_or("")
            );
            let mut path = module.clone();
            for (place, name) in written.split("::").enumerate() {
                match name {
                    "crate" => path.clear(),
                    "super" => drop(path.pop()),
                    _ => path.push(name.to_owned()),
                }
                if place == 0 && path.len() > module.len() && !modules.contains_key(&path) {
                    path = vec!["elsewhere".to_owned()];
                }
            }
            all.push(path);
        }
    }
    all
}

/// The module that defines what `path` names, past any that only pass it on.
fn home(path: &Module, modules: &BTreeMap<Module, String>) -> Option<Module> {
    let length = (1..=path.len()).rfind(|&length| modules.contains_key(&path[..length]))?;
    let module = path[..length].to_vec();
    let mut named = paths(&module, &modules[&module], modules).into_iter();
    let is_source = |other: &Module| {
        other.len() > length + 1 && other.starts_with(&module) && other.last() == path.get(length)
    };
    match named.find(is_source) {
        Some(source) => home(&source, modules),
        None => Some(module),
    }
}

/// The imports between the children of one module that are left once all that import nothing are gone.
fn circles(modules: &BTreeMap<Module, String>) -> BTreeSet<(String, String)> {
    let mut imports = BTreeSet::new();
    for (module, code) in modules {
        for target in paths(module, code, modules)
            .iter()
            .filter_map(|path| home(path, modules))
        {
            let shared = module
                .iter()
                .zip(&target)
                .take_while(|(a, b)| a == b)
                .count();
            let side = |module: &Module| module[..module.len().min(shared + 1)].join("::");
            imports.extend((*module != target).then(|| (side(module), side(&target))));
        }
    }
    loop {
        let before = imports.clone();
        imports.retain(|(from, to)| {
            before.iter().any(|it| it.0 == *to) && before.iter().any(|it| it.1 == *from)
        });
        if imports == before {
            return imports;
        }
    }
}

fn source(name: &str) -> BTreeMap<Module, String> {
    let (folder, mut modules) = (
        Path::new(env!("CARGO_MANIFEST_DIR")).join("src").join(name),
        BTreeMap::new(),
    );
    read(&folder, &vec![name.to_owned()], &mut modules);
    modules
}

#[test]
fn imports_run_one_way() {
    for name in ["search", "scan"] {
        assert_eq!(circles(&source(name)), BTreeSet::new());
    }
}

#[test]
fn each_folder_of_a_search_is_below_the_next() {
    for (lower, higher) in [
        ("blocks", "select::Plan"),
        ("blocks", "consume::Partial"),
        ("select", "driver::Job"),
        ("consume", "driver::Job"),
    ] {
        let mut modules = source("search");
        let module = ["search", lower, "new"].map(str::to_owned).to_vec();
        modules.insert(module, format!("use crate::search::{{{higher}}};"));
        assert!(!circles(&modules).is_empty(), "{lower} may import {higher}");
    }
}
