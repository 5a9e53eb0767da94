//! The test of `version-1-loops.checkpoint`. Change none of its lines, which that file names.

use std::sync::Arc;
use wmlin::sync::atomic::{AtomicU32, Ordering::Relaxed};
use wmlin::{hint, thread};

/// The first release cut these loops short, and offered each box the address of every other.
pub fn back_off() {
    (0..3).for_each(|number| drop(wmlin::alloc::Box::new(number)));
    let turn = Arc::new(AtomicU32::new(0));
    let threads = [2, 1, 0].map(|own| {
        let turn = turn.clone();
        thread::spawn(move || {
            let mut step = 0;
            while turn.load(Relaxed) != own {
                (0..1 << step).for_each(|_| hint::spin_loop());
                step = 4.min(step + 1);
            }
            turn.store(own + 1, Relaxed);
        })
    });
    threads.into_iter().for_each(|thread| thread.join().unwrap());
}
