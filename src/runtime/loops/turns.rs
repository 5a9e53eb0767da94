//! What the events of a thread show of the turns of its loops.

use crate::base::Site;
use crate::graph::{Event, EventId, Graph, Kind, Step};
use crate::runtime::objects::Objects;
use crate::runtime::request::Request;

/// The longest turn that is recognised, in events.
pub const MAX_PERIOD: u32 = 64;

/// A thread's previous visit to the read that it is about to make.
pub struct Visit {
    pub id: EventId,
    /// Nothing has been changed since.
    pub quiet: bool,
    pub hinted: bool,
}

/// A turn that has undone its own writes, by its positions in its thread.
pub struct UndoneTurn {
    pub thread: usize,
    pub start: u32,
    pub end: u32,
    /// The head of its loop.
    pub site: Site,
    /// Where such turns in a row began, and how many of them came before it.
    pub wait: u32,
    pub earlier: u32,
}

pub fn is_quiet(graph: &Graph, id: EventId) -> bool {
    match graph[id].kind {
        Kind::Read => graph[id].variant == 0,
        Kind::Write => graph[id].origin != id,
        kind => kind == Kind::Fence,
    }
}

pub fn same_place(a: &Event, b: &Event) -> bool {
    a.location == b.location && a.kind == b.kind && a.site == b.site
}

pub fn alike(graph: &Graph, a: &Event, b: &Event) -> bool {
    same_place(a, b)
        && a.op.same_instruction(&b.op)
        && a.paired == b.paired
        && (a.kind != Kind::Read || graph.origin_of(a.source) == graph.origin_of(b.source))
}

#[inline]
pub fn last_visit(graph: &Graph, earlier: &[EventId], read: &Event) -> Option<Visit> {
    let recent = &earlier[earlier.len().saturating_sub(MAX_PERIOD as usize)..];
    let since = &recent[recent.iter().rposition(|&id| same_place(&graph[id], read))?..];
    Some(Visit {
        id: since[0],
        quiet: since.iter().all(|&id| is_quiet(graph, id)),
        hinted: since.iter().any(|&id| graph[id].hint.is_some()),
    })
}

/// Whether `read` saw another thread change the value since its visit before.
pub fn brought_news(graph: &Graph, read: &Event) -> bool {
    read.streak > 0
        && !read.paired
        && read.source != EventId::INIT
        && graph[read.source].thread != read.thread
        && last_visit(graph, &graph.thread(read.thread())[..read.index as usize], read)
            .is_some_and(|visit| graph[visit.id].value != read.value)
}

/// Whether the last write to the location of `read` is a change since the one that it took.
pub fn has_news(graph: &Graph, read: &Event) -> bool {
    let last = graph.last_write(read.location);
    graph.origin_of(last) != graph.origin_of(read.source)
}

/// Whether `request` is the quiet `event` once more.
#[inline]
pub fn asks_for(objects: &Objects, request: &Request, event: &Event) -> bool {
    let quiet_step = if event.paired { Step::Write(event.value) } else { Step::Read };
    event.kind == request.kind
        && event.site == request.site
        && event.op.same_instruction(&request.op)
        && (event.kind != Kind::Read
            || (objects.location(request.object) == event.location
                && request.op.step(event.value, 0) == quiet_step))
}

/// The rank of the last write that only wrote back what `read` took.
pub fn same_answer(graph: &Graph, read: EventId) -> u32 {
    let origin = graph.origin_of(graph[read].source);
    let unchanged =
        graph.slots_after(read).iter().take_while(|slot| graph.origin_of(slot.write) == origin);
    graph.rank(read) + unchanged.count() as u32
}
