//! The search as a tree of runs, and parts of that tree that can be explored anywhere.
//!
//! Each run retraces a graph and adds events to it. The other choices of those events are its
//! *children*. They follow from the run's graph alone, so they can be listed without running them,
//! and a copy of that graph is all that another thread needs.

use super::run_hash::{RunHash, run_hash_of, settled_events};
use super::search::{Frame, Search};
use crate::graph::EventId;

/// One run on the way from the root of the tree.
#[derive(Clone, Copy)]
pub(crate) struct PathStep {
    pub run_hash: RunHash,
    /// Its place among its siblings.
    ordinal: u32,
    /// How much had been learned about the test's loops when it began.
    pub known_loops: u32,
}

/// A run whose children are being visited.
#[derive(Clone)]
struct OpenRun {
    /// The graph that it began with: its frame, and the number of events.
    depth: usize,
    floor: EventId,
    known_loops: u32,
    /// The children met so far.
    met: u32,
    /// The children left to visit, sorted, unless that is all which have not been met.
    wanted: Option<Vec<RunHash>>,
}

impl OpenRun {
    fn is_spent(&self) -> bool {
        self.wanted.as_ref().is_some_and(Vec::is_empty)
    }
}

/// A place in the tree, which steers a [`Search`] through what is left of one part.
#[derive(Clone, Default)]
pub(crate) struct Walk {
    /// The runs down to that of `nodes[0]`.
    route: Vec<PathStep>,
    nodes: Vec<OpenRun>,
    /// The search stands at a child of the last node that has not been entered.
    held: bool,
}

impl Walk {
    /// The whole tree, for a search that has not begun.
    pub fn whole() -> Walk {
        let node =
            OpenRun { depth: 0, floor: EventId::FIRST, known_loops: 0, met: 1, wanted: None };
        Walk { route: Vec::new(), nodes: vec![node], held: true }
    }

    /// Moves to the next run to make, and stays there until it is entered. False if none is left.
    #[inline]
    pub fn next(&mut self, search: &mut Search) -> bool {
        while let Some(node) = self.nodes.last_mut() {
            if !self.held {
                if !search.advance_within(node.depth, node.floor) {
                    search.lost_runs |= node.wanted.as_ref().is_some_and(|left| !left.is_empty());
                    self.nodes.pop();
                    continue;
                }
                node.met += 1;
            }
            let is_wanted =
                |wanted: &Vec<RunHash>| wanted.binary_search(&search.run_hash()).is_ok();
            self.held = node.wanted.as_ref().is_none_or(is_wanted);
            if self.held {
                return true;
            }
        }
        false
    }

    /// Leaves the run that [`next`](Self::next) found, and all below it, to someone else.
    #[inline]
    fn pass(&mut self, search: &Search) {
        self.held = false;
        if let Some(OpenRun { wanted: Some(wanted), .. }) = self.nodes.last_mut() {
            let run_hash = search.run_hash();
            wanted.retain(|&other| other != run_hash);
        }
    }

    /// To be called just before the run that [`next`](Self::next) found.
    #[inline]
    pub fn enter(&mut self, search: &Search, known_loops: u32) {
        self.pass(search);
        let (depth, floor) = (search.depth, search.graph().end());
        self.nodes.push(OpenRun { depth, floor, known_loops, met: 0, wanted: None });
    }

    /// Sorts as the runs of one thread's search follow each other.
    pub fn position(&self) -> Vec<u64> {
        let above = self.route.iter().map(|path_step| path_step.ordinal);
        above.chain(self.nodes.iter().map(|node| node.met)).map(u64::from).collect()
    }

    /// The step from `nodes[index - 1]` to `nodes[index]`.
    fn path_step(&self, index: usize, frame: &Frame) -> PathStep {
        let OpenRun { floor, known_loops, .. } = self.nodes[index];
        let run_hash = run_hash_of(&frame.graph, floor);
        PathStep { run_hash, ordinal: self.nodes[index - 1].met, known_loops }
    }

    /// A copy of all that is left.
    pub fn save(&self, search: &mut Search) -> Subtrees {
        search.drop_finishing_events();
        let first = self.nodes.first().map_or(search.depth, |node| node.depth);
        let mut walk = self.clone();
        walk.nodes.iter_mut().for_each(|node| node.depth -= first);
        let frames = (first..=search.depth).map(|depth| search.copy_frame(depth)).collect();
        Subtrees { walk, frames, rank: 0 }
    }

    /// Gives up the children that are left of the outermost run, which are likely the most work.
    pub fn split(&mut self, search: &mut Search) -> Option<Subtrees> {
        while let [outer, inner, ..] = &self.nodes[..] {
            let part = (!outer.is_spent()).then(|| {
                let mut frames: Vec<_> =
                    (outer.depth..=inner.depth).map(|depth| search.copy_frame(depth)).collect();
                frames[inner.depth - outer.depth].truncate(inner.floor);
                let nodes = vec![OpenRun { depth: 0, ..outer.clone() }];
                let walk = Walk { route: self.route.clone(), nodes, held: false };
                Subtrees { walk, frames, rank: 0 }
            });
            self.route.push(self.path_step(1, search.frame_at(inner.depth)));
            self.nodes.remove(0);
            if part.is_some() {
                return part;
            }
        }
        None
    }
}

/// A run that a part has yet to make, whose parent has been made.
#[derive(Clone, Copy)]
pub(crate) struct Child {
    pub run_hash: RunHash,
    /// Which of the part's [`routes`](Subtrees::routes) leads to its parent.
    pub parent: usize,
    /// The events that it begins with.
    pub events: u32,
    /// Those of them that are the same in all the runs below it.
    pub settled: u32,
}

impl Child {
    pub const RANKS_PER_EVENT: u32 = 3;

    /// The lower, the larger its subtree tends to be. Neither depth nor either number alone tells
    /// that, since a late write can revisit the earliest read that is not settled.
    pub fn rank(&self) -> u32 {
        self.events + 2 * self.settled
    }
}

/// A *part*: some subtrees that are left to explore. Its methods use a [`Search`] as scratch space.
pub(crate) struct Subtrees {
    walk: Walk,
    frames: Vec<Frame>,
    rank: u32,
}

impl Subtrees {
    /// Makes `search` ready for the walk through this part.
    pub fn load(&self, search: &mut Search) -> Walk {
        let (last, outer) = self.frames.split_last().expect("a part has a frame");
        search.frame = last.clone();
        search.outer.splice(..outer.len().min(search.outer.len()), outer.iter().cloned());
        search.depth = outer.len();
        search.finishing_from = EventId::NONE;
        self.walk.clone()
    }

    /// The lowest [rank](Child::rank) among its children, or 0 if that is not known.
    pub fn rank(&self) -> u32 {
        self.rank
    }

    /// The size of its largest graph.
    pub fn events(&self) -> u32 {
        self.frames.iter().map(|frame| frame.graph.len()).max().unwrap_or(0)
    }

    /// Roughly the memory that it takes.
    pub fn bytes(&self) -> usize {
        self.frames.iter().map(|frame| 1024 + 200 * frame.graph.len() as usize).sum()
    }

    /// The steps to its innermost run, and how many of them lead to its outermost. Each further
    /// step leads to the next.
    pub fn routes(&self) -> (Vec<PathStep>, usize) {
        let Walk { route, nodes, .. } = &self.walk;
        let below =
            (1..nodes.len()).map(|at| self.walk.path_step(at, &self.frames[nodes[at].depth]));
        (route.iter().copied().chain(below).collect(), route.len())
    }

    /// The roots of its subtrees, in the order of the search. Each takes its number of events off
    /// `effort`, and if that runs out the answer is `None`.
    pub fn children(&self, search: &mut Search, effort: &mut u64) -> Option<Vec<Child>> {
        let (mut walk, mut children) = (self.load(search), Vec::new());
        while walk.next(search) {
            let (events, settled) = (search.graph().len(), settled_events(search.graph()));
            *effort = effort.checked_sub(events.into())?;
            let parent = walk.nodes.len() - 1;
            children.push(Child { run_hash: search.run_hash(), parent, events, settled });
            walk.pass(search);
        }
        Some(children)
    }

    /// Gives up all of its children but `kept`.
    pub fn keep(&mut self, kept: Vec<Child>) {
        self.rank = kept.iter().map(Child::rank).min().unwrap_or(0);
        let mut lists = vec![Vec::new(); self.walk.nodes.len()];
        kept.into_iter().for_each(|child| lists[child.parent].push(child.run_hash));
        for (node, mut wanted) in self.walk.nodes.iter_mut().zip(lists) {
            wanted.sort_unstable();
            node.wanted = Some(wanted);
        }
    }

    /// The subtree of one of its children.
    pub fn extract(&self, search: &mut Search, child: Child) -> Subtrees {
        let ((mut route, above), mut walk) = (self.routes(), self.load(search));
        loop {
            assert!(walk.next(search), "a part lists the same children each time");
            if walk.nodes.len() - 1 == child.parent && search.run_hash() == child.run_hash {
                break;
            }
            walk.pass(search);
        }
        let mut frame = search.copy_frame(search.depth);
        let floor = EventId(child.events);
        (frame.floor, frame.pivot, frame.branches) = (floor, None, Vec::new());
        let (met, wanted) = (walk.nodes[child.parent].met, Some(vec![child.run_hash]));
        let nodes = vec![OpenRun { depth: 0, floor, known_loops: 0, met, wanted }];
        route.truncate(above + child.parent);
        let walk = Walk { route, nodes, held: true };
        Subtrees { walk, frames: vec![frame], rank: child.rank() }
    }
}

impl Frame {
    fn truncate(&mut self, length: EventId) {
        while self.graph.end() > length {
            self.graph.pop();
        }
        self.branches.truncate(length.index() - self.floor.index());
    }
}

impl Search {
    /// Whether a run that was listed could not be found again, as its addresses had changed.
    pub fn has_lost_runs(&self) -> bool {
        // The fairness bound takes away choices as it learns, and reports that itself.
        self.lost_runs && !self.unfair_cut
    }

    fn run_hash(&self) -> RunHash {
        run_hash_of(self.graph(), self.graph().end())
    }

    fn frame_at(&mut self, depth: usize) -> &mut Frame {
        if depth == self.depth { &mut self.frame } else { &mut self.outer[depth] }
    }

    fn copy_frame(&mut self, depth: usize) -> Frame {
        let frame = self.frame_at(depth);
        frame.graph.trim();
        frame.clone()
    }
}
