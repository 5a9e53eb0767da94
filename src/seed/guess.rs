//! The reads of a seed that are answered before their source has run.

use crate::graph::{EventId, Graph, Kind};

#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) struct Guess {
    /// The positions of the read and of its source among the seed's moves.
    pub read: u32,
    pub source: u32,
    pub value: u64,
}

impl Guess {
    /// The guesses of a run that performed these events, in this order.
    pub fn all(graph: &Graph, performed: &[EventId]) -> Vec<Guess> {
        let mut positions = vec![None; graph.len() as usize];
        (0..).zip(performed).for_each(|(position, &id)| positions[id.index()] = Some(position));
        let guess = |(read, &id): (u32, &EventId)| {
            let event = Some(&graph[id]).filter(|e| e.kind == Kind::Read && e.source.is_event())?;
            let source = positions[graph.instruction_of(event.source).index()]?;
            (source > read).then_some(Guess { read, source, value: event.value })
        };
        (0..).zip(performed).filter_map(guess).collect()
    }

    pub fn numbers(&self) -> [u32; 4] {
        [self.read, self.source, self.value as u32, (self.value >> 32) as u32]
    }

    /// The guesses that `numbers` lists, if they are whole and lie within `length` moves.
    pub fn from_numbers(numbers: &[u32], length: u32) -> Option<Vec<Guess>> {
        let (guesses, []) = numbers.as_chunks() else { return None };
        let guess = |&[read, source, low, high]: &[u32; 4]| {
            let value = u64::from(high) << 32 | u64::from(low);
            (read < source && source < length).then_some(Guess { read, source, value })
        };
        guesses.iter().map(guess).collect()
    }
}
