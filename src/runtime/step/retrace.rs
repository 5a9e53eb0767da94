//! Answers a thread's operations from the graph.
//!
//! Values are taken afresh from each run, since addresses differ between runs.

use super::{Attempt, Execution, Request};
use crate::base::NotExhaustive;
use crate::graph::{Event, EventId, Format, Kind, LocationId, Op, Step};
use crate::runtime::fault::FailureKind;

/// Values from here on may be addresses.
const ADDRESSES: u64 = 1 << 16;

impl Execution {
    #[inline(always)]
    pub(super) fn retrace(&mut self, id: EventId, request: &Request) -> Attempt {
        if self.exploration.scheduling.steers && id != self.graph().end() - self.run.behind() {
            return self.wait_for_others();
        }
        let graph = self.exploration.search.graph_mut();
        let event @ &Event { kind, location, source, .. } = &graph[id];
        if kind == Kind::Spin {
            return self.repeat_turn(id, request);
        }
        let fits = (kind == request.kind || (kind == Kind::Parked && request.kind == Kind::Read))
            && event.op.same_instruction(&request.op)
            && match kind {
                Kind::Join if request.is_timer() => true,
                Kind::Join => graph[source].thread() == request.operand as usize,
                Kind::Choice => event.op.args[0] == request.op.args[0],
                _ if location == LocationId::NONE => true,
                _ => self.run.objects.bind(request.object, location, graph),
            };
        if !fits {
            let is_timed =
                self.run.threads.running().timer.is_some() && location == LocationId::NONE;
            if is_timed {
                return Attempt::TimedOut;
            }
            return self.depart(Some(request));
        }
        if !self.has_run(source) {
            let writer = self.graph()[source].thread();
            self.run.threads.next = Some(self.run.threads.unblocker(self.graph(), writer));
            return Attempt::Suspend;
        }

        let graph = self.exploration.search.graph_mut();
        graph[id].op.args = request.op.args;
        match kind {
            Kind::Write => graph[id].value = request.operand,
            Kind::Read | Kind::Parked => {
                let value = graph.value_of(location, source);
                let event = &mut graph[id];
                event.value = value;
                match (request.op.step(value, event.variant), kind, event.paired) {
                    (Step::Read, Kind::Read, false) => {}
                    (Step::Write(written), _, true) => {
                        let may_spin = written == value && event.streak > 0;
                        let write = graph.write_of(id);
                        graph[write].value = written;
                        if may_spin {
                            // The turns of a loop on `swap` are added in different runs.
                            self.sample_locals(request);
                        }
                        self.run.catch_up();
                    }
                    (Step::Wait, Kind::Parked, _) => {
                        self.run.threads.running_mut().cursor += 1;
                        self.run.catch_up();
                        return Attempt::Retry;
                    }
                    _ => {
                        self.run.threads.running_mut().may_diverge |= value >= ADDRESSES;
                        return self.depart(Some(request));
                    }
                }
            }
            _ => {}
        }
        self.run.catch_up();
        self.complete(id, request)
    }

    /// Suspends the current thread in favour of one that can retrace its next event.
    pub(super) fn wait_for_others(&mut self) -> Attempt {
        let (graph, threads) = (self.graph(), &self.run.threads);
        // A schedule is retraced as it ran, which also repeats what the checker cannot see.
        self.run.threads.next = if self.exploration.scheduling.steers {
            Some(graph[graph.end() - self.run.behind()].thread())
        } else {
            let late = (0..threads.len()).find(|&thread| self.upcoming(thread).is_some());
            late.map(|thread| threads.unblocker(graph, thread))
        };
        Attempt::Suspend
    }

    /// Whether what the current thread has read may compare differently from run to run.
    fn has_read_an_address(&self) -> bool {
        let graph = self.graph();
        let done = &graph.thread(self.current())[..self.running().cursor as usize];
        done.iter().map(|&id| &graph[id]).any(|event| {
            let holds_addresses = matches!(event.op.format, Format::Pointer | Format::Unsigned);
            event.kind == Kind::Read && holds_addresses && event.value >= ADDRESSES
        })
    }

    /// The current thread did not do what the graph says. Unless the test is to blame, the search
    /// goes on from what really ran.
    #[cold]
    pub(super) fn depart(&mut self, request: Option<&Request>) -> Attempt {
        if self.run.speculation.is_unconfirmed {
            return self.give_up_guess();
        }
        let is_excused = self.exploration.settings.facade || self.running().may_diverge;
        if !is_excused
            && !self.exploration.settings.front_end.may_diverge()
            && !self.has_read_an_address()
        {
            let message = self.describe_departure(request);
            self.run.fail(FailureKind::Nondeterminism, message);
            return Attempt::Retry;
        }
        self.exploration.not_exhaustive.insert(NotExhaustive::Departure);
        let graph = self.exploration.search.graph();
        let places: Vec<_> =
            self.run.performed.iter().map(|&id| (graph[id].thread(), graph[id].index)).collect();
        let ran: Vec<u32> = self.run.threads.iter().map(|thread| thread.cursor).collect();
        self.exploration.search.continue_from(&ran);
        if self.exploration.scheduling.steers {
            self.exploration.search.finish_without_branching();
        }
        let graph = self.exploration.search.graph();
        self.run.performed =
            places.iter().map(|&(thread, index)| graph.thread(thread)[index as usize]).collect();
        self.run.retraced = graph.end();
        self.run.set_behind(0);
        Attempt::Retry
    }

    fn describe_departure(&self, request: Option<&Request>) -> String {
        let name = |op: &Op, site| format!("{} at {site}", op.rule.name);
        let now = request.map_or("only hints".into(), |it| name(&it.op, it.site));
        let upcoming = self.upcoming(self.current()).map(|id| &self.graph()[id]);
        let before = upcoming.map_or("something else".into(), |it| name(&it.op, it.site));
        let detail = if now == before { " (with another object, ordering or outcome)" } else { "" };
        format!(
            "thread {} now does {now}, where it did {before} before{detail}, although it read the same values.\n\
             The test depends on something that wmlin cannot see: a std atomic or lock, the count of a std `Arc`, \
             a static, the clock, or randomness such as the order of a `HashMap`. \
             `cargo wmlin test` sees all of those.",
            self.current()
        )
    }
}
