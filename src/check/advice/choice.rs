//! A choice of orderings, and how choices compare.

use crate::graph::Order;
use crate::hash::FastMap;
use crate::runtime::overrides::{Class, Part, Slot};
use std::sync::atomic::Ordering::{self, AcqRel, Acquire, Relaxed, Release, SeqCst};

/// Whether `strong` gives all that `weak` does.
pub(super) fn includes(strong: Ordering, weak: Ordering) -> bool {
    Order::from(weak).bits() & !Order::from(strong).bits() == 0
}

pub(super) fn is_added_fence(slot: &Slot) -> bool {
    matches!(slot.part, Part::FenceBefore | Part::FenceAfter)
}

/// The legal orderings of `slot` from `least` to `most`, weakest first.
pub(super) fn between(slot: &Slot, least: Ordering, most: Ordering) -> Vec<Ordering> {
    let legal: &[Ordering] = match (slot.part, slot.access.class) {
        (Part::FailureOrdering, _) | (Part::Ordering, Class::Load) => &[Relaxed, Acquire, SeqCst],
        (Part::Ordering, Class::Store) => &[Relaxed, Release, SeqCst],
        _ => &[Relaxed, Acquire, Release, AcqRel, SeqCst],
    };
    legal.iter().copied().filter(|&it| includes(it, least) && includes(most, it)).collect()
}

/// Sorts as the source does.
pub(super) fn source_order(slot: &Slot) -> impl Ord + use<> {
    let access = slot.access;
    (access.site, access.method, slot.part, access.written.map(|it| Order::from(it).bits()))
}

/// What a repair costs. Earlier fields matter more.
#[derive(Clone, Copy, Default, PartialEq, Eq, PartialOrd, Ord)]
pub(super) struct Cost {
    added_fences: usize,
    changes: usize,
    strength: u32,
    /// Where a fence is needed anyway, it should do the work, and not a stronger access.
    of_accesses: u32,
    /// Only to settle a tie: a fence between two accesses is named as following the first.
    fences_before: usize,
}

/// An ordering for each slot. One that is not listed has what the source gives it.
#[derive(Clone, Default, PartialEq)]
pub(super) struct Choice(pub FastMap<Slot, Ordering>);

impl Choice {
    pub fn get(&self, slot: &Slot) -> Ordering {
        self.0.get(slot).copied().unwrap_or(slot.written())
    }

    /// The same, but with what `ordering` gives for each of `slots`.
    pub fn with(&self, slots: &[Slot], ordering: impl Fn(&Slot) -> Ordering) -> Choice {
        let mut chosen = self.0.clone();
        chosen.extend(slots.iter().map(|slot| (*slot, ordering(slot))));
        chosen.retain(|slot, ordering| *ordering != slot.written());
        Choice(chosen)
    }

    pub fn changed(&self) -> Vec<(Slot, Ordering)> {
        let mut changed: Vec<_> = self.0.iter().map(|(&slot, &to)| (slot, to)).collect();
        changed.sort_by_key(|(slot, _)| source_order(slot));
        changed
    }

    /// Whether it is nowhere weaker than `other`.
    pub fn includes(&self, other: &Choice) -> bool {
        self.0.keys().chain(other.0.keys()).all(|slot| includes(self.get(slot), other.get(slot)))
    }

    pub fn cost(&self) -> Cost {
        let strength = |ordering| Order::from(ordering).bits().count_ones();
        let mut cost = Cost { changes: self.0.len(), ..Cost::default() };
        for (slot, &to) in &self.0 {
            cost.added_fences += usize::from(is_added_fence(slot));
            let added = strength(to).saturating_sub(strength(slot.written()));
            cost.strength += added;
            cost.of_accesses += if is_added_fence(slot) { 0 } else { added };
            cost.fences_before += usize::from(slot.part == Part::FenceBefore);
        }
        cost
    }
}
