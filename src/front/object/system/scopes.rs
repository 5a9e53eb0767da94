//! What std counts about its threads: the handles to one, and those of a scope that still run.
//!
//! As plain atomics these would give two empty scoped threads 10,000 executions.

use crate::base::Site;
use crate::front::atomics::{ADD, SUB};
use crate::front::object::world::world;
use crate::front::object::{engine, memory};
use crate::graph::{MemOrder, Op, Rule, Step};
use crate::runtime::port::{self, Found, ObjectId, raw};

/// As the old value of a count, it tells std that there is nothing to free and nobody to wake.
const NOT_THE_LAST: Found = Found { value: 2, wrote: true, variant: 0 };

static END: Rule = Rule::update("a scoped thread ends", |ended, _, _| Step::Write(ended + 1));
static AWAIT: Rule =
    Rule::blocking(
        "the end of a scope",
        |ended, [started, _], _| {
            if ended >= started { Step::Read } else { Step::Wait }
        },
    );

pub(crate) struct Scope {
    /// The address of std's count.
    count: usize,
    ended: ObjectId,
    /// Each spawn, by its thread and that one's clock.
    spawns: Vec<(usize, u32)>,
}

/// A clone or drop of a handle whose `Arc` is then never freed.
pub(crate) fn keep_alive(count: usize) -> Found {
    world(|it| it.memory.immortal.insert(count));
    NOT_THE_LAST
}

pub(crate) fn note_spawn(count: usize) -> Found {
    let stamp = engine::stamp();
    world(|it| {
        let at = it.scopes.iter().rposition(|scope| scope.count == count).unwrap_or_else(|| {
            it.scopes.push(Scope { count, ended: raw::add_word(0), spawns: Vec::new() });
            it.scopes.len() - 1
        });
        it.scopes[at].spawns.push((stamp.thread(), stamp.clock()));
    });
    NOT_THE_LAST
}

/// Stands in for `op`, if `address` is the count of a scope that has had a spawn.
#[inline]
pub(crate) fn operate(address: usize, op: Op, site: impl Fn() -> Site) -> Option<Found> {
    let at = world(|it| it.scopes.iter().rposition(|scope| scope.count == address))?;
    let ended = world(|it| it.scopes[at].ended);
    if std::ptr::eq(op.rule, &SUB) {
        port::operate(ended, Op::new(&END, MemOrder::RELEASE), site());
        return Some(NOT_THE_LAST);
    }
    if std::ptr::eq(op.rule, &ADD) {
        return Some(note_spawn(address));
    }
    // Only the wait acquires. A scope's `Debug` loads it too.
    if !op.success.acquires() {
        return None;
    }
    // A thread's end shows the spawns that it has made in the same scope.
    let mut awaited = 0;
    loop {
        let own = engine::stamp().thread();
        let is_known =
            |&&(thread, clock): &&_| thread == own || memory::follows(false, thread, clock);
        let known = world(|it| it.scopes[at].spawns.iter().filter(is_known).count()) as u64;
        if known <= awaited {
            return Some(Found { value: 0, wrote: false, variant: 0 });
        }
        awaited =
            port::operate(ended, Op::new(&AWAIT, MemOrder::ACQUIRE).args(known, 0), site()).value;
    }
}
