//! The text of a checkpoint.
//!
//! Version 1 is the line `wmlin checkpoint 1`, then lines of a key and a value, then a checksum of
//! all lines before it. Hashes are hexadecimal.
//!
//! | Key | Value |
//! |---|---|
//! | `test` | where the check was called, for messages |
//! | `build`, `first-run` | hashes of the executable, and of the test's first execution |
//! | `option` | a name and a value, which a check must share to resume |
//! | `finished`, `current` | a search: its executions, and the hash of its shard plan |
//! | `gap` | why the search above is not exhaustive |
//! | `race` | twice, if that search met a load-buffering race: where the load and the store stand |
//! | `owed` | runs of the shard plan that are yet to be counted |
//! | `spins`, `endless` | a lesson about loops: line, column and file |
//! | `ran` | a run with work left below it: depth, mark, and the lessons known then |
//! | `left` | a subtree that is left: depth and mark |
//! | `samples` | a range of samples that is left |
//!
//! `ran` and `left` form a tree: each follows its parent, which is one less deep.

use crate::explore::{Mark, mix};
use crate::runtime::{Lesson, Place};
use std::collections::BTreeSet;
use std::ops::Range;

const MAGIC: &str = "wmlin checkpoint ";
const VERSION: &str = "1";

/// Far more executions than any search makes, and few enough that sums cannot overflow.
const MAX_COUNT: u64 = 1 << 56;

/// What one search has done.
#[derive(Clone, Default)]
pub(in crate::check) struct Tally {
    pub executions: u64,
    pub plan: u64,
    pub gaps: BTreeSet<String>,
    /// The places of the load and the store of a load-buffering race, or nothing.
    pub race: Vec<String>,
}

#[derive(Clone, Copy)]
pub(super) struct Twig {
    pub depth: usize,
    pub mark: Mark,
    /// `None` if it has not been run.
    pub lessons: Option<u32>,
}

/// A search that was under way.
#[derive(Default)]
pub(super) struct Unfinished {
    pub tally: Tally,
    pub owed: u64,
    pub lessons: Vec<Lesson>,
    pub tree: Vec<Twig>,
    pub samples: Vec<Range<u64>>,
}

#[derive(Default)]
pub(super) struct Record {
    pub test: String,
    pub build: u64,
    pub first_run: u64,
    pub options: Vec<(String, String)>,
    pub finished: Vec<Tally>,
    pub current: Option<Unfinished>,
}

pub(super) fn hash_lines<'a>(lines: impl IntoIterator<Item = &'a str>) -> u64 {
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
        lines.extend(self.gaps.iter().map(|gap| format!("gap {gap}")));
        lines.extend(self.race.iter().map(|place| format!("race {place}")));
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
        lines.extend(self.lessons.iter().map(|Lesson { endless, place }| {
            let key = if *endless { "endless" } else { "spins" };
            format!("{key} {} {} {}", place.line, place.column, place.file)
        }));
        lines.extend(self.tree.iter().map(|Twig { depth, mark, lessons }| match lessons {
            Some(lessons) => format!("ran {depth} {mark:x} {lessons}"),
            None => format!("left {depth} {mark:x}"),
        }));
        let range = |range: &Range<u64>| format!("samples {} {}", range.start, range.end);
        lines.extend(self.samples.iter().map(range));
    }

    fn read(&mut self, key: &str, value: &str) -> Option<()> {
        let mut words = value.splitn(3, ' ');
        match (key, words.next()?, words.next(), words.next()) {
            ("gap", ..) => drop(self.tally.gaps.insert(value.into())),
            ("race", ..) => self.tally.race.push(value.into()),
            ("owed", owed, None, _) => self.owed = count(owed)?,
            ("spins" | "endless", line, Some(column), Some(file)) => {
                let (line, column) = (line.parse().ok()?, column.parse().ok()?);
                let place = Place { line, column, file: file.to_string().into() };
                self.lessons.push(Lesson { endless: key == "endless", place });
            }
            ("ran", depth, Some(mark), lessons @ Some(_))
            | ("left", depth, Some(mark), lessons @ None) => {
                let below = |twig: &Twig| twig.depth + usize::from(twig.lessons.is_some());
                let deepest = self.tree.last().map_or(0, below);
                self.tree.push(Twig {
                    depth: depth.parse().ok().filter(|&depth| depth <= deepest)?,
                    mark: hex(mark)?,
                    lessons: lessons.map(str::parse).transpose().ok()?,
                });
            }
            ("samples", start, Some(end), None) => {
                self.samples.push(start.parse().ok()?..end.parse().ok()?);
            }
            _ => return None,
        }
        Some(())
    }
}

impl Record {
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
    pub fn from_bytes(bytes: &[u8]) -> Result<Record, String> {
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
        let mut record = Record::default();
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
            "gap" => drop(self.finished.last_mut()?.gaps.insert(value.into())),
            "race" => self.finished.last_mut()?.race.push(value.into()),
            "current" => {
                self.current = Some(Unfinished { tally: Tally::read(value)?, ..Default::default() })
            }
            _ => return None,
        }
        Some(())
    }
}
