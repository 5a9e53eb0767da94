//! Rewritten code computes what the source says.

use crate::common::{outcomes, rc11};
use std::hint::black_box;

#[test]
fn a_byte_that_is_merged_into_the_low_half_of_a_word() {
    #[inline(never)]
    fn merge(old: u64, byte: &u8, high: u32) -> u64 {
        u64::from(old as u32 & !0xff | u32::from(*byte)) | u64::from(high) << 32
    }
    let test = || merge(black_box(0x1000_0000_1234), black_box(&1), black_box(2));
    assert_eq!(outcomes(rc11(), test), [0x2_0000_1201]);
}

#[test]
fn a_bool_that_is_merged_so() {
    #[inline(never)]
    fn merge(old: u64, flag: &bool, high: u32) -> u64 {
        u64::from(old as u32 & !0xff | u32::from(*flag)) | u64::from(high) << 32
    }
    let test = || merge(black_box(0x1000_0000_1234), black_box(&true), black_box(2));
    assert_eq!(outcomes(rc11(), test), [0x2_0000_1201]);
}
