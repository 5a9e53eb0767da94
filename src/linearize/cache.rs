//! One object's specification, with the verdicts already reached for it.
//!
//! Many graphs share their calls, results and order, so operations and results are numbered and
//! a verdict is cached under those numbers.

use super::all_histories::failing_history;
use super::excuse::{Excuse, Excuses, is_idle};
use super::lead::{Lead, follow};
use super::repeats::{Omission, omission};
use super::states::states_along;
use super::{
    Call, CallSet, NondetSpec, StateTable, Violation, check_order, check_some_histories,
    check_timeline,
};
use crate::base::{FastMap, FastSet, Numbering};
use crate::graph::NONE;
use std::any::Any;
use std::collections::VecDeque;
use std::ops::Range;

/// Words of cached keys, or distinct operations and results, at which a cache starts afresh.
const CACHE_WORDS: usize = 1 << 19;
const CACHE_NAMES: usize = 1 << 14;

/// Accepted timelines that a new one is compared with before it is searched.
const RECENT: usize = 64;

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

    /// The calls before each call, and for a timeline those that are invoked before it ends.
    pub fn sets(&self) -> (Vec<CallSet>, Option<Vec<CallSet>>) {
        sets(&self.0)
    }

    /// Adds a set of at most 64 calls.
    pub fn push_word(&mut self, members: u64) {
        self.0.push(members);
    }

    #[inline(always)]
    pub fn push_set(&mut self, members: impl Iterator<Item = bool>) {
        let (mut word, mut bit) = (0, 1u64);
        for member in members {
            if bit == 0 {
                self.0.push(word);
                (word, bit) = (0, 1);
            }
            word |= if member { bit } else { 0 };
            bit <<= 1;
        }
        self.0.push(word);
    }
}

/// The words of each call in a key.
fn rows(key: &[u64]) -> impl Iterator<Item = &[u64]> {
    let (count, timeline) = (key[0] as usize >> 1, key[0] as usize & 1);
    key[1..].chunks(1 + count.div_ceil(64) * (1 + timeline))
}

fn sets(key: &[u64]) -> (Vec<CallSet>, Option<Vec<CallSet>>) {
    let words = (key[0] as usize >> 1).div_ceil(64);
    let sets = |at: usize| rows(key).map(|row| CallSet::from_words(&row[at..at + words])).collect();
    (sets(1), (key[0] & 1 == 1).then(|| sets(1 + words)))
}

/// Whether `key` must be accepted if `known` is, both being timelines of at most 64 calls: it has
/// the same calls, overlapping no less and ordered no more, so none of its histories is stricter.
fn implies(known: &[u64], key: &[u64]) -> bool {
    let is_looser = |([call, before, overlaps], ours): (&[u64; 3], &[u64; 3])| {
        *call == ours[0] && ours[1] & !before == 0 && overlaps & !ours[2] == 0
    };
    known[0] == key[0] && known[1..].as_chunks().0.iter().zip(key[1..].as_chunks().0).all(is_looser)
}

/// Calls, each as the numbers of its operation and its result.
pub(super) type Numbered = Vec<(u32, u32)>;

/// The different operations of `calls`, in the order in which they come first.
fn operations(calls: &[(u32, u32)]) -> Vec<u32> {
    let mut seen = FastSet::default();
    calls.iter().map(|call| call.0).filter(|&op| seen.insert(op)).collect()
}

pub(crate) trait VerdictCache: Any {
    /// When `sampling`, a timeline of many calls has only a few of its histories checked.
    fn judge(&mut self, relations: &Relations, sampling: bool) -> Result<(), Violation>;

    /// Whether every history of a timeline of few calls is linearizable, with no explanation.
    fn accepts(&mut self, relations: &Relations) -> bool;

    /// Whether the first outcomes that fit explain `calls`, as operations and results, in the
    /// order given. Pending calls are dropped.
    fn accepts_in_order(&self, calls: &mut dyn Iterator<Item = (u32, u32)>) -> bool;

    /// Follows a lead, and gives a cache that starts where its settled blocks end. `relate` gives
    /// the relations within some of the blocks.
    fn after(
        &self,
        blocks: &[Vec<Numbered>],
        relate: &mut dyn FnMut(Range<usize>) -> Relations,
    ) -> (Lead, Box<dyn VerdictCache>);

    /// The excuse that a call would need, if there can be one.
    fn excuse(&self, call: (u32, u32)) -> Option<Excuse>;

    /// Whether that excuse would apply, in a history of `calls`.
    fn is_idle(&self, call: (u32, u32), calls: &[(u32, u32)]) -> bool;

    /// Those of `calls` to which one of `excuses` applies. A cache serves one set of excuses.
    fn excused(&mut self, calls: &[(u32, u32)], excuses: Excuses) -> CallSet;

    /// See [`omission`].
    fn omission(&mut self, threads: Vec<Numbered>, loops: Vec<Numbered>) -> Omission;

    /// Bounds the memory held. Only between executions, since it may renumber.
    fn trim(&mut self);

    fn specification(&self) -> &'static str;

    /// Debug text of an operation, and of its result if it has one.
    fn texts(&self, op: u32, ret: u32) -> (String, Option<String>);

    /// How one history of `calls`, each an operation and a result, fails.
    fn violation(&self, calls: &[(u32, u32)], precedes: &[CallSet]) -> Option<Violation>;

    /// See [`states_along`].
    fn states(&self, calls: &[(u32, u32)], violation: &Violation, count: usize) -> Vec<String>;
}

pub(crate) struct SpecCache<S: NondetSpec> {
    table: StateTable<S>,
    ops: Numbering<S::Op>,
    rets: Numbering<S::Ret>,
    accepted: FastSet<Box<[u64]>>,
    refused: FastSet<Box<[u64]>>,
    /// The timelines of few calls that searches accepted last, latest first.
    recent: VecDeque<Box<[u64]>>,
    omissions: FastMap<[Vec<Numbered>; 2], Omission>,
    /// Whether a call is excused in a history of these operations.
    excused: FastMap<((u32, u32), Vec<u32>), bool>,
    cached_words: usize,
}

impl<S: NondetSpec> SpecCache<S> {
    pub fn new(initial: S) -> Self {
        Self {
            table: StateTable::new(initial),
            ops: Numbering::default(),
            rets: Numbering::default(),
            accepted: FastSet::default(),
            refused: FastSet::default(),
            recent: VecDeque::new(),
            omissions: FastMap::default(),
            excused: FastMap::default(),
            cached_words: 0,
        }
    }

    pub fn starts_at(&self, initial: &S) -> bool {
        self.table.initial() == initial
    }

    pub fn number_op(&mut self, op: &S::Op) -> u32 {
        self.ops.number(op)
    }

    pub fn number_ret(&mut self, ret: &S::Ret) -> u32 {
        self.rets.number(ret)
    }

    fn call(&self, op: u32, ret: u32) -> Call<'_, S> {
        Call { op: &self.ops.items[op as usize], ret: self.rets.items.get(ret as usize) }
    }

    /// Hands `search` the calls of `key`, their overlaps if it is a timeline, and their order.
    fn unpack<R>(
        &mut self,
        key: &[u64],
        search: impl FnOnce(&mut StateTable<S>, &[Call<S>], Option<&[CallSet]>, &[CallSet]) -> R,
    ) -> R {
        let calls: Vec<Call<S>> = rows(key)
            .map(|row| Call {
                op: &self.ops.items[(row[0] >> 32) as usize],
                ret: self.rets.items.get(row[0] as u32 as usize),
            })
            .collect();
        self.table.trim();
        self.table.name_calls(rows(key).map(|row| row[0]));
        let (before, overlaps) = sets(key);
        search(&mut self.table, &calls, overlaps.as_deref(), &before)
    }

    fn search_anew(&mut self, key: &[u64]) -> bool {
        let holds = self.unpack(key, |table, calls, overlaps, before| {
            failing_history(table, calls, overlaps.expect("a timeline"), before).is_none()
        });
        if holds {
            self.recent.truncate(RECENT - 1);
            self.recent.push_front(key.into());
        }
        holds
    }

    fn remember(&mut self, key: &[u64]) {
        self.cached_words += key.len();
        self.accepted.insert(key.into());
    }
}

impl<S: NondetSpec> VerdictCache for SpecCache<S> {
    fn judge(&mut self, Relations(key): &Relations, sampling: bool) -> Result<(), Violation> {
        if self.accepted.contains(&key[..]) {
            return Ok(());
        }
        self.unpack(key, |table, calls, overlaps, before| {
            let Some(overlaps) = overlaps else {
                return check_order(table.initial(), calls, before);
            };
            if calls.len() > MANY_CALLS {
                check_some_histories(table, calls, overlaps, before)?;
                if sampling {
                    return Ok(());
                }
            }
            check_timeline(table, calls, overlaps, before)
        })?;
        self.remember(key);
        Ok(())
    }

    fn accepts(&mut self, Relations(key): &Relations) -> bool {
        if self.accepted.contains(&key[..]) {
            return true;
        }
        if self.refused.contains(&key[..]) {
            return false;
        }
        let holds = self.recent.iter().any(|known| implies(known, key)) || self.search_anew(key);
        if holds {
            self.remember(key);
        } else {
            self.cached_words += key.len();
            self.refused.insert(key[..].into());
        }
        holds
    }

    fn accepts_in_order(&self, calls: &mut dyn Iterator<Item = (u32, u32)>) -> bool {
        let step = |state: S, (op, ret): (u32, u32)| {
            state.into_successor(&self.ops.items[op as usize], &self.rets.items[ret as usize])
        };
        let mut completed = calls.filter(|&(_, ret)| ret != NONE);
        completed.try_fold(self.table.initial().clone(), step).is_some()
    }

    fn after(
        &self,
        blocks: &[Vec<Numbered>],
        relate: &mut dyn FnMut(Range<usize>) -> Relations,
    ) -> (Lead, Box<dyn VerdictCache>) {
        let calls = |list: &Numbered| list.iter().map(|&(op, ret)| self.call(op, ret)).collect();
        let blocks = Vec::from_iter(blocks.iter().map(|block| block.iter().map(calls).collect()));
        let (ops, rets) = (self.ops.clone(), self.rets.clone());
        let mut later = SpecCache { ops, rets, ..SpecCache::new(self.table.initial().clone()) };
        let (lead, state) = follow(self.table.initial(), &blocks, |blocks, state| {
            later.table = StateTable::new(state);
            let holds = later.judge(&relate(blocks), false).is_ok();
            later.accepted.clear();
            holds
        });
        later.table = StateTable::new(state);
        (lead, Box::new(later))
    }

    fn excuse(&self, (op, ret): (u32, u32)) -> Option<Excuse> {
        let (op, ret) = self.texts(op, ret);
        Excuse::of(&op, &ret?)
    }

    fn is_idle(&self, (op, ret): (u32, u32), calls: &[(u32, u32)]) -> bool {
        let ops = operations(calls).into_iter().map(|op| &self.ops.items[op as usize]);
        let (op, ret) = (&self.ops.items[op as usize], &self.rets.items[ret as usize]);
        let must_act = format!("{ret:?}") == "false";
        is_idle(self.table.initial(), (op, ret), &Vec::from_iter(ops), must_act)
    }

    fn excused(&mut self, calls: &[(u32, u32)], excuses: Excuses) -> CallSet {
        let mut key = (Default::default(), operations(calls));
        let is_excused = |&position: &usize| {
            key.0 = calls[position];
            self.excused.get(&key).copied().unwrap_or_else(|| {
                let is_asked = self.excuse(key.0).is_some_and(|it| excuses.contains(it.key()));
                let applies = is_asked && self.is_idle(key.0, calls);
                self.cached_words += 8 + key.1.len();
                self.excused.insert(key.clone(), applies);
                applies
            })
        };
        (0..calls.len()).filter(is_excused).collect()
    }

    fn omission(&mut self, threads: Vec<Numbered>, loops: Vec<Numbered>) -> Omission {
        let key = [threads, loops];
        if let Some(&known) = self.omissions.get(&key) {
            return known;
        }
        let calls = |list: &Numbered| list.iter().map(|&(op, ret)| self.call(op, ret)).collect();
        let [threads, loops] = key.each_ref().map(|lists| Vec::from_iter(lists.iter().map(calls)));
        let found = omission(self.table.initial(), &threads, &loops);
        // Each list costs about eight words besides its calls.
        self.cached_words += key.iter().flatten().map(|list| 8 + list.len()).sum::<usize>();
        self.omissions.insert(key, found);
        found
    }

    fn trim(&mut self) {
        if self.cached_words > CACHE_WORDS
            || self.ops.items.len() + self.rets.items.len() > CACHE_NAMES
        {
            *self = Self::new(self.table.initial().clone());
        }
    }

    fn specification(&self) -> &'static str {
        std::any::type_name::<S>()
    }

    fn texts(&self, op: u32, ret: u32) -> (String, Option<String>) {
        let call = self.call(op, ret);
        (format!("{:?}", call.op), call.ret.map(|ret| format!("{ret:?}")))
    }

    fn violation(&self, calls: &[(u32, u32)], precedes: &[CallSet]) -> Option<Violation> {
        let calls: Vec<_> = calls.iter().map(|&(op, ret)| self.call(op, ret)).collect();
        check_order(self.table.initial(), &calls, precedes).err()
    }

    fn states(&self, calls: &[(u32, u32)], violation: &Violation, count: usize) -> Vec<String> {
        let calls: Vec<_> = calls.iter().map(|&(op, ret)| self.call(op, ret)).collect();
        states_along(self.table.initial(), &calls, violation, count)
    }
}
