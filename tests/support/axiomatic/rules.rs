//! The axioms of ARM and RC11, spelled out as relations.

use super::relation::Relation;
use crate::support::program::{Loc, Word};
use std::sync::atomic::Ordering::{self, AcqRel, Acquire, Release, SeqCst};

#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub enum Kind {
    Read,
    Write,
    Fence,
}

#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub struct Event {
    pub thread: usize,
    pub kind: Kind,
    pub at: Option<Loc>,
    pub value: Word,
    /// The place in coherence order of a write, or of the write that a read saw. The initial
    /// write has place 0 and no event: no edge leads to it, so it is on no cycle.
    pub place: usize,
    /// The ordering that Rust gives it: for a CAS, that of success or that of failure.
    pub order: Ordering,
    /// The ordering of the ARM instruction: for a CAS, the stronger of both.
    pub instruction: Ordering,
    /// Whether it comes from a read-modify-write, failed or not.
    pub of_rmw: bool,
}

pub fn acquires(order: Ordering) -> bool {
    matches!(order, Acquire | AcqRel | SeqCst)
}

pub fn releases(order: Ordering) -> bool {
    matches!(order, Release | AcqRel | SeqCst)
}

/// Events by thread, then in program order, and their basic relations.
pub struct Graph<'a> {
    pub events: &'a [Event],
    pub po: Relation,
    pub rf: Relation,
    pub co: Relation,
    pub fr: Relation,
    pub rmw: Relation,
    pub same_location: Relation,
}

impl<'a> Graph<'a> {
    pub fn new(events: &'a [Event]) -> Graph<'a> {
        let size = events.len();
        let same_location =
            Relation::of(size, |a, b| events[a].at.is_some() && events[a].at == events[b].at);
        let by_place = |from, to, compare: fn(&usize, &usize) -> bool| {
            same_location
                & Relation::of(size, |a, b| {
                    let (a, b) = (&events[a], &events[b]);
                    a.kind == from && b.kind == to && compare(&a.place, &b.place)
                })
        };
        Graph {
            events,
            po: Relation::of(size, |a, b| a < b && events[a].thread == events[b].thread),
            rf: by_place(Kind::Write, Kind::Read, usize::eq),
            co: by_place(Kind::Write, Kind::Write, usize::lt),
            fr: by_place(Kind::Read, Kind::Write, usize::lt),
            rmw: Relation::of(size, |a, b| {
                a + 1 == b && events[b].kind == Kind::Write && events[b].of_rmw
            }),
            same_location,
        }
    }

    /// The identity on the events that pass the test.
    pub fn only(&self, test: impl Fn(&Event) -> bool) -> Relation {
        Relation::of(self.events.len(), |a, b| a == b && test(&self.events[a]))
    }

    pub fn pairs(&self, test: impl Fn(&Event, &Event) -> bool) -> Relation {
        Relation::of(self.events.len(), |a, b| test(&self.events[a], &self.events[b]))
    }

    /// What every model demands: coherence, and atomic read-modify-writes.
    pub fn is_coherent(&self) -> bool {
        let events = self.events;
        let atomic =
            |b: usize| !self.rmw.has(b - 1, b) || events[b].place == events[b - 1].place + 1;
        (1..events.len()).all(atomic)
            && (self.po & self.same_location | self.rf | self.co | self.fr).is_acyclic()
    }

    pub fn is_allowed_on_arm(&self) -> bool {
        self.arm_order().is_acyclic()
    }

    /// What ARM orders when there are no dependencies.
    pub fn arm_order(&self) -> Relation {
        let local = self.po & Relation::of(self.events.len(), |a, b| a < b && self.arm_keeps(a, b));
        let external = self.pairs(|a, b| a.thread != b.thread);
        local | (self.rf | self.co | self.fr) & external
    }

    /// Whether ARM performs two events of one thread in program order.
    fn arm_keeps(&self, first: usize, second: usize) -> bool {
        let (a, b) = (&self.events[first], &self.events[second]);
        if a.kind == Kind::Fence || b.kind == Kind::Fence {
            return false;
        }
        let between = &self.events[first + 1..second];
        let fences = || between.iter().filter(|event| event.kind == Kind::Fence);
        let acquiring = |event: &Event| event.kind == Kind::Read && acquires(event.instruction);
        let releasing = |event: &Event| event.kind == Kind::Write && releases(event.instruction);
        let writes_to_a = |event: &Event| event.kind == Kind::Write && event.at == a.at;
        let reads_own_rmw = || {
            self.rmw.has(first, first + 1)
                && b.at == a.at
                && !between.iter().skip(1).any(writes_to_a)
        };
        writes_to_a(b)
            || fences().any(|fence| releases(fence.order))
            || (a.kind == Kind::Read && fences().any(|fence| fence.order == Acquire))
            || acquiring(a)
            || releasing(b)
            || (releasing(a) && acquiring(b) && (b.of_rmw || b.instruction == SeqCst))
            || (releasing(a) && a.of_rmw && acquires(a.instruction))
            || (acquiring(b) && reads_own_rmw())
    }

    fn happens_before(&self) -> Relation {
        let Graph { po, rf, rmw, .. } = *self;
        let all = |kind| self.only(|event| event.kind == kind);
        let releasing = |kind| self.only(|event| event.kind == kind && releases(event.order));
        let acquiring = |kind| self.only(|event| event.kind == kind && acquires(event.order));
        let start = releasing(Kind::Write) | releasing(Kind::Fence).then(po).then(all(Kind::Write));
        let end = acquiring(Kind::Read) | all(Kind::Read).then(po).then(acquiring(Kind::Fence));
        let synchronizes = start.then(rf.then(rmw).plus().optional()).then(rf).then(end);
        (po | synchronizes).plus()
    }

    pub fn respects_happens_before(&self) -> bool {
        let eco = (self.rf | self.co | self.fr).plus();
        self.happens_before().then(eco.optional()).is_irreflexive()
    }

    pub fn is_allowed_in_rc11(&self) -> bool {
        let Graph { po, rf, co, fr, same_location, .. } = *self;
        let (hb, eco) = (self.happens_before(), (rf | co | fr).plus());
        let po_elsewhere = po & self.pairs(|a, b| a.at.is_none() || a.at != b.at);
        let scb = po | po_elsewhere.then(hb).then(po_elsewhere) | hb & same_location | co | fr;
        let sc = self.only(|event| event.order == SeqCst);
        let sc_fence = sc & self.only(|event| event.kind == Kind::Fence);
        let psc = (sc | sc_fence.then(hb)).then(scb).then(sc | hb.then(sc_fence))
            | sc_fence.then(hb | hb.then(eco).then(hb)).then(sc_fence);
        hb.then(eco.optional()).is_irreflexive() && psc.is_acyclic()
    }
}
