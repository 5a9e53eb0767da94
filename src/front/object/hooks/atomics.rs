//! Atomic operations, fences and hints.

use crate::base::{FastMap, Site, lock};
use crate::front::atomics as rules;
use crate::front::object::counts;
use crate::front::object::engine::{self, hook, quiet_hook};
use crate::front::object::memory::{self, Use};
use crate::front::object::places::{Caller, Class};
use crate::front::object::system::files::{self, Unseen};
use crate::front::object::system::locks::{LOCK, PARK};
use crate::front::object::system::scopes;
use crate::front::object::world::world;
use crate::front::overrides::{self, SourceAccess};
use crate::graph::{Format, MemOrder, Op, Rule, Step};
use crate::runtime::port::raw::{self, Stamp, regions, side, stream};
use crate::runtime::port::{self, FailureKind, Found, ObjectId};
use std::sync::Mutex;
use std::sync::atomic::Ordering::{self, AcqRel, Acquire, Relaxed, Release, SeqCst};
use std::sync::atomic::{AtomicU8, AtomicU16, AtomicU32, AtomicU64};

/// By the numbers that `cargo wmlin` gives them.
const ORDERINGS: [Ordering; 5] = [Relaxed, Acquire, Release, AcqRel, SeqCst];
static UPDATES: [&Rule; 11] = {
    use rules::{ADD, AND, MAX, MIN, NAND, OR, SIGNED_MAX, SIGNED_MIN, SUB, SWAP, XOR};
    [&SWAP, &ADD, &SUB, &AND, &NAND, &OR, &XOR, &SIGNED_MAX, &SIGNED_MIN, &MAX, &MIN]
};
const IS_POINTER: u32 = 0x100;

/// A graph holds 64 bits, so a wider value is known by its place here.
static WIDE: Mutex<Option<Numbering>> = Mutex::new(None);
type Numbering = (Vec<u128>, FastMap<u128, u64>);

fn number_of(value: u128) -> u64 {
    let mut wide = lock(&WIDE);
    let (values, numbers) = wide.get_or_insert_default();
    *numbers.entry(value).or_insert_with(|| {
        values.push(value);
        values.len() as u64 - 1
    })
}

fn wide_value(number: u64) -> u128 {
    lock(&WIDE).get_or_insert_default().0[number as usize]
}

/// An atomic, in real memory, which holds its latest value.
#[derive(Clone, Copy)]
pub(crate) struct Atomic {
    pub address: usize,
    pub size: usize,
}

/// Calls `$method` on the real atomic, which has at most 64 bits.
macro_rules! really {
    ($atomic:expr, |$it:ident| $call:expr) => {
        // SAFETY: the code that called the hook would have made the same access.
        unsafe {
            match $atomic.size {
                1 => {
                    let $it = AtomicU8::from_ptr($atomic.address as _);
                    $call
                }
                2 => {
                    let $it = AtomicU16::from_ptr($atomic.address as _);
                    $call
                }
                4 => {
                    let $it = AtomicU32::from_ptr($atomic.address as _);
                    $call
                }
                _ => {
                    let $it = AtomicU64::from_ptr($atomic.address as _);
                    $call
                }
            }
        }
    };
}

#[allow(clippy::unnecessary_cast, reason = "the same code serves each width")]
impl Atomic {
    #[inline]
    pub fn get(self) -> u64 {
        if self.size == 16 {
            // SAFETY: as in `really`, and only a model gets here, which has one OS thread.
            return number_of(unsafe { (self.address as *const u128).read_volatile() });
        }
        really!(self, |it| it.load(SeqCst) as u64)
    }

    /// Only in a model.
    #[inline]
    pub fn set(self, value: u64) {
        if self.size == 16 {
            // SAFETY: as in `get`.
            return unsafe { (self.address as *mut u128).write_volatile(wide_value(value)) };
        }
        really!(self, |it| it.store(value as _, Relaxed))
    }

    /// Makes an operation on the hardware. It stores `stored`, if that is given.
    fn natively(self, op: Op, stored: Option<u64>) -> Found {
        loop {
            let value = self.get();
            let Step::Write(new) = stored.map_or_else(|| op.step(value, 0), Step::Write) else {
                return Found { value, wrote: false, variant: 0 };
            };
            if really!(self, |it| it.compare_exchange(value as _, new as _, SeqCst, SeqCst).is_ok())
            {
                return Found { value, wrote: true, variant: 0 };
            }
        }
    }

    /// Makes an operation in the model. It stores `stored`, if that is given.
    pub fn perform(self, op: Op, stored: Option<u64>, site: Site) -> Found {
        if !self.address.is_multiple_of(self.size) {
            let message = format!("the atomic at {site} is not aligned to its {} bytes", self.size);
            engine::fail(FailureKind::BadAddress, message);
        }
        if engine::is_stream() {
            self.in_stream(op, stored, site)
        } else {
            self.in_graph(op, stored, site)
        }
    }

    /// Only in a graph.
    #[inline]
    pub fn object(self) -> ObjectId {
        let initial = self.get();
        world(|it| {
            it.memory.share(&(self.address..self.address + self.size));
            it.memory.shadow.word(self.address, self.size, || raw::add_word(initial))
        })
    }

    fn in_graph(self, op: Op, stored: Option<u64>, site: Site) -> Found {
        let object = self.object();
        if world(|it| it.ledgers.keeps(object)) {
            // It is the count of an `Arc`, reached in some way that is not known.
            port::counts::retreat(self.address, port::counts::Ordered::All);
        }
        world(|it| it.spawns.use_atomic(self.address));
        let found = match stored {
            Some(value) => {
                raw::store(object, op, value, site);
                Found { value, wrote: true, variant: 0 }
            }
            None => port::operate(object, op, site),
        };
        let after = engine::stamp();
        self.check(after.before(), found.wrote, site);
        if found.wrote {
            self.set(raw::latest_value(object));
        }
        if self.size == 8 {
            let written =
                if stored.is_none() { op.args[usize::from(op.args[1] != u64::MAX)] } else { 0 };
            world(|it| {
                it.spawns.publish(stored.unwrap_or(written));
                [found.value, written].map(|value| it.memory.heap.meet(after.thread(), value))
            });
        }
        found
    }

    fn in_stream(self, op: Op, stored: Option<u64>, site: Site) -> Found {
        stream::step(false);
        let (value, step) = loop {
            let value = self.get();
            match stored.map_or_else(|| op.step(value, 0), Step::Write) {
                Step::Wait => {
                    stream::wait(stream::Key::Word(self.address), None, op.rule.name, site)
                }
                step => break (value, step),
            };
        };
        let wrote = step != Step::Read;
        if stored.is_none() {
            stream::note_read(self.address, if wrote { op.success } else { op.failure });
        }
        self.check(stream::stamp(), wrote, site);
        if let Step::Write(new) = step {
            world(|it| it.memory.shadow.word(self.address, self.size, || ObjectId::NONE));
            stream::note_write(self.address, op.success, stored.is_none(), new != value);
            self.set(new);
        }
        Found { value, wrote, variant: 0 }
    }

    #[inline(never)]
    pub fn check(self, stamp: Stamp, wrote: bool, site: Site) {
        let kind = if wrote { Use::AtomicWrite } else { Use::AtomicRead };
        memory::access(stamp, self.address, self.size, kind, site);
    }
}

/// What the instruction at `caller` asks for. The orderings are those in the source.
#[inline]
fn operate(
    address: usize,
    form: u32,
    op: Op,
    orderings: [Ordering; 2],
    stored: Option<u64>,
    caller: Caller,
) -> Found {
    let atomic = Atomic { address, size: (form & !IS_POINTER) as usize };
    let format = if form & IS_POINTER == 0 { Format::Unsigned } else { Format::Pointer };
    let with = |[success, failure]: [Ordering; 2]| Op {
        success: success.into(),
        failure: failure.into(),
        format,
        ..op
    };
    if let Some(stamp) = side::test().filter(|_| caller.class() != Class::User) {
        // Only what becomes an event is known to the graph.
        let is_unseen =
            matches!(caller.class(), Class::Bookkeeping | Class::ThreadId | Class::ScopedSpawn);
        if is_unseen && (op.rule.locked || stored.is_some()) {
            world(|it| it.note_effect(stamp.thread()));
        }
    }
    quiet_hook(
        || {
            if op.rule.locked {
                crate::front::object::sharing::note_update();
            }
            atomic.natively(op, stored)
        },
        |stamp| match caller.class() {
            Class::ThreadId => take_thread_id(stamp.thread(), op),
            Class::OwnHandle if !engine::is_stream() => {
                world(|it| it.spawns.tell_apart(stamp.thread()));
                scopes::keep_alive(address)
            }
            Class::HandleCount if !engine::is_stream() => scopes::keep_alive(address),
            Class::ScopedSpawn if !engine::is_stream() => scopes::note_spawn(address),
            class if class != Class::User && is_bookkeeping(address, class) => {
                if caller.uses_environment() {
                    files::note_use_of(Unseen::Environment, false);
                }
                world(|it| {
                    it.threads[stamp.thread()].has_unwound |= caller.unwinds();
                    it.memory.save(address..address + atomic.size);
                });
                atomic.natively(op, stored)
            }
            // Instead of failing, spinning and sleeping, it waits until it can succeed.
            Class::MutexLock => atomic.perform(
                overrides::raised(Op::new(&LOCK, MemOrder::ACQUIRE)),
                None,
                caller.site(),
            ),
            Class::Park => atomic.perform(
                overrides::raised(Op::new(&PARK, MemOrder::ACQUIRE)),
                None,
                caller.site(),
            ),
            // It seems to fail, since the slow path is one event that does the same.
            Class::FastPath => Found { value: u32::MAX.into(), wrote: false, variant: 0 },
            class @ (Class::Count | Class::Result | Class::UnitResult) => {
                let op = overrides::raised(with(orderings));
                counts::operate(atomic, class, op, stored, caller.site())
            }
            Class::User => {
                let class = match (stored, op.rule.locked) {
                    (Some(_), _) => overrides::Class::Store,
                    (None, false) => overrides::Class::Load,
                    (None, true)
                        if [&rules::EXCHANGE, &rules::WEAK_EXCHANGE]
                            .iter()
                            .any(|&it| std::ptr::eq(it, op.rule)) =>
                    {
                        overrides::Class::Exchange
                    }
                    (None, true) => overrides::Class::Update,
                };
                let access = SourceAccess {
                    site: caller.site(),
                    method: op.rule.name,
                    class,
                    written: orderings,
                };
                overrides::apply(access, |at| atomic.perform(with(at.orderings), stored, at.site))
            }
            _ => scopes::operate(address, with(orderings), || caller.site()).unwrap_or_else(|| {
                atomic.perform(overrides::raised(with(orderings)), stored, caller.site())
            }),
        },
    )
}

/// A static that std uses for itself in one place is its own everywhere, as when the guard of its
/// lock is dropped by code that all locks share.
#[inline]
fn is_bookkeeping(address: usize, class: Class) -> bool {
    world(|it| match (class, regions::owner(address)) {
        (Class::Bookkeeping, None) => {
            it.bookkeeping.insert(address);
            true
        }
        (_, None) => it.is_starting || it.bookkeeping.contains(&address),
        _ => it.is_starting || class == Class::Bookkeeping,
    })
}

/// std counts its threads in one word, and their ids would then depend on the schedule. Here each
/// thread counts those that it makes.
fn take_thread_id(thread: usize, op: Op) -> Found {
    world(|it| {
        let state = &mut it.threads[thread];
        let value = (state.ids + 1) * regions::COUNT as u64 + thread as u64;
        (state.ids, state.has_reused) = (state.ids + u64::from(op.rule.locked), false);
        if !it.is_stream && !it.is_starting {
            it.spawns.begin(thread, &it.memory.heap);
        }
        Found { value, wrote: op.rule.locked, variant: 0 }
    })
}

#[unsafe(no_mangle)]
extern "C" fn __wmlin_load(address: usize, form: u32, order: u32, caller: Caller) -> u64 {
    let op = Op::new(&rules::LOAD, MemOrder::RELAXED);
    operate(address, form, op, [ORDERINGS[order as usize]; 2], None, caller).value
}

#[unsafe(no_mangle)]
extern "C" fn __wmlin_store(address: usize, form: u32, value: u64, order: u32, caller: Caller) {
    let op = Op::new(&rules::STORE, MemOrder::RELAXED);
    operate(address, form, op, [ORDERINGS[order as usize]; 2], Some(value), caller);
}

#[unsafe(no_mangle)]
extern "C" fn __wmlin_update(
    address: usize,
    form: u32,
    rule: u32,
    operand: u64,
    order: u32,
    caller: Caller,
) -> u64 {
    let mask = u64::MAX >> (64 - 8 * (form & !IS_POINTER));
    let op = Op::new(UPDATES[rule as usize], MemOrder::RELAXED).args(operand, mask);
    operate(address, form, op, [ORDERINGS[order as usize]; 2], None, caller).value
}

#[repr(C)]
struct Exchanged {
    old: u64,
    wrote: u64,
}

/// `flags` are a byte each: the two orderings, and whether it is weak.
#[unsafe(no_mangle)]
extern "C" fn __wmlin_exchange(
    address: usize,
    form: u32,
    expected: u64,
    new: u64,
    flags: u32,
    caller: Caller,
) -> Exchanged {
    let [success, failure, is_weak, _] = flags.to_le_bytes();
    let rule = if is_weak == 0 { &rules::EXCHANGE } else { &rules::WEAK_EXCHANGE };
    let orderings = [success, failure].map(|order| ORDERINGS[usize::from(order)]);
    let found = operate(
        address,
        form,
        Op::new(rule, MemOrder::RELAXED).args(expected, new),
        orderings,
        None,
        caller,
    );
    Exchanged { old: found.value, wrote: found.wrote.into() }
}

#[unsafe(no_mangle)]
extern "C" fn __wmlin_exchange_wide(
    address: usize,
    value: &mut u128,
    new: &u128,
    flags: u32,
    caller: Caller,
) -> u32 {
    let expected = *value;
    *value = hook(
        // SAFETY: the code that called the hook would have used this instruction.
        || unsafe { std::arch::x86_64::cmpxchg16b(address as _, expected, *new, SeqCst, SeqCst) },
        |_| {
            let numbers = [expected, *new].map(number_of);
            // A weak one could fail with the expected value, which its caller would take for success.
            let old = engine::as_test(|| {
                __wmlin_exchange(address, 16, numbers[0], numbers[1], flags & 0xffff, caller).old
            });
            wide_value(old)
        },
    );
    u32::from(*value == expected)
}

#[unsafe(no_mangle)]
extern "C" fn __wmlin_fence(order: u32, caller: Caller) {
    let order = ORDERINGS[order as usize];
    quiet_hook(
        || std::sync::atomic::fence(order),
        |_| match caller.class() {
            Class::User if !engine::is_stream() => {
                let access = SourceAccess {
                    site: caller.site(),
                    method: "fence",
                    class: overrides::Class::Fence,
                    written: [order; 2],
                };
                overrides::apply(access, |at| {
                    overrides::fence_unless_relaxed(at.orderings[0], at.site)
                });
            }
            Class::Bookkeeping => {}
            _ => engine::fence(order.into(), caller.site()),
        },
    );
}

#[unsafe(no_mangle)]
extern "C" fn __wmlin_hint(caller: Caller) {
    quiet_hook(std::hint::spin_loop, |_| engine::hint(Site::at(caller.0)));
}
