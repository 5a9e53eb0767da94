//! Keeps `std::thread::panicking()` true to each model thread.
//!
//! All model threads share one OS thread, and so one count of the panics in progress. std adds one
//! to it where a panic starts and takes one off where a panic is caught, and offers no other way to
//! change it. So a suspended thread's panics are *hidden* by catching as many *spare* panics, which
//! coroutines hold part way through, and are restored by starting as many new ones.

use crate::base::lock;
use generator::{Generator, Gn, Scope};
use std::panic::{AssertUnwindSafe, catch_unwind, resume_unwind};
use std::sync::Mutex;

const STACK_WORDS: usize = 16 << 10;

/// Panics within panics that one thread may have. It also bounds the work if std ever counts otherwise.
const MAX_NESTING: u32 = 64;

type Spare = Generator<'static, (), ()>;

/// None of them counts against any OS thread that runs a model. They are never dropped.
static SPARES: Mutex<Vec<Spare>> = Mutex::new(Vec::new());

struct Pause<'scope>(Scope<'scope, 'static, (), ()>);

impl Drop for Pause<'_> {
    fn drop(&mut self) {
        self.0.yield_with(());
    }
}

/// Out of line, so that no address of a thread-local is kept across the pause.
#[inline(never)]
fn unwind_through(_pause: Pause<'_>) {
    resume_unwind(Box::new(()))
}

/// Adds one to this OS thread's count.
fn start_spare() -> Spare {
    let mut spare = Gn::<()>::new_scoped_opt(STACK_WORDS, |scope| {
        _ = catch_unwind(AssertUnwindSafe(|| unwind_through(Pause(scope))));
    });
    spare.resume();
    spare
}

/// Brings this OS thread's count to zero, and returns what it was.
#[inline]
pub fn hide() -> u32 {
    if std::thread::panicking() { catch_spares() } else { 0 }
}

#[cold]
fn catch_spares() -> u32 {
    let mut hidden = 0;
    while std::thread::panicking() && hidden < MAX_NESTING {
        let pooled = lock(&SPARES).pop();
        // A new spare must start on another OS thread, or catching it would only undo its start.
        let mut spare = pooled.unwrap_or_else(|| {
            std::thread::spawn(start_spare).join().expect("a spare catches its own panic")
        });
        spare.resume();
        hidden += 1;
    }
    hidden
}

/// Undoes [`hide`].
#[inline]
pub fn restore(hidden: u32) {
    for _ in 0..hidden {
        let spare = start_spare();
        lock(&SPARES).push(spare);
    }
}

/// Hides the panics of a caller that starts a model while it unwinds, for as long as it lives.
pub struct Hidden(u32);

impl Hidden {
    #[inline]
    pub fn new() -> Hidden {
        Hidden(hide())
    }
}

impl Drop for Hidden {
    #[inline]
    fn drop(&mut self) {
        restore(self.0);
    }
}
