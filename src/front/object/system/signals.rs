//! Turns a fault of the processor in a model thread into a failure of its run.

use crate::front::object::world::is_running_here;
use crate::front::object::{engine, places};
use crate::runtime::port::FailureKind;
use crate::runtime::port::raw::{self, regions, side};
use std::cell::Cell;

/// Room to take a backtrace, and to read the debug information for it.
const SIGNAL_STACK: usize = 4 << 20;

const FAULTS: [i32; 5] = [libc::SIGSEGV, libc::SIGBUS, libc::SIGILL, libc::SIGFPE, libc::SIGTRAP];

pub(crate) fn catch_faults() {
    for signal in FAULTS {
        // SAFETY: zeros are an empty action, and the handler has the type that the flags say.
        unsafe {
            let mut action: libc::sigaction = std::mem::zeroed();
            action.sa_sigaction = handle as *const () as usize;
            // The handler never returns, so the signal must not stay blocked.
            action.sa_flags = libc::SA_SIGINFO | libc::SA_ONSTACK | libc::SA_NODEFER;
            libc::sigaction(signal, &action, std::ptr::null_mut());
        }
    }
}

/// So that a stack overflow can be handled too.
pub(crate) fn give_thread_a_signal_stack() {
    thread_local!(static HAS_STACK: Cell<bool> = const { Cell::new(false) });
    if !HAS_STACK.replace(true) {
        let memory = Vec::<u8>::with_capacity(SIGNAL_STACK).leak();
        let stack =
            libc::stack_t { ss_sp: memory.as_mut_ptr().cast(), ss_flags: 0, ss_size: SIGNAL_STACK };
        // SAFETY: the memory is never freed.
        unsafe { libc::sigaltstack(&stack, std::ptr::null_mut()) };
    }
}

extern "C" fn handle(signal: i32, info: &libc::siginfo_t, context: &libc::ucontext_t) {
    let stack = context.uc_mcontext.gregs[libc::REG_RSP as usize] as usize;
    side::switch_to(None);
    let thread = regions::owner(stack)
        .filter(|_| is_running_here() && (engine::is_stream() || raw::can_fail()));
    let Some(thread) = thread else {
        // SAFETY: the instruction faults again, and then ends the process as it would have.
        unsafe { libc::signal(signal, libc::SIG_DFL) };
        return;
    };
    // SAFETY: each of these signals has an address.
    let address = unsafe { info.si_addr() }.addr();
    let place = places::users_frame().map(|site| format!(", at {site}")).unwrap_or_default();
    let (kind, what) = match signal {
        libc::SIGSEGV if regions::stack(thread).contains(&address) => (
            FailureKind::Limit,
            format!(
                "overflowed its stack{place}. Look for endless recursion, or spawn it with `thread::Builder::stack_size`."
            ),
        ),
        libc::SIGSEGV if address < 0x1000 && info.si_code != libc::SI_KERNEL => {
            (FailureKind::BadAddress, format!("followed a null pointer{place}"))
        }
        libc::SIGSEGV | libc::SIGBUS => {
            (FailureKind::BadAddress, format!("used memory that it does not have{place}"))
        }
        libc::SIGFPE => (FailureKind::Panic, format!("divided by zero{place}")),
        _ => (FailureKind::Panic, format!("aborted the process{place}")),
    };
    engine::fail(kind, format!("thread {thread} {what}"));
}
