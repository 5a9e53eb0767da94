//! The two settings of Cargo's that the tool must know, since it overrides or bypasses them.

use std::env;
use std::path::{Path, PathBuf};

use toml::de::DeTable;

/// The program that Cargo would use for `build.rustc` or `build.rustc-wrapper`.
pub fn program(key: &str) -> Option<PathBuf> {
    let here = env::current_dir().ok()?;
    let name = key.to_uppercase().replace('-', "_");
    if let Ok(program) = env::var(&name).or_else(|_| env::var(format!("CARGO_BUILD_{name}"))) {
        return resolve(&program, &here);
    }
    let home = env::var_os("CARGO_HOME").map(PathBuf::from);
    let home = home.or_else(|| Some(env::home_dir()?.join(".cargo")));
    let mut folders = here.ancestors().map(|folder| folder.join(".cargo")).chain(home);
    folders.find_map(|folder| {
        let read = |name| std::fs::read_to_string(folder.join(name)).ok();
        let program = setting(&read("config").or_else(|| read("config.toml"))?, key)?;
        Some(resolve(&program, folder.parent()?))
    })?
}

fn setting(config: &str, key: &str) -> Option<String> {
    let table = DeTable::parse(config).ok()?;
    Some(table.get_ref().get("build")?.get_ref().get(key)?.get_ref().as_str()?.to_owned())
}

/// A bare name is looked up in `PATH`, and an empty one turns the setting off.
fn resolve(program: &str, base: &Path) -> Option<PathBuf> {
    let path = if program.contains('/') { base.join(program) } else { program.into() };
    (!program.is_empty()).then_some(path)
}
