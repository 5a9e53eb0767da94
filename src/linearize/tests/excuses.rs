//! Excuses, against every order of the invocations, responses and flushes of a few calls.

use super::brute_force::{complete_orders, respects};
use super::cases::{Case, Random};
use crate::graph::NONE;
use crate::linearize::CallSet;
use crate::linearize::cache::SpecCache;
use crate::linearize::excuse::{Excuse, Excusing, Overlaps};
use crate::specs::{BoundedQueue, BoundedQueueOp, BoundedQueueRet};
use std::collections::BTreeSet;

type Queue = BoundedQueue<u8>;

/// Call `c` is invoked at point `3c`, responds at `3c + 1`, and is flushed at `3c + 2`. Gives the
/// points that must precede each, as bits.
fn timeline(random: &mut Random, count: usize) -> Vec<u32> {
    let mut before: Vec<u32> = vec![0; 3 * count];
    let (mut next, mut done) = (vec![0; count], Vec::<usize>::new());
    let density = random.pick(&[10, 30, 60]);
    while done.len() < 3 * count {
        let call = random.pick(&Vec::from_iter((0..count).filter(|&call| next[call] < 3)));
        let point = 3 * call + next[call];
        next[call] += 1;
        for &earlier in &done {
            if earlier / 3 == call || random.below(100) < density {
                before[point] |= before[earlier] | 1 << earlier;
            }
        }
        done.push(point);
    }
    before
}

/// For each call of each history: those that had responded, and been flushed, when it was invoked.
fn histories(before: &[u32]) -> BTreeSet<Vec<[u32; 2]>> {
    let count = before.len() / 3;
    let mut layer = BTreeSet::from([(0u32, vec![[0; 2]; count])]);
    for _ in before {
        let mut next = BTreeSet::new();
        for (done, history) in &layer {
            let is_ready = |&point: &usize| done >> point & 1 == 0 && before[point] & !done == 0;
            for point in (0..before.len()).filter(is_ready) {
                let mut history = history.clone();
                if point % 3 == 0 {
                    let past = |end| (0..count).map(|c| (done >> (3 * c + end) & 1) << c).sum();
                    history[point / 3] = [past(1), past(2)];
                }
                next.insert((done | 1 << point, history));
            }
        }
        layer = next;
    }
    layer.into_iter().map(|(_, history)| history).collect()
}

fn holds(case: &Case<Queue>, excused: &CallSet, history: &[[u32; 2]]) -> bool {
    let all = || 0..history.len();
    let is_alone = |call: usize| {
        let is_apart = |other: usize| (history[call][1] >> other | history[other][0] >> call) & 1;
        all().all(|other| other == call || is_apart(other) == 1)
    };
    let kept = Vec::from_iter(all().filter(|&call| !excused.contains(call) || is_alone(call)));
    let earlier = |&call: &usize| {
        (0..kept.len()).filter(|&other| history[call][0] >> kept[other] & 1 == 1).collect()
    };
    let before: Vec<CallSet> = kept.iter().map(earlier).collect();
    let calls = kept.iter().map(|&call| case.calls[call].clone()).collect();
    let case = Case { initial: case.initial.clone(), calls };
    complete_orders(&case).iter().any(|order| respects(&case, order, &before))
}

#[test]
fn excused_timelines_agree_with_brute_force() {
    use BoundedQueueOp::{TryPop, TryPush};
    use BoundedQueueRet::{Done, Empty, Full, Value};
    let (mut saved, mut failed) = (0, 0);
    for seed in 0..1_000 {
        let mut random = Random(seed);
        let count = random.pick(&[2, 3, 3, 4]);
        let choices = [(TryPush(1), Done), (TryPush(1), Full), (TryPop, Value(1)), (TryPop, Empty)];
        let calls = (0..count).map(|_| random.pick(&choices)).map(|(op, ret)| (op, Some(ret)));
        let case = Case { initial: Queue::new(1), calls: calls.collect() };
        let is_refusal = |&call: &usize| matches!(case.calls[call].1, Some(Empty | Full));
        let excused: CallSet = (0..count).filter(is_refusal).collect();
        let points = timeline(&mut random, count);
        let histories = histories(&points);
        let all_hold = |excused| histories.iter().all(|history| holds(&case, excused, history));
        let expected = all_hold(&excused);

        let invoked = |end: usize| -> Vec<CallSet> {
            let of = |call: usize| {
                let before = points[3 * call + end];
                (0..count).filter(|other| before >> (3 * other) & 1 == 1).collect()
            };
            (0..count).map(of).collect()
        };
        let mut cache = SpecCache::new(case.initial.clone());
        let number = |(op, ret): &(_, Option<_>)| {
            (cache.number_op(op), ret.as_ref().map_or(NONE, |ret| cache.number_ret(ret)))
        };
        let excusing = Excusing {
            calls: &Vec::from_iter(case.calls.iter().map(number)),
            cache: &mut cache,
            before: &vec![CallSet::new(); count],
            overlaps: Some(&Overlaps { ended: invoked(1), flushed: invoked(2) }),
            excused: excused.clone(),
            sampling: false,
        };
        assert_eq!(excusing.judge().is_ok(), expected, "{case:?} {points:?}");
        saved += usize::from(expected && !all_hold(&CallSet::new()));
        failed += usize::from(!expected);
    }
    assert!(saved >= 50 && failed >= 50, "{saved} were saved, and {failed} failed");
}

#[test]
fn the_key_that_seeds_hold_stays() {
    assert_eq!(Excuse::of("push(2)", "Err(Full(2))").map(|it| it.key()), Some(0xab2b_3dc4));
    assert_eq!(Excuse::of("push(2)", "Err(Full(1))"), None);
}
