//! Copies the part of a graph that a backward revisit keeps.

use super::{EventId, Graph, INIT, Kind, LocationState, NONE, Slot};

impl Graph {
    /// Becomes the first `whole` events of `from`, plus those that `view` holds, in their order.
    ///
    /// `unread`, unless it is `NONE`, loses its source; every other kept read must keep its own.
    /// Thread and location numbers stay as they are. `new_ids` is scratch space.
    pub fn restrict(
        &mut self,
        from: &Graph,
        whole: u32,
        view: &[u32],
        unread: EventId,
        new_ids: &mut Vec<EventId>,
    ) {
        (self.tags, self.declarations) = (from.tags, from.declarations);
        self.events.clear();
        self.events.extend_from_slice(&from.events[..whole as usize]);
        self.views.reshape_like(&from.views, from.len());
        self.views.copy_from(0, &from.views, 0, whole);
        new_ids.clear();
        let mut id = whole;
        while id < from.len() {
            let rest = &from.events[id as usize..];
            let kept = rest.iter().take_while(|event| event.is_in(view)).count() as u32;
            if kept == 0 {
                new_ids.push(NONE);
                id += 1;
                continue;
            }
            new_ids.extend(self.len()..self.len() + kept);
            self.views.copy_from(self.len(), &from.views, id, kept);
            self.events.extend_from_slice(&rest[..kept as usize]);
            id += kept;
        }
        let renamed = |id: EventId| match id {
            _ if id < whole || id >= INIT => id,
            _ => new_ids[(id - whole) as usize],
        };

        if self.locations.len() < from.locations.len() {
            self.locations.resize_with(from.locations.len(), LocationState::unused);
        }
        for (number, location) in self.locations.iter_mut().enumerate() {
            (location.uses, location.readers) = (0, 0);
            location.slots.clear();
            location.slots.push(Slot::unread(INIT));
            let Some(theirs) = from.locations.get(number) else {
                continue;
            };
            location.initial = theirs.initial;
            for slot in &theirs.slots[1..] {
                let write = renamed(slot.write);
                if write != NONE {
                    let event = &mut self.events[write as usize];
                    (event.rank, event.revisits) = (location.slots.len() as u32, false);
                    location.slots.push(Slot::unread(write));
                }
            }
        }

        self.threads.resize_with(from.threads.len(), Vec::new);
        self.threads.iter_mut().for_each(Vec::clear);
        (self.spawned, self.spurious) = (1, 0);
        for id in 0..self.len() {
            let event = &mut self.events[id as usize];
            event.source = if id == unread { NONE } else { renamed(event.source) };
            event.origin = renamed(event.origin);
            self.threads[event.thread()].push(id);
            match event.kind {
                Kind::Spawn => self.spawned |= 1 << event.variant,
                Kind::Write => self.locations[event.location as usize].uses += 1,
                Kind::Read | Kind::Parked => self.relink(id),
                _ => {}
            }
        }
    }

    #[inline]
    fn relink(&mut self, read: EventId) {
        let (location, source) = (self[read].location as usize, self[read].source);
        self.locations[location].uses += 1;
        self.locations[location].readers |= 1 << self[read].thread;
        if source == NONE {
            return;
        }
        let rank = self.rank_of(source) as usize;
        let first_reader = &mut self.locations[location].slots[rank].first_reader;
        self.events[read as usize].next_reader = std::mem::replace(first_reader, read);
        self.spurious += u32::from(self[read].is_spurious());
        if source != INIT && source > read {
            self[source].revisits = true;
        }
    }
}
