//! Finds the run of alike turns with which a thread's events end.

use super::turns::{MAX_PERIOD, alike, is_quiet, same_place};
use crate::graph::{Event, Format, Graph, Op};

/// Alike turns in a row after which any further copy is consistent too.
///
/// One is not enough. Under Sc, with  A: x=1; y=1   B: loop { r(x); r(y) }  a turn may read x=0 and
/// y=1, but no second can: its load of x follows the first turn's load of y. What forbids a turn is
/// such a path, which enters the loop at one access and leaves it at a later one. A quiet turn
/// changes nothing, so any path between two turns has a twin between two neighbours, or, where it
/// must pass a fence on the way, between the first and the third.
pub const SETTLED_TURNS: u32 = 3;

/// The run of alike turns with which a thread's events end.
#[derive(Clone, Copy)]
pub struct Cycle {
    pub period: u32,
    /// The index of its first event.
    pub start: u32,
}

/// The shortest cycle of at least `turns` turns that `next` would continue. Its operands repeat too,
/// unless they never do, as when a loop offers a new number each time.
pub fn cycle(graph: &Graph, next: &Event, turns: u32) -> Option<Cycle> {
    // Addresses repeat by chance.
    let same_operands = |a: &Op, b: &Op| a.args == b.args || a.format == Format::Pointer;
    cycle_by(graph, next, turns, same_operands).or_else(|| {
        let has_longer_turns = cycle_by(graph, next, SETTLED_TURNS, same_operands).is_some();
        cycle_by(graph, next, turns, |_, _| true).filter(|_| !has_longer_turns)
    })
}

fn cycle_by(
    graph: &Graph,
    next: &Event,
    turns: u32,
    are_alike: impl Fn(&Op, &Op) -> bool,
) -> Option<Cycle> {
    let events = graph.thread(next.thread());
    let length = events.len() as u32;
    let at = |index: u32| &graph[events[index as usize]];
    let repeats = |index: u32, period: u32| {
        let (late, early) = (at(index), at(index - period));
        let hints = late.hint.zip(early.hint);
        is_quiet(graph, events[index as usize])
            && alike(graph, late, early)
            && are_alike(&late.op, &early.op)
            && hints.map_or(late.hint == early.hint, |(a, b)| a == b)
    };
    let mut periods =
        (1..length.min(MAX_PERIOD + 1)).filter(|&period| same_place(at(length - period), next));
    periods.find_map(|period| {
        let repeated =
            (period..length).rev().take_while(|&index| repeats(index, period)).count() as u32;
        (repeated / period + 1 >= turns)
            .then_some(Cycle { period, start: length - repeated - period })
    })
}
