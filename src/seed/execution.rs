//! Seeds: one execution, with the options that give it its meaning, as a short string.
//!
//! Version 1 is `w1-` and then, in base 32, a list of LEB128 numbers:
//!
//! 1. pairs of a tag and a value for the options, ending with tag 0. Tag 6 is the revision,
//!    under tag 8 come the reference counts, and under tag 32 the guesses of load buffering, four
//!    values each;
//! 2. the number of moves, and two fingerprints: of the events, and of their small values;
//! 3. each move that does not simply go on with the same thread and the last write: the number of
//!    such plain moves before it, then `thread * 4 + form`, then for form 1 a depth, and for forms
//!    2 and 3 (a spin) a depth and a variant;
//!
//! and three bytes of checksum. Later releases must read all of this unchanged.

use super::codec::{HASH_START, UNKNOWN, decode, encode, fnv, tidied, unknown_version};
use super::{Guess, Semantics};
use crate::graph::{Event, EventId, Graph, Kind, MAX_THREADS, NONE};
use std::fmt;
use std::str::FromStr;

const PREFIX: &str = "w1-";
const REVISION_TAG: u32 = 6;
const COUNT_TAG: u32 = 8;
const GUESS_TAG: u32 = 32;

/// One operation of one thread.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub(crate) struct Move {
    pub thread: usize,
    /// How many of the writes made so far follow this access in coherence order. For a spin, the
    /// number of events left out.
    pub depth: u32,
    /// The event's variant. For a spawn, how far the child's number is above the lowest free one.
    pub variant: u32,
    pub spin: bool,
}

/// What recognises a test: its events, wherever they stand in the source.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) struct Fingerprint {
    pub events: u32,
    /// Kept apart because a test may store values that differ from run to run.
    pub values: u32,
}

#[derive(Clone, Debug, PartialEq)]
pub(crate) struct Seed {
    pub semantics: Semantics,
    /// Whether the execution has events that the first release would not have made, or lacks some.
    pub is_revised: bool,
    pub fingerprint: Fingerprint,
    pub length: u32,
    pub guesses: Vec<Guess>,
    /// Empty, or twice the number of reference counts that the execution may leave unordered, plus 1 if
    /// that goes for all counts. Then for each that has some order, four times its place among them plus its level.
    pub counts: Vec<u32>,
    /// The moves that are not plain, each with its position.
    turns: Vec<(u32, Move)>,
}

/// No address is this low.
const SMALL: u64 = 4096;

fn shape(event: &Event) -> u32 {
    let kind = match event.kind {
        Kind::Read | Kind::Parked => 0,
        Kind::Write => 1,
        Kind::Fence => 2,
        Kind::Spawn => 3,
        Kind::Start => 4,
        Kind::Finish => 5,
        Kind::Join => 6,
        Kind::Choice => 7,
        Kind::Spin => 8,
    };
    let form = u8::from(event.op.rule.locked) << 1 | u8::from(event.paired);
    u32::from_le_bytes([kind, event.thread, event.order.bits(), form])
}

impl Seed {
    /// Names the execution that performed the events `performed` of `graph`, in that order. The
    /// write half of a read-modify-write is not listed.
    pub fn of(
        semantics: Semantics,
        is_revised: bool,
        graph: &Graph,
        performed: &[EventId],
    ) -> Seed {
        let mut fingerprint = Fingerprint { events: HASH_START, values: HASH_START };
        let mut turns = Vec::new();
        let mut done = vec![0; graph.thread_count()];
        // For each location, its number by first use and the highest rank written so far.
        let mut locations = vec![(NONE, 0); graph.location_count()];
        let (mut known, mut thread, mut spawned) = (0, 0, 1u64);
        for (position, &id) in (0..).zip(performed) {
            let event = &graph[id];
            let mut step =
                Move { thread: event.thread(), variant: event.variant, ..Move::default() };
            fingerprint.events = fnv(fingerprint.events, shape(event));
            match event.kind {
                Kind::Spin => (step.spin, step.depth) = (true, event.value as u32),
                Kind::Spawn => {
                    step.variant -= spawned.trailing_ones();
                    spawned |= 1 << event.variant;
                }
                Kind::Read | Kind::Write => {
                    let (number, highest) = &mut locations[event.location.index()];
                    if *number == NONE {
                        (*number, known) = (known, known + 1);
                    }
                    let rank = graph.rank(id);
                    let is_done =
                        |&later: &u32| graph[graph.write_at(event.location, later)].is_in(&done);
                    step.depth = (rank + 1..=*highest).filter(is_done).count() as u32;
                    *highest = (*highest).max(rank + u32::from(event.paired));
                    fingerprint.events = fnv(fingerprint.events, *number);
                    fingerprint.values = fnv(fingerprint.values, event.value.min(SMALL) as u32);
                }
                _ => {}
            }
            done[step.thread] = event.index + 1 + u32::from(event.paired);
            if step != (Move { thread, ..Move::default() }) {
                turns.push((position, step));
            }
            thread = step.thread;
        }
        fingerprint.events >>= 4;
        fingerprint.values >>= 18;
        let guesses = Guess::all(graph, performed);
        let (length, counts) = (performed.len() as u32, Vec::new());
        Seed { semantics, is_revised, fingerprint, length, guesses, counts, turns }
    }

    pub fn with_counts(self, counts: &[u32]) -> Seed {
        Seed { counts: counts.into(), ..self }
    }

    /// The move at `position`, unless the seed ends before it.
    pub fn step(&self, position: u32) -> Option<Move> {
        let earlier = &self.turns[..self.turns.partition_point(|&(at, _)| at <= position)];
        (position < self.length).then(|| match earlier.last() {
            Some(&(at, step)) if at == position => step,
            last => Move { thread: last.map_or(0, |(_, step)| step.thread), ..Move::default() },
        })
    }

    fn numbers(&self) -> Vec<u64> {
        let mut numbers = self.semantics.tagged();
        numbers.extend([REVISION_TAG.into(), 1].into_iter().filter(|_| self.is_revised));
        numbers.extend(self.counts.iter().flat_map(|&count| [COUNT_TAG, count].map(u64::from)));
        for number in self.guesses.iter().flat_map(Guess::numbers) {
            numbers.extend([GUESS_TAG, number].map(u64::from));
        }
        numbers.extend(
            [0, self.length, self.fingerprint.events, self.fingerprint.values].map(u64::from),
        );
        let mut next = 0;
        for &(position, step) in &self.turns {
            let form = match step {
                Move { spin: true, .. } => 3,
                Move { variant: 1.., .. } => 2,
                _ => u32::from(step.depth > 0),
            };
            let all = [position - next, step.thread as u32 * 4 + form, step.depth, step.variant];
            numbers.extend(all[..2 + form.min(2) as usize].iter().map(|&number| u64::from(number)));
            next = position + 1;
        }
        numbers
    }

    fn from_numbers(numbers: &[u32]) -> Option<Seed> {
        let mut numbers = numbers.iter().copied();
        let mut semantics = Semantics::BASE;
        let (mut guesses, mut counts, mut is_revised) = (Vec::new(), Vec::new(), false);
        while let tag @ 1.. = numbers.next()? {
            match tag {
                REVISION_TAG => is_revised = (numbers.next()? == 1).then_some(true)?,
                COUNT_TAG => counts.push(numbers.next()?),
                GUESS_TAG => guesses.push(numbers.next()?),
                _ => semantics.set(tag, numbers.next()?)?,
            }
        }
        let length = numbers.next()?;
        let fingerprint = Fingerprint { events: numbers.next()?, values: numbers.next()? };
        let (mut turns, mut next) = (Vec::new(), 0u32);
        while let Some(gap) = numbers.next() {
            let position = next.checked_add(gap).filter(|&position| position < length)?;
            let head = numbers.next().filter(|&head| (head as usize) < MAX_THREADS * 4)?;
            let form = head % 4;
            let depth = if form >= 1 { numbers.next()? } else { 0 };
            let variant = if form >= 2 { numbers.next()? } else { 0 };
            let step = Move { thread: head as usize / 4, depth, variant, spin: form == 3 };
            turns.push((position, step));
            next = position + 1;
        }
        let guesses = Guess::from_numbers(&guesses, length)?;
        Some(Seed { semantics, is_revised, fingerprint, length, guesses, counts, turns })
    }
}

impl fmt::Display for Seed {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{PREFIX}{}", encode(self.numbers()))
    }
}

impl FromStr for Seed {
    type Err = String;

    fn from_str(text: &str) -> Result<Seed, String> {
        let text = tidied(text);
        let Some(digits) = text.strip_prefix(PREFIX) else {
            return Err(
                unknown_version(&text, 'w').unwrap_or(format!("a seed begins with `{PREFIX}`"))
            );
        };
        Seed::from_numbers(&decode(digits)?).ok_or_else(|| UNKNOWN.into())
    }
}
