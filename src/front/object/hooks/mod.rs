//! What rewritten code calls in place of its atomics and its allocator, and before its accesses.
//!
//! `shim/cargo-wmlin/src/rewrite/` is the other side of these signatures. Each hook does the native
//! thing unless the test's code has called it. All are given the addresses that the code would
//! have used itself, so a bad one faults here as it would there.

mod accesses;
mod allocator;
pub(super) mod atomics;
mod loops;
