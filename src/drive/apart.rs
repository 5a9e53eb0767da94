//! Runs code in a copy of this process, so that what it does to memory is lost.

use std::time::Duration;

/// What `work` returns, if it does so within `time`.
///
/// The copy has this thread alone, so `work` may wait for ever for a lock that another one held.
#[cfg(unix)]
pub(super) fn apart(time: Duration, work: impl FnOnce() -> Option<String>) -> Option<String> {
    use std::io::{Read, Write};
    use std::os::fd::AsRawFd;
    use std::panic::{AssertUnwindSafe, catch_unwind};

    let (mut reader, mut writer) = std::io::pipe().ok()?;
    let nowhere = std::fs::File::options().write(true).open("/dev/null").ok()?;
    // SAFETY: the child never returns from here, and whatever goes wrong in it only ends it.
    let child = match unsafe { libc::fork() } {
        -1 => return None,
        // SAFETY: these calls take no pointers. The alarm ends a child whose parent has gone.
        0 => unsafe {
            libc::alarm(time.as_secs() as u32 + 2);
            _ = [1, 2].map(|stream| libc::dup2(nowhere.as_raw_fd(), stream));
            if let Ok(Some(text)) = catch_unwind(AssertUnwindSafe(work)) {
                let _ = writer.write_all(text.as_bytes());
            }
            libc::_exit(0)
        },
        child => child,
    };
    drop(writer);
    let mut wanted = libc::pollfd { fd: reader.as_raw_fd(), events: libc::POLLIN, revents: 0 };
    let (milliseconds, mut text) = (time.as_millis().try_into().unwrap_or(i32::MAX), String::new());
    // SAFETY: `wanted` is one record, and `child` is this thread's own until it has been waited for.
    unsafe {
        if libc::poll(&mut wanted, 1, milliseconds) == 1 && wanted.revents & libc::POLLIN != 0 {
            let _ = reader.read_to_string(&mut text);
        }
        libc::kill(child, libc::SIGKILL);
        libc::waitpid(child, std::ptr::null_mut(), 0);
    }
    Some(text).filter(|text| !text.is_empty())
}

#[cfg(not(unix))]
pub(super) fn apart(_: Duration, _: impl FnOnce() -> Option<String>) -> Option<String> {
    None
}
