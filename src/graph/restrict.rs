//! Copies the part of a graph that a backward revisit keeps.

use super::{EventId, Graph, Kind, LocationState, Slot};

impl Graph {
    /// Becomes the events of `from` before `whole`, plus those that `view` holds, in their order.
    ///
    /// `unread`, unless it is `NONE`, loses its source; every other kept read must keep its own.
    /// Thread and location numbers stay as they are. `new_ids` is scratch space.
    pub fn restrict(
        &mut self,
        from: &Graph,
        whole: EventId,
        view: &[u32],
        unread: EventId,
        new_ids: &mut Vec<EventId>,
    ) {
        (self.tags, self.declarations) = (from.tags, from.declarations);
        self.events.clear();
        self.events.extend_from_slice(&from.events[..whole.index()]);
        self.views.reshape_like(&from.views, from.end());
        self.views.copy_from(EventId::FIRST, &from.views, EventId::FIRST, whole.0);
        new_ids.clear();
        let mut id = whole;
        while id < from.end() {
            let rest = &from.events[id.index()..];
            let kept = rest.iter().take_while(|event| event.is_in(view)).count() as u32;
            if kept == 0 {
                new_ids.push(EventId::NONE);
                id = id + 1;
                continue;
            }
            new_ids.extend(self.end().until(self.end() + kept));
            self.views.copy_from(self.end(), &from.views, id, kept);
            self.events.extend_from_slice(&rest[..kept as usize]);
            id = id + kept;
        }
        let renamed = |id: EventId| match id {
            _ if id < whole || !id.is_event() => id,
            _ => new_ids[id.index() - whole.index()],
        };

        if self.locations.len() < from.locations.len() {
            self.locations.resize_with(from.locations.len(), LocationState::unused);
        }
        for (number, location) in self.locations.iter_mut().enumerate() {
            (location.uses, location.readers) = (0, 0);
            location.slots.clear();
            location.slots.push(Slot::unread(EventId::INIT));
            let Some(theirs) = from.locations.get(number) else { continue };
            location.initial = theirs.initial;
            for slot in &theirs.slots[1..] {
                let write = renamed(slot.write);
                if write != EventId::NONE {
                    let event = &mut self.events[write.index()];
                    (event.rank, event.revisits) = (location.slots.len() as u32, false);
                    location.slots.push(Slot::unread(write));
                }
            }
        }

        self.threads.resize_with(from.threads.len(), Vec::new);
        self.threads.iter_mut().for_each(Vec::clear);
        (self.spawned, self.spurious) = (1, 0);
        self.timers.clear();
        for id in self.ids() {
            let event = &mut self.events[id.index()];
            event.source = if id == unread { EventId::NONE } else { renamed(event.source) };
            event.origin = renamed(event.origin);
            self.threads[event.thread()].push(id);
            match event.kind {
                Kind::Spawn => self.spawned |= 1 << event.variant,
                Kind::Join if event.is_timer() => self.timers.push(id),
                Kind::Write => self.locations[event.location.index()].uses += 1,
                Kind::Read | Kind::Parked => self.relink(id),
                _ => {}
            }
        }
    }

    #[inline]
    fn relink(&mut self, read: EventId) {
        let (location, source) = (self[read].location.index(), self[read].source);
        self.locations[location].uses += 1;
        self.locations[location].readers |= 1 << self[read].thread;
        if source == EventId::NONE {
            return;
        }
        let rank = self.rank_of(source) as usize;
        let first_reader = &mut self.locations[location].slots[rank].first_reader;
        self.events[read.index()].next_reader = std::mem::replace(first_reader, read);
        self.spurious += u32::from(self[read].is_spurious());
        if source != EventId::INIT && source > read {
            self[source].revisits = true;
        }
    }
}
