//! Scenarios, advice and the ways to scale a search, on std's types.

use crate::common::{fails, mentions, outcomes, rc11};
use std::sync::Mutex;
use std::sync::atomic::Ordering::{Relaxed, SeqCst};
use std::sync::atomic::{AtomicBool, AtomicI64, AtomicU8};
use std::thread;
use wmlin::FailureKind::{Deadlock, NotLinearizable, Panic};
use wmlin::advice::Finding;
use wmlin::specs::{Counter, CounterOp, Queue, QueueOp};
use wmlin::{Builder, Calls, Role, Scenario};

#[test]
fn a_scenario_passes_or_shrinks() {
    let perform = |queue: &Mutex<Vec<u8>>, op: &QueueOp<u8>| match (queue.lock().unwrap(), op) {
        (mut queue, &QueueOp::Push(value)) => {
            queue.insert(0, value);
            None
        }
        (mut queue, _) => queue.pop(),
    };
    let role = Role::new("user", perform).op_with_value(QueueOp::Push).op(QueueOp::Pop);
    let locked = Scenario::new(Queue::default(), Mutex::default).role(role).max_calls(3);
    assert!(Builder::new().check_scenario(&locked).is_exhaustive());

    let add = |count: &AtomicI64, _: &CounterOp| {
        let old = count.load(SeqCst);
        count.store(old + 1, SeqCst);
        Some(old)
    };
    let role = Role::new("adder", add).op(CounterOp::FetchAdd(1));
    let torn = Scenario::new(Counter::default(), AtomicI64::default).role(role);
    let failure = Builder::new().try_check_scenario(&torn).unwrap_err();
    assert_eq!((failure.kind(), failure.client().unwrap().calls()), (NotLinearizable, 2));
    let again = Builder::new().replay(failure.seed()).try_check_scenario(&torn).unwrap_err();
    assert_eq!(again.seed(), failure.seed());
}

#[test]
fn an_object_is_its_own_specification() {
    let ends = || {
        let (sender, receiver) = std::sync::mpsc::channel();
        (sender, Some(receiver))
    };
    let channel = Calls::on(ends)
        .role(
            "sender",
            |ends| ends.0.clone(),
            |role| role.async_op_with_value("send", async |to, item: u32| to.send(item)),
        )
        .role(
            "receiver",
            |ends| ends.1.take().unwrap(),
            |role| role.blocking_op("recv", |from| from.recv()).max_threads(1),
        );
    let report = channel.max_calls(2).options(rc11()).check();
    assert!(report.clients() > 0 && report.blocking_clients() > 0, "{report}");

    let hasty = || {
        Calls::on(|| Mutex::new(vec![1, 2]))
            .op("pop", |stack| stack.try_lock().ok()?.pop())
            .max_calls(3)
    };
    let failure = hasty().try_check().unwrap_err();
    assert_eq!((failure.kind(), failure.client().unwrap().calls()), (NotLinearizable, 2));
    let again = hasty().options(Builder::new().replay(failure.seed())).try_check().unwrap_err();
    assert_eq!(again.seed(), failure.seed());
    assert!(hasty().excuse("pop", "None").check().is_exhaustive());
}

pub fn pass_a_message() {
    static DATA: AtomicU8 = AtomicU8::new(0);
    static READY: AtomicBool = AtomicBool::new(false);
    let writer = thread::spawn(|| {
        DATA.store(1, Relaxed);
        READY.store(true, Relaxed);
    });
    if READY.load(Relaxed) {
        assert_eq!(DATA.load(Relaxed), 1, "the data is stale");
    }
    writer.join().unwrap();
}

#[test]
fn advice_mends_stds_orderings() {
    let advice = rc11().advise(pass_a_message);
    assert_eq!(advice.finding(), Finding::Strengthen, "{advice}");
    assert_eq!(advice.changes().len(), 2, "{advice}");
    mentions(&advice, &["src/tools.rs", "Release", "Acquire"]);
    assert!(rc11().with_changes(advice.changes()).check(pass_a_message).is_exhaustive());
}

#[test]
fn a_failure_names_the_users_lines_and_not_stds() {
    let line = format!("src/tools.rs:{}", line!() + 2);
    let test = || {
        std::sync::Barrier::new(2).wait();
    };
    let failure = fails(Deadlock, &[&line], test);
    assert!(!failure.to_string().contains("library/std"), "{failure}");
    mentions(rc11().replay(failure.seed()).try_check(test).unwrap_err(), &[&line]);
}

/// Three threads add twice each, in any of 90 orders.
/// The threads return what they have read, so that they are no twins and all 90 orders are run.
pub fn add() {
    static COUNT: AtomicU8 = AtomicU8::new(0);
    let adders = [(); 3].map(|()| thread::spawn(|| [(); 2].map(|()| COUNT.fetch_add(1, Relaxed))));
    adders.into_iter().for_each(|adder| _ = adder.join().unwrap());
    assert_eq!(COUNT.load(Relaxed), 6);
}

#[test]
fn a_preemption_bound_gives_the_outcomes_that_it_does_on_wmlins_types() {
    macro_rules! orders {
        ($api:ident, $most:expr) => {
            outcomes(rc11().preemption_bound($most), || {
                static COUNT: $api::sync::atomic::AtomicU8 = $api::sync::atomic::AtomicU8::new(0);
                let add = || [(); 2].map(|()| COUNT.fetch_add(1, Relaxed));
                [(); 3].map(|()| $api::thread::spawn(add)).map(|adder| adder.join().unwrap())
            })
        };
    }
    let on_stds = [0, 1, 2].map(|most| orders!(std, most));
    assert_eq!(on_stds, [0, 1, 2].map(|most| orders!(wmlin, most)));
    // With none, each thread's two follow each other.
    assert_eq!(on_stds[0].len(), 6);
    assert!(on_stds[1].len() > 6 && on_stds[2].len() > on_stds[1].len());
}

#[test]
fn sampling() {
    let report = rc11().sample(50).check(add);
    assert_eq!((report.executions(), report.is_exhaustive()), (50, false));
    assert_eq!(rc11().sample(1000).try_check(pass_a_message).unwrap_err().kind(), Panic);
}

#[test]
fn shards_add_up() {
    let counts = [0, 1, 2].map(|shard| rc11().shard(shard, 3).check(add).executions());
    assert_eq!(counts.iter().sum::<u64>(), 90, "{counts:?}");
}

#[test]
fn a_checkpoint_resumes() {
    let options = rc11();
    let file = std::env::temp_dir().join(format!("wmlin-checkpoint-{}", std::process::id()));
    let check = |most| options.clone().checkpoint(&file).max_executions(most).check(add);
    assert!(!check(40).is_exhaustive() && file.exists());
    let report = check(50);
    assert_eq!((report.executions(), report.is_exhaustive(), file.exists()), (90, true, false));
}
