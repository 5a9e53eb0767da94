//! An editable part of a graph, in which a read can be moved past a write that it causes.
//!
//! A draft holds instructions, so a read-modify-write is one entry and may stop or start writing.
//! Each is known by its id in the graph that the draft was taken from.

use super::{Declared, Event, EventId, Graph, Kind, LocationId, NONE, Step};

#[derive(Clone, Copy)]
struct Instruction {
    kept: bool,
    source: EventId,
    step: Step,
}

pub(crate) struct Draft<'g> {
    graph: &'g Graph,
    instructions: Vec<Instruction>,
    /// The one location whose accesses have been put in a new order, and that order.
    reordered: (LocationId, Vec<EventId>),
}

impl<'g> Draft<'g> {
    /// The events of `graph` that are `kept`, which must include all their causes.
    pub fn of(graph: &'g Graph, kept: impl Fn(EventId) -> bool) -> Draft<'g> {
        let instruction = |id: EventId| Instruction {
            kept: graph.instruction_of(id) == id && kept(id),
            source: graph.instruction_of(graph[id].source),
            step: match graph.write_of(id) {
                EventId::NONE if graph[id].kind == Kind::Parked => Step::Wait,
                EventId::NONE => Step::Read,
                write => Step::Write(graph[write].value),
            },
        };
        let instructions = graph.ids().map(instruction).collect();
        Draft { graph, instructions, reordered: (LocationId::NONE, Vec::new()) }
    }

    pub fn holds(&self, id: EventId) -> bool {
        id == EventId::INIT || self.instructions[self.graph.instruction_of(id).index()].kept
    }

    fn kept(&self) -> impl Iterator<Item = EventId> + '_ {
        self.graph.ids().filter(|&id| self.instructions[id.index()].kept)
    }

    fn written(&self, id: EventId) -> Option<u64> {
        match self.instructions[id.index()].step {
            Step::Write(value) => Some(value),
            _ => None,
        }
    }

    fn value_from(&self, source: EventId, location: LocationId) -> u64 {
        match source {
            EventId::INIT => self.graph.value_of(location, EventId::INIT),
            _ => self.written(source).expect("a source writes"),
        }
    }

    /// The kept accesses to `location`: each write, followed by those that only read it.
    pub fn accesses(&self, location: LocationId) -> Vec<EventId> {
        let (graph, mut order) = (self.graph, Vec::new());
        for &slot in graph.slots(location) {
            order.extend((slot.write != EventId::INIT).then(|| graph.instruction_of(slot.write)));
            let start = order.len();
            order.extend(graph.readers(slot).filter(|&read| !graph[read].paired));
            order[start..].sort_unstable();
        }
        order.retain(|&id| self.holds(id));
        order
    }

    /// Performs the accesses to `location` again, in `order`. A load keeps its source if it can,
    /// unless that or the load itself is `moved`. False if some operation would have to wait.
    pub fn perform(
        &mut self,
        location: LocationId,
        order: Vec<EventId>,
        moved: &[EventId],
    ) -> bool {
        let mut latest = EventId::INIT;
        for &id in &order {
            let (event, source) = (&self.graph[id], self.instructions[id.index()].source);
            if event.kind != Kind::Write {
                let keeps_source = (!event.op.rule.locked || event.kind == Kind::Parked)
                    && !moved.contains(&id)
                    && !moved.contains(&source)
                    && (source == EventId::INIT || self.written(source).is_some());
                let source = if keeps_source { source } else { latest };
                let step = event.op.step(self.value_from(source, location), event.variant);
                if (step == Step::Wait) != (event.kind == Kind::Parked) {
                    return false;
                }
                self.instructions[id.index()] = Instruction { kept: true, source, step };
            }
            if self.written(id).is_some() {
                latest = id;
            }
        }
        self.reordered = (location, order);
        true
    }

    /// Keeps only the cycles of program order and reads-from, and their causes.
    pub fn keep_cycles(&mut self) {
        let graph = self.graph;
        let causes = |id: EventId, source: EventId| {
            let previous = (graph[id].index > 0).then(|| graph.instruction_of(graph.previous(id)));
            previous.into_iter().chain((source.is_event()).then_some(source))
        };
        let mut effects = vec![0; self.instructions.len()];
        for id in self.kept() {
            causes(id, self.instructions[id.index()].source).for_each(|c| effects[c.index()] += 1);
        }
        let mut idle: Vec<_> = self.kept().filter(|&id| effects[id.index()] == 0).collect();
        while let Some(id) = idle.pop() {
            self.instructions[id.index()].kept = false;
            for cause in causes(id, self.instructions[id.index()].source) {
                effects[cause.index()] -= 1;
                idle.extend((effects[cause.index()] == 0).then_some(cause));
            }
        }
    }

    /// The draft as a graph, which may be inconsistent and whose views are yet to be settled, and
    /// the new id of each instruction.
    pub fn build(&self) -> (Graph, Vec<EventId>) {
        let (old, mut graph) = (self.graph, self.graph.blank());
        let mut new_ids = vec![EventId::NONE; self.instructions.len()];
        for id in self.kept() {
            let Instruction { source, step, .. } = self.instructions[id.index()];
            let mut event = Event { source: EventId::NONE, rank: NONE, ..old[id] };
            (event.revisits, event.differs_from) = (false, 0);
            if matches!(event.kind, Kind::Start | Kind::Join) && source != EventId::NONE {
                event.source = new_ids[source.index()];
            }
            if event.declared().is_some_and(|declared| declared != Declared::ControlFence) {
                event.op.args[0] = graph[new_ids[old.declared_source(id).index()]].index.into();
            }
            let new_id = graph.push(event);
            new_ids[id.index()] = new_id;
            if matches!(event.kind, Kind::Read | Kind::Parked) {
                graph.attach(new_id, 0, event.variant, step);
                graph[new_id].value = self.value_from(source, event.location);
                if let Step::Write(value) = step {
                    graph.push_write_half(new_id, value);
                }
            }
        }
        for location in old.location_ids() {
            let order = match &self.reordered {
                (reordered, order) if *reordered == location => order.clone(),
                _ => self.accesses(location),
            };
            for id in order.into_iter().filter(|&id| self.holds(id) && self.written(id).is_some()) {
                graph.place(graph.write_of(new_ids[id.index()]), graph.top(location) + 1);
            }
        }
        for id in self.kept().filter(|&id| matches!(old[id].kind, Kind::Read | Kind::Parked)) {
            let source = self.instructions[id.index()].source;
            if source != EventId::INIT {
                graph.redirect(new_ids[id.index()], graph.write_of(new_ids[source.index()]));
            }
        }
        (graph, new_ids)
    }
}
