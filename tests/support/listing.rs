//! Short programs without loops, whose lines may depend on earlier ones as instructions do.

use super::generate::Rng;
use super::program::{Loc, Outcomes, Word};
use std::fmt;
use std::sync::atomic::Ordering::{self, AcqRel, Acquire, Relaxed, Release, SeqCst};
use std::sync::{Arc, Mutex};
use wmlin::depend::{Loaded, cfence, loaded};
use wmlin::sync::atomic::{AtomicU8, fence};
use wmlin::{Builder, Failure, Report, thread};

pub const LOCATIONS: usize = 3;

/// What a line read is used modulo this.
pub const VALUES: Word = 2;

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Action {
    Load,
    Store,
    Swap,
    FetchAdd,
    Cas,
    Fence,
    ControlFence,
}

impl Action {
    pub fn is_access(self) -> bool {
        !matches!(self, Action::Fence | Action::ControlFence)
    }

    pub fn reads(self) -> bool {
        self.is_access() && self != Action::Store
    }
}

/// A dependency names an earlier line of the thread, which reads and is never skipped.
#[derive(Clone, Copy, Debug)]
pub struct Line {
    pub action: Action,
    pub at: Loc,
    pub order: Ordering,
    /// The operand, unless `data` gives it.
    pub value: Word,
    pub data: Option<usize>,
    /// Whether the operand of a CAS is the value that it expects, instead of giving the new one.
    pub compares: bool,
    /// A dependency that leaves the address as it is.
    pub address: Option<usize>,
    pub skip_if: Option<(usize, Word)>,
}

impl Line {
    /// The value that a CAS expects, and the one that it writes.
    pub fn exchange(&self, operand: Word) -> (Word, Word) {
        if self.compares { (operand, self.value + 1) } else { (self.value, operand + 1) }
    }

    /// The lines whose values make a difference to this one.
    pub fn uses(&self) -> impl Iterator<Item = usize> {
        self.data.into_iter().chain(self.skip_if.map(|(source, _)| source))
    }
}

#[derive(Clone)]
pub struct Listing {
    pub threads: Vec<Vec<Line>>,
}

impl fmt::Display for Listing {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        for (number, lines) in self.threads.iter().enumerate() {
            writeln!(f, "thread {number}:")?;
            lines.iter().try_for_each(|line| writeln!(f, "  {line:?}"))?;
        }
        Ok(())
    }
}

fn random_line(rng: &mut Rng, earlier: &[Line], at: Loc, action: Action, depends: bool) -> Line {
    let strong: &[Ordering] = match action {
        Action::Load => &[Acquire, SeqCst],
        Action::Store => &[Release, SeqCst],
        _ => &[Acquire, Release, AcqRel, SeqCst],
    };
    let order = if action == Action::Fence || rng.percent(22) { rng.pick(strong) } else { Relaxed };
    let sources: Vec<_> = (0..earlier.len())
        .filter(|&line| earlier[line].action.reads() && earlier[line].skip_if.is_none())
        .collect();
    let value = rng.pick(if action == Action::Cas { &[0, 1, 2] } else { &[1, 1, 2] });
    let mut source = |possible: bool| {
        (possible && depends && !sources.is_empty() && rng.percent(18)).then(|| rng.pick(&sources))
    };
    let data = source(action.is_access() && action != Action::Load);
    let address = source(action.is_access());
    let skip_if = source(action.is_access()).map(|source| (source, rng.pick(&[0, 1, VALUES])));
    Line { action, at, order, value, data, compares: false, address, skip_if }
}

impl Listing {
    /// Most are rings in which each thread begins at the location where the last one ended.
    pub fn random(seed: u64, depends: bool) -> Listing {
        use Action::{Cas, ControlFence, Fence, FetchAdd, Load, Store, Swap};
        let rng = &mut Rng::new(seed);
        let count = rng.pick(&[2, 2, 3]);
        let (ring, updates) = (rng.percent(75), rng.pick(&[0, 20, 50]));
        let thread = |number: usize| {
            let length = rng.pick(if count == 2 { &[2, 3, 4, 4] } else { &[2, 2, 3, 3] });
            let mut lines = Vec::new();
            for position in 0..length {
                let (at, plain) = match position {
                    0 if ring => (number, rng.pick(&[Load, Load, Load, Store])),
                    _ if ring && position == length - 1 => {
                        ((number + 1) % count, rng.pick(&[Store, Store, Store, Load]))
                    }
                    _ => (rng.pick(&[0, 0, 1, 1, 2]), rng.pick(&[Load, Store])),
                };
                let action =
                    if rng.percent(updates) { rng.pick(&[Swap, FetchAdd, Cas]) } else { plain };
                if position > 0 && rng.percent(15) {
                    let fence = if depends { rng.pick(&[Fence, ControlFence]) } else { Fence };
                    lines.push(random_line(rng, &lines, 0, fence, depends));
                }
                lines.push(random_line(rng, &lines, at, action, depends));
            }
            lines
        };
        Listing { threads: (0..count).map(thread).collect() }
    }

    /// The same, with each CAS comparing its operand. One that acquires and releases is spared:
    /// its outcome decides what it orders, so no hardware runs ahead of that.
    pub fn comparing(mut self) -> Listing {
        for line in self.threads.iter_mut().flatten() {
            line.compares = !matches!(line.order, AcqRel | SeqCst);
        }
        self
    }

    /// Checks the listing. `end` gets each outcome: what each line read, then the final values.
    pub fn check_with(
        &self,
        builder: Builder,
        declares: bool,
        end: impl Fn(Vec<Word>) + Send + Sync,
    ) -> Result<Report, Failure> {
        builder.try_check(|| {
            let atomics = Arc::new([const { AtomicU8::new(0) }; LOCATIONS]);
            let spawn = |lines: &Vec<Line>| {
                let (lines, atomics) = (lines.clone(), atomics.clone());
                thread::spawn(move || run(&lines, &*atomics, declares))
            };
            let threads: Vec<_> = self.threads.iter().map(spawn).collect();
            let mut outcome: Vec<_> = threads.into_iter().flat_map(|t| t.join().unwrap()).collect();
            outcome.extend(atomics.iter().map(|atomic| atomic.load(Relaxed)));
            end(outcome);
        })
    }

    pub fn check(&self, builder: Builder, declares: bool) -> Result<(Report, Outcomes), Failure> {
        let outcomes = Mutex::new(Outcomes::new());
        let report = self.check_with(builder, declares, |outcome| {
            outcomes.lock().unwrap().insert(outcome);
        })?;
        Ok((report, outcomes.into_inner().unwrap()))
    }
}

fn run(lines: &[Line], atomics: &[AtomicU8], declares: bool) -> Vec<Word> {
    let mut read: Vec<Option<Loaded<Word>>> = Vec::new();
    for line in lines {
        let used = |source: usize, declare: fn(Loaded<Word>) -> Word| {
            let source = read[source].expect("a source has read");
            (if declares { declare(source) } else { source.get() }) % VALUES
        };
        if line.skip_if.is_some_and(|(source, value)| used(source, Loaded::branch) == value) {
            read.push(None);
            continue;
        }
        line.address.map(|source| used(source, Loaded::address));
        let operand = line.data.map_or(line.value, |source| used(source, Loaded::data));
        let (atomic, order) = (&atomics[line.at], line.order);
        let failure = match order {
            Release => Relaxed,
            AcqRel => Acquire,
            _ => order,
        };
        let mut found = None;
        match line.action {
            Action::Load => found = Some(atomic.load(order)),
            Action::Store => atomic.store(operand, order),
            Action::Swap => found = Some(atomic.swap(operand, order)),
            Action::FetchAdd => found = Some(atomic.fetch_add(operand, order)),
            Action::Cas => {
                let (expected, new) = line.exchange(operand);
                let result = atomic.compare_exchange(expected, new, order, failure);
                found = Some(result.unwrap_or_else(|seen| seen));
            }
            Action::Fence => fence(order),
            Action::ControlFence => cfence(),
        }
        read.push(found.map(loaded));
    }
    read.into_iter().map(|found| found.map_or(0, Loaded::get)).collect()
}
