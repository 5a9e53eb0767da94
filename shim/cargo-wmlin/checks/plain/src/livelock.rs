use std::sync::atomic::{AtomicBool, Ordering::Acquire};

#[test]
fn a_flag_that_nobody_sets() {
    static READY: AtomicBool = AtomicBool::new(false);
    while !READY.load(Acquire) {
        std::hint::spin_loop();
    }
}
