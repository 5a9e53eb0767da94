//! The text of failures, and their pictures as files. `tests/browser` looks at the pictures.
//!
//! `UPDATE_SNAPSHOTS=1` writes the snapshots anew; read the difference before you commit it.

mod choice;
mod colour;
mod length;
mod names;
mod pictures;
mod snapshots;
mod subjects;

use std::time::Duration;
use wmlin::{Builder, MemoryModel};

/// Options whose text depends on neither the speed nor the folders of the machine.
fn steady() -> Builder {
    Builder::new().survey_duration(Duration::from_secs(600)).pictures(false)
}

fn under(model: MemoryModel) -> Builder {
    steady().memory_model(model)
}

#[track_caller]
fn text(options: Builder, test: impl Fn() + Send + Sync) -> String {
    options.try_check(test).expect_err("the model should fail").to_string()
}

#[track_caller]
fn mentions(text: &str, phrases: &[&str]) {
    for phrase in phrases {
        assert!(text.contains(phrase), "{phrase:?} is missing from:\n{text}");
    }
}
