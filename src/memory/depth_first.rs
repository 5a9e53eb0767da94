//! Depth-first searches over numbered nodes, given a function that appends a node's predecessors.

/// Set on a stack entry once its node's predecessors are above it.
const LEAVING: u32 = 1 << 31;

/// Buffers that are reused from one search to the next.
#[derive(Default)]
pub(super) struct DepthFirst {
    /// `round` while a node is open, `round + 1` once it is done, and less before.
    stamps: Vec<u64>,
    round: u64,
    stack: Vec<u32>,
}

impl DepthFirst {
    fn begin(&mut self, nodes: u32, roots: impl IntoIterator<Item = u32>) {
        self.round += 2;
        if self.stamps.len() < nodes as usize {
            self.stamps.resize(nodes as usize, 0);
        }
        self.stack.clear();
        self.stack.extend(roots);
    }

    /// Whether a cycle lies at or before one of `roots`.
    pub fn finds_cycle(
        &mut self,
        nodes: u32,
        roots: impl IntoIterator<Item = u32>,
        mut before: impl FnMut(u32, &mut Vec<u32>),
    ) -> bool {
        self.begin(nodes, roots);
        while let Some(entry) = self.stack.pop() {
            let stamp = &mut self.stamps[(entry & !LEAVING) as usize];
            if entry & LEAVING != 0 {
                *stamp = self.round + 1;
            } else if *stamp == self.round {
                return true;
            } else if *stamp < self.round {
                *stamp = self.round;
                self.stack.push(entry | LEAVING);
                before(entry, &mut self.stack);
            }
        }
        false
    }

    /// Whether `root`, or a node before it, is `wanted`. Each is asked about once.
    pub fn finds(
        &mut self,
        nodes: u32,
        root: u32,
        mut before: impl FnMut(u32, &mut Vec<u32>),
        mut wanted: impl FnMut(u32) -> bool,
    ) -> bool {
        self.begin(nodes, [root]);
        while let Some(node) = self.stack.pop() {
            if std::mem::replace(&mut self.stamps[node as usize], self.round) < self.round {
                if wanted(node) {
                    return true;
                }
                before(node, &mut self.stack);
            }
        }
        false
    }
}
