//! Judges the calls that an execution recorded.

use super::basis::Basis;
use super::cache::{MANY_CALLS, Relations, SpecCache, VerdictCache};
use super::call_log::{CallLog, LoggedCall};
use super::excuse::{Excuse, Excuses, Excusing, Overlaps, Unexcused};
use super::lead::{self, Block, Lead};
use super::repeats::Omission;
use super::sketch::Sketch;
use super::timeline::{Timeline, Unbuffered};
use super::{CallSet, Criterion, NondetSpec, Violation};
use crate::graph::{Graph, NONE};
use crate::memory::Model;
use std::any::Any;

/// A history of one object that has no linearization.
pub(crate) struct Rejection {
    pub object: u32,
    /// The violation's calls, as positions in the log.
    pub calls: Vec<usize>,
    pub violation: Violation,
    /// Whether the timeline had a cycle, so that a weaker order stood in for it.
    pub cyclic: bool,
    /// How many calls of a long lead came before these, and the specification from there on.
    pub earlier: usize,
    start: Option<Box<dyn VerdictCache>>,
    /// The calls that an excuse has taken out of the history.
    pub excused: Vec<usize>,
    /// Those that have none since they are alone in it, each with the calls before it.
    pub alone: Vec<(usize, Vec<usize>)>,
}

#[derive(Default)]
pub(crate) struct HistoryChecker {
    pub log: CallLog,
    /// Whether some execution had calls in a spin loop that could not be judged.
    pub has_unjudged_calls: bool,
    /// Whether executions are sampled, so that their histories may be too.
    sampling: bool,
    /// One for each recorder of this execution, then those left from earlier ones.
    caches: Vec<Box<dyn VerdictCache>>,
    open_caches: usize,
    sketch: Sketch,
    timeline: Timeline,
    calls: Vec<usize>,
    stamps: Vec<u32>,
    relations: Relations,
}

/// Caches kept for recorders that may come back in a later execution.
const SPARE_CACHES: usize = 8;

/// With more different calls than this left out of a loop, they are taken to change the state.
const MAX_LEFT_OUT: usize = 64;

impl HistoryChecker {
    pub fn new(sampling: bool) -> HistoryChecker {
        HistoryChecker { sampling, ..HistoryChecker::default() }
    }

    pub fn begin_run(&mut self) {
        self.log.clear();
        self.caches.truncate(self.open_caches + SPARE_CACHES);
        self.caches.iter_mut().for_each(|cache| cache.trim());
        self.open_caches = 0;
    }

    /// Registers an object, reusing the verdicts cached for an equal specification.
    pub fn open<S: NondetSpec>(&mut self, initial: &S) -> u32 {
        let object = self.open_caches;
        let is_for = |cache: &dyn Any| {
            cache.downcast_ref::<SpecCache<S>>().is_some_and(|it| it.starts_at(initial))
        };
        match self.caches[object..].iter().position(|cache| is_for(&**cache)) {
            Some(spare) => self.caches.swap(object, object + spare),
            None => self.caches.insert(object, Box::new(SpecCache::new(initial.clone()))),
        }
        self.open_caches += 1;
        object as u32
    }

    pub fn cache(&self, object: u32) -> &dyn VerdictCache {
        &*self.caches[object as usize]
    }

    pub fn cache_mut<S: NondetSpec>(&mut self, object: u32) -> &mut SpecCache<S> {
        let cache: &mut dyn Any = &mut *self.caches[object as usize];
        cache.downcast_mut().expect("a recorder keeps its specification")
    }

    /// Checks every history that `graph`, a complete execution, allows, object by object.
    pub fn judge(
        &mut self,
        graph: &Graph,
        model: &dyn Model,
        criterion: Criterion,
        unbuffered: Unbuffered,
        excuses: Excuses,
    ) -> Result<(), Box<Rejection>> {
        let may_sketch = criterion != Criterion::HappensBefore && model.has_global_order();
        // The calls that the timeline was last built with, and whether it had a cycle.
        let (mut built, mut cyclic) = (Vec::new(), false);
        for object in 0..self.open_caches as u32 {
            self.select(object);
            let omission = self.omission(object);
            self.has_unjudged_calls |= omission != Omission::Harmless;
            if omission == Omission::ChangesState {
                continue;
            }
            let is_settled = match self.calls.len() {
                0 => true,
                1..=MANY_CALLS => {
                    may_sketch && self.holds_on_sketch(graph, object, criterion, unbuffered)
                }
                _ => self.holds_in_one_thread(object),
            };
            if is_settled {
                continue;
            }
            if criterion != Criterion::HappensBefore {
                let counted = self.log.counted_for(object);
                if counted != built {
                    cyclic = !self.timeline.build(graph, model, &self.log, &counted, unbuffered);
                    built = counted;
                }
            }
            self.judge_selected(graph, object, criterion, cyclic, excuses)?;
        }
        Ok(())
    }

    fn judge_selected(
        &mut self,
        graph: &Graph,
        object: u32,
        criterion: Criterion,
        cyclic: bool,
        excuses: Excuses,
    ) -> Result<(), Box<Rejection>> {
        let (basis, has_excuses) = (Basis::of(criterion, cyclic), excuses != Excuses::NONE);
        let (earlier, mut start) = self.skip_lead(graph, object, basis, has_excuses).unzip();
        let (stamps, relations) = (&mut self.stamps, &mut self.relations);
        basis.relate(graph, &self.timeline, &self.log, &self.calls, stamps, relations);
        let numbers = if has_excuses { self.numbers(&self.calls) } else { Vec::new() };
        let cache = start.as_mut().unwrap_or(&mut self.caches[object as usize]);
        let excused = has_excuses.then(|| cache.excused(&numbers, excuses));
        let Unexcused { kept, cuts, violation } = match excused.filter(|it| it.len() > 0) {
            None => match cache.judge(&self.relations, self.sampling) {
                Ok(()) => return Ok(()),
                Err(violation) => {
                    Unexcused { kept: (0..self.calls.len()).collect(), cuts: Vec::new(), violation }
                }
            },
            Some(excused) => {
                let (before, ended) = self.relations.sets();
                let overlaps = ended.map(|ended| {
                    let calls = || self.calls.iter().map(|&c| &self.log.calls[c]);
                    let flushed = |call| {
                        self.timeline.before_end(graph, call, true, &mut self.stamps);
                        let invoked = calls().map(|it| it.invoked < self.stamps[it.thread]);
                        invoked.enumerate().filter(|it| it.1).map(|it| it.0).collect()
                    };
                    Overlaps { ended, flushed: calls().map(flushed).collect() }
                });
                let (calls, before, overlaps) = (&numbers, &before, overlaps.as_ref());
                let (cache, sampling) = (&mut **cache, self.sampling);
                match (Excusing { cache, calls, before, overlaps, excused, sampling }).judge() {
                    Ok(()) => return Ok(()),
                    Err(unexcused) => *unexcused,
                }
            }
        };
        let logged = |calls: &CallSet| calls.iter().map(|call| self.calls[call]).collect();
        let left_out = (0..self.calls.len()).filter(|call| kept.binary_search(call).is_err());
        Err(Box::new(Rejection {
            object,
            calls: kept.iter().map(|&call| self.calls[call]).collect(),
            violation,
            cyclic,
            earlier: earlier.unwrap_or(0),
            start,
            excused: logged(&left_out.collect()),
            alone: cuts
                .iter()
                .map(|(call, earlier)| (self.calls[*call], logged(earlier)))
                .collect(),
        }))
    }

    /// The excuse that the call at `position` of `rejection` would need, if there can be one.
    pub fn excuse(&self, rejection: &Rejection, position: usize) -> Option<Excuse> {
        let call = &self.log.calls[rejection.calls[position]];
        self.start_of(rejection).excuse((call.op, call.ret))
    }

    /// Whether that excuse would apply.
    pub fn is_idle(&self, rejection: &Rejection, position: usize) -> bool {
        let mut calls = [&rejection.calls[..], &rejection.excused].concat();
        calls.sort_unstable_by_key(|&call| (self.log.calls[call].thread, call));
        let call = &self.log.calls[rejection.calls[position]];
        self.start_of(rejection).is_idle((call.op, call.ret), &self.numbers(&calls))
    }

    /// How the calls of `rejection` fail in another history, if they do.
    pub fn violation(&self, rejection: &Rejection, precedes: &[CallSet]) -> Option<Violation> {
        self.start_of(rejection).violation(&self.numbers(&rejection.calls), precedes)
    }

    /// The states before the last `count` calls of the longest order of `violation`.
    pub fn states(
        &self,
        rejection: &Rejection,
        violation: &Violation,
        count: usize,
    ) -> Vec<String> {
        self.start_of(rejection).states(&self.numbers(&rejection.calls), violation, count)
    }

    fn start_of<'a>(&'a self, rejection: &'a Rejection) -> &'a dyn VerdictCache {
        rejection.start.as_deref().unwrap_or(self.cache(rejection.object))
    }

    fn numbers(&self, calls: &[usize]) -> Vec<(u32, u32)> {
        calls.iter().map(|&call| (self.log.calls[call].op, self.log.calls[call].ret)).collect()
    }

    /// Takes most of a long [`lead`] out of `calls`, and all that follows a part of it that
    /// fails. Gives the number of calls before those that stay, and the specification from there.
    fn skip_lead(
        &mut self,
        graph: &Graph,
        object: u32,
        basis: Basis,
        has_excuses: bool,
    ) -> Option<(usize, Box<dyn VerdictCache>)> {
        if self.calls.len() <= lead::LONG {
            return None;
        }
        let (log, timeline, stamps) = (&self.log.calls, &self.timeline, &mut self.stamps);
        let mut all = self.calls.clone();
        let threads = all.chunk_by(|&one, &other| log[one].thread == log[other].thread);
        // Blocks keep each thread's order, and leave no call out.
        let is_plain = !has_excuses
            && !matches!(
                basis,
                Basis::Nothing | Basis::Timeline { flushed: true, in_order: false }
            );
        let most = if is_plain { lead::MAX_BLOCK } else { 1 };
        let mut lead = lead::find(threads.collect(), most, |call, next| {
            let (call, next) = (&log[call], &log[next]);
            let Basis::Timeline { flushed, .. } = basis else {
                return basis.precedes(graph, next)(call);
            };
            // Every maximal history then has them in this order.
            let mut overlaps = |one, other: &LoggedCall, flushed| {
                timeline.before_end(graph, one, flushed, stamps);
                other.invoked < stamps[other.thread]
            };
            !overlaps(call, next, flushed || has_excuses) && overlaps(next, call, false)
        });
        let is_whole =
            |block: &&Block| block.iter().copied().flatten().all(|&c| log[c].ret != NONE);
        lead.truncate(lead.iter().take_while(is_whole).count());
        let calls_of = |blocks: &[Block]| blocks.concat().concat();
        if calls_of(&lead).len() <= lead::LONG {
            return None;
        }
        let numbers = |block: &Block| block.iter().map(|calls| self.numbers(calls)).collect();
        let numbered = Vec::from_iter(lead.iter().map(numbers));
        let (log, timeline, stamps) = (&self.log, &self.timeline, &mut self.stamps);
        let (Lead { settled, failing }, start) =
            self.caches[object as usize].after(&numbered, &mut |blocks| {
                let mut relations = Relations::default();
                let calls = calls_of(&lead[blocks]);
                basis.relate(graph, timeline, log, &calls, stamps, &mut relations);
                relations
            });
        let (earlier, mut stays) =
            (calls_of(&lead[..settled]), vec![failing.is_none(); log.calls.len()]);
        calls_of(&lead[..failing.unwrap_or(0)]).into_iter().for_each(|call| stays[call] = true);
        earlier.iter().for_each(|&call| stays[call] = false);
        all.retain(|&call| stays[call]);
        self.calls = all;
        Some((earlier.len(), start))
    }

    /// Fills `calls` for one object, in an order that no schedule affects.
    fn select(&mut self, object: u32) {
        let log = &self.log.calls;
        self.calls.clear();
        self.calls.extend((0..log.len()).filter(|&c| log[c].object == object && !log[c].dropped));
        self.calls.sort_unstable_by_key(|&c| (log[c].thread, c));
    }

    /// What the left-out turns of spin loops have taken from the history of `calls`.
    fn omission(&mut self, object: u32) -> Omission {
        let loops = self.log.left_out(object, MAX_LEFT_OUT + 1);
        if loops.is_empty() {
            return Omission::Harmless;
        }
        if loops.iter().any(|calls| calls.len() > MAX_LEFT_OUT) {
            return Omission::ChangesState;
        }
        let log = &self.log.calls;
        let threads = self.calls.chunk_by(|&one, &other| log[one].thread == log[other].thread);
        let kept = threads.map(|calls| calls.iter().map(|&c| (log[c].op, log[c].ret)).collect());
        self.caches[object as usize].omission(kept.collect(), loops)
    }

    /// Whether one thread made all the calls, and program order explains them. No criterion puts
    /// a call before an earlier one of its thread, so that order serves every history.
    fn holds_in_one_thread(&self, object: u32) -> bool {
        let calls = || self.calls.iter().map(|&c| &self.log.calls[c]);
        calls().all(|call| call.thread == self.log.calls[self.calls[0]].thread)
            && self.cache(object).accepts_in_order(&mut calls().map(|call| (call.op, call.ret)))
    }

    /// Whether every history of the sketch is linearizable. A sketch cannot tell whether the
    /// timeline is cyclic, so each linearization must also respect the order for that case.
    fn holds_on_sketch(
        &mut self,
        graph: &Graph,
        object: u32,
        criterion: Criterion,
        unbuffered: Unbuffered,
    ) -> bool {
        let calls = || self.calls.iter().map(|&c| &self.log.calls[c]);
        self.sketch.draw(graph, calls(), unbuffered);
        self.relations.reset(true, self.calls.len());
        for (number, call) in calls().enumerate() {
            self.relations.push_call(call.op, call.ret);
            self.relations.push_set(calls().map(Basis::of(criterion, true).precedes(graph, call)));
            let flushed = criterion != Criterion::Standard;
            self.relations.push_word(self.sketch.before_end(number, flushed));
        }
        self.caches[object as usize].accepts(&self.relations)
    }
}
