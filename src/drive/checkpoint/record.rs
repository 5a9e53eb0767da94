//! The text of a checkpoint.
//!
//! Version 1 is the line `wmlin checkpoint 1`, then lines of a key and a value, then a checksum of
//! all lines before it. Hashes, and the numbers of a stack, are hexadecimal.
//!
//! | Key | Value |
//! |---|---|
//! | `test` | where the check was called, for messages |
//! | `build`, `first-run` | hashes of the executable, and of the test's first execution |
//! | `option` | a name and a value, which a check must share to resume |
//! | `finished`, `current` | a search: its executions, and the hash of its shard plan |
//! | `gap` | why the search above is not exhaustive: a code, which more words may follow |
//! | `race` | twice, if that search met a load-buffering race: where the load and the store stand |
//! | `assumes` | what that search has taken for granted, in words |
//! | `owed` | runs of the shard plan that are yet to be counted |
//! | `spins`, `endless`, `counts`, `backs-off` | a known loop: line, column and file |
//! | `retreat` | a premise that was refuted: its key in hexadecimal, and its new level |
//! | `ran` | a run with work left below it: depth, hash, and how many loops were known then |
//! | `left` | a subtree that is left: depth and hash |
//! | `samples` | a range of samples that is left |
//! | `stack` | the start of a stack of schedules that is left |
//! | `way` | a run on its route: fork, name, known loops, and the hash of the events before the fork |
//! | `contested` | one of its forks that a race has called for, and the reasons |
//! | `shared` | forks that other stacks may have: the first, their count, its claim, and what is taken |
//!
//! `ran` and `left` form a tree: each follows its parent, which is one less deep.

use crate::base::{NotExhaustive, Place, mix};
use crate::explore::{Fork, Outline, RouteStep, RunHash, SharedFork, Way};
use crate::runtime::{Endless, KnownLoop, Retreat};
use std::collections::BTreeSet;
use std::ops::Range;

const MAGIC: &str = "wmlin checkpoint ";
const VERSION: &str = "1";

/// Far more executions than any search makes, and few enough that sums cannot overflow.
const MAX_COUNT: u64 = 1 << 56;

/// The codes are the first words of what the first release wrote. They must never change.
const CODES: [(NotExhaustive, &str); 20] = [
    (NotExhaustive::ExecutionBudget, "the budget of executions"),
    (NotExhaustive::TimeBudget, "the time ran out"),
    (NotExhaustive::Replay, "a seed names"),
    (NotExhaustive::Preemptions, "the preemption bound"),
    (NotExhaustive::Sampling, "executions were sampled"),
    (NotExhaustive::Fairness, "a loop that writes"),
    (NotExhaustive::LongLoop, "a loop that was taken"),
    (NotExhaustive::SpinningCalls, "a spin loop makes"),
    (NotExhaustive::Departure, "the test took another path"),
    (NotExhaustive::UnsafeGuess, "load buffering was left out"),
    (NotExhaustive::UnconfirmedFault, "a run with load buffering"),
    (NotExhaustive::TooManyGuesses, "load buffering had too many"),
    (NotExhaustive::OtherBuild, "a part was explored"),
    (NotExhaustive::ForeignCall, "the test calls C"),
    (NotExhaustive::VolatileRace, "a volatile read"),
    (NotExhaustive::Files, "threads use files"),
    (NotExhaustive::CountingLoop, "a loop whose locals"),
    (NotExhaustive::BackOff, "loops with back-off"),
    (NotExhaustive::Reuse, "a thread's later allocations"),
    (NotExhaustive::Unexplored, "the test turned exploring off"),
];

const LOOP_KEYS: [(Endless, &str); 4] = [
    (Endless::Spins, "spins"),
    (Endless::Writes, "endless"),
    (Endless::Counts, "counts"),
    (Endless::BacksOff, "backs-off"),
];

fn code(reason: NotExhaustive) -> &'static str {
    CODES[reason as usize].1
}

fn reason_of(stored: &str) -> Option<NotExhaustive> {
    CODES.iter().find(|(_, code)| stored.starts_with(code)).map(|&(reason, _)| reason)
}

/// What one search has done.
#[derive(Clone, Default)]
pub(crate) struct Tally {
    pub executions: u64,
    pub plan: u64,
    pub not_exhaustive: BTreeSet<NotExhaustive>,
    /// The places of the load and the store of a load-buffering race, or nothing.
    pub race: Vec<String>,
    pub assumptions: BTreeSet<String>,
}

#[derive(Clone, Copy)]
pub(crate) struct SavedNode {
    pub depth: usize,
    pub run_hash: RunHash,
    /// `None` if it has not been run.
    pub known_loops: Option<u32>,
}

/// A search that was under way.
#[derive(Default)]
pub(crate) struct Unfinished {
    pub tally: Tally,
    pub owed: u64,
    pub known_loops: Vec<KnownLoop>,
    pub retreats: Vec<Retreat>,
    pub tree: Vec<SavedNode>,
    pub samples: Vec<Range<u64>>,
    pub stacks: Vec<Outline>,
}

#[derive(Default)]
pub(crate) struct Contents {
    pub test: String,
    pub build: u64,
    pub first_run: u64,
    pub options: Vec<(String, String)>,
    pub finished: Vec<Tally>,
    pub current: Option<Unfinished>,
}

pub(crate) fn hash_lines<'a>(lines: impl IntoIterator<Item = &'a str>) -> u64 {
    let bytes = lines.into_iter().flat_map(|line| line.bytes().chain([b'\n']));
    bytes.fold(0, |hash, byte| mix(hash, byte.into()))
}

fn hex(text: &str) -> Option<u64> {
    u64::from_str_radix(text, 16).ok()
}

fn count(text: &str) -> Option<u64> {
    text.parse().ok().filter(|&count| count < MAX_COUNT)
}

impl Tally {
    fn write(&self, key: &str, lines: &mut Vec<String>) {
        lines.push(format!("{key} {} {:x}", self.executions, self.plan));
        lines.extend(self.not_exhaustive.iter().map(|&reason| format!("gap {}", code(reason))));
        lines.extend(self.race.iter().map(|place| format!("race {place}")));
        lines.extend(self.assumptions.iter().map(|words| format!("assumes {words}")));
    }

    fn read(text: &str) -> Option<Tally> {
        let (executions, plan) = text.split_once(' ')?;
        Some(Tally { executions: count(executions)?, plan: hex(plan)?, ..Tally::default() })
    }
}

impl Unfinished {
    fn write(&self, lines: &mut Vec<String>) {
        self.tally.write("current", lines);
        lines.push(format!("owed {}", self.owed));
        for KnownLoop { kind, site } in &self.known_loops {
            let Place { line, column, file } = site.place();
            let key = LOOP_KEYS[*kind as usize].1;
            lines.push(format!("{key} {line} {column} {file}"));
        }
        lines.extend(self.retreats.iter().map(|it| format!("retreat {:x} {}", it.key, it.level)));
        for SavedNode { depth, run_hash, known_loops } in &self.tree {
            lines.push(match known_loops {
                Some(known_loops) => format!("ran {depth} {run_hash:x} {known_loops}"),
                None => format!("left {depth} {run_hash:x}"),
            });
        }
        let range = |range: &Range<u64>| format!("samples {} {}", range.start, range.end);
        lines.extend(self.samples.iter().map(range));
        self.stacks.iter().for_each(|stack| write_stack(stack, lines));
    }

    fn read(&mut self, key: &str, value: &str) -> Option<()> {
        let mut words = value.splitn(3, ' ');
        match (key, words.next()?, words.next(), words.next()) {
            ("gap", ..) => drop(self.tally.not_exhaustive.insert(reason_of(value)?)),
            ("race", ..) => self.tally.race.push(value.into()),
            ("assumes", ..) => drop(self.tally.assumptions.insert(value.into())),
            ("owed", owed, None, _) => self.owed = count(owed)?,
            ("retreat", key, Some(level), None) => {
                self.retreats.push(Retreat { key: hex(key)?, level: level.parse().ok()? });
            }
            (_, line, Some(column), Some(file))
                if let Some(&(kind, _)) = LOOP_KEYS.iter().find(|it| it.1 == key) =>
            {
                let (line, column) = (line.parse().ok()?, column.parse().ok()?);
                let site = Place { line, column, file: String::from(file).leak() }.leak(0);
                self.known_loops.push(KnownLoop { kind, site });
            }
            ("ran", depth, Some(run_hash), known_loops @ Some(_))
            | ("left", depth, Some(run_hash), known_loops @ None) => {
                let below = |node: &SavedNode| node.depth + usize::from(node.known_loops.is_some());
                let deepest = self.tree.last().map_or(0, below);
                self.tree.push(SavedNode {
                    depth: depth.parse().ok().filter(|&depth| depth <= deepest)?,
                    run_hash: hex(run_hash)?,
                    known_loops: known_loops.map(str::parse).transpose().ok()?,
                });
            }
            ("samples", start, Some(end), None) => {
                self.samples.push(start.parse().ok()?..end.parse().ok()?);
            }
            ("stack", ..) => self.stacks.push(Outline::default()),
            _ => read_stack(self.stacks.last_mut()?, key, value)?,
        }
        Some(())
    }
}

fn write_stack(Outline { route, contested, shared }: &Outline, lines: &mut Vec<String>) {
    lines.push(format!("stack {}", route.len()));
    for RouteStep { way: Way { fork, name, known_loops }, run_hash } in route {
        lines.push(format!("way {:x} {name:x} {known_loops:x} {run_hash:x}", fork.0));
    }
    lines.extend(contested.iter().map(|(fork, why)| format!("contested {:x} {why:x}", fork.0)));
    for SharedFork { first, count, claim, taken } in shared {
        lines.push(format!("shared {:x} {count:x} {claim:x} {taken:x}", first.0));
    }
}

fn read_stack(stack: &mut Outline, key: &str, value: &str) -> Option<()> {
    let numbers = value.split(' ').map(hex).collect::<Option<Vec<_>>>()?;
    let small = |number: u64| u32::try_from(number).ok().filter(|&it| it < 1 << 31);
    let fork = Fork(small(*numbers.first()?)?);
    match (key, &numbers[1..]) {
        ("way", &[name, known_loops, run_hash]) => {
            let way = Way { fork, name, known_loops: small(known_loops)? };
            stack.route.push(RouteStep { way, run_hash });
        }
        ("contested", &[why]) => stack.contested.push((fork, why.try_into().ok()?)),
        ("shared", &[count, claim, taken]) => {
            let (count, claim, taken) = (small(count)?, small(claim)?, taken.try_into().ok()?);
            stack.shared.push(SharedFork { first: fork, count, claim, taken });
        }
        _ => return None,
    }
    Some(())
}

impl Contents {
    pub fn to_text(&self) -> String {
        let mut lines = vec![
            format!("{MAGIC}{VERSION}"),
            format!("test {}", self.test),
            format!("build {:x}", self.build),
            format!("first-run {:x}", self.first_run),
        ];
        lines.extend(self.options.iter().map(|(name, value)| format!("option {name} {value}")));
        self.finished.iter().for_each(|tally| tally.write("finished", &mut lines));
        self.current.iter().for_each(|current| current.write(&mut lines));
        lines.iter_mut().for_each(|line| *line = line.replace(['\n', '\r'], " "));
        let checksum = hash_lines(lines.iter().map(String::as_str));
        format!("{}\nchecksum {checksum:016x}\n", lines.join("\n"))
    }

    /// An error completes the sentence "The checkpoint ...".
    pub fn from_bytes(bytes: &[u8]) -> Result<Contents, String> {
        let text = String::from_utf8_lossy(bytes);
        let lines: Vec<_> = text.trim_start_matches('\u{feff}').trim_end().lines().collect();
        match lines.first().ok_or("is empty")?.strip_prefix(MAGIC) {
            Some(VERSION) => {}
            Some(version) if version.parse::<u32>().is_ok() => {
                return Err(format!(
                    "has format version {version}, and this release reads version {VERSION}"
                ));
            }
            _ => return Err(format!("is damaged or no checkpoint: it lacks `{MAGIC}{VERSION}`")),
        }
        let (last, body) = lines.split_last().expect("a first line");
        let checksum = last.strip_prefix("checksum ").ok_or("is damaged: it was cut short")?;
        if hex(checksum) != Some(hash_lines(body.iter().copied())) {
            return Err("is damaged: its checksum is wrong".into());
        }
        let mut record = Contents::default();
        for (line, number) in body.iter().zip(1..).skip(1) {
            record.read(line).ok_or_else(|| format!("is damaged: line {number} makes no sense"))?;
        }
        Ok(record)
    }

    fn read(&mut self, line: &str) -> Option<()> {
        let (key, value) = line.split_once(' ')?;
        if let Some(current) = &mut self.current {
            return current.read(key, value);
        }
        match key {
            "test" => self.test = value.into(),
            "build" => self.build = hex(value)?,
            "first-run" => self.first_run = hex(value)?,
            "option" => {
                let (name, value) = value.split_once(' ')?;
                self.options.push((name.into(), value.into()));
            }
            "finished" => self.finished.push(Tally::read(value)?),
            "gap" => drop(self.finished.last_mut()?.not_exhaustive.insert(reason_of(value)?)),
            "race" => self.finished.last_mut()?.race.push(value.into()),
            "assumes" => drop(self.finished.last_mut()?.assumptions.insert(value.into())),
            "current" => {
                self.current = Some(Unfinished { tally: Tally::read(value)?, ..Default::default() })
            }
            _ => return None,
        }
        Some(())
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn each_reason_is_read_back_also_from_the_sentences_of_the_first_release() {
        let stored = include_str!("../../../tests/data/version-1.reasons").lines();
        assert_eq!(stored.clone().count(), NotExhaustive::OtherBuild as usize + 1);
        for ((reason, _), sentence) in CODES.into_iter().zip(stored) {
            assert_eq!([code(reason), sentence].map(reason_of), [Some(reason); 2]);
        }
    }
}
