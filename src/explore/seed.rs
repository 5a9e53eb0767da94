//! Seeds: one execution, with the options that give it its meaning, as a short string.
//!
//! Version 1 is `w1-` and then, in base 32, a list of LEB128 numbers:
//!
//! 1. pairs of a tag and a value for the options, ending with tag 0. Under tag 32 come the
//!    guesses of load buffering, four values each;
//! 2. the number of moves, and two fingerprints: of the events, and of their small values;
//! 3. each move that does not simply go on with the same thread and the last write: the number of
//!    such plain moves before it, then `thread * 4 + form`, then for form 1 a depth, and for forms
//!    2 and 3 (a spin) a depth and a variant;
//!
//! and three bytes of checksum. Later releases must read all of this unchanged.

use super::buffering::Guess;
use crate::graph::{Event, EventId, Graph, Kind, MAX_THREADS, NONE};
use crate::linearize::{Criterion, Unbuffered};
use crate::memory::MemoryModel;
use std::fmt;
use std::str::FromStr;

const PREFIX: &str = "w1-";
pub(super) const UNKNOWN: &str = "it uses options that this release does not know";
const GUESS_TAG: u32 = 32;
const ALPHABET: &[u8; 32] = b"0123456789abcdefghjkmnpqrstvwxyz";

/// The options that decide which executions exist and which of them fail.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) struct Semantics {
    pub model: MemoryModel,
    /// `None` if histories are not judged.
    pub criterion: Option<Criterion>,
    pub spurious: u32,
    pub buffered_seq_cst: bool,
    pub max_events: u32,
}

impl Semantics {
    /// What a seed means where it is silent. Part of the format.
    pub const BASE: Semantics = Semantics {
        model: MemoryModel::Sc,
        criterion: Some(Criterion::Standard),
        spurious: 1,
        buffered_seq_cst: false,
        max_events: 250_000,
    };

    pub fn unbuffered(&self) -> Unbuffered {
        match self.model {
            MemoryModel::Sc => Unbuffered::All,
            MemoryModel::Tso => Unbuffered::SeqCst,
            _ if self.buffered_seq_cst => Unbuffered::None,
            _ => Unbuffered::SeqCst,
        }
    }

    /// The options in the order of their tags, which start at 1.
    fn numbers(&self) -> [u64; 5] {
        let model = MemoryModel::ALL.iter().position(|&m| m == self.model);
        let criterion = Criterion::ALL.iter().position(|&c| Some(c) == self.criterion);
        [
            model.map_or(0, |model| model as u64),
            criterion.map_or(0, |criterion| criterion as u64 + 1),
            self.spurious.into(),
            self.buffered_seq_cst.into(),
            self.max_events.into(),
        ]
    }

    /// A tag and a value for each option that differs from [`BASE`](Self::BASE).
    pub fn tagged(&self) -> Vec<u64> {
        let options = (1..).zip(self.numbers()).zip(Semantics::BASE.numbers());
        let changed = options.filter(|&((_, value), base)| value != base);
        changed.flat_map(|((tag, value), _)| [tag, value]).collect()
    }

    fn set(&mut self, tag: u32, value: u32) -> Option<()> {
        match tag {
            1 => self.model = *MemoryModel::ALL.get(value as usize)?,
            2 if value == 0 => self.criterion = None,
            2 => self.criterion = Some(*Criterion::ALL.get(value as usize - 1)?),
            3 => self.spurious = value,
            4 => self.buffered_seq_cst = value != 0,
            5 => self.max_events = value,
            _ => return None,
        }
        Some(())
    }
}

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
    pub fingerprint: Fingerprint,
    pub length: u32,
    pub guesses: Vec<Guess>,
    /// The moves that are not plain, each with its position.
    turns: Vec<(u32, Move)>,
}

/// FNV-1a, which unlike std's hashers is fixed for good.
fn mix(hash: u32, word: u32) -> u32 {
    word.to_le_bytes()
        .iter()
        .fold(hash, |hash, &byte| (hash ^ u32::from(byte)).wrapping_mul(0x0100_0193))
}

const HASH_START: u32 = 0x811c_9dc5;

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
    pub fn of(semantics: Semantics, graph: &Graph, performed: &[EventId]) -> Seed {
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
            fingerprint.events = mix(fingerprint.events, shape(event));
            match event.kind {
                Kind::Spin => (step.spin, step.depth) = (true, event.value as u32),
                Kind::Spawn => {
                    step.variant -= spawned.trailing_ones();
                    spawned |= 1 << event.variant;
                }
                Kind::Read | Kind::Write => {
                    let (number, highest) = &mut locations[event.location as usize];
                    if *number == NONE {
                        (*number, known) = (known, known + 1);
                    }
                    let rank = graph.rank(id);
                    let is_done =
                        |&later: &u32| graph[graph.write_at(event.location, later)].is_in(&done);
                    step.depth = (rank + 1..=*highest).filter(is_done).count() as u32;
                    *highest = (*highest).max(rank + u32::from(event.paired));
                    fingerprint.events = mix(fingerprint.events, *number);
                    fingerprint.values = mix(fingerprint.values, event.value.min(SMALL) as u32);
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
        Seed { semantics, fingerprint, length: performed.len() as u32, guesses, turns }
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
        let mut guesses = Vec::new();
        while let tag @ 1.. = numbers.next()? {
            match tag {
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
            turns.push((
                position,
                Move { thread: head as usize / 4, depth, variant, spin: form == 3 },
            ));
            next = position + 1;
        }
        let guesses = Guess::from_numbers(&guesses, length)?;
        Some(Seed { semantics, fingerprint, length, guesses, turns })
    }
}

fn checksum(bytes: &[u8]) -> [u8; 3] {
    let [_, a, b, c] =
        bytes.iter().fold(HASH_START, |hash, &byte| mix(hash, byte.into())).to_le_bytes();
    [a, b, c]
}

/// `numbers` and their checksum, in base 32.
pub(super) fn encode(numbers: Vec<u64>) -> String {
    let mut bytes = Vec::new();
    for mut number in numbers {
        while number >= 0x80 {
            bytes.push(number as u8 | 0x80);
            number >>= 7;
        }
        bytes.push(number as u8);
    }
    bytes.extend(checksum(&bytes));
    let bit = |at: usize| bytes.get(at / 8).map_or(0, |byte| usize::from(byte >> (7 - at % 8) & 1));
    let digits = (0..bytes.len() * 8)
        .step_by(5)
        .map(|at| (at..at + 5).fold(0, |digit, at| digit * 2 + bit(at)));
    digits.map(|digit| ALPHABET[digit] as char).collect()
}

pub(super) fn decode(digits: &str) -> Result<Vec<u32>, String> {
    let (mut bytes, mut bits, mut count) = (Vec::new(), 0u32, 0);
    for digit in digits.chars() {
        let value = ALPHABET.iter().position(|&known| known as char == digit);
        bits = (bits << 5
            | value.ok_or_else(|| format!("it holds the character {digit:?}"))? as u32)
            & 0x1fff;
        count += 5;
        if count >= 8 {
            count -= 8;
            bytes.push((bits >> count) as u8);
        }
    }
    let padded = count < 5 && bits & ((1 << count) - 1) == 0;
    let body = match bytes.split_last_chunk() {
        Some((body, &sum)) if padded && checksum(body) == sum => body,
        _ => return Err("its checksum is wrong, so it was cut short or mistyped".into()),
    };
    let number = |bytes: &[u8]| {
        let digit =
            |number: u32, byte: &u8| number.checked_mul(0x80).map(|n| n | u32::from(byte & 0x7f));
        bytes.iter().rev().try_fold(0, digit)
    };
    let numbers: Option<_> = body.split_inclusive(|byte| byte & 0x80 == 0).map(number).collect();
    numbers.ok_or_else(|| UNKNOWN.into())
}

/// The seed in what a user has pasted.
pub(super) fn tidied(text: &str) -> String {
    let text = text.trim().to_ascii_lowercase();
    text.strip_prefix("wmlin_replay=").unwrap_or(&text).into()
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
            let version = text.strip_prefix('w').and_then(|rest| rest.split_once('-'));
            return Err(match version.and_then(|(number, _)| number.parse::<u32>().ok()) {
                Some(version) => {
                    format!("it has format version {version}, and this release reads version 1")
                }
                None => format!("a seed begins with `{PREFIX}`"),
            });
        };
        Seed::from_numbers(&decode(digits)?).ok_or_else(|| UNKNOWN.into())
    }
}
