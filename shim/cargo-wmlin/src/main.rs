//! `cargo wmlin`: model-checks a crate as it is written, with its dependencies and std.
//!
//! The executable plays several roles. As the command, it has Cargo build the crate (`build`) with
//! itself as the compiler's wrapper and as the linker (`link`), where it puts hooks into every
//! object's bitcode (`rewrite`, through `llvm`). It then runs each test in a process (`run`).
//!
//! Folders depend on each other one way: `command` on `build`, `link` and `run`; `link` on
//! `rewrite`; `rewrite` on `llvm`; and all on `support`.

#[cfg(supported)]
mod build;
#[cfg(supported)]
mod command;
#[cfg(supported)]
mod link;
#[cfg(supported)]
mod llvm;
#[cfg(supported)]
mod rewrite;
#[cfg(supported)]
mod run;
#[cfg(supported)]
mod support;

use std::process::ExitCode;

fn main() -> ExitCode {
    #[cfg(supported)]
    let result = command::main();
    #[cfg(not(supported))]
    let result =
        Err("cargo wmlin works only on x86_64-unknown-linux-gnu. Elsewhere, import atomics \
        and threads from the crate wmlin-shim, and test with RUSTFLAGS=\"--cfg wmlin\".");
    result.unwrap_or_else(|message| {
        eprintln!("error: {message}");
        ExitCode::FAILURE
    })
}
