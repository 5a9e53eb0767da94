//! A client: a list of calls for each thread.

use std::sync::Arc;
use wmlin::{NondetSpec, Recorder, thread};

/// Runs each list of `threads` in a thread of its own, and records every call against `spec`.
pub fn run<T, S>(object: T, perform: fn(&T, &S::Op) -> S::Ret, spec: S, threads: &[&[S::Op]])
where
    T: Send + Sync + 'static,
    S: NondetSpec,
{
    // std's `Arc` adds no events. It is enough here, since the last owner has joined the others.
    let object = Arc::new(object);
    let log = Recorder::new(spec);
    let start = |calls: &&[S::Op]| {
        let (object, log, calls) = (object.clone(), log.clone(), calls.to_vec());
        thread::spawn(move || {
            for op in calls {
                log.call(op.clone(), || perform(&object, &op));
            }
        })
    };
    let handles: Vec<_> = threads.iter().map(start).collect();
    for handle in handles {
        handle.join().unwrap();
    }
}
