//! What a new thread is given, by which it may be the twin of the last, and what tells twins apart.

use super::engine::{self, quiet_hook};
use super::memory::heap::Heap;
use super::world::world;
use crate::base::{Site, mix};
use crate::runtime::port::raw::regions;
use crate::runtime::port::threads::{self, Likeness};
use std::cell::Cell;
use std::mem::MaybeUninit;
use std::ops::Range;
use std::sync::Arc;

/// A thread that is given more than this is like no other.
const MAX_BYTES: usize = 4096;

#[derive(Clone)]
struct Spawn {
    parent: usize,
    /// The blocks that were allocated for the thread: its closure, its handle and its result.
    own: Range<usize>,
    child: Option<usize>,
}

#[derive(Clone, Default)]
pub(super) struct Spawns {
    all: Vec<Spawn>,
    pub has_twins: bool,
    pub told_apart: Cell<u64>,
}

impl Spawns {
    pub fn reset(&mut self) {
        self.all.clear();
        (self.has_twins, self.told_apart) = Default::default();
    }

    #[inline]
    pub fn tell_apart(&self, thread: usize) {
        self.told_apart.update(|set| set | 1u64.checked_shl(thread as u32).unwrap_or(0));
    }

    /// `value` has been put in an atomic. An address can be compared with another thread's.
    #[inline]
    pub fn publish(&self, value: u64) {
        let address = value as usize & super::memory::heap::ADDRESS_BITS;
        regions::owner(address).into_iter().for_each(|thread| self.tell_apart(thread));
    }

    /// Whether `address` was allocated for a thread by the call that has spawned it.
    #[inline]
    pub fn is_own(&self, address: usize) -> bool {
        self.all.iter().any(|spawn| spawn.own.contains(&address) && spawn.child.is_some())
    }

    /// The atomic at `address` is used in earnest. If it is a thread's own, it wakes or watches it.
    #[inline]
    pub fn use_atomic(&self, address: usize) {
        let owners = self.all.iter().filter(|spawn| spawn.own.contains(&address));
        owners.filter_map(|spawn| spawn.child).for_each(|child| self.tell_apart(child));
    }

    fn pending(&mut self, parent: usize) -> Option<&mut Spawn> {
        self.all.iter_mut().rfind(|it| it.parent == parent).filter(|it| it.child.is_none())
    }

    /// `parent` may be about to spawn a thread.
    pub fn begin(&mut self, parent: usize, heap: &Heap) {
        let own = heap.end_of(parent)..regions::heap(parent).end;
        match self.pending(parent) {
            Some(pending) => pending.own = own,
            None => self.all.push(Spawn { parent, own, child: None }),
        }
    }

    /// What `parent` has allocated since, which is all that its next child is given.
    pub fn close(&mut self, parent: usize, heap: &Heap) -> Option<Range<usize>> {
        let pending = self.pending(parent)?;
        pending.own.end = heap.end_of(parent);
        Some(pending.own.clone())
    }

    pub fn end(&mut self, parent: usize, child: usize, is_twin: bool) {
        self.pending(parent).into_iter().for_each(|pending| pending.child = Some(child));
        self.has_twins |= is_twin;
    }
}

/// A hash of `code` and the bytes of `memory`, in which pointers into `own` count as offsets. Padding
/// can only make it differ.
pub(super) fn likeness(code: usize, memory: Range<usize>, own: Range<usize>) -> Option<Likeness> {
    let word = |address: usize| {
        let mut bytes = MaybeUninit::new(0usize);
        // SAFETY: the caller has these bytes in use. The read is volatile, since some are padding.
        let word = unsafe {
            (bytes.as_mut_ptr().cast::<u8>()).copy_from(address as _, 8.min(memory.end - address));
            bytes.as_ptr().read_volatile()
        };
        if own.contains(&word) { [1, word - own.start] } else { [0, word] }
    };
    let words = memory.clone().step_by(8).flat_map(word).map(|word| word as u64);
    (memory.len() <= MAX_BYTES).then(|| Likeness::Hash(words.fold(code as u64, mix)))
}

/// One of wmlin's threads is about to be made, from `closure` of the type that `code` stands for.
#[inline(never)]
pub(crate) fn begin_own(code: usize, closure: Range<usize>) -> Option<Likeness> {
    let begin = |_| {
        let parent = engine::stamp().thread();
        world(|it| it.spawns.begin(parent, &it.memory.heap));
        likeness(code, closure, 0..0)
    };
    quiet_hook(|| None, begin)
}

/// Spawns that thread, and returns its number.
#[inline(never)]
pub(crate) fn end_own(
    likeness: Option<Likeness>,
    job: Box<dyn FnOnce()>,
    stack: usize,
    name: Option<Arc<str>>,
    site: Site,
) -> usize {
    quiet_hook(|| (), |stamp| _ = world(|it| it.spawns.close(stamp.thread(), &it.memory.heap)));
    let (child, is_twin) = threads::spawn_like(likeness, job, stack, name, site);
    quiet_hook(|| (), |stamp| world(|it| it.spawns.end(stamp.thread(), child, is_twin)));
    child
}
