//! One piece of library code and its tests, run with no flag, `--cfg wmlin` and `--cfg loom`.

use std::future::poll_fn;
use std::task::Poll;
use wmlin_shim::alloc::{Box, Track};
use wmlin_shim::cell::UnsafeCell;
use wmlin_shim::depend::{cfence, loaded};
use wmlin_shim::future::{AtomicWaker, block_on};
use wmlin_shim::sync::atomic::Ordering::{Acquire, Relaxed, Release};
use wmlin_shim::sync::atomic::*;
use wmlin_shim::sync::{Arc, Mutex, mpsc};
use wmlin_shim::{hint, model, thread};

/// Passes one boxed value between two threads.
struct Mailbox {
    letter: AtomicPtr<UnsafeCell<u32>>,
    publish: Ordering,
}

impl Mailbox {
    fn put(&self, value: u32) {
        self.letter.store(Box::into_raw(Box::new(UnsafeCell::new(value))), self.publish);
    }

    fn take(&self) -> u32 {
        while self.letter.load(Acquire).is_null() {
            hint::spin_loop();
        }
        // SAFETY: `put` made the box, and the swap takes it once.
        let letter = unsafe { Box::from_raw(self.letter.swap(std::ptr::null_mut(), Acquire)) };
        // SAFETY: the sender is done with it, if it released.
        letter.with(|value| unsafe { *value })
    }
}

fn pass_a_letter(publish: Ordering) {
    model(move || {
        // std's, as loom aborts if one of its own is dropped after a failure.
        let mailbox = std::sync::Arc::new(Mailbox { letter: AtomicPtr::default(), publish });
        let theirs = mailbox.clone();
        let sender = thread::spawn(move || theirs.put(7));
        assert_eq!(mailbox.take(), 7);
        sender.join().unwrap();
    });
}

#[test]
fn a_released_letter_arrives() {
    pass_a_letter(Release);
}

#[test]
#[cfg(any(wmlin, loom))]
#[should_panic]
fn a_checker_refuses_a_relaxed_letter() {
    pass_a_letter(Relaxed);
}

#[test]
fn statics_belong_to_a_thread_or_an_execution() {
    wmlin_shim::thread_local! {
        static MINE: std::cell::Cell<u32> = const { std::cell::Cell::new(1) };
    }
    wmlin_shim::lazy_static! {
        static ref TOTAL: Mutex<u32> = Mutex::new(0);
    }
    fn add() {
        *TOTAL.lock().unwrap() += MINE.with(|mine| mine.replace(10));
    }
    model(|| {
        let other = thread::spawn(add);
        add();
        other.join().unwrap();
        assert_eq!(*TOTAL.lock().unwrap(), 2);
    });
}

#[test]
fn a_task_is_woken() {
    model(|| {
        let shared = Arc::new((AtomicBool::new(false), AtomicWaker::new()));
        let (theirs, (sender, receiver)) = (Arc::clone(&shared), mpsc::channel());
        let other = thread::spawn(move || {
            sender.send(Track::new(3)).unwrap();
            theirs.0.store(true, Release);
            theirs.1.wake();
        });
        block_on(poll_fn(|context| {
            shared.1.register_by_ref(context.waker());
            if shared.0.load(Acquire) { Poll::Ready(()) } else { Poll::Pending }
        }));
        assert_eq!(receiver.recv().unwrap().into_inner(), 3);
        other.join().unwrap();
    });
}

#[test]
fn a_declared_dependency_passes_its_value_on() {
    model(|| {
        let (index, cells) = (AtomicUsize::new(1), [AtomicUsize::new(5), AtomicUsize::new(6)]);
        let at = loaded(index.load(Relaxed));
        if at.branch() < cells.len() {
            cfence();
            cells[at.address()].fetch_add(at.data(), Relaxed);
        }
        assert_eq!(cells[at.get()].load(Relaxed), 7);
    });
}

#[test]
fn an_atomic_has_with_mut() {
    model(|| {
        let (mut flag, mut count) = (AtomicBool::new(false), AtomicU8::new(1));
        flag.with_mut(|flag| *flag = true);
        count.with_mut(|count| *count += 1);
        assert_eq!((flag.load(Relaxed), count.load(Relaxed)), (true, 2));
    });
}

#[test]
#[cfg(any(wmlin, not(loom)))]
fn what_loom_lacks_is_in_the_other_two() {
    model(|| {
        let (cell, (sender, receiver)) = (wmlin_shim::sync::OnceLock::new(), mpsc::sync_channel(0));
        thread::scope(|scope| {
            scope.spawn(|| sender.send(*cell.get_or_init(|| 1)).unwrap());
            let mine = *cell.get_or_init(|| 2);
            assert_eq!(receiver.recv(), Ok(mine));
        });
    });
}

#[test]
#[cfg(not(any(wmlin, loom)))]
fn a_normal_build_is_std() {
    let _: std::sync::Arc<std::sync::Mutex<_>> = Arc::new(Mutex::new(AtomicU8::new(0)));
    assert_eq!(size_of::<UnsafeCell<u8>>(), 1);
    assert_eq!(size_of::<Track<u8>>(), 1);
    assert_eq!(size_of::<wmlin_shim::depend::Loaded<u8>>(), 1);
    assert_eq!(size_of::<Option<Box<u8>>>(), size_of::<usize>());
}

#[cfg(wmlin)]
#[test]
fn advice_names_the_librarys_line() {
    let advice = wmlin::Builder::new().advise(|| AtomicBool::new(false).store(true, Release));
    let line = line!() - 1;
    let places: Vec<_> = advice.changes().iter().map(|it| (it.file(), it.line())).collect();
    assert_eq!(places, [(file!(), line)]);
}
