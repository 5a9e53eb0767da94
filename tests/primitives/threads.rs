use crate::support::*;
use wmlin::FailureKind::{Deadlock, Panic};
use wmlin::sync::atomic::{AtomicU8, Ordering::*};
use wmlin::sync::{Arc, Mutex};
use wmlin::thread;

#[test]
fn a_scope_waits_for_threads_that_its_threads_spawn() {
    let executions = gives([[1, 1, 1]], || {
        let data = <[Data; 3]>::default();
        thread::scope(|scope| {
            scope.spawn(|| _ = scope.spawn(|| data[0].bump()));
            scope.spawn(|| _ = scope.spawn(|| data[1].bump()));
            data[2].bump();
        });
        data.each_ref().map(Data::get)
    });
    assert_eq!(executions, 1);
}

#[test]
fn a_scope_waits_when_its_closure_panics() {
    gives([1], || {
        let data = Data::default();
        crash_in(|crash| thread::scope(|scope| (scope.spawn(|| data.bump()), crash()).1));
        data.get()
    });
    fails(Panic, "in the scope", || {
        thread::scope(|scope| _ = scope.spawn(|| panic!("in the scope")))
    });
}

#[test]
fn either_side_drops_a_detached_result_before_the_scope_ends() {
    struct Noted<'a>(&'a Mutex<Option<thread::ThreadId>>);
    impl Drop for Noted<'_> {
        fn drop(&mut self) {
            *self.0.lock().unwrap() = Some(thread::current().id());
        }
    }
    let executions = gives([false, true], || {
        let dropper = Mutex::new(None);
        thread::scope(|scope| _ = scope.spawn(|| Noted(&dropper)));
        dropper.into_inner().unwrap().unwrap() == thread::current().id()
    });
    assert_eq!(executions, 2);
}

#[test]
fn a_thread_knows_its_name_and_id() {
    passes(|| {
        let child = thread::Builder::new().name("worker".into()).spawn(thread::current).unwrap();
        let outside = child.thread().clone();
        let inside = child.join().unwrap();
        assert_eq!((inside.name(), inside.id()), (Some("worker"), outside.id()));
        assert_ne!(thread::current().id(), inside.id());
    });
}

#[test]
fn a_thread_gets_the_stack_that_it_asks_for() {
    passes(|| {
        let fill = || std::hint::black_box(&mut [1u8; 4 << 20]).len();
        let child = thread::Builder::new().stack_size(16 << 20).spawn(fill).unwrap();
        assert_eq!(child.join().unwrap(), 4 << 20);
        assert!(thread::Builder::new().stack_size(usize::MAX).spawn(|| ()).is_err());
    });
}

#[test]
fn is_finished_turns_true_and_synchronises_nothing() {
    let executions = gives([(false, false), (false, true), (true, true)], || {
        let child = thread::spawn(|| ());
        (child.is_finished(), child.is_finished())
    });
    assert_eq!(executions, 3);
    races(|| {
        let data = Arc::new(Data::default());
        let theirs = data.clone();
        let child = thread::spawn(move || theirs.bump());
        while !child.is_finished() {
            thread::sleep(HOUR);
        }
        data.get();
    });
}

#[test]
fn unpark_happens_before_the_park_that_it_ends() {
    let program = || {
        let (data, me) = (Data::default(), thread::current());
        both(|| (data.bump(), me.unpark()), || (thread::park(), data.get()).1).1
    };
    assert_eq!(gives([1], program), 1);
    // A park that is not in a loop may end early.
    races(|| _ = program());
    passes(|| {
        let (flag, me) = (AtomicU8::new(0), thread::current());
        both(
            || (flag.store(1, Relaxed), me.unpark()),
            || {
                while flag.load(Relaxed) == 0 {
                    thread::park()
                }
            },
        );
    });
}

#[test]
fn tokens_do_not_add_up() {
    fails(Deadlock, "park", || {
        (0..2).for_each(|_| thread::current().unpark());
        (0..2).for_each(|_| thread::park());
    });
}

#[test]
fn a_timed_park_takes_the_token_or_times_out() {
    let executions = gives([0, 1], || {
        let (flag, me) = (AtomicU8::new(0), thread::current());
        both(
            || (flag.store(1, Relaxed), me.unpark()),
            || (thread::park_timeout(HOUR), flag.load(Relaxed)).1,
        )
        .1
    });
    assert_eq!(executions, 3);
    passes(|| {
        let flag = AtomicU8::new(0);
        both(
            || flag.store(1, Relaxed),
            || {
                while flag.load(Relaxed) == 0 {
                    thread::park_timeout(HOUR)
                }
            },
        );
    });
}

#[test]
fn a_sleep_orders_nothing() {
    races(|| {
        let data = Data::default();
        both(|| data.bump(), || (thread::sleep(HOUR), data.get()));
    });
}

#[test]
fn is_finished_may_be_true_before_the_thread_locals_are_dropped() {
    struct Flush(wmlin::sync::Arc<wmlin::sync::Mutex<bool>>);
    impl Drop for Flush {
        fn drop(&mut self) {
            *self.0.lock().unwrap() = true;
        }
    }
    wmlin::thread_local!(static FLUSH: std::cell::Cell<Option<Flush>> = None.into());
    gives([(false, false), (false, true), (true, false), (true, true)], || {
        let flushed = wmlin::sync::Arc::new(wmlin::sync::Mutex::new(false));
        let theirs = Flush(flushed.clone());
        let worker = thread::spawn(move || FLUSH.set(Some(theirs)));
        let seen = (worker.is_finished(), *flushed.lock().unwrap());
        worker.join().unwrap();
        seen
    });
}
