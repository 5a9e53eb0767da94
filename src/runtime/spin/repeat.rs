//! Runs a thread through the turns that a `Spin` event stands for, without adding events.

use super::{LATER_PROOF, SPIN, turn_of};
use crate::graph::{Event, EventId, Kind, Op, Order, Site, Step, same_site};
use crate::runtime::Handle;
use crate::runtime::coroutine::stack_position;
use crate::runtime::execution::{Execution, Progress, Request};
use crate::runtime::fault::Gap;

impl Execution {
    pub(in crate::runtime) fn add_spin(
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
    pub(super) fn leave_spin(&mut self, index: u32) {
        let thread = &mut self.threads[self.current];
        (thread.cursor, thread.spin_end) = (index + 1, index + 1);
        (thread.skipped, thread.echoes) = (0, 0);
        self.objects.collapse(self.current, index);
        self.ledger.log.collapse(self.current, index);
        self.collapse_named_reads(index);
    }

    /// Answers an operation of the turns that the `Spin` event `id` stands for.
    pub(in crate::runtime) fn repeat_turn(&mut self, id: EventId, request: &Request) -> Progress {
        if self.loops.on_trial {
            return self.continue_trial(id, request);
        }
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
            let event_id = turn[skipped as usize % turn.len()];
            let event = &graph[event_id];
            if self.asks_for(request, event) {
                return self.skip(id, event_id);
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

    /// Answers with `event`, of the turn that `marker` repeats.
    pub(super) fn skip(&mut self, marker: EventId, event: EventId) -> Progress {
        let (graph, thread) = (self.search.graph(), &mut self.threads[self.current]);
        thread.skipped += 1 + u32::from(graph[event].paired);
        if graph[marker].variant == 1 {
            (thread.echoes, thread.echoed) = (graph[marker].value as u32, event);
        }
        Progress::Done(event)
    }

    /// A short cut for the commonest loop, whose turn is one read: the value that it finds again.
    /// Whatever is unusual is left to [`repeat_turn`](Self::repeat_turn).
    #[inline(always)]
    pub(in crate::runtime) fn echo(&mut self, handle: &Handle, request: &Request) -> Option<u64> {
        let thread = self.threads.get_mut(self.current).filter(|it| it.skipped < it.echoes)?;
        let event = self.search.graph().get(thread.echoed)?;
        let is_same = std::ptr::eq(request.site, event.site)
            && request.op.same_instruction(&event.op)
            && request.op.args == event.op.args
            && self.objects.known_location(handle) == Some(event.location);
        let is_usual = self.fault.is_none() && stack_position() >= self.stack_limit;
        (is_same && is_usual && self.deadline.tick_unless_due()).then(|| {
            (thread.skipped, thread.hint, thread.hints) = (thread.skipped + 1, None, 0);
            event.value
        })
    }

    /// Whether `request` is the quiet `event` once more.
    #[inline]
    pub(super) fn asks_for(&self, request: &Request, event: &Event) -> bool {
        let quiet_step = if event.paired { Step::Write(event.value) } else { Step::Read };
        event.kind == request.kind
            && same_site(event.site, request.site)
            && event.op.same_instruction(&request.op)
            && (event.kind != Kind::Read
                || (self.objects.location(request.object) == event.location
                    && request.op.step(event.value, 0) == quiet_step))
    }
}
