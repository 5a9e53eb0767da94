//! What came of a test, and how `cargo wmlin` is told.

use crate::base::result::tell;
use crate::runtime::FailureKind;
use std::io::Write;

pub(super) enum Outcome {
    /// Unless it is exhaustive, `why` says what is missing.
    Passes {
        executions: u64,
        is_exhaustive: bool,
        why: String,
    },
    Fails {
        kind: FailureKind,
        seed: String,
        message: String,
        executions: u64,
    },
}

impl Outcome {
    /// No execution is to blame.
    pub fn refusal(message: String) -> Outcome {
        Outcome::Fails {
            kind: FailureKind::Unsupported,
            seed: String::new(),
            message,
            executions: 0,
        }
    }

    /// Ends the process.
    pub fn finish(self) -> ! {
        let _ = std::io::stdout().flush();
        let (verdict, executions, message) = match self {
            Outcome::Passes { executions, is_exhaustive, why } => {
                tell("exhaustive", is_exhaustive);
                ("pass", executions, why)
            }
            Outcome::Fails { kind: FailureKind::Unsupported, message, executions, .. } => {
                ("unsupported", executions, message)
            }
            Outcome::Fails { kind, seed, message, executions } => {
                tell("kind", kind);
                tell("seed", seed);
                ("fail", executions, message)
            }
        };
        tell("executions", executions);
        if !(tell("message", &message) && tell("verdict", verdict)) {
            eprintln!("{verdict}: {message}");
        }
        // SAFETY: nothing is left to flush, and the test's own handlers must not run.
        unsafe { libc::_exit(i32::from(verdict != "pass")) }
    }
}
