//! Finds data races by Rust's happens-before, which holds under every memory model.
//!
//! Non-atomic accesses are not events. Each is compared, as it runs, with the earlier accesses to
//! its object; a run's order respects happens-before, so that finds every race of the graph.

use super::table::{Access, Object, Objects, Use};
use crate::base::Site;
use crate::graph::{Event, EventId, Graph, Kind, LocationId, NONE};
use crate::runtime::fault::{Evidence, FailureKind, Fault, Racer};
use crate::runtime::request::ObjectId;
use crate::runtime::threads::Threads;

impl From<Access> for Racer {
    fn from(Access { thread, position, points, kind, site }: Access) -> Racer {
        let verb = match kind {
            Use::Read => "a read",
            Use::Write => "a write",
            Use::Create => "its creation",
            Use::Drop => "its drop",
            Use::Free => "its deallocation",
        };
        Racer { thread: thread.into(), position, points, verb, site, is_event: false }
    }
}

pub(crate) struct Race {
    pub fault: Fault,
    /// Whether the object may be gone, so that the run cannot go on even as a guess.
    pub is_fatal: bool,
}

#[cold]
fn race(earlier: Racer, later: Racer, dropped: bool, kind: Use) -> Box<Race> {
    let ends_life = matches!(kind, Use::Drop | Use::Free);
    let message = match (dropped, ends_life) {
        (true, true) => format!("double free: {later} follows {earlier}"),
        (true, false) => format!("use after free: {later} follows {earlier}"),
        (false, true) => format!(
            "use after free: {earlier} does not happen before {later}.\n\
                 If std's `Arc` orders the two, use wmlin's, or `cargo wmlin test`, which sees std's."
        ),
        (false, false) => {
            format!("one object has two unordered accesses:\n  {earlier}\n  {later}")
        }
    };
    let evidence = Evidence::Race(Box::new([earlier, later]));
    let fault = Fault { kind: FailureKind::DataRace, message, evidence };
    Box::new(Race { fault, is_fatal: dropped || ends_life })
}

/// The moment at which the current thread makes an access.
#[derive(Clone, Copy)]
pub(crate) struct Present<'a> {
    pub graph: &'a Graph,
    pub threads: &'a Threads,
    /// How many invocations and responses have been recorded.
    pub points: usize,
}

impl Present<'_> {
    #[inline]
    fn access(&self, kind: Use, site: Option<Site>) -> Access {
        let (thread, position) = (self.threads.current as u8, self.threads.running().position());
        Access { thread, position, points: self.points.min(u16::MAX.into()) as u16, kind, site }
    }

    /// Whether what `thread` did after so many events happens before this moment.
    #[inline]
    fn follows(&self, thread: usize, position: u32) -> bool {
        thread == self.threads.current || {
            let view = self.graph.happens_before(self.threads.latest(self.graph));
            position < view[thread] || self.graph.is_ordered_by_calls(view, thread, position)
        }
    }
}

impl Objects {
    /// The object's last non-atomic write, unless it may be followed by an access `now`.
    #[inline]
    fn conflicting_write(&self, object: ObjectId, now: Present<'_>) -> Option<Access> {
        let Object { write, dropped, .. } = self[object];
        write.filter(|write| dropped || !now.follows(write.thread.into(), write.position))
    }

    /// Checks the atomic access `id`, which the current thread has just performed.
    #[inline]
    pub fn check_event(
        &self,
        object: ObjectId,
        now: Present<'_>,
        id: EventId,
        site: Site,
    ) -> Option<Box<Race>> {
        let (write, event) = (self.conflicting_write(object, now)?, &now.graph[id]);
        let (verb, position) = (event.op.rule.name, event.index);
        let later =
            Racer { verb, position, is_event: true, ..now.access(Use::Read, Some(site)).into() };
        Some(race(write.into(), later, self[object].dropped, Use::Read))
    }

    /// Checks a non-atomic access, and keeps it for those that follow.
    #[inline]
    pub fn access(
        &mut self,
        object: ObjectId,
        now: Present<'_>,
        kind: Use,
        site: Option<Site>,
    ) -> Option<Box<Race>> {
        let site = if kind == Use::Free { site.or(self[object].made) } else { site };
        let access = now.access(kind, site);
        let write = self.conflicting_write(object, now);
        let mut found =
            write.map(|write| race(write.into(), access.into(), self[object].dropped, kind));
        let mut link = self[object].reads;
        while let Some((read, next)) = self.reads.get_mut(link as usize) {
            if kind == Use::Read && read.thread == access.thread {
                *read = access;
                return found;
            }
            let is_first = kind != Use::Read && found.is_none();
            if is_first && !now.follows(read.thread.into(), read.position) {
                found = Some(race((*read).into(), access.into(), false, kind));
            }
            link = *next;
        }
        if kind == Use::Read {
            self.reads.push((access, self[object].reads));
            self[object].reads = self.reads.len() as u32 - 1;
            return found;
        }
        (self[object].reads, self[object].write) = (NONE, Some(access));
        found.or_else(|| self.check_atomics(object, now, kind, site))
    }

    /// Checks a non-atomic access against the atomic ones that have run.
    #[inline]
    pub fn check_atomics(
        &self,
        object: ObjectId,
        now: Present<'_>,
        kind: Use,
        site: Option<Site>,
    ) -> Option<Box<Race>> {
        let (location, Present { graph, threads, .. }) = (self.location(object), now);
        if location == LocationId::NONE {
            return None;
        }
        let view = graph.happens_before(threads.latest(graph));
        if threads.iter().zip(view).all(|(thread, &known)| known >= thread.cursor) {
            return None;
        }
        let ran = graph.all_accesses(location).filter(|&id| threads.has_run(graph, id));
        let conflicts = |event: &&Event| kind != Use::Read || event.kind == Kind::Write;
        let mut conflicting = ran.map(|id| &graph[id]).filter(conflicts);
        let racing = conflicting.find(|event| !now.follows(event.thread(), event.index))?;
        let (thread, position, verb) = (racing.thread(), racing.index, racing.op.rule.name);
        let earlier =
            Racer { thread, position, points: 0, verb, site: Some(racing.site), is_event: true };
        Some(race(earlier, now.access(kind, site).into(), false, kind))
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::graph::{MemOrder, Op, Rule};

    /// Thread 0 uses an object and spawns thread 1. Then each uses it once more.
    fn race_of(first: Use, parents: Use, childs: Use) -> Option<String> {
        static MARKER: Rule = Rule::plain("marker");
        let (site, op) = (Site::caller(), Op::new(&MARKER, MemOrder::RELAXED));
        let (mut graph, mut threads) = (Graph::new(|_| [false; 2]), Threads::default());
        let mut objects = Objects::default();
        threads.reset(2, Box::new(|| ()), site);
        objects.reset(0);
        let (object, mut last, mut found) = (objects.add(), EventId::NONE, None);
        for (thread, event, kind) in
            [(0, Kind::Start, first), (0, Kind::Spawn, parents), (1, Kind::Start, childs)]
        {
            let mut event = Event::new(event, thread, op, site);
            (event.variant, event.source) = (1, if thread == 1 { last } else { EventId::NONE });
            last = graph.push(event);
            threads.current = thread;
            threads.running_mut().cursor += 1;
            let now = Present { graph: &graph, threads: &threads, points: 0 };
            found = found.or(objects.access(object, now, kind, None));
        }
        found.map(|race| race.fault.message.lines().next().unwrap().into())
    }

    #[test]
    fn only_unordered_accesses_of_which_one_writes_are_a_race() {
        let unordered = Some("one object has two unordered accesses:".into());
        assert_eq!(race_of(Use::Write, Use::Read, Use::Read), None);
        assert_eq!(race_of(Use::Read, Use::Write, Use::Read), unordered);
        assert_eq!(race_of(Use::Read, Use::Read, Use::Write), unordered);
        assert!(race_of(Use::Create, Use::Read, Use::Free).unwrap().starts_with("use after free"));
    }
}
