//! What the kernel and the C library keep for the process, and a run must give back as it found it.

use super::files::{Unseen, note_use, note_use_of, touch_text};
use super::replace;
use crate::front::object::world::world;
use std::ffi::{CStr, CString, c_char};

/// What puts one thing back.
pub(crate) enum Restoral {
    Variable(CString, Option<CString>),
    Folder(std::path::PathBuf),
    /// A file that stays open, in a static say, would be opened again by each run.
    Close(i32),
}

pub(crate) fn restore(restorals: &mut Vec<Restoral>) {
    while let Some(restoral) = restorals.pop() {
        // SAFETY: the strings are whole, and nothing that is left of the run uses the file.
        unsafe {
            match restoral {
                Restoral::Variable(name, None) => libc::unsetenv(name.as_ptr()),
                Restoral::Variable(name, Some(old)) => libc::setenv(name.as_ptr(), old.as_ptr(), 1),
                Restoral::Folder(old) => std::env::set_current_dir(old).map_or(-1, |()| 0),
                Restoral::Close(file) => libc::close(file),
            }
        };
    }
}

fn save_variable(name: *const c_char) {
    touch_text(name);
    note_use_of(Unseen::Environment, true);
    // SAFETY: the caller has passed a string, and `getenv` returns one or null.
    let restoral = unsafe {
        let old = libc::getenv(name);
        let old = (!old.is_null()).then(|| CStr::from_ptr(old).into());
        Restoral::Variable(CStr::from_ptr(name).into(), old)
    };
    world(|it| it.restorals.push(restoral));
}

replace! {
    /// A backtrace in each run would take most of the time.
    fn getenv(name: *const c_char) -> usize {
        touch_text(name);
        note_use_of(Unseen::Environment, false);
        // SAFETY: the caller has passed a string.
        if matches!(unsafe { CStr::from_ptr(name) }.to_bytes(), b"RUST_BACKTRACE" | b"RUST_LIB_BACKTRACE") {
            return 0;
        }
        // SAFETY: the caller meant to make this call.
        unsafe { libc::getenv(name) }.addr()
    }

    fn setenv(name: *const c_char, value: *const c_char, overwrites: i32) -> i32 {
        save_variable(name);
        // SAFETY: the caller meant to make this call.
        unsafe { libc::setenv(name, value, overwrites) }
    }

    fn unsetenv(name: *const c_char) -> i32 {
        save_variable(name);
        // SAFETY: the caller meant to make this call.
        unsafe { libc::unsetenv(name) }
    }

    fn chdir(path: *const c_char) -> i32 {
        note_use(true);
        world(|it| it.restorals.extend(std::env::current_dir().map(Restoral::Folder)));
        // SAFETY: the caller meant to make this call.
        unsafe { libc::chdir(path) }
    }

    fn open64(path: *const c_char, flags: i32, mode: u32) -> i32 {
        touch_text(path);
        note_use(flags & (libc::O_CREAT | libc::O_TRUNC) != 0);
        // SAFETY: the caller meant to make this call.
        let file = unsafe { libc::open64(path, flags, mode) };
        // A model that the test starts may hand its file to `wmlin::outside`.
        world(|it| it.restorals.extend((file >= 0 && it.config.is_plain).then_some(Restoral::Close(file))));
        file
    }

    fn close(file: i32) -> i32 {
        world(|it| it.restorals.retain(|it| !matches!(it, Restoral::Close(open) if *open == file)));
        // SAFETY: the caller meant to make this call.
        unsafe { libc::close(file) }
    }
}
