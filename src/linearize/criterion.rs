//! The definitions of "call A precedes call B".

use std::fmt;

/// When one call must take effect before another.
///
/// From the strictest to the most lenient: `Standard`, `FlushedInOrder`, `Flushed`.
/// `HappensBefore` is the one that Rust's own model can promise.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum Criterion {
    /// A responds before B is invoked, in real time, even if A's stores are still buffered.
    Standard,
    /// As `Flushed`, or A comes before B in one thread. Not compositional.
    FlushedInOrder,
    /// A has responded, and all its stores are visible, before B is invoked.
    Flushed,
    /// A's response happens before B's invocation, by Rust's rules.
    HappensBefore,
}

impl Criterion {
    /// Every criterion. A seed stores the position in this list, so only append to it.
    pub(crate) const ALL: &[Criterion] =
        &[Self::Standard, Self::FlushedInOrder, Self::Flushed, Self::HappensBefore];

    pub(crate) fn meaning(self) -> &'static str {
        match self {
            Self::Standard => "a call takes effect before it returns",
            Self::FlushedInOrder => {
                "a call takes effect in program order, by the time its stores are visible"
            }
            Self::Flushed => "a call takes effect by the time its stores are visible",
            Self::HappensBefore => "a call takes effect before the calls that it happens before",
        }
    }
}

impl fmt::Display for Criterion {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        fmt::Debug::fmt(self, f)
    }
}
