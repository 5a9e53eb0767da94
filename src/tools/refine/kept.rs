//! What is kept of a client's result under `cargo wmlin`.
//!
//! The result may own memory of the model, which starts afresh, and it need not be `Clone`.

use crate::front::unseen::unseen;
use std::fmt::{self, Debug};
use std::hash::{Hash, Hasher};

/// Two are equal if their values hash the same bytes and print the same text.
#[derive(PartialEq, Eq, Hash)]
pub(super) struct Kept {
    hashed: Vec<u8>,
    text: String,
}

struct Transcript(Vec<u8>);

impl Hasher for Transcript {
    fn write(&mut self, bytes: &[u8]) {
        self.0.extend(bytes);
    }

    fn finish(&self) -> u64 {
        0
    }
}

impl Kept {
    pub fn of(value: impl Debug + Hash) -> Box<Kept> {
        unseen(|| {
            let mut hashed = Transcript(Vec::new());
            value.hash(&mut hashed);
            Box::new(Kept { hashed: hashed.0, text: format!("{value:?}") })
        })
    }
}

impl Debug for Kept {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(&self.text)
    }
}
