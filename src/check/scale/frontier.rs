//! Parts of the tree with their children listed, so that any of those can be run next.

use super::runner::{Halt, Runner, Work};
use crate::explore::{Child, Part, Search};

/// A child, as the number of its part and its number there.
pub(super) type Choice = (usize, usize);

struct Entry {
    part: Part,
    /// `None` for those that were taken.
    children: Vec<Option<Child>>,
    left: usize,
}

pub(super) struct Frontier {
    entries: Vec<Option<Entry>>,
    /// Parts that were too much effort to list.
    unlisted: Vec<Part>,
    pub bytes: usize,
    /// The events that listing and finding children may still go through.
    pub effort: u64,
}

impl Frontier {
    pub fn new(effort: u64) -> Frontier {
        Frontier { entries: Vec::new(), unlisted: Vec::new(), bytes: 0, effort }
    }

    /// Adds `part` and returns its children, unless the effort runs out.
    pub fn add(&mut self, part: Part, search: &mut Search) -> Option<Vec<(Choice, Child)>> {
        let Some(children) = part.children(search, &mut self.effort) else {
            self.unlisted.push(part);
            return None;
        };
        let (number, left) = (self.entries.len(), children.len());
        let choices = (0..).zip(&children).map(|(at, &child)| ((number, at), child)).collect();
        if left > 0 {
            self.bytes += part.bytes();
            let children = children.into_iter().map(Some).collect();
            self.entries.push(Some(Entry { part, children, left }));
        }
        Some(choices)
    }

    /// Runs one child with at most `lessons` lessons. What lies below it is the caller's to add.
    pub fn run(
        &mut self,
        (number, at): Choice,
        runner: &mut Runner<'_>,
        lessons: usize,
    ) -> Result<Part, Halt> {
        let entry = self.entries[number].as_mut().expect("a part with a child left");
        let child = entry.children[at].take().expect("a child runs once");
        let subtree = entry.part.extract(runner.search(), child);
        self.effort = self.effort.saturating_sub(at as u64 * u64::from(child.events));
        entry.left -= 1;
        if entry.left == 0 {
            self.bytes -= entry.part.bytes();
            self.entries[number] = None;
        }
        runner.open(subtree, lessons)
    }

    /// The children that have not been run and are `wanted`, in the order of their parts.
    pub fn into_work(self, mut wanted: impl FnMut(Choice, &Child) -> bool) -> Vec<Work> {
        let mut parts = self.unlisted;
        for (number, entry) in self.entries.into_iter().enumerate() {
            let Some(Entry { mut part, children, .. }) = entry else {
                continue;
            };
            let is_kept = |(at, child): (usize, Option<Child>)| {
                child.filter(|child| wanted((number, at), child))
            };
            let kept: Vec<_> = children.into_iter().enumerate().filter_map(is_kept).collect();
            if !kept.is_empty() {
                part.keep(kept);
                parts.push(part);
            }
        }
        parts.into_iter().map(Work::Tree).collect()
    }
}
