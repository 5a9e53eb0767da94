//! System calls, randomness, the end of the process, and every other call into C.

use super::files::{note_use, touch};
use super::{futex, replace, time};
use crate::base::{NotExhaustive, Site, mix};
use crate::front::object::engine::{self, hook};
use crate::front::object::memory::Use;
use crate::front::object::places::{self, Caller, call_site};
use crate::front::object::world::{Once, world};
use crate::graph::{MemOrder, Op, Rule, Step};
use crate::runtime::port::raw::{self, stream};
use crate::runtime::port::{self, FailureKind};
use std::ffi::{CStr, c_char};

/// Functions that change nothing which the model sees, by their names or the starts of those.
const HARMLESS: &[&str] = &[
    "__errno_location",
    "__xpg_strerror_r",
    "close*",
    "dirfd",
    "dup",
    "fcntl",
    "fdatasync",
    "fdopendir",
    "fsync",
    "getauxval",
    "getcwd",
    "getegid",
    "geteuid",
    "getgid",
    "gethostname",
    "getpid",
    "getppid",
    "getuid",
    "gnu_get_libc_version",
    "isatty",
    "pthread_attr_*",
    "pthread_mutex_destroy",
    "pthread_mutexattr_*",
    "pthread_rwlock_destroy",
    "sched_getaffinity",
    "sysconf",
];

/// Those that look at files, and those that change them.
const ON_FILES: [&[&str]; 2] = [
    &["fstat*", "lseek*", "lstat*", "open*", "readdir*", "readlink", "realpath", "stat*"],
    &[
        "chmod",
        "copy_file_range",
        "fchmod",
        "ftruncate*",
        "futimens",
        "linkat",
        "mkdir",
        "rename",
        "rmdir",
        "sendfile*",
        "symlink",
        "unlink*",
        "utimensat",
    ],
];

/// What cannot be modelled, and the functions that ask for it.
const UNSUPPORTED: &[(&str, &[&str])] = &[
    (
        "a socket",
        &[
            "socket*",
            "accept*",
            "bind",
            "connect",
            "listen",
            "getaddrinfo",
            "recv*",
            "send",
            "sendto",
            "sendmsg",
        ],
    ),
    (
        "a process",
        &["fork", "vfork", "clone", "exec*", "posix_spawn*", "pidfd_*", "system", "popen", "wait*"],
    ),
    (
        "a signal",
        &[
            "sigaction",
            "signal",
            "sigwait*",
            "sigsuspend",
            "kill*",
            "raise",
            "pthread_kill",
            "alarm",
            "pause",
            "setitimer",
        ],
    ),
    (
        "a wait for input or output",
        &["pipe*", "mkfifo", "poll", "ppoll", "select", "epoll_*", "eventfd", "timerfd_*", "flock"],
    ),
    ("this part of the C library's threads", &["pthread_*", "sem_*", "thrd_*", "swapcontext"]),
];

fn is_among(name: &str, patterns: &[&str]) -> bool {
    patterns.iter().any(|pattern| {
        pattern.strip_suffix('*').map_or(name == *pattern, |start| name.starts_with(start))
    })
}

fn note_foreign(name: &'static CStr, site: Site) {
    let text = name.to_string_lossy();
    if is_among(&text, HARMLESS) {
        return;
    }
    if let Some(changes) = ON_FILES.iter().position(|names| is_among(&text, names)) {
        return note_use(changes == 1);
    }
    if let Some((what, _)) = UNSUPPORTED.iter().find(|(_, names)| is_among(&text, names)) {
        engine::unsupported(&format!("{what} (`{text}`)"), site);
    }
    let is_new = world(|it| it.not_exhaustive.insert(NotExhaustive::ForeignCall));
    let site = if is_new && !world(|it| it.totals.calls_c) { places::users(site) } else { site };
    world(|it| {
        it.has_unseen_input = true;
        it.notice_once(Once::ForeignCall(name), || {
            format!("`{text}`, called at {site}, is not Rust, so what it does is neither seen nor undone")
        });
    });
}

#[unsafe(no_mangle)]
extern "C" fn __wmlin_foreign(name: *const c_char, caller: Caller) {
    hook(
        || (),
        |_| {
            // The same few are called in each run.
            if !world(|it| it.harmless.contains(&name.addr())) {
                // SAFETY: `cargo wmlin` passes a constant string.
                let text = unsafe { CStr::from_ptr(name) };
                world(|it| {
                    it.harmless
                        .extend(is_among(&text.to_string_lossy(), HARMLESS).then_some(name.addr()))
                });
                note_foreign(text, Site::at(caller.0));
            }
        },
    );
}

#[unsafe(no_mangle)]
extern "C" fn __wmlin_unsupported(what: *const c_char, caller: Caller) {
    // SAFETY: `cargo wmlin` passes a constant string.
    hook(
        || (),
        |_| engine::unsupported(&unsafe { CStr::from_ptr(what) }.to_string_lossy(), caller.site()),
    );
}

/// The bytes follow from the thread, and from how many it has had.
fn fill_randomly(buffer: usize, length: usize) -> isize {
    touch(buffer, length, Use::Write);
    let thread = engine::stamp().thread();
    for offset in (0..length).step_by(8) {
        let draw = world(|it| {
            it.spawns.tell_apart(thread);
            it.threads[thread].draws += 1;
            it.threads[thread].draws
        });
        let bytes = mix(mix(mix(0, thread as u64), draw), 0).to_le_bytes();
        // SAFETY: the caller has given room for `length` bytes.
        unsafe {
            ((buffer + offset) as *mut u8)
                .copy_from(bytes.as_ptr(), bytes.len().min(length - offset))
        };
    }
    length as isize
}

fn futex(
    address: usize,
    op: i32,
    value: u32,
    timeout: *const libc::timespec,
    bits: u32,
) -> Result<usize, i32> {
    let clock = if op & libc::FUTEX_CLOCK_REALTIME == 0 {
        libc::CLOCK_MONOTONIC
    } else {
        libc::CLOCK_REALTIME
    };
    // SAFETY: a wait is given a time-out or null.
    let deadline =
        |clock| unsafe { timeout.as_ref() }.map(|timeout| time::deadline(timeout, clock));
    match op & libc::FUTEX_CMD_MASK {
        libc::FUTEX_WAIT => futex::wait(address, value, deadline(None), call_site()),
        libc::FUTEX_WAIT_BITSET if bits == u32::MAX => {
            futex::wait(address, value, deadline(Some(clock)), call_site())
        }
        libc::FUTEX_WAKE => Ok(futex::wake(address, value, call_site())),
        libc::FUTEX_WAKE_BITSET if bits == u32::MAX => Ok(futex::wake(address, value, call_site())),
        op => engine::unsupported(&format!("the futex operation {op}"), call_site()),
    }
}

fn end_process(status: i32) -> ! {
    static EXIT: Rule = Rule::blocking("exit", |_, _, _| Step::Wait);
    let site = places::users(call_site());
    if status != 0 || !world(|it| it.config.is_main && it.config.is_plain) {
        let thread = engine::stamp().thread();
        engine::fail(
            FailureKind::Panic,
            format!("thread {thread} ended the process with status {status}, at {site}"),
        );
    }
    if engine::is_stream() {
        stream::end(stream::End::Complete);
    }
    // The other threads could have run on before it.
    raw::make_daemon(None);
    loop {
        port::operate(raw::add_word(0), Op::new(&EXIT, MemOrder::RELAXED), site);
    }
}

replace! {
    fn syscall(number: i64, a: usize, b: usize, c: usize, d: usize, e: usize, f: usize) -> isize {
        match number {
            libc::SYS_futex => futex(a, b as i32, c as u32, d as _, f as u32).map_or_else(
                |error| {
                    // SAFETY: it is this thread's.
                    unsafe { raw::errno().write(error) };
                    -1
                },
                |count| count as isize,
            ),
            libc::SYS_getrandom => fill_randomly(a, b),
            libc::SYS_gettid => engine::stamp().thread() as isize + 1,
            // SAFETY: the caller meant to make this call.
            libc::SYS_statx | libc::SYS_copy_file_range => unsafe {
                note_use(number != libc::SYS_statx);
                libc::syscall(number, a, b, c, d, e, f) as isize
            },
            _ => engine::unsupported(&format!("the system call {number}"), call_site()),
        }
    }

    fn getrandom(buffer: usize, length: usize, flags: u32) -> isize {
        fill_randomly(buffer, length)
    }

    /// What is found in this way is called through a pointer, which no hook sees.
    fn dlsym(library: usize, name: *const c_char) -> usize {
        // SAFETY: the caller has passed a string.
        match unsafe { CStr::from_ptr(name) }.to_bytes() {
            b"getrandom" => getrandom as *const () as usize,
            b"__pthread_get_minstack" => 0,
            _ => {
                note_foreign(c"dlsym", call_site());
                // SAFETY: the caller meant to make this call.
                unsafe { libc::dlsym(library as _, name) }.addr()
            }
        }
    }

    /// No test may fork, and the handlers would pile up with each run.
    fn pthread_atfork(prepare: usize, parent: usize, child: usize) -> i32 { 0 }

    fn abort() -> () {
        let (thread, site) = (engine::stamp().thread(), places::users(call_site()));
        engine::fail(FailureKind::Panic, format!("thread {thread} aborted the process, at {site}"))
    }

    fn exit(status: i32) -> () { end_process(status) }
    fn _exit(status: i32) -> () { end_process(status) }
}
