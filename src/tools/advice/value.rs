//! Advice, as a value.

use super::Change;
use crate::base::Site;
use crate::report::{Failure, Report};
use std::time::Duration;

/// What [`Builder::advise`](crate::Builder::advise) found.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum Finding {
    /// The test fails, and no failure is found with the [changes](Advice::changes).
    Strengthen,
    /// The test fails even with `SeqCst` for every ordering and fences around every access.
    NoOrderingHelps,
    /// No failure is found in the test, nor with the weaker orderings of the
    /// [changes](Advice::changes).
    Weaken,
    /// No failure is found in the test, and no single ordering of it can be weakened.
    NothingToWeaken,
    /// No failure is found with the builder's options, but one is under `Rc11` or with
    /// [`buffered_seq_cst`](crate::Builder::buffered_seq_cst), so nothing is weakened.
    Fragile,
    /// There is no advice: the time ran out, for instance, or an option is bad. `Display` says why.
    Unknown,
}

/// Why advice is missing, or not all there.
#[derive(Clone, Copy)]
pub(super) enum Doubt {
    OutOfTime(Duration),
    /// The failure is about the options, a limit, or a test that is not deterministic.
    Unusable,
    /// The same orderings got two verdicts.
    Unrepeatable,
    /// Only `HappensBefore` rejects the strongest orderings.
    AsksMore,
    /// The test passes only if locks, channels or `Arc`s order more than they do.
    Primitives,
}

/// The orderings that one test needs. `Display` gives the whole of it.
#[derive(Clone)]
#[must_use = "advice neither prints itself nor fails the test"]
pub struct Advice {
    pub(super) finding: Finding,
    pub(super) changes: Vec<Change>,
    pub(super) report: Option<Report>,
    pub(super) failure: Option<Failure>,
    pub(super) doubt: Option<Doubt>,
    /// Places where a weaker ordering got no verdict, for lack of time or to be safe.
    pub(super) undecided: Vec<Site>,
    pub(super) withheld: Vec<Site>,
    /// Whether weaker orderings also make the criterion weaker.
    pub(super) asks_less: bool,
    /// Whether it was judged with `buffered_seq_cst`, which the user's own check is not.
    pub(super) asks_more: bool,
}

impl Advice {
    pub(super) fn new(finding: Finding, failure: Option<Failure>) -> Advice {
        let (changes, report, doubt, undecided, withheld) = Default::default();
        let (asks_less, asks_more) = (false, false);
        Advice {
            finding,
            changes,
            report,
            failure,
            doubt,
            undecided,
            withheld,
            asks_less,
            asks_more,
        }
    }

    pub(super) fn unknown(doubt: Doubt, failure: Option<Failure>) -> Advice {
        Advice { doubt: Some(doubt), ..Advice::new(Finding::Unknown, failure) }
    }

    /// What was found.
    pub fn finding(&self) -> Finding {
        self.finding
    }

    /// The changes to make, all together, in the order of the source. Empty unless the finding is
    /// [`Strengthen`](Finding::Strengthen) or [`Weaken`](Finding::Weaken).
    pub fn changes(&self) -> &[Change] {
        &self.changes
    }

    /// The search that found no failure with all the changes made. No budget cut it short, but a
    /// bound may have, and it may have left load buffering out.
    pub fn report(&self) -> Option<&Report> {
        self.report.as_ref()
    }

    /// The failure that the finding rests on: the test's own for [`Strengthen`](Finding::Strengthen),
    /// and the one that remains at the strongest for [`NoOrderingHelps`](Finding::NoOrderingHelps).
    pub fn failure(&self) -> Option<&Failure> {
        self.failure.as_ref()
    }

    /// False if the finding is [`Unknown`](Finding::Unknown), if the time ran out before the
    /// changes were known to be minimal, or if the [report](Self::report) is not exhaustive.
    pub fn is_complete(&self) -> bool {
        self.doubt.is_none() && self.report.as_ref().is_none_or(Report::is_exhaustive)
    }
}
