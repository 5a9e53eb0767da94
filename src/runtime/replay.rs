//! Answers a thread's operations from the graph.
//!
//! Values are taken afresh from each run, since addresses differ between runs.

use super::execution::{Execution, Progress, Request};
use super::fault::{FailureKind, Gap};
use crate::graph::{EventId, Format, INIT, Kind, NONE, Step};

/// Values from here on may be addresses.
const ADDRESSES: u64 = 1 << 16;

impl Execution {
    #[inline(always)]
    pub(super) fn replay(&mut self, id: EventId, request: &Request) -> Progress {
        if !self.strategy.is_exhaustive() && id != self.graph().len() - self.unreplayed {
            self.next = self.thread_to_replay();
            return Progress::Suspend;
        }
        let event = &self.search.graph()[id];
        let (kind, location, source) = (event.kind, event.location, event.source);
        if kind == Kind::Spin {
            return self.repeat_turn(id, request);
        }
        let fits = (kind == request.kind || (kind == Kind::Parked && request.kind == Kind::Read))
            && event.op.same_instruction(&request.op)
            && match kind {
                Kind::Join => self.graph()[source].thread() == request.operand as usize,
                Kind::Choice => event.op.args[0] == request.op.args[0],
                _ => {
                    location == NONE
                        || self.objects.bind(request.object, location, self.search.graph_mut())
                }
            };
        if !fits {
            return self.depart(Some(request));
        }
        if !self.has_run(source) {
            self.next = Some(self.unblocker(self.graph()[source].thread()));
            return Progress::Suspend;
        }

        let graph = self.search.graph_mut();
        graph[id].op.args = request.op.args;
        match kind {
            Kind::Write => graph[id].value = request.operand,
            Kind::Read | Kind::Parked => {
                let value = graph.value_of(location, source);
                let event = &mut graph[id];
                event.value = value;
                match (request.op.step(value, event.variant), kind, event.paired) {
                    (Step::Read, Kind::Read, false) => {}
                    (Step::Write(value), _, true) => {
                        let half = event.index as usize + 1;
                        let write = graph.thread(self.current)[half];
                        graph[write].value = value;
                        self.unreplayed -= 1;
                    }
                    (Step::Wait, Kind::Parked, _) => {
                        self.threads[self.current].cursor += 1;
                        self.unreplayed -= 1;
                        return Progress::Retry;
                    }
                    _ => {
                        self.threads[self.current].excused |= value >= ADDRESSES;
                        return self.depart(Some(request));
                    }
                }
            }
            _ => {}
        }
        self.unreplayed -= 1;
        self.complete(id, request)
    }

    /// Whether this run has performed `source`, if it is an event.
    #[inline]
    pub(super) fn has_run(&self, source: EventId) -> bool {
        source >= INIT || {
            let event = &self.graph()[source];
            event.index < self.threads[event.thread()].cursor
        }
    }

    /// The thread that must run first for `thread` to replay its next event.
    #[inline]
    fn unblocker(&self, mut thread: usize) -> usize {
        while let Some(id) = self.upcoming(thread) {
            let source = self.graph()[id].source;
            if self.has_run(source) {
                break;
            }
            thread = self.graph()[source].thread();
        }
        thread
    }

    pub(super) fn thread_to_replay(&self) -> Option<usize> {
        // A schedule is replayed as it ran, which also repeats what the checker cannot see.
        if !self.strategy.is_exhaustive() {
            return Some(self.graph()[self.graph().len() - self.unreplayed].thread());
        }
        let behind = (0..self.threads.len()).find(|&thread| self.upcoming(thread).is_some())?;
        Some(self.unblocker(behind))
    }

    /// Whether what the current thread has read may compare differently from run to run.
    fn has_read_an_address(&self) -> bool {
        let graph = self.graph();
        let done = &graph.thread(self.current)[..self.threads[self.current].cursor as usize];
        done.iter().map(|&id| &graph[id]).any(|event| {
            let holds_addresses = matches!(event.op.format, Format::Pointer | Format::Unsigned);
            event.kind == Kind::Read && holds_addresses && event.value >= ADDRESSES
        })
    }

    /// The current thread did not do what the graph says. Unless the test is to blame, the search
    /// goes on from what really ran.
    #[cold]
    pub(super) fn depart(&mut self, request: Option<&Request>) -> Progress {
        if self.is_unconfirmed() {
            return self.give_up_guess();
        }
        if !(self.settings.facade
            || self.threads[self.current].excused
            || self.has_read_an_address())
        {
            let message = self.describe_departure(request);
            self.fail(FailureKind::Nondeterminism, message);
            return Progress::Retry;
        }
        self.gaps.insert(Gap::Departure);
        let graph = self.search.graph();
        let places: Vec<_> =
            self.performed.iter().map(|&id| (graph[id].thread(), graph[id].index)).collect();
        let ran: Vec<u32> = self.threads.iter().map(|thread| thread.cursor).collect();
        self.search.continue_from(&ran);
        if !self.strategy.is_exhaustive() {
            self.search.seal();
        }
        let graph = self.search.graph();
        self.performed =
            places.iter().map(|&(thread, index)| graph.thread(thread)[index as usize]).collect();
        (self.unreplayed, self.replayed) = (0, graph.len());
        Progress::Retry
    }

    fn describe_departure(&self, request: Option<&Request>) -> String {
        let now = match request {
            Some(request) => format!("{} at {}", request.op.rule.name, request.site),
            None => "only hints".into(),
        };
        let before = match self.upcoming(self.current).map(|id| &self.graph()[id]) {
            Some(event) => format!("{} at {}", event.op.rule.name, event.site),
            None => "something else".into(),
        };
        let detail = if now == before { " (with another object, ordering or outcome)" } else { "" };
        format!(
            "thread {} now does {now}, where it did {before} before{detail}, although it read the same values.\n\
             The test depends on something that wmlin cannot see: a std atomic or lock, the count of a std `Arc`, \
             a static, the clock, or randomness such as the order of a `HashMap`.",
            self.current
        )
    }
}
