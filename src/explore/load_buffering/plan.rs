//! An order in which threads can run a core.
//!
//! Some read of each cycle must be answered before its source has run: that is a *guess*. A thread
//! is given one only on its way to a store that waits for no guess. So no guess is followed by
//! anything that acquires until it has come true, and every run still respects happens-before.

use crate::graph::{Event, EventId, Format, Graph, Kind};
use crate::memory::Model;

/// Whether `value` may point to memory, which in another run need not exist yet.
pub(crate) fn may_be_address(format: Format, value: u64) -> bool {
    const IS_WIDE: bool = usize::BITS == 64;
    // A pointer may carry a tag in its top bits. Small negative numbers are no addresses.
    let in_range = match IS_WIDE {
        true => (value >> 32) as u16 != 0 && value >> 32 != u64::from(u32::MAX),
        false => value >= 1 << 16,
    };
    match format {
        Format::Pointer => value >= 1 << 16,
        Format::Unsigned | Format::Signed64 | Format::Hidden => in_range,
        Format::Signed32 => in_range && !IS_WIDE,
        Format::Signed8 | Format::Signed16 | Format::Bool => false,
    }
}

/// A lock, a channel or an `Arc` acts on its word at once, so it must be told the truth.
fn can_be_guessed(read: &Event) -> bool {
    read.kind == Kind::Read
        && read.op.format != Format::Hidden
        && !may_be_address(read.op.format, read.value)
}

struct Planner<'a> {
    core: &'a Graph,
    model: &'a mut dyn Model,
    /// How many events of each thread are planned.
    done: Vec<u32>,
    order: Vec<EventId>,
}

fn lacks_source(core: &Graph, done: &[u32], id: EventId) -> bool {
    core.external_source(id).is_some_and(|source| !core[source].is_in(done))
}

impl Planner<'_> {
    /// Plans the thread of `target` up to it, unless `target` must wait or a guess would be unsafe.
    fn run_to(&mut self, target: EventId) -> bool {
        let (core, done, thread) = (self.core, &self.done, self.core[target].thread());
        let last = if core[target].paired { core.write_of(target) } else { target };
        let events = &core.thread(thread)[done[thread] as usize..=core[last].index as usize];
        let mut waits = |id: EventId| lacks_source(core, done, id);
        let mut known = core.happens_before(last).iter().zip(done).enumerate();
        if known.any(|(other, (known, done))| other != thread && known > done)
            || events.iter().any(|&id| waits(id) && !can_be_guessed(&core[id]))
            || self.model.finds_kept_before(core, last, EventId::NONE, &mut waits)
        {
            return false;
        }
        self.order.extend(events);
        self.done[thread] += events.len() as u32;
        true
    }

    fn rest_of(&self, thread: usize) -> Vec<EventId> {
        self.core.thread(thread)[self.done[thread] as usize..].to_vec()
    }
}

/// `None` if every way through the core needs a guess that is unsafe.
pub(super) fn plan(core: &Graph, model: &mut dyn Model) -> Option<Vec<EventId>> {
    let threads = 0..core.thread_count();
    let mut planner = Planner { core, model, done: vec![0; threads.len()], order: Vec::new() };
    while planner.order.len() < core.len() as usize {
        let before = planner.order.len();
        for thread in threads.clone() {
            while let Some(&next) = core.thread(thread).get(planner.done[thread] as usize)
                && !lacks_source(core, &planner.done, next)
                && planner.run_to(next)
            {}
        }
        if planner.order.len() == before {
            let has_started = |&thread: &usize| planner.done[thread] > 0;
            let rest: Vec<_> =
                threads.clone().filter(has_started).flat_map(|t| planner.rest_of(t)).collect();
            rest.into_iter()
                .filter(|&id| core[id].kind == Kind::Write && core.is_read_by_others(id))
                .find(|&write| planner.run_to(write))?;
        }
    }
    Some(planner.order)
}
