//! A setting of orderings, and how settings compare.

use crate::base::FastMap;
use crate::front::overrides::{Class, Knob, KnobKind};
use crate::graph::MemOrder;
use std::sync::atomic::Ordering::{self, AcqRel, Acquire, Relaxed, Release, SeqCst};

/// Whether `strong` gives all that `weak` does.
pub(super) fn includes(strong: Ordering, weak: Ordering) -> bool {
    MemOrder::from(weak).bits() & !MemOrder::from(strong).bits() == 0
}

pub(super) fn is_added_fence(knob: &Knob) -> bool {
    matches!(knob.part, KnobKind::FenceBefore | KnobKind::FenceAfter)
}

/// The legal orderings of `knob` from `least` to `most`, weakest first.
pub(super) fn between(knob: &Knob, least: Ordering, most: Ordering) -> Vec<Ordering> {
    let legal: &[Ordering] = match (knob.part, knob.access.class) {
        (KnobKind::FailureOrdering, _) | (KnobKind::Ordering, Class::Load) => {
            &[Relaxed, Acquire, SeqCst]
        }
        (KnobKind::Ordering, Class::Store) => &[Relaxed, Release, SeqCst],
        _ => &[Relaxed, Acquire, Release, AcqRel, SeqCst],
    };
    legal.iter().copied().filter(|&it| includes(it, least) && includes(most, it)).collect()
}

/// Sorts as the source does.
pub(super) fn source_order(knob: &Knob) -> impl Ord + use<> {
    let access = knob.access;
    (access.site, access.method, knob.part, access.written.map(|it| MemOrder::from(it).bits()))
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

/// An ordering for each knob. One that is not listed has what the source gives it.
#[derive(Clone, Default, PartialEq)]
pub(super) struct Setting(pub FastMap<Knob, Ordering>);

impl Setting {
    pub fn get(&self, knob: &Knob) -> Ordering {
        self.0.get(knob).copied().unwrap_or(knob.written())
    }

    /// The same, but with what `ordering` gives for each of `knobs`.
    pub fn with(&self, knobs: &[Knob], ordering: impl Fn(&Knob) -> Ordering) -> Setting {
        let mut chosen = self.0.clone();
        chosen.extend(knobs.iter().map(|knob| (*knob, ordering(knob))));
        chosen.retain(|knob, ordering| *ordering != knob.written());
        Setting(chosen)
    }

    pub fn changed(&self) -> Vec<(Knob, Ordering)> {
        let mut changed: Vec<_> = self.0.iter().map(|(&knob, &to)| (knob, to)).collect();
        changed.sort_by_key(|(knob, _)| source_order(knob));
        changed
    }

    /// Whether it is nowhere weaker than `other`.
    pub fn includes(&self, other: &Setting) -> bool {
        self.0.keys().chain(other.0.keys()).all(|knob| includes(self.get(knob), other.get(knob)))
    }

    pub fn cost(&self) -> Cost {
        let strength = |ordering| MemOrder::from(ordering).bits().count_ones();
        let mut cost = Cost { changes: self.0.len(), ..Cost::default() };
        for (knob, &to) in &self.0 {
            cost.added_fences += usize::from(is_added_fence(knob));
            let added = strength(to).saturating_sub(strength(knob.written()));
            cost.strength += added;
            cost.of_accesses += if is_added_fence(knob) { 0 } else { added };
            cost.fences_before += usize::from(knob.part == KnobKind::FenceBefore);
        }
        cost
    }
}
