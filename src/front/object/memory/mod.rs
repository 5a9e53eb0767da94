//! Memory by address: data races, use after free, and a fresh start for each run.

pub(super) mod heap;
pub(super) mod leaks;
mod private;
mod shadow;
mod undo;

pub(super) use shadow::Use;

use super::spawns::Spawns;
use super::world::{Once, world};
use super::{engine, places};
use crate::base::{FastSet, NotExhaustive, Site};
use crate::runtime::port::FailureKind;
use crate::runtime::port::raw::{self, Racer, Stamp, regions, stream};
use heap::Heap;
use private::{WINDOW, Window};
use shadow::{Access, Conflict, Shadow};
use std::ops::Range;
use undo::Undo;

/// No object is this large, so an access of more comes from a wild length.
const MAX_ACCESS: usize = 1 << 32;

#[derive(Default)]
pub(super) struct Memory {
    pub shadow: Shadow,
    /// On the thread-locals and the stack of each thread; none in a stream.
    windows: Vec<[Window; 2]>,
    pub heap: Heap,
    pub undo: Undo,
    /// Live blocks that were moved into `wmlin::outside`.
    pub carried_out: Vec<usize>,
    /// The blocks that the test's own allocator has made, and not had from `malloc` as they are.
    pub carved: FastSet<usize>,
    /// The live blocks that wmlin's own code has made in the model.
    pub checkers: FastSet<usize>,
    /// An address in each block that std would have freed, had its count been kept.
    pub immortal: FastSet<usize>,
}

impl Memory {
    pub fn reset(&mut self, is_stream: bool) {
        self.windows.truncate(if is_stream { 0 } else { usize::MAX });
        self.windows.iter_mut().flatten().for_each(Window::reset);
        self.shadow.reset();
        self.heap.reset();
        self.carried_out.clear();
        self.carved.clear();
        self.immortal.clear();
        self.checkers.clear();
    }

    pub fn add_thread(&mut self, thread: usize) {
        let starts = |thread| [regions::locals(thread), regions::stack(thread).end - WINDOW];
        self.windows.extend((self.windows.len()..=thread).map(|it| starts(it).map(Window::new)));
    }

    /// A copy, while there is one thread.
    pub fn keep(&mut self) -> Memory {
        self.windows[0].iter_mut().for_each(|window| window.flush(&mut self.shadow));
        let mut copy = Memory::default();
        copy.restore(self);
        copy
    }

    /// Just after a reset, takes what was [kept](Self::keep).
    pub fn restore(&mut self, earlier: &Memory) {
        let Memory { shadow, windows: _, heap, undo, carried_out: _, carved, checkers, immortal } =
            earlier;
        self.shadow.restore(shadow);
        self.heap.clone_from(heap);
        self.undo.clone_from(undo);
        self.carved.clone_from(carved);
        self.checkers.clone_from(checkers);
        self.immortal.clone_from(immortal);
    }

    /// The window of `thread` that may hold `address`.
    #[inline(always)]
    fn window(windows: &mut [[Window; 2]], thread: usize, address: usize) -> Option<&mut Window> {
        Some(&mut windows.get_mut(thread)?[usize::from(address >= regions::stack(thread).start)])
    }

    /// Whether a plain access needs no more than an entry in its thread's log, and has that.
    #[inline(always)]
    pub fn logs(
        &mut self,
        stamp: Stamp,
        address: usize,
        size: usize,
        kind: Use,
        site: Site,
    ) -> bool {
        let own = Memory::window(&mut self.windows, stamp.thread(), address);
        own.is_some_and(|it| it.takes_at_once(address, size, Access::of(stamp, kind, site)))
    }

    /// To be called before an atomic uses `range`.
    #[inline(always)]
    pub fn share(&mut self, range: &Range<usize>) {
        let owner = regions::owner(range.start);
        if let Some(it) = owner.and_then(|it| Memory::window(&mut self.windows, it, range.start)) {
            it.share(range, &mut self.shadow);
        }
    }

    /// Whether `access` to `range`, in the region of `owner`, can meet no other thread's.
    #[inline(always)]
    fn is_private(&mut self, owner: usize, range: &Range<usize>, access: Access) -> bool {
        let window = Memory::window(&mut self.windows, owner, range.start);
        let Some(window) = window.filter(|_| range.start < regions::stack(owner).end) else {
            return false;
        };
        if owner == usize::from(access.thread) && !access.kind.is_atomic() {
            return window.takes(range.clone(), access, &mut self.shadow);
        }
        window.share(range, &mut self.shadow);
        false
    }

    /// Moves the accesses that `thread` has made after `clock` back to it.
    pub fn backdate(&mut self, thread: usize, clock: u32) {
        self.shadow.backdate(thread, clock);
        self.windows[thread].iter_mut().for_each(|window| window.backdate(clock));
    }

    /// Returns the first write that the user may have meant to keep.
    pub fn undo(&mut self) -> Option<Site> {
        self.undo.restore();
        self.undo.first_users.take()
    }

    /// To be called before `range` is written.
    #[inline(always)]
    pub fn save(&mut self, range: Range<usize>) {
        if regions::owner(range.start).is_none() {
            self.undo.save(range);
        }
    }

    pub fn note_carried_out(&mut self, value: Range<usize>) {
        let is_block = |&word: &usize| {
            self.heap.block_at(word).is_some_and(|it| it.is_live && it.address == word)
        };
        self.carried_out.extend(leaks::words(value).filter(is_block));
    }
}

/// Checks an access by the thread of `stamp`, and fails the run if it races. A write is yet to be made.
#[inline(always)]
pub(super) fn access(stamp: Stamp, address: usize, size: usize, kind: Use, site: Site) {
    let range = address..address.wrapping_add(size);
    if size > MAX_ACCESS || range.end < address {
        fail_wild(address, size, site);
    }
    if size == 0 {
        return;
    }
    let access = Access::of(stamp, kind, site);
    let conflict = world(
        #[inline(always)]
        |it| {
            if let Some(owner) = regions::owner(address) {
                if owner != stamp.thread() {
                    it.spawns.tell_apart(owner);
                }
                if it.memory.is_private(owner, &range, access) {
                    return None;
                }
            }
            if matches!(kind, Use::Write | Use::AtomicWrite) {
                it.memory.save(range.clone());
            }
            let (is_stream, spawns, changes) = (it.is_stream, &it.spawns, &it.changes);
            let follows = |earlier: &Access, conflicts| {
                if kind.writes()
                    && earlier.kind == Use::Write
                    && let Some(theirs) = changes.get(usize::from(earlier.thread))
                {
                    theirs.note_overwritten(earlier.clock);
                }
                follows(is_stream, earlier.thread.into(), earlier.clock)
                    && (!spawns.has_twins || holds_for_twins(spawns, earlier, conflicts, address))
            };
            let conflict = it.memory.shadow.access(range, access, follows);
            if kind.writes() && !it.memory.shadow.gone.is_empty() {
                it.memory.shadow.gone.drain(..).for_each(stream::forget);
            }
            conflict
        },
    );
    if let Some(conflict) = conflict {
        report(conflict, access);
    }
}

/// Whether what `thread` did at `clock` happens before the caller's present.
#[inline(never)]
pub(super) fn follows(is_stream: bool, thread: usize, clock: u32) -> bool {
    if is_stream { stream::follows(thread, clock) } else { raw::follows(thread, clock) }
}

/// Whether `earlier` may count as ordered. If twins could change that, it must be kept for later
/// accesses, and if it `conflicts` they are no twins.
#[inline(never)]
fn holds_for_twins(spawns: &Spawns, earlier: &Access, conflicts: bool, address: usize) -> bool {
    let is_by_chance = !spawns.is_own(address)
        && raw::follows_by_chance(earlier.thread.into(), earlier.clock, earlier.kind.is_atomic());
    if is_by_chance && conflicts {
        spawns.told_apart.set(u64::MAX);
    }
    !is_by_chance || conflicts
}

#[cold]
fn fail_wild(address: usize, size: usize, site: Site) -> ! {
    let message =
        format!("the access at {} is to {size} bytes from {address:#x}", places::users(site));
    engine::fail(FailureKind::BadAddress, message)
}

fn racer(access: Access, address: usize) -> Racer {
    let is_block =
        world(|it| it.memory.heap.block_at(address).is_some()) || regions::owner(address).is_none();
    let verb = match access.kind {
        Use::Read => "a read",
        Use::VolatileRead => "a volatile read",
        Use::AtomicRead => "an atomic read",
        Use::AtomicWrite => "an atomic write",
        Use::Write => "a write",
        Use::Allocate if is_block => "its allocation",
        Use::Allocate => "the start of its life",
        Use::Free if is_block => "its deallocation",
        Use::Free => "the end of its life",
    };
    let (thread, position, site) = (access.thread.into(), access.clock, Some(access.site));
    Racer { thread, position, points: 0, verb, site, is_event: access.kind.is_atomic() }
}

#[cold]
#[inline(never)]
fn report(conflict: Conflict, mut later: Access) {
    let Conflict { earlier, address, is_ordered } = conflict;
    let (was_freed, frees) = (earlier.kind == Use::Free, later.kind == Use::Free);
    let thread = usize::from(later.thread);
    // Frames that are not rewritten, such as the unwinder's, do not say where their locals begin.
    // And `errno` is one word, which each thread gets back when it resumes.
    if was_freed && regions::stack(thread).contains(&address) || address & !3 == raw::errno().addr()
    {
        return;
    }
    // An allocator keeps its lists in what is free, and frees the block around one that it carved.
    let is_carved = || world(|it| it.memory.heap.block_at(address).is_some_and(|it| it.is_live));
    if was_freed && world(|it| it.threads[thread].allocating.is_some()) && (!frees || is_carved()) {
        return;
    }
    if !was_freed && !frees && (conflict.is_benign() || later.kind == Use::VolatileRead) {
        if !conflict.is_benign() && !engine::is_stream() {
            raw::glimpse(earlier.thread.into(), earlier.clock);
        }
        let site = if conflict.is_benign() { earlier.site } else { later.site };
        return world(|it| {
            it.has_unseen_input = true;
            it.not_exhaustive.insert(NotExhaustive::VolatileRace);
            it.notice_once(Once::VolatileRace(site), || {
                format!("the volatile read at {site} races with a write, which is allowed here. Only some of the values that it may see are tried.")
            });
        });
    }
    later.site = places::users(later.site);
    let (first, mut second, what) =
        (racer(earlier, address), racer(later, address), places::describe(address));
    let message = match (was_freed, frees) {
        (true, true) => format!("double free of {what}:\n  {first}\n  {second}"),
        (true, false) if is_ordered => format!("use after free of {what}:\n  {first}\n  {second}"),
        (true, false) | (false, true) => format!(
            "use after free of {what}, since these two are unordered:\n  {first}\n  {second}"
        ),
        (false, false) if earlier.kind.is_atomic() && later.kind.is_atomic() => {
            format!(
                "{what} has unordered atomic accesses of different sizes:\n  {first}\n  {second}"
            )
        }
        (false, false) => format!("{what} has two unordered accesses:\n  {first}\n  {second}"),
    };
    if engine::is_stream() {
        engine::fail(FailureKind::DataRace, message);
    }
    second.points = raw::recorded_points().min(u16::MAX.into()) as u16;
    raw::report_race([first, second], message, was_freed || frees);
}
