//! A specification's states, numbered, so that each step is computed once for all searches.

use super::{Call, NondetSpec};
use crate::base::FastMap;

pub(super) type StateId = usize;

pub(super) const INITIAL: StateId = 0;

/// States, and steps between them, that are kept from one search for the next.
const KEPT_STATES: usize = 1 << 10;
const KEPT_STEPS: usize = 1 << 14;

pub(crate) struct StateTable<S> {
    states: Vec<S>,
    ids: FastMap<S, StateId>,
    /// For a state and the name of a call, a range of `targets`.
    steps: FastMap<(StateId, u64), (usize, usize)>,
    targets: Vec<StateId>,
    /// The name of each call of the present search.
    names: Vec<u64>,
}

impl<S: NondetSpec> StateTable<S> {
    pub fn new(initial: S) -> Self {
        Self {
            states: vec![initial.clone()],
            ids: FastMap::from_iter([(initial, INITIAL)]),
            steps: FastMap::default(),
            targets: Vec::new(),
            names: Vec::new(),
        }
    }

    pub fn initial(&self) -> &S {
        &self.states[INITIAL]
    }

    /// Names the calls of the next search. One name must always mean one operation and result.
    pub fn name_calls(&mut self, names: impl Iterator<Item = u64>) {
        self.names.clear();
        self.names.extend(names);
    }

    /// Bounds the memory held. Only between searches.
    pub fn trim(&mut self) {
        if self.states.len() > KEPT_STATES || self.steps.len() > KEPT_STEPS {
            *self = Self::new(self.initial().clone());
        }
    }

    /// The states that `call`, the one at `index`, can leave when it takes effect in `state`.
    #[inline]
    pub fn successors(&mut self, state: StateId, index: usize, call: &Call<S>) -> &[StateId] {
        let key = (state, self.names[index]);
        let (start, end) = self.steps.get(&key).copied().unwrap_or_else(|| self.learn(key, call));
        &self.targets[start..end]
    }

    #[cold]
    fn learn(&mut self, key: (StateId, u64), call: &Call<S>) -> (usize, usize) {
        // The specification may panic, so nothing changes until it has answered.
        let mut found = Vec::new();
        call.for_each_successor(&self.states[key.0], |next| found.push(next));
        let start = self.targets.len();
        for next in found {
            let id = self.ids.entry(next).or_insert_with_key(|next| {
                self.states.push(next.clone());
                self.states.len() - 1
            });
            self.targets.push(*id);
        }
        self.steps.insert(key, (start, self.targets.len()));
        (start, self.targets.len())
    }
}
