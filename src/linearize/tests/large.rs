//! Timelines with far too many histories to list.

use super::cases::{Case, Random};
use crate::Spec;
use crate::linearize::{CallSet, check_timeline};
use crate::specs::{Queue, QueueOp};

/// A run of an atomic queue. Calls that change it are ordered among themselves and with the
/// calls that only look, which are ordered with each other only within a thread. Now and
/// then a call is invoked before the previous change, as when it has to retry.
fn queue_run(seed: u64, threads: usize, count: usize) -> (Case<Queue<usize>>, Vec<CallSet>) {
    let mut random = Random(seed);
    let (mut queue, mut calls) = (Queue::new(), Vec::new());
    let mut overlaps: Vec<CallSet> = Vec::new();
    let mut last_of_thread = vec![None; threads];
    let mut last_change = None;
    for call in 0..count {
        let op = random.pick(&[QueueOp::Push(call), QueueOp::Pop, QueueOp::Pop, QueueOp::Peek]);
        let previous = queue.clone();
        calls.push((op.clone(), Some(queue.apply(&op))));
        let last_own = last_of_thread[call % threads].replace(call);
        let mut invoked = CallSet::from_iter([call]);
        for earlier in last_own.into_iter().chain(last_change) {
            invoked.union_with(&overlaps[earlier]);
        }
        if queue != previous {
            overlaps.iter().for_each(|earlier| invoked.union_with(earlier));
            let retries = call + 1..count.min(call + threads);
            retries.filter(|_| random.below(4) == 0).for_each(|later| invoked.insert(later));
            last_change = Some(call);
        }
        overlaps.push(invoked);
    }
    (Case { initial: Queue::new(), calls }, overlaps)
}

#[test]
fn an_atomic_queue_passes_and_one_invented_item_fails() {
    for (threads, count) in [(3, 6), (8, 24), (2, 200)] {
        for seed in 0..10 {
            let (mut case, overlaps) = queue_run(seed, threads, count);
            let before = vec![CallSet::new(); count];
            check_timeline(&mut case.table(), &case.borrowed(), &overlaps, &before).unwrap();
            case.calls[count - 1] = (QueueOp::Pop, Some(Some(usize::MAX)));
            let found = check_timeline(&mut case.table(), &case.borrowed(), &overlaps, &before);
            assert!(found.unwrap_err().stuck.iter().any(|(call, _)| *call == count - 1));
        }
    }
}
