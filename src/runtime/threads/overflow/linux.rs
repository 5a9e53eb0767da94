//! The signal handler.

use super::BOTTOM;
use libc::{SIGSEGV, c_int, c_void, sigaction, siginfo_t};
use std::mem::zeroed;
use std::ptr::{null, null_mut};
use std::sync::OnceLock;

/// The handler from before the first coroutine, and then `generator`'s.
static HANDLERS: OnceLock<[sigaction; 2]> = OnceLock::new();

/// How far from the end of a stack an access counts as its overflow.
const NEAR: usize = 64 << 10;

fn installed() -> sigaction {
    // SAFETY: zeros are a valid action, and the call only fills it in.
    unsafe {
        let mut action = zeroed();
        sigaction(SIGSEGV, null(), &mut action);
        action
    }
}

/// To be called before a coroutine is made.
pub fn watch() {
    HANDLERS.get_or_init(|| {
        let before = installed();
        generator::Gn::<()>::new_scoped(|_| ()).resume();
        let generators = installed();
        let ours = sigaction { sa_sigaction: handle as *const () as usize, ..generators };
        // SAFETY: `handle` has the signature that those flags ask for.
        unsafe { sigaction(SIGSEGV, &ours, null_mut()) };
        [before, generators]
    });
}

fn library_of(code: usize) -> *mut c_void {
    // SAFETY: as in `installed`.
    unsafe {
        let mut found: libc::Dl_info = zeroed();
        libc::dladdr(code as _, &mut found);
        found.dli_fbase
    }
}

unsafe extern "C" fn handle(signal: c_int, info: *mut siginfo_t, context: *mut c_void) {
    const MESSAGE: &str = "\nwmlin: a model thread has overflowed its stack inside the C library, \
        which cannot go on. Look for endless recursion, or use `thread::Builder::stack_size`.\n";
    let [before, generators] = HANDLERS.wait();
    // SAFETY: the arguments are the kernel's, and each handler gets them as it would have.
    unsafe {
        let registers = &(*context.cast::<libc::ucontext_t>()).uc_mcontext;
        let code = cfg_select! {
            target_arch = "x86_64" => { registers.gregs[libc::REG_RIP as usize] as usize }
            _ => { registers.pc as usize }
        };
        if BOTTOM.get() == 0 {
            // The access is made again on return.
            sigaction(signal, before, null_mut());
        } else if (*info).si_addr().addr().abs_diff(BOTTOM.get()) < NEAR
            && library_of(code) != library_of(handle as *const () as usize)
        {
            libc::write(libc::STDERR_FILENO, MESSAGE.as_ptr().cast(), MESSAGE.len());
            libc::abort();
        } else {
            let theirs: unsafe extern "C" fn(c_int, *mut siginfo_t, *mut c_void) =
                std::mem::transmute(generators.sa_sigaction);
            theirs(signal, info, context);
        }
    }
}
