//! Turns work into the tree of marks that a checkpoint stores, and back.
//!
//! A graph refers to the code of this process, so it cannot be stored. It is made anew by
//! repeating the few runs that led to it.

use super::frontier::{Choice, Frontier};
use super::record::Twig;
use super::runner::{Halt, Runner, Work};
use crate::explore::{Child, Mark, Part, Search};
use crate::hash::FastSet;
use std::collections::BTreeMap;

/// The subtrees of `parts` and the runs above them, each parent before its children.
pub(super) fn outline<'a>(parts: impl Iterator<Item = &'a Part>, search: &mut Search) -> Vec<Twig> {
    // Keyed by the parent's number, 0 for none, and the mark.
    let mut twigs: BTreeMap<(usize, Mark), (usize, Twig)> = BTreeMap::new();
    let mut insert = |parent: usize, twig: Twig| {
        let number = twigs.len() + 1;
        twigs.entry((parent, twig.mark)).or_insert((number, twig)).0
    };
    for part in parts {
        let mut unlimited = u64::MAX;
        let ((hops, above), mut numbers) = (part.routes(), vec![0]);
        for child in part.children(search, &mut unlimited).into_iter().flatten() {
            let depth = above + child.parent;
            for (depth, hop) in hops.iter().enumerate().take(depth).skip(numbers.len() - 1) {
                let twig = Twig { depth, mark: hop.mark, lessons: Some(hop.lessons) };
                numbers.push(insert(numbers[depth], twig));
            }
            insert(numbers[depth], Twig { depth, mark: child.mark, lessons: None });
        }
    }
    let below = |parent: usize| twigs.range((parent, 0)..(parent + 1, 0)).map(|(_, &entry)| entry);
    let (mut tree, mut stack) = (Vec::new(), below(0).collect::<Vec<_>>());
    while let Some((number, twig)) = stack.pop() {
        tree.push(twig);
        stack.extend(below(number));
    }
    tree
}

/// The work that `tree` outlines, with a `runner` that has run nothing. `None` if the test does
/// not have those runs.
///
/// A test that is known to be `erratic` may lack some. Their siblings are then all explored.
pub(super) fn rebuild(
    tree: &[Twig],
    runner: &mut Runner<'_>,
    erratic: bool,
) -> Result<Option<Vec<Work>>, Halt> {
    let (mut frontier, mut wanted) = (Frontier::new(u64::MAX), FastSet::default());
    let by_mark = |children: Option<Vec<(Choice, Child)>>| -> BTreeMap<Mark, Choice> {
        children.into_iter().flatten().map(|(choice, child)| (child.mark, choice)).collect()
    };
    let mut levels = vec![by_mark(frontier.add(runner.root(), runner.search()))];
    for twig in tree {
        levels.truncate(twig.depth + 1);
        // Only below a run that is lacking is there no such level.
        let Some(level) = levels.get_mut(twig.depth) else {
            continue;
        };
        match (level.remove(&twig.mark), twig.lessons) {
            (Some(choice), Some(lessons)) => {
                let below = frontier.run(choice, runner, lessons as usize)?;
                levels.push(by_mark(frontier.add(below, runner.search())));
            }
            (Some(choice), None) => drop(wanted.insert(choice)),
            (None, _) if erratic => wanted.extend(level.values().copied()),
            (None, _) => return Ok(None),
        }
    }
    Ok(Some(frontier.into_work(|choice, _| wanted.contains(&choice))))
}
