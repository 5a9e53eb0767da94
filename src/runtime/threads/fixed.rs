//! Coroutines under `cargo wmlin`, on stacks at fixed addresses.
//!
//! All memory is reset between runs there, so a thread that never finished is simply forgotten.

use super::regions;
use super::side::Native;
use std::arch::naked_asm;
use std::sync::atomic::{AtomicUsize, Ordering::Relaxed};

/// What a model thread gets unless it asks for more, which is what `main` has on Linux.
pub(crate) const DEFAULT_STACK: usize = 8 << 20;

/// Extra room, since rewritten code has larger frames, and the checker's lie on top of them.
const SLACK: usize = 2 << 20;

/// The checker's frames must not overflow, since they change its state.
const HEADROOM: usize = 256 << 10;
const GUARD: usize = 64 << 10;

/// Where the stack of each thread stood when it last suspended, and where its guard lies. One run
/// at a time uses them.
static SUSPENDED: [AtomicUsize; regions::COUNT] = [const { AtomicUsize::new(0) }; regions::COUNT];
static GUARDS: [AtomicUsize; regions::COUNT] = [const { AtomicUsize::new(0) }; regions::COUNT];
static SCHEDULER: AtomicUsize = AtomicUsize::new(0);
static CURRENT: AtomicUsize = AtomicUsize::new(0);

/// Saves the registers that a call must keep on this stack, and takes them from the one at `load`.
#[unsafe(naked)]
unsafe extern "C" fn switch(save: *mut usize, load: usize) {
    naked_asm!(
        "push rbp",
        "push rbx",
        "push r12",
        "push r13",
        "push r14",
        "push r15",
        "mov [rdi], rsp",
        "mov rsp, rsi",
        "pop r15",
        "pop r14",
        "pop r13",
        "pop r12",
        "pop rbx",
        "pop rbp",
        "ret",
    )
}

/// The outermost frame, at which an unwinder stops. It finds the entry in `rbx`.
#[unsafe(naked)]
unsafe extern "C" fn base() {
    naked_asm!(
        ".cfi_startproc", ".cfi_undefined rip", "mov rdi, rbx", "call {}", "ud2", ".cfi_endproc",
        sym run,
    )
}

#[expect(improper_ctypes_definitions, reason = "only Rust calls the entry")]
extern "C" fn run(entry: fn()) {
    entry();
    suspend();
}

/// An address in the caller's frame.
#[inline(always)]
pub fn stack_position() -> usize {
    let marker = 0u8;
    (&raw const marker).addr()
}

/// The part of its stack that `thread` was using when it suspended.
pub fn live_stack(thread: usize) -> std::ops::Range<usize> {
    SUSPENDED[thread].load(Relaxed)..regions::stack(thread).end
}

/// Lets `thread` go on from an earlier suspension, whose stack from `top` on has been put back.
pub fn suspend_at(thread: usize, top: usize) {
    SUSPENDED[thread].store(top, Relaxed);
}

/// Returns to the scheduler. Only for a model thread.
#[inline(never)]
pub fn suspend() {
    let (_native, errno) = (Native::new(), errno());
    // SAFETY: `errno` is this OS thread's, and the scheduler waits in `resume`.
    unsafe {
        let own = errno.read();
        switch(SUSPENDED[CURRENT.load(Relaxed)].as_ptr(), SCHEDULER.load(Relaxed));
        errno.write(own);
    }
}

pub fn errno() -> *mut i32 {
    // SAFETY: it has no preconditions.
    unsafe { libc::__errno_location() }
}

pub struct Coroutine {
    thread: usize,
    stack: usize,
}

impl Coroutine {
    /// The coroutine of `thread`, with `stack` bytes of stack.
    pub fn take(thread: usize, stack: usize) -> Coroutine {
        regions::map(thread);
        Coroutine { thread, stack }
    }

    #[inline]
    pub fn has_room(&self, stack: usize) -> bool {
        self.stack == stack
    }

    /// The address below which the stack counts as overflowed.
    #[inline]
    pub fn limit(&self) -> usize {
        regions::stack(self.thread).end - self.stack.min(regions::MAX_STACK) - SLACK
    }

    /// Runs until the next suspension: `entry` if given, else from where it stopped.
    #[inline]
    pub fn resume(&mut self, entry: Option<fn()>) {
        if let Some(entry) = entry {
            self.move_guard();
            let frame = (regions::stack(self.thread).end as *mut [usize; 7]).wrapping_sub(1);
            // SAFETY: the stack is mapped, and no frame on it will run again.
            unsafe {
                frame.write([0, 0, 0, 0, entry as usize, 0, base as *const () as usize]);
                errno().write(0);
            }
            SUSPENDED[self.thread].store(frame.addr(), Relaxed);
        }
        CURRENT.store(self.thread, Relaxed);
        // SAFETY: that stack holds what `switch` saved, or the frame from above.
        unsafe { switch(SCHEDULER.as_ptr(), SUSPENDED[self.thread].load(Relaxed)) };
    }

    fn move_guard(&self) {
        let guard = (self.limit() - HEADROOM - GUARD) & !(GUARD - 1);
        let old = GUARDS[self.thread].load(Relaxed);
        if old != guard {
            GUARDS[self.thread].store(guard, Relaxed);
            // SAFETY: both lie in this thread's region, below any frame.
            unsafe {
                if old != 0 {
                    libc::mprotect(old as *mut _, GUARD, libc::PROT_READ | libc::PROT_WRITE);
                }
                libc::mprotect(guard as *mut _, GUARD, libc::PROT_NONE);
            }
        }
    }

    pub fn give_back(self) {}
}
