//! Finds data races by Rust's happens-before, which holds under every memory model.
//!
//! Non-atomic accesses are not events. Each is compared, as it runs, with the earlier accesses to
//! its object; a run's order respects happens-before, so that finds every race of the graph.

use super::execution::{Execution, Request};
use super::fault::{Evidence, FailureKind, Fault, Racer};
use super::objects::{Access, ObjectId};
use crate::graph::{Kind, NONE, Site};

/// What a non-atomic access does, as a report says it.
pub(crate) type Verb = &'static &'static str;

pub(crate) const READ: Verb = &"a read";
pub(crate) const WRITE: Verb = &"a write";
pub(crate) const CREATE: Verb = &"its creation";
pub(crate) const DROP: Verb = &"its drop";
pub(crate) const FREE: Verb = &"its deallocation";

impl From<Access> for Racer {
    fn from(Access { thread, position, points, verb, site }: Access) -> Racer {
        Racer { thread: thread.into(), position, points, verb, site, is_event: false }
    }
}

impl Execution {
    #[inline]
    fn access(&self, verb: Verb, site: Option<Site>) -> Access {
        Access {
            thread: self.current as u8,
            position: self.threads[self.current].position(),
            points: self.ledger.log.points.len().min(u16::MAX.into()) as u16,
            verb,
            site,
        }
    }

    #[inline]
    fn is_ordered(&self, earlier: &Access) -> bool {
        earlier.thread as usize == self.current
            || earlier.position < self.view()[earlier.thread as usize]
            || self.graph().is_ordered_by_calls(
                self.view(),
                earlier.thread.into(),
                earlier.position,
            )
    }

    /// Checks an access against the object's last non-atomic write, and its drop.
    #[inline]
    fn check_last_write(&mut self, object: ObjectId, later: impl FnOnce(&Self) -> Racer) {
        let state = &self.objects[object];
        if let Some(write) = state.write
            && (state.dropped || !self.is_ordered(&write))
        {
            self.fail_race(write.into(), later(self), state.dropped);
        }
    }

    #[inline]
    pub(super) fn check_atomic_access(&mut self, request: &Request) {
        self.check_last_write(request.object, |x| {
            let racer = Racer::from(x.access(&request.op.rule.name, Some(request.site)));
            let performed = x.performed.last().map(|&id| &x.graph()[id]);
            match performed.filter(|event| event.thread() == x.current && event.is_access()) {
                Some(event) => Racer { position: event.index, is_event: true, ..racer },
                None => racer,
            }
        });
    }

    #[inline]
    pub(super) fn read_plain(&mut self, object: ObjectId, site: Site) {
        let access = self.access(READ, Some(site));
        self.check_last_write(object, |_| access.into());
        let mut link = self.objects[object].reads;
        while let Some((read, next)) = self.objects.reads.get_mut(link as usize) {
            if read.thread == access.thread {
                *read = access;
                return;
            }
            link = *next;
        }
        let head = self.objects.reads.len() as u32;
        let next = std::mem::replace(&mut self.objects[object].reads, head);
        self.objects.reads.push((access, next));
    }

    #[inline]
    pub(super) fn write_plain(&mut self, object: ObjectId, verb: Verb, site: Option<Site>) {
        let access = self.access(verb, site);
        self.check_last_write(object, |_| access.into());
        let mut link = std::mem::replace(&mut self.objects[object].reads, NONE);
        while let Some(&(read, next)) = self.objects.reads.get(link as usize) {
            if !self.is_ordered(&read) {
                self.fail_race(read.into(), access.into(), false);
            }
            link = next;
        }
        self.check_atomic_accesses(object, &access, true);
        self.objects[object].write = Some(access);
    }

    /// Checks a non-atomic access against the atomic ones that have run: all, or only the writes.
    #[inline]
    pub(super) fn check_atomic_accesses(
        &mut self,
        object: ObjectId,
        access: &Access,
        reads_too: bool,
    ) {
        let location = self.objects.location(object);
        if location == NONE {
            return;
        }
        let (graph, view) = (self.graph(), self.view());
        let knows_all =
            self.threads.iter().zip(view).all(|(thread, &known)| known >= thread.cursor);
        if knows_all {
            return;
        }
        let racing =
            graph.slots(location).iter().flat_map(|&slot| graph.accesses(slot)).find(|&id| {
                let event = &graph[id];
                !event.is_in(view)
                    && (reads_too || event.kind == Kind::Write)
                    && self.has_run(id)
                    && !graph.is_ordered_by_calls(view, event.thread(), event.index)
            });
        if let Some(event) = racing.map(|id| &graph[id]) {
            let earlier = Racer {
                thread: event.thread(),
                position: event.index,
                points: 0,
                verb: event.op.rule.name,
                site: Some(event.site),
                is_event: true,
            };
            self.fail_race(earlier, (*access).into(), false);
        }
    }

    /// A non-atomic read of an atomic.
    pub(super) fn read_atomic_plainly(&mut self, object: ObjectId, site: Site) -> u64 {
        self.read_plain(object, site);
        self.check_atomic_accesses(object, &self.access(READ, Some(site)), false);
        self.latest_value(object)
    }

    /// The last value that this run has given `object`.
    pub(super) fn latest_value(&self, object: ObjectId) -> u64 {
        let (graph, location) = (self.graph(), self.objects.location(object));
        if location == NONE {
            return self.objects[object].initial;
        }
        let mut writes = graph.slots(location).iter().map(|slot| slot.write);
        graph.value_of(
            location,
            writes.rfind(|&write| self.has_run(write)).expect("the initial value"),
        )
    }

    #[cold]
    fn fail_race(&mut self, earlier: Racer, later: Racer, dropped: bool) {
        let ends_life = [*DROP, *FREE].contains(&later.verb);
        let message = match (dropped, ends_life) {
            (true, true) => format!("double free: {later} follows {earlier}"),
            (true, false) => format!("use after free: {later} follows {earlier}"),
            (false, true) => format!(
                "use after free: {earlier} does not happen before {later}.\n\
                 If std's `Arc` orders the two, use wmlin's: the checker cannot see std's."
            ),
            (false, false) => {
                format!("one object has two unordered accesses:\n  {earlier}\n  {later}")
            }
        };
        let evidence = Evidence::Race(Box::new([earlier, later]));
        let race = Fault { kind: FailureKind::DataRace, message, evidence };
        let race = if dropped || ends_life { Some(race) } else { self.defer_race(race) };
        self.fault = self.fault.take().or(race);
    }
}
