//! Judges the calls that an execution recorded.

use super::cache::{MANY_CALLS, Relations, SpecCache, VerdictCache};
use super::call_log::{CallLog, LoggedCall};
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
}

/// The order that calls are held to.
#[derive(Clone, Copy, PartialEq)]
enum Basis {
    Timeline { flushed: bool, in_order: bool },
    HappensBefore,
    ProgramOrder,
    Nothing,
}

impl Basis {
    fn of(criterion: Criterion, cyclic: bool) -> Basis {
        match (criterion, cyclic) {
            (Criterion::HappensBefore, _) | (Criterion::Standard, true) => Basis::HappensBefore,
            (Criterion::FlushedInOrder, true) => Basis::ProgramOrder,
            (Criterion::Flushed, true) => Basis::Nothing,
            (_, false) => Basis::Timeline {
                flushed: criterion != Criterion::Standard,
                in_order: criterion == Criterion::FlushedInOrder,
            },
        }
    }

    /// Adds the set of `calls` that precede `call` in every history. A pending one precedes none.
    #[inline(always)]
    fn push_before<'a>(
        self,
        relations: &mut Relations,
        graph: &Graph,
        call: &LoggedCall,
        calls: impl Iterator<Item = &'a LoggedCall>,
    ) {
        let in_program_order = |other: &LoggedCall| {
            other.ret != NONE && other.thread == call.thread && other.invoked < call.invoked
        };
        match self {
            Basis::HappensBefore => {
                let view = graph.happens_before(graph.thread(call.thread)[call.start as usize - 1]);
                let precedes = |other: &LoggedCall| {
                    in_program_order(other) || other.ret != NONE && other.end < view[other.thread]
                };
                relations.push_set(calls.map(precedes));
            }
            Basis::ProgramOrder | Basis::Timeline { in_order: true, .. } => {
                relations.push_set(calls.map(in_program_order));
            }
            Basis::Nothing | Basis::Timeline { .. } => relations.push_set(calls.map(|_| false)),
        }
    }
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
            self.relate(graph, Basis::of(criterion, cyclic));
            if let Err(violation) =
                self.caches[object as usize].judge(&self.relations, self.sampling)
            {
                let calls = self.calls.clone();
                return Err(Box::new(Rejection { object, calls, violation, cyclic }));
            }
        }
        Ok(())
    }

    /// How the calls of `rejection` fail in another history, if they do.
    pub fn violation(&self, rejection: &Rejection, precedes: &[CallSet]) -> Option<Violation> {
        self.cache(rejection.object).violation(&self.numbers(rejection), precedes)
    }

    /// The states before the last `count` calls of the longest order of `violation`.
    pub fn states(
        &self,
        rejection: &Rejection,
        violation: &Violation,
        count: usize,
    ) -> Vec<String> {
        self.cache(rejection.object).states(&self.numbers(rejection), violation, count)
    }

    fn numbers(&self, rejection: &Rejection) -> Vec<(u32, u32)> {
        let calls = rejection.calls.iter().map(|&call| &self.log.calls[call]);
        calls.map(|call| (call.op, call.ret)).collect()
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
            Basis::of(criterion, true).push_before(&mut self.relations, graph, call, calls());
            let flushed = criterion != Criterion::Standard;
            self.relations.push_word(self.sketch.before_end(number, flushed));
        }
        self.caches[object as usize].accepts(&self.relations)
    }

    /// Fills `relations` for `calls`.
    fn relate(&mut self, graph: &Graph, basis: Basis) {
        let calls = || self.calls.iter().map(|&c| &self.log.calls[c]);
        self.relations.reset(matches!(basis, Basis::Timeline { .. }), self.calls.len());
        for call in calls() {
            self.relations.push_call(call.op, call.ret);
            basis.push_before(&mut self.relations, graph, call, calls());
            if let Basis::Timeline { flushed, .. } = basis {
                self.timeline.before_end(graph, call, flushed, &mut self.stamps);
                self.relations
                    .push_set(calls().map(|other| other.invoked < self.stamps[other.thread]));
            }
        }
    }
}
