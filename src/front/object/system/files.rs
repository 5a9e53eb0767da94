//! Input and output. Files are real; what a plain test prints is kept for each run.

use super::replace;
use crate::base::NotExhaustive;
use crate::front::object::engine;
use crate::front::object::memory::{self, Use};
use crate::front::object::places::call_site;
use crate::front::object::world::{ThreadState, world};
use std::ffi::c_char;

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

/// A C function's read of the string at `text`. Returns its length.
pub(super) fn touch_text(text: *const c_char) -> usize {
    // If it was freed, that is found before its length is trusted.
    touch(text.addr(), 1, Use::Read);
    // SAFETY: the caller has passed a string.
    let length = unsafe { libc::strlen(text) };
    touch(text.addr(), length + 1, Use::Read);
    length
}

/// A use of these is no event, so its order with another's is not explored.
#[derive(Clone, Copy)]
pub(crate) enum Unseen {
    Files,
    Environment,
}

pub(super) fn note_use(changes: bool) {
    note_use_of(Unseen::Files, changes);
}

pub(crate) fn note_use_of(what: Unseen, changes: bool) {
    let stamp = engine::stamp();
    world(|it| {
        let is_unordered = |(thread, state): (usize, &ThreadState)| {
            let mut earlier = state.unseen[what as usize][usize::from(!changes)..].iter().flatten();
            thread != stamp.thread()
                && earlier.any(|&clock| !memory::follows(it.is_stream, thread, clock))
        };
        if it.threads.iter().enumerate().any(is_unordered) {
            it.not_exhaustive.insert(NotExhaustive::Files);
        }
        it.threads[stamp.thread()].unseen[what as usize][usize::from(changes)] =
            Some(stamp.clock());
    });
}

/// The first buffer that is not empty. A caller must expect that no other is used.
fn first_of(buffers: *const libc::iovec, count: i32) -> (usize, usize) {
    // SAFETY: the caller has given that many.
    let mut buffers = (0..count as usize).map(|index| unsafe { buffers.add(index).read() });
    buffers.find(|it| it.iov_len > 0).map_or((0, 0), |it| (it.iov_base.addr(), it.iov_len))
}

fn before_read(buffer: usize, length: usize) {
    touch(buffer, length, Use::Write);
    note_use(false);
    world(|it| it.has_unseen_input = true);
}

fn read_from(file: i32, buffer: usize, length: usize) -> isize {
    before_read(buffer, length);
    let kept = world(|it| if file == 0 { length.min(it.input.len() - it.input_read) } else { 0 });
    // SAFETY: the caller has given room for `length` bytes, and meant to make this call.
    unsafe {
        let count = if kept > 0 { kept as isize } else { libc::read(file, buffer as _, length) };
        if file == 0 && count > 0 {
            let bytes = std::slice::from_raw_parts_mut(buffer as *mut u8, count as usize);
            world(|it| {
                match kept {
                    0 => it.input.extend_from_slice(bytes),
                    _ => bytes.copy_from_slice(&it.input[it.input_read..][..kept]),
                }
                it.input_read += bytes.len();
            });
        }
        count
    }
}

fn write_to(file: i32, buffer: usize, length: usize) -> isize {
    touch(buffer, length, Use::Read);
    if matches!(file, 1 | 2) && length > 0 && world(|it| it.config.is_plain) {
        // SAFETY: the caller has given that many bytes.
        capture(unsafe { std::slice::from_raw_parts(buffer as _, length) });
        return length as isize;
    }
    world(|it| it.has_acted_outside = true);
    if file > 2 {
        note_use(true);
    }
    // SAFETY: the caller meant to make this call.
    unsafe { libc::write(file, buffer as _, length) }
}

replace! {
    fn write(file: i32, buffer: usize, length: usize) -> isize {
        write_to(file, buffer, length)
    }

    fn writev(file: i32, buffers: *const libc::iovec, count: i32) -> isize {
        let (buffer, length) = first_of(buffers, count);
        write_to(file, buffer, length)
    }

    fn pwrite64(file: i32, buffer: usize, length: usize, offset: i64) -> isize {
        touch(buffer, length, Use::Read);
        note_use(true);
        // SAFETY: the caller meant to make this call.
        unsafe { libc::pwrite64(file, buffer as _, length, offset) }
    }

    fn read(file: i32, buffer: usize, length: usize) -> isize {
        read_from(file, buffer, length)
    }

    /// It fills each buffer in turn, until a read falls short.
    fn readv(file: i32, buffers: *const libc::iovec, count: i32) -> isize {
        let mut total = 0;
        for index in 0..count as usize {
            // SAFETY: the caller has given that many.
            let libc::iovec { iov_base, iov_len } = unsafe { buffers.add(index).read() };
            let read = read_from(file, iov_base.addr(), iov_len);
            if read != iov_len as isize {
                return if total == 0 { read } else { total + read.max(0) };
            }
            total += read;
        }
        total
    }

    fn pread64(file: i32, buffer: usize, length: usize, offset: i64) -> isize {
        before_read(buffer, length);
        // SAFETY: the caller meant to make this call.
        unsafe { libc::pread64(file, buffer as _, length, offset) }
    }

    fn strlen(text: *const c_char) -> usize {
        touch_text(text)
    }

    fn memchr(bytes: usize, wanted: i32, length: usize) -> usize {
        // SAFETY: the caller meant to make this call.
        let found = unsafe { libc::memchr(bytes as _, wanted, length) }.addr();
        touch(bytes, if found == 0 { length } else { found + 1 - bytes }, Use::Read);
        found
    }
}
