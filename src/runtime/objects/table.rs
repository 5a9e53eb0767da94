//! The table of atomics, locks and cells that an execution has met.
//!
//! An object is known by an id that it carries, never by its address, so it survives moves and
//! address reuse. All that changes lives in this table, so a static starts afresh each time.

use crate::base::{FastMap, Site};
use crate::graph::{Graph, LocationId, NONE};
use crate::runtime::fault::{FailureKind, Fault};
use crate::runtime::request::ObjectId;
use crate::runtime::threads::Threads;
use std::sync::atomic::{AtomicU64, Ordering::Relaxed};

/// An object's identity, which is zero until first use and then unique in the process, and where
/// it was made.
#[derive(Default)]
pub(crate) struct Handle(AtomicU64, Option<Site>);

impl Handle {
    #[track_caller]
    pub const fn new() -> Handle {
        Handle(AtomicU64::new(0), Some(Site::caller()))
    }

    /// Another handle for the same object, which must have its id already.
    #[cfg_attr(wmlin_object, inline(never))] // In the test's crate, the load would be an event.
    pub fn duplicate(&self) -> Handle {
        Handle(AtomicU64::new(self.0.load(Relaxed)), self.1)
    }
}

/// What a non-atomic access does.
#[derive(Clone, Copy, PartialEq)]
pub(crate) enum Use {
    Read,
    Write,
    Create,
    Drop,
    Free,
}

/// A non-atomic access.
#[derive(Clone, Copy)]
pub(super) struct Access {
    pub thread: u8,
    /// How many events of its thread lie before it.
    pub position: u32,
    /// See [`Racer::points`](crate::runtime::Racer::points).
    pub points: u16,
    pub kind: Use,
    /// A destructor has none.
    pub site: Option<Site>,
}

#[derive(Clone)]
pub(crate) struct Object {
    pub location: LocationId,
    /// Its value before the first event of `location`.
    pub initial: u64,
    pub(super) write: Option<Access>,
    /// The head of its list in `Objects::reads`.
    pub reads: u32,
    /// Open shared borrows, or -1 for an exclusive one.
    pub borrows: i32,
    pub dropped: bool,
    /// It was first used in another execution.
    pub foreign: bool,
    /// What it is and where it was made, while it must still be released.
    pub owed: Option<(&'static &'static str, Site)>,
    /// Where it was made. For a block, where a box last took it back from a pointer.
    pub made: Option<Site>,
}

impl Object {
    /// The thread that made it and its events before that, unless it has been written since.
    pub fn creation(&self) -> Option<(u8, u32)> {
        self.write.filter(|it| it.kind == Use::Create).map(|it| (it.thread, it.position))
    }
}

/// Ids that one table reserves at a time.
const ID_BLOCK: u64 = 1 << 32;

static NEXT_BLOCK: AtomicU64 = AtomicU64::new(ID_BLOCK);

#[derive(Clone, Default)]
pub(crate) struct Objects {
    table: Vec<Object>,
    /// The id of `table[0]`.
    first_id: u64,
    foreign: FastMap<u64, ObjectId>,
    /// Each object's reads since its last write, one for each thread, with the next in its list.
    pub(super) reads: Vec<(Access, u32)>,
    /// Where dropped objects lay. Freed memory may no longer hold their ids.
    pub graves: Vec<(usize, ObjectId)>,
    /// Objects that are further words of another, each with that other.
    pub parts: Vec<(ObjectId, ObjectId)>,
    /// The locations that atomics had before a `get_mut` or the like.
    retired: Vec<(ObjectId, LocationId)>,
    /// Which locations of the graph have an object.
    taken: Vec<bool>,
    /// No location below this is free.
    next_location: LocationId,
    /// Whether some object has an id, and so is known outside this table.
    pub has_handles: bool,
}

impl std::ops::Index<ObjectId> for Objects {
    type Output = Object;

    #[inline]
    fn index(&self, object: ObjectId) -> &Object {
        &self.table[object.0 as usize]
    }
}

impl std::ops::IndexMut<ObjectId> for Objects {
    #[inline]
    fn index_mut(&mut self, object: ObjectId) -> &mut Object {
        &mut self.table[object.0 as usize]
    }
}

impl Objects {
    pub fn reset(&mut self, locations: usize) {
        // One more, so that `first_id` also tells executions apart.
        self.first_id += self.table.len() as u64 + 1;
        if self.first_id < ID_BLOCK || self.first_id % ID_BLOCK > ID_BLOCK / 2 {
            self.first_id = NEXT_BLOCK.fetch_add(ID_BLOCK, Relaxed);
        }
        self.table.clear();
        self.foreign.clear();
        self.reads.clear();
        self.graves.clear();
        self.parts.clear();
        self.retired.clear();
        self.taken.clear();
        self.taken.resize(locations, false);
        (self.next_location, self.has_handles) = (LocationId(0), false);
    }

    /// Just after a reset, takes the objects of an `earlier` run, which had no handles.
    #[cfg(wmlin_object)]
    pub fn restore(&mut self, earlier: &Objects) {
        self.table.clone_from(&earlier.table);
        self.parts.clone_from(&earlier.parts);
        let locations =
            self.table.iter().map(|it| it.location).filter(|&it| it != LocationId::NONE);
        locations.for_each(|location| self.taken[location.index()] = true);
    }

    /// A number that no other execution in this process has.
    #[inline]
    pub fn epoch(&self) -> u64 {
        self.first_id
    }

    #[inline]
    pub fn add(&mut self) -> ObjectId {
        self.add_made(None)
    }

    #[inline]
    fn add_made(&mut self, made: Option<Site>) -> ObjectId {
        self.table.push(Object {
            location: LocationId::NONE,
            initial: 0,
            write: None,
            reads: NONE,
            borrows: 0,
            dropped: false,
            foreign: false,
            owed: None,
            made,
        });
        ObjectId(self.table.len() as u32 - 1)
    }

    /// A handle for a new object, made without the cost of claiming it.
    #[inline]
    pub fn add_with_handle(&mut self, site: Site) -> (ObjectId, Handle) {
        let object = self.add_made(Some(site));
        self.has_handles = true;
        (object, Handle(AtomicU64::new(self.first_id + u64::from(object.0)), Some(site)))
    }

    #[inline]
    pub fn find(&mut self, handle: &Handle) -> ObjectId {
        let index = handle.0.load(Relaxed).wrapping_sub(self.first_id);
        if index < self.table.len() as u64 { ObjectId(index as u32) } else { self.meet(handle) }
    }

    fn meet(&mut self, handle: &Handle) -> ObjectId {
        self.has_handles = true;
        let fresh = self.first_id + self.table.len() as u64;
        // A static may be claimed by a model on another OS thread at this moment.
        let id = match handle.0.load(Relaxed) {
            0 => match handle.0.compare_exchange(0, fresh, Relaxed, Relaxed) {
                Ok(_) => return self.add_made(handle.1),
                Err(id) => id,
            },
            id => id,
        };
        if let Some(&object) = self.foreign.get(&id) {
            return object;
        }
        let address = std::ptr::from_ref(handle).addr();
        let is_id = (ID_BLOCK..NEXT_BLOCK.load(Relaxed)).contains(&id);
        if let Some(&(_, dead)) = self.graves.iter().rfind(|(grave, _)| !is_id && *grave == address)
        {
            return dead;
        }
        // Without an id it lies in freed memory, and its site is no site either.
        let object = self.add_made(handle.1.filter(|_| is_id));
        self[object].foreign = true;
        self.foreign.insert(id, object);
        object
    }

    #[inline]
    pub fn location(&self, object: ObjectId) -> LocationId {
        self[object].location
    }

    /// The location of `handle`, if this execution was the first to use it.
    #[inline]
    pub fn known_location(&self, handle: &Handle) -> Option<LocationId> {
        let index = handle.0.load(Relaxed).wrapping_sub(self.first_id);
        Some(self.table.get(usize::try_from(index).ok()?)?.location)
    }

    /// On retrace, matches `object` with `location`, unless either belongs to another.
    #[inline]
    pub fn bind(&mut self, object: ObjectId, location: LocationId, graph: &mut Graph) -> bool {
        if self[object].location == LocationId::NONE
            && !std::mem::replace(&mut self.taken[location.index()], true)
        {
            self[object].location = location;
            graph.set_initial(location, self[object].initial);
        }
        self[object].location == location
    }

    /// The location of `object`, which gets a new one if the graph has not met it.
    #[inline]
    pub fn locate(&mut self, object: ObjectId, graph: &mut Graph) -> LocationId {
        while self[object].location == LocationId::NONE {
            let location = graph.free_location(self.next_location);
            self.next_location = LocationId(location.0 + 1);
            self.taken.resize(graph.location_count(), false);
            self.bind(object, location, graph);
        }
        self[object].location
    }

    /// The last value of `object` in coherence order.
    #[inline]
    pub fn last_value(&self, object: ObjectId, graph: &Graph) -> u64 {
        match self[object].location {
            LocationId::NONE => self[object].initial,
            location => graph.last_value(location),
        }
    }

    /// The last value that this run has given `object`.
    pub fn latest_value(&self, object: ObjectId, graph: &Graph, threads: &Threads) -> u64 {
        let location = self.location(object);
        if location == LocationId::NONE {
            return self[object].initial;
        }
        let mut writes = graph.slots(location).iter().map(|slot| slot.write);
        let latest = writes.rfind(|&write| threads.has_run(graph, write));
        graph.value_of(location, latest.expect("the initial value"))
    }

    /// Makes the next atomic access to `object` start a new location.
    pub fn retire(&mut self, object: ObjectId) {
        let location = std::mem::replace(&mut self[object].location, LocationId::NONE);
        self.retired.extend((location != LocationId::NONE).then_some((object, location)));
    }

    /// The locations that `object` has had.
    pub fn locations(&self, object: ObjectId) -> impl Iterator<Item = LocationId> {
        let retired = self.retired.iter().filter(move |(other, _)| *other == object);
        let all = retired.map(|&(_, at)| at).chain([self.location(object)]);
        all.filter(|&at| at != LocationId::NONE)
    }

    pub fn at(&self, location: LocationId) -> Option<ObjectId> {
        Some(ObjectId(self.table.iter().position(|it| it.location == location)? as u32))
    }

    /// For each location, where its object was made, if that is known.
    pub fn origins(&self, graph: &Graph) -> Vec<Option<Site>> {
        let mut origins = vec![None; graph.location_count()];
        let present = (0..).map(ObjectId).zip(self.table.iter().map(|it| it.location));
        let parts = self.parts.iter().map(|&(part, whole)| (whole, self.location(part)));
        for (object, location) in present.chain(self.retired.iter().copied()).chain(parts) {
            if location != LocationId::NONE {
                origins[location.index()] = self[object].made;
            }
        }
        origins
    }

    /// For each location, a key that it shares only with the other parts of the same object.
    pub fn owners(&self, graph: &Graph) -> Vec<u64> {
        let mut owners: Vec<_> = (0..graph.location_count() as u64).collect();
        for &(part, whole) in &self.parts {
            for location in [part, whole].map(|object| self.location(object)) {
                if location != LocationId::NONE {
                    owners[location.index()] = !u64::from(whole.0);
                }
            }
        }
        owners
    }

    /// The fault of a complete execution that has not released all that it owes.
    pub fn leak(&self) -> Option<Fault> {
        let mut leaks = self.table.iter().filter_map(|object| object.owed);
        let (what, site) = leaks.next()?;
        let others = match leaks.count() {
            0 => String::new(),
            more => format!(", and neither were {more} more allocations"),
        };
        let message = format!("the {what} made at {site} was never freed{others}");
        Some(Fault::new(FailureKind::Leak, message))
    }

    /// Where in `thread` its latest access to `object` lies, unless another's write has followed.
    #[inline]
    pub fn position_of(&self, object: ObjectId, thread: usize) -> Option<u32> {
        let at = |link: u32| self.reads.get(link as usize);
        let reads = std::iter::successors(at(self[object].reads), |&&(_, next)| at(next));
        let mut accesses = reads.map(|(read, _)| read).chain(&self[object].write);
        accesses.find(|access| access.thread as usize == thread).map(|access| access.position)
    }

    /// Moves the latest access of `thread` to `object` back to `position`.
    pub fn backdate(&mut self, object: ObjectId, thread: usize, position: u32) {
        let mut link = self[object].reads;
        while let Some((read, next)) = self.reads.get_mut(link as usize) {
            if read.thread as usize == thread {
                read.position = position;
                return;
            }
            link = *next;
        }
        if let Some(write) = &mut self[object].write {
            write.position = position;
        }
    }

    /// Moves the accesses that `thread` made in turns of a spin loop that are left out to `position`.
    pub fn collapse(&mut self, thread: usize, position: u32) {
        let writes = self.table.iter_mut().filter_map(|object| object.write.as_mut());
        for access in writes.chain(self.reads.iter_mut().map(|(access, _)| access)) {
            if access.thread as usize == thread {
                access.position = access.position.min(position);
            }
        }
    }
}
