//! The sequential specification of every test object: two integer cells.

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Op {
    Write(usize, u32),
    Add(usize, u32),
    Swap(usize, u32),
    Read(usize),
    Snapshot,
}

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
pub struct Cells([u32; 2]);

impl Cells {
    pub fn perform(&mut self, op: Op) -> Vec<u32> {
        match op {
            Op::Write(cell, value) => {
                self.0[cell] = value;
                vec![]
            }
            Op::Add(cell, value) => {
                self.0[cell] += value;
                vec![]
            }
            Op::Swap(cell, value) => vec![std::mem::replace(&mut self.0[cell], value)],
            Op::Read(cell) => vec![self.0[cell]],
            Op::Snapshot => self.0.to_vec(),
        }
    }
}
