//! Two registers in one object, and their specification.

use wmlin::Spec;
use wmlin::sync::atomic::Ordering::{Relaxed, SeqCst};
use wmlin::sync::atomic::{AtomicU32, fence};

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Variant {
    /// A write may return while its store is still buffered.
    Unfenced,
    /// A fence ends each write.
    Repaired,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Name {
    X,
    Y,
}

#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub enum Op {
    Write(Name, u32),
    Read(Name),
}

#[derive(Clone, Debug, Default, PartialEq, Eq, Hash)]
pub struct TwoValues([u32; 2]);

impl Spec for TwoValues {
    type Op = Op;
    type Ret = Option<u32>;

    fn apply(&mut self, op: &Op) -> Option<u32> {
        match *op {
            Op::Write(name, value) => {
                self.0[name as usize] = value;
                None
            }
            Op::Read(name) => Some(self.0[name as usize]),
        }
    }
}

pub struct Registers {
    variant: Variant,
    values: [AtomicU32; 2],
}

impl Registers {
    pub fn new(variant: Variant) -> Self {
        Registers { variant, values: Default::default() }
    }

    pub fn perform(&self, op: &Op) -> Option<u32> {
        match *op {
            Op::Write(name, value) => {
                self.values[name as usize].store(value, Relaxed);
                if self.variant == Variant::Repaired {
                    fence(SeqCst);
                }
                None
            }
            Op::Read(name) => Some(self.values[name as usize].load(Relaxed)),
        }
    }
}
