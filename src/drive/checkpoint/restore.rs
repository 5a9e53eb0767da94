//! Turns work into the tree of hashes that a checkpoint stores, and back.
//!
//! A graph refers to the code of this process, so it cannot be stored. It is made anew by
//! repeating the few runs that led to it.

use super::record::SavedNode;
use crate::base::FastSet;
use crate::drive::frontier::{ChildId, Frontier};
use crate::drive::judge::Halt;
use crate::drive::runner::Runner;
use crate::explore::{Child, Claims, Outline, RouteStep, RunHash, Search, Stack, Subtrees, Work};
use std::collections::BTreeMap;

/// The subtrees of `parts` and the runs above them, each parent before its children.
pub(crate) fn outline<'a>(
    parts: impl Iterator<Item = &'a Subtrees>,
    search: &mut Search,
) -> Vec<SavedNode> {
    // Keyed by the parent's number, 0 for none, and the hash.
    let mut nodes: BTreeMap<(usize, RunHash), (usize, SavedNode)> = BTreeMap::new();
    let mut insert = |parent: usize, node: SavedNode| {
        let number = nodes.len() + 1;
        nodes.entry((parent, node.run_hash)).or_insert((number, node)).0
    };
    for part in parts {
        let mut unlimited = u64::MAX;
        let ((steps, above), mut numbers) = (part.routes(), vec![0]);
        for child in part.children(search, &mut unlimited).into_iter().flatten() {
            let depth = above + child.parent;
            for (depth, step) in steps.iter().enumerate().take(depth).skip(numbers.len() - 1) {
                let (run_hash, known_loops) = (step.run_hash, Some(step.known_loops));
                numbers.push(insert(numbers[depth], SavedNode { depth, run_hash, known_loops }));
            }
            let node = SavedNode { depth, run_hash: child.run_hash, known_loops: None };
            insert(numbers[depth], node);
        }
    }
    let below = |parent: usize| nodes.range((parent, 0)..(parent + 1, 0)).map(|(_, &entry)| entry);
    let (mut tree, mut stack) = (Vec::new(), below(0).collect::<Vec<_>>());
    while let Some((number, node)) = stack.pop() {
        tree.push(node);
        stack.extend(below(number));
    }
    tree
}

/// The work that `tree` outlines below `root`, with a `runner` that has run nothing. `None` if
/// the test does not have those runs.
///
/// A test that is known to be `erratic` may lack some. Their siblings are then all explored.
pub(crate) fn rebuild(
    root: Subtrees,
    tree: &[SavedNode],
    runner: &mut Runner<'_>,
    erratic: bool,
) -> Result<Option<Vec<Work>>, Halt> {
    let (mut frontier, mut wanted) = (Frontier::new(u64::MAX), FastSet::default());
    let by_hash = |children: Option<Vec<(ChildId, Child)>>| -> BTreeMap<RunHash, ChildId> {
        children.into_iter().flatten().map(|(id, child)| (child.run_hash, id)).collect()
    };
    let mut levels = vec![by_hash(frontier.add(root, runner.search()))];
    for node in tree {
        levels.truncate(node.depth + 1);
        // Only below a run that is lacking is there no such level.
        let Some(level) = levels.get_mut(node.depth) else { continue };
        match (level.remove(&node.run_hash), node.known_loops) {
            (Some(id), Some(known_loops)) => {
                let below = frontier.run(id, runner, known_loops as usize)?;
                levels.push(by_hash(frontier.add(below, runner.search())));
            }
            (Some(id), None) => drop(wanted.insert(id)),
            (None, _) if erratic => wanted.extend(level.values().copied()),
            (None, _) => return Ok(None),
        }
    }
    Ok(Some(frontier.into_work(|id, _| wanted.contains(&id))))
}

/// The stacks that `outlines` describe below `root`, which has run nothing.
pub(crate) fn rebuild_stacks(
    mut root: Stack,
    outlines: &[Outline],
    runner: &mut Runner<'_>,
) -> Result<Vec<Work>, Halt> {
    let (mut claims, mut stacks) = (Claims::default(), Vec::new());
    for outline in outlines {
        // If a run has changed, all below the last one that has not is searched again.
        let mut route = &outline.route[..];
        while let Some(lacking) = follow(root.copy(), route, runner)? {
            route = &route[..lacking];
        }
        runner.ask_schedules(|schedules, _| schedules.recall(outline, &mut claims));
        stacks.push(runner.save());
    }
    Ok(stacks)
}

/// Makes the runs of `route` but the last, or returns the place of the first that the test lacks.
fn follow(
    root: Stack,
    route: &[RouteStep],
    runner: &mut Runner<'_>,
) -> Result<Option<usize>, Halt> {
    runner.load(&mut root.into(), 0);
    for (place, &step) in route.iter().enumerate() {
        runner.run()?;
        if !runner.ask_schedules(|schedules, search| schedules.seek(search, step)) {
            return Ok(Some(place));
        }
        runner.know_loops(step.way.known_loops as usize);
    }
    Ok(None)
}
