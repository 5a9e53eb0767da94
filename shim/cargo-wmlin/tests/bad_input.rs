//! Mistakes that the tool must name before it builds anything.

#![cfg(supported)]

use std::fs;
use std::os::unix::fs::PermissionsExt;
use std::path::{Path, PathBuf};
use std::process::Command;

/// An empty folder, outside any workspace, with a space in its path.
struct Folder(PathBuf);

impl Folder {
    fn new(name: &str) -> Self {
        let path = std::env::temp_dir().join(format!("cargo wmlin {name} {}", std::process::id()));
        fs::create_dir_all(&path).unwrap();
        Self(path)
    }

    fn write(&self, name: &str, text: &str) -> PathBuf {
        let path = self.0.join(name);
        fs::create_dir_all(path.parent().unwrap()).unwrap();
        fs::write(&path, text).unwrap();
        path
    }

    /// Makes it a package whose compiler claims this host, and has this folder as its sysroot.
    fn package_with_compiler(&self, host: &str) -> Command {
        self.write("Cargo.toml", "[package]\nname = \"a\"\nedition = \"2024\"\n[workspace]\n");
        self.write("src/lib.rs", "");
        let version = format!("rustc 1.95.0\\nhost: {host}\\nrelease: 1.95.0\\n");
        let script = format!("#!/bin/sh\n[ $1 = -vV ] && printf '{version}' || dirname \"$0\"\n");
        // Another thread's fork could hold a file that this process wrote, and keep it from running.
        let (text, rustc) = (self.write("rustc.txt", &script), self.0.join("rustc"));
        fs::set_permissions(&text, fs::Permissions::from_mode(0o755)).unwrap();
        assert!(Command::new("cp").args([&text, &rustc]).status().unwrap().success());
        let mut command = tool(&self.0, &["test"]);
        command.env("RUSTC", rustc);
        command
    }
}

impl Drop for Folder {
    fn drop(&mut self) {
        let _ = fs::remove_dir_all(&self.0);
    }
}

fn tool(folder: &Path, arguments: &[&str]) -> Command {
    let mut command = Command::new(env!("CARGO_BIN_EXE_cargo-wmlin"));
    command.arg("wmlin").args(arguments).current_dir(folder);
    command
}

#[track_caller]
fn fails_with(mut command: Command, cause: &str) {
    let output = command.output().unwrap();
    let message = String::from_utf8_lossy(&output.stderr);
    assert_eq!(output.status.code(), Some(1), "{message}");
    assert!(message.starts_with("error: ") && message.contains(cause), "{message}");
}

#[test]
fn a_bad_command_line_is_named() {
    let folder = Folder::new("flags");
    let cases: &[(&[&str], &str)] = &[
        (&[], "`test` or `run`"),
        (&["build"], "not `build`"),
        (&["test", "--relase"], "--relase"),
        (&["test", "--", "--exatc"], "--exatc"),
        (&["run", "--ignored"], "--ignored"),
        (&["test", "--model"], "--model"),
        (&["test", "--leaks=0"], "--leaks"),
        (&["test", "--max-duration", "soon"], "\"soon\""),
        (&["test", "--", "--test-threads=0"], "above 0"),
        (&["test", "--doc"], "doctests"),
        (&["test", "--target", "aarch64-apple-darwin"], "wmlin-shim"),
        (&["test", "--report", "missing/report"], "cannot create missing/report"),
    ];
    for (arguments, cause) in cases {
        fails_with(tool(&folder.0, arguments), cause);
    }
}

#[test]
fn without_a_manifest_no_old_report_is_left() {
    let folder = Folder::new("manifest");
    let report = folder.write("report", "{\"verdict\":\"pass\"}\n");
    fails_with(tool(&folder.0, &["test", "--report=report"]), "Cargo.toml");
    assert_eq!(fs::read_to_string(report).unwrap(), "");
}

#[test]
fn a_toolchain_for_another_platform_is_pointed_to_the_shim() {
    let folder = Folder::new("platform");
    fails_with(folder.package_with_compiler("aarch64-unknown-linux-gnu"), "wmlin-shim");
}

#[test]
fn a_missing_or_unusable_llvm_is_named() {
    let folder = Folder::new("llvm");
    let command = || folder.package_with_compiler("x86_64-unknown-linux-gnu");
    fails_with(command(), "has no LLVM library");
    folder.write("lib/libLLVM.so.1", "not a library");
    fails_with(command(), "cannot use the LLVM in");
}

#[test]
fn help_needs_no_package() {
    let output = tool(&Folder::new("help").0, &["test", "--help"]).output().unwrap();
    assert!(output.status.success());
    assert!(String::from_utf8_lossy(&output.stdout).contains("--exhaustive"));
}
