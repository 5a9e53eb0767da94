//! A depth-first search along a real-time history, which can be paused.
//!
//! A node stands at the first response whose call is not linearized yet. All earlier
//! responses are, so a node needs a bit only for each call open at that moment, however
//! long the history is.

use super::{CallId, Explanation, History};
use crate::base::FastMap;
use crate::linearize::trail::{Trail, Trails};
use crate::linearize::{Call, CallSet, NondetSpec};

pub(super) enum Advance<S: NondetSpec> {
    Found(Vec<CallId>),
    Failed(Explanation<S>),
    Paused,
}

/// A completed call. Calls that overlap have different slots.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
struct Completed {
    responded_at: usize,
    call: usize,
    slot: usize,
}

#[derive(Clone, Copy)]
enum Endpoint {
    Invoke(Completed),
    Respond(Completed),
    InvokePending,
}

struct PendingCall {
    call: usize,
    /// The previous pending call with an equal operation. That one can do all that this
    /// one can, so it is used first.
    twin: Option<usize>,
}

/// The calls that are open at one position of the history.
#[derive(Default)]
struct Window {
    position: usize,
    /// The most urgent first.
    open: Vec<Completed>,
    /// How many pending calls are invoked.
    pending: usize,
}

impl Window {
    fn move_to(&mut self, position: usize, events: &[Endpoint]) {
        while self.position != position {
            let forward = self.position < position;
            let passed = self.position - usize::from(!forward);
            self.position = passed + usize::from(forward);
            match events[passed] {
                Endpoint::InvokePending if forward => self.pending += 1,
                Endpoint::InvokePending => self.pending -= 1,
                Endpoint::Invoke(call) | Endpoint::Respond(call) => {
                    match self.open.binary_search(&call) {
                        Ok(index) => _ = self.open.remove(index),
                        Err(index) => self.open.insert(index, call),
                    }
                }
            }
        }
    }
}

#[derive(Clone, PartialEq, Eq, Hash)]
struct Cursor<S> {
    position: usize,
    /// The slots of the open calls that are linearized.
    done: CallSet,
    state: S,
}

impl<S> Cursor<S> {
    /// The first place from `position` on at which the search has to act.
    fn reach(mut position: usize, mut done: CallSet, state: S, events: &[Endpoint]) -> Self {
        while let Some(event) = events.get(position) {
            if let Endpoint::Respond(call) = event {
                if !done.contains(call.slot) {
                    break;
                }
                done.remove(call.slot);
            }
            position += 1;
        }
        Self { position, done, state }
    }
}

#[derive(Clone)]
struct SearchNode<S> {
    place: Cursor<S>,
    /// The pending calls that have taken effect.
    used: CallSet,
    trail: Trail,
    /// The next call to try: an index into the open calls, followed by the pending ones.
    choice: usize,
}

pub(super) struct Linearizer<'a, S: NondetSpec> {
    history: &'a History<S>,
    events: Vec<Endpoint>,
    pending: Vec<PendingCall>,
    window: Window,
    stack: Vec<SearchNode<S>>,
    /// For each place, the least sets of pending calls with which it was reached.
    seen: FastMap<Cursor<S>, Vec<CallSet>>,
    trails: Trails,
    furthest: SearchNode<S>,
}

impl<'a, S: NondetSpec> Linearizer<'a, S> {
    /// A search over the calls of `history` with the increasing indices `calls`.
    pub fn new(history: &'a History<S>, calls: Vec<usize>) -> Self {
        let (events, pending) = lay_out(history, calls);
        let root = SearchNode {
            place: Cursor::reach(0, CallSet::new(), history.initial.clone(), &events),
            used: CallSet::new(),
            trail: Trail::default(),
            choice: 0,
        };
        Self {
            history,
            events,
            pending,
            window: Window::default(),
            stack: vec![root.clone()],
            seen: FastMap::default(),
            trails: Trails::default(),
            furthest: root,
        }
    }

    /// Searches on, counting `steps` down, and pauses when they are used up.
    pub fn run(&mut self, steps: &mut u64) -> Advance<S> {
        while let Some(node) = self.stack.pop() {
            if node.place.position == self.events.len() {
                return Advance::Found(self.calls_of(node.trail));
            }
            if *steps == 0 {
                self.stack.push(node);
                return Advance::Paused;
            }
            if node.choice > 0 || self.enter(&node) {
                *steps -= 1;
                self.try_next_call(node);
            }
        }
        Advance::Failed(self.explain())
    }

    /// Notes a new node, and says whether it can lead anywhere that earlier ones could not.
    fn enter(&mut self, node: &SearchNode<S>) -> bool {
        if !self.stack.is_empty() {
            let known = self.seen.entry(node.place.clone()).or_default();
            if known.iter().any(|used| used.is_subset(&node.used)) {
                return false;
            }
            known.retain(|used| !node.used.is_subset(used));
            known.push(node.used.clone());
        }
        if node.place.position > self.furthest.place.position {
            self.furthest = node.clone();
        }
        true
    }

    /// Pushes the children of `node` for its next choice, above `node` if it has more.
    fn try_next_call(&mut self, mut node: SearchNode<S>) {
        self.window.move_to(node.place.position, &self.events);
        let (mut done, mut used) = (node.place.done.clone(), node.used.clone());
        let call = match node.choice.checked_sub(self.window.open.len()) {
            None => {
                let open = self.window.open[node.choice];
                done.insert(open.slot);
                open.call
            }
            Some(index) => {
                used.insert(index);
                self.pending[index].call
            }
        };
        let first_child = self.stack.len();
        self.call(call).for_each_successor(&node.place.state, |state| {
            self.stack.push(SearchNode {
                place: Cursor::reach(node.place.position, done.clone(), state, &self.events),
                used: used.clone(),
                trail: self.trails.extend(node.trail, call),
                choice: 0,
            });
        });
        let mut later = node.choice + 1..self.window.open.len() + self.window.pending;
        if let Some(choice) = later.find(|&choice| self.is_available(&node, choice)) {
            node.choice = choice;
            self.stack.insert(first_child, node);
        }
    }

    fn is_available(&self, node: &SearchNode<S>, choice: usize) -> bool {
        match choice.checked_sub(self.window.open.len()) {
            None => !node.place.done.contains(self.window.open[choice].slot),
            Some(index) => {
                let twin = self.pending[index].twin;
                !node.used.contains(index) && twin.is_none_or(|twin| node.used.contains(twin))
            }
        }
    }

    fn explain(&self) -> Explanation<S> {
        let SearchNode { place, trail, .. } = &self.furthest;
        let Endpoint::Respond(Completed { call: index, .. }) = self.events[place.position] else {
            unreachable!("a node stands at a response");
        };
        let call = self.call(index);
        Explanation {
            call: self.history.call_id(index),
            op: call.op.clone(),
            ret: call.ret.expect("the call has responded").clone(),
            prefix: self.calls_of(*trail),
            state: place.state.clone(),
            allowed: call.allowed_results(&place.state),
        }
    }

    fn call(&self, index: usize) -> Call<'a, S> {
        let record = &self.history.calls[index];
        Call { op: &record.op, ret: record.ret.as_ref() }
    }

    fn calls_of(&self, trail: Trail) -> Vec<CallId> {
        let calls = self.trails.calls(trail).into_iter();
        calls.map(|call| self.history.call_id(call)).collect()
    }
}

/// The events of `calls` in real-time order, and the pending calls in order of invocation.
fn lay_out<S: NondetSpec>(
    history: &History<S>,
    calls: Vec<usize>,
) -> (Vec<Endpoint>, Vec<PendingCall>) {
    let mut timed = Vec::new();
    let mut pending = Vec::new();
    let mut last_pending = FastMap::default();
    let mut busy_until: Vec<usize> = Vec::new();
    for call in calls {
        let record = &history.calls[call];
        if record.ret.is_none() {
            let twin = last_pending.insert(&record.op, pending.len());
            pending.push(PendingCall { call, twin });
            timed.push((record.invoked_at, Endpoint::InvokePending));
            continue;
        }
        let free = busy_until.iter().position(|&end| end < record.invoked_at);
        let slot = free.unwrap_or_else(|| {
            busy_until.push(0);
            busy_until.len() - 1
        });
        busy_until[slot] = record.responded_at;
        let completed = Completed { responded_at: record.responded_at, call, slot };
        timed.push((record.invoked_at, Endpoint::Invoke(completed)));
        timed.push((record.responded_at, Endpoint::Respond(completed)));
    }
    timed.sort_unstable_by_key(|&(moment, _)| moment);
    (timed.into_iter().map(|(_, event)| event).collect(), pending)
}
