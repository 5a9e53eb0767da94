//! Keeps a spinning thread waiting until it has something new to read.

use super::{MAX_PERIOD, alike, has_news, turn_of};
use crate::graph::{EventId, Kind};
use crate::runtime::execution::{Execution, Request, Status};

/// Events for which a spinner is run on before it is called a livelock.
const LAST_CHANCE: u32 = 200_000;

/// Whether a spinning thread may perform its next operation.
#[derive(PartialEq)]
pub(in crate::runtime) enum Gate {
    Open { differs_from: u16 },
    Closed,
}

const FREE: Gate = Gate::Open { differs_from: 0 };

impl Execution {
    /// Holds a spinner back until its next turn can differ from the last.
    #[inline]
    pub(in crate::runtime) fn gate(&self, thread: usize, request: &Request) -> Gate {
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
    pub(in crate::runtime) fn release_spinner(&mut self) -> Option<usize> {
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
}
