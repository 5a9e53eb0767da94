//! Excuses: refusals such as "empty" or "full" that a call may give while it is not alone.
//!
//! Three things keep an excuse from hiding a lost or invented item. Its text holds no item, which
//! this file sees to. The specification never changes its state with it (`effect`). And a call
//! that is alone has no excuse (`histories`).

mod effect;
mod histories;

pub(super) use effect::is_idle;
pub(super) use histories::{Excusing, Overlaps, Unexcused};

use std::fmt;

/// The refusals that a report tries of its own accord. `Closed` is not one: it is final.
const USUAL: [&str; 8] = ["None", "Empty", "Full", "Retry", "Fail", "Busy", "WouldBlock", "Err(_)"];

/// An operation without its arguments, and a result with `_` for them, each as its `Debug` text.
#[derive(Clone, Debug, PartialEq)]
pub(crate) struct Excuse {
    pub op: String,
    pub result: String,
}

/// The text of an operation, as its name and its arguments.
fn split(op: &str) -> (&str, &str) {
    op.split_at(op.find(['(', '{']).unwrap_or(op.len()))
}

impl Excuse {
    /// The one that a call would need, if there can be one.
    pub fn of(op: &str, result: &str) -> Option<Excuse> {
        let result = match split(op).1 {
            "" => result.into(),
            arguments => result.replace(arguments, "(_)"),
        };
        let excuse = Excuse { op: Excuse::name_of(op).into(), result };
        excuse.is_refusal().then_some(excuse)
    }

    pub fn name_of(op: &str) -> &str {
        split(op).0.trim_end()
    }

    fn is_refusal(&self) -> bool {
        let result = self.result.as_str();
        let is_word = !result.is_empty() && result.chars().all(char::is_alphabetic);
        let has_value = result.contains(|c: char| c.is_numeric() || matches!(c, '"' | '\''));
        is_word && result != "true"
            || result.starts_with("Err(") && !has_value
            || ["Ok(None)", "Full(_)"].contains(&result)
    }

    pub fn is_usual(&self) -> bool {
        let mut words = self.result.split(|c: char| !c.is_alphabetic());
        USUAL.contains(&&*self.result) || words.any(|word| USUAL.contains(&word))
    }

    pub fn validate(&self) -> Result<(), String> {
        let why = if Excuse::name_of(&self.op) != self.op {
            "name the operation without its arguments"
        } else if !self.is_refusal() {
            "only a refusal that holds no item can be excused, such as `None`, `Retry` or \
             `Err(Full(_))`, where `_` is the call's own argument"
        } else {
            return Ok(());
        };
        Err(format!("`{self}` is not valid: {why}"))
    }

    /// Its FNV-1a hash, and never zero. Seeds hold it, so it must not change.
    pub fn key(&self) -> u32 {
        let bytes = self.op.bytes().chain([0]).chain(self.result.bytes());
        let mix = |hash: u32, byte| (hash ^ u32::from(byte)).wrapping_mul(0x0100_0193);
        bytes.fold(0x811c_9dc5, mix).max(1)
    }
}

/// The call that asks for it.
impl fmt::Display for Excuse {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "excuse({:?}, {:?})", self.op, self.result)
    }
}

/// A set of excuses, as their keys from the greatest down, and then zeros.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) struct Excuses([u32; Excuses::MAX]);

impl Excuses {
    pub const MAX: usize = 8;
    pub const NONE: Excuses = Excuses([0; Excuses::MAX]);

    pub fn keys(self) -> impl Iterator<Item = u32> {
        self.0.into_iter().take_while(|&key| key != 0)
    }

    pub fn contains(self, key: u32) -> bool {
        self.keys().any(|own| own == key)
    }

    /// `None` if they are too many.
    pub fn with(mut self, keys: impl IntoIterator<Item = u32>) -> Option<Excuses> {
        for key in keys {
            if !self.contains(key) {
                *self.0.last_mut().filter(|last| **last == 0)? = key;
                self.0.sort_unstable_by(|one, other| other.cmp(one));
            }
        }
        Some(self)
    }
}
