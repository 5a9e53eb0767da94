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

mod fairness;
mod gate;
mod probe;
mod repeat;

pub(super) use gate::Gate;

use super::execution::{Execution, Progress, Request};
use super::lessons::Place;
use crate::graph::{Event, EventId, Graph, INIT, Kind, Rule, Site, same_site};
use std::time::Instant;

static SPIN: Rule = Rule::plain("spin");

/// The longest turn that is recognised, in events.
const MAX_PERIOD: u32 = 64;

/// Alike turns that make a spin loop: the first time that a place in the source spins, and later.
const FIRST_PROOF: u32 = 12_000;
const LATER_PROOF: u32 = 64;

/// What the search has learned about the test's loops.
pub(super) struct Loops {
    limit: Option<u32>,
    pub spinning: Vec<Place>,
    pub endless: Vec<Place>,
    /// Whether the current thread's upcoming `Spin` event is only on trial.
    on_trial: bool,
    pub resting_since: Option<Instant>,
}

fn holds(sites: &[Place], site: Site) -> bool {
    sites.iter().any(|known| known.is(site))
}

fn learn(sites: &mut Vec<Place>, graph: &Graph, turn: &[EventId]) {
    for event in turn.iter().map(|&id| &graph[id]) {
        if event.kind == Kind::Read && !holds(sites, event.site) {
            sites.push(Place::of(event.site));
        }
    }
}

impl Loops {
    pub fn new(limit: Option<u32>) -> Loops {
        Loops {
            limit,
            spinning: Vec::new(),
            endless: Vec::new(),
            on_trial: false,
            resting_since: None,
        }
    }

    pub fn begin_execution(&mut self) {
        self.resting_since = None;
    }

    fn proof(&self, site: Site) -> u32 {
        self.limit.unwrap_or(if holds(&self.spinning, site) { LATER_PROOF } else { FIRST_PROOF })
    }
}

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
        && a.op.same_instruction(&b.op)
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
        if !graph.is_read_by(event.location, self.current) {
            return None;
        }
        let visit = last_visit(graph, graph.thread(self.current), event)?;
        let before = &graph[visit.id];
        event.streak = if brought_news(graph, before) { 1 } else { before.streak + 1 };
        // The gate asks for news here, though the turn may have made this read once already.
        let may_repeat = visit.quiet && event.differs_from == 0;
        if visit.hinted && self.yields_at_hints() && has_news(graph, before) {
            event.differs_from = (self.threads[self.current].cursor - before.index) as u16;
        }
        // Enough for a proof, and for a few of the longest turns if each event is this read.
        let patience = 4 * self.loops.limit.unwrap_or(FIRST_PROOF).max(MAX_PERIOD);
        if may_repeat && event.streak <= patience {
            self.probe(event, &visit, request)
        } else {
            self.keep_fair(event, &visit);
            None
        }
    }
}
