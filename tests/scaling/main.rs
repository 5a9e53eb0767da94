//! Budgets, workers, shards, progress and checkpoints.

mod budgets;
