//! How far a run has followed its seed.

use crate::seed::{Move, Seed};

pub(crate) struct Script {
    pub seed: Seed,
    pub position: u32,
}

impl Script {
    pub fn new(seed: Seed) -> Script {
        Script { seed, position: 0 }
    }

    pub fn upcoming(&self) -> Option<Move> {
        self.seed.step(self.position)
    }

    /// Whether a guess is yet to be made, or to come true.
    pub fn is_guessing(&self) -> bool {
        self.seed.guesses.iter().any(|guess| guess.source >= self.position)
    }
}

/// How well a seed fitted the test that it was run on.
#[derive(Clone, Copy, PartialEq, Eq, Default)]
pub(crate) enum Fit {
    Exact,
    /// The same events, with other values.
    Events,
    #[default]
    None,
}
