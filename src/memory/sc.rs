//! Sequential consistency: all of program order is kept.

use super::hardware::Machine;
use crate::graph::{Event, EventId, Graph};

#[derive(Default)]
pub(super) struct Sc;

impl Machine for Sc {
    fn tags(_: &Event) -> [bool; 2] {
        [false; 2]
    }

    #[inline]
    fn preserved(graph: &Graph, id: EventId, mut visit: impl FnMut(EventId)) {
        if graph[id].index > 0 {
            visit(graph.previous(id));
        }
    }
}
