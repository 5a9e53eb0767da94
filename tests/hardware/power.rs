//! POWER's timeline: a store reaches each thread at its own moment.

use crate::support::{CRITERIA, is_linearizable, under};
use std::sync::Arc;
use wmlin::Criterion::{Flushed, FlushedInOrder, HappensBefore};
use wmlin::MemoryModel::{Arm, Power};
use wmlin::specs::Counter;
use wmlin::specs::CounterOp::{FetchAdd, Get};
use wmlin::sync::Mutex;
use wmlin::sync::atomic::Ordering::{AcqRel, Acquire, Relaxed, Release, SeqCst};
use wmlin::sync::atomic::{AtomicI64, fence};
use wmlin::{Builder, Criterion, Recorder, thread};

type Access = fn(&AtomicI64) -> i64;

/// One thread adds 1 to a counter, while each of the others reads it.
fn one_write(write: Access, read: Access, readers: usize) {
    let (cell, log) = (Arc::new(AtomicI64::new(0)), Recorder::new(Counter::default()));
    let reader = |_| {
        let (cell, log) = (cell.clone(), log.clone());
        thread::spawn(move || log.call(Get, || Some(read(&cell))))
    };
    let readers: Vec<_> = (0..readers).map(reader).collect();
    log.call(FetchAdd(1), || Some(write(&cell)));
    readers.into_iter().for_each(|reader| _ = reader.join().unwrap());
}

fn holding(options: Builder, write: Access, read: Access, readers: usize) -> Vec<Criterion> {
    let holds = |&criterion: &Criterion| {
        is_linearizable(options.clone().criterion(criterion), || one_write(write, read, readers))
    };
    CRITERIA.into_iter().filter(holds).collect()
}

const FENCED_WRITE: Access = |cell| {
    cell.store(1, Relaxed);
    fence(SeqCst);
    0
};
const READ: Access = |cell| cell.load(Acquire);

#[test]
fn two_readers_of_a_fenced_write_can_see_new_then_old() {
    assert_eq!(holding(under(Arm), FENCED_WRITE, READ, 2), CRITERIA);
    assert_eq!(holding(under(Power), FENCED_WRITE, READ, 2), [HappensBefore]);
    assert_eq!(holding(under(Power), FENCED_WRITE, READ, 1), CRITERIA);
}

#[test]
fn only_sync_waits_until_what_a_reader_saw_has_spread() {
    let synced: Access = |cell| (cell.load(Relaxed), fence(SeqCst)).0;
    let lightly: Access = |cell| (cell.load(Relaxed), fence(AcqRel)).0;
    assert_eq!(holding(under(Power), FENCED_WRITE, synced, 2), CRITERIA);
    assert_eq!(holding(under(Power), FENCED_WRITE, lightly, 2), [HappensBefore]);
}

#[test]
fn a_store_outlasts_its_call_unless_sync_follows() {
    let released: Access = |cell| (cell.store(1, Release), fence(AcqRel), 0).2;
    assert_eq!(holding(under(Arm), released, READ, 1), CRITERIA);
    assert_eq!(holding(under(Power), released, READ, 1), [FlushedInOrder, Flushed, HappensBefore]);
}

#[test]
fn seq_cst_stores_and_updates_are_over_with_their_call_unless_told_otherwise() {
    let stored: Access = |cell| (cell.store(1, SeqCst), 0).1;
    let added: Access = |cell| cell.fetch_add(1, Relaxed);
    assert_eq!(holding(under(Power), stored, READ, 2), CRITERIA);
    assert_eq!(holding(under(Power), added, READ, 1), CRITERIA);
    for write in [stored, added] {
        let exact = || under(Power).buffered_seq_cst(true);
        assert_eq!(holding(exact(), write, READ, 1), [FlushedInOrder, Flushed, HappensBefore]);
        assert_eq!(holding(exact(), write, READ, 2), [HappensBefore]);
    }
}

#[test]
fn a_join_waits_until_the_threads_stores_have_reached_every_other() {
    let test = || {
        let (cell, log) = (Arc::new(AtomicI64::new(0)), Recorder::new(Counter::default()));
        let (written, read, their_log) = (cell.clone(), cell.clone(), log.clone());
        let reader = thread::spawn(move || their_log.call(Get, || Some(read.load(Relaxed))));
        log.call(FetchAdd(1), || {
            thread::spawn(move || written.store(1, Relaxed)).join().unwrap();
            Some(0)
        });
        reader.join().unwrap();
    };
    assert!(is_linearizable(under(Power), test));
}

#[test]
fn a_counter_behind_a_lock_is_linearizable() {
    let test = || {
        let (count, log) = (Arc::new(Mutex::new(0)), Recorder::new(Counter::default()));
        let add = move || {
            log.call(FetchAdd(1), || {
                let mut count = count.lock().unwrap();
                *count += 1;
                Some(*count - 1)
            })
        };
        let others = [thread::spawn(add.clone()), thread::spawn(add.clone())];
        add();
        others.into_iter().for_each(|other| _ = other.join().unwrap());
    };
    for (criterion, exact) in CRITERIA.into_iter().flat_map(|c| [(c, false), (c, true)]) {
        assert!(is_linearizable(under(Power).criterion(criterion).buffered_seq_cst(exact), test));
    }
}
