//! Checks the histories of calls of which some have an excuse.
//!
//! Such a call is left out of a history unless it is *alone* there: each other call has either
//! ended, with its stores visible, or not begun. So a call that is alone *cuts* the history in two.
//! For each series of cuts that the timeline allows, the histories with those cuts are checked.

use crate::base::FastSet;
use crate::graph::NONE;
use crate::linearize::cache::{MANY_CALLS, Relations, VerdictCache};
use crate::linearize::{CallSet, Clock, Violation};

/// For each call, those that are invoked before it ends, and before its stores are visible too.
pub(in crate::linearize) struct Overlaps {
    pub ended: Vec<CallSet>,
    pub flushed: Vec<CallSet>,
}

/// A call that is alone, and the calls before it.
pub(in crate::linearize) type Cut = (usize, CallSet);

/// A history that fails in spite of the excuses.
pub(in crate::linearize) struct Unexcused {
    /// The calls that the violation speaks of.
    pub kept: Vec<usize>,
    pub cuts: Vec<Cut>,
    pub violation: Violation,
}

pub(in crate::linearize) struct Excusing<'a> {
    pub cache: &'a mut dyn VerdictCache,
    /// The numbers of each operation and result.
    pub calls: &'a [(u32, u32)],
    pub before: &'a [CallSet],
    /// `None` if `before` is the only history.
    pub overlaps: Option<&'a Overlaps>,
    pub excused: CallSet,
    pub sampling: bool,
}

impl Excusing<'_> {
    pub fn judge(mut self) -> Result<(), Box<Unexcused>> {
        self.excused = self.excused.iter().filter(|&call| !self.is_always_alone(call)).collect();
        self.check_from(&mut Vec::new(), &mut Clock::default())
    }

    /// For a timeline: whether it is alone in each maximal history.
    fn is_always_alone(&self, call: usize) -> bool {
        let mut others = (0..self.calls.len()).filter(|&other| other != call);
        let Some(Overlaps { ended, .. }) = self.overlaps else {
            return others.all(|o| self.before[call].contains(o) || self.before[o].contains(call));
        };
        let earlier = self.first_cut(call, CallSet::new());
        earlier.filter(|earlier| earlier.is_subset(&ended[call])).is_some_and(|earlier| {
            others.all(|other| {
                earlier.contains(other)
                    || ended[other].contains(call) && earlier.is_subset(&ended[other])
            })
        })
    }

    /// The fewest calls, `earlier` among them, after which `call` can be alone.
    fn first_cut(&self, call: usize, mut earlier: CallSet) -> Option<CallSet> {
        let Overlaps { ended, flushed } = self.overlaps?;
        earlier.union_with(&ended[call]);
        earlier.remove(call);
        let mut done = CallSet::new();
        while let Some(other) = earlier.last_outside(&done) {
            if self.calls[other].1 == NONE || flushed[other].contains(call) {
                return None;
            }
            earlier.union_with(&flushed[other]);
            done.insert(other);
        }
        Some(earlier)
    }

    /// Checks `cuts`, and each series that goes on from them.
    fn check_from(&mut self, cuts: &mut Vec<Cut>, clock: &mut Clock) -> Result<(), Box<Unexcused>> {
        self.check(cuts)?;
        let mut past = CallSet::new();
        if let Some((call, earlier)) = cuts.last() {
            if self.sampling && self.calls.len() > MANY_CALLS {
                return Ok(());
            }
            past = earlier.clone();
            past.insert(*call);
        }
        for call in self.excused.clone().difference(&past) {
            let mut open = Vec::from_iter(self.first_cut(call, past.clone()));
            let mut seen = FastSet::default();
            while let Some(earlier) = open.pop() {
                clock.tick();
                for other in (0..self.calls.len()).filter(|&it| it != call && !earlier.contains(it))
                {
                    let mut more = earlier.clone();
                    more.insert(other);
                    open.extend(self.first_cut(call, more).filter(|it| seen.insert(it.clone())));
                }
                cuts.push((call, earlier));
                self.check_from(cuts, clock)?;
                cuts.pop();
            }
        }
        Ok(())
    }

    fn check(&mut self, cuts: &[Cut]) -> Result<(), Box<Unexcused>> {
        let is_kept =
            |&call: &usize| !self.excused.contains(call) || cuts.iter().any(|cut| cut.0 == call);
        let kept: Vec<usize> = (0..self.calls.len()).filter(is_kept).collect();
        if kept.is_empty() {
            return Ok(());
        }
        let mut relations = Relations::default();
        relations.reset(self.overlaps.is_some(), kept.len());
        for &call in &kept {
            relations.push_call(self.calls[call].0, self.calls[call].1);
            relations.push_set(kept.iter().map(|&other| self.before[call].contains(other)));
            if let Some(Overlaps { ended, .. }) = self.overlaps {
                let mut invoked = ended[call].clone();
                if let Some((alone, earlier)) = cuts.iter().rfind(|cut| !cut.1.contains(call)) {
                    invoked.union_with(earlier);
                    invoked.insert(*alone);
                }
                relations.push_set(kept.iter().map(|&other| invoked.contains(other)));
            }
        }
        let verdict = self.cache.judge(&relations, self.sampling);
        verdict.map_err(|violation| Box::new(Unexcused { kept, cuts: cuts.into(), violation }))
    }
}
