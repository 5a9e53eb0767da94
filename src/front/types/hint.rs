//! Hints to the checker.

pub use std::hint::{assert_unchecked, black_box, cold_path, unreachable_unchecked};

use crate::base::Site;

/// Says that the thread is spinning. It synchronises nothing.
///
/// Spin loops end without it too, but it shows where a turn ends, which makes the search smaller.
#[inline]
#[track_caller]
pub fn spin_loop() {
    crate::runtime::port::hint(Site::caller());
}
