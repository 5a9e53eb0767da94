//! What some reductions take for granted, until a run shows otherwise.
//!
//! The search then *retreats*: it starts again with a weaker premise about that count or loop, or about twins. Up to
//! the event that refutes a premise, the reduced search has a twin of every execution. So one that
//! ends without a retreat has left nothing out.

#![cfg_attr(not(wmlin_object), allow(dead_code))]

use crate::base::{Site, mix};
use std::collections::BTreeMap;

/// After so many retreats for counts, and again after twice as many, all counts retreat at once.
const COUNT_RETREATS: usize = 16;

/// Set in the key of a loop. That of a count is its address.
const IS_LOOP: u64 = 1 << 63;

/// Which operations on a reference count have their order explored. Seeds hold these numbers.
#[derive(Clone, Copy, Debug, PartialEq, PartialOrd)]
pub(crate) enum Ordered {
    /// None: every drop happens before the last, and nothing looks at the count meanwhile.
    Nothing,
    /// The drops, since more than one can be the last.
    Drops,
    All,
}

impl Ordered {
    fn of(level: u32) -> Ordered {
        [Ordered::Nothing, Ordered::Drops, Ordered::All][level.min(2) as usize]
    }
}

/// A count or a loop, and the least level of premise that it needs. Checkpoints store both.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) struct Retreat {
    pub key: u64,
    pub level: u32,
}

impl Retreat {
    pub const OF_TWINS: Retreat = Retreat { key: IS_LOOP, level: 1 };
    pub const OF_FENCES: Retreat = Retreat { key: IS_LOOP | 1, level: 1 };

    pub fn of_count(address: usize, ordered: Ordered) -> Retreat {
        Retreat { key: address as u64, level: ordered as u32 }
    }

    pub fn of_loop(head: Site, level: u32) -> Retreat {
        Retreat { key: key_of(head) as u64 | IS_LOOP, level }
    }
}

/// Stands for the address of a count that is known by where it is made.
pub(crate) fn key_of(site: Site) -> usize {
    let place = site.place();
    let line = mix(place.line.into(), place.column.into());
    (place.file.bytes().map(u64::from).fold(line, mix) & !IS_LOOP) as usize
}

#[derive(Clone, Default)]
pub(crate) struct Premises {
    levels: BTreeMap<u64, u32>,
    counts: usize,
    /// In a replay, [`Seed::counts`](crate::seed::Seed::counts) takes the place of the levels.
    replayed: Option<Vec<u32>>,
}

impl Premises {
    pub fn after(retreats: &[Retreat]) -> Premises {
        Premises {
            levels: retreats.iter().map(|it| (it.key, it.level)).collect(),
            counts: retreats.iter().filter(|it| it.key & IS_LOOP == 0).count(),
            replayed: None,
        }
    }

    pub fn replaying(counts: Vec<u32>) -> Premises {
        Premises { replayed: Some(counts), ..Premises::default() }
    }

    /// The premise about the count at `address`, which the run has not met before. `met` is what its
    /// [seed](crate::seed::Seed::counts) is to hold, which says too whether all counts `are_reduced`.
    pub fn meet_count(&self, address: usize, are_reduced: bool, met: &mut Vec<u32>) -> Ordered {
        if met.is_empty() {
            met.push(are_reduced.into());
        }
        let place = met[0] / 2;
        let level = match &self.replayed {
            Some(seeds) => seeds.iter().skip(1).find(|&it| it / 4 == place).map_or(0, |it| it % 4),
            None => self.level(address as u64).max((self.counts / COUNT_RETREATS) as u32).min(2),
        };
        met[0] += 2;
        met.extend((level > 0).then_some(place * 4 + level));
        Ordered::of(level)
    }

    pub fn loop_level(&self, head: Site) -> u32 {
        if self.levels.is_empty() { 0 } else { self.level(Retreat::of_loop(head, 0).key) }
    }

    pub fn has_twins(&self) -> bool {
        self.level(Retreat::OF_TWINS.key) == 0
    }

    pub fn fences_order_calls(&self) -> bool {
        self.level(Retreat::OF_FENCES.key) > 0
    }

    fn level(&self, key: u64) -> u32 {
        self.levels.get(&key).copied().unwrap_or(0)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_replay_orders_the_same_counts_wherever_they_lie() {
        let retreats = [Retreat::of_count(32, Ordered::Drops), Retreat::of_count(48, Ordered::All)];
        let (searched, mut seed, mut again) = (Premises::after(&retreats), vec![], vec![]);
        let levels = [48, 16, 32].map(|address| searched.meet_count(address, true, &mut seed));
        assert_eq!(levels, [Ordered::All, Ordered::Nothing, Ordered::Drops]);
        let replayed = Premises::replaying(seed.clone());
        assert_eq!([1, 2, 3].map(|address| replayed.meet_count(address, true, &mut again)), levels);
        assert_eq!(again, seed);
    }
}
