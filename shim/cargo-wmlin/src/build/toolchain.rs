//! The toolchain that the crate selects, and its LLVM.

use std::path::{Path, PathBuf};
use std::process::Command;

use super::config;
use crate::llvm::Llvm;
use crate::support::{HOST, Result, TOOL, cache, output};

pub struct Toolchain {
    /// The compiler itself, not rustup's proxy, which would choose again in another folder.
    pub rustc: PathBuf,
    pub sysroot: PathBuf,
    pub llvm: PathBuf,
    /// The first line of `rustc -vV`.
    pub name: String,
    /// Changes with the toolchain, and with the tool.
    pub key: String,
    /// Changes with the toolchain alone.
    pub version: String,
}

impl Toolchain {
    pub fn find() -> Result<Self> {
        let rustc = config::program("rustc").unwrap_or_else(|| "rustc".into());
        let version = output(Command::new(&rustc).arg("-vV"))?;
        let name = version.lines().next().unwrap_or_default().to_owned();
        if !version.lines().any(|line| line.strip_prefix("host: ") == Some(HOST)) {
            return Err(format!(
                "{name} is not for {HOST}, the only platform of cargo wmlin. Elsewhere, use the \
                 crate wmlin-shim."
            ));
        }
        let sysroot = output(Command::new(&rustc).args(["--print", "sysroot"]))?;
        let sysroot = PathBuf::from(sysroot.trim_end_matches('\n'));
        let llvm = find_llvm(&sysroot.join("lib")).ok_or_else(|| {
            format!(
                "{name} has no LLVM library (libLLVM*.so*) in {}. Toolchains from rustup have one.",
                sysroot.join("lib").display()
            )
        })?;
        Llvm::load(&llvm).map_err(|cause| format!("{cause}. Try a current stable toolchain."))?;
        let rustc = Some(sysroot.join("bin/rustc")).filter(|own| own.exists()).unwrap_or(rustc);
        Ok(Self { rustc, sysroot, llvm, name, key: cache::key([TOOL, &version]), version })
    }
}

/// The largest candidate, since a linker script of a similar name lies beside it.
fn find_llvm(folder: &Path) -> Option<PathBuf> {
    let entries = std::fs::read_dir(folder).ok()?.flatten().filter(|entry| {
        entry.file_name().to_str().is_some_and(|n| n.starts_with("libLLVM") && n.contains(".so"))
    });
    entries
        .map(|entry| entry.path())
        .max_by_key(|path| path.metadata().map_or(0, |file| file.len()))
}
