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

#[derive(Clone)]
pub(crate) struct Scope {
    /// The address of std's count.
    count: usize,
    spawns: Vec<Spawn>,
}

impl Scope {
    /// Whether its latest thread has its result's count at `count`.
    pub fn has(&self, count: usize) -> bool {
        self.spawns.last().is_some_and(|spawn| spawn.result == Some(count))
    }
}

#[derive(Clone, Copy)]
struct Spawn {
    /// The thread that made it, and that one's clock.
    by: (usize, u32),
    /// The count of its result. std ends a thread when it drops that.
    result: Option<usize>,
    /// Counts its end. Where results are not known all share one word, and so end in every order.
    ended: ObjectId,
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
            it.scopes.push(Scope { count, spawns: Vec::new() });
            it.scopes.len() - 1
        });
        let (spawns, result) = (&mut it.scopes[at].spawns, it.threads[stamp.thread()].result);
        let result = result.filter(|(_, spawned)| spawned.is_none()).map(|(count, _)| count);
        let shared = spawns.iter().find(|it| result.is_none() && it.result.is_none());
        let ended = shared.map_or_else(|| raw::add_word(0), |it| it.ended);
        spawns.push(Spawn { by: (stamp.thread(), stamp.clock()), result, ended });
    });
    NOT_THE_LAST
}

/// The current thread drops the result whose count lies at `count`.
pub(crate) fn drop_result(count: usize) {
    let thread = engine::stamp().thread();
    world(|it| it.threads[thread].dropped_results.push(count));
}

/// The word of the thread in the scope `at` whose result the current one is dropping.
fn ending(at: usize) -> Option<ObjectId> {
    let thread = engine::stamp().thread();
    world(|it| {
        let (spawns, dropped) = (&it.scopes[at].spawns, &mut it.threads[thread].dropped_results);
        let of = |result| spawns.iter().rfind(|it| it.result == result).map(|it| it.ended);
        std::iter::from_fn(|| dropped.pop()).find_map(|count| of(Some(count))).or_else(|| of(None))
    })
}

/// Stands in for `op`, if `address` is the count of a scope that has had a spawn.
#[inline]
pub(crate) fn operate(address: usize, op: Op, site: impl Fn() -> Site) -> Option<Found> {
    let at = world(|it| it.scopes.iter().rposition(|scope| scope.count == address))?;
    if std::ptr::eq(op.rule, &SUB) {
        let unknown = || engine::unsupported("how this std ends a scoped thread", site());
        port::operate(ending(at).unwrap_or_else(unknown), Op::new(&END, MemOrder::RELEASE), site());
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
        let is_known = |it: &Spawn| it.by.0 == own || memory::follows(false, it.by.0, it.by.1);
        let mut known = world(|it| it.scopes[at].spawns.clone());
        known.retain(is_known);
        if known.len() <= awaited {
            return Some(Found { value: 0, wrote: false, variant: 0 });
        }
        awaited = known.len();
        known.sort_by_key(|it| it.by);
        for same in known.chunk_by(|a, b| a.ended == b.ended) {
            let op = Op::new(&AWAIT, MemOrder::ACQUIRE).args(same.len() as u64, 0);
            port::operate(same[0].ended, op, site());
        }
    }
}
