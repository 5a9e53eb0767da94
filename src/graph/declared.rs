//! Declared dependencies and control fences.
//!
//! Each is a `Relaxed` fence event in its thread, just where the instruction would stand. The
//! first operand of a dependency is the index of the read that it comes from.

use super::{Event, EventId, Graph, Kind, MemOrder, Op, Rule};

#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum Declared {
    /// A read feeds a branch at this point.
    Branch,
    /// A read feeds the address of the thread's next access.
    Address,
    /// A read feeds an operand of the thread's next store or read-modify-write.
    Data,
    ControlFence,
}

static RULES: [Rule; 4] = [
    Rule::plain("branch dependency"),
    Rule::plain("address dependency"),
    Rule::plain("data dependency"),
    Rule::plain("cfence"),
];

impl Declared {
    pub fn op(self, source_index: u32) -> Op {
        Op::new(&RULES[self as usize], MemOrder::RELAXED).args(source_index.into(), 0)
    }
}

impl Event {
    #[inline]
    pub fn declared(&self) -> Option<Declared> {
        use Declared::{Address, Branch, ControlFence, Data};
        if self.kind != Kind::Fence || self.order != MemOrder::RELAXED {
            return None;
        }
        [Branch, Address, Data, ControlFence]
            .into_iter()
            .find(|&declared| std::ptr::eq(self.op.rule, &RULES[declared as usize]))
    }
}

impl Graph {
    #[inline]
    pub fn has_declarations(&self) -> bool {
        self.declarations
    }

    /// Must be called before the first declaration is added.
    pub fn expect_declarations(&mut self) {
        self.declarations = true;
    }

    /// The events before `id` in its thread, latest first.
    #[inline]
    pub fn earlier(&self, id: EventId) -> impl Iterator<Item = EventId> + '_ {
        self.thread(self[id].thread())[..self[id].index as usize].iter().rev().copied()
    }

    /// The read that the declared dependency `id` comes from.
    pub fn declared_source(&self, id: EventId) -> EventId {
        self.thread(self[id].thread())[self[id].op.args[0] as usize]
    }

    /// Visits the reads that feed the address or the operands of the access `id`.
    pub fn operand_sources(&self, id: EventId, mut visit: impl FnMut(EventId)) {
        let event = &self[id];
        let is_write = event.kind == Kind::Write;
        let mut is_next_access = true;
        for other in self.earlier(id).skip(usize::from(is_write && event.paired)) {
            let earlier = &self[other];
            match earlier.declared() {
                Some(Declared::Address) if is_next_access => visit(self.declared_source(other)),
                Some(Declared::Data) if is_write => visit(self.declared_source(other)),
                _ if !earlier.is_access() => {}
                _ if !is_write || earlier.kind == Kind::Write || earlier.op.rule.locked => break,
                _ => is_next_access = false,
            }
        }
    }

    /// The last branch or address dependency before `id`. Until it and all before it are
    /// resolved, the hardware does not know that `id` will run at all.
    pub fn last_guard(&self, id: EventId) -> Option<EventId> {
        self.earlier(id).find(|&other| {
            matches!(self[other].declared(), Some(Declared::Branch | Declared::Address))
        })
    }
}
