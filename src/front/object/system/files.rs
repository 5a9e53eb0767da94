//! Input and output. Files are real; what a plain test prints is kept for each run.

use super::replace;
use crate::front::object::engine;
use crate::front::object::memory::{self, Use};
use crate::front::object::places::call_site;
use crate::front::object::world::world;

/// Of more output than twice this, only the end is kept.
const KEPT_OUTPUT: usize = 1 << 20;

pub(crate) fn capture(bytes: &[u8]) {
    world(|it| {
        it.output.extend_from_slice(bytes);
        if it.output.len() > 2 * KEPT_OUTPUT {
            it.output.drain(..it.output.len() - KEPT_OUTPUT);
        }
    });
}

/// The kernel's use of a buffer counts as the caller's.
pub(super) fn touch(buffer: usize, length: usize, kind: Use) {
    if length > 0 {
        memory::access(engine::stamp(), buffer, length, kind, call_site());
    }
}

fn write_to(file: i32, buffer: usize, length: usize) -> isize {
    touch(buffer, length, Use::Read);
    if matches!(file, 1 | 2) && length > 0 && world(|it| it.config.is_plain) {
        // SAFETY: the caller has given that many bytes.
        capture(unsafe { std::slice::from_raw_parts(buffer as _, length) });
        return length as isize;
    }
    // SAFETY: the caller meant to make this call.
    unsafe { libc::write(file, buffer as _, length) }
}

replace! {
    fn write(file: i32, buffer: usize, length: usize) -> isize {
        write_to(file, buffer, length)
    }

    /// It writes only the first buffer that is not empty, which the caller must expect.
    fn writev(file: i32, buffers: *const libc::iovec, count: i32) -> isize {
        // SAFETY: the caller has given that many.
        let mut buffers = (0..count as usize).map(|index| unsafe { buffers.add(index).read() });
        buffers.find(|it| it.iov_len > 0).map_or(0, |it| write_to(file, it.iov_base.addr(), it.iov_len))
    }

    fn read(file: i32, buffer: usize, length: usize) -> isize {
        touch(buffer, length, Use::Write);
        world(|it| it.has_unseen_input = true);
        // SAFETY: the caller meant to make this call.
        unsafe { libc::read(file, buffer as _, length) }
    }
}
