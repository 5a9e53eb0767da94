//! Every atomic method gives what std's gives, on values at the edges of each type.

use crate::support::{outcomes, passes, under};
use std::sync::atomic as theirs;
use wmlin::MemoryModel::Sc;
use wmlin::sync::atomic as ours;
use wmlin::sync::atomic::Ordering::{AcqRel, Acquire, Relaxed, SeqCst};

/// Applies each expression to both atomics, from every value and with every operand.
macro_rules! same {
    ($name:ident, $values:expr, $operands:expr, |$atomic:ident, $operand:ident| $($call:expr),+ $(,)?) => {
        let executions = passes(under(Sc).spurious(0), || {
            for (start, $operand) in $values.into_iter().flat_map(|a| $operands.map(|b| (a, b))) {
                $(agree(
                    (stringify!($name), stringify!($call), start, $operand),
                    { let mut both = ours::$name::new(start); let $atomic = &mut both; ($call, both.load(Relaxed)) },
                    { let mut both = theirs::$name::new(start); let $atomic = &mut both; ($call, both.load(Relaxed)) },
                );)+
            }
        });
        assert_eq!(executions, 1);
    };
}

fn agree<T: PartialEq + std::fmt::Debug>(case: impl std::fmt::Debug, ours: T, theirs: T) {
    assert_eq!(ours, theirs, "{case:?}");
}

macro_rules! common {
    ($name:ident, $values:expr) => {
        same!(
            $name,
            $values,
            $values,
            |atomic, value| atomic.load(Acquire),
            {
                atomic.store(value, SeqCst);
                atomic.load(SeqCst)
            },
            atomic.swap(value, AcqRel),
            atomic.compare_exchange(value, $values[1], AcqRel, Acquire),
            atomic.compare_exchange($values[0], value, Relaxed, SeqCst),
            atomic.fetch_update(SeqCst, SeqCst, |old| (old != value).then_some(value)),
            atomic.try_update(Relaxed, Relaxed, |old| (old == value).then_some($values[1])),
            atomic.update(AcqRel, Acquire, |old| old.max(value)),
            {
                let old = atomic.swap(value, Relaxed);
                std::mem::replace(atomic.get_mut(), old)
            },
            {
                atomic.store(value, Relaxed);
                std::mem::take(atomic).into_inner()
            },
            {
                atomic.store(value, Relaxed);
                format!("{atomic:?}")
            },
            // std's may fail spuriously on some machines, so try a few times.
            (0..8)
                .any(|_| atomic.compare_exchange_weak(value, $values[1], SeqCst, Relaxed).is_ok()),
            {
                #[allow(deprecated)]
                let old = atomic.compare_and_swap(value, $values[1], AcqRel);
                old
            },
        );
    };
}

macro_rules! bitwise {
    ($name:ident, $values:expr, $operands:expr) => {
        same!(
            $name,
            $values,
            $operands,
            |atomic, bits| atomic.fetch_and(bits, Relaxed),
            atomic.fetch_or(bits, Relaxed),
            atomic.fetch_xor(bits, Relaxed)
        );
    };
}

macro_rules! integers {
    ($($value:ident $name:ident),*) => {$(
        #[test]
        fn $value() {
            const EDGES: [$value; 7] = [0, 1, !0, $value::MIN, $value::MAX, $value::MAX / 2, $value::MAX / 2 + 1];
            common!($name, EDGES);
            bitwise!($name, EDGES, EDGES);
            same!($name, EDGES, EDGES, |atomic, n|
                atomic.fetch_add(n, Relaxed), atomic.fetch_sub(n, Relaxed), atomic.fetch_nand(n, Relaxed),
                atomic.fetch_max(n, Relaxed), atomic.fetch_min(n, Relaxed));
        }
    )*};
}

integers!(
    u8 AtomicU8, u16 AtomicU16, u32 AtomicU32, u64 AtomicU64, usize AtomicUsize,
    i8 AtomicI8, i16 AtomicI16, i32 AtomicI32, i64 AtomicI64, isize AtomicIsize
);

#[test]
fn bool() {
    const BOTH: [bool; 2] = [false, true];
    common!(AtomicBool, BOTH);
    bitwise!(AtomicBool, BOTH, BOTH);
    same!(
        AtomicBool,
        BOTH,
        BOTH,
        |atomic, bit| atomic.fetch_nand(bit, Relaxed),
        atomic.fetch_not(Relaxed)
    );
}

#[test]
fn pointer() {
    use std::ptr::without_provenance_mut as at;
    const POINTERS: [*mut u32; 4] = [at(0), at(4), at(usize::MAX / 2 + 1), at(usize::MAX)];
    const OFFSETS: [usize; 4] = [0, 1, usize::MAX / 2, usize::MAX];
    common!(AtomicPtr, POINTERS);
    bitwise!(AtomicPtr, POINTERS, OFFSETS);
    same!(
        AtomicPtr,
        POINTERS,
        OFFSETS,
        |atomic, n| atomic.fetch_byte_add(n, Relaxed),
        atomic.fetch_byte_sub(n, Relaxed),
        atomic.fetch_ptr_add(n, Relaxed),
        atomic.fetch_ptr_sub(n, Relaxed)
    );
}

#[test]
fn a_weak_exchange_fails_spuriously_as_often_as_allowed() {
    let failures = || {
        let flag = ours::AtomicBool::new(false);
        (0..)
            .take_while(|_| flag.compare_exchange_weak(false, true, SeqCst, SeqCst).is_err())
            .count()
    };
    assert_eq!(outcomes(under(Sc), failures), [0, 1]);
    for times in 0..6 {
        let expected: Vec<_> = (0..=times as usize).collect();
        assert_eq!(outcomes(under(Sc).spurious(times), failures), expected);
    }
}
