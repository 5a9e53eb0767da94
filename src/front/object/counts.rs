//! The reference counts of std's `Arc`s, whose clones and drops need no order among themselves.
//!
//! All that a drop learns is whether it is the last. So each thread's updates become events on a
//! word of its own, and a *ledger* tells from the thread's view what the count can be. If the answer
//! could depend on the order after all, the search [retreats](crate::runtime::port::counts).

use super::hooks::atomics::Atomic;
use super::places::Class;
use super::world::world;
use super::{engine, system};
use crate::base::Site;
use crate::front::atomics::{ADD, LOAD, SUB};
use crate::graph::{CLONE, Format, Op, Rule, Step, UPKEEP};
use crate::runtime::port::counts::{self, Ordered};
use crate::runtime::port::{self, Found, ObjectId, raw};

static DROP: Rule = Rule::update("Arc::drop", |own, _, _| Step::Write(own.wrapping_sub(1)));
static CHANGE: Rule =
    Rule::update("a change of an Arc's count", |own, _, _| Step::Write(own.wrapping_add(1 << 32)));

#[derive(Clone, Copy, PartialEq)]
enum Use {
    Clone,
    Drop,
    /// Any operation whose result may be used, such as `strong_count` or `upgrade`.
    Look,
}

/// What one thread has done to a count.
#[derive(Clone, Default)]
struct Share {
    word: Option<ObjectId>,
    /// The position of each change, with the sum so far.
    changes: Vec<(u32, i64)>,
    last_look: Option<u32>,
}

#[derive(Clone)]
struct Ledger {
    object: ObjectId,
    ordered: Ordered,
    initial: i64,
    /// The word that orders the drops, if they are ordered.
    drops: Option<ObjectId>,
    /// By thread.
    shares: Vec<Share>,
}

impl Ledger {
    fn share(&mut self, thread: usize) -> &mut Share {
        self.shares.resize_with(self.shares.len().max(thread + 1), Share::default);
        &mut self.shares[thread]
    }

    fn count_in(&self, view: &[u32]) -> i64 {
        let sum = |(share, &end): (&Share, &u32)| {
            let known = share.changes.partition_point(|&(position, _)| position < end);
            share.changes[..known].last().map_or(0, |&(_, sum)| sum)
        };
        self.shares.iter().zip(view).map(sum).fold(self.initial, i64::wrapping_add)
    }

    fn holds(&self, view: &[u32], last: impl Fn(&Share) -> Option<u32>) -> bool {
        self.shares.iter().zip(view).all(|(share, &end)| last(share).is_none_or(|at| at < end))
    }

    /// What must be ordered, now that an operation has left the count at `count`.
    fn needs(&self, kind: Use, wrote: bool, count: i64, [known, causes]: [&[u32]; 2]) -> Ordered {
        let has_all = |view| self.holds(view, |share| Some(share.changes.last()?.0));
        let is_sure = |view| if count == 0 { has_all(view) } else { self.count_in(view) > 0 };
        match kind {
            _ if wrote && !self.holds(known, |share| share.last_look) => Ordered::All,
            Use::Look if !has_all(known) => Ordered::All,
            Use::Drop if self.ordered == Ordered::Nothing && !is_sure(known) => Ordered::Drops,
            Use::Drop if self.ordered == Ordered::Drops && !is_sure(causes) => Ordered::All,
            _ => self.ordered,
        }
    }
}

#[derive(Clone, Default)]
pub(super) struct Ledgers {
    /// Those of this run, and then spare ones.
    all: Vec<Ledger>,
    used: usize,
    /// By object: one past the place of its ledger, or 0.
    places: Vec<u32>,
}

impl Ledgers {
    pub fn reset(&mut self) {
        self.used = 0;
        self.places.clear();
    }

    #[inline]
    fn find(&self, object: ObjectId) -> Option<usize> {
        (*self.places.get(object.index())? as usize).checked_sub(1)
    }

    /// Whether the value of `object` is not in the graph.
    #[inline]
    pub fn keeps(&self, object: ObjectId) -> bool {
        self.find(object).is_some_and(|at| self.all[at].ordered != Ordered::All)
    }

    fn open(&mut self, object: ObjectId, ordered: Ordered, initial: i64) -> usize {
        let mut shares = self.all.get_mut(self.used).map(|it| std::mem::take(&mut it.shares));
        for share in shares.iter_mut().flatten() {
            share.changes.clear();
            (share.word, share.last_look) = (None, None);
        }
        let shares = shares.unwrap_or_default();
        let ledger = Ledger { object, ordered, initial, drops: None, shares };
        match self.all.get_mut(self.used) {
            Some(spare) => *spare = ledger,
            None => self.all.push(ledger),
        }
        self.used += 1;
        self.places.resize(self.places.len().max(object.index() + 1), 0);
        self.places[object.index()] = self.used as u32;
        self.used - 1
    }

    /// Moves the looks that `thread` has taken after `position` back to it.
    pub fn backdate(&mut self, thread: usize, position: u32) {
        for share in self.all[..self.used].iter_mut().filter_map(|it| it.shares.get_mut(thread)) {
            share.last_look = share.last_look.map(|at| at.min(position));
        }
    }
}

/// Makes an operation of `class` on the count `atomic`. It stores `stored`, if that is given.
pub(super) fn operate(
    atomic: Atomic,
    class: Class,
    op: Op,
    stored: Option<u64>,
    site: Site,
) -> Found {
    if engine::is_stream() {
        return atomic.perform(op, stored, site);
    }
    // Who drops a `()` is std's own affair, and must order nothing in any search.
    let object = atomic.object();
    let known = world(|it| it.ledgers.find(object));
    if known.is_none() && class != Class::UnitResult && !counts::are_reduced() {
        return atomic.perform(op, stored, site);
    }
    let kind = match (op.args[0], op.success.releases()) {
        (1, false) if std::ptr::eq(op.rule, &ADD) => Use::Clone,
        (1, true) if std::ptr::eq(op.rule, &SUB) => Use::Drop,
        _ => Use::Look,
    };
    let at = known.unwrap_or_else(|| {
        let ordered = counts::meet(atomic.address);
        if ordered != Ordered::All && raw::has_events(object) {
            counts::retreat(atomic.address, Ordered::All);
        }
        world(|it| it.ledgers.open(object, ordered, atomic.get() as i64))
    });
    let found = match world(|it| it.ledgers.all[at].ordered) {
        Ordered::All => atomic.perform(op, stored, site),
        ordered => {
            // The second is `is_finished`, where a `join` finds that its handle is the last.
            if ordered == Ordered::Drops || std::ptr::eq(op.rule, &LOAD) && atomic.get() > 1 {
                world(|it| it.spawns.use_atomic(atomic.address));
            }
            let drops_unit =
                (class, kind, ordered) == (Class::UnitResult, Use::Drop, Ordered::Nothing);
            // After a panic the result holds its payload, and it matters who drops that.
            if drops_unit
                && atomic.get() == 1
                && world(|it| it.threads[engine::stamp().thread()].has_unwound)
            {
                counts::retreat(atomic.address, Ordered::Drops);
            }
            let is_early = drops_unit && system::threads::has_just_spawned(atomic.address);
            if !is_early {
                add_event(at, atomic.address, kind, op, stored.is_some(), site);
            }
            enter(at, atomic, kind, op, stored, site)
        }
    };
    match (class, kind) {
        (Class::Count, _) | (_, Use::Look) => {}
        (_, Use::Clone) => {
            system::threads::share_result(atomic.address, class == Class::UnitResult)
        }
        (_, Use::Drop) if found.value == 1 => system::scopes::drop_result(atomic.address),
        _ => {}
    }
    found
}

/// Hardware still orders other accesses around the instruction.
fn add_event(at: usize, address: usize, kind: Use, op: Op, stores: bool, site: Site) {
    let thread = engine::stamp().thread();
    let word = world(|it| {
        let ledger = &mut it.ledgers.all[at];
        let whole = ledger.object;
        let word = match (kind, ledger.ordered) {
            (Use::Drop, Ordered::Drops) => &mut ledger.drops,
            _ => &mut ledger.share(thread).word,
        };
        *word.get_or_insert_with(|| raw::add_part(whole))
    });
    let rule = match kind {
        _ if world(|it| it.spawns.is_own(address)) => &UPKEEP,
        Use::Clone => &CLONE,
        Use::Drop => &DROP,
        Use::Look if stores || op.rule.locked => &CHANGE,
        Use::Look => &LOAD,
    };
    port::operate(word, Op { rule, args: [0; 2], format: Format::Hidden, ..op }, site);
}

/// Applies `op` to the real count, as of the current thread's last event.
fn enter(at: usize, atomic: Atomic, kind: Use, op: Op, stored: Option<u64>, site: Site) -> Found {
    let (stamp, value) = (engine::stamp().before(), atomic.get());
    let new = match stored.map_or_else(|| op.step(value, 0), Step::Write) {
        Step::Write(new) => Some(new),
        _ => None,
    };
    atomic.check(stamp, new.is_some(), site);
    let count = new.unwrap_or(value) as i64;
    let (ordered, needed) = world(|it| {
        let is_shared_by_twins = it.spawns.has_twins && !it.spawns.is_own(atomic.address);
        let ledger = &mut it.ledgers.all[at];
        let share = ledger.share(stamp.thread());
        if new.is_some() {
            let sum = share.changes.last().map_or(0, |&(_, sum)| sum);
            share.changes.push((stamp.clock(), sum.wrapping_add(count.wrapping_sub(value as i64))));
        }
        if kind == Use::Look {
            share.last_look = Some(stamp.clock());
        }
        (
            ledger.ordered,
            raw::with_views(is_shared_by_twins, |views| {
                ledger.needs(kind, new.is_some(), count, views)
            }),
        )
    });
    if needed > ordered {
        counts::retreat(atomic.address, needed);
    }
    new.into_iter().for_each(|new| atomic.set(new));
    Found { value, wrote: new.is_some(), variant: 0 }
}
