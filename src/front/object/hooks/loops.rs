//! The heads of loops.

use crate::base::{Site, mix};
use crate::front::object::places::Caller;
use crate::front::object::world::world;
use crate::runtime::port::raw::{self, Counting, LoopTurn, Stamp, Traces, side};
use std::arch::naked_asm;

/// What `cargo wmlin` knows of a loop's counters, by its numbers.
const COUNTING: [Counting; 3] = [Counting::BacksOff, Counting::MayOverflow, Counting::GivesUp];

/// Set among those numbers if some local cannot be hashed.
const IS_OPAQUE: u32 = 0x100;

/// What the compiled code writes to `Visit::position` when it enters the loop.
const ENTERING: u32 = u32::MAX;

/// Hashes of the values that a loop carries from turn to turn.
#[derive(Clone, Copy)]
#[repr(C)]
struct Carried {
    state: u64,
    counters: u64,
    /// Not a hash, but the value of the local that was loaded just before the loop.
    reloaded: u64,
}

/// The visit of a loop's head at which its turn began. It lies in the loop's frame.
#[repr(C)]
struct Visit {
    position: u32,
    is_first: bool,
    /// The thread's counts at that time.
    collapses: u32,
    effects: u32,
    writes: u64,
    /// Names these quiet turns of this loop, and follows the memory that they change.
    memory: u64,
    carried: Carried,
}

// `cargo wmlin` gives it eight words, of which the last is for the caller's stack pointer.
const STACK_WORD: usize = 7;
const _: () = assert!(size_of::<Visit>() <= 8 * STACK_WORD);

impl Visit {
    fn hash(&self) -> u64 {
        let Carried { state, counters, reloaded } = self.carried;
        [state, counters, reloaded].into_iter().fold(self.memory, mix)
    }
}

/// [`turn`], told where the caller's frame ends. The turn's calls have left their locals below that,
/// where this hook's own frames now lie.
// SAFETY: it writes a word of the caller's visit, and hands on all arguments.
#[unsafe(naked)]
#[unsafe(no_mangle)]
extern "C" fn __wmlin_turn() {
    naked_asm!("mov [rdi + 8 * {}], rsp", "jmp {}", const STACK_WORD, sym turn)
}

extern "C" fn turn(
    visit: *mut Visit,
    state: u64,
    counters: u64,
    reloaded: u64,
    form: u32,
    caller: Caller,
) {
    let Some(stamp) = side::test() else { return };
    // SAFETY: it is a local of the caller's, which has written this field on its way into the loop.
    let position = unsafe { (&raw const (*visit).position).read() };
    // Until the thread makes an event, its turn goes on.
    if position != stamp.clock() {
        side::switch_to(None);
        // SAFETY: unless the loop is being entered, the last call has written all of it.
        let last = (position != ENTERING).then(|| unsafe { visit.read() });
        let carried = Carried { state, counters, reloaded };
        // SAFETY: `__wmlin_turn` has written it. The return address lies there.
        let frame = unsafe { visit.cast::<usize>().add(STACK_WORD).read() } + 8;
        let next = next_visit(last, carried, form, stamp, frame, Site::at(caller.0));
        // SAFETY: as above.
        unsafe { visit.write(next) };
        side::switch_to(Some(stamp));
    }
}

#[inline(never)]
fn next_visit(
    last: Option<Visit>,
    carried: Carried,
    form: u32,
    stamp: Stamp,
    frame: usize,
    site: Site,
) -> Visit {
    let thread = stamp.thread();
    let (position, is_first) = (stamp.clock(), last.is_none());
    let mut next =
        Visit { position, is_first, collapses: 0, effects: 0, writes: 0, memory: 0, carried };
    let Some(collapses) = world(|it| Some(it.changes.get(thread)?.collapses)) else { return next };
    let last = last.filter(|last| last.collapses == collapses && form & IS_OPAQUE == 0);
    let are_same = last.as_ref().is_some_and(|last| last.carried.state == carried.state);
    raw::end_turn(last.as_ref().map(|last| last.position), are_same, |traces, effects| {
        world(|it| {
            let changes = &mut it.changes[thread];
            (next.collapses, next.effects) = (collapses, changes.effects.wrapping_add(effects));
            let last =
                last.filter(|last| traces.is_some() && changes.shows_writes_from(last.position));
            let change = last.as_ref().and_then(|last| changes.since(last.writes, frame));
            next.writes = changes.begin_turn(frame);
            let (Some(last), Some(change)) = (last, change) else {
                next.memory = changes.fresh_name(thread);
                return None;
            };
            next.memory = last.memory ^ change;
            let (old, new) = (last.carried, carried);
            let reloaded = (old.reloaded != new.reloaded).then_some(new.reloaded);
            Some(LoopTurn {
                start: last.position,
                site,
                states: [last.hash(), next.hash()],
                is_undone: traces == Some(Traces::Undone),
                is_confined: (change, last.effects, old.state) == (0, next.effects, new.state)
                    && (reloaded.is_none() || last.is_first),
                counts: (old.counters != new.counters).then(|| COUNTING[form as usize]),
                reloaded,
                touched: changes.touched,
            })
        })
    });
    next
}
