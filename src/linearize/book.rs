//! One object's specification, with the verdicts already reached for it.
//!
//! Many graphs share their calls, results and order, so operations and results are numbered and
//! a verdict is cached under those numbers.

use super::{
    Call, CallSet, NondetSpec, Violation, check_order, check_some_histories, check_timeline,
};
use crate::graph::NONE;
use crate::hash::{FastMap, FastSet};
use std::any::Any;
use std::hash::Hash;

/// Words of cached keys, or distinct operations and results, at which a book starts afresh.
const CACHE_WORDS: usize = 1 << 19;
const CACHE_NAMES: usize = 1 << 14;

/// With more calls than this, a timeline can have too many histories to check them all quickly.
pub(crate) const MANY_CALLS: usize = 12;

/// The calls on one object and the order among them, packed to serve as a cache key.
///
/// After a header, each call has a word for its operation and result, the set of calls before it,
/// and, for a timeline, the set of calls invoked before it ends.
#[derive(Default)]
pub(crate) struct Relations(Vec<u64>);

impl Relations {
    pub fn reset(&mut self, timeline: bool, calls: usize) {
        self.0.clear();
        self.0.push((calls as u64) << 1 | u64::from(timeline));
    }

    pub fn push_call(&mut self, op: u32, ret: u32) {
        self.0.push(u64::from(op) << 32 | u64::from(ret));
    }

    #[inline]
    pub fn push_set(&mut self, members: impl Iterator<Item = bool>) {
        let mut word = 0;
        for (call, member) in members.enumerate() {
            if call > 0 && call % 64 == 0 {
                self.0.push(std::mem::take(&mut word));
            }
            word |= u64::from(member) << (call % 64);
        }
        self.0.push(word);
    }
}

pub(crate) trait Book: Any {
    /// When `sampling`, a timeline of many calls has only a few of its histories checked.
    fn judge(&mut self, relations: &Relations, sampling: bool) -> Result<(), Violation>;

    /// Bounds the memory held. Only between executions, since it may renumber.
    fn trim(&mut self);

    fn specification(&self) -> &'static str;

    /// A call as a report shows it.
    fn describe(&self, op: u32, ret: u32) -> String;
}

struct Numbering<T> {
    numbers: FastMap<T, u32>,
    items: Vec<T>,
}

impl<T: Clone + Eq + Hash> Numbering<T> {
    fn new() -> Self {
        Self { numbers: FastMap::default(), items: Vec::new() }
    }

    fn number(&mut self, item: &T) -> u32 {
        if let Some(&number) = self.numbers.get(item) {
            return number;
        }
        let number = self.items.len() as u32;
        self.items.push(item.clone());
        self.numbers.insert(item.clone(), number);
        number
    }
}

pub(crate) struct SpecBook<S: NondetSpec> {
    initial: S,
    ops: Numbering<S::Op>,
    rets: Numbering<S::Ret>,
    accepted: FastSet<Box<[u64]>>,
    cached_words: usize,
}

impl<S: NondetSpec> SpecBook<S> {
    pub(super) fn new(initial: S) -> Self {
        Self {
            initial,
            ops: Numbering::new(),
            rets: Numbering::new(),
            accepted: FastSet::default(),
            cached_words: 0,
        }
    }

    pub(super) fn starts_at(&self, initial: &S) -> bool {
        self.initial == *initial
    }

    pub fn number_op(&mut self, op: &S::Op) -> u32 {
        self.ops.number(op)
    }

    pub fn number_ret(&mut self, ret: &S::Ret) -> u32 {
        self.rets.number(ret)
    }

    fn search(&self, key: &[u64], sampling: bool) -> Result<(), Violation> {
        let (count, timeline) = (key[0] as usize >> 1, key[0] & 1 == 1);
        let words = count.div_ceil(64);
        let set = |bits: &[u64]| -> CallSet {
            (0..count).filter(|c| bits[c / 64] >> (c % 64) & 1 == 1).collect()
        };
        let rows = || key[1..].chunks(1 + words * (1 + usize::from(timeline)));
        let calls: Vec<Call<S>> = rows()
            .map(|row| Call {
                op: &self.ops.items[(row[0] >> 32) as usize],
                ret: self.rets.items.get(row[0] as u32 as usize),
            })
            .collect();
        let before: Vec<CallSet> = rows().map(|row| set(&row[1..])).collect();
        if !timeline {
            return check_order(&self.initial, &calls, &before);
        }
        let overlaps: Vec<CallSet> = rows().map(|row| set(&row[1 + words..])).collect();
        if count > MANY_CALLS {
            check_some_histories(&self.initial, &calls, &overlaps, &before)?;
            if sampling {
                return Ok(());
            }
        }
        check_timeline(&self.initial, &calls, &overlaps, &before)
    }
}

impl<S: NondetSpec> Book for SpecBook<S> {
    fn judge(&mut self, Relations(key): &Relations, sampling: bool) -> Result<(), Violation> {
        if !self.accepted.contains(&key[..]) {
            self.search(key, sampling)?;
            self.cached_words += key.len();
            self.accepted.insert(key[..].into());
        }
        Ok(())
    }

    fn trim(&mut self) {
        if self.cached_words > CACHE_WORDS
            || self.ops.items.len() + self.rets.items.len() > CACHE_NAMES
        {
            *self = Self::new(self.initial.clone());
        }
    }

    fn specification(&self) -> &'static str {
        std::any::type_name::<S>()
    }

    fn describe(&self, op: u32, ret: u32) -> String {
        let op = &self.ops.items[op as usize];
        match ret {
            NONE => format!("{op:?}, which has not returned"),
            _ => format!("{op:?} -> {:?}", self.rets.items[ret as usize]),
        }
    }
}
