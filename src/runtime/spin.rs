//! Loops that wait for another thread.
//!
//! **Spin loops** change nothing. A thread's local state is invisible, so a turn that repeats the
//! last is only a suspicion: the thread runs on with the same answers, as ordinary events. If it
//! keeps going for many turns, those events are replaced by one `Spin` event, and the next turn
//! must read something new. Every sequence of *different* turns is still explored.
//!
//! **Loops that write** on each turn have endless executions. Once a loop has shown itself to be
//! one, its turns after the first few read only the latest writes, and the search says that it
//! was not exhaustive.

use super::execution::{Execution, Found, Progress, Request, Status};
use super::fault::Gap;
use super::schedule::SLICE;
use crate::graph::{Event, EventId, Graph, INIT, Kind, Op, Order, Rule, Site, Step, same_site};
use std::time::Instant;

pub(super) static SPIN: Rule = Rule::plain("spin");

/// The longest turn that is recognised, in events.
const MAX_PERIOD: u32 = 64;

/// Alike turns that make a spin loop: the first time that a place in the source spins, and later.
const FIRST_PROOF: u32 = 2_500;
const LATER_PROOF: u32 = 64;

/// Alike turns that stay ordinary events when no hint shows where the loop begins, because a few
/// separate tries through one helper function look just like its first turns.
const UNHINTED_TURNS: u32 = 3;

/// Events for which a spinner is run on before it is called a livelock.
const LAST_CHANCE: u32 = 200_000;

/// Turns that make a writing loop endless, with a hint and without, and the turns left free then.
const ENDLESS_HINTED: u32 = 128;
const ENDLESS_UNHINTED: u32 = 1_500;
const FAIR_TURNS: u32 = 3;

/// What the search has learned about the test's loops.
pub(super) struct Loops {
    limit: Option<u32>,
    spinning: Vec<Site>,
    endless: Vec<Site>,
    pub resting_since: Option<Instant>,
}

fn holds(sites: &[Site], site: Site) -> bool {
    sites.iter().any(|&known| same_site(known, site))
}

fn learn(sites: &mut Vec<Site>, graph: &Graph, turn: &[EventId]) {
    for event in turn.iter().map(|&id| &graph[id]) {
        if event.kind == Kind::Read && !holds(sites, event.site) {
            sites.push(event.site);
        }
    }
}

impl Loops {
    pub fn new(limit: Option<u32>) -> Loops {
        Loops { limit, spinning: Vec::new(), endless: Vec::new(), resting_since: None }
    }

    pub fn begin_execution(&mut self) {
        self.resting_since = None;
    }

    fn proof(&self, site: Site) -> u32 {
        self.limit.unwrap_or(if holds(&self.spinning, site) { LATER_PROOF } else { FIRST_PROOF })
    }
}

/// Whether a spinning thread may perform its next operation.
#[derive(PartialEq)]
pub(super) enum Gate {
    Open { differs_from: u16 },
    Closed,
}

const FREE: Gate = Gate::Open { differs_from: 0 };

/// A thread's previous visit to the read that it is about to make.
struct Visit {
    id: EventId,
    /// Nothing has been changed since.
    quiet: bool,
    hinted: bool,
}

fn is_quiet(graph: &Graph, id: EventId) -> bool {
    match graph[id].kind {
        Kind::Read => graph[id].variant == 0,
        Kind::Write => graph[id].origin != id,
        kind => kind == Kind::Fence,
    }
}

fn same_place(a: &Event, b: &Event) -> bool {
    a.location == b.location && a.kind == b.kind && same_site(a.site, b.site)
}

fn alike(graph: &Graph, a: &Event, b: &Event) -> bool {
    same_place(a, b)
        && a.paired == b.paired
        && (a.kind != Kind::Read || graph.origin_of(a.source) == graph.origin_of(b.source))
}

#[inline]
fn last_visit(graph: &Graph, earlier: &[EventId], read: &Event) -> Option<Visit> {
    let recent = &earlier[earlier.len().saturating_sub(MAX_PERIOD as usize)..];
    let since = &recent[recent.iter().rposition(|&id| same_place(&graph[id], read))?..];
    Some(Visit {
        id: since[0],
        quiet: since.iter().all(|&id| is_quiet(graph, id)),
        hinted: since.iter().any(|&id| graph[id].hint.is_some()),
    })
}

/// Whether `read` saw another thread change the value since its visit before.
fn brought_news(graph: &Graph, read: &Event) -> bool {
    read.streak > 0
        && !read.paired
        && read.source != INIT
        && graph[read.source].thread != read.thread
        && last_visit(graph, &graph.thread(read.thread())[..read.index as usize], read)
            .is_some_and(|visit| graph[visit.id].value != read.value)
}

/// Whether the last write to the location of `read` is a change since the one that it took.
fn has_news(graph: &Graph, read: &Event) -> bool {
    let last = graph.write_at(read.location, graph.top(read.location));
    graph.origin_of(last) != graph.origin_of(read.source)
}

/// The turn that the `Spin` event at `index` repeats.
pub(super) fn turn_of(graph: &Graph, thread: usize, mut index: u32) -> &[EventId] {
    let period = graph.at(thread, index).variant;
    while graph.at(thread, index - 1).kind == Kind::Spin {
        index -= 1;
    }
    &graph.thread(thread)[(index - period) as usize..index as usize]
}

impl Execution {
    /// Handles a read that the thread has made before. `None` leaves it to the usual path.
    #[inline]
    pub(super) fn extend_loop(&mut self, event: &mut Event, request: &Request) -> Option<Progress> {
        let graph = self.search.graph();
        let visit = last_visit(graph, graph.thread(self.current), event)?;
        let before = &graph[visit.id];
        event.streak = if brought_news(graph, before) { 1 } else { before.streak + 1 };
        if visit.hinted && self.is_polite() && has_news(graph, before) {
            event.differs_from = (self.threads[self.current].cursor - before.index) as u16;
        }
        if visit.quiet && event.streak / 4 < self.loops.limit.unwrap_or(FIRST_PROOF) {
            self.probe(event, &visit, request)
        } else {
            self.keep_fair(event, &visit, request)
        }
    }

    /// Gives a quiet turn the same answer as the last, to see whether the loop ever ends.
    fn probe(&mut self, event: &Event, visit: &Visit, request: &Request) -> Option<Progress> {
        let before = visit.id;
        if event.streak.is_multiple_of(8) {
            let proof = self.loops.proof(event.site);
            if event.streak >= proof && self.collapse(event, proof) {
                return Some(Progress::Retry);
            }
        }
        let graph = self.search.graph();
        let (location, origin) = (event.location, graph.origin_of(graph[before].source));
        let (mut rank, top) = (graph.rank(before), graph.top(location));
        while rank < top && graph.origin_of(graph.write_at(location, rank + 1)) == origin {
            rank += 1;
        }
        self.slice = self.slice.max(1);
        let id = if rank == top || self.wants_news(visit.hinted) {
            Some(self.add(*event))
        } else {
            self.search.add_at(*event, rank, 0)
        };
        if let Some(id) = id {
            return Some(self.complete(id, request));
        }
        // A spinning swap can displace the update that ends its wait, again and again, so that
        // its turns never run back to back.
        let turns =
            if holds(&self.loops.spinning, event.site) { UNHINTED_TURNS } else { LATER_PROOF };
        let spins =
            self.graph()[before].paired && self.collapse(event, self.loops.limit.unwrap_or(turns));
        spins.then_some(Progress::Retry)
    }

    /// If the thread has just made `turns` alike turns, replaces most of them by a `Spin` event.
    #[cold]
    fn collapse(&mut self, next: &Event, turns: u32) -> bool {
        let (graph, thread) = (self.search.graph(), self.current);
        let events = graph.thread(thread);
        let length = events.len() as u32;
        let at = |index: u32| graph.at(thread, index);
        let same_hint = |a: &Event, b: &Event| {
            a.hint.zip(b.hint).map_or(a.hint == b.hint, |(a, b)| same_site(a, b))
        };
        let repeats = |index: u32, period: u32| {
            let (late, early) = (at(index), at(index - period));
            is_quiet(graph, events[index as usize])
                && alike(graph, late, early)
                && same_hint(late, early)
        };
        let cycle = (1..length.min(MAX_PERIOD + 1))
            .filter(|&p| same_place(at(length - p), next))
            .find_map(|period| {
                let repeated =
                    (period..length).rev().take_while(|&index| repeats(index, period)).count()
                        as u32;
                (repeated / period + 1 >= turns).then_some((period, length - repeated - period))
            });
        let Some((period, start)) = cycle else {
            return false;
        };

        let hinted = (start..start + period).any(|index| at(index).hint.is_some());
        let before = events[..start as usize].iter().rev().find(|&&id| !is_quiet(graph, id));
        let spun_before = before.is_some_and(|&id| {
            graph[id].kind == Kind::Spin && same_site(graph[id].site, next.site)
        });
        let wanted = start + period * if hinted || spun_before { 1 } else { UNHINTED_TURNS };
        // Only what this run added, and nothing has followed, can be taken back.
        let removable = (self.replayed..graph.len())
            .rev()
            .take_while(|&id| graph[id].thread() == thread)
            .count() as u32;
        let removed = removable.min(length.saturating_sub(wanted)) / period * period;

        learn(&mut self.loops.spinning, graph, &events[(length - period) as usize..]);
        self.take_back(graph.len() - removed);
        let marker = self.add_spin(thread, period, removed, next.site);
        self.performed.push(marker);
        self.leave_spin(length - removed);
        true
    }

    pub(super) fn add_spin(
        &mut self,
        thread: usize,
        period: u32,
        events: u32,
        site: Site,
    ) -> EventId {
        let mut marker = Event::new(Kind::Spin, thread, Op::new(&SPIN, Order::RELAXED), site);
        (marker.variant, marker.value) = (period, events.into());
        self.search.add(marker)
    }

    /// Moves the current thread past the `Spin` event at `index`.
    fn leave_spin(&mut self, index: u32) {
        let thread = &mut self.threads[self.current];
        (thread.cursor, thread.spin_end, thread.skipped) = (index + 1, index + 1, 0);
        self.objects.collapse(self.current, index);
        self.ledger.log.collapse(self.current, index);
        self.collapse_named_reads(index);
    }

    /// Answers an operation of the turns that the `Spin` event `id` stands for.
    pub(super) fn repeat_turn(&mut self, id: EventId, request: &Request) -> Progress {
        let (thread, skipped) = (self.current, self.threads[self.current].skipped);
        let is_replay = id < self.replayed;
        let marker = &mut self.search.graph_mut()[id];
        if skipped == 0 {
            self.performed.push(id);
            // The long first proof need not be run again. Should the loop count its turns, the
            // thread may now take another path.
            let enough = u64::from(self.loops.limit.unwrap_or(LATER_PROOF) * marker.variant);
            if is_replay && marker.value > enough {
                (marker.value, marker.op.args[0]) = (enough, 1);
            }
        }
        let (index, finished) = (marker.index, u64::from(skipped) >= marker.value);
        if !finished {
            let graph = self.search.graph();
            let turn = turn_of(graph, thread, index);
            let event = &graph[turn[skipped as usize % turn.len()]];
            if self.asks_for(request, event) {
                self.threads[thread].skipped += 1 + u32::from(event.paired);
                return Progress::Done(Found::of(event));
            }
            self.search.graph_mut()[id].value = skipped.into();
        }
        self.unreplayed -= 1;
        self.threads[thread].excused |= !finished || self.graph()[id].op.args[0] == 1;
        self.leave_spin(index);
        if !finished {
            self.threads[thread].spin_end = 0;
            self.gaps.insert(Gap::LongLoop);
            if is_replay {
                return self.depart(Some(request));
            }
        }
        Progress::Retry
    }

    /// Whether `request` is the quiet `event` once more.
    #[inline]
    fn asks_for(&self, request: &Request, event: &Event) -> bool {
        let quiet_step = if event.paired { Step::Write(event.value) } else { Step::Read };
        event.kind == request.kind
            && same_site(event.site, request.site)
            && (event.kind != Kind::Read
                || (self.objects.location(request.object) == event.location
                    && request.op.step(event.value, 0) == quiet_step))
    }

    /// Holds a spinner back until its next turn can differ from the last.
    #[inline]
    pub(super) fn gate(&self, thread: usize, request: &Request) -> Gate {
        let state = &self.threads[thread];
        if state.spin_end == 0 || state.cursor - state.spin_end >= MAX_PERIOD {
            return FREE;
        }
        let graph = self.graph();
        let turn = turn_of(graph, thread, state.spin_end - 1);
        let done = &graph.thread(thread)[state.spin_end as usize..];
        let Some((&next, rest)) = turn.get(done.len()..).and_then(<[_]>::split_first) else {
            return FREE;
        };
        let so_far_alike = done
            .iter()
            .zip(turn)
            .all(|(&a, &b)| graph[a].variant == 0 && alike(graph, &graph[a], &graph[b]));
        if !so_far_alike || !self.asks_for(request, &graph[next]) {
            return FREE;
        }
        let is_read = |&id: &EventId| graph[id].kind == Kind::Read;
        let has_news = |id: &EventId| is_read(id) && has_news(graph, &graph[*id]);
        let is_last_read = is_read(&next) && !rest.iter().any(is_read);
        if is_last_read && has_news(&next) {
            Gate::Open { differs_from: (state.cursor - graph[next].index) as u16 }
        } else if is_last_read || (done.is_empty() && !turn.iter().any(has_news)) {
            Gate::Closed
        } else {
            FREE
        }
    }

    /// When no thread can run, finds a spinner that may yet get out.
    pub(super) fn release_spinner(&mut self) -> Option<usize> {
        let is_held = |thread: usize| {
            let state = &self.threads[thread];
            state.status == Status::Started
                && !state.resting
                && self.gate(thread, &state.request) == Gate::Closed
        };
        // Part way through a turn, a thread may have read a stale value that it can now leave behind.
        if let Some(thread) =
            self.next_in_turn(|t| is_held(t) && self.threads[t].cursor > self.threads[t].spin_end)
        {
            self.wind_up();
            self.threads[thread].spin_end = 0;
            return Some(thread);
        }
        let had_last_chance =
            |t: usize| self.graph().at(t, self.threads[t].cursor - 2).kind == Kind::Spin;
        let thread = self.next_in_turn(|t| is_held(t) && !had_last_chance(t))?;
        self.wind_up();
        let marker = *self.graph().at(thread, self.threads[thread].cursor - 1);
        self.add_spin(
            thread,
            marker.variant,
            LAST_CHANCE.next_multiple_of(marker.variant),
            marker.site,
        );
        self.unreplayed += 1;
        Some(thread)
    }

    /// If the suspended `thread` must let the others go first, for how many turns it has polled.
    pub(super) fn polls(&self, thread: usize, location: u32) -> u32 {
        let (graph, state) = (self.graph(), &self.threads[thread]);
        if thread == self.current && self.slice >= SLICE {
            return u32::MAX;
        }
        let endless = holds(&self.loops.endless, state.request.site);
        if !(endless || state.hint.is_some() && self.is_polite()) {
            return 0;
        }
        let Request { kind, op, site, .. } = state.request;
        let mut next = Event::new(kind, thread, op, site);
        next.location = location;
        let polls = last_visit(graph, graph.thread(thread), &next)
            .map_or(0, |visit| graph[visit.id].streak + 1);
        if state.hint.is_some() && self.is_polite() || polls > FAIR_TURNS { polls } else { 0 }
    }

    /// Applies the fairness bound to a read in a loop that writes.
    fn keep_fair(
        &mut self,
        event: &mut Event,
        visit: &Visit,
        request: &Request,
    ) -> Option<Progress> {
        let endless = self.loops.limit.unwrap_or(if visit.hinted {
            ENDLESS_HINTED
        } else {
            ENDLESS_UNHINTED
        });
        if event.streak <= FAIR_TURNS {
            return None;
        }
        if !holds(&self.loops.endless, event.site) {
            if event.streak < endless {
                return None;
            }
            let graph = self.search.graph_mut();
            let turn = &graph.thread(self.current)[graph[visit.id].index as usize..];
            learn(&mut self.loops.endless, graph, turn);
            for id in 0..graph.len() {
                graph[id].frozen |=
                    graph[id].streak > FAIR_TURNS && holds(&self.loops.endless, graph[id].site);
            }
        }
        event.frozen = true;
        // Yielding on every turn for ever would only make the seed long.
        let yields = event.streak < endless + 256 || event.streak.is_multiple_of(1024);
        (yields && self.slice > 0).then(|| self.give_way(request))
    }
}
