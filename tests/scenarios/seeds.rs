//! A seed names a client and one of its executions.

use crate::subjects::ring::Variant::{Hasty, Repaired};
use crate::subjects::{queue, recycling_stack::Variant::Untagged, stack};
use crate::support::{client_of, counter, is_child, mentions, refused, rerun_with, sc};
use std::sync::Arc;
use std::sync::atomic::{AtomicU64, Ordering::Relaxed};
use wmlin::{Builder, FailureKind, MemoryModel};

/// Format version 1, which every later release must replay.
const FULL_AFTER_A_POP: &str =
    "c1-08000080001000g0040000030400200drep0-w1-040g07mvvbdj37hz1c2042030g30g0803s7ka";
const CLIENT: &str = "TryPush(1); TryPush(2); (TryPop; TryPush(3) || TryPop)";

fn plain_seed() -> String {
    sc().try_check(|| panic!("on purpose")).unwrap_err().seed().into()
}

#[test]
fn a_stored_seed_replays_beyond_the_size_of_the_search() {
    for seed in
        [FULL_AFTER_A_POP.into(), format!(" WMLIN_REPLAY={FULL_AFTER_A_POP}\n").to_uppercase()]
    {
        let failure = Builder::new().replay(&seed).try_check_scenario(&queue(Hasty).max_calls(1));
        let failure = failure.unwrap_err();
        assert_eq!(failure.kind(), FailureKind::NotLinearizable, "{failure}");
        assert_eq!(
            (failure.memory_model(), failure.seed()),
            (Some(MemoryModel::Tso), FULL_AFTER_A_POP)
        );
        assert_eq!(client_of(&failure), CLIENT);
    }
}

#[test]
fn a_new_seed_replays() {
    let failure = Builder::new().try_check_scenario(&stack(Untagged)).unwrap_err();
    mentions(&failure, &[&format!("WMLIN_REPLAY={}", failure.seed())]);
    assert!(failure.seed().chars().all(|c| c.is_ascii_alphanumeric() || c == '-'));
    let alone = stack(Untagged).only(failure.client().unwrap().clone());
    for scenario in [stack(Untagged), alone] {
        let again =
            Builder::new().replay(failure.seed()).try_check_scenario(&scenario).unwrap_err();
        assert_eq!((again.kind(), again.seed()), (failure.kind(), failure.seed()));
        assert_eq!(again.client(), failure.client());
    }
}

#[test]
fn a_given_seed_must_fit() {
    let replay = |seed: &str| Builder::new().replay(seed);
    refused(replay(FULL_AFTER_A_POP), counter(false), "does not fit");
    refused(replay(FULL_AFTER_A_POP), stack(Untagged), "does not fit");
    refused(replay(FULL_AFTER_A_POP), queue(Repaired), FULL_AFTER_A_POP);
    refused(replay(&plain_seed()), queue(Hasty), "does not fit");
    mentions(replay(FULL_AFTER_A_POP).try_check(|| ()).unwrap_err(), &["does not fit"]);
    refused(replay(&FULL_AFTER_A_POP.replace("c1-", "c2-")), queue(Hasty), "format version 2");
    for end in 0..FULL_AFTER_A_POP.len() {
        refused(replay(&FULL_AFTER_A_POP[..end]), queue(Hasty), "garbled");
    }
    refused(replay(&FULL_AFTER_A_POP.replace("c1-08", "c1-09")), queue(Hasty), "checksum");
}

#[test]
fn the_environment_replays_with_no_search() {
    if !is_child() {
        return assert!(!rerun_with(FULL_AFTER_A_POP).contains("runs as usual"));
    }
    let searched = Arc::new(AtomicU64::new(0));
    let theirs = searched.clone();
    let options =
        Builder::new().on_progress(move |so_far| theirs.store(so_far.executions(), Relaxed));
    let failure = options.try_check_scenario(&queue(Hasty).max_calls(5)).unwrap_err();
    assert_eq!((failure.seed(), client_of(&failure).as_str()), (FULL_AFTER_A_POP, CLIENT));
    assert_eq!(searched.load(Relaxed), 0);
}

#[test]
fn a_seed_in_the_environment_that_does_not_fit_is_only_a_notice() {
    if !is_child() {
        for seed in [FULL_AFTER_A_POP, &plain_seed()] {
            let output = rerun_with(seed);
            assert_eq!(output.matches("runs as usual").count(), 4, "{output}");
            assert!(!output.contains("garbled"), "{output}");
        }
        return;
    }
    assert_eq!(Builder::new().check(|| _ = wmlin::thread::spawn(|| ()).join()).executions(), 3);
    assert!(Builder::new().check_scenario(&counter(true).max_calls(2)).is_exhaustive());
    assert!(Builder::new().check_scenario(&queue(Hasty).max_calls(2)).is_exhaustive());
    let failure = Builder::new().try_check_scenario(&stack(Untagged).max_calls(5)).unwrap_err();
    assert_eq!(failure.client().unwrap().calls(), 4);
}
