//! A verdict on one object does not depend on the calls recorded around or inside its own.

use crate::support::{all_options, in_threads, is_linearizable};
use std::sync::Arc;
use wmlin::Recorder;
use wmlin::specs::RegisterRet::{Done, Value};
use wmlin::specs::{Counter, CounterOp, Register, RegisterOp};
use wmlin::sync::atomic::Ordering::{self, Relaxed, Release, SeqCst};
use wmlin::sync::atomic::{AtomicBool, AtomicU32};

#[derive(Clone, Copy, Debug, PartialEq)]
enum Bystander {
    Absent,
    Around,
    Inside,
}

struct Shared {
    value: AtomicU32,
    flag: AtomicBool,
    register: Recorder<Register<u32>>,
    /// Its calls are always right.
    other: Recorder<Counter>,
    bystander: Bystander,
    order: Ordering,
}

impl Shared {
    fn at<R>(&self, place: Bystander, body: impl FnOnce() -> R) -> R {
        if place != self.bystander {
            return body();
        }
        let mut result = None;
        self.other.call(CounterOp::Add(1), || {
            result = Some(body());
            None
        });
        result.unwrap()
    }

    fn write(&self, value: u32) {
        self.register.call(RegisterOp::Write(value), || {
            self.at(Bystander::Inside, || self.value.store(value, self.order));
            Done
        });
    }

    fn read(&self) {
        let load = || self.at(Bystander::Inside, || self.value.load(self.order_of_loads()));
        self.register.call(RegisterOp::Read, || Value(load()));
    }

    fn order_of_loads(&self) -> Ordering {
        if self.order == SeqCst { SeqCst } else { Relaxed }
    }
}

type Client = fn(usize, &Shared);

/// The second write is made only after the first has returned and a flag has said so.
fn handover(thread: usize, shared: &Shared) {
    shared.at(Bystander::Around, || match thread {
        0 => {
            shared.write(1);
            shared.flag.store(true, SeqCst);
        }
        _ if shared.flag.load(SeqCst) => shared.write(2),
        _ => {}
    });
}

/// A read that touches no memory is right, since the write waits for the flag that follows it.
fn lease(thread: usize, shared: &Shared) {
    shared.at(Bystander::Around, || match thread {
        0 => {
            shared.register.call(RegisterOp::Read, || Value(0));
            shared.flag.store(true, SeqCst);
        }
        _ if shared.flag.load(SeqCst) => shared.write(1),
        _ => {}
    });
}

fn unordered(thread: usize, shared: &Shared) {
    shared.at(Bystander::Around, || if thread == 0 { shared.write(1) } else { shared.read() });
}

#[test]
fn another_recorder_changes_no_verdict() {
    let mut verdicts = Vec::new();
    for client in [handover as Client, lease, unordered] {
        for (options, order) in all_options().flat_map(|it| [(it.clone(), Release), (it, SeqCst)]) {
            let verdict = |bystander| {
                is_linearizable(options.clone().survey_duration(Default::default()), || {
                    let shared = Arc::new(Shared {
                        value: AtomicU32::new(0),
                        flag: AtomicBool::new(false),
                        register: Recorder::new(Register::new(0)),
                        other: Recorder::new(Counter::default()),
                        bystander,
                        order,
                    });
                    in_threads(2, &shared, client);
                    shared.read();
                })
            };
            let alone = verdict(Bystander::Absent);
            for bystander in [Bystander::Around, Bystander::Inside] {
                assert_eq!(verdict(bystander), alone, "{bystander:?}, {order:?}, {options:?}");
            }
            verdicts.push(alone);
        }
    }
    assert!(verdicts.contains(&true) && verdicts.contains(&false));
}
