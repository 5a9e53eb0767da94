//! Nothing that the checker keeps beyond a run points into the model's memory.

use crate::common::{executions, fails, mentions, rc11};
use std::sync::atomic::{AtomicUsize, Ordering::Relaxed, Ordering::SeqCst};
use std::sync::{Arc, Mutex};
use std::thread;
use wmlin::FailureKind::{NotRefinement, Usage};
use wmlin::Recorder;
use wmlin::specs::{Queue, QueueOp, Register, RegisterOp, RegisterRet};

#[test]
fn operations_and_results_may_own_memory() {
    static QUEUE: Mutex<Vec<String>> = Mutex::new(Vec::new());
    let test = || {
        let (queue, log) = (&QUEUE, Recorder::new(Queue::default()));
        let theirs = log.clone();
        let pusher = thread::spawn(move || {
            theirs.call(QueueOp::Push(String::from("text")), || {
                queue.lock().unwrap().push(String::from("text"));
                None
            })
        });
        log.call(QueueOp::Pop, || queue.lock().unwrap().pop());
        pusher.join().unwrap();
    };
    assert_eq!(executions(test), 2);
}

#[test]
fn a_shallow_clone_is_refused() {
    let text = || Arc::<str>::from("text");
    fails(Usage, &["the specification recorded at src/kept.rs", "String"], || {
        Recorder::new(Register::new(text()));
    });
    fails(Usage, &["the operation"], || {
        Recorder::new(Queue::default()).call(QueueOp::Push(vec![text()]), || None);
    });
    fails(Usage, &["the result"], || {
        Recorder::new(Queue::default()).call(QueueOp::Pop, || Some(text()));
    });
    let older = text();
    fails(Usage, &["the specification"], || _ = Recorder::new(Register::new(older.clone())));
    assert_eq!(Arc::strong_count(&older), 1);
}

#[test]
fn a_reference_into_the_model_is_refused() {
    let leaked = || &*String::from("text").leak();
    fails(Usage, &["leaked"], || _ = Recorder::new(Register::new(leaked())));
    fails(Usage, &["leaked"], || _ = Recorder::new(Register::new(&*Box::leak(Box::new(1)))));
    assert_eq!(executions(|| _ = Recorder::new(Register::new("a literal"))), 1);
}

/// Store buffering on two registers of words, which are kept as their lengths.
fn words_seen(order: std::sync::atomic::Ordering) -> Vec<String> {
    static CELLS: [AtomicUsize; 2] = [const { AtomicUsize::new(0) }; 2];
    let logs = [(); 2].map(|()| Recorder::new(Register::new(String::new())));
    let client = move |own: usize| {
        logs[own].call(RegisterOp::Write("a".into()), || {
            CELLS[own].store(1, order);
            RegisterRet::Done
        });
        let read = || RegisterRet::Value("a".repeat(CELLS[1 - own].load(order)));
        format!("{:?}", logs[1 - own].call(RegisterOp::Read, read))
    };
    let theirs = client.clone();
    let other = thread::spawn(move || theirs(1));
    vec![client(0), other.join().unwrap()]
}

#[test]
fn a_refinements_client_may_return_memory() {
    assert_eq!(rc11().check_refinement(|| words_seen(SeqCst)).executions(), 3);
    let failure = rc11().try_check_refinement(|| words_seen(Relaxed)).unwrap_err();
    assert_eq!(failure.kind(), NotRefinement, "{failure}");
    mentions(failure, &[r#"["Value(\"\")", "Value(\"\")"]"#, r#"["Value(\"a\")", "Value(\"\")"]"#]);
}

#[test]
fn a_value_that_is_moved_outside_and_kept_is_refused() {
    let kept = Mutex::new(None);
    fails(Usage, &["Clone the value inside"], || {
        let (text, kept) = (Box::new(1), &kept);
        wmlin::outside(move || std::mem::forget(kept.lock().unwrap().replace(text)));
    });
    std::mem::forget(kept);
}

#[test]
fn a_write_to_a_block_that_is_freed_outside_is_not_undone() {
    let kept = Mutex::new(Vec::new());
    let test = || {
        let mut block = wmlin::outside(|| Box::new([1u8; 200]));
        block.fill(2);
        let old = std::ptr::from_ref(&*block).addr();
        wmlin::outside(|| {
            drop(block);
            let new = Box::new([3u8; 200]);
            assert_eq!(std::ptr::from_ref(&*new).addr(), old, "the allocator takes the last block");
            kept.lock().unwrap().push(new);
        });
    };
    assert_eq!(executions(test), 1);
    assert_eq!(*kept.lock().unwrap()[0], [3; 200]);
}
