//! Compares wmlin with answers that owe nothing to it: two corpora, a store-buffer machine and an
//! enumerator of the axioms.
//!
//! | Variable | Effect |
//! |---|---|
//! | `CORPUS_DIR=folder` | reads the corpora from there, not from `tests/data` |
//! | `ORACLE_SEEDS=a..b` | generates the random programs of those seeds |
//! | `ORACLE_VERBOSE=1` | prints each case first; with `--nocapture`, this shows one that hangs |

#[path = "../support/mod.rs"]
mod support;

mod bounded;
mod compare;
mod listings;
mod litmus;
mod objects;
mod oracle_checks;
mod random;
mod stories;
