//! What happens when no thread can go on.

use super::{Execution, Request};
use crate::graph::{Event, Kind};
use crate::runtime::fault::FailureKind;
use crate::runtime::loops::Gate;
use crate::runtime::threads::{Status, ThreadState};

/// Events for which a spinner is run on before it is called a livelock.
const LAST_CHANCE: u32 = 200_000;

/// The same for an ordinary test, which was not written for a model checker.
const LONG_LAST_CHANCE: u32 = 5_000_000;

impl Execution {
    /// When no thread can run, finds a spinner that may yet get out, or a timer to fire.
    pub(super) fn release_spinner(&mut self) -> Option<usize> {
        let threads = &self.run.threads;
        let is_held = |thread: usize| {
            let state = &threads[thread];
            state.status == Status::Started
                && !state.resting
                && self.gate(thread, &state.request) == Gate::Closed
        };
        // Part way through a turn, a thread may have read a stale value that it can now leave behind.
        let is_under_way = |t: usize| is_held(t) && threads[t].cursor > threads[t].spin_end;
        if let Some(thread) = threads.next_in_turn(is_under_way) {
            self.finish_without_branching();
            self.run.threads[thread].spin_end = 0;
            return Some(thread);
        }
        let is_idle = !self.run.threads.iter().any(|thread| thread.resting);
        if is_idle && self.run.threads.iter().any(|thread| thread.timer.is_some())
            || self.has_only_daemons()
        {
            return self.fire_timer();
        }
        let had_last_chance =
            |t: usize| self.graph().at(t, threads[t].cursor - 2).kind == Kind::Spin;
        let thread = threads.next_in_turn(|t| is_held(t) && !had_last_chance(t))?;
        self.finish_without_branching();
        let &Event { variant: period, site, op, .. } =
            self.graph().at(thread, self.run.threads[thread].cursor - 1);
        let is_long = self.exploration.settings.front_end.has_long_loops();
        let reads = if is_long { LONG_LAST_CHANCE } else { LAST_CHANCE };
        // Long back-off shortens it as much as it did the proof.
        let usual = u64::from(self.exploration.loops.later_proof()) * u64::from(period);
        let reads = (u64::from(reads) * op.args[1].min(usual) / usual.max(1)) as u32;
        self.add_spin(thread, period, reads.max(1).next_multiple_of(period), site);
        self.run.set_behind(self.run.behind() + 1);
        Some(thread)
    }

    #[cold]
    pub(super) fn fail_stuck(&mut self) {
        let (threads, mut kind) = (&self.run.threads, FailureKind::Deadlock);
        let mut lines = vec!["no thread can go on:".to_string()];
        for (number, thread) in
            threads.iter().enumerate().filter(|(_, t)| t.status != Status::Absent)
        {
            let Request { op, site, operand, .. } = thread.request;
            lines.push(if thread.request.kind == Kind::Join {
                format!("  thread {number} waits to join thread {operand}, at {site}")
            } else if self.is_blocked(&thread.request) {
                format!("  thread {number} is blocked in {}, at {site}", op.rule.name)
            } else {
                kind = FailureKind::Livelock;
                format!("  thread {number} spins on values that will never change, at {site}")
            });
        }
        // A panic whose unwinding blocks is the cause, and the deadlock only its effect.
        if let Some(number) = (0..threads.len()).find(|&number| self.is_unwinding(number)) {
            kind = FailureKind::Panic;
            let panic = threads[number].panic.as_deref().unwrap_or("panicked");
            lines
                .insert(0, format!("thread {number} {panic}\nIt cannot finish unwinding, because"));
        }
        self.run.fail(kind, lines.join("\n"));
    }

    /// Gives the rest of this run no other choices. The blocked threads get their events first,
    /// since they could have come earlier.
    pub(super) fn finish_without_branching(&mut self) {
        if self.exploration.search.is_finishing() || self.exploration.scheduling.steers {
            return self.exploration.search.finish_without_branching();
        }
        for thread in 0..self.run.threads.len() {
            let ThreadState { status, resting, request, cursor, .. } = self.run.threads[thread];
            let may_block = status != Status::Absent && !resting && request.op.rule.blocks;
            if !may_block || !self.is_blocked(&request) {
                continue;
            }
            let Some(event) = self.event_for(thread, &request) else { return };
            let graph = self.graph();
            let last = graph.at(thread, cursor - 1);
            if last.kind != Kind::Parked || last.source != graph.last_write(event.location) {
                self.exploration.search.add(event);
                self.run.threads[thread].cursor += 1;
            }
        }
        self.exploration.search.finish_without_branching();
    }
}
