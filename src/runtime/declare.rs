//! Turns declared dependencies into events.

use super::execution::{Execution, Request};
use super::fault::FailureKind;
use super::spin::turn_of;
use super::{checked, perform};
use crate::graph::{Declared, Kind, NONE, Site};

/// A read that a dependency may come from.
#[derive(Clone, Copy)]
pub(crate) struct NamedRead {
    epoch: u64,
    number: usize,
}

/// The thread and index of each named read. An index changes if its turn of a spin loop is left out.
#[derive(Default)]
pub(super) struct NamedReads {
    epoch: u64,
    places: Vec<(usize, u32)>,
}

impl Execution {
    /// The index of the current thread's latest read, or of its twin in the turn that the graph keeps.
    fn latest_read(&self) -> Option<u32> {
        let (graph, thread) = (self.graph(), &self.threads[self.current]);
        let turn =
            if thread.skipped > 0 { turn_of(graph, self.current, thread.cursor) } else { &[] };
        let into_turn = &turn[..thread.skipped as usize % turn.len().max(1)];
        let done = &graph.thread(self.current)[..thread.cursor as usize];
        let mut events = done.iter().chain(into_turn).map(|&id| &graph[id]);
        events.rfind(|event| event.kind == Kind::Read).map(|read| read.index)
    }

    /// Moves the current thread's named reads out of the turns that the `Spin` event at `index` replaces.
    pub(super) fn collapse_named_reads(&mut self, index: u32) {
        if self.named_reads.epoch != self.objects.epoch() {
            return;
        }
        let graph = self.search.graph();
        let turn = turn_of(graph, self.current, index);
        for (thread, place) in &mut self.named_reads.places {
            if *thread == self.current && *place >= index {
                *place = graph[turn[(*place - index) as usize % turn.len()]].index;
            }
        }
    }

    /// Whether the memory model gives declarations a meaning.
    fn heeds_declarations(&mut self) -> bool {
        let heeds = self.settings.semantics.model.is_out_of_order();
        if heeds {
            self.search.graph_mut().expect_declarations();
        }
        heeds && self.fault.is_none()
    }
}

/// Names the current thread's latest read.
pub(crate) fn name_latest_read(site: Site) -> NamedRead {
    checked(site, |x| {
        let epoch = x.objects.epoch();
        if std::mem::replace(&mut x.named_reads.epoch, epoch) != epoch {
            x.named_reads.places.clear();
        }
        let index = x.latest_read().unwrap_or_else(|| {
            let message = format!(
                "`depend::loaded`, at {site}, must be given the result of a load, but thread {} has made none",
                x.current
            );
            x.fail(FailureKind::Usage, message);
            0
        });
        x.named_reads.places.push((x.current, index));
        NamedRead { epoch, number: x.named_reads.places.len() - 1 }
    })
}

pub(crate) fn dependency(declared: Declared, read: NamedRead, site: Site) {
    let index = checked(site, |x| {
        let place =
            x.named_reads.places.get(read.number).filter(|_| read.epoch == x.objects.epoch());
        match place {
            Some(&(thread, index)) if thread == x.current => {
                x.heeds_declarations().then_some(index)
            }
            _ => {
                let message = format!(
                    "the dependency declared at {site} comes from a load of another thread or execution; \
                     a dependency orders accesses within one thread only"
                );
                x.fail(FailureKind::Usage, message);
                None
            }
        }
    });
    if let Some(index) = index {
        add(declared, index, site);
    }
}

pub(crate) fn control_fence(site: Site) {
    if checked(site, Execution::heeds_declarations) {
        add(Declared::ControlFence, 0, site);
    }
}

fn add(declared: Declared, index: u32, site: Site) {
    perform(Request { kind: Kind::Fence, op: declared.op(index), object: NONE, operand: 0, site });
}
