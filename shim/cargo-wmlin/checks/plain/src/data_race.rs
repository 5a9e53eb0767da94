use crate::{Plain, both, nap};
use std::hint::black_box;
use std::ptr::null_mut;
use std::sync::atomic::Ordering::{Acquire, Relaxed, Release};
use std::sync::atomic::{AtomicBool, AtomicPtr, AtomicU8, AtomicU16, AtomicU32, fence};
use std::thread;
use std::time::Duration;

/// A race between `read`, whose result nothing uses, and a write.
fn an_unused<T: Copy + Default>(read: fn(*const T)) {
    let shared = &Plain::new(T::default());
    both(|| read({ shared }.0.get()), || shared.set(T::default()));
}

#[test]
fn an_unused_read_of_a_number() {
    // SAFETY: it is not.
    an_unused::<u32>(|at| _ = unsafe { at.read() } ^ 1);
}

#[test]
fn an_unused_read_of_a_pair() {
    an_unused::<(u32, u32)>(|at| {
        // SAFETY: it is not.
        let _value = unsafe { *at };
    });
}

#[test]
fn an_unused_read_of_an_array() {
    an_unused::<[u32; 9]>(|at| {
        // SAFETY: it is not.
        let _value = unsafe { *at };
    });
}

#[test]
fn two_writes_to_a_static() {
    static VALUE: Plain<u32> = Plain::new(0);
    both(|| VALUE.set(1), || VALUE.set(2));
}

#[test]
fn a_read_and_a_write_of_a_local() {
    let value = Plain::new(0u64);
    both(|| value.get(), || value.set(2));
}

#[test]
fn one_byte_in_the_middle_of_a_large_block() {
    let bytes: Vec<_> = (0..1 << 17).map(|_| Plain::new(0u8)).collect();
    both(|| bytes[70_001].set(1), || bytes[70_001].get());
}

#[test]
fn a_copy_and_a_write() {
    let words = Plain::new([0u64; 40]);
    // SAFETY: it is in bounds, but races.
    both(|| words.get(), || unsafe { (*words.0.get())[39] = 1 });
}

#[test]
fn an_atomic_and_a_plain_access() {
    let atomic = AtomicU32::new(0);
    // SAFETY: it races.
    both(|| atomic.store(1, Release), || black_box(unsafe { atomic.as_ptr().read() }));
}

#[test]
fn atomics_of_two_sizes() {
    let wide = AtomicU16::new(0);
    // SAFETY: it races.
    let narrow = unsafe { AtomicU8::from_ptr(wide.as_ptr().cast()) };
    both(|| wide.store(1, Relaxed), || narrow.load(Relaxed));
}

#[test]
fn a_relaxed_flag() {
    let (value, ready) = (Plain::new(0), AtomicBool::new(false));
    both(
        || (value.set(1), ready.store(true, Relaxed)),
        || ready.load(Acquire).then(|| value.get()),
    );
}

#[test]
fn a_fence_on_the_wrong_side() {
    let (value, ready) = (Plain::new(0), AtomicBool::new(false));
    both(
        || (value.set(1), ready.store(true, Release)),
        || (fence(Acquire), ready.load(Relaxed).then(|| value.get())),
    );
}

#[test]
fn accesses_that_only_a_sleep_keeps_apart() {
    let value = Plain::new(0);
    both(|| value.set(1), || (thread::sleep(Duration::from_secs(1)), value.set(2)));
}

#[test]
fn accesses_that_only_other_spawns_keep_apart() {
    let value = Plain::new(0);
    let spawn = || thread::spawn(|| ()).join().unwrap();
    both(|| (value.set(1), spawn()), || (spawn(), value.set(2)));
}

#[test]
fn an_allocation_that_is_not_published() {
    let slot = AtomicPtr::<u64>::new(null_mut());
    let publish = || slot.store(Box::into_raw(Box::<u64>::new_uninit()).cast(), Relaxed);
    // SAFETY: it races.
    both(publish, || unsafe { slot.load(Relaxed).as_mut() }.map(|value| *value = 1));
    // SAFETY: it came from a box.
    drop(unsafe { Box::from_raw(slot.into_inner()) });
}

#[test]
fn a_use_after_free() {
    let pointer = black_box(Box::into_raw(Box::new(1u64)));
    // SAFETY: it is not.
    unsafe {
        drop(Box::from_raw(pointer));
        black_box(pointer.read());
    }
}

#[test]
fn a_double_free() {
    let pointer = Box::into_raw(Box::new(1u64));
    for _ in 0..2 {
        // SAFETY: only the first time.
        drop(unsafe { Box::from_raw(black_box(pointer)) });
    }
}

#[test]
fn a_local_whose_frame_has_ended() {
    #[inline(never)]
    fn lend() -> thread::JoinHandle<u32> {
        let value = Plain::new(1);
        // SAFETY: it does not live that long.
        let lent: &'static Plain<u32> = unsafe { &*std::ptr::from_ref(&value) };
        thread::spawn(|| lent.get())
    }
    lend().join().unwrap();
}

#[test]
fn a_thread_local_whose_thread_has_ended() {
    thread_local!(static VALUE: Plain<u32> = const { Plain::new(1) });
    let address = thread::spawn(|| VALUE.with(|value| (&raw const *value).expose_provenance()));
    // SAFETY: it is gone.
    unsafe { &*(address.join().unwrap() as *const Plain<u32>) }.get();
}

#[test]
fn a_loop_on_a_plain_flag() {
    let ready = Plain::new(false);
    both(|| ready.set(true), || while !ready.get() {});
}

#[test]
fn after_more_events_than_a_graph_holds() {
    let (value, count) = (Plain::new(0), AtomicU32::new(0));
    (0..100_000).for_each(|_| _ = count.fetch_add(1, Relaxed));
    both(|| (value.set(1), count.store(0, Relaxed)), || (count.load(Acquire), value.set(2)));
}

#[test]
fn a_freed_string_is_measured_by_c() {
    let string = black_box(std::ffi::CString::from(c"gone"));
    let text = string.as_ptr();
    drop(string);
    // SAFETY: it is not.
    black_box(unsafe { std::ffi::CStr::from_ptr(text) });
}

#[test]
fn a_buffer_that_the_kernel_fills() {
    let (file, byte) = (std::fs::File::open("Cargo.toml").unwrap(), &Plain::new([0u8]));
    // SAFETY: it is not.
    let fill = || std::os::unix::fs::FileExt::read_at(&file, unsafe { &mut *{ byte }.0.get() }, 0);
    _ = both(fill, || byte.get());
}

#[test]
fn a_flag_that_is_set_after_an_equal_sleep() {
    let (flag, data) = (AtomicBool::new(false), Plain::new(0));
    let other = || (nap(), flag.load(Acquire) || data.get() == 0);
    both(other, || (nap(), flag.store(true, Release), data.set(1)));
}

#[test]
fn a_scope_does_not_wait_for_the_destructors_of_thread_locals() {
    static DATA: Plain<u8> = Plain::new(0);
    struct Writes;
    impl Drop for Writes {
        fn drop(&mut self) {
            DATA.set(1);
        }
    }
    thread_local!(static LOCAL: Writes = const { Writes });
    thread::scope(|scope| drop(scope.spawn(|| LOCAL.with(|_| ()))));
    DATA.get();
}
