//! `Calls`: its kinds of operation, its messages, and what it shares with a scenario.

use crate::support::{client_of, is_child, mentions, rerun_with, sc};
use std::future::poll_fn;
use std::task::{Poll, Waker};
use wmlin::sync::atomic::{AtomicU32, Ordering::SeqCst};
use wmlin::sync::{Mutex, mpsc};
use wmlin::{Calls, Client, FailureKind};

/// A counter that adds in one step, or else in two.
fn counter(is_atomic: bool) -> Calls<AtomicU32> {
    let add = move |count: &AtomicU32| {
        if is_atomic {
            return count.fetch_add(1, SeqCst);
        }
        let old = count.load(SeqCst);
        count.store(old + 1, SeqCst);
        old
    };
    Calls::on(AtomicU32::default).op("get", |count| count.load(SeqCst)).op("add", add).options(sc())
}

#[test]
fn a_failure_names_its_client_and_replays() {
    let failure = counter(false).try_check().unwrap_err();
    if is_child() {
        return mentions(&failure, &["add || add`, of 2 calls.\n"]);
    }
    assert_eq!(
        (failure.kind(), &*client_of(&failure)),
        (FailureKind::NotLinearizable, "add || add")
    );
    let pasted = "calls().only(client).options(options).check();";
    mentions(&failure, &["add -> 0", "the state after `add`", "would return 1", file!(), pasted]);
    let replay =
        |calls: Calls<_>| calls.options(sc().replay(failure.seed())).try_check().unwrap_err();
    assert_eq!(replay(counter(false)).seed(), failure.seed());
    assert_eq!(replay(counter(true)).kind(), FailureKind::Usage);
    rerun_with(failure.seed());
    let client = Client::new().thread("caller", &["add"]).thread("caller", &["add"]);
    assert_eq!(counter(false).only(client).try_check().unwrap_err().seed(), failure.seed());
}

#[test]
fn large_clients_are_sampled_and_shrunk() {
    let large = |calls: Calls<_>| calls.max_calls(14).sample_clients(5).options(sc().sample(10));
    assert_eq!(large(counter(true)).try_check().unwrap().clients(), 5);
    let failure = large(counter(false)).try_check().unwrap_err();
    assert_eq!(client_of(&failure), "add || add");
    mentions(failure, &["It was shrunk from"]);
}

#[test]
fn workers_and_shards_cover_the_same_executions() {
    let executions = |options| counter(true).options(options).try_check().unwrap().executions();
    let shards = executions(sc().shard(0, 2)) + executions(sc().shard(1, 2));
    assert_eq!([executions(sc().workers(2)), shards], [executions(sc()); 2]);
}

#[test]
fn each_handle_keeps_its_own_state() {
    let turns = Calls::on(|| ()).role(
        "reader",
        |()| 0,
        |role| {
            role.op("next", |turns| {
                *turns += 1;
                *turns
            })
        },
    );
    assert!(turns.options(sc()).check().is_exhaustive());
}

fn channel(may_block: bool) -> Calls<(mpsc::Sender<u32>, Option<mpsc::Receiver<u32>>)> {
    let ends = || {
        let (sender, receiver) = mpsc::channel();
        (sender, Some(receiver))
    };
    let receive = |receiver: &mut mpsc::Receiver<u32>| receiver.recv();
    Calls::on(ends)
        .role(
            "sender",
            |ends| ends.0.clone(),
            |role| role.op_with_value("send", |to, item| to.send(item)),
        )
        .role(
            "receiver",
            |ends| ends.1.take().unwrap(),
            |role| match may_block {
                true => role.blocking_op("recv", receive).max_threads(1),
                false => role.op("recv", receive).max_threads(1),
            },
        )
        .max_calls(3)
        .options(sc())
}

#[test]
fn only_a_call_that_is_said_to_block_may() {
    let report = channel(true).check();
    assert!(report.is_exhaustive() && report.blocking_clients() > 0, "{report}");
    let failure = channel(false).try_check().unwrap_err();
    assert_eq!((failure.kind(), &*client_of(&failure)), (FailureKind::Deadlock, "recv"));
    mentions(failure, &["`blocking_op`"]);
}

#[test]
fn an_async_call_waits_for_its_waker() {
    type Latch = Mutex<(Option<u8>, Vec<Waker>)>;
    let latch = |wakes: usize| {
        let open = async move |latch: &Latch, value| {
            let mut latch = latch.lock().unwrap();
            latch.0 = Some(value);
            latch.1.drain(..).take(wakes).for_each(Waker::wake);
        };
        let wait = async |latch: &Latch| {
            let poll = poll_fn(|context| {
                let mut latch = latch.lock().unwrap();
                latch.1.push(context.waker().clone());
                latch.0.map_or(Poll::Pending, Poll::Ready)
            });
            poll.await
        };
        let calls =
            Calls::on(Latch::default).async_op_with_value("open", open).async_op("wait", wait);
        calls.max_calls(3).options(sc()).try_check()
    };
    assert!(latch(usize::MAX).unwrap().is_exhaustive());
    let failure = latch(1).unwrap_err();
    assert_eq!(
        (failure.kind(), &*client_of(&failure)),
        (FailureKind::Deadlock, "open(1) || wait || wait")
    );
    assert!(!failure.to_string().contains("src/tools"), "{failure}");
}

#[test]
fn a_panic_on_one_thread_is_the_failure_of_a_client() {
    let take = |count: &AtomicU32| assert_eq!(count.fetch_add(1, SeqCst), 0, "a second call");
    let failure = Calls::on(AtomicU32::default).blocking_op("take", take).try_check().unwrap_err();
    assert_eq!((failure.kind(), &*client_of(&failure)), (FailureKind::Panic, "take; take"));
}

#[test]
fn an_object_that_is_not_deterministic_is_told_so() {
    let draws = std::sync::atomic::AtomicU32::new(0);
    let drawn = Calls::on(|| ()).op("draw", move |()| draws.fetch_add(1, SeqCst));
    let weak = || {
        let claim = |word: &AtomicU32| word.compare_exchange_weak(0, 1, SeqCst, SeqCst);
        Calls::on(AtomicU32::default).op("claim", claim)
    };
    for (result, how) in [
        (drawn.try_check(), "`draw` has returned `1`, and another time returned"),
        (weak().try_check(), "`claim` has returned `Ok(0)`, and another time returned `Err(0)`"),
    ] {
        let failure = result.unwrap_err();
        assert_eq!(failure.kind(), FailureKind::Nondeterminism);
        mentions(failure, &["not deterministic on one thread", "of a new object", how]);
    }
    assert!(weak().options(sc().spurious(0)).check().is_exhaustive());
}

#[test]
fn bad_input_is_refused() {
    for (calls, words) in [
        (Calls::on(AtomicU32::default), "nothing to call"),
        (counter(true).role("idle", |_| (), |role| role), "\"idle\" has no operations"),
        (counter(true).max_calls(0), "`max_calls(0)` is not valid"),
        (counter(true).excuse("pop", "None"), "names no operation"),
        (counter(true).excuse("get", "Some(1)"), "holds no item"),
        (counter(true).options(sc().sample(0)), "`sample(0)`"),
    ] {
        let failure = calls.try_check().expect_err(words);
        assert_eq!(failure.kind(), FailureKind::Usage, "{failure}");
        mentions(failure, &[words]);
    }
}

#[test]
fn a_client_that_takes_for_ever_does_not_hide_the_bug_of_a_later_one() {
    let churn = |words: &[AtomicU32; 2]| (0..16).for_each(|_| _ = words[0].fetch_add(1, SeqCst));
    let add = |[_, count]: &[AtomicU32; 2]| {
        let old = count.load(SeqCst);
        count.store(old + 1, SeqCst);
        old
    };
    let options = sc().max_duration(std::time::Duration::from_secs(60));
    let calls = Calls::on(Default::default).op("churn", churn).op("add", add).options(options);
    assert_eq!(client_of(&calls.try_check().unwrap_err()), "add || add");
}
