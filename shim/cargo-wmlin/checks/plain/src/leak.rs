use std::cell::Cell;
use std::hint::black_box;
use std::rc::Rc;

#[test]
fn a_forgotten_box() {
    std::mem::forget(black_box(Box::new(1)));
}

#[test]
fn a_cycle() {
    struct Node(Cell<Option<Rc<Node>>>);
    let node = black_box(Rc::new(Node(Cell::new(None))));
    node.0.set(Some(node.clone()));
}

#[test]
fn a_block_that_only_an_ended_thread_knew() {
    thread_local!(static KEPT: Cell<Option<&'static u32>> = const { Cell::new(None) });
    std::thread::spawn(|| KEPT.set(Some(black_box(Box::leak(Box::new(1)))))).join().unwrap();
}
