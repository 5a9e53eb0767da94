//! The axioms of ARM and POWER with dependencies, as relations. Both allow load buffering.

use super::relation::Relation;
use super::rules::{Event, Graph, Kind, acquires, releases};
use std::sync::atomic::Ordering::SeqCst;

/// Each leads from a read to the accesses that depend on it.
#[derive(Clone, Copy)]
pub struct Dependencies {
    pub address: Relation,
    pub data: Relation,
    pub control: Relation,
    /// Control, followed by a control fence.
    pub control_fenced: Relation,
    /// The pairs with a control fence between them.
    pub fenced: Relation,
    /// From the read of an update to its write, unless that is a swap.
    pub computed: Relation,
}

fn star(relation: Relation) -> Relation {
    relation.plus().optional()
}

impl Graph<'_> {
    fn all(&self, kind: Kind) -> Relation {
        self.only(|event| event.kind == kind)
    }

    pub fn has_load_buffering(&self) -> bool {
        !(self.po | self.rf).is_acyclic()
    }

    pub fn is_allowed_on_arm_with(&self, on: Dependencies) -> bool {
        let (writes, operand) = (self.all(Kind::Write), on.address | on.data);
        let internal = self.pairs(|a, b| a.thread == b.thread);
        let dependent = operand
            | (on.control | on.address.then(self.po)).then(writes)
            | operand.then(self.rf & internal)
            | on.control_fenced
            | on.address.then(on.fenced);
        let forwarded = on.computed.then(self.rf & internal).plus();
        let guarded = (operand | on.control | on.address.then(self.po)).then(writes)
            | on.control_fenced
            | on.address.then(on.fenced);
        let dependent = dependent | forwarded.then(guarded);
        // ARM's rules alone let an acquiring load overtake the first of two relaxed updates before
        // it, against the release sequence that Rust promises.
        (self.arm_order() | dependent).is_acyclic() && self.respects_happens_before()
    }

    /// The pairs with a barrier between them, counting the one that leads the second.
    fn separated(&self, by: impl Fn(&Event) -> bool) -> Relation {
        let events = self.events;
        let has_barrier =
            |at: usize| !(events[at].kind == Kind::Write && events[at].of_rmw) && by(&events[at]);
        let accesses = self.pairs(|a, b| a.at.is_some() && b.at.is_some());
        self.po & accesses & Relation::of(events.len(), |a, b| (a + 1..=b).any(has_barrier))
    }

    fn power_keeps(&self, on: Dependencies) -> Relation {
        let (external, po_loc) =
            (self.pairs(|a, b| a.thread != b.thread), self.po & self.same_location);
        let (rfe, rfi) = (self.rf & external, self.rf & self.pairs(|a, b| a.thread == b.thread));
        let acquired = self.only(|e| e.kind == Kind::Read && acquires(e.instruction)).then(self.po);
        let operand = on.address | on.data;
        let ci0 = acquired | on.control_fenced | po_loc & (self.co & external).then(rfe);
        let ii0 = operand | rfi | po_loc & (self.fr & external).then(rfe);
        let cc0 = operand | po_loc | on.control | acquired | on.address.then(self.po);
        let mut known = [ii0, ii0, ci0, cc0];
        loop {
            let [ii, ic, ci, cc] = known;
            let next = [
                ii | ci | ic.then(ci) | ii.then(ii),
                ic | ii | cc | ic.then(cc) | ii.then(ic),
                ci | ci.then(ii) | cc.then(ci),
                cc | ci | ci.then(ic) | cc.then(cc),
            ];
            if next == known {
                let reads = self.all(Kind::Read);
                return reads.then(ii.then(reads) | ic.then(self.all(Kind::Write)));
            }
            known = next;
        }
    }

    pub fn is_allowed_on_power_with(&self, on: Dependencies) -> bool {
        let Graph { po, rf, co, fr, .. } = *self;
        let external = self.pairs(|a, b| a.thread != b.thread);
        let full = self.separated(|event| event.instruction == SeqCst);
        let light =
            self.separated(|event| event.kind == Kind::Fence || releases(event.instruction));
        let fenced =
            full | light & self.pairs(|a, b| (a.kind, b.kind) != (Kind::Write, Kind::Read));
        let order = self.power_keeps(on) | fenced | rf & external;
        let pushed = (rf & external).optional().then(fenced).then(star(order));
        let writes = self.all(Kind::Write);
        let prop = writes.then(pushed).then(writes)
            | star(rf | co | fr).then(star(pushed)).then(full).then(star(order));
        order.is_acyclic()
            && (co | prop).is_acyclic()
            && (fr & external).then(prop).then(star(order)).is_irreflexive()
            && (co | po & self.pairs(|a, b| a.of_rmw && b.of_rmw)).is_acyclic()
    }
}
