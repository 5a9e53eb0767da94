//! Execution graphs: events, reads-from, coherence order and views.
//!
//! A graph is a stack. Events are pushed and popped in the order that the search adds them, and
//! only an event that is last in its thread may change its source or its place in coherence order.

mod calls;
mod clocks;
mod cyclic;
mod declared;
mod draft;
mod event;
mod ids;
mod op;
mod restrict;
mod views;

pub(crate) use declared::Declared;
pub(crate) use draft::Draft;
pub(crate) use event::{Event, Kind, MAX_THREADS, TIMER};
pub(crate) use ids::{EventId, LocationId, NONE};
pub(crate) use op::{CLONE, Format, MemOrder, Op, Rule, Step, UPKEEP, Variants};
pub(crate) use views::{Lanes, higher, join_into};

use std::ops::{Index, IndexMut};
use views::{Views, Which};

/// Which of a memory model's two tags an event bears; see [`Event::tagged`].
pub(crate) type ModelTags = fn(&Event) -> [bool; 2];

/// A write in coherence order, with the head of the list of its readers.
#[derive(Clone, Copy)]
pub(crate) struct Slot {
    pub write: EventId,
    first_reader: EventId,
}

impl Slot {
    fn unread(write: EventId) -> Slot {
        Slot { write, first_reader: EventId::NONE }
    }
}

#[derive(Clone)]
struct LocationState {
    initial: u64,
    /// Coherence order. The first slot is the initial value.
    slots: Vec<Slot>,
    /// Events on this location. With none, its number is free.
    uses: u32,
    /// At least the threads that read it.
    readers: u64,
    /// The thread that made it, and its events before that. Only a search that steers is told.
    creation: Option<(u8, u32)>,
}

impl LocationState {
    fn unused() -> LocationState {
        let slots = vec![Slot::unread(EventId::INIT)];
        LocationState { initial: 0, slots, uses: 0, readers: 0, creation: None }
    }
}

#[derive(Clone)]
pub(crate) struct Graph {
    events: Vec<Event>,
    /// Each thread's events in program order. A number that no spawn holds has none.
    threads: Vec<Vec<EventId>>,
    /// The threads that exist, whether or not they have started.
    spawned: u64,
    locations: Vec<LocationState>,
    views: Views,
    spurious: u32,
    tags: ModelTags,
    /// True at least if some event is a declared dependency or a control fence.
    declarations: bool,
    timers: Vec<EventId>,
}

impl Index<EventId> for Graph {
    type Output = Event;

    #[inline]
    fn index(&self, id: EventId) -> &Event {
        &self.events[id.index()]
    }
}

impl IndexMut<EventId> for Graph {
    #[inline]
    fn index_mut(&mut self, id: EventId) -> &mut Event {
        &mut self.events[id.index()]
    }
}

impl Graph {
    pub fn new(tags: ModelTags) -> Graph {
        Graph {
            events: Vec::new(),
            threads: vec![Vec::new()],
            spawned: 1,
            locations: Vec::new(),
            views: Views::new(),
            spurious: 0,
            tags,
            declarations: false,
            timers: Vec::new(),
        }
    }

    #[inline]
    pub fn len(&self) -> u32 {
        self.events.len() as u32
    }

    /// The id that the next event will get.
    #[inline]
    pub fn end(&self) -> EventId {
        EventId(self.len())
    }

    #[inline]
    pub fn ids(&self) -> impl DoubleEndedIterator<Item = EventId> + Clone + use<> {
        EventId::FIRST.until(self.end())
    }

    pub fn location_ids(&self) -> impl Iterator<Item = LocationId> + use<> {
        (0..self.locations.len() as u32).map(LocationId)
    }

    #[inline]
    pub fn get(&self, id: EventId) -> Option<&Event> {
        self.events.get(id.index())
    }

    /// Lets go of spare room, so that a clone is small.
    pub fn trim(&mut self) {
        self.views.trim(self.end());
    }

    /// An upper bound on thread numbers.
    #[inline]
    pub fn thread_count(&self) -> usize {
        self.threads.len()
    }

    #[inline]
    pub fn location_count(&self) -> usize {
        self.locations.len()
    }

    #[inline]
    pub fn thread(&self, thread: usize) -> &[EventId] {
        &self.threads[thread]
    }

    #[inline]
    pub fn at(&self, thread: usize, index: u32) -> &Event {
        &self[self.threads[thread][index as usize]]
    }

    #[inline]
    pub fn last_of(&self, thread: usize) -> Option<&Event> {
        self.threads[thread].last().map(|&id| &self[id])
    }

    /// The turn that the `Spin` event at `index` of `thread` repeats.
    pub fn turn_of(&self, thread: usize, mut index: u32) -> &[EventId] {
        let period = self.at(thread, index).variant;
        while self.at(thread, index - 1).kind == Kind::Spin {
            index -= 1;
        }
        &self.thread(thread)[(index - period) as usize..index as usize]
    }

    /// The event before `id` in its thread. Only a thread's start has none.
    #[inline]
    pub fn previous(&self, id: EventId) -> EventId {
        let event = &self[id];
        self.threads[event.thread()][event.index as usize - 1]
    }

    /// The latest event before `id` in its thread that bears `tag`.
    #[inline(always)]
    pub fn last_tagged(&self, id: EventId, tag: usize) -> Option<EventId> {
        let event = &self[id];
        let thread = self.thread(event.thread());
        let previous = thread[event.index.checked_sub(1)? as usize];
        Some(thread[self[previous].tagged[tag].checked_sub(1)? as usize])
    }

    /// The twin that was spawned just before `thread`, which has started.
    #[inline]
    pub fn elder_twin(&self, thread: usize) -> Option<usize> {
        Some(self.get(self.at(thread, 0).source)?.op.args[0] as usize).filter(|&elder| elder > 0)
    }

    pub fn is_spawned(&self, thread: usize) -> bool {
        thread < MAX_THREADS && self.spawned & (1 << thread) != 0
    }

    /// The lowest thread number that no spawn holds.
    pub fn free_thread(&self) -> Option<usize> {
        Some(self.spawned.trailing_ones() as usize).filter(|&thread| thread < MAX_THREADS)
    }

    /// The lowest location number, from `from` on, that no event uses.
    pub fn free_location(&mut self, from: LocationId) -> LocationId {
        let mut location = from.index();
        while self.locations.get(location).is_some_and(|l| l.uses > 0) {
            location += 1;
        }
        if location == self.locations.len() {
            self.locations.push(LocationState::unused());
        }
        LocationId(location as u32)
    }

    #[inline]
    pub fn set_initial(&mut self, location: LocationId, value: u64) {
        self.locations[location.index()].initial = value;
    }

    pub fn set_creation(&mut self, location: LocationId, creation: Option<(u8, u32)>) {
        self.locations[location.index()].creation = creation;
    }

    pub fn creation(&self, location: LocationId) -> Option<(u8, u32)> {
        self.locations[location.index()].creation
    }

    #[inline]
    pub fn spurious_events(&self) -> u32 {
        self.spurious
    }

    /// Whether `thread` may have read `location`.
    #[inline]
    pub fn is_read_by(&self, location: LocationId, thread: usize) -> bool {
        self.locations[location.index()].readers & (1 << thread) != 0
    }

    pub fn timers(&self) -> &[EventId] {
        &self.timers
    }

    /// Whether a thread other than `thread` may have read `location`.
    #[inline]
    pub fn others_read(&self, location: LocationId, thread: usize) -> bool {
        self.locations[location.index()].readers & !(1 << thread) != 0
    }

    #[inline]
    pub fn slots(&self, location: LocationId) -> &[Slot] {
        &self.locations[location.index()].slots
    }

    /// The rank of the last write to `location`.
    #[inline]
    pub fn top(&self, location: LocationId) -> u32 {
        self.slots(location).len() as u32 - 1
    }

    #[inline]
    pub fn write_at(&self, location: LocationId, rank: u32) -> EventId {
        self.slots(location)[rank as usize].write
    }

    /// The last write to `location` in coherence order.
    #[inline]
    pub fn last_write(&self, location: LocationId) -> EventId {
        self.write_at(location, self.top(location))
    }

    #[inline]
    pub fn last_value(&self, location: LocationId) -> u64 {
        self.value_at(location, self.top(location))
    }

    #[inline]
    pub fn value_at(&self, location: LocationId, rank: u32) -> u64 {
        self.value_of(location, self.write_at(location, rank))
    }

    #[inline]
    pub fn value_of(&self, location: LocationId, write: EventId) -> u64 {
        match write {
            EventId::INIT => self.locations[location.index()].initial,
            _ => self[write].value,
        }
    }

    #[inline]
    pub fn origin_of(&self, write: EventId) -> EventId {
        if write == EventId::INIT { write } else { self[write].origin }
    }

    #[inline]
    pub fn rank_of(&self, write: EventId) -> u32 {
        if write == EventId::INIT { 0 } else { self[write].rank }
    }

    /// The rank of a write, or of the write that a read reads.
    #[inline]
    pub fn rank(&self, access: EventId) -> u32 {
        match self[access].kind {
            Kind::Write => self[access].rank,
            _ => self.rank_of(self[access].source),
        }
    }

    /// The source of `id`, if that is an event of another thread.
    #[inline]
    pub fn external_source(&self, id: EventId) -> Option<EventId> {
        let source = self[id].source;
        (source.is_event() && self[source].thread != self[id].thread).then_some(source)
    }

    /// The writes that follow `access` in coherence order.
    #[inline]
    pub fn slots_after(&self, access: EventId) -> &[Slot] {
        &self.slots(self[access].location)[self.rank(access) as usize + 1..]
    }

    /// The read-modify-write that has taken the write at `rank`, if any.
    #[inline]
    pub fn taker(&self, location: LocationId, rank: u32) -> Option<EventId> {
        let next = self.slots(location).get(rank as usize + 1)?.write;
        self[next].paired.then_some(next)
    }

    #[inline]
    pub fn readers(&self, slot: Slot) -> impl Iterator<Item = EventId> + '_ {
        let some = |id| (id != EventId::NONE).then_some(id);
        std::iter::successors(some(slot.first_reader), move |&id| some(self[id].next_reader))
    }

    /// The write of `slot`, unless it is the initial value, and then its readers.
    #[inline]
    pub fn accesses(&self, slot: Slot) -> impl Iterator<Item = EventId> + '_ {
        let write = (slot.write != EventId::INIT).then_some(slot.write);
        write.into_iter().chain(self.readers(slot))
    }

    /// Every access to `location`, in coherence order.
    #[inline]
    pub fn all_accesses(&self, location: LocationId) -> impl Iterator<Item = EventId> + '_ {
        self.slots(location).iter().flat_map(|&slot| self.accesses(slot))
    }

    /// Whether `view` holds the write of `slot` or a read of it, which hides all earlier writes.
    #[inline]
    pub fn has_seen(&self, view: &[u32], slot: Slot) -> bool {
        slot.write == EventId::INIT
            || self[slot.write].is_in(view)
            || self.readers(slot).any(|read| self[read].is_in(view))
    }

    /// Whether what follows `event` in its thread can take no write before that of `slot`.
    #[inline]
    pub fn hides(&self, event: EventId, slot: Slot) -> bool {
        self.has_seen(self.happens_before(event), slot)
            || !self.timers.is_empty() && {
                let timer =
                    self.timers.iter().rfind(|&&timer| self[timer].is_in(self.causes(event)));
                timer.is_some_and(|&timer| self.has_seen(self.causes(timer), slot))
            }
    }

    /// The events that reach `id` through program order and reads-from, and `id` itself.
    #[inline]
    pub fn causes(&self, id: EventId) -> &[u32] {
        self.views.get(id, Which::Causes)
    }

    /// The events that happen before `id` by Rust's rules, and `id` itself.
    #[inline]
    pub fn happens_before(&self, id: EventId) -> &[u32] {
        self.views.get(id, Which::HappensBefore)
    }

    /// The events that happen before a read that acquires from `write`.
    #[inline]
    pub fn released_by(&self, write: EventId) -> &[u32] {
        self.views.get(write, Which::Message)
    }

    /// Adds an event. A read then needs [`attach`](Self::attach), a write [`place`](Self::place).
    #[inline]
    pub fn push(&mut self, mut event: Event) -> EventId {
        let id = self.end();
        let thread = &mut self.threads[event.thread()];
        event.index = thread.len() as u32;
        event.before_hint =
            thread.last().map_or(0, |it| self.events[it.index()].next_before_hint());
        thread.push(id);
        if event.location != LocationId::NONE {
            self.locations[event.location.index()].uses += 1;
        }
        self.events.push(event);
        self.views.reserve(id);
        match event.kind {
            Kind::Read | Kind::Parked => {
                self.locations[event.location.index()].readers |= 1 << event.thread;
                return id;
            }
            Kind::Spawn => self.add_thread(event.variant as usize),
            Kind::Join if event.is_timer() => self.timers.push(id),
            _ => {}
        }
        self.compute_clocks(id);
        id
    }

    fn add_thread(&mut self, child: usize) {
        self.spawned |= 1 << child;
        if child >= self.threads.len() {
            self.threads.resize_with(child + 1, Vec::new);
            self.views.fit(child + 1);
        }
    }

    /// Adds the write half of the read-modify-write `read`, not yet placed.
    #[inline]
    pub fn push_write_half(&mut self, read: EventId, value: u64) -> EventId {
        let half = &self[read];
        let mut write = Event::new(Kind::Write, half.thread(), half.op, half.site);
        write.location = half.location;
        write.paired = true;
        write.value = value;
        self.push(write)
    }

    /// Removes the event added last.
    #[inline]
    pub fn pop(&mut self) {
        let id = self.end() - 1;
        let (kind, thread, location) = (self[id].kind, self[id].thread(), self[id].location);
        match kind {
            Kind::Read | Kind::Parked => self.detach(id),
            Kind::Write => self.unplace(id),
            Kind::Spawn => self.spawned &= !(1 << self[id].variant),
            Kind::Join if self[id].is_timer() => drop(self.timers.pop()),
            _ => {}
        }
        if location != LocationId::NONE {
            let location = &mut self.locations[location.index()];
            location.uses -= 1;
            if location.uses == 0 {
                location.readers = 0;
            }
        }
        self.threads[thread].pop();
        self.events.truncate(id.index());
    }

    /// Lets `read`, which has no source, take the write at `rank` and respond with `step`.
    #[inline]
    pub fn attach(&mut self, read: EventId, rank: u32, variant: u32, step: Step) {
        let location = self[read].location;
        let slot = &mut self.locations[location.index()].slots[rank as usize];
        let (source, next_reader) = (slot.write, slot.first_reader);
        slot.first_reader = read;
        let value = self.value_of(location, source);
        let event = &mut self[read];
        (event.source, event.next_reader) = (source, next_reader);
        (event.variant, event.value) = (variant, value);
        (event.kind, event.paired, event.order) = match step {
            Step::Wait => (Kind::Parked, false, MemOrder::RELAXED),
            Step::Read => (Kind::Read, false, event.op.failure),
            Step::Write(_) => (Kind::Read, true, event.op.success),
        };
        self.spurious += u32::from(self[read].is_spurious());
        if source != EventId::INIT && source > read {
            self[source].revisits = true;
        }
        self.compute_clocks(read);
    }

    /// Undoes the latest [`attach`](Self::attach) to the source of `read`, if it has one.
    #[inline]
    pub fn detach(&mut self, read: EventId) {
        if self[read].source == EventId::NONE {
            return;
        }
        let (location, rank) = (self[read].location.index(), self.rank(read) as usize);
        debug_assert_eq!(self.locations[location].slots[rank].first_reader, read);
        self.locations[location].slots[rank].first_reader = self[read].next_reader;
        self.spurious -= u32::from(self[read].is_spurious());
        self[read].source = EventId::NONE;
    }

    /// Inserts `write` into coherence order at `rank`.
    #[inline]
    pub fn place(&mut self, write: EventId, rank: u32) {
        let location = self[write].location;
        self.locations[location.index()].slots.insert(rank as usize, Slot::unread(write));
        self.renumber(location, rank);
    }

    /// Takes `write`, which nothing reads, out of coherence order, if it is in it.
    #[inline]
    pub fn unplace(&mut self, write: EventId) {
        let (location, rank) = (self[write].location, self[write].rank);
        if rank != NONE {
            let slots = &mut self.locations[location.index()].slots;
            if rank as usize + 1 == slots.len() {
                slots.pop();
            } else {
                slots.remove(rank as usize);
                self.renumber(location, rank);
            }
            self[write].rank = NONE;
        }
    }

    #[inline]
    fn renumber(&mut self, location: LocationId, from: u32) {
        let slots = &self.locations[location.index()].slots;
        for (slot, rank) in slots[from as usize..].iter().zip(from..) {
            self.events[slot.write.index()].rank = rank;
        }
    }
}
