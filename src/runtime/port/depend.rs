//! Turns declared dependencies into events.

use super::events::perform;
use crate::base::Site;
use crate::graph::{Declared, Kind};
use crate::runtime::fault::FailureKind;
use crate::runtime::request::Request;
use crate::runtime::running::checked;
use crate::runtime::step::Execution;
use crate::runtime::threads::frames::{UNCOMPARED, aside};

/// A read that a dependency may come from.
#[derive(Clone, Copy)]
pub(crate) struct NamedRead {
    epoch: u64,
    /// It grows with each turn of a loop that names reads.
    number: u64,
}

/// Whether the memory model gives declarations a meaning.
fn heeds_declarations(x: &mut Execution) -> bool {
    let heeds = x.model().is_out_of_order();
    if heeds {
        x.exploration.search.graph_mut().expect_declarations();
    }
    heeds && !x.run.has_failed()
}

/// Names the current thread's latest read.
pub(crate) fn name_latest_read(site: Site) -> NamedRead {
    checked(site, |x| {
        x.run.threads.running_mut().turns.effects += 1;
        let named = x.run.named_reads.name_latest(x.exploration.search.graph(), &x.run.threads);
        let number = named.unwrap_or_else(|| {
            let message = format!(
                "`depend::loaded`, at {site}, must be given the result of a load, but thread {} has made none",
                x.current()
            );
            x.run.fail(FailureKind::Usage, message);
            0
        });
        NamedRead { epoch: x.run.objects.epoch(), number: UNCOMPARED | number as u64 }
    })
}

pub(crate) fn dependency(declared: Declared, read: NamedRead, site: Site) {
    // Its event holds an index, which is another in each turn of a loop.
    aside(|| declare(declared, read, site));
}

fn declare(declared: Declared, read: NamedRead, site: Site) {
    let index = checked(site, |x| {
        let place = x
            .run
            .named_reads
            .0
            .get(read.number as u32 as usize)
            .filter(|_| read.epoch == x.run.objects.epoch());
        match place {
            Some(&(thread, index)) if thread == x.current() => {
                heeds_declarations(x).then_some(index)
            }
            _ => {
                let message = format!(
                    "the dependency declared at {site} comes from a load of another thread or execution; \
                     a dependency orders accesses within one thread only"
                );
                x.run.fail(FailureKind::Usage, message);
                None
            }
        }
    });
    if let Some(index) = index {
        perform(Request::new(Kind::Fence, declared.op(index), site));
    }
}

pub(crate) fn control_fence(site: Site) {
    if checked(site, heeds_declarations) {
        perform(Request::new(Kind::Fence, Declared::ControlFence.op(0), site));
    }
}
