//! Embeds wmlin's source, which the tool builds with each toolchain that it meets. The links in
//! `embedded/` lead to it in a checkout, and `cargo package` stores what they lead to.

use std::fmt::Write;
use std::hash::{DefaultHasher, Hash, Hasher};
use std::path::{Path, PathBuf};
use std::{env, fs, io};

fn main() -> io::Result<()> {
    println!("cargo::rustc-check-cfg=cfg(supported)");
    println!("cargo::rerun-if-changed=build.rs");
    if env::var("TARGET").is_ok_and(|target| target != "x86_64-unknown-linux-gnu") {
        return Ok(());
    }
    println!("cargo::rustc-cfg=supported");

    let folder = |name| PathBuf::from(env::var_os(name).expect("Cargo sets it"));
    let (root, out) = (folder("CARGO_MANIFEST_DIR"), folder("OUT_DIR"));
    let embedded = root.join("embedded");
    let manifest = fs::read_to_string(embedded.join("wmlin-manifest.toml"))?;
    fs::write(out.join("manifest.toml"), library_only(&manifest))?;

    let mut table = String::from("&[\n");
    let mut add = |name: &Path, path: &Path| {
        writeln!(table, "({name:?}, include_bytes!({path:?})),").expect("a string grows");
    };
    add("Cargo.toml".as_ref(), &out.join("manifest.toml"));
    add("Cargo.lock".as_ref(), &embedded.join("wmlin-lock.toml"));
    let source = embedded.join("wmlin-src");
    for path in files(&source)? {
        add(&Path::new("src").join(path.strip_prefix(&source).expect("it is inside")), &path);
    }
    fs::write(out.join("runtime.rs"), table + "]")?;

    // Cached objects are valid for one version of the tool's own source.
    let mut hasher = DefaultHasher::new();
    for path in files(&root.join("src"))?.into_iter().chain([embedded.join("harness.rs")]) {
        fs::read(path)?.hash(&mut hasher);
    }
    println!("cargo::rustc-env=TOOL_HASH={:016x}", hasher.finish());
    println!("cargo::rerun-if-changed=src");
    println!("cargo::rerun-if-changed=embedded");
    Ok(())
}

fn files(folder: &Path) -> io::Result<Vec<PathBuf>> {
    let mut found = Vec::new();
    for entry in fs::read_dir(folder)? {
        let path = entry?.path();
        found.extend(if path.is_dir() { files(&path)? } else { vec![path] });
    }
    found.sort();
    Ok(found)
}

/// The manifest without the other members, the other targets and what only they need.
fn library_only(manifest: &str) -> String {
    let mut is_kept = true;
    let lines = manifest.lines().filter(|line| {
        if line.starts_with('[') {
            is_kept =
                !["[[", "[workspace]", "[patch", "[profile"].iter().any(|s| line.starts_with(s))
                    && !line.contains("dev-dependencies");
        }
        is_kept
    });
    lines.chain(["[workspace]", ""]).collect::<Vec<_>>().join("\n")
}
