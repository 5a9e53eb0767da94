//! Advice in words.

use super::change::position;
use super::value::{Advice, Doubt, Finding};
use crate::base::Site;
use crate::memory::MemoryModel;
use crate::report::Report;
use std::fmt;

fn list(sites: &[Site]) -> String {
    sites.iter().map(|&site| format!("\n  {}", position(site))).collect()
}

impl Advice {
    /// Such as "data race under Sc".
    fn fault(&self) -> String {
        let named = self.failure.as_ref().and_then(|it| Some((it.kind(), it.memory_model()?)));
        named.map(|(kind, model)| format!("{kind} under {model}")).unwrap_or_default()
    }

    fn model(&self) -> Option<MemoryModel> {
        self.failure.as_ref()?.memory_model()
    }

    fn headline(&self) -> String {
        let (fault, is_whole) =
            (self.fault(), self.report.as_ref().is_some_and(Report::is_exhaustive));
        let changes = match self.changes.len() {
            1 => "this change".into(),
            count => format!("these {count} changes together"),
        };
        match self.finding {
            Finding::Strengthen if is_whole => format!("the test passes with {changes}:"),
            Finding::Weaken if is_whole => format!("this test would also pass with {changes}:"),
            Finding::Strengthen | Finding::Weaken => {
                format!("a search that is not exhaustive finds no failure with {changes}:")
            }
            Finding::NoOrderingHelps => format!(
                "no ordering can help. With SeqCst everywhere and fences around every access, the \
                 test still fails: {fault}."
            ),
            Finding::NothingToWeaken => "this test has no ordering that can be weakened.".into(),
            Finding::Fragile if self.model() == Some(MemoryModel::Rc11) => format!(
                "nothing is weakened, since the test already fails by Rust's own model: {fault}.\n\
                 For a repair, ask with that model."
            ),
            Finding::Fragile => format!(
                "nothing is weakened, since the test already relies on a SeqCst store being visible \
                 when its call returns. Without that it fails: {fault}.\n\
                 Ask with `buffered_seq_cst(true)` for a repair, or with the criterion HappensBefore \
                 for weaker orderings."
            ),
            Finding::Unknown => format!("none, since {}", self.excuse()),
        }
    }

    fn excuse(&self) -> String {
        match (self.doubt, &self.failure) {
            (Some(Doubt::OutOfTime(duration)), _) => format!(
                "the time ran out ({duration:?}; `advice_duration` or WMLIN_ADVICE_DURATION gives more)."
            ),
            (Some(Doubt::AsksMore), _) => format!(
                "no repair was found. With the strongest orderings the test is {}, but those also \
                 make HappensBefore demand more, so weaker ones might pass.",
                self.fault()
            ),
            (Some(Doubt::Primitives), _) => format!(
                "no change at an atomic repairs the test: {}.\nIt passes if locks, channels, Arcs \
                 and the like are SeqCst too, so it relies on one of their calls for more order \
                 than that gives. A fence beside the call may help, such as fence(Acquire) after \
                 Arc::strong_count.",
                self.fault()
            ),
            (Some(Doubt::Unusable), Some(failure)) if self.model().is_none() => {
                format!("the test cannot be checked: {failure}")
            }
            (Some(Doubt::Unusable), _) => format!("the test gets no verdict: {}.", self.fault()),
            _ => "the same orderings both passed and failed. The test may keep state between \
                  executions, or a seed or a shard met a failure that the search does not."
                .into(),
        }
    }

    fn write_limits(&self, f: &mut fmt::Formatter<'_>, report: &Report) -> fmt::Result {
        write!(f, "\nChecked: {report}.")?;
        if !self.undecided.is_empty() {
            if self.finding != Finding::Unknown {
                write!(f, "\nThe search stopped early, since {}", self.excuse())?;
            }
            write!(f, "\nIt is unknown whether less would do at:{}", list(&self.undecided))?;
        } else if self.finding == Finding::Strengthen {
            let it = if self.changes.len() == 1 { "It cannot" } else { "None of them can" };
            write!(f, "\n{it} be dropped or made weaker")?;
            f.write_str(match self.asks_more {
                true => " with `buffered_seq_cst(true)`, which advice assumes.",
                false => ".",
            })?;
        }
        if !self.withheld.is_empty() {
            write!(
                f,
                "\nNot weakened further, since the code would get a pointer that it never gets now:{}",
                list(&self.withheld)
            )?;
        }
        if self.finding != Finding::Weaken {
            return Ok(());
        }
        f.write_str(
            "\nThis is a fact about this test, not a proof: more threads, other calls, or data that \
             wmlin cannot see, such as a plain field, may need what you have.",
        )?;
        if self.asks_less {
            f.write_str(
                "\nWeaker orderings also put fewer calls in order, so HappensBefore demanded less \
                 of the changed code.",
            )?;
        }
        Ok(())
    }
}

impl fmt::Display for Advice {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "Ordering advice: {}", self.headline())?;
        self.changes.iter().try_for_each(|change| write!(f, "\n  {change}"))?;
        self.report.iter().try_for_each(|report| self.write_limits(f, report))
    }
}

/// The same as `Display`, so that a failed assertion shows the advice.
impl fmt::Debug for Advice {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        fmt::Display::fmt(self, f)
    }
}
