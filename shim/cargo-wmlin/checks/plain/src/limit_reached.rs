use std::hint::black_box;

#[test]
fn endless_recursion() {
    fn deeper(depth: u64) -> u64 {
        if black_box(false) { depth } else { black_box(deeper(depth + 1)) + 1 }
    }
    deeper(0);
}
