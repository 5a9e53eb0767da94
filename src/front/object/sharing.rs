//! Tells whether a clone would outlive the run: the checker keeps clones of specifications,
//! operations and results, and the model's memory starts afresh.
//!
//! A clone is made on trial, with the hooks looking on. It is shallow if making it changes an
//! atomic, as an `Arc` does, or if hashing it reads the model's heap, as a leaked `&str` does.

use crate::runtime::port::raw::regions;
use std::cell::Cell;
use std::hash::{Hash, Hasher};

#[derive(Clone, Copy, PartialEq)]
enum Trial {
    None,
    Cloning,
    Hashing,
    Failed,
}

thread_local!(static TRIAL: Cell<Trial> = const { Cell::new(Trial::None) });

#[inline(never)]
fn enter(next: Trial) -> Trial {
    TRIAL.replace(next)
}

/// Code on the checker's side has changed an atomic.
#[inline]
pub(super) fn note_update() {
    if TRIAL.get() == Trial::Cloning {
        enter(Trial::Failed);
    }
}

/// Code on the checker's side reads at `address`.
#[inline]
pub(super) fn note_read(address: usize) {
    if TRIAL.get() == Trial::Hashing {
        look_at(address);
    }
}

#[cold]
#[inline(never)]
fn look_at(address: usize) {
    if regions::owner(address).is_some_and(|thread| regions::heap(thread).contains(&address)) {
        enter(Trial::Failed);
    }
}

/// Stands for a hasher, which is not rewritten and so reads where no hook looks on.
struct Reader;

impl Hasher for Reader {
    fn write(&mut self, bytes: &[u8]) {
        bytes.first().into_iter().for_each(|byte| look_at(std::ptr::from_ref(byte).addr()));
        // A read that nothing uses is no access.
        std::hint::black_box(bytes);
    }

    fn finish(&self) -> u64 {
        0
    }
}

/// Only for the checker's side.
pub(crate) fn is_shallow<T: Clone + Hash>(value: &T) -> bool {
    enter(Trial::Cloning);
    let clone = value.clone();
    let is_counted = enter(Trial::Hashing) == Trial::Failed;
    clone.hash(&mut Reader);
    enter(Trial::None) == Trial::Failed || is_counted
}
