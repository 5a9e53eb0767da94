use crate::support::*;
use std::any::Any;
use std::mem::{ManuallyDrop, forget};
use wmlin::FailureKind::{DataRace, Leak, Usage};
use wmlin::sync::atomic::{AtomicPtr, Ordering::*};
use wmlin::sync::{Arc, Weak};
use wmlin::thread;

#[test]
fn any_holder_can_be_the_last() {
    let executions = gives([0, 1, 2], || {
        let shared = Arc::new(());
        let others =
            [shared.clone(), shared.clone()].map(|arc| thread::spawn(|| Arc::into_inner(arc)));
        let mine = Arc::into_inner(shared);
        let [first, second] = others.map(|other| other.join().unwrap());
        assert_eq!([mine, first, second].iter().flatten().count(), 1);
        [mine, first, second].iter().position(Option::is_some).unwrap()
    });
    assert_eq!(executions, 6);
}

#[test]
fn clones_add_no_executions() {
    let executions = gives([5], || {
        let shared = Arc::new(());
        let twice = || [shared.clone(), shared.clone()];
        let _clones = both(twice, twice);
        Arc::strong_count(&shared)
    });
    assert_eq!(executions, 1);
}

#[test]
fn every_use_happens_before_the_value_is_dropped() {
    struct BumpOnDrop(Data);
    impl Drop for BumpOnDrop {
        fn drop(&mut self) {
            self.0.bump();
        }
    }
    passes(|| {
        let shared = Arc::new(BumpOnDrop(Data::default()));
        for arc in [shared.clone(), shared] {
            thread::spawn(move || arc.0.get());
        }
    });
}

/// Writes the data if `is_alone` says that the other holder, which read it, has gone.
fn write_when(is_alone: fn(&mut Arc<()>) -> bool) -> impl Fn() + Send + Sync {
    move || {
        let (data, mut mine) = (Data::default(), Arc::new(()));
        let theirs = mine.clone();
        both(|| (data.get(), drop(theirs)), || is_alone(&mut mine).then(|| data.bump()));
    }
}

#[test]
fn exclusive_access_synchronises_and_a_count_does_not() {
    passes(write_when(|arc| Arc::get_mut(arc).is_some()));
    passes(write_when(|arc| Arc::try_unwrap(std::mem::take(arc)).is_ok()));
    races(write_when(|arc| Arc::strong_count(arc) == 1));
}

#[test]
fn a_drop_that_is_not_the_last_acquires_nothing() {
    races(|| {
        let (data, cue, kept) = (Data::default(), Cue::default(), Arc::new(()));
        let (first, second) = (kept.clone(), kept.clone());
        both(
            || (data.bump(), drop(first), cue.give()),
            || cue.is_given().then(|| (drop(second), data.get())),
        );
    });
}

#[test]
fn a_wait_for_the_count_ends() {
    gives([7], || {
        let mut mine = Arc::new(7);
        let theirs = mine.clone();
        thread::spawn(move || drop(theirs));
        while Arc::strong_count(&mine) > 1 {
            thread::yield_now();
        }
        *Arc::get_mut(&mut mine).unwrap()
    });
}

#[test]
fn an_upgrade_races_with_the_last_drop() {
    let executions = gives([None, Some(3)], || {
        let strong = Arc::new(3);
        let weak = Arc::downgrade(&strong);
        both(|| drop(strong), || weak.upgrade().map(|value| *value)).1
    });
    // The drop comes before the upgrade, before the drop of its result, or last.
    assert_eq!(executions, 3);
}

#[test]
fn get_mut_is_refused_while_a_weak_handle_becomes_a_strong_one() {
    gives([false], || {
        let mut mine = Arc::new(0);
        let weak = Arc::downgrade(&mine);
        both(move || weak.upgrade(), || Arc::get_mut(&mut mine).is_some()).1
    });
}

#[test]
fn it_behaves_as_stds_on_one_thread() {
    macro_rules! script {
        ($arc:ident, $weak:ident) => {{
            let mut first = $arc::new(1);
            let (second, weak) = (first.clone(), $arc::downgrade(&first));
            let mut log =
                vec![$arc::strong_count(&first), $arc::weak_count(&first), weak.weak_count()];
            *$arc::make_mut(&mut first) += 1;
            log.extend([
                *first,
                *second,
                weak.strong_count(),
                $arc::ptr_eq(&first, &second).into(),
            ]);
            let mut second = second;
            log.push($arc::get_mut(&mut second).is_some().into());
            *$arc::make_mut(&mut second) += 5;
            log.extend([weak.upgrade().is_some().into(), weak.strong_count(), weak.weak_count()]);
            log.extend([$arc::unwrap_or_clone(second.clone()), $arc::try_unwrap(second).unwrap()]);

            struct Node($weak<Node>, usize);
            let node = $arc::new_cyclic(|me| {
                Node(me.clone(), usize::from(me.upgrade().is_some()) + me.strong_count())
            });
            log.extend([
                node.1,
                $arc::strong_count(&node.0.upgrade().unwrap()),
                $arc::weak_count(&node),
            ]);

            let pointer = $arc::into_raw(first);
            // SAFETY: the counts balance.
            unsafe {
                $arc::increment_strong_count(pointer);
                let first = $arc::from_raw(pointer);
                log.push($arc::strong_count(&first));
                $arc::decrement_strong_count(pointer);
                log.push($weak::from_raw($arc::downgrade(&first).into_raw()).strong_count());
                log.push($weak::from_raw($weak::<u8>::new().into_raw()).strong_count());
            }
            let (text, items) = ($arc::<str>::from("four"), (1..4).collect::<$arc<[usize]>>());
            log.extend([
                $arc::<[u8]>::from(text).len(),
                $arc::<[usize; 3]>::try_from(items).unwrap()[2],
            ]);
            let any: $arc<dyn Any + Send + Sync> =
                $arc::from(Box::new(9usize) as Box<dyn Any + Send + Sync>);
            log.push(*any.downcast::<u8>().unwrap_err().downcast::<usize>().unwrap());
            log
        }};
    }
    use std::sync::{Arc as StdArc, Weak as StdWeak};
    assert_eq!(gives([script!(StdArc, StdWeak)], || script!(Arc, Weak)), 1);
}

#[test]
fn an_address_is_not_reused() {
    gives([false], || {
        let address = || Arc::as_ptr(&Arc::new(0));
        address() == address()
    });
}

#[test]
fn misuse_is_reported() {
    fails(Leak, "`Arc`", || forget(Arc::new(0)));
    fails(DataRace, "double free", || {
        let pointer = Arc::into_raw(Arc::new(String::from("once")));
        // SAFETY: it is not, and the model stops it.
        drop(unsafe { (Arc::from_raw(pointer), Arc::from_raw(pointer)) });
    });
    fails(DataRace, "use after free", || {
        let original = Arc::new(String::from("gone"));
        // SAFETY: as above.
        let copy = ManuallyDrop::new(unsafe { Arc::from_raw(Arc::as_ptr(&original)) });
        drop(original);
        assert_eq!(copy.len(), 4);
    });
    // SAFETY: as above.
    fails(Usage, "does not come from an `Arc`", || drop(unsafe { Arc::from_raw(&0u8) }));
    fails(Usage, "other handles", || {
        let shared = std::sync::Arc::new(0);
        Arc::from_std(shared.clone());
    });
}

#[test]
fn a_count_raised_through_a_pointer_races_with_the_last_drop() {
    fails(DataRace, "use after free", || {
        let slot = AtomicPtr::new(Arc::into_raw(Arc::new(0)).cast_mut());
        // SAFETY: it is not: nothing keeps the value alive between the load and the increment.
        let replace = || drop(unsafe { Arc::from_raw(slot.swap(std::ptr::null_mut(), SeqCst)) });
        both(replace, || {
            let pointer = slot.load(SeqCst);
            // SAFETY: as above.
            (!pointer.is_null()).then(|| unsafe {
                Arc::increment_strong_count(pointer);
                Arc::from_raw(pointer)
            })
        });
    });
}
