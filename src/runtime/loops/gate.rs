//! Keeps a spinning thread waiting until it has something new to read.

use super::asks_for;
use super::turns::{MAX_PERIOD, alike, has_news};
use crate::graph::{EventId, Graph, Kind};
use crate::runtime::objects::Objects;
use crate::runtime::request::Request;
use crate::runtime::threads::Threads;

/// Whether a spinning thread may perform its next operation.
#[derive(PartialEq)]
pub enum Gate {
    Open { differs_from: u16 },
    Closed,
}

const FREE: Gate = Gate::Open { differs_from: 0 };

/// Holds a spinner back until its next turn can differ from the last.
#[inline]
pub fn gate(
    graph: &Graph,
    threads: &Threads,
    objects: &Objects,
    thread: usize,
    request: &Request,
) -> Gate {
    let state = &threads[thread];
    if state.spin_end == 0 || state.cursor - state.spin_end >= MAX_PERIOD {
        return FREE;
    }
    let turn = graph.turn_of(thread, state.spin_end - 1);
    let done = &graph.thread(thread)[state.spin_end as usize..];
    let Some((&next, rest)) = turn.get(done.len()..).and_then(<[_]>::split_first) else {
        return FREE;
    };
    let repeats =
        |(&a, &b): (&EventId, _)| graph[a].variant == 0 && alike(graph, &graph[a], &graph[b]);
    if !done.iter().zip(turn).all(repeats) || !asks_for(objects, request, &graph[next]) {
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
