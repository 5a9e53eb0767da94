//! Excuses: what a report suggests, and what none may hide.

use crate::support::{is_child, mentions, refused, rerun_with, sc};
use std::time::Duration;
use wmlin::specs::{BoundedQueue, BoundedQueueOp, Queue, QueueOp, Set, SetOp};
use wmlin::sync::atomic::AtomicU32;
use wmlin::sync::atomic::Ordering::{self, Acquire, Release, SeqCst};
use wmlin::{Builder, Calls, Criterion, Failure, FailureKind, MemoryModel, Role, Scenario};

const EMPTY: u32 = 0;
const BUSY: u32 = u32::MAX;

#[derive(Clone, Copy, PartialEq)]
enum Fault {
    None,
    /// A pop that meets another call throws the item away.
    Loses,
    /// It returns an item that nobody put.
    Invents,
}

/// A queue of one item, which refuses a call that meets another.
struct Slot(AtomicU32, Fault);

impl Slot {
    /// Holds the slot, and gives what is in it.
    fn hold(&self) -> Option<u32> {
        Some(self.0.swap(BUSY, SeqCst)).filter(|&item| item != BUSY)
    }

    fn push(&self, item: u32) -> Result<(), u32> {
        let old = self.hold().ok_or(item)?;
        self.0.store(if old == EMPTY { item } else { old }, SeqCst);
        if old == EMPTY { Ok(()) } else { Err(item) }
    }

    fn pop(&self) -> Option<u32> {
        match (self.hold(), self.1) {
            (None, Fault::None) => None,
            (None, Fault::Invents) => Some(9),
            (None, Fault::Loses) => {
                self.0.store(EMPTY, SeqCst);
                None
            }
            (Some(item), _) => {
                self.0.store(EMPTY, SeqCst);
                Some(item).filter(|&item| item != EMPTY)
            }
        }
    }
}

fn patient() -> Builder {
    Builder::new().survey_duration(Duration::from_secs(600)).progress(false).pictures(false)
}

fn calls(fault: Fault) -> Calls<Slot> {
    let calls = Calls::on(move || Slot(AtomicU32::new(EMPTY), fault));
    calls.op_with_value("push", Slot::push).op("pop", Slot::pop).max_calls(3).options(patient())
}

fn written(fault: Fault) -> Scenario<Slot, BoundedQueue<u32>> {
    let perform = |slot: &Slot, op: &_| match *op {
        BoundedQueueOp::TryPush(item) => slot.push(item).into(),
        _ => slot.pop().into(),
    };
    let role = Role::new("caller", perform).op_with_value(BoundedQueueOp::TryPush);
    Scenario::new(BoundedQueue::new(1), move || Slot(AtomicU32::new(EMPTY), fault))
        .role(role.op(BoundedQueueOp::TryPop))
        .max_calls(3)
}

/// The line that a failure suggests.
fn line(failure: &Failure) -> Option<String> {
    let text = failure.to_string();
    Some(text.split_once("With this line")?.1.lines().nth(1)?.trim().into())
}

#[test]
fn the_suggested_line_passes_every_client_and_no_less_does() {
    let failure = calls(Fault::None).try_check().unwrap_err();
    assert_eq!(line(&failure).unwrap(), r#".excuse("push", "Err(_)").excuse("pop", "None")"#);
    mentions(
        failure,
        &["let `push` return `Err(_)` and `pop` return `None`", "every client passes:"],
    );
    let full = || calls(Fault::None).excuse("push", "Err(_)");
    assert!(full().excuse("pop", "None").max_calls(4).check().is_exhaustive());
    let failure = full().try_check().unwrap_err();
    assert_eq!(line(&failure).unwrap(), r#".excuse("pop", "None")"#);
    mentions(failure, &["\n        .excuse(\"push\", \"Err(_)\");"]);
    assert!(calls(Fault::None).excuse("pop", "None").try_check().is_err());

    let failure = patient().try_check_scenario(&written(Fault::None)).unwrap_err();
    assert_eq!(line(&failure).unwrap(), r#".excuse("TryPush", "Full").excuse("TryPop", "Empty")"#);
    let options = patient().excuse("TryPush", "Full").excuse("TryPop", "Empty");
    assert!(options.check_scenario(&written(Fault::None)).is_exhaustive());
}

#[test]
fn a_lost_or_invented_item_gets_no_excuse() {
    for fault in [Fault::Loses, Fault::Invents] {
        assert_eq!(line(&calls(fault).try_check().unwrap_err()), None);
        let own = calls(fault).excuse("push", "Err(_)").excuse("pop", "None").try_check();
        let options = patient().excuse("TryPush", "Full").excuse("TryPop", "Empty");
        for failure in [own, options.try_check_scenario(&written(fault))].map(Result::unwrap_err) {
            assert_eq!((failure.kind(), line(&failure)), (FailureKind::NotLinearizable, None));
        }
    }
}

#[test]
fn a_result_that_changes_the_state_or_only_observes_is_not_excused() {
    // Two pushes that meet lose an item, and a push says `None` when it succeeds.
    let push = |word: &AtomicU32, item: u32| {
        word.store(word.load(SeqCst) * 10 + item, SeqCst);
        None
    };
    let pop = |word: &AtomicU32| {
        let first = |items: u32| 10u32.pow(items.ilog10());
        let old =
            word.try_update(SeqCst, SeqCst, |items| (items > 0).then(|| items % first(items)));
        old.ok().map(|items| items / first(items))
    };
    let perform = move |word: &_, op: &_| match *op {
        QueueOp::Push(item) => push(word, item),
        _ => pop(word),
    };
    let pushes = wmlin::Client::new().thread("caller", &["Push(1)"]).thread("caller", &["Push(2)"]);
    let client = pushes.suffix("caller", &["Pop", "Pop"]);
    let role = Role::new("caller", perform).op_with_value(QueueOp::Push).op(QueueOp::Pop);
    let written = Scenario::new(Queue::new(), AtomicU32::default).role(role).only(client.clone());
    let own = Calls::on(AtomicU32::default).op_with_value("Push", push).op("Pop", pop).only(client);
    let options = sc().excuse("Push", "None").excuse("Pop", "None");
    for result in [options.try_check_scenario(&written), own.options(options).try_check()] {
        // Had the pushes been left out, it would be the first pop that does not fit.
        mentions(result.unwrap_err(), &["Push(1) -> None", "would return Some(", ": it is alone."]);
    }

    let failure = sc().excuse("Contains", "false").try_check(|| {
        let log = wmlin::Recorder::new(Set::from_iter([1]));
        log.call(SetOp::Contains(1), || false);
    });
    mentions(failure.unwrap_err(), &["does not cover c0: that result is no refusal"]);
}

/// A flag that is raised with `order`, and taken. A look at it does not change it.
fn flag(order: Ordering, looks: bool) -> Calls<AtomicU32> {
    let take = |flag: &AtomicU32| match flag.load(Acquire) {
        1 => Some(flag.swap(0, SeqCst)).filter(|&old| old == 1),
        _ => None,
    };
    let calls = Calls::on(AtomicU32::default).op("raise", move |flag| flag.store(1, order));
    let calls = calls.op("take", take).max_calls(3);
    if looks { calls.op("look", |flag| flag.load(Acquire)) } else { calls }
}

#[test]
fn a_buffered_store_is_an_excuse_too() {
    let tso = || patient().memory_model(MemoryModel::Tso);
    assert!(flag(SeqCst, false).options(tso()).check().is_exhaustive());
    let failure = flag(Release, false).options(tso()).try_check().unwrap_err();
    assert_eq!(line(&failure).unwrap(), r#".excuse("take", "None")"#);
    assert!(flag(Release, false).options(tso()).excuse("take", "None").check().is_exhaustive());
    assert_eq!(line(&flag(Release, true).options(tso()).try_check().unwrap_err()), None);
}

#[test]
fn a_weaker_criterion_comes_with_the_excuses_if_both_are_needed() {
    let both = || {
        let create = || (Slot(AtomicU32::new(EMPTY), Fault::None), AtomicU32::new(0));
        Calls::on(create)
            .op_with_value("push", |(slot, _), item| slot.push(item))
            .op("pop", |(slot, _)| slot.pop())
            .op("set", |(_, word)| word.store(1, Release))
            .op("get", |(_, word)| word.load(Acquire))
            .max_calls(2)
            .options(patient())
    };
    let failure = both().try_check().unwrap_err();
    let expected = r#".criterion(wmlin::Criterion::HappensBefore).excuse("push", "Err(_)")"#;
    assert_eq!(line(&failure).unwrap(), expected);
    assert!(
        both().criterion(Criterion::HappensBefore).excuse("push", "Err(_)").check().is_exhaustive()
    );
}

#[test]
fn a_seed_holds_its_excuses() {
    let excused = || calls(Fault::Loses).excuse("push", "Err(_)").excuse("pop", "None");
    if is_child() {
        let sound = calls(Fault::None).excuse("push", "Err(_)").excuse("pop", "None");
        return assert!(sound.check().is_exhaustive());
    }
    let failure = excused().options(sc().survey_duration(Duration::ZERO)).try_check().unwrap_err();
    let again = calls(Fault::Loses).options(sc().replay(failure.seed())).try_check().unwrap_err();
    assert_eq!(again.seed(), failure.seed());
    mentions(again, &["with an excuse"]);
    // The seed of a check with no excuse must not fail one that has them.
    let strict = calls(Fault::None).options(patient().survey_duration(Duration::ZERO)).try_check();
    mentions(rerun_with(strict.unwrap_err().seed()), &["does not fit"]);
}

#[test]
fn only_a_refusal_can_be_asked_for() {
    for result in ["Some(_)", "Value(1)", "Err(Full(1))", "Ok(())", "true", "0", ""] {
        refused(sc().excuse("TryPop", result), written(Fault::None), "holds no item");
    }
    refused(sc().excuse("TryPush(1)", "Full"), written(Fault::None), "without its arguments");
    let nine = ('a'..='i').fold(sc(), |options, op| options.excuse(&op.to_string(), "None"));
    refused(nine, written(Fault::None), "at most 8 excuses");
}
