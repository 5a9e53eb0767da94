//! Where each recorded call lies among the events of its thread.

use super::cache::Numbered;
use crate::base::Site;
use crate::graph::NONE;

pub(crate) struct LoggedCall {
    /// The recorder, in order of creation.
    pub object: u32,
    pub thread: usize,
    /// The call holds the events `start..end` of its thread. `end` is `NONE` while it runs.
    pub start: u32,
    pub end: u32,
    /// The recorder's numbers for the operation and the result; `NONE` for no result.
    pub op: u32,
    pub ret: u32,
    /// Positions in [`CallLog::points`].
    pub invoked: u32,
    pub responded: u32,
    /// It lay in turns of a spin loop that the graph leaves out.
    pub dropped: bool,
    pub site: Site,
}

#[derive(Default)]
pub(crate) struct CallLog {
    pub calls: Vec<LoggedCall>,
    /// The call of each invocation and response, in the order they ran.
    pub points: Vec<u32>,
    threads_with_drops: u64,
}

impl CallLog {
    pub fn clear(&mut self) {
        self.calls.clear();
        self.points.clear();
        self.threads_with_drops = 0;
    }

    /// The call on `object` that `thread` is in.
    pub fn running(&self, object: u32, thread: usize) -> Option<&LoggedCall> {
        let last = self.calls.iter().rfind(|call| call.object == object && call.thread == thread);
        last.filter(|call| call.end == NONE)
    }

    pub fn invoke(&mut self, object: u32, thread: usize, start: u32, op: u32, site: Site) {
        let call = self.calls.len() as u32;
        self.calls.push(LoggedCall {
            object,
            thread,
            start,
            end: NONE,
            op,
            ret: NONE,
            invoked: self.points.len() as u32,
            responded: NONE,
            dropped: false,
            site,
        });
        self.points.push(call);
    }

    /// Ends the call on `object` that `thread` is in; with `ret` `NONE`, one that panicked and so
    /// stays pending.
    pub fn respond(&mut self, object: u32, thread: usize, end: u32, ret: u32) {
        let is_it =
            |call: &LoggedCall| (call.object, call.thread, call.end) == (object, thread, NONE);
        let call = self.calls.iter().rposition(is_it).expect("a call that is running") as u32;
        let logged = &mut self.calls[call as usize];
        (logged.end, logged.ret, logged.responded) = (end, ret, self.points.len() as u32);
        self.points.push(call);
    }

    /// For a loop of `thread` from its event `start` on: the end of the last call that is unlike
    /// those wholly in the loop before it. `None` if that is not among the loop's first `limit`.
    pub fn last_new_call(&self, thread: usize, start: u32, limit: usize) -> Option<u32> {
        let (mut seen, mut last) = (Vec::new(), start);
        let own = self.calls.iter().filter(|call| call.thread == thread && !call.dropped);
        for (number, call) in own.filter(|call| call.end != NONE && call.end > start).enumerate() {
            let kind = (call.object, call.op, call.ret);
            if !seen.contains(&kind) {
                last = (number < limit).then_some(last.max(call.end))?;
                seen.extend((call.start >= start).then_some(kind));
            }
        }
        Some(last)
    }

    /// For each spin loop that has lost calls on `object`, up to `limit` different ones of those.
    pub fn left_out(&self, object: u32, limit: usize) -> Vec<Numbered> {
        let mut loops: Vec<Numbered> = Vec::new();
        let mut threads = self.threads_with_drops;
        while threads != 0 {
            let (thread, mut is_in_loop) = (threads.trailing_zeros() as usize, false);
            threads &= threads - 1;
            for call in self.calls.iter().filter(|it| (it.thread, it.object) == (thread, object)) {
                loops.extend((call.dropped && !is_in_loop).then(Vec::new));
                is_in_loop = call.dropped;
                if let Some(calls) = loops.last_mut().filter(|calls| calls.len() < limit)
                    && call.dropped
                    && !calls.contains(&(call.op, call.ret))
                {
                    calls.push((call.op, call.ret));
                }
            }
        }
        loops
    }

    /// For each call, whether it counts as one while `object` is judged. Those that lie around or
    /// inside the object's own do not, so that recording them changes nothing, and those that count
    /// never nest.
    pub fn counted_for(&self, object: u32) -> Vec<bool> {
        let mut counts: Vec<_> = self.calls.iter().map(|call| !call.dropped).collect();
        self.for_each_nesting(|outer, inner| counts[outer] &= self.calls[inner].object != object);
        self.for_each_nesting(|outer, inner| counts[inner] &= !counts[outer]);
        counts
    }

    /// Visits each call with every call that it lies in, in the order of their invocations.
    fn for_each_nesting(&self, mut visit: impl FnMut(usize, usize)) {
        let mut running: Vec<usize> = Vec::new();
        for (inner, call) in self.calls.iter().enumerate().filter(|(_, call)| !call.dropped) {
            running.retain(|&other| self.calls[other].responded > call.invoked);
            let around = running.iter().filter(|&&other| self.calls[other].thread == call.thread);
            around.for_each(|&outer| visit(outer, inner));
            running.push(inner);
        }
    }

    /// Removes the calls of `thread` that ended after its event `from`, because those turns of a
    /// spin loop are left out. A call still running takes over from the one that was running then.
    pub fn collapse(&mut self, thread: usize, from: u32) {
        let mut interrupted = Vec::new();
        for call in self.calls.iter_mut().filter(|call| call.thread == thread && !call.dropped) {
            if call.end != NONE && call.end > from {
                call.dropped = true;
                self.threads_with_drops |= 1 << thread;
                if call.start < from {
                    interrupted.push((call.object, call.start));
                }
            } else if call.start > from {
                let earlier = interrupted.iter().find(|(object, _)| *object == call.object);
                call.start = earlier.map_or(from, |&(_, start)| start);
            }
        }
    }
}
