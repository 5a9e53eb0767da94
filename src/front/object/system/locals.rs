//! Each model thread's own copy of the executable's thread-locals, and their destructors.

use super::{put, replace};
use crate::base::{Site, lock};
use crate::front::object::engine::{self, as_test, hook};
use crate::front::object::memory::{self, Use};
use crate::front::object::world::{Destructor, ThreadState, world};
use crate::runtime::port::raw::{regions, side};
use std::cell::Cell;
use std::ops::Range;
use std::sync::Mutex;

/// The keys of a run follow all that the C library can have.
const FIRST_KEY: u32 = 1 << 16;

/// As POSIX has it.
const KEY_ROUNDS: usize = 4;

/// The destructors of the keys that were made outside a model.
static NATIVE_KEYS: Mutex<Vec<(u32, Option<Destructor>)>> = Mutex::new(Vec::new());

/// The executable's thread-locals.
#[derive(Clone, Copy)]
struct Image {
    /// Where those of this OS thread lie.
    native: usize,
    size: usize,
    /// What they start as. The rest is zeros.
    initial: &'static [u8],
}

thread_local!(static IMAGE: Cell<Image> = const { Cell::new(Image { native: 0, size: 0, initial: &[] }) });

fn find_image() {
    unsafe extern "C" fn look(
        info: *mut libc::dl_phdr_info,
        _: usize,
        _: *mut libc::c_void,
    ) -> i32 {
        // SAFETY: the loader describes an object that is loaded for good.
        unsafe {
            let info = &*info;
            let headers = std::slice::from_raw_parts(info.dlpi_phdr, info.dlpi_phnum.into());
            if let Some(header) = headers.iter().find(|header| header.p_type == libc::PT_TLS) {
                let start = (info.dlpi_addr + header.p_vaddr) as *const u8;
                let initial = std::slice::from_raw_parts(start, header.p_filesz as usize);
                IMAGE.set(Image {
                    native: info.dlpi_tls_data.addr(),
                    size: header.p_memsz as usize,
                    initial,
                });
            }
        }
        // The executable comes first.
        1
    }
    // SAFETY: the callback has the right type.
    unsafe { libc::dl_iterate_phdr(Some(look), std::ptr::null_mut()) };
}

/// Where the thread-locals of `thread` lie. They are aligned as the real ones, up to a page.
#[inline]
pub(crate) fn block_of(thread: usize) -> Range<usize> {
    let Image { native, size, .. } = IMAGE.get();
    let start = regions::locals(thread).next_multiple_of(0x1000) + native % 0x1000;
    start..start + size
}

/// The copy that `thread` has of the thread-local at `address`.
#[inline]
pub(crate) fn of_thread(address: usize, thread: usize) -> usize {
    let offset = address.wrapping_sub(IMAGE.get().native);
    if offset <= IMAGE.get().size { block_of(thread).start + offset } else { address }
}

/// Returns on the test's side.
pub(crate) fn begin_thread(thread: usize) {
    if IMAGE.get().size == 0 {
        find_image();
    }
    let (Image { initial, size, .. }, block) = (IMAGE.get(), block_of(thread));
    if size > regions::MAX_LOCALS / 2 {
        engine::unsupported("more than 8 MiB of thread-locals", Site::caller());
    }
    // SAFETY: the block lies in the thread's own region, and no reference to it is in use.
    let block = unsafe { std::slice::from_raw_parts_mut(block.start as *mut u8, size) };
    block[..initial.len()].copy_from_slice(initial);
    block[initial.len()..].fill(0);
    world(|it| {
        it.threads.resize_with(it.threads.len().max(thread + 1), ThreadState::default);
        it.threads[thread].is_alive = true;
    });
    side::switch_to(Some(engine::stamp()));
}

/// Runs the current thread's destructors. Returns on the checker's side.
pub(crate) fn end_thread(site: Site) {
    side::switch_to(None);
    let thread = engine::stamp().thread();
    // SAFETY: the test has registered the two together.
    let destroy =
        |(destructor, value): (Destructor, usize)| as_test(|| unsafe { destructor(value as _) });
    for _ in 0..KEY_ROUNDS {
        while let Some(entry) = world(|it| it.threads[thread].destructors.pop()) {
            destroy(entry);
        }
        for index in 0..world(|it| it.threads[thread].keys.len()) {
            let (key, value) = world(|it| it.threads[thread].keys[index]);
            if value != 0
                && let Some(destructor) = destructor_of(key)
            {
                world(|it| it.threads[thread].keys[index].1 = 0);
                destroy((destructor, value));
            }
        }
    }
    // Those of the first thread last as long as the process.
    if thread != 0 {
        memory::access(
            engine::stamp(),
            block_of(thread).start,
            block_of(thread).len(),
            Use::Free,
            site,
        );
    }
    world(|it| it.threads[thread].is_alive = false);
}

fn destructor_of(key: u32) -> Option<Destructor> {
    match key.checked_sub(FIRST_KEY) {
        Some(index) => world(|it| *it.keys.get(index as usize)?),
        None => lock(&NATIVE_KEYS).iter().rfind(|it| it.0 == key)?.1,
    }
}

fn own<R>(action: impl FnOnce(&mut ThreadState) -> R) -> R {
    let thread = engine::stamp().thread();
    world(|it| action(&mut it.threads[thread]))
}

#[unsafe(no_mangle)]
extern "C" fn __wmlin_c_pthread_key_create(key: *mut u32, destructor: Option<Destructor>) -> i32 {
    let natively = || {
        // SAFETY: the caller meant to make this call, which writes the key.
        let (error, key) = unsafe { (libc::pthread_key_create(key, destructor), *key) };
        lock(&NATIVE_KEYS).push((key, destructor));
        error
    };
    hook(natively, |_| {
        world(|it| it.keys.push(destructor));
        put(key, FIRST_KEY + world(|it| it.keys.len()) as u32 - 1);
        0
    })
}

replace! {
    fn __cxa_thread_atexit_impl(destructor: Destructor, value: usize, object: usize) -> i32 {
        own(|thread| thread.destructors.push((destructor, value)));
        0
    }

    fn pthread_key_delete(key: u32) -> i32 {
        world(|it| it.keys.get_mut(key.wrapping_sub(FIRST_KEY) as usize).map(Option::take));
        0
    }

    fn pthread_setspecific(key: u32, value: usize) -> i32 {
        own(|thread| match thread.keys.binary_search_by_key(&key, |entry| entry.0) {
            Ok(index) => thread.keys[index].1 = value,
            Err(index) => thread.keys.insert(index, (key, value)),
        });
        0
    }

    fn pthread_getspecific(key: u32) -> usize {
        own(|thread| thread.keys.iter().find(|entry| entry.0 == key).map_or(0, |entry| entry.1))
    }
}
