use crate::support::*;
use wmlin::FailureKind::{DataRace, Leak, Usage};
use wmlin::alloc::{Box, Layout, Track, alloc, alloc_zeroed, dealloc};
use wmlin::cell::Cell;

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
