//! Extends the graph by a read that its thread has made before.

use super::{Attempt, Execution, Exploration, Request};
use crate::graph::Event;
use crate::runtime::loops::{FIRST_PROOF, MAX_PERIOD, brought_news, last_visit};

impl Execution {
    /// Handles a read that the thread has made before. `None` leaves it to the usual path.
    #[inline]
    pub(super) fn extend_loop(&mut self, event: &mut Event, request: &Request) -> Option<Attempt> {
        let graph = self.exploration.search.graph();
        if !graph.is_read_by(event.location, self.current()) {
            return None;
        }
        let visit = last_visit(graph, graph.thread(self.current()), event)?;
        let before = &graph[visit.id];
        event.streak = if brought_news(graph, before) { 1 } else { before.streak + 1 };
        // Take  loop { peek(); peek(); hint }  where `peek` loads x, so that both loads have one site.
        // The gate lets the second run only on a new value. Its last visit is the first load, of the
        // same turn, whose old answer it must not be given.
        let may_repeat = visit.quiet && event.differs_from == 0;
        // Enough for a proof, and for a few of the longest turns if each event is this read.
        let max_streak = 4 * self.exploration.loops.limit.unwrap_or(FIRST_PROOF).max(MAX_PERIOD);
        let Exploration { loops, settings, .. } = &self.exploration;
        let is_aimless = || settings.is_revised && loops.is_aimless(graph, event, before);
        if may_repeat && event.streak <= max_streak && !is_aimless() {
            self.answer_quiet_turn(event, &visit, request)
        } else {
            let Exploration { loops, search, .. } = &mut self.exploration;
            loops.keep_fair(search.graph_mut(), &mut self.run.threads, event, &visit);
            None
        }
    }
}
