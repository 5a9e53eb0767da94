//! Plain accesses, the lives of locals, and thread-locals.

use crate::base::Site;
use crate::front::object::changes::Changes;
use crate::front::object::engine::{self, ACCESSES_PER_ROUND};
use crate::front::object::memory::{self, Use};
use crate::front::object::places::{Caller, Class};
use crate::front::object::sharing;
use crate::front::object::system::locals;
use crate::front::object::world::{self, world};
use crate::runtime::port::raw::{Stamp, regions, side};

/// Most accesses are to a local that no other thread has a part in. Their way calls nothing, and so need
/// not leave the test's side. Each `extern` function here is a tail call, which saves no registers.
#[inline(never)]
extern "C" fn log<const KIND: u8>(address: usize, size: usize, caller: Caller, stamp: Stamp) {
    #[inline(never)]
    extern "C" fn note<const KIND: u8>(address: usize, size: usize, _: Caller, stamp: Stamp) {
        world(|it| it.changes[stamp.thread()].note(stamp, address, size, Use::ALL[KIND as usize]));
    }

    // SAFETY: the test is running, and the checker, which alone borrows the world, is not.
    let (it, kind) = (unsafe { world::of_run() }, Use::ALL[KIND as usize]);
    let accesses = it.accesses.wrapping_add(1);
    let is_logged = !accesses.is_multiple_of(ACCESSES_PER_ROUND)
        && it.memory.logs(stamp, address, size, kind, Site::at(caller.0));
    if !is_logged {
        return check::<KIND>(address, size, caller, stamp);
    }
    it.accesses = accesses;
    let changes = it.changes.get(stamp.thread());
    if kind != Use::Allocate && changes.is_some_and(Changes::has_loop) {
        note::<KIND>(address, size, caller, stamp);
    }
}

#[inline(never)]
extern "C" fn check<const KIND: u8>(address: usize, size: usize, caller: Caller, stamp: Stamp) {
    let kind = Use::ALL[KIND as usize];
    side::switch_to(None);
    let accesses = world(|it| {
        it.accesses = it.accesses.wrapping_add(1);
        it.accesses
    });
    if accesses.is_multiple_of(ACCESSES_PER_ROUND) {
        engine::end_round(stamp, Site::at(caller.0));
    }
    if regions::owner(address) == Some(stamp.thread())
        && address < regions::stack(stamp.thread()).end
    {
        // A backtrace for each use of a local would take too long.
        memory::access(stamp, address, size, kind, Site::at(caller.0));
    } else {
        access_elsewhere(stamp, address, size, kind, caller);
    }
    world(
        #[inline(always)]
        |it| {
            if let Some(changes) = it.changes.get_mut(stamp.thread()) {
                changes.note(stamp, address, size, kind);
            }
        },
    );
    side::switch_to(Some(stamp));
}

#[inline(always)]
fn access_elsewhere(stamp: Stamp, address: usize, size: usize, kind: Use, caller: Caller) {
    match caller.class() {
        Class::Bookkeeping | Class::ThreadId if kind.writes() => {
            world(|it| it.memory.save(address..address + size))
        }
        Class::Bookkeeping | Class::ThreadId => {}
        class => {
            if kind == Use::Write && class == Class::User && regions::owner(address).is_none() {
                world(|it| _ = it.memory.undo.first_users.get_or_insert(Site::at(caller.0)));
            }
            memory::access(stamp, address, size, kind, caller.site());
        }
    }
}

macro_rules! accesses {
    ($($name:ident: $kind:ident),*) => {$(
        #[unsafe(no_mangle)]
        extern "C" fn $name(address: usize, size: usize, caller: Caller) {
            match side::test() {
                _ if size == 0 => {}
                Some(stamp) => log::<{ Use::$kind as u8 }>(address, size, caller, stamp),
                None if Use::$kind == Use::Read => sharing::note_read(address),
                None => {}
            }
        }
    )*};
}

accesses! {
    __wmlin_read: Read,
    __wmlin_volatile_read: VolatileRead,
    __wmlin_write: Write,
    __wmlin_local_begin: Allocate,
    __wmlin_local_end: Free
}

#[unsafe(no_mangle)]
extern "C" fn __wmlin_tls(address: usize) -> usize {
    side::test().map_or(address, |stamp| locals::of_thread(address, stamp.thread()))
}
