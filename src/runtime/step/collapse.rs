//! Replaces the turns of an endless loop by one `Spin` event, but for those that can matter.

use super::trial::shortened;
use super::{Execution, Exploration, Request};
use crate::base::{NotExhaustive, Site};
use crate::graph::{Event, Kind};
use crate::runtime::loops::{Cycle, Endless, Locals, SETTLED_TURNS, is_quiet};
use crate::runtime::settings::CallMode;
use crate::runtime::threads::frames;
use crate::runtime::threads::turns::Counted;

/// Alike turns that stay ordinary events when no hint shows where the loop begins, because a few
/// separate tries through one helper function look just like its first turns.
const UNHINTED_TURNS: u32 = 3;

/// The recorded calls of a loop that may stay, so that the last can show a new operation or result.
const MAX_KEPT_CALLS: usize = 32;

/// A loop can end after each turn in which its locals still change, so the turns of an execution's
/// loops multiply. This is the largest product that is explored.
pub(super) const MAX_FOLLOWED: u32 = 2_048;

impl Execution {
    #[inline]
    pub(super) fn sees_locals(&self) -> bool {
        (frames::ARE_SEEN || cfg!(wmlin_object)) && self.exploration.settings.is_revised
    }

    #[inline]
    pub(super) fn sample_locals(&mut self, request: &Request) {
        if frames::ARE_SEEN && self.sees_locals() {
            self.run.samples.take(&self.run.threads, request.locals);
        }
    }

    /// Locals that cannot be seen are taken to repeat.
    pub(super) fn judge_locals(&self, cycle @ Cycle { start, period }: Cycle) -> Locals {
        match self.sees_locals() {
            true if cfg!(wmlin_object) => self.judge_turns(cycle),
            true => self.run.samples.judge(self.current(), start, period),
            false => Locals::Repeat { from: start, turns: 1 },
        }
    }

    /// How many of the thread's events must stay for the history to have each kind of call that
    /// `cycle` has made. If that is too many, the search says so instead.
    fn needed_for_calls(&mut self, Cycle { start, .. }: Cycle) -> u32 {
        let Exploration { settings, histories, .. } = &mut self.exploration;
        if settings.semantics.criterion.is_none() || settings.calls != CallMode::Checked {
            return start;
        }
        let end = histories.log.last_new_call(self.run.threads.current, start, MAX_KEPT_CALLS);
        histories.has_unjudged_calls |= end.is_none();
        end.unwrap_or(start)
    }

    /// How many turns must stay for the loop to end once with each state of its locals. The turn
    /// after the `Spin` event has the last. If that is too many, the search says so instead.
    fn needed_for_locals(&mut self, Cycle { start, period }: Cycle, locals: Locals) -> u32 {
        let (graph, not_exhaustive) =
            (self.exploration.search.graph(), &mut self.exploration.not_exhaustive);
        let Locals::Repeat { from, turns: round } = locals else {
            not_exhaustive.insert(NotExhaustive::CountingLoop);
            return 0;
        };
        let turns = (from - start).div_ceil(period) + if round > 1 { round } else { 0 };
        let spins = || graph.ids().map(|id| &graph[id]).filter(|event| event.kind == Kind::Spin);
        let followed = spins().map(|spin| spin.streak);
        let is_too_many = turns > UNHINTED_TURNS
            && self.exploration.loops.limit.is_none()
            && followed.filter(|&turns| turns > UNHINTED_TURNS).fold(turns, u32::saturating_mul)
                > MAX_FOLLOWED;
        if is_too_many {
            not_exhaustive.insert(NotExhaustive::BackOff);
        }
        if is_too_many { 0 } else { turns }
    }

    /// Collapses `cycle`, of which the thread has gone through `unrecorded` more events on trial,
    /// with so many `rests` in the last turn.
    pub(super) fn collapse(
        &mut self,
        cycle: Cycle,
        locals: Locals,
        mut unrecorded: u32,
        rests: u32,
        site: Site,
    ) {
        let (Cycle { period, start }, thread) = (cycle, self.current());
        if let Some(counted) = self.back_off_in(cycle) {
            self.exploration.loops.add(Endless::BacksOff, counted.site);
            if counted.to == self.running().position() && self.may_stop() {
                return self.stop_after_first_turn(counted);
            }
        }
        let followed = self.needed_for_locals(cycle, locals);
        let needed = self.needed_for_calls(cycle).max(start + followed * period);
        if unrecorded > 0 {
            let missing = needed.saturating_sub(self.graph().thread(thread).len() as u32);
            let added = missing.next_multiple_of(period).min(unrecorded);
            self.record_trial_turns(period as usize, added);
            unrecorded -= added;
        }
        let graph = self.exploration.search.graph();
        let events = graph.thread(thread);
        let length = events.len() as u32;
        let hinted = (start..start + period).any(|index| graph.at(thread, index).hint.is_some());
        let before = events[..start as usize].iter().rev().find(|&&id| !is_quiet(graph, id));
        let spun_before =
            before.is_some_and(|&id| graph[id].kind == Kind::Spin && graph[id].site == site);
        let turns = if hinted || spun_before { 1 } else { UNHINTED_TURNS };
        let wanted = needed.max(start + period * turns);
        let removed = self.removable(wanted, period);

        let (kind, round) = match locals {
            Locals::Repeat { turns, .. } => (Endless::Spins, turns * period),
            Locals::Change => (Endless::Counts, period),
        };
        let loops = &mut self.exploration.loops;
        loops.learn(kind, graph, &events[(length - period) as usize..]);
        // A retrace may make fewer turns, but must leave the loop with the same locals.
        let (count, turns) = (removed + unrecorded, loops.later_proof());
        let enough = shortened(turns, rests).saturating_mul(period);
        let enough = enough.saturating_add(count.saturating_sub(enough) % round);
        self.take_back(graph.end() - removed);
        let marker = self.add_spin(thread, period, count, site);
        let Event { op, streak, .. } = &mut self.graph_mut()[marker];
        (op.args[1], *streak) = (enough.into(), followed);
        self.run.performed.push(marker);
        self.leave_spin(length - removed);
    }

    /// Leaves the graph as it would be, had the loop been known to back off when it began.
    fn stop_after_first_turn(&mut self, Counted { from, period, .. }: Counted) {
        let removed = self.removable(from + period, period);
        let length = self.running().cursor - removed;
        self.take_back(self.graph().end() - removed);
        self.forget_turns(length, length);
        self.run.threads.running_mut().turns.idle_from = Some(length - period);
    }

    /// The events of the current thread's last whole turns that can go, if `wanted` are to stay.
    fn removable(&self, wanted: u32, period: u32) -> u32 {
        let (graph, thread) = (self.graph(), self.current());
        // Only what this run added, and nothing has followed, can be taken back.
        let added = self.run.retraced.until(graph.end());
        let own = added.rev().take_while(|&id| graph[id].thread() == thread).count() as u32;
        own.min((graph.thread(thread).len() as u32).saturating_sub(wanted)) / period * period
    }

    /// Collapses a loop that has given up after `unrecorded` events on trial, if no access depends
    /// on its count. Whatever ends one of the turns left out could as well have ended the first.
    pub(super) fn collapse_bounded(&mut self, cycle: Cycle, unrecorded: u32, site: Site) -> bool {
        let (period, thread) = (cycle.period, self.current());
        let length = self.running().cursor;
        let Some(Counted { from, to, .. }) = self.running().turns.counted.filter(|it| {
            self.exploration.settings.reductions.bounded
                && (it.gives_up && it.period == period)
                && (it.to >= length && (it.to - length).is_multiple_of(period))
        }) else {
            return false;
        };
        // A single read can always be made again.
        let kept = if period == 1 { 1 } else { SETTLED_TURNS };
        let wanted = from.max(cycle.start) + kept * period;
        let removed = self.removable(wanted, period);
        if wanted > length || removed + to == length {
            return false;
        }
        self.take_back(self.graph().end() - removed);
        let marker = self.add_spin(thread, period, removed + to - length, site);
        let Event { op, value, frozen, .. } = &mut self.graph_mut()[marker];
        (op.args[1], *frozen) = (*value, true);
        self.run.performed.push(marker);
        self.leave_spin(length - removed);
        // The turn that gives up may read anything.
        self.record_trial_turns(period as usize, length + unrecorded - to);
        true
    }
}
