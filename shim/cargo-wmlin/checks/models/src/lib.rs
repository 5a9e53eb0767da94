//! Tests that start models of their own. They are for `cargo wmlin test`.

#![cfg(test)]

#[path = "../../../../../tests/oracles/compare.rs"]
mod compare;
#[path = "../../../../../tests/oracles/litmus.rs"]
mod litmus;
#[path = "../../../../../tests/oracles/objects.rs"]
mod objects;

mod common;
mod compiled;
mod insides;
mod kept;
mod lines;
mod mixed;
mod panics;
mod reductions;
mod support;
mod tools;
