//! std's types, wmlin's and plain memory are seen together.

use crate::common::{executions, fails, outcomes, rc11};
use std::sync::atomic::Ordering::{self, Acquire, Relaxed, Release};
use std::task::Waker;
use std::time::{Duration, Instant};
use wmlin::FailureKind::DataRace;
use wmlin::future::AtomicWaker;
use wmlin::sync::atomic::{AtomicBool, AtomicPtr, AtomicU8};
use wmlin::sync::{Arc, Condvar, Mutex, OnceLock, mpsc};
use wmlin::thread;

fn publish(order: Ordering) {
    static mut DATA: u32 = 0;
    static READY: AtomicBool = AtomicBool::new(false);
    let writer = std::thread::spawn(move || {
        // SAFETY: the model decides.
        unsafe { DATA += 1 };
        READY.store(true, order);
    });
    // SAFETY: as above.
    assert!(!READY.load(Acquire) || unsafe { DATA } == 1);
    writer.join().unwrap();
}

#[test]
fn wmlins_atomic_orders_plain_memory_between_stds_threads() {
    assert_eq!(executions(|| publish(Release)), 2);
    fails(DataRace, &["DATA"], || publish(Relaxed));
}

#[test]
fn stds_arc_orders_the_drop_of_wmlins_atomic() {
    let test = || {
        let flag = std::sync::Arc::new(AtomicBool::new(false));
        let theirs = flag.clone();
        thread::spawn(move || theirs.store(true, Relaxed));
    };
    assert_eq!(executions(test), 2);
}

#[test]
fn a_raw_pointer_outlives_wmlins_box_or_arc() {
    fails(DataRace, &["use after free", "mixed.rs"], || {
        let pointer = std::ptr::from_ref(&*wmlin::alloc::Box::new(1));
        // SAFETY: it is not, and the model stops first.
        assert_eq!(unsafe { *pointer }, 1);
    });
    fails(DataRace, &["use after free", "mixed.rs"], || {
        let pointer = Arc::as_ptr(&Arc::new(1));
        // SAFETY: as above.
        assert_eq!(unsafe { *pointer }, 1);
    });
}

#[test]
fn the_address_of_stds_box_comes_back_to_wmlins_atomic() {
    let test = || {
        let head = AtomicPtr::new(Box::into_raw(Box::new(1)));
        let old = head.load(Relaxed);
        // SAFETY: it is the box from above.
        drop(unsafe { Box::from_raw(old) });
        std::ptr::eq(old, &*Box::new(2))
    };
    assert_eq!(outcomes(rc11(), test), [false, true]);
}

#[test]
fn statics_of_wmlins_types_start_afresh() {
    static TEXT: OnceLock<String> = OnceLock::new();
    static COUNT: Mutex<AtomicU8> = Mutex::new(AtomicU8::new(0));
    static WAKER: AtomicWaker = AtomicWaker::new();
    struct Task;
    impl std::task::Wake for Task {
        fn wake(self: std::sync::Arc<Self>) {}
    }
    let test = || {
        COUNT.lock().unwrap().fetch_add(1, Relaxed);
        assert_eq!(*COUNT.lock().unwrap().get_mut(), 1);
        WAKER.register(Waker::from(std::sync::Arc::new(Task)));
        thread::spawn(|| _ = TEXT.set("theirs".into()));
        TEXT.get_or_init(|| "ours".into()).clone()
    };
    assert_eq!(outcomes(rc11(), test), ["ours", "theirs"]);
}

#[test]
fn wmlins_time_outs_move_stds_clock() {
    const HOUR: Duration = Duration::from_secs(3600);
    let test = || {
        let (start, lock, (_sender, receiver)) =
            (Instant::now(), Mutex::new(()), mpsc::channel::<()>());
        thread::sleep(HOUR);
        thread::park_timeout(HOUR);
        receiver.recv_timeout(HOUR).unwrap_err();
        drop(Condvar::new().wait_timeout(lock.lock().unwrap(), HOUR));
        start.elapsed().as_secs()
    };
    assert_eq!(outcomes(rc11(), test), [4 * 3600]);
}

#[test]
fn the_facade_sees_std() {
    let panic = std::panic::catch_unwind(|| loom::model(|| publish(Relaxed))).unwrap_err();
    assert!(panic.downcast_ref::<String>().unwrap().contains("data race"));
    loom::model(|| publish(Release));
}

#[test]
fn models_on_two_os_threads_take_turns() {
    let options = rc11();
    let work = || {
        for _ in 0..200 {
            assert_eq!(options.check(|| publish(Release)).executions(), 2);
            fails(DataRace, &["DATA"], || publish(Relaxed));
        }
    };
    std::thread::scope(|scope| _ = [scope.spawn(work), scope.spawn(work)]);
}
