//! Budgets, workers, shards, progress and checkpoints.

#[allow(dead_code, unused_imports, reason = "the oracles are for another test")]
#[path = "../support/mod.rs"]
mod support;

mod back_off;
mod bounds;
mod budgets;
mod checkpoints;
mod child;
mod common;
mod progress;
mod random;
mod shards;
mod workers;
mod workloads;
