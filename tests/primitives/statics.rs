use crate::support::*;
use std::cell::{Cell, RefCell};
use wmlin::sync::atomic::{AtomicU8, Ordering::Relaxed};
use wmlin::sync::{Arc, Mutex};
use wmlin::{lazy_static, thread, thread_local};

struct OnDrop(fn());

impl Drop for OnDrop {
    fn drop(&mut self) {
        (self.0)();
    }
}

#[test]
fn each_thread_of_each_execution_has_its_own_value() {
    thread_local! {
        static NUMBER: Cell<u8> = const { Cell::new(1) };
        /// It is set before it is read.
        pub(crate) static LIST: RefCell<Vec<u8>> = unreachable!()
    }
    passes(|| {
        let work = |n| {
            assert_eq!(NUMBER.replace(n), 1);
            LIST.set(vec![n]);
            LIST.with_borrow_mut(|list| list.push(NUMBER.take()));
            assert_eq!((LIST.take(), NUMBER.get()), (vec![n, n], 0));
        };
        both(|| work(2), || work(3));
    });
}

#[test]
fn join_waits_for_destructors_and_a_scope_does_not() {
    static DROPS: AtomicU8 = AtomicU8::new(0);
    thread_local!(static GUARD: OnDrop = OnDrop(|| DROPS.store(1, Relaxed)));
    let touch = || GUARD.with(|_| ());
    assert_eq!(gives([1], || (thread::spawn(touch).join(), DROPS.load(Relaxed)).1), 1);
    assert_eq!(
        gives([0, 1], || (thread::scope(|scope| _ = scope.spawn(touch)), DROPS.load(Relaxed)).1),
        2
    );
}

#[test]
fn a_destructor_can_use_other_locals_but_not_its_own() {
    static LATE_DROPS: AtomicU8 = AtomicU8::new(0);
    thread_local! {
        static PLAIN: Cell<u8> = Cell::new(0);
        static LATE: OnDrop = OnDrop(|| LATE_DROPS.store(PLAIN.get(), Relaxed));
        static FIRST: OnDrop = OnDrop(|| {
            assert!(FIRST.try_with(|_| ()).is_err());
            LATE.with(|_| ());
        });
    }
    gives([5], || {
        (thread::spawn(|| FIRST.with(|_| PLAIN.set(5))).join(), LATE_DROPS.load(Relaxed)).1
    });
}

#[test]
fn a_lazy_static_is_made_once_in_each_execution() {
    static MADE: AtomicU8 = AtomicU8::new(0);
    lazy_static! {
        static ref MAKER: Arc<(thread::ThreadId, Data)> = {
            assert_eq!(MADE.fetch_add(1, Relaxed), 0);
            thread::yield_now();
            Arc::new((thread::current().id(), Data::default()))
        };
    }
    let made_here = || MAKER.1.get() == 0 && MAKER.0 == thread::current().id();
    assert_eq!(gives([(true, false), (false, true)], || both(made_here, made_here)), 2);
}

#[test]
fn a_lazy_static_outlives_threads_locals_and_younger_statics() {
    lazy_static! {
        static ref LOG: Mutex<Vec<Arc<u8>>> = Mutex::default();
        static ref YOUNGER: OnDrop = (note(), OnDrop(note)).1;
    }
    thread_local!(static LOCAL: OnDrop = OnDrop(note));
    fn note() {
        LOG.lock().unwrap().push(Arc::new(0));
    }
    passes(|| {
        thread::spawn(|| _ = thread::spawn(|| _ = YOUNGER.0));
        LOCAL.with(|_| ());
    });
}

#[test]
fn the_locals_of_unordered_threads_have_different_addresses() {
    thread_local!(static NAME: u8 = 0);
    gives([false], || {
        let name = || NAME.with(|name| std::ptr::from_ref(name).addr());
        let [one, other] = [name; 2].map(thread::spawn).map(|it| it.join().unwrap());
        one == other
    });
}

#[test]
fn two_workers_never_hold_one_static_token() {
    use std::sync::atomic::{AtomicBool, Ordering::SeqCst};
    struct Permission;
    static LOCK: wmlin::sync::Mutex<Permission> = wmlin::sync::Mutex::new(Permission);
    static IS_HELD: AtomicBool = AtomicBool::new(false);
    let hold = || {
        let _guard = LOCK.lock().unwrap();
        assert!(!IS_HELD.swap(true, SeqCst));
        std::thread::sleep(std::time::Duration::from_millis(5));
        IS_HELD.store(false, SeqCst);
    };
    std::thread::scope(|scope| {
        (0..2).for_each(|_| _ = scope.spawn(|| passes(|| _ = both(hold, hold))));
    });
}
