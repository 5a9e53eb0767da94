//! The seed of a run that kept no graph.
//!
//! Version 1 is `s1-` and then, written as in an execution's seed, the low and the high half of the
//! number from which all its choices follow.

use super::codec::{UNKNOWN, decode, encode, tidied};
use std::fmt;

const PREFIX: &str = "s1-";

#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) struct StreamSeed(pub u64);

impl StreamSeed {
    /// `None` if `text` is not meant as such a seed.
    pub fn read(text: &str) -> Option<Result<StreamSeed, String>> {
        Some(decode(tidied(text).strip_prefix(PREFIX)?).and_then(|numbers| match numbers[..] {
            [low, high] => Ok(StreamSeed(u64::from(high) << 32 | u64::from(low))),
            _ => Err(UNKNOWN.into()),
        }))
    }
}

impl fmt::Display for StreamSeed {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{PREFIX}{}", encode(vec![self.0 & 0xffff_ffff, self.0 >> 32]))
    }
}
