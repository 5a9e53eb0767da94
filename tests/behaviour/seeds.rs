//! Seeds of format version 1, which every later release must replay.
//!
//! Change neither the seeds nor the events of their tests. std's `Arc` adds no events.

use crate::support::{fails, in_threads, lost_update, under};
use std::sync::Arc;
use std::sync::atomic::AtomicU32 as StdAtomic;
use wmlin::FailureKind::{self, Deadlock, Panic};
use wmlin::MemoryModel::{self, Arm, Rc11, Sc, Tso};
use wmlin::sync::Mutex;
use wmlin::sync::atomic::Ordering::{Relaxed, SeqCst};
use wmlin::sync::atomic::{AtomicU32, fence};
use wmlin::{Builder, hint, thread};

fn pair() -> Arc<[AtomicU32; 2]> {
    Arc::default()
}

fn store_buffering() {
    let seen = in_threads(2, &pair(), |me, flags| {
        flags[me].store(1, Relaxed);
        flags[1 - me].load(Relaxed)
    });
    assert!(seen != [0, 0], "as stored");
}

fn nested_spawns() {
    let words = pair();
    let seen = in_threads(2, &Arc::new(words.clone()), |me, words| {
        let words = words.clone();
        fence(SeqCst);
        thread::spawn(move || words[0].swap(me as u32 + 1, Relaxed)).join().unwrap()
    });
    assert!(seen != [2, 0], "as stored");
}

fn spin() {
    in_threads(2, &pair(), |me, [flag, data]| {
        if me == 1 {
            data.store(1, Relaxed);
            return flag.store(1, Relaxed);
        }
        while flag.load(Relaxed) == 0 {
            hint::spin_loop();
        }
        assert!(data.load(Relaxed) == 1, "as stored");
    });
}

fn spurious_failure() {
    assert!(AtomicU32::new(0).compare_exchange_weak(0, 1, SeqCst, SeqCst).is_ok(), "as stored");
}

fn lock_order() {
    let order = Arc::new(Mutex::new(Vec::new()));
    in_threads(3, &order, |me, order| order.lock().unwrap().push(me));
    assert!(*order.lock().unwrap() != [2, 0, 1], "as stored");
}

fn opposite_locks() {
    in_threads(2, &Arc::new([Mutex::new(()), Mutex::new(())]), |me, locks| {
        drop([me, 1 - me].map(|which| locks[which].lock()))
    });
}

/// This and the next two have other events now, so their seeds need those of the first release.
fn late_receive() {
    let ((sender, receiver), words) = (wmlin::sync::mpsc::channel(), pair());
    let theirs = words.clone();
    let worker = thread::spawn(move || (receiver.recv(), theirs[0].load(Relaxed)).1);
    sender.send(()).unwrap();
    words[0].store(1, Relaxed);
    assert!(worker.join().unwrap() == 1, "as stored");
}

fn unseen_boxes() {
    (0..6).for_each(|number| drop(wmlin::alloc::Box::new(number)));
    store_buffering();
}

fn locals_with_destructors() {
    wmlin::thread_local!(static NAME: String = String::new());
    thread::spawn(|| NAME.with(|_| ())).join().unwrap();
    store_buffering();
}

type Stored = (fn(), MemoryModel, FailureKind, &'static str);

const STORED: [Stored; 9] = [
    (store_buffering, Tso, Panic, "w1-040g03enkkt436t90c206201140g205nk5g0"),
    (nested_spawns, Sc, Panic, "w1-00asqb4c7y71w0r408404300200gr08g0020220101vd1w8"),
    (spin, Arm, Panic, "w1-0410034xv6xkswvx0c2021t00400g0r4002g30sn7w"),
    (spurious_failure, Rc11, Panic, "w1-041g41000ajbv6ktwmjg20g007p4d50"),
    (lock_order, Tso, Panic, "w1-040g05ccsftgkghe0g2003011000r0840840406834c0"),
    (opposite_locks, Arm, Deadlock, "w1-041001ztg79gby2d0c20224bjafg"),
    (late_receive, Tso, Panic, "w1-040g03mewvt1vhv10m202181080e869t"),
    (unseen_boxes, Tso, Panic, "w1-040g04p0jyjps6t910206201140g203zzrsg"),
    (locals_with_destructors, Tso, Panic, "w1-040g04fckyh076t908202002101gr08d040g1kzync"),
];

#[test]
fn stored_seeds_replay_their_one_execution() {
    for (test, model, kind, seed) in STORED {
        let runs = StdAtomic::new(0);
        let cause = if kind == Panic { "as stored" } else { "is blocked" };
        let failure = fails(Builder::new().replay(seed), kind, &[cause], || {
            runs.fetch_add(1, Relaxed);
            test()
        });
        assert_eq!((failure.memory_model(), runs.into_inner()), (Some(model), 1), "{seed}");
    }
}

#[test]
fn a_seed_whose_execution_now_passes_is_not_an_exhaustive_pass() {
    let failure = fails(under(Sc), Panic, &[], || assert_eq!(lost_update(), 2));
    let report = Builder::new().replay(failure.seed()).try_check(|| assert_eq!(lost_update(), 1));
    let report = report.unwrap();
    assert_eq!((report.executions(), report.is_exhaustive()), (1, false));
}

#[test]
fn a_seed_may_keep_its_quotes() {
    let test = || assert_eq!(lost_update(), 2);
    let seed = fails(under(Sc), Panic, &[], test).seed().to_owned();
    for wrapped in ["`_`", " \"_\" ", "'WMLIN_REPLAY=_'", "WMLIN_REPLAY=\"_\""] {
        let (before, after) = wrapped.rsplit_once('_').unwrap();
        fails(Builder::new().replay(&format!("{before}{seed}{after}")), Panic, &[], test);
    }
}
