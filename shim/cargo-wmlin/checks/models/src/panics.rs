//! A panic's message reaches the failure.

use crate::common::{executions, fails};
use std::thread;
use wmlin::FailureKind::Panic;

#[test]
fn through_a_join_or_a_scope_of_stds() {
    let phrases = ["thread 1 panicked at src/panics.rs", "number 7"];
    let body = || panic!("number {}", std::hint::black_box(7));
    fails(Panic, &phrases, || thread::spawn(body).join().unwrap());
    fails(Panic, &phrases, || thread::scope(|scope| _ = scope.spawn(body)));
}

#[test]
fn if_its_unwinding_blocks() {
    struct Parks;
    impl Drop for Parks {
        fn drop(&mut self) {
            thread::park();
        }
    }
    fails(Panic, &["the cause", "cannot finish unwinding"], || {
        let _parks = Parks;
        panic!("the cause");
    });
}

#[test]
fn from_outside() {
    let body = || wmlin::outside(|| panic!("unseen"));
    fails(Panic, &["panicked at src/panics.rs", "unseen"], body);
    let test = || {
        std::panic::catch_unwind(body).unwrap_err();
        assert!(!thread::panicking());
    };
    assert_eq!(executions(test), 1);
}
