//! Lists the pages, so that a new one is tested without being named anywhere.

use std::path::PathBuf;
use std::{env, fs, io};

fn main() -> io::Result<()> {
    println!("cargo::rerun-if-changed=src");
    let folder = |variable| PathBuf::from(env::var_os(variable).expect("cargo sets it"));
    let book = folder("CARGO_MANIFEST_DIR");
    let mut pages = vec![book.join("../README.md")];
    for entry in fs::read_dir(book.join("src"))? {
        pages.push(entry?.path());
    }

    let mut modules = String::new();
    for page in pages {
        if let Some(name) = page.file_name().and_then(|name| name.to_str()?.strip_suffix(".md")) {
            let name = name.to_lowercase().replace('-', "_");
            modules += &format!("#[doc = include_str!({page:?})]\nmod r#{name} {{}}\n");
        }
    }
    fs::write(folder("OUT_DIR").join("pages.rs"), modules)
}
