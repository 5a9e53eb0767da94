//! Small tests that fail. Snapshots hold their line numbers, so add to the end.

use std::sync::Arc;
use wmlin::cell::UnsafeCell;
use wmlin::specs::{Counter, CounterOp};
use wmlin::sync::Mutex;
use wmlin::sync::atomic::Ordering::{self, Acquire, Relaxed, Release, SeqCst};
use wmlin::sync::atomic::{AtomicBool, AtomicI64, AtomicPtr, AtomicU32};
use wmlin::{Recorder, Spec, hint, thread};

/// Runs `first` in a new thread and `second` in this one.
pub fn both<T: Send + Sync + 'static, R>(shared: T, first: fn(&T), second: fn(&T) -> R) -> R {
    // Never dropped by a panic, which the other thread would race with.
    let shared = std::mem::ManuallyDrop::new(Arc::new(shared));
    let theirs = Arc::clone(&shared);
    let other = thread::spawn(move || first(&theirs));
    let result = second(&shared);
    other.join().unwrap();
    drop(std::mem::ManuallyDrop::into_inner(shared));
    result
}

#[derive(Clone, Debug, Default, PartialEq, Eq, Hash)]
pub struct Mailbox(Option<u32>);

#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub enum Op {
    Post(u32),
    Peek,
}

impl Spec for Mailbox {
    type Op = Op;
    type Ret = Option<u32>;

    fn apply(&mut self, op: &Op) -> Option<u32> {
        match *op {
            Op::Post(letter) => self.0.replace(letter),
            Op::Peek => self.0,
        }
    }
}

/// Posts a letter and raises a flag with `store`, while another thread looks with `load`.
pub fn mailbox(store: Ordering, load: Ordering) -> Option<u32> {
    let state = (AtomicU32::new(0), AtomicBool::new(false), Recorder::new(Mailbox::default()));
    both(
        (state, store, load),
        |((letter, flag, log), store, _)| {
            log.call(Op::Post(7), || {
                letter.store(7, Relaxed);
                flag.store(true, *store);
                None
            });
        },
        |((letter, flag, log), _, load)| {
            log.call(Op::Peek, || {
                let is_raised = flag.load(*load);
                is_raised.then(|| letter.load(Relaxed))
            })
        },
    )
}

pub fn lost_update() {
    let add: fn(&(AtomicI64, Recorder<Counter>)) = |(count, log)| {
        log.call(CounterOp::FetchAdd(1), || {
            let old = count.load(Relaxed);
            count.store(old + 1, Relaxed);
            Some(old)
        });
    };
    both((AtomicI64::new(0), Recorder::new(Counter::default())), add, add);
}

pub fn stale_message() {
    both(
        (AtomicU32::new(0), AtomicBool::new(false)),
        |(data, ready)| {
            data.store(1, Relaxed);
            ready.store(true, Relaxed);
        },
        |(data, ready)| {
            if ready.load(Acquire) {
                assert!(data.load(Relaxed) == 1, "the data is missing");
            }
        },
    );
}

struct Message(AtomicBool, UnsafeCell<u32>);

// SAFETY: the model checks every access to the cell.
unsafe impl Sync for Message {}

pub fn data_race() {
    both(
        Message(AtomicBool::new(false), UnsafeCell::new(0)),
        |Message(ready, data)| {
            data.with_mut(|_| ());
            ready.store(true, Release);
        },
        |Message(ready, data)| ready.load(Relaxed).then(|| data.with(|_| ())),
    );
}

pub fn deadlock() {
    both(
        [Mutex::new(()), Mutex::new(())],
        |[a, b]| drop((a.lock(), b.lock())),
        |[a, b]| drop((b.lock(), a.lock())),
    );
}

pub fn livelock() {
    both(
        AtomicU32::new(0),
        |turn| turn.store(1, SeqCst),
        |turn| {
            while turn.load(SeqCst) != 2 {
                hint::spin_loop();
            }
        },
    );
}

pub fn leak() {
    let slot = AtomicPtr::new(std::ptr::null_mut());
    slot.store(wmlin::alloc::Box::into_raw(wmlin::alloc::Box::new(1u64)), Relaxed);
}

pub fn nondeterminism(runs: &std::sync::atomic::AtomicU32) {
    let word = AtomicU32::new(0);
    match runs.fetch_add(1, Relaxed) {
        0 => _ = word.load(Relaxed),
        _ => word.store(1, Relaxed),
    }
    both(word, |word| word.store(2, Relaxed), |word| word.load(Relaxed));
}

pub fn counting(up_to: u32) {
    let word = AtomicU32::new(0);
    (0..up_to).for_each(|value| word.store(value, Relaxed));
}

pub fn nested_model() {
    AtomicU32::new(0).load(Relaxed);
    wmlin::model(|| ());
}

/// The second store can overtake the first, since the call between them orders nothing.
pub fn watched() {
    let (before, after) = (AtomicBool::new(false), AtomicBool::new(false));
    before.watch("before");
    after.watch("after");
    before.store(true, SeqCst);
    Recorder::new(Mailbox::default()).call(Op::Peek, || None);
    after.store(true, Relaxed);
}

/// The write lies between the same two events as the end of one call and the start of the next.
pub fn race_in_a_call() {
    both(
        (Message(AtomicBool::new(false), UnsafeCell::new(0)), Recorder::new(Mailbox::default())),
        |(Message(ready, data), log)| {
            log.call(Op::Peek, || data.with_mut(|_| None));
            log.call(Op::Peek, || None);
            ready.store(true, Relaxed);
        },
        |(Message(ready, data), _)| ready.load(Relaxed).then(|| data.with(|_| ())),
    );
}
