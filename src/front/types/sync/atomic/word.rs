//! What all atomics share: a value that fits in 64 bits, and the operations on it.

use crate::base::Site;
use crate::front::atomics::{EXCHANGE, LOAD, STORE, WEAK_EXCHANGE};
use crate::front::calls;
use crate::front::overrides::{self, Class, Resolved, SourceAccess};
use crate::graph::{Format, MemOrder, Op, Rule};
use crate::runtime::port;
use crate::runtime::port::nonatomic::{self, Owned};
use std::panic::RefUnwindSafe;
use std::sync::atomic::Ordering::{self, AcqRel, Acquire, Relaxed, Release};

/// A type that an atomic holds, zero-extended to 64 bits.
pub(super) trait Bits: Copy {
    /// The bits in use.
    const MASK: u64;
    const FORMAT: Format;

    fn to_bits(self) -> u64;
    fn from_bits(bits: u64) -> Self;
}

#[cold]
#[track_caller]
pub(super) fn illegal(what: &str, order: Ordering) -> ! {
    port::misuse(format!(
        "there is no such thing as {what} with the ordering {order:?}, at {}",
        Site::caller()
    ))
}

#[inline]
#[track_caller]
pub(super) fn access(method: &'static str, class: Class, written: [Ordering; 2]) -> SourceAccess {
    SourceAccess { site: Site::caller(), method, class, written }
}

/// The value that it holds itself is only the initial one, or the last that `get_mut` saw.
pub(super) struct Word<T> {
    value: T,
    owned: Owned,
}

// SAFETY: as with std's atomics, a pointer is only passed on, never followed; and `value` changes
// only through `&mut self`.
unsafe impl<T> Send for Word<T> {}
// SAFETY: as above.
unsafe impl<T> Sync for Word<T> {}
impl<T> RefUnwindSafe for Word<T> {}

impl<T> Word<T> {
    #[track_caller]
    pub const fn new(value: T) -> Self {
        Word { value, owned: Owned::new() }
    }

    #[inline]
    #[track_caller]
    pub fn created(value: T) -> Self {
        Word { value, owned: Owned::created(Site::caller()) }
    }
}

impl<T: Bits> Word<T> {
    #[inline]
    fn op(rule: &'static Rule, order: Ordering) -> Op {
        Op { format: T::FORMAT, ..Op::new(rule, order.into()) }
    }

    #[inline]
    fn read(&self, op: Op, at: Resolved) -> port::Found {
        let found = overrides::read(&self.owned.0, self.value.to_bits(), op, at.site);
        #[cfg(wmlin_object)]
        if T::MASK == u64::MAX {
            crate::front::object::types::meet([found.value, op.args[0], op.args[1]]);
        }
        if T::FORMAT == Format::Pointer && at.is_overridden {
            overrides::vet_pointer(at.site);
        }
        found
    }

    #[inline]
    #[track_caller]
    pub fn load(&self, order: Ordering) -> T {
        if matches!(order, Release | AcqRel) {
            illegal("a load", order);
        }
        overrides::apply(access(LOAD.name, Class::Load, [order; 2]), |at| {
            T::from_bits(self.read(Self::op(&LOAD, at.orderings[0]), at).value)
        })
    }

    #[inline]
    #[track_caller]
    pub fn store(&self, value: T, order: Ordering) {
        if matches!(order, Acquire | AcqRel) {
            illegal("a store", order);
        }
        overrides::apply(access(STORE.name, Class::Store, [order; 2]), move |at| {
            let op = Self::op(&STORE, at.orderings[0]);
            port::store(&self.owned.0, self.value.to_bits(), op, value.to_bits(), at.site);
        })
    }

    #[inline]
    #[track_caller]
    pub fn fetch(
        &self,
        method: &'static str,
        rule: &'static Rule,
        operand: u64,
        order: Ordering,
    ) -> T {
        overrides::apply(access(method, Class::Update, [order; 2]), move |at| {
            let op = Self::op(rule, at.orderings[0]).args(operand, T::MASK);
            T::from_bits(self.read(op, at).value)
        })
    }

    #[inline]
    #[track_caller]
    pub fn exchange(
        &self,
        rule: &'static Rule,
        current: T,
        new: T,
        success: Ordering,
        failure: Ordering,
    ) -> Result<T, T> {
        if matches!(failure, Release | AcqRel) {
            illegal("a failed compare-exchange", failure);
        }
        let access = access(rule.name, Class::Exchange, [success, failure]);
        overrides::apply(access, move |at| self.exchange_at(rule, current, new, at))
    }

    #[inline]
    fn exchange_at(&self, rule: &'static Rule, current: T, new: T, at: Resolved) -> Result<T, T> {
        let [success, failure] = at.orderings;
        let op = Self::op(rule, success).args(current.to_bits(), new.to_bits());
        let found = self.read(op.on_failure(MemOrder::from(failure)), at);
        let value = T::from_bits(found.value);
        if found.wrote { Ok(value) } else { Err(value) }
    }

    #[inline]
    #[track_caller]
    pub fn compare_and_swap(&self, current: T, new: T, order: Ordering) -> T {
        overrides::apply(access("compare_and_swap", Class::Update, [order; 2]), move |mut at| {
            at.orderings[1] = match at.orderings[0] {
                Release => Relaxed,
                AcqRel => Acquire,
                order => order,
            };
            self.exchange_at(&EXCHANGE, current, new, at).unwrap_or_else(|found| found)
        })
    }

    /// To ordering advice the whole loop is one access, as it is in the source.
    #[track_caller]
    pub fn try_update(
        &self,
        method: &'static str,
        set: Ordering,
        fetch: Ordering,
        mut update: impl FnMut(T) -> Option<T>,
    ) -> Result<T, T> {
        if matches!(fetch, Release | AcqRel) {
            illegal("a load", fetch);
        }
        overrides::apply(access(method, Class::Loop, [set, fetch]), |at| {
            let mut seen = T::from_bits(self.read(Self::op(&LOAD, at.orderings[1]), at).value);
            while let Some(new) = update(seen) {
                match self.exchange_at(&WEAK_EXCHANGE, seen, new, at) {
                    Ok(old) => return Ok(old),
                    Err(now) => seen = now,
                }
            }
            Err(seen)
        })
    }

    #[track_caller]
    pub fn get_mut(&mut self) -> &mut T {
        if let Some(bits) = nonatomic::take_value(&self.owned.0, Site::caller()) {
            self.value = T::from_bits(bits);
        }
        &mut self.value
    }

    #[track_caller]
    pub fn unsync_load(&self) -> T {
        T::from_bits(nonatomic::peek(&self.owned.0, self.value.to_bits(), Site::caller()))
    }

    #[track_caller]
    pub fn watch(&self, name: &str) {
        calls::watch(&self.owned.0, name, Site::caller());
    }

    /// For `Debug`, which must not add an event: whether a log is on should not change the search.
    pub fn glimpse(&self) -> T {
        nonatomic::glimpse(&self.owned.0).map_or(self.value, T::from_bits)
    }
}
