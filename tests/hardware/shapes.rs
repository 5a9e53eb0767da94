//! The classic litmus shapes get their known verdicts.
//!
//! The names and verdicts are those of Maranget, Sarkar and Sewell's tutorial and of herdtools7.
//! `lwsync` is `fence(AcqRel)`, which on ARM is a full barrier.

use crate::support::{outcomes, under};
use std::sync::Arc;
use wmlin::MemoryModel::{Arm, Power};
use wmlin::depend::{cfence, loaded};
use wmlin::sync::atomic::Ordering::{AcqRel, Relaxed, SeqCst};
use wmlin::sync::atomic::{AtomicU8, fence};
use wmlin::thread;

const BOTH: [bool; 2] = [true, true];
const NEITHER: [bool; 2] = [false, false];
const ONLY_POWER: [bool; 2] = [false, true];

/// Runs steps such as `Wx1` and `Ry0`, and tells whether each load read the value given. A
/// dependency comes from the latest load.
fn run(code: &str, memory: &[AtomicU8; 3]) -> bool {
    let (mut last, mut as_given) = (None, true);
    for step in code.split_whitespace() {
        let mut read =
            |at: u8| last.insert(loaded(memory[usize::from(at - b'x')].load(Relaxed))).get();
        match step.as_bytes() {
            &[b'R', at, value] => as_given &= read(at) == value - b'0',
            &[b'W', at, value] => memory[usize::from(at - b'x')].store(value - b'0', Relaxed),
            b"addr" => _ = last.unwrap().address(),
            b"data" => _ = last.unwrap().data(),
            b"ctrl" => _ = last.unwrap().branch(),
            b"isync" => cfence(),
            b"lwsync" => fence(AcqRel),
            b"sync" => fence(SeqCst),
            _ => panic!("unknown step {step}"),
        }
    }
    as_given
}

/// Threads are parted by `|`. What follows `;` runs after them all.
fn can_happen(shape: &'static str) -> [bool; 2] {
    let (threads, end) = shape.split_once(';').unwrap_or((shape, ""));
    let test = || {
        let memory = Arc::new([const { AtomicU8::new(0) }; 3]);
        let spawn = |code| {
            let memory = memory.clone();
            thread::spawn(move || run(code, &memory))
        };
        let threads: Vec<_> = threads.split('|').map(spawn).collect();
        let missed = threads.into_iter().map(|thread| thread.join().unwrap()).filter(|ok| !ok);
        missed.count() == 0 && run(end, &memory)
    };
    [Arm, Power].map(|model| outcomes(under(model).load_buffering(true), test).contains(&true))
}

#[test]
fn each_shape_is_allowed_where_it_is_known_to_be() {
    let shapes = [
        ("MP+lwsync+po", "Wx1 lwsync Wy1 | Ry1 Rx0", BOTH),
        ("MP+po+addr", "Wx1 Wy1 | Ry1 addr Rx0", BOTH),
        ("MP+lwsync+addr", "Wx1 lwsync Wy1 | Ry1 addr Rx0", NEITHER),
        ("MP+lwsync+ctrl", "Wx1 lwsync Wy1 | Ry1 ctrl Rx0", BOTH),
        ("MP+lwsync+isync", "Wx1 lwsync Wy1 | Ry1 isync Rx0", BOTH),
        ("MP+lwsync+isync-ctrl", "Wx1 lwsync Wy1 | Ry1 isync ctrl Rx0", BOTH),
        ("MP+lwsync+ctrlisync", "Wx1 lwsync Wy1 | Ry1 ctrl isync Rx0", NEITHER),
        ("MP+lwsync+addr-po", "Wx1 lwsync Wy1 | Ry1 addr Rz0 Rx0", BOTH),
        ("MP+lwsync+addr-isync", "Wx1 lwsync Wy1 | Ry1 addr Rz0 isync Rx0", ONLY_POWER),
        ("PPOCA", "Wx1 lwsync Wy1 | Ry1 ctrl Wz1 Rz1 addr Rx0", BOTH),
        ("PPOAA", "Wx1 lwsync Wy1 | Ry1 addr Wz1 Rz1 addr Rx0", NEITHER),
        ("MP+lwsync+data-rfi-addr", "Wx1 lwsync Wy1 | Ry1 data Wz1 Rz1 addr Rx0", NEITHER),
        ("RSW", "Wx1 lwsync Wy1 | Ry1 addr Rz0 Rz0 addr Rx0", BOTH),
        ("RDW", "Wx1 lwsync Wy1 | Ry1 addr Rz0 Rz1 addr Rx0 | Wz1", NEITHER),
        ("S+lwsync+po", "Wx2 lwsync Wy1 | Ry1 Wx1 ; Rx2", BOTH),
        ("S+lwsync+data", "Wx2 lwsync Wy1 | Ry1 data Wx1 ; Rx2", NEITHER),
        ("S+lwsync+ctrl", "Wx2 lwsync Wy1 | Ry1 ctrl Wx1 ; Rx2", NEITHER),
        ("WRC+addrs", "Wx1 | Rx1 addr Wy1 | Ry1 addr Rx0", ONLY_POWER),
        ("WRC+lwsync+addr", "Wx1 | Rx1 lwsync Wy1 | Ry1 addr Rx0", NEITHER),
        ("ISA2+lwsync+data+addr", "Wx1 lwsync Wy1 | Ry1 data Wz1 | Rz1 addr Rx0", NEITHER),
        ("IRIW", "Wx1 | Wy1 | Rx1 Ry0 | Ry1 Rx0", BOTH),
        ("IRIW+addrs", "Wx1 | Wy1 | Rx1 addr Ry0 | Ry1 addr Rx0", ONLY_POWER),
        ("IRIW+lwsyncs", "Wx1 | Wy1 | Rx1 lwsync Ry0 | Ry1 lwsync Rx0", ONLY_POWER),
        ("IRIW+syncs", "Wx1 | Wy1 | Rx1 sync Ry0 | Ry1 sync Rx0", NEITHER),
        ("SB+lwsyncs", "Wx1 lwsync Ry0 | Wy1 lwsync Rx0", ONLY_POWER),
        ("R+lwsync+sync", "Wx1 lwsync Wy1 | Wy2 sync Rx0 ; Ry2", ONLY_POWER),
        ("2+2W+lwsyncs", "Wx2 lwsync Wy1 | Wy2 lwsync Wx1 ; Rx2 Ry2", NEITHER),
        ("LB", "Rx1 Wy1 | Ry1 Wx1", BOTH),
        ("LB+data+po", "Rx1 data Wy1 | Ry1 Wx1", BOTH),
        ("LB+datas", "Rx1 data Wy1 | Ry1 data Wx1", NEITHER),
        ("LB+ctrls", "Rx1 ctrl Wy1 | Ry1 ctrl Wx1", NEITHER),
        ("LB+addrs+WW", "Rx1 addr Wz1 Wy1 | Ry1 addr Wz2 Wx1", NEITHER),
        ("LB+datas+WW", "Rx1 data Wz1 Wy1 | Ry1 data Wz2 Wx1", BOTH),
    ];
    let wrong: Vec<_> = (shapes.into_iter())
        .filter(|&(_, shape, allowed)| can_happen(shape) != allowed)
        .map(|(name, ..)| name)
        .collect();
    assert!(wrong.is_empty(), "wrong verdicts for {wrong:?}");
}
