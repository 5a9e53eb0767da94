//! The picks that make a schedule.

use crate::explore::division::Division;
use crate::explore::strategy::Waiting;
use crate::graph::{EventId, Graph, Kind, LocationId};

/// Why a thread is worth preempting before an event, as a set.
pub(super) type Reasons = u8;
pub(super) const TO_READ_NEWER: Reasons = 1;
pub(super) const TO_LET_BLOCK: Reasons = 2;

/// The choice of the thread that runs the next segment.
///
/// Take  A: y=1; r(x)   B: x=1  at a free switch, where both are `candidates` and `awake`. A is
/// `chosen` first. B's store races with A's load, so the pick is `contested`, and B is chosen later,
/// with A among the `tried`. A then sleeps: its segment is worth running only from the load, which
/// depends on what B did meanwhile, and that is its `justified_at`. Where A is instead `preempted`
/// before its load, to read something newer, it resumes with `reads_from` set to that moment.
#[derive(Clone, Default)]
pub(super) struct Pick {
    /// The segment's first event.
    pub at: EventId,
    /// `None` until a run gets here.
    pub chosen: Option<usize>,
    /// Why the thread before was preempted; 0 at a free switch.
    pub preempted: Reasons,
    pub candidates: u64,
    /// Candidates that were not asleep.
    pub awake: u64,
    /// Candidates that were tried, and sleep from here on.
    pub tried: u64,
    /// Whether the segment has a race that another thread's going first could reverse.
    pub contested: bool,
    /// The first event of the segment that depends on something since its thread fell asleep.
    pub justified_at: EventId,
    /// The first event must read a write from this one on.
    pub reads_from: EventId,
}

impl Pick {
    pub fn new(at: EventId, preempted: Reasons) -> Pick {
        Pick { at, preempted, justified_at: at, ..Pick::default() }
    }
}

/// Polls after which a thread is taken to wait for one whose preemption will never end.
/// A loop that backs off may still get out by itself before that.
const HOPELESS_POLLS: u32 = 8;

#[derive(Clone, Default)]
pub(in crate::explore) struct Bounded {
    pub(super) bound: usize,
    pub(super) division: Division,
    pub(super) picks: Vec<Pick>,
    pub(super) reasons: Vec<Reasons>,
    /// Events before this have been searched for races.
    pub(super) analysed: EventId,
    /// Whether the bound has left out a schedule.
    pub cut: bool,
    /// Whether a run is ready; `None` if the search must advance to know.
    pub ready: Option<bool>,
}

fn last_event(graph: &Graph, thread: usize) -> EventId {
    graph.thread(thread).last().copied().unwrap_or(EventId::FIRST)
}

/// Whether `thread` has done something, from the event `since` on, that others can see.
pub(super) fn has_published(graph: &Graph, events: &[EventId], since: EventId) -> bool {
    let mut recent = events.iter().rev().take_while(|&&id| id >= since);
    recent.any(|&id| matches!(graph[id].kind, Kind::Write | Kind::Spawn))
}

/// Whether a thread for which `waits` holds has got somewhere since `since`, and then blocked.
fn has_blocked(
    graph: &Graph,
    threads: &[Waiting],
    since: EventId,
    waits: impl Fn(&Waiting) -> bool,
) -> bool {
    (0..threads.len()).any(|t| waits(&threads[t]) && has_published(graph, graph.thread(t), since))
}

fn has_write_since(graph: &Graph, location: LocationId, since: EventId) -> bool {
    location != LocationId::NONE
        && graph.slots(location)[1..].iter().any(|slot| slot.write >= since)
}

impl Bounded {
    pub fn new(bound: usize) -> Bounded {
        let first = Pick { chosen: Some(0), ..Pick::new(EventId::FIRST, 0) };
        Bounded { bound, picks: vec![first], ready: Some(true), ..Bounded::default() }
    }

    fn top(&self) -> &Pick {
        self.picks.last().expect("every run has a first segment")
    }

    /// Whether `thread` may add the next event without a new pick.
    #[inline]
    pub fn goes_on(&self, graph: &Graph, thread: usize, at_free_switch: bool) -> bool {
        let top = self.top();
        top.chosen == Some(thread) && (top.at == graph.end() || !at_free_switch)
    }

    /// Whether the next event ends a preemption, and so must read something new.
    pub fn awaits_news(&self, graph: &Graph) -> bool {
        self.top().at == graph.end() && self.top().reads_from > EventId::FIRST
    }

    /// Whether `id` is the read that ends a preemption, and takes a write that was there before.
    pub fn is_futile(&self, graph: &Graph, id: EventId) -> bool {
        let top = self.top();
        top.at == id
            && top.reads_from > EventId::FIRST
            && (!graph[id].source.is_event() || graph[id].source < top.reads_from)
    }

    /// The thread just picked had nothing to gain, so the other candidates must have their turn.
    pub fn contest_pick(&mut self) {
        self.picks.last_mut().expect("every run has a first segment").contested = true;
    }

    /// The picks made since `thread` last ran, latest first.
    fn picks_since(&self, last: EventId, before: EventId) -> impl Iterator<Item = &Pick> {
        let earlier = self.picks.iter().rev().skip_while(move |pick| pick.at > before);
        earlier.take_while(move |pick| pick.at > last)
    }

    fn asleep_since(&self, thread: usize, last: EventId, now: EventId) -> Option<EventId> {
        self.picks_since(last, now).find(|pick| pick.tried >> thread & 1 == 1).map(|pick| pick.at)
    }

    /// If `thread` may resume, the first write that it may then read.
    fn resumption(&self, graph: &Graph, threads: &[Waiting], thread: usize) -> Option<EventId> {
        let last = last_event(graph, thread);
        let preempts = |pick: &&Pick| pick.preempted != 0 && graph[pick.at - 1].thread() == thread;
        let Some(pick) = self.picks_since(last, EventId::NONE).last().filter(preempts) else {
            return Some(EventId::FIRST);
        };
        let location = threads[thread].location;
        let is_behind = |other: &Waiting| !other.enabled && other.location == location;
        if pick.preempted & TO_LET_BLOCK != 0 && has_blocked(graph, threads, pick.at, is_behind) {
            return Some(EventId::FIRST);
        }
        (pick.preempted & TO_READ_NEWER != 0 && has_write_since(graph, location, pick.at))
            .then_some(pick.at)
    }

    /// Ends the running segment, and tells whether it was worth running.
    fn close_segment(&mut self, graph: &Graph, threads: &[Waiting]) -> bool {
        let &Pick { at, chosen, .. } = self.top();
        let thread = chosen.expect("a segment that has run");
        let before = graph.earlier(at).next().unwrap_or(EventId::FIRST);
        let Some(since) = self.asleep_since(thread, before, at) else { return true };
        let depends = |&id: &EventId| {
            let event = &graph[id];
            match event.kind {
                Kind::Read | Kind::Join => (since..at).contains(&event.source),
                Kind::Write => has_blocked(graph, threads, since, |other| {
                    other.may_block && other.location == event.location
                }),
                Kind::Finish => {
                    has_blocked(graph, threads, since, |other| other.joins == Some(thread))
                }
                _ => false,
            }
        };
        let own = &threads[thread];
        let blocked_by_news = !own.enabled && has_write_since(graph, own.location, since);
        let justified =
            at.until(graph.end()).find(depends).or(blocked_by_news.then_some(graph.end()));
        let top = self.picks.last_mut().expect("every run has a first segment");
        top.justified_at = justified.unwrap_or(EventId::NONE);
        top.contested |= justified.is_none();
        justified.is_some()
    }

    /// Chooses who runs next, with `current` suspended. `None` if nobody can, or if this run can
    /// only repeat others.
    pub fn pick_thread(
        &mut self,
        graph: &Graph,
        threads: &[Waiting],
        current: usize,
    ) -> Option<usize> {
        let now = graph.end();
        if self.top().at < now {
            if !self.close_segment(graph, threads) {
                return None;
            }
            self.picks.push(Pick::new(now, 0));
        }
        let chosen = match self.top().chosen {
            Some(chosen) => chosen,
            None => self.first_candidate(graph, threads, current)?,
        };
        let reads_from = self.resumption(graph, threads, chosen).unwrap_or(EventId::FIRST);
        let top = self.picks.last_mut()?;
        (top.chosen, top.reads_from, top.justified_at) = (Some(chosen), reads_from, now);
        Some(chosen)
    }

    fn first_candidate(
        &mut self,
        graph: &Graph,
        threads: &[Waiting],
        current: usize,
    ) -> Option<usize> {
        let mask = |holds: &dyn Fn(usize) -> bool| {
            (0..threads.len()).filter(|&t| holds(t)).fold(0, |mask, t| mask | 1u64 << t)
        };
        let enabled = mask(&|t| threads[t].enabled);
        let resumable =
            mask(&|t| threads[t].enabled && self.resumption(graph, threads, t).is_some());
        let held_back = mask(&|t| {
            let rivals = if threads[t].polls >= HOPELESS_POLLS { enabled } else { resumable };
            let has_waited = |other: usize| {
                rivals >> other & 1 == 1 && last_event(graph, other) < last_event(graph, t)
            };
            threads[t].enabled && threads[t].polls > 0 && (0..threads.len()).any(has_waited)
        });
        self.cut |= held_back != 0;
        let candidates = resumable & !held_back;
        let awake = candidates
            & mask(&|t| self.asleep_since(t, last_event(graph, t), EventId::NONE).is_none());
        let top = self.picks.last_mut()?;
        (top.candidates, top.awake) = (candidates, awake);
        let preferred = if awake != 0 { awake } else { candidates };
        (current..threads.len()).chain(0..current).find(|&thread| preferred >> thread & 1 == 1)
    }
}
