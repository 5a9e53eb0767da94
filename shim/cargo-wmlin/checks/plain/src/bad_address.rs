use std::hint::black_box;

#[test]
fn a_null_pointer() {
    // SAFETY: it is not.
    black_box(unsafe { (black_box(8usize) as *const u64).read() });
}

#[test]
fn a_free_of_the_middle_of_a_block() {
    let block = Box::into_raw(Box::new([0u64; 4])).cast::<u64>();
    // SAFETY: it is not.
    drop(unsafe { Box::from_raw(black_box(block.add(1))) });
}
