//! The blocks of a function, and the ways between them.

use std::collections::HashMap;

use crate::llvm::Value;

/// Blocks are known by their places in the function.
pub struct Flow<'m> {
    pub blocks: Vec<Vec<Value<'m>>>,
    pub successors: Vec<Vec<usize>>,
    pub predecessors: Vec<Vec<usize>>,
    pub dominators: Dominators,
    numbers: HashMap<Value<'m>, usize>,
}

/// A natural loop: its head dominates all its blocks.
pub struct Loop {
    pub head: usize,
    /// The blocks that lead back to the head.
    pub latches: Vec<usize>,
    pub body: Vec<bool>,
}

/// For each node, the last other one on every way to it from the root.
pub struct Dominators {
    parents: Vec<Option<usize>>,
    /// Places in a depth-first post-order. A dominator's is higher.
    ranks: Vec<usize>,
}

pub fn reversed(edges: &[Vec<usize>]) -> Vec<Vec<usize>> {
    let mut back = vec![Vec::new(); edges.len()];
    for (from, targets) in edges.iter().enumerate() {
        targets.iter().for_each(|&to| back[to].push(from));
    }
    back
}

impl Dominators {
    /// By the iteration of Cooper, Harvey and Kennedy. `back` is `edges` reversed.
    pub fn new(root: usize, edges: &[Vec<usize>], back: &[Vec<usize>]) -> Dominators {
        let (mut order, mut seen) = (Vec::new(), vec![false; edges.len()]);
        let mut path = vec![(root, edges[root].iter())];
        seen[root] = true;
        while let Some((node, rest)) = path.last_mut() {
            match rest.find(|&&next| !std::mem::replace(&mut seen[next], true)) {
                Some(&next) => path.push((next, edges[next].iter())),
                None => {
                    order.push(*node);
                    path.pop();
                }
            }
        }
        let mut tree = Dominators { parents: vec![None; edges.len()], ranks: vec![0; edges.len()] };
        order.iter().enumerate().for_each(|(rank, &node)| tree.ranks[node] = rank);
        let mut has_changed = true;
        while std::mem::take(&mut has_changed) {
            for &node in order.iter().rev().skip(1) {
                let reached = back[node].iter().copied();
                let reached = reached.filter(|&it| it == root || tree.parents[it].is_some());
                let parent = reached.reduce(|a, b| tree.common(a, b));
                has_changed |= std::mem::replace(&mut tree.parents[node], parent) != parent;
            }
        }
        tree
    }

    fn common(&self, mut a: usize, mut b: usize) -> usize {
        while a != b {
            let lower = if self.ranks[a] < self.ranks[b] { &mut a } else { &mut b };
            *lower = self.parents[*lower].expect("only the root has none, and it ranks highest");
        }
        a
    }

    pub fn parent(&self, node: usize) -> Option<usize> {
        self.parents[node]
    }

    pub fn dominates(&self, above: usize, node: usize) -> bool {
        let path = std::iter::successors(Some(node), |&it| self.parents[it]);
        path.take_while(|&it| self.ranks[it] <= self.ranks[above]).any(|it| it == above)
    }
}

impl<'m> Flow<'m> {
    /// `None` if no way leads to an earlier block, so that there is no loop.
    pub fn new(instructions: &[Value<'m>]) -> Option<Self> {
        let chunks = instructions.chunk_by(|a, b| a.block() == b.block());
        let blocks: Vec<_> = chunks.map(<[_]>::to_vec).collect();
        let numbers: HashMap<_, _> = blocks.iter().map(|it| it[0].block()).zip(0..).collect();
        let targets = |block: &Vec<Value<'m>>| {
            block[block.len() - 1].successors().iter().map(|it| numbers[it]).collect::<Vec<_>>()
        };
        let successors: Vec<_> = blocks.iter().map(targets).collect();
        successors.iter().enumerate().find(|(from, to)| to.iter().any(|to| to <= from))?;
        let predecessors = reversed(&successors);
        let dominators = Dominators::new(0, &successors, &predecessors);
        Some(Flow { blocks, successors, predecessors, dominators, numbers })
    }

    pub fn number(&self, block: Value<'m>) -> usize {
        self.numbers[&block]
    }

    pub fn block_of(&self, instruction: Value<'m>) -> usize {
        self.number(instruction.block())
    }

    pub fn last(&self, block: usize) -> Value<'m> {
        *self.blocks[block].last().expect("a block has an end")
    }

    pub fn phis(&self, block: usize) -> impl Iterator<Item = Value<'m>> {
        self.blocks[block].iter().copied().take_while(|one| one.is_phi())
    }

    /// The blocks that `edges` lead to from those in `open`, short of `stop`.
    pub fn reach(edges: &[Vec<usize>], mut open: Vec<usize>, stop: usize) -> Vec<bool> {
        let mut reached = vec![false; edges.len()];
        while let Some(block) = open.pop() {
            if block != stop && !std::mem::replace(&mut reached[block], true) {
                open.extend(&edges[block]);
            }
        }
        reached
    }

    pub fn loops(&self) -> impl Iterator<Item = Loop> {
        (0..self.blocks.len()).filter_map(|head| {
            let mut latches = self.predecessors[head].clone();
            latches.retain(|&latch| self.dominators.dominates(head, latch));
            latches.first()?;
            let mut body = Flow::reach(&self.predecessors, latches.clone(), head);
            body[head] = true;
            Some(Loop { head, latches, body })
        })
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_block_is_dominated_by_what_lies_on_every_way_to_it() {
        // A diamond inside a loop, a way round the loop, and a block that nothing reaches.
        let edges = [vec![1, 5], vec![2, 3], vec![4], vec![4], vec![1, 5], vec![], vec![5]];
        let tree = Dominators::new(0, &edges, &reversed(&edges));
        let parents = [None, Some(0), Some(1), Some(1), Some(1), Some(0), None];
        assert_eq!(std::array::from_fn(|node| tree.parent(node)), parents);
        assert!(tree.dominates(1, 4) && !tree.dominates(2, 4) && !tree.dominates(1, 5));
    }
}
