//! Pooled coroutines, one for each model thread.
//!
//! A failed execution is never unwound, since the user's destructors would meet a broken
//! structure and could abort the process. Its frames stay where they are, and the next thread to
//! get that stack runs on top of them.

use super::overflow;
use generator::{Gn, LocalGenerator, Scope};
use std::cell::{Cell, RefCell};
use std::mem::ManuallyDrop;
use std::sync::LazyLock;

/// What a model thread gets unless it asks for more, as with std.
pub(crate) const DEFAULT_STACK: usize = 2 << 20;

/// Extra room, for abandoned frames and for the checker's own.
const SLACK: usize = 256 << 10;
const MAX_DOUBLINGS: u32 = 6;

/// The checker's frames must not overflow, since they change its state.
const HEADROOM: usize = 64 << 10;

/// `generator` refuses a stack above the process's hard limit, which `ulimit -s` sets.
static LARGEST: LazyLock<usize> = LazyLock::new(|| {
    #[cfg(unix)]
    {
        let mut limit = libc::rlimit { rlim_cur: 0, rlim_max: libc::RLIM_INFINITY };
        // SAFETY: the call only fills in `limit`.
        unsafe { libc::getrlimit(libc::RLIMIT_STACK, &mut limit) };
        // It adds a guard page, and rounds up.
        usize::try_from(limit.rlim_max).unwrap_or(usize::MAX).saturating_sub(2 * HEADROOM)
    }
    #[cfg(not(unix))]
    usize::MAX
});

type Yielder = Scope<'static, 'static, (), usize>;

thread_local! {
    static POOL: RefCell<Vec<Coroutine>> = const { RefCell::new(Vec::new()) };
    /// The running coroutine's way back to the scheduler.
    static YIELDER: Cell<*mut Yielder> = const { Cell::new(std::ptr::null_mut()) };
    /// What the coroutine being resumed is to start, if anything.
    static ENTRY: Cell<Option<fn()>> = const { Cell::new(None) };
    /// How often the slack of a new stack is doubled: once for each stack that was filled with
    /// abandoned frames and leaked, so that many abandoned runs cost few mappings.
    static DOUBLINGS: Cell<u32> = const { Cell::new(0) };
}

/// Restores `YIELDER`, so that it never names a coroutine that is not running.
struct Outer(*mut Yielder);

impl Drop for Outer {
    #[inline]
    fn drop(&mut self) {
        YIELDER.set(self.0);
    }
}

pub struct Coroutine {
    generator: ManuallyDrop<LocalGenerator<'static, (), usize>>,
    /// The lowest address of its stack, roughly.
    bottom: usize,
    /// Where its stack stood when it last suspended, and where it stands with no frames.
    position: usize,
    empty: usize,
}

/// An address in the caller's frame.
#[inline(always)]
pub fn stack_position() -> usize {
    let marker = 0u8;
    (&raw const marker).addr()
}

/// Returns to the scheduler. Only for a model thread.
#[inline(never)]
pub fn suspend() {
    let yielder = YIELDER.get();
    assert!(!yielder.is_null(), "only a model thread can suspend");
    loop {
        // SAFETY: `YIELDER` is set on every resumption to the scope that lives at the base of the
        // running coroutine's stack, and no other reference to that scope is in use.
        unsafe { (*yielder).yield_with(stack_position()) };
        YIELDER.set(yielder);
        match ENTRY.take() {
            Some(entry) => entry(),
            None => return,
        }
    }
}

impl Coroutine {
    /// A coroutine with at least `stack` bytes of stack free.
    pub fn take(_thread: usize, stack: usize) -> Coroutine {
        let pooled = POOL.try_with(|pool| {
            let mut pool = pool.borrow_mut();
            let fitting = pool.iter().rposition(|coroutine| coroutine.has_room(stack))?;
            Some(pool.swap_remove(fitting))
        });
        pooled.ok().flatten().unwrap_or_else(|| Coroutine::new(stack + (SLACK << DOUBLINGS.get())))
    }

    fn new(bytes: usize) -> Coroutine {
        overflow::watch();
        let bytes = bytes.min(*LARGEST);
        // An odd number of words would make `generator` touch every page.
        let words = (bytes / size_of::<usize>()).next_multiple_of(2);
        let mut generator = Gn::<()>::new_scoped_opt_local(words, |mut scope: Scope<(), usize>| {
            YIELDER.set((&raw mut scope).cast());
            suspend();
            0
        });
        let _outer = Outer(YIELDER.get());
        let empty = generator.resume().expect("a new coroutine suspends");
        let generator = ManuallyDrop::new(generator);
        Coroutine { generator, bottom: empty - bytes, position: empty, empty }
    }

    #[inline]
    pub fn has_room(&self, stack: usize) -> bool {
        self.position.saturating_sub(self.limit()) >= stack.min(*LARGEST - SLACK.min(*LARGEST / 2))
    }

    /// Whether it is suspended, and a function could run on top of its frames.
    #[cfg(all(feature = "backtrace", panic = "unwind"))]
    pub fn can_call(&self) -> bool {
        self.position > self.limit()
    }

    /// The address below which the stack counts as overflowed.
    #[inline]
    pub fn limit(&self) -> usize {
        self.bottom + HEADROOM
    }

    /// Runs until the next suspension: `entry` if given, else from where it stopped.
    /// Panics if the stack overflows.
    #[inline]
    pub fn resume(&mut self, entry: Option<fn()>) {
        ENTRY.set(entry);
        self.position = 0;
        overflow::BOTTOM.set(self.bottom);
        let _outer = Outer(YIELDER.get());
        self.position = self.generator.resume().unwrap_or(0);
        overflow::BOTTOM.set(0);
    }

    pub fn give_back(self) {
        if self.has_room(DEFAULT_STACK) {
            // The pool is gone only while this OS thread exits.
            let _ = POOL.try_with(|pool| pool.borrow_mut().push(self));
        }
    }
}

impl Drop for Coroutine {
    fn drop(&mut self) {
        // With abandoned frames the stack is leaked, as dropping it would unwind them.
        if self.position == self.empty {
            self.resume(None);
            // SAFETY: the generator has finished, and `self` is not used again.
            unsafe { ManuallyDrop::drop(&mut self.generator) };
        } else {
            DOUBLINGS.set(MAX_DOUBLINGS.min(DOUBLINGS.get() + 1));
        }
    }
}
