//! Small random cases, on which every search must agree with brute force.

use std::collections::BTreeSet;

use super::brute_force::{accepted, complete_orders, histories, respects, states_after};
use super::cases::{Automaton, Case, Random};
use crate::NondetSpec;
use crate::graph::NONE;
use crate::history::{CallId, History, Verdict};
use crate::linearize::cache::{Relations, SpecCache, VerdictCache};
use crate::linearize::{CallSet, Violation, check_order, check_timeline};
use crate::specs::*;

const CASES: u64 = 300;

/// Runs a property, which returns the verdict, on each kind of specification.
macro_rules! for_each_spec {
    ($property:ident) => {
        run(
            $property,
            |_| Register::new(0),
            &[
                RegisterOp::Read,
                RegisterOp::Write(0),
                RegisterOp::Write(1),
                RegisterOp::CompareAndSwap(1, 2),
            ],
        );
        run($property, |_| Queue::new(), &[QueueOp::Push(1), QueueOp::Push(2), QueueOp::Pop]);
        run(
            $property,
            |_| Deque::new(),
            &[DequeOp::Put(1), DequeOp::Put(2), DequeOp::Take, DequeOp::Steal],
        );
        run($property, |_| Lock::new(), &[LockOp::Acquire, LockOp::Release, LockOp::TryAcquire]);
        for family in 0..4 {
            run($property, |seed| Automaton { seed: seed * 4 + family, state: 0 }, &[0, 1, 2]);
        }
    };
}

fn run<S: NondetSpec>(
    property: impl Fn(&mut Random, &Case<S>) -> bool,
    initial: impl Fn(u64) -> S,
    ops: &[S::Op],
) {
    let mut passes = 0;
    for seed in 0..CASES {
        let mut random = Random(seed);
        let count = random.pick(&[0, 2, 3, 4, 4, 5, 5, 5, 5, 5, 5, 6]);
        let case = Case::random(&mut random, initial(seed), ops, count);
        passes += u64::from(property(&mut random, &case));
    }
    let rarer = passes.min(CASES - passes);
    assert!(rarer >= CASES / 10, "{passes} passes for {:?}", initial(0));
}

fn assert_explains<S: NondetSpec>(case: &Case<S>, violation: &Violation) {
    let Violation { precedes, longest, state, stuck } = violation;
    let completed = case.completed();
    let length = |order: &[usize]| order.iter().filter(|call| completed.contains(call)).count();
    let mut prefixes = accepted(case);
    prefixes.retain(|order| respects(case, order, precedes));
    assert!(prefixes.contains(longest), "{case:?} {violation:?}");
    assert!(prefixes.iter().all(|order| length(order) <= length(longest)));
    assert!(length(longest) < completed.len());

    let states = states_after(case, longest);
    let state = states.iter().find(|s| format!("{s:?}") == *state).unwrap();
    let could_come_next = |&call: &usize| {
        !longest.contains(&call) && respects(case, &[&longest[..], &[call]].concat(), precedes)
    };
    let next = completed.iter().copied().filter(could_come_next);
    assert!(next.eq(stuck.iter().map(|(call, _)| *call)));
    for (call, allowed) in stuck {
        let outcomes = state.outcomes(&case.calls[*call].0);
        let expected: BTreeSet<_> = outcomes.iter().map(|(ret, _)| format!("{ret:?}")).collect();
        assert_eq!(expected, allowed.iter().cloned().collect());
    }
}

fn order_agrees<S: NondetSpec>(random: &mut Random, case: &Case<S>) -> bool {
    let density = random.pick(&[20, 50, 80]);
    let before =
        random.relation(case.calls.len(), |b, a| if a < b { density } else { usize::from(a > b) });
    let expected = (complete_orders(case).iter()).any(|order| respects(case, order, &before));
    let found = check_order(&case.initial, &case.borrowed(), &before);
    assert_eq!(found.is_ok(), expected, "{case:?} {before:?}");
    if let Err(violation) = found {
        assert_eq!(violation.precedes, before);
        assert_explains(case, &violation);
    }
    expected
}

#[test]
fn partial_orders_agree_with_brute_force() {
    for_each_spec!(order_agrees);
}

fn timeline_agrees<S: NondetSpec>(random: &mut Random, case: &Case<S>) -> bool {
    let count = case.calls.len();
    let orders = complete_orders(case);
    let holds = |history: &Vec<CallSet>| orders.iter().any(|order| respects(case, order, history));
    let density = random.pick(&[0, 0, 15]);
    let before = random.relation(count, |b, a| if a < b { density } else { 0 });
    let density = random.pick(&[10, 40, 70]);
    let mut overlaps = random.relation(count, |a, b| if a == b { 100 } else { density });

    // Overlaps are added until the verdict turns, since mistakes hide at that border.
    let (mut first_verdict, mut table) = (None, case.table());
    loop {
        let histories = histories(&case.completed(), &overlaps, &before);
        let expected = histories.iter().all(holds);
        let found = check_timeline(&mut table, &case.borrowed(), &overlaps, &before);
        assert_eq!(found.is_ok(), expected, "{case:?} {overlaps:?} {before:?}");
        if let Err(violation) = found {
            assert!(histories.contains(&violation.precedes));
            assert!(!holds(&violation.precedes));
            if first_verdict.is_none() {
                assert_explains(case, &violation);
            }
        }
        let verdict = *first_verdict.get_or_insert(expected);
        let pairs = (0..count).flat_map(|a| (0..count).map(move |b| (a, b)));
        let absent: Vec<_> = pairs.filter(|&(a, b)| !overlaps[a].contains(b)).collect();
        if expected || absent.is_empty() {
            return verdict;
        }
        for _ in 0..2 {
            let (a, b) = random.pick(&absent);
            overlaps[a].insert(b);
        }
    }
}

#[test]
fn timelines_agree_with_brute_force() {
    for_each_spec!(timeline_agrees);
}

/// One cache judges many timelines of the same calls, and may reuse what it found for the others.
fn cache_agrees<S: NondetSpec>(random: &mut Random, case: &Case<S>) -> bool {
    let (count, orders) = (case.calls.len(), complete_orders(case));
    let holds = |history: &Vec<CallSet>| orders.iter().any(|order| respects(case, order, history));
    let (mut cache, mut relations) = (SpecCache::new(case.initial.clone()), Relations::default());
    let mut before = vec![CallSet::new(); count];
    let mut overlaps = random.relation(count, |a, b| if a == b { 100 } else { 70 });
    let mut expected = true;
    for _ in 0..6 {
        relations.reset(true, count);
        for (call, (op, ret)) in case.calls.iter().enumerate() {
            let ret = ret.as_ref().map_or(NONE, |ret| cache.number_ret(ret));
            relations.push_call(cache.number_op(op), ret);
            relations.push_set((0..count).map(|other| before[call].contains(other)));
            relations.push_set((0..count).map(|other| overlaps[call].contains(other)));
        }
        expected = histories(&case.completed(), &overlaps, &before).iter().all(holds);
        assert_eq!(cache.accepts(&relations), expected, "{case:?} {overlaps:?} {before:?}");
        assert_eq!(cache.judge(&relations, false).is_ok(), expected);

        // The next is a little stricter after a pass, and a little looser after a failure.
        for (a, b) in (0..count).flat_map(|a| (0..count).map(move |b| (a, b))) {
            match (expected, random.below(12)) {
                (true, 0) if a != b => overlaps[a].remove(b),
                (true, 1) if b < a => before[a].insert(b),
                (false, 0..4) => overlaps[a].insert(b),
                (false, 4..8) => before[a].remove(b),
                _ => {}
            }
        }
    }
    expected
}

#[test]
fn caches_agree_with_brute_force() {
    for_each_spec!(cache_agrees);
}

fn order_of_one_thread_is_sound<S: NondetSpec>(_: &mut Random, case: &Case<S>) -> bool {
    let mut cache = SpecCache::new(case.initial.clone());
    let number = |(op, ret): &(S::Op, Option<S::Ret>)| {
        (cache.number_op(op), ret.as_ref().map_or(NONE, |ret| cache.number_ret(ret)))
    };
    let numbers: Vec<_> = case.calls.iter().map(number).collect();
    let accepted = cache.accepts_in_order(&mut numbers.into_iter());
    assert!(!accepted || complete_orders(case).contains(&case.completed()), "{case:?}");
    accepted
}

#[test]
fn calls_accepted_in_order_are_a_linearization() {
    for_each_spec!(order_of_one_thread_is_sound);
}

/// Records the calls in order, with responses at random moments. Also returns who precedes whom.
fn record<S: NondetSpec>(random: &mut Random, case: &Case<S>) -> (History<S>, Vec<CallSet>) {
    let mut history = History::new(case.initial.clone());
    let (mut open, mut ended, mut before) = (Vec::new(), CallSet::new(), Vec::new());
    let eagerness = random.pick(&[2, 3, 6]);
    while before.len() < case.calls.len() || !open.is_empty() {
        match case.calls.get(before.len()) {
            Some((op, ret)) if open.is_empty() || random.below(eagerness) == 0 => {
                let call = history.invoke(op.clone());
                open.extend(ret.clone().map(|ret| (call, ret)));
                before.push(ended.clone());
            }
            _ => {
                let (call, ret) = open.swap_remove(random.below(open.len()));
                history.respond(call, ret).unwrap();
                ended.insert(call.index());
            }
        }
    }
    (history, before)
}

fn verdict_agrees<S: NondetSpec>(case: &Case<S>, before: &[CallSet], verdict: &Verdict<S>) -> bool {
    let mut orders = complete_orders(case);
    orders.retain(|order| respects(case, order, before));
    match verdict {
        Verdict::Linearizable(order) => {
            assert!(orders.contains(&indices(order)), "{case:?} {before:?}")
        }
        Verdict::NotLinearizable(_) => assert!(orders.is_empty(), "{case:?} {before:?}"),
        Verdict::OutOfBudget => panic!("no budget was set"),
    }
    !orders.is_empty()
}

fn indices(calls: &[CallId]) -> Vec<usize> {
    calls.iter().map(|call| call.index()).collect()
}

fn history_agrees<S: NondetSpec>(random: &mut Random, case: &Case<S>) -> bool {
    let (history, before) = record(random, case);
    let verdict = history.check();
    if let Verdict::NotLinearizable(why) = &verdict {
        let prefix = indices(&why.prefix);
        assert!(states_after(case, &prefix).contains(&why.state));
        assert!(respects(case, &[&prefix[..], &[why.call.index()]].concat(), &before));
        assert!(!prefix.contains(&why.call.index()) && !why.allowed.contains(&why.ret));
    }
    let limited = history.step_budget(random.below(8) as u64).check();
    assert!(limited == verdict || limited == Verdict::OutOfBudget);
    verdict_agrees(case, &before, &verdict)
}

#[test]
fn recorded_histories_agree_with_brute_force() {
    for_each_spec!(history_agrees);
}

#[test]
fn splitting_by_key_agrees_with_brute_force_on_the_whole() {
    let ops = [0, 1].map(|key| [SetOp::Insert(key), SetOp::Remove(key), SetOp::Contains(key)]);
    let property = |random: &mut Random, case: &Case<Set<u8>>| {
        let (history, before) = record(random, case);
        verdict_agrees(case, &before, &history.check_by_key(SetOp::key))
    };
    run(property, |_| Set::new(), ops.as_flattened());
}

#[test]
fn call_sets_agree_with_standard_sets() {
    let mut random = Random(0);
    let mut sets = [(); 2].map(|()| (CallSet::new(), BTreeSet::new()));
    for _ in 0..5000 {
        sets.swap(0, random.below(2));
        let [(ours, model), (other, other_model)] = &mut sets;
        let call = random.pick(&[0, 63, 64, 127, 128, 191, 192, 1000]);
        match random.below(8) {
            0 => {
                ours.union_with(other);
                model.extend(other_model.iter());
            }
            1..=3 => {
                ours.insert(call);
                model.insert(call);
            }
            _ => {
                ours.remove(call);
                model.remove(&call);
            }
        }
        assert_eq!(*ours, model.iter().copied().collect());
        assert!(ours.iter().eq(model.iter().copied()));
        assert!(ours.difference(other).eq(model.difference(other_model).copied()));
        assert_eq!(ours.len(), model.len());
        assert_eq!(ours.contains(call), model.contains(&call));
        assert_eq!(ours.is_subset(other), model.is_subset(other_model));
    }
}
