//! Where an execution differs from every plain interleaving.

use super::Cause;
use super::narrator::Narrator;
use super::sequence::{Moment, Positions, Sequence};
use crate::graph::{EventId, Format, Graph, Kind, MemOrder, NONE};
use crate::memory::MemoryModel;

/// How many of the stores that follow a load's source are looked at.
const LOOKAHEAD: usize = 8;

#[derive(Clone, Copy)]
pub(super) enum Anomaly {
    /// `access` ran before `passed`, which comes first in the program.
    Early { access: EventId, passed: EventId },
    /// `access` read, or wrote, as if `store` had not been issued.
    Unseen { store: EventId, access: EventId },
    /// `store` took effect after `later`, which was issued after it.
    Overtaken { store: EventId, later: EventId },
}

/// Early accesses, then each store that was missed, with the first access that missed it.
pub(super) fn anomalies(graph: &Graph, told: &Sequence, at: &Positions) -> Vec<Anomaly> {
    let early = |&(access, passed): &(EventId, EventId)| Anomaly::Early { access, passed };
    let mut found: Vec<Anomaly> = told.early.iter().map(early).collect();
    let mut is_blamed = vec![false; graph.len() as usize];
    for (position, moment) in (0..).zip(&told.moments) {
        let (Moment::Perform(access) | Moment::Issue(access)) = *moment else { continue };
        if !graph[access].is_access() || graph.rank(access) == NONE {
            continue;
        }
        for store in graph.slots_after(access).iter().take(LOOKAHEAD).map(|slot| slot.write) {
            if at.performed[store.index()] < position
                && graph[store].thread != graph[access].thread
                && !std::mem::replace(&mut is_blamed[store.index()], true)
            {
                found.push(Anomaly::Unseen { store, access });
            }
        }
    }
    found
}

/// Those of `stores`, which take effect in turn, that overtake the next.
pub(super) fn overtakings(stores: &[EventId], at: &Positions) -> impl Iterator<Item = Anomaly> {
    let issued = |id: EventId| at.performed[id.index()];
    let swapped = stores.windows(2).filter(move |pair| issued(pair[1]) < issued(pair[0]));
    swapped.map(|pair| Anomaly::Overtaken { store: pair[1], later: pair[0] })
}

/// What a sentence calls an access.
fn noun(graph: &Graph, id: EventId) -> &'static str {
    match &graph[id] {
        event if event.kind == Kind::Write && !event.paired => "store",
        event if event.kind == Kind::Spawn => "spawn",
        event if event.kind == Kind::Join => "join",
        event if matches!(event.kind, Kind::Start | Kind::Finish) => "thread",
        event => event.op.rule.name,
    }
}

impl Narrator<'_> {
    pub fn cause(&self, anomaly: Anomaly) -> Cause {
        let (text, remedy, pair) = match anomaly {
            Anomaly::Early { access, passed } => {
                let [early, first] = [access, passed].map(|id| self.numbered(id));
                let remedy = match self.graph[passed].kind {
                    Kind::Read => format!("make {}", self.strengthened(passed, "Acquire")),
                    _ => self.fence_after(passed),
                };
                let text = format!(
                    "The {early} went early,\nbefore the {first}, which comes first in the program"
                );
                (text, remedy, [access, passed])
            }
            Anomaly::Overtaken { store, later } => {
                let [first, second] = [store, later].map(|id| self.numbered(id));
                let text =
                    format!("The {first} was still buffered when\nthe later {second} took effect");
                (text, self.fence_after(store), [store, later])
            }
            Anomaly::Unseen { store, access } => {
                let how = match self.execution.settings.semantics.model {
                    _ if !self.timed => "was missed by",
                    MemoryModel::Power => "had not reached the thread of",
                    _ => "was still buffered during",
                };
                let (although, remedy) = self.surprise(store, access);
                let (first, second) = (self.numbered(store), self.numbered(access));
                (format!("The {first} {how}\nthe {second}{although}"), remedy, [store, access])
            }
        };
        Cause { text: text + ".", remedy, steps: pair.map(|id| self.number(id)) }
    }

    fn named(&self, id: EventId) -> String {
        format!("{} at {}", noun(self.graph, id), self.place(id))
    }

    fn numbered(&self, id: EventId) -> String {
        format!("{} (step {})", self.named(id), self.number(id))
    }

    fn fence_after(&self, id: EventId) -> String {
        format!("put `fence(SeqCst)` after the {}", self.named(id))
    }

    /// The access with the ordering that it is `lacking`. A read-modify-write keeps the half it has.
    fn strengthened(&self, id: EventId, lacking: &str) -> String {
        let has_other = self.graph[id].paired && self.graph[id].order != MemOrder::RELAXED;
        format!("the {} `{}`", self.named(id), if has_other { "AcqRel" } else { lacking })
    }

    /// The orderings that `read` and its source lack for one to synchronise with the other.
    pub fn to_synchronise(&self, read: EventId) -> Option<String> {
        let (graph, source) = (self.graph, self.graph[read].source);
        let release = (!graph[source].order.releases()).then_some((source, "Release"));
        let acquire = (!graph[read].order.acquires()).then_some((read, "Acquire"));
        let change = |(id, lacking)| self.strengthened(id, lacking);
        let changes: Vec<String> = release.into_iter().chain(acquire).map(change).collect();
        (!changes.is_empty()).then(|| format!("make {}", changes.join("\nand ")))
    }

    /// Why `access` might be expected to see `store`, and what would make it.
    fn surprise(&self, store: EventId, access: EventId) -> (String, String) {
        let (graph, missed_at) = (self.graph, self.at.performed[access.index()]);
        let saw_later = |&read: &EventId| {
            let source = graph.get(graph[read].source);
            graph[read].kind == Kind::Read
                && graph[read].op.format != Format::Hidden
                && self.at.performed[read.index()] < missed_at
                && source.is_some_and(|it| {
                    it.thread == graph[store].thread && it.index > graph[store].index
                })
        };
        if let Some(read) = graph.earlier(access).find(saw_later)
            && let Some(remedy) = self.to_synchronise(read)
        {
            let later = self.number(graph[read].source);
            return (format!(", although the later step {later} was seen"), remedy);
        }
        let call = self.execution.histories.log.calls.iter().rposition(|call| {
            !call.dropped
                && call.thread == graph[store].thread()
                && (call.start..call.end).contains(&graph[store].index)
        });
        let returned = call.filter(|&call| self.timed && self.at.responded[call] < missed_at);
        let although =
            returned.map(|call| format!(", although c{} had returned", self.names[call]));
        (although.unwrap_or_default(), self.fence_after(store))
    }
}
