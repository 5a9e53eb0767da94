//! A bounded queue for any number of callers, with a stamp in each slot, after Dmitry Vyukov's.

use wmlin::cell::UnsafeCell;
use wmlin::hint::spin_loop;
use wmlin::specs::{BoundedQueueOp, BoundedQueueRet};
use wmlin::sync::atomic::AtomicUsize;
use wmlin::sync::atomic::Ordering::SeqCst;

pub const CAPACITY: usize = 2;

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Variant {
    /// A push says "full" whenever its slot is in use, even by a pop that has claimed it.
    Hasty,
    /// It says so only if no pop has claimed the slot, and otherwise waits for that pop.
    Repaired,
}

struct Slot {
    /// The position whose push may use the slot, or one more once that push has filled it.
    stamp: AtomicUsize,
    item: UnsafeCell<u32>,
}

pub struct Ring {
    variant: Variant,
    head: AtomicUsize,
    tail: AtomicUsize,
    slots: [Slot; CAPACITY],
}

impl Ring {
    pub fn new(variant: Variant) -> Self {
        let slot = |at| Slot { stamp: AtomicUsize::new(at), item: UnsafeCell::new(0) };
        let (head, tail) = Default::default();
        Ring { variant, head, tail, slots: std::array::from_fn(slot) }
    }

    pub fn push(&self, item: u32) -> Result<(), u32> {
        let mut tail = self.tail.load(SeqCst);
        loop {
            let slot = &self.slots[tail % CAPACITY];
            if slot.stamp.load(SeqCst) < tail {
                if self.variant == Variant::Hasty || self.head.load(SeqCst) + CAPACITY == tail {
                    return Err(item);
                }
                slot.wait_for(tail);
            }
            match self.tail.compare_exchange(tail, tail + 1, SeqCst, SeqCst) {
                Ok(_) => {
                    // SAFETY: the stamp gave the slot to this position, which this call has claimed.
                    slot.item.with_mut(|place| unsafe { *place = item });
                    slot.stamp.store(tail + 1, SeqCst);
                    return Ok(());
                }
                Err(now) => tail = now,
            }
        }
    }

    pub fn pop(&self) -> Option<u32> {
        let mut head = self.head.load(SeqCst);
        loop {
            let slot = &self.slots[head % CAPACITY];
            if slot.stamp.load(SeqCst) <= head {
                if self.tail.load(SeqCst) == head {
                    return None;
                }
                slot.wait_for(head + 1);
            }
            match self.head.compare_exchange(head, head + 1, SeqCst, SeqCst) {
                Ok(_) => {
                    // SAFETY: as in `push`.
                    let item = slot.item.with(|place| unsafe { *place });
                    slot.stamp.store(head + CAPACITY, SeqCst);
                    return Some(item);
                }
                Err(now) => head = now,
            }
        }
    }

    pub fn perform(&self, op: &BoundedQueueOp<u32>) -> BoundedQueueRet<u32> {
        match *op {
            BoundedQueueOp::TryPush(item) => self.push(item).into(),
            BoundedQueueOp::TryPop => self.pop().into(),
            _ => panic!("the ring has no {op:?}"),
        }
    }
}

impl Slot {
    fn wait_for(&self, stamp: usize) {
        while self.stamp.load(SeqCst) < stamp {
            spin_loop();
        }
    }
}
