//! The [premises](crate::runtime::premises) about reference counts.

pub(crate) use crate::runtime::premises::{Ordered, key_of};

use crate::runtime::premises::Retreat;
use crate::runtime::running::with;
use crate::runtime::threads::coroutine;

#[inline]
pub(crate) fn are_reduced() -> bool {
    with(|x| x.exploration.settings.reductions.counts)
}

/// To be called once in a run for each count that may be left unordered.
pub(crate) fn meet(address: usize) -> Ordered {
    let are_reduced = are_reduced();
    with(|x| x.exploration.premises.meet_count(address, are_reduced, &mut x.run.counts))
}

/// The count at `address` needs more order than it has. The caller is never resumed.
#[cold]
pub(crate) fn retreat(address: usize, needed: Ordered) -> ! {
    with(|x| x.retreat(Retreat::of_count(address, needed)));
    loop {
        coroutine::suspend();
    }
}
