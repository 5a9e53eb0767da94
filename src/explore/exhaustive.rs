//! The exhaustive search: every run of the tree, once.

use super::strategy::{Strategy, Work};
use super::tree::{Search, Walk};

pub(super) struct Exhaustive(Walk);

impl Default for Exhaustive {
    fn default() -> Self {
        Exhaustive(Walk::whole())
    }
}

impl Strategy for Exhaustive {
    fn next_run(&mut self, search: &mut Search) -> bool {
        self.0.next(search)
    }

    fn begin_run(&mut self, search: &mut Search, known_loops: u32) {
        self.0.enter(search, known_loops);
    }

    fn save(&mut self, search: &mut Search) -> Work {
        self.0.save(search).into()
    }

    fn load(&mut self, search: &mut Search, work: &mut Work) {
        self.0 = work.subtrees.as_ref().map_or_else(Walk::default, |part| part.load(search));
    }

    fn split(&mut self, search: &mut Search) -> Option<Work> {
        self.0.split(search).map(Work::from)
    }

    fn position(&self) -> Vec<u64> {
        self.0.position()
    }
}

#[cfg(test)]
mod tests {
    use crate::base::Site;
    use crate::explore::{Method, Search, Strategy};
    use crate::graph::{Event, Kind, LocationId, MemOrder, Op, Rule};
    use crate::memory::MemoryModel;
    use std::collections::BTreeSet;

    /// Extends the graph to  0: spawn; x=1; r(y)   1: y=1; r(x)  and returns the values read.
    fn store_buffering(search: &mut Search, strategy: &mut dyn Strategy) -> [u64; 2] {
        use Kind::{Read, Spawn, Start, Write};
        static ACCESS: Rule = Rule::plain("access");
        let (x, y) = (0, 1);
        for location in search.graph().location_count() as u32..=y {
            search.graph_mut().free_location(LocationId(location));
        }
        let programs = [
            &[(Start, x), (Spawn, x), (Write, x), (Read, y)][..],
            &[(Start, y), (Write, y), (Read, x)],
        ];
        for (thread, program) in programs.into_iter().enumerate() {
            for &(kind, location) in &program[search.graph().thread(thread).len()..] {
                let op = Op::new(&ACCESS, MemOrder::RELAXED);
                let mut event = Event::new(kind, thread, op, Site::caller());
                match kind {
                    Spawn => event.variant = 1,
                    Start if thread == 1 => event.source = search.graph().thread(0)[1],
                    Start => {}
                    _ => (event.location, event.value) = (LocationId(location), 1),
                }
                strategy.add(search, event);
            }
        }
        [search.graph().at(0, 3).value, search.graph().at(1, 2).value]
    }

    /// With `splits`, each run gives up what it can, to be done last.
    fn outcomes(method: Method, model: MemoryModel, splits: bool) -> Vec<[u64; 2]> {
        let (mut search, mut strategy) = (Search::new(model.rules(), 0), method.strategy());
        let (mut left, mut found) = (vec![strategy.save(&mut search)], Vec::new());
        while let Some(mut work) = left.pop() {
            strategy.load(&mut search, &mut work);
            while strategy.next_run(&mut search) {
                strategy.begin_run(&mut search, 0);
                found.push(store_buffering(&mut search, &mut *strategy));
                left.extend(splits.then(|| strategy.split(&mut search)).flatten());
            }
        }
        found.sort();
        found
    }

    #[test]
    fn each_outcome_is_run_once_however_the_search_is_divided() {
        for (method, splits) in
            [(Method::Exhaustive, false), (Method::Exhaustive, true), (Method::LoadBuffering, true)]
        {
            assert_eq!(outcomes(method, MemoryModel::Sc, splits), [[0, 1], [1, 0], [1, 1]]);
            assert_eq!(
                outcomes(method, MemoryModel::Arm, splits),
                [[0, 0], [0, 1], [1, 0], [1, 1]]
            );
        }
    }

    #[test]
    fn samples_are_the_same_however_they_are_divided() {
        let method = Method::Sampled { samples: 200, seed: 7 };
        let whole = outcomes(method, MemoryModel::Tso, false);
        assert_eq!(whole.len(), 200);
        assert_eq!(outcomes(method, MemoryModel::Tso, true), whole);
        // Thread 0 always runs first here, so only the load of thread 1 has a choice.
        assert_eq!(BTreeSet::from_iter(whole), [[0, 0], [0, 1]].into());
    }
}
