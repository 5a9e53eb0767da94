//! Finds the values of a loop on which no access depends: counters of back-off, and of tries.
//!
//! All that such a counter leads to is followed, through operands and through branches. It may end
//! in hints, in checks for overflow, and in a test that leaves the loop on every turn alike.

use std::collections::HashSet;

use super::flow::{Dominators, Flow, Loop, reversed};
use crate::llvm::{Opcode, Value};
use crate::rewrite::classes::demangle;
use crate::rewrite::locals::callee_name;

/// What a counter can do, besides deciding how many hints are made. The runtime has these numbers.
#[derive(Clone, Copy, PartialEq, PartialOrd)]
pub enum Counting {
    BacksOff,
    MayOverflow,
    GivesUp,
}

const ARITHMETIC: &[&str] = &[
    "llvm.umin.",
    "llvm.umax.",
    "llvm.smin.",
    "llvm.smax.",
    "llvm.ucmp.",
    "llvm.scmp.",
    "llvm.uadd.",
    "llvm.sadd.",
    "llvm.usub.",
    "llvm.ssub.",
    "llvm.umul.",
    "llvm.smul.",
    "llvm.expect.",
    "llvm.assume",
];

const HINTS: &[&str] = &[
    "llvm.x86.sse2.pause",
    "std::thread::yield_now",
    "std::thread::functions::yield_now",
    "wmlin::runtime::port::events::hint",
    "wmlin::front::types::thread::yield_now",
];

/// What the compiler and std call when arithmetic overflows. A panic of the user's is a way out.
const OVERFLOWS: &[&str] = &["core::panicking::panic_const::", "core::panicking::panic_nounwind"];

fn calls(instruction: Value<'_>, starts: &[&str]) -> bool {
    let name = demangle(&callee_name(instruction));
    starts.iter().any(|start| name.starts_with(start))
}

pub fn is_arithmetic(instruction: Value<'_>) -> bool {
    instruction.is_computation() || calls(instruction, ARITHMETIC)
}

pub fn is_hint(instruction: Value<'_>) -> bool {
    instruction.callee().is_some_and(is_hint_function)
}

pub fn is_hint_function(function: Value<'_>) -> bool {
    HINTS.contains(&&*demangle(&function.name()))
}

/// std's check of an unchecked operation, in a build with debug assertions.
pub fn is_check(instruction: Value<'_>) -> bool {
    let name = demangle(&callee_name(instruction));
    name.contains("core::") && name.contains("::precondition_check")
}

/// A function's flow without unwinding and without the blocks that report an overflow.
pub struct Counters<'a, 'm> {
    flow: &'a Flow<'m>,
    overflows: Vec<bool>,
    /// The last node is the way out of the function.
    edges: Vec<Vec<usize>>,
    back: Vec<Vec<usize>>,
    joins: Dominators,
}

impl<'a, 'm> Counters<'a, 'm> {
    pub fn new(flow: &'a Flow<'m>) -> Self {
        let out = flow.blocks.len();
        let reports = |block: &Vec<Value<'m>>| match block[..] {
            [.., check, last] if last.opcode() == Opcode::Unreachable && is_check(check) => true,
            _ => block.iter().any(|&one| calls(one, OVERFLOWS)),
        };
        let overflows: Vec<_> = flow.blocks.iter().map(reports).collect();
        let targets = |block: usize| {
            let mut targets = flow.successors[block].clone();
            if flow.last(block).opcode() == Opcode::Invoke {
                targets.truncate(1);
            }
            targets
                .retain(|&to| !overflows[to] && flow.blocks[to][0].opcode() != Opcode::Unreachable);
            targets.sort_unstable();
            targets.dedup();
            if targets.is_empty() { vec![out] } else { targets }
        };
        let edges: Vec<_> = (0..out).map(targets).chain([Vec::new()]).collect();
        let back = reversed(&edges);
        let joins = Dominators::new(out, &back, &edges);
        Counters { flow, overflows, edges, back, joins }
    }

    /// What the value `counter` at the head of `of` can do. `None` if it may do more.
    pub fn judge(&self, counter: Value<'m>, of: &Loop) -> Option<Counting> {
        let (flow, mut counting) = (self.flow, Counting::BacksOff);
        let (mut led_to, mut open) = (HashSet::new(), vec![counter]);
        let mut raise = |to| counting = if to > counting { to } else { counting };
        let may_overflow =
            |block: usize| flow.successors[block].iter().any(|&to| self.overflows[to]);
        while let Some(value) = open.pop() {
            if !led_to.insert(value) {
                continue;
            }
            for user in value.users() {
                let block = flow.block_of(user);
                if self.overflows[block] || is_check(user) {
                    raise(Counting::MayOverflow);
                } else if user.is_phi() || is_arithmetic(user) {
                    open.push(user);
                } else if user.opcode() != Opcode::Branch {
                    return None;
                } else if let Some((between, join)) = self.harmless_ways(block) {
                    let inside = between.iter().flat_map(|&block| &flow.blocks[block]).copied();
                    if between.iter().chain([&block]).any(|&it| may_overflow(it))
                        || inside.clone().any(is_check)
                    {
                        raise(Counting::MayOverflow);
                    }
                    open.extend(inside.filter(|&one| one.is_phi() || is_arithmetic(one)));
                    open.extend(flow.phis(join).filter(|phi| {
                        let mut values = phi.incoming();
                        values.retain(|it| {
                            [block].iter().chain(&between).any(|&b| b == flow.number(it.1))
                        });
                        values.iter().any(|it| it.0 != values[0].0)
                    }));
                } else if self.gives_up(block, of) {
                    raise(Counting::GivesUp);
                } else {
                    return None;
                }
            }
        }
        // A count that goes on in the next use of the loop decides there whether it gives up at once.
        let comes_back = flow
            .phis(of.head)
            .flat_map(Value::incoming)
            .any(|(value, from)| !of.body[flow.number(from)] && led_to.contains(&value));
        (counting != Counting::GivesUp || !comes_back).then_some(counting)
    }

    /// The blocks from the branch of `block` to where its ways meet, and that place, if they only
    /// compute and hint.
    fn harmless_ways(&self, block: usize) -> Option<(Vec<usize>, usize)> {
        let join = self.joins.parent(block).filter(|&join| join < self.flow.blocks.len())?;
        let reached = Flow::reach(&self.edges, self.edges[block].clone(), join);
        let between: Vec<_> = (0..reached.len()).filter(|&it| reached[it]).collect();
        let is_harmless = |&one: &Value<'m>| {
            one.is_phi()
                || one.opcode() == Opcode::Branch
                || is_arithmetic(one)
                || is_hint(one)
                || is_check(one)
                || calls(one, &["llvm.lifetime."])
        };
        let all =
            |&it: &usize| self.flow.blocks.get(it).is_some_and(|it| it.iter().all(is_harmless));
        between.iter().all(all).then_some((between, join))
    }

    /// Whether the branch of `block` leaves `of` after a number of turns that no read affects.
    fn gives_up(&self, block: usize, of: &Loop) -> bool {
        let stays = |&&to: &&usize| of.body.get(to) == Some(&true);
        of.body[block]
            && self.edges[block].iter().filter(stays).count() == 1
            && of.latches.iter().all(|&latch| self.flow.dominators.dominates(block, latch))
            && self.only_counts(self.flow.last(block).operand(0), of)
    }

    /// Whether `value` follows from the number of turns, and what was known before the loop.
    fn only_counts(&self, value: Value<'m>, of: &Loop) -> bool {
        let (flow, mut seen, mut open) = (self.flow, HashSet::new(), vec![value]);
        while let Some(value) = open.pop() {
            if !value.is_instruction() || !of.body[flow.block_of(value)] || !seen.insert(value) {
                continue;
            }
            if is_arithmetic(value) {
                open.extend(value.operands());
                continue;
            } else if !value.is_phi() {
                return false;
            }
            let (block, mut incoming) = (flow.block_of(value), value.incoming());
            incoming.retain(|&(_, from)| of.body[flow.number(from)]);
            open.extend(incoming.iter().map(|it| it.0));
            if incoming.iter().all(|it| it.0 == incoming[0].0) {
                continue;
            }
            let Some(fork) = flow.dominators.parent(block).filter(|_| block != of.head) else {
                return false;
            };
            let mut between = Flow::reach(&self.back, self.back[block].clone(), fork);
            between[fork] = true;
            let choosing =
                (0..flow.blocks.len()).filter(|&it| between[it] && self.edges[it].len() > 1);
            open.extend(choosing.map(|it| flow.last(it).operand(0)));
        }
        true
    }
}
