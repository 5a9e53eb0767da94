//! Finds the next graph: the latest event that has another choice takes it.

use super::search::{Branch, Search};
use crate::graph::{EventId, Graph, Kind, NONE, Step, Variants};

impl Search {
    /// Moves to the next consistent graph that needs a run, and leaves alone the events
    /// before `floor` of the frame at `depth`, and the frames around it. False when none is left: those
    /// events are then the graph.
    pub(in crate::explore) fn advance_within(&mut self, depth: usize, floor: EventId) -> bool {
        self.drop_finishing_events();
        loop {
            let length = self.graph().end();
            if length == floor && self.depth == depth {
                return false;
            }
            if length == self.frame.floor {
                if let Some((read, step)) = self.next_pivot() {
                    if self.add_write_half(read, step) {
                        return true;
                    }
                } else {
                    self.depth -= 1;
                    std::mem::swap(&mut self.frame, &mut self.outer[self.depth]);
                }
                continue;
            }
            let id = length - 1;
            let kind = self.graph()[id].kind;
            match kind {
                Kind::Read | Kind::Parked => match self.next_source(id) {
                    Some(step) if self.add_write_half(id, step) => return true,
                    Some(_) => {}
                    None => self.pop(),
                },
                Kind::Write if self.next_rank(id) => return true,
                Kind::Write if self.open_next_revisit(id) => {}
                Kind::Choice if self.next_choice(id) => return true,
                _ => self.pop(),
            }
        }
    }

    /// Gives the last event its next choice that needs no revisit and that is `wanted`.
    pub(in crate::explore) fn next_in_place(
        &mut self,
        id: EventId,
        mut wanted: impl FnMut(&Graph) -> bool,
    ) -> bool {
        match self.graph()[id].kind {
            Kind::Read | Kind::Parked => {
                while let Some(step) = self.next_source(id) {
                    if wanted(self.graph()) && self.add_write_half(id, step) {
                        return true;
                    }
                    self.truncate(id + 1);
                }
                false
            }
            Kind::Write => self.next_rank(id),
            Kind::Choice => self.next_choice(id),
            _ => false,
        }
    }

    #[inline]
    pub(super) fn branch(&mut self) -> &mut Branch {
        self.frame.branches.last_mut().expect("an event above the floor")
    }

    fn next_choice(&mut self, choice: EventId) -> bool {
        let event = &mut self.frame.graph[choice];
        event.variant += 1;
        u64::from(event.variant) < event.op.args[0]
    }

    /// Tries the writes from the last to the first that the thread may still see.
    fn next_source(&mut self, read: EventId) -> Option<Step> {
        self.frame.graph.detach(read);
        let Branch { first, mut rank, mut variant, .. } = *self.branch();
        let graph = self.graph();
        let (location, previous) = (graph[read].location, graph.previous(read));
        let mut more_variants = graph[read].op.rule.variants != Variants::One;
        let has_variants = more_variants;
        loop {
            let graph = self.graph();
            if rank == NONE {
                rank = graph.top(location);
            } else if more_variants {
                variant += 1;
            } else if graph.hides(previous, graph.slots(location)[rank as usize]) {
                return None;
            } else {
                (rank, variant, more_variants) = (rank - 1, 0, has_variants);
            }
            if (rank, variant) == (first, 0) {
                continue;
            }
            if self.is_ruled_out(read, graph.write_at(location, rank)) {
                more_variants = false;
                continue;
            }
            let step = self.step(read, rank, variant);
            if step == Step::Wait {
                more_variants &= variant == 0;
            } else if cfg!(wmlin_object) && step != Step::Read && self.overtakes_twin(read, rank) {
                continue;
            } else if self.try_attach(read, rank, variant, step) {
                if self.graph()[read].frozen {
                    self.unfair_cut = true;
                    return None;
                }
                let branch = self.branch();
                (branch.rank, branch.variant) = (rank, variant);
                return Some(step);
            } else if self.model.has_global_order() {
                // Under Sc, with  A: x=1; r(y)=0   B: y=1; r(x)   B's load cannot take the initial x:
                // A's x=1 comes before A's load, that before y=1, and that before B's load. The
                // cycle leads from the later write into B, so it stays for every older source.
                return None;
            }
        }
    }

    /// Whether `read` ends a wait that `write` cannot end: it parked on that very write, or it
    /// would repeat a spinning turn.
    #[inline]
    pub(super) fn is_ruled_out(&self, read: EventId, write: EventId) -> bool {
        let graph = self.graph();
        let (event, previous) = (&graph[read], &graph[graph.previous(read)]);
        if previous.kind == Kind::Parked && previous.source == write {
            return true;
        }
        event.differs_from != 0 && {
            let earlier = graph.at(event.thread(), event.index - u32::from(event.differs_from));
            graph.origin_of(earlier.source) == graph.origin_of(write)
        }
    }

    /// Moves a plain store one consistent place earlier in coherence order.
    fn next_rank(&mut self, write: EventId) -> bool {
        let Branch { first, rank, revisit_below, .. } = *self.branch();
        if revisit_below != EventId::NONE {
            return false;
        }
        self.frame.graph.unplace(write);
        let mut rank = if rank == NONE { first } else { rank };
        while !self.graph()[write].paired && !self.hides_earlier(write, write, rank - 1) {
            rank -= 1;
            if self.try_place(write, rank) {
                self.branch().rank = rank;
                return true;
            }
            let is_free = self.graph().taker(self.graph()[write].location, rank - 1).is_none();
            if is_free && self.model.has_global_order() {
                // Under Sc, with  A: x=1; r(y)=0   B: y=1; x=2   B's x=2 cannot go before x=1,
                // which leads into B through y. That path stays however early x=2 goes.
                break;
            }
        }
        self.branch().revisit_below = write;
        false
    }

    /// Whether the thread of `event` has seen, by then, the write at `rank` of `access`'s location.
    #[inline]
    pub(super) fn hides_earlier(&self, event: EventId, access: EventId, rank: u32) -> bool {
        let graph = self.graph();
        let slot = graph.slots(graph[access].location)[rank as usize];
        graph.hides(event, slot)
    }
}
