//! Under `cargo wmlin` all models share one memory, so those of several OS threads take turns.
//!
//! A turn lasts for a whole search, since judges and reports look at a run after it has ended.

use crate::base::lock;
use std::cell::RefCell;
use std::rc::{Rc, Weak};
use std::sync::{Mutex, MutexGuard};

static MEMORY: Mutex<()> = Mutex::new(());

type Guard = MutexGuard<'static, ()>;

thread_local!(static HELD: RefCell<Weak<Guard>> = const { RefCell::new(Weak::new()) });

/// A thread may have several, which end in any order.
pub(crate) struct Turn(#[expect(dead_code, reason = "it acts when dropped")] Rc<Guard>);

impl Turn {
    pub fn take() -> Turn {
        let held = HELD.try_with(|held| held.borrow().upgrade()).ok().flatten();
        let guard = held.unwrap_or_else(|| Rc::new(lock(&MEMORY)));
        _ = HELD.try_with(|held| held.replace(Rc::downgrade(&guard)));
        Turn(guard)
    }
}
