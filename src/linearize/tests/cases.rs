//! Random calls and orders.

use crate::NondetSpec;
use crate::linearize::{Call, CallSet, StateTable};

/// SplitMix64.
pub(super) struct Random(pub(super) u64);

impl Random {
    pub(super) fn below(&mut self, bound: usize) -> usize {
        self.0 = self.0.wrapping_add(0x9e37_79b9_7f4a_7c15);
        let z = (self.0 ^ self.0 >> 30).wrapping_mul(0xbf58_476d_1ce4_e5b9);
        let z = (z ^ z >> 27).wrapping_mul(0x94d0_49bb_1331_11eb);
        ((z ^ z >> 31) % bound as u64) as usize
    }

    pub(super) fn pick<T: Clone>(&mut self, items: &[T]) -> T {
        items[self.below(items.len())].clone()
    }

    pub(super) fn shuffled(&mut self, count: usize) -> Vec<usize> {
        let mut items: Vec<_> = (0..count).collect();
        (1..count).for_each(|index| items.swap(index, self.below(index + 1)));
        items
    }

    /// For each of `count` calls, a set that holds each call with the chance `percent`
    /// allows that pair.
    pub(super) fn relation(
        &mut self,
        count: usize,
        percent: impl Fn(usize, usize) -> usize,
    ) -> Vec<CallSet> {
        let mut row = |a| (0..count).filter(|&b| self.below(100) < percent(a, b)).collect();
        (0..count).map(&mut row).collect()
    }
}

/// A random automaton: any mix of blocking, choice of result, and hidden choice of state.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub(super) struct Automaton {
    pub(super) seed: u64,
    pub(super) state: usize,
}

impl NondetSpec for Automaton {
    type Op = u64;
    type Ret = usize;

    fn outcomes(&self, op: &u64) -> Vec<(usize, Self)> {
        let mut random = Random(self.seed << 16 | op << 8 | self.state as u64);
        let count = random.pick(&[0, 1, 1, 1, 2, 2]);
        let outcome = |_| (random.below(2), Self { state: random.below(3), ..*self });
        (0..count).map(outcome).collect()
    }
}

#[derive(Debug)]
pub(super) struct Case<S: NondetSpec> {
    pub(super) initial: S,
    pub(super) calls: Vec<(S::Op, Option<S::Ret>)>,
}

impl<S: NondetSpec> Case<S> {
    /// The calls of a legal sequential run, in random order. Those that block are pending,
    /// as is one in six of the others.
    pub(super) fn random(random: &mut Random, initial: S, ops: &[S::Op], count: usize) -> Self {
        let mut state = initial.clone();
        let mut calls = Vec::new();
        for _ in 0..count {
            let op = random.pick(ops);
            let outcomes = state.outcomes(&op);
            let mut seen = None;
            if !outcomes.is_empty() {
                let (ret, next) = random.pick(&outcomes);
                state = next;
                seen = (random.below(6) > 0).then_some(ret);
            }
            calls.push((op, seen));
        }
        let calls = (random.shuffled(count).iter()).map(|&call| calls[call].clone()).collect();
        Self { initial, calls }
    }

    pub(super) fn borrowed(&self) -> Vec<Call<'_, S>> {
        (self.calls.iter()).map(|(op, ret)| Call { op, ret: ret.as_ref() }).collect()
    }

    /// A machine in which calls with equal operations and results share their steps.
    pub(super) fn table(&self) -> StateTable<S> {
        let mut table = StateTable::new(self.initial.clone());
        let first_like = |call| self.calls.iter().position(|other| other == call).unwrap() as u64;
        table.name_calls(self.calls.iter().map(first_like));
        table
    }

    pub(super) fn completed(&self) -> Vec<usize> {
        (0..self.calls.len()).filter(|&call| self.calls[call].1.is_some()).collect()
    }
}
