use crate::support::*;
use wmlin::FailureKind::{DataRace, Leak, Usage};
use wmlin::alloc::{Box, Layout, Track, alloc, alloc_zeroed, dealloc, realloc};
use wmlin::cell::Cell;
use wmlin::sync::atomic::{AtomicU8, Ordering::Relaxed};
use wmlin::sync::{Condvar, Mutex, Once, RwLock};

fn address(boxed: &Box<u64>) -> usize {
    std::ptr::from_ref::<u64>(boxed).addr()
}

#[test]
fn an_address_comes_back_after_a_free_that_happens_before() {
    let executions = gives([false, true], || {
        let freed = both(|| address(&Box::new(0)), || ()).0;
        address(&Box::new(0)) == freed
    });
    assert_eq!(executions, 2);
}

#[test]
fn two_threads_never_get_one_address() {
    gives([(false, false), (true, false), (false, true)], || {
        let freed = address(&Box::new(0));
        let (first, second) = both(|| Box::new(1), || Box::new(2));
        (address(&first) == freed, address(&second) == freed)
    });
}

#[test]
fn leaks_and_bad_frees_are_reported() {
    const WORD: Layout = Layout::new::<u64>();
    passes(|| assert_eq!(Track::new(1).into_inner(), 1));
    fails(Leak, "`Track`", || std::mem::forget(Track::new(())));
    // SAFETY: the layout is not empty, and the model stops each misuse before it does harm.
    unsafe {
        passes(|| {
            let block = alloc_zeroed(WORD);
            assert_eq!(block.cast::<u64>().replace(7), 0);
            dealloc(block, WORD);
        });
        fails(Leak, "allocation", || _ = alloc(WORD));
        fails(Usage, "was allocated with", || dealloc(alloc(WORD), Layout::new::<u8>()));
        fails(DataRace, "double free", || {
            [alloc(WORD); 2].into_iter().for_each(|block| dealloc(block, WORD))
        });
    }
}

#[test]
fn a_cell_is_checked_for_races() {
    gives([(5, 0, 1)], || {
        let (first, second) = (Cell::new(1), Cell::from(2));
        first.swap(&second);
        first.swap(&first);
        first.update(|value| value + 3);
        (first.take(), first.get(), second.into_inner())
    });
    passes(|| {
        let cell = Cell::new(0);
        both(|| cell.get(), || cell.get());
    });
    races(|| {
        let cell = Cell::new(0);
        both(|| cell.set(1), || cell.get());
    });
}

/// `touch` must fail after the free of its block and beside it, and pass before it.
fn is_tied_to_its_block<T: Sync>(make: fn() -> T, touch: fn(&T)) {
    let with = |test: fn(&dyn Fn(), &dyn Fn())| {
        move || {
            // SAFETY: the model keeps freed memory, and reports its use.
            unsafe {
                let block = alloc(Layout::new::<(u64, T)>()).cast::<(u64, T)>();
                block.write((0, make()));
                test(&|| touch(&(*block).1), &|| dealloc(block.cast(), Layout::new::<(u64, T)>()));
            }
        }
    };
    fails(DataRace, "use after free", with(|touch, free| _ = (free(), touch())));
    fails(DataRace, "use after free", with(|touch, free| _ = both(free, touch)));
    passes(with(|touch, free| _ = (both(touch, || ()), free())));
}

#[test]
fn every_type_is_used_after_free_even_if_it_is_never_dropped() {
    is_tied_to_its_block(AtomicU8::default, |atomic| atomic.store(1, Relaxed));
    is_tied_to_its_block(AtomicU8::default, |atomic| _ = atomic.load(Relaxed));
    is_tied_to_its_block(Data::default, |cell| _ = cell.get());
    is_tied_to_its_block(Mutex::<u8>::default, |lock| drop(lock.lock()));
    is_tied_to_its_block(RwLock::<u8>::default, |lock| drop(lock.read()));
    is_tied_to_its_block(Condvar::new, Condvar::notify_one);
    is_tied_to_its_block(Once::new, |once| once.call_once(|| ()));
}

#[test]
fn a_box_may_be_freed_by_whoever_unlocks_last_but_not_before_a_notification() {
    let latch = |notifies_under_the_lock: bool| {
        move || {
            let raw = Box::into_raw(Box::new((Mutex::new(false), Condvar::new())));
            // SAFETY: the model keeps freed memory, and reports its use.
            let (is_open, opened) = unsafe { &*raw };
            let open = || {
                let mut guard = is_open.lock().unwrap();
                *guard = true;
                let _kept = notifies_under_the_lock.then_some(guard);
                opened.notify_one();
            };
            both(open, || {
                drop(opened.wait_while(is_open.lock().unwrap(), |is_open| !*is_open));
                // SAFETY: as above.
                drop(unsafe { Box::from_raw(raw) });
            });
        }
    };
    passes(latch(true));
    fails(DataRace, "use after free", latch(false));
}

#[test]
fn realloc_keeps_the_bytes_and_frees_the_old_block() {
    let grow = |frees_both: bool| {
        // SAFETY: each block has its layout, and the model reports a second free.
        move || unsafe {
            let old = alloc(Layout::new::<u8>());
            old.write(7);
            let new = realloc(old, Layout::new::<u8>(), 9);
            assert_eq!(new.read(), 7);
            dealloc(new, Layout::new::<[u8; 9]>());
            frees_both.then(|| dealloc(old, Layout::new::<u8>()));
        }
    };
    passes(grow(false));
    fails(DataRace, "double free", grow(true));
}

#[test]
fn a_box_compares_and_prints_as_its_value() {
    passes(|| {
        let (one, two) = (Box::new(1), Box::new(2));
        assert!(one < two && one == one.clone());
        assert_eq!(format!("{two} {}", one.as_ref()), "2 1");
    });
}

#[test]
fn a_loop_of_boxes_is_a_small_search_that_says_what_it_leaves_out() {
    let search = |turn: fn(u64)| collect(rust(), || (0..200).for_each(turn)).1;
    let unseen = search(|n| drop(Box::new(n)));
    assert_eq!((unseen.executions(), unseen.is_exhaustive()), (1, true));
    let read = search(|n| assert_eq!(*Box::new(n), n));
    assert!(read.executions() == 15 && read.to_string().contains("only dereferenced"), "{read}");
    // SAFETY: the pointer comes straight back.
    let raw = search(|n| drop(unsafe { Box::from_raw(Box::into_raw(Box::new(n))) }));
    assert_eq!((raw.executions(), raw.is_exhaustive()), (877, false));
}
