//! Futexes.
//!
//! In a graph, each has a hidden word with a bit for each waiter. A wait must compare and sleep in
//! one step, so it locks that word meanwhile. Otherwise, with  A: wait(f, 0)   B: f = 1; wake(f)
//! B's wake could fall between A's load and its bit, and be lost.

use super::time;
use crate::base::Site;
use crate::front::object::engine;
use crate::front::object::hooks::atomics::Atomic;
use crate::front::object::world::world;
use crate::graph::{Format, MemOrder, Op, Rule, Step, Variants};
use crate::runtime::port::raw::{self, stream};
use crate::runtime::port::{self, ObjectId};

const LOCKED: u64 = 1 << 63;

fn unlocked(word: u64, new: u64) -> Step {
    if word & LOCKED == 0 { Step::Write(new) } else { Step::Wait }
}

static LOCK: Rule = Rule::blocking("futex_wait", |word, _, _| unlocked(word, word | LOCKED));
static UNLOCK: Rule =
    Rule::update("futex_wait", |word, [bit, _], _| Step::Write(word & !LOCKED | bit));
static LEAVE: Rule =
    Rule::blocking("futex_wait, timing out", |word, [bit, _], _| unlocked(word, word & !bit));
static SLEEP: Rule =
    Rule::blocking("futex_wait", |word, [bit, _], variant| match (variant, word & bit) {
        (0, 0) => Step::Read,
        (1, 1..) => unlocked(word, word & !bit),
        _ => Step::Wait,
    })
    .with(Variants::Spurious);

/// If not all are woken, the variant says how many are passed over first.
static WAKE: Rule = Rule::blocking("futex_wake", |word, [most, _], variant| {
    let waiters = || (0..63).map(|thread| 1 << thread).filter(move |bit| word & bit != 0);
    let count = u64::from((word & !LOCKED).count_ones());
    match variant {
        0 if most >= count => unlocked(word, 0),
        _ if most >= count || u64::from(variant) >= count => Step::Wait,
        _ => unlocked(
            word,
            word - waiters().cycle().skip(variant as usize).take(most as usize).sum::<u64>(),
        ),
    }
})
.with(Variants::Many);

fn queue(address: usize) -> ObjectId {
    world(|it| *it.futexes.entry(address).or_insert_with(|| raw::add_word(0)))
}

/// In a stream, the wakers of a futex release here.
fn wakers(address: usize) -> usize {
    address | 1 << 63
}

fn holds(address: usize, expected: u32, site: Site) -> bool {
    let load =
        Op { format: Format::Unsigned, ..Op::new(&crate::front::atomics::LOAD, MemOrder::RELAXED) };
    Atomic { address, size: 4 }.perform(load, None, site).value == u64::from(expected)
}

/// The error is the system call's.
pub(super) fn wait(
    address: usize,
    expected: u32,
    deadline: Option<u64>,
    site: Site,
) -> Result<usize, i32> {
    if engine::is_stream() {
        if !holds(address, expected, site) {
            return Err(libc::EAGAIN);
        }
        let is_woken = stream::wait(stream::Key::Futex(address), deadline, SLEEP.name, site);
        return is_woken
            .then(|| stream::note_read(wakers(address), MemOrder::ACQUIRE))
            .map(|()| 0)
            .ok_or(libc::ETIMEDOUT);
    }
    let (queue, bit) = (queue(address), 1 << engine::stamp().thread());
    if bit == LOCKED {
        raw::fail_too_long(format!("the wait at {site} is by the 64th thread of one execution"));
    }
    let op = |rule, order, bit| Op::new(rule, order).args(bit, 0);
    port::operate(queue, op(&LOCK, MemOrder::ACQUIRE, 0), site);
    let sleeps = holds(address, expected, site);
    port::operate(queue, op(&UNLOCK, MemOrder::RELAXED, if sleeps { bit } else { 0 }), site);
    let sleep = op(&SLEEP, MemOrder::ACQUIRE, bit);
    let deadline = match deadline {
        _ if !sleeps => return Err(libc::EAGAIN),
        Some(deadline) => deadline,
        None => {
            port::operate(queue, sleep, site);
            return Ok(0);
        }
    };
    if time::timers_fire_early() || deadline <= time::now() {
        // The search tries each wake on either side of the time-out.
        port::hint(site);
    } else if time::operate_until(queue, sleep, deadline, site).is_some() {
        return Ok(0);
    } else {
        time::advance(deadline, site);
    }
    if port::operate(queue, op(&LEAVE, MemOrder::RELAXED, bit), site).value & bit == 0 {
        port::operate(queue, sleep, site);
        return Ok(0);
    }
    time::advance(deadline, site);
    Err(libc::ETIMEDOUT)
}

/// Returns how many it has woken.
pub(super) fn wake(address: usize, most: u32, site: Site) -> usize {
    if engine::is_stream() {
        stream::step(false);
        stream::note_write(wakers(address), MemOrder::RELEASE, true, true);
        return stream::wake(stream::Key::Futex(address), most as usize);
    }
    let op = Op::new(&WAKE, MemOrder::RELEASE).args(most.into(), 0);
    port::operate(queue(address), op, site).value.count_ones().min(most) as usize
}
