//! Parts of the tree with their children listed, so that any of those can be run next.

use super::judge::Halt;
use super::runner::Runner;
use crate::explore::{Child, Search, Subtrees, Work};

/// A child, as the number of its part and its number there.
pub(crate) type ChildId = (usize, usize);

struct Entry {
    part: Subtrees,
    /// `None` for those that were taken.
    children: Vec<Option<Child>>,
    left: usize,
}

pub(crate) struct Frontier {
    entries: Vec<Option<Entry>>,
    /// Parts that were too much effort to list.
    unlisted: Vec<Subtrees>,
    pub bytes: usize,
    /// The events that listing and finding children may still go through.
    pub effort: u64,
}

impl Frontier {
    pub fn new(effort: u64) -> Frontier {
        Frontier { entries: Vec::new(), unlisted: Vec::new(), bytes: 0, effort }
    }

    /// Adds `part` and returns its children, unless the effort runs out.
    pub fn add(&mut self, part: Subtrees, search: &mut Search) -> Option<Vec<(ChildId, Child)>> {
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

    /// Runs one child knowing at most so many loops. What lies below it is the caller's to add.
    pub fn run(
        &mut self,
        (number, at): ChildId,
        runner: &mut Runner<'_>,
        known_loops: usize,
    ) -> Result<Subtrees, Halt> {
        let entry = self.entries[number].as_mut().expect("a part with a child left");
        let child = entry.children[at].take().expect("a child runs once");
        let subtree = entry.part.extract(runner.search(), child);
        self.effort = self.effort.saturating_sub(at as u64 * u64::from(child.events));
        entry.left -= 1;
        if entry.left == 0 {
            self.bytes -= entry.part.bytes();
            self.entries[number] = None;
        }
        runner.load(&mut subtree.into(), known_loops);
        runner.run()?;
        Ok(runner.save().subtrees.expect("a search that is a tree"))
    }

    /// The children that have not been run and are `wanted`, in the order of their parts.
    pub fn into_work(self, mut wanted: impl FnMut(ChildId, &Child) -> bool) -> Vec<Work> {
        let mut parts = self.unlisted;
        for (number, entry) in self.entries.into_iter().enumerate() {
            let Some(Entry { mut part, children, .. }) = entry else { continue };
            let is_kept = |(at, child): (usize, Option<Child>)| {
                child.filter(|child| wanted((number, at), child))
            };
            let kept: Vec<_> = children.into_iter().enumerate().filter_map(is_kept).collect();
            if !kept.is_empty() {
                part.keep(kept);
                parts.push(part);
            }
        }
        parts.into_iter().map(Work::from).collect()
    }
}
