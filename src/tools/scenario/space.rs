//! The clients that a scenario's roles and size allow: all of them in order, or a random one.

use crate::explore::Random;
use crate::graph::MAX_THREADS;
use crate::options::within;
use crate::report::counted;
use crate::seed::{Plan, PlannedCall};
use std::cmp::Reverse;
use std::fmt;
use std::ops::ControlFlow;

/// Each call must be able to have a value of its own.
pub(super) const MAX_CALLS: usize = u8::MAX as usize;

#[derive(Clone, Copy, Debug)]
pub(super) struct Size {
    pub threads: usize,
    pub calls: usize,
    pub prefix: usize,
    pub suffix: usize,
}

impl Size {
    /// The largest client that can run. The prefix and the suffix have a thread of their own.
    pub const LARGEST: Size =
        Size { threads: MAX_THREADS - 1, calls: MAX_CALLS, prefix: MAX_CALLS, suffix: MAX_CALLS };

    pub fn holds(&self, plan: &Plan) -> bool {
        (1..=self.threads).contains(&plan.threads.len())
            && plan.size() <= self.calls
            && plan.prefix.len() <= self.prefix
            && plan.suffix.len() <= self.suffix
    }
}

impl fmt::Display for Size {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let (threads, calls) = (counted(self.threads, "thread"), counted(self.calls, "call"));
        write!(f, "up to {threads} and {calls}")?;
        let limits = [(self.prefix, "prefix"), (self.suffix, "suffix")];
        let mut binding = limits.into_iter().filter(|&(most, _)| most < self.calls - 1);
        binding.try_for_each(|(most, part)| write!(f, ", at most {most} in the {part}"))
    }
}

/// What a role may do.
#[derive(Clone)]
pub(super) struct Rules {
    pub name: String,
    /// One for each operation.
    pub takes_value: Vec<bool>,
    pub threads: usize,
    pub in_prefix: bool,
    pub in_suffix: bool,
}

#[derive(Clone)]
pub(super) struct Space {
    pub roles: Vec<Rules>,
    pub size: Size,
}

type Visitor<'a, B> = dyn FnMut(&mut Plan) -> ControlFlow<B> + 'a;

/// Threads stand in this order, which picks one of the clients that differ only in theirs.
fn rank(thread: &[PlannedCall]) -> (usize, Reverse<usize>, impl Iterator<Item = usize>) {
    (thread[0].role, Reverse(thread.len()), thread.iter().map(|call| call.op))
}

fn compare(one: &[PlannedCall], other: &[PlannedCall]) -> std::cmp::Ordering {
    let ((role, length, ops), (their_role, their_length, their_ops)) = (rank(one), rank(other));
    (role, length).cmp(&(their_role, their_length)).then_with(|| ops.cmp(their_ops))
}

/// How many other clients differ from `plan` only in the order of their threads.
pub(super) fn permutations(plan: &Plan) -> u64 {
    let (mut orders, mut placed) = (1u64, 0);
    for role in plan.threads.chunk_by(|one, other| one[0].role == other[0].role) {
        for alike in role.chunk_by(|one, other| compare(one, other).is_eq()) {
            for copies in 1..=alike.len() as u64 {
                placed += 1;
                orders = orders.saturating_mul(placed) / copies;
            }
        }
    }
    orders - 1
}

impl Space {
    pub fn validate(&self) -> Result<(), String> {
        let threads = within("max_threads", self.size.threads, 1..=Size::LARGEST.threads);
        let size = threads.and(within("max_calls", self.size.calls, 1..=MAX_CALLS));
        size.map_err(|why| format!("the scenario's {why}"))?;
        for (number, role @ Rules { name, .. }) in self.roles.iter().enumerate() {
            if role.takes_value.is_empty() {
                return Err(format!("the role {name:?} has no operations: add some with `op`"));
            }
            let has_place = role.threads > 0
                || role.in_prefix && self.size.prefix > 0
                || role.in_suffix && self.size.suffix > 0;
            if !has_place {
                return Err(format!(
                    "the role {name:?} may call nowhere, so it would go unchecked"
                ));
            }
            if self.roles[..number].iter().any(|earlier| earlier.name == *name) {
                return Err(format!("two roles are named {name:?}"));
            }
        }
        match self.most_threads() {
            0 => Err("the scenario has no role that a thread may have: add one with `role`".into()),
            _ => Ok(()),
        }
    }

    fn most_threads(&self) -> usize {
        let all = self.roles.iter().fold(0, |all: usize, role| all.saturating_add(role.threads));
        all.min(self.size.threads)
    }

    fn calls_of(&self, role: usize) -> impl Iterator<Item = PlannedCall> {
        (0..self.roles[role].takes_value.len()).map(move |op| PlannedCall { role, op, value: 0 })
    }

    /// The calls of the roles that `may` picks.
    fn calls_if(&self, may: fn(&Rules) -> bool) -> Vec<PlannedCall> {
        let roles = (0..self.roles.len()).filter(|&role| may(&self.roles[role]));
        roles.flat_map(|role| self.calls_of(role)).collect()
    }

    fn has_room(&self, plan: &Plan, role: usize) -> bool {
        threads_of(plan, role) < self.roles[role].threads
    }

    /// Why `plan` breaks the rules of a role, if it does.
    pub fn objection(&self, plan: &Plan) -> Option<String> {
        let exists = |call: &PlannedCall| {
            let takes = self.roles.get(call.role).and_then(|role| role.takes_value.get(call.op));
            takes == Some(&(call.value > 0))
        };
        if !plan.calls().all(exists) {
            return Some("it has a call that no role has".into());
        }
        self.roles.iter().enumerate().find_map(|(number, role)| {
            let calls_in = |calls: &[PlannedCall]| calls.iter().any(|call| call.role == number);
            let limit = if threads_of(plan, number) > role.threads {
                format!("may have only {}", counted(role.threads, "thread"))
            } else if !role.in_prefix && calls_in(&plan.prefix) {
                "may not call in the prefix".into()
            } else if !role.in_suffix && calls_in(&plan.suffix) {
                "may not call in the suffix".into()
            } else {
                return None;
            };
            Some(format!("the role {:?} {limit}", role.name))
        })
    }

    /// Makes `plan` the client that [`each`](Self::each) lists for it.
    pub fn normalise(&self, plan: &mut Plan) {
        plan.threads.retain(|thread| !thread.is_empty());
        plan.threads.sort_by(|one, other| compare(one, other));
        let valued = plan.calls_mut().filter(|call| self.roles[call.role].takes_value[call.op]);
        valued.zip(1..=u8::MAX).for_each(|(call, value)| call.value = value);
    }

    /// Visits each client of so many `calls`, but for permuted threads. Fewer threads come first,
    /// and then more of prefix and suffix, which are quicker to check and to read.
    pub fn each<B>(
        &self,
        calls: usize,
        mut visit: impl FnMut(&Plan) -> ControlFlow<B>,
    ) -> ControlFlow<B> {
        let first = self.calls_if(|role| role.in_prefix);
        let last = self.calls_if(|role| role.in_suffix);
        for threads in 1..=self.most_threads().min(calls) {
            for step in 0..=calls - threads {
                // A lone thread reads best when it makes every call itself.
                let outside = if threads == 1 { step } else { calls - threads - step };
                for prefix in (0..=outside.min(self.size.prefix)).rev() {
                    let suffix = outside - prefix;
                    let is_impossible =
                        prefix > 0 && first.is_empty() || suffix > 0 && last.is_empty();
                    if suffix > self.size.suffix || is_impossible {
                        continue;
                    }
                    let plan = &mut Plan::default();
                    extend(plan, |plan| &mut plan.prefix, &first, prefix, &mut |plan| {
                        self.add_threads(plan, threads, calls - outside, &mut |plan| {
                            extend(plan, |plan| &mut plan.suffix, &last, suffix, &mut |plan| {
                                self.normalise(plan);
                                visit(plan)
                            })
                        })
                    })?;
                }
            }
        }
        ControlFlow::Continue(())
    }

    /// Adds so many `threads` with so many `calls` between them, in every way that keeps the order.
    fn add_threads<B>(
        &self,
        plan: &mut Plan,
        threads: usize,
        calls: usize,
        visit: &mut Visitor<'_, B>,
    ) -> ControlFlow<B> {
        if threads == 0 {
            return visit(plan);
        }
        let previous = plan.threads.last().map(|thread| (thread[0].role, thread.len()));
        for role in previous.map_or(0, |(role, _)| role)..self.roles.len() {
            if !self.has_room(plan, role) {
                continue;
            }
            let choices: Vec<_> = self.calls_of(role).collect();
            let longest = previous.filter(|&(its, _)| its == role).map_or(calls, |(_, most)| most);
            let shortest = if threads == 1 { calls } else { 1 };
            for length in (shortest..=longest.min(calls - (threads - 1))).rev() {
                plan.threads.push(Vec::new());
                let newest: Section = |plan| plan.threads.last_mut().expect("one was added");
                extend(plan, newest, &choices, length, &mut |plan| match &plan.threads[..] {
                    [.., one, other] if compare(one, other).is_gt() => ControlFlow::Continue(()),
                    _ => self.add_threads(plan, threads - 1, calls - length, visit),
                })?;
                plan.threads.pop();
            }
        }
        ControlFlow::Continue(())
    }

    /// A random client with at least half of the most calls, and two threads if it may.
    pub fn draw(&self, random: &mut Random) -> Plan {
        let mut between =
            |least: usize, most: usize| least + random.below((most - least + 1) as u32) as usize;
        let calls =
            between(self.size.calls.div_ceil(2).max(2).min(self.size.calls), self.size.calls);
        let most = self.most_threads().min(calls);
        let mut plan = Plan::default();
        for _ in 0..between(most.min(2), most) {
            let roles: Vec<_> =
                (0..self.roles.len()).filter(|&role| self.has_room(&plan, role)).collect();
            let choices: Vec<_> = self.calls_of(roles[between(0, roles.len() - 1)]).collect();
            plan.threads.push(vec![choices[between(0, choices.len() - 1)]]);
        }
        let first = self.calls_if(|role| role.in_prefix);
        let last = self.calls_if(|role| role.in_suffix);
        for _ in plan.threads.len()..calls {
            let (part, choices) = match between(0, 5) {
                0 | 1 if plan.prefix.len() < self.size.prefix && !first.is_empty() => {
                    (&mut plan.prefix, first.clone())
                }
                2 if plan.suffix.len() < self.size.suffix && !last.is_empty() => {
                    (&mut plan.suffix, last.clone())
                }
                _ => {
                    let number = between(0, plan.threads.len() - 1);
                    let choices = self.calls_of(plan.threads[number][0].role).collect();
                    (&mut plan.threads[number], choices)
                }
            };
            part.push(choices[between(0, choices.len() - 1)]);
        }
        self.normalise(&mut plan);
        plan
    }
}

fn threads_of(plan: &Plan, role: usize) -> usize {
    plan.threads.iter().filter(|thread| thread[0].role == role).count()
}

type Section = fn(&mut Plan) -> &mut Vec<PlannedCall>;

/// Adds `count` of `choices` to a `part` of `plan`, in every way.
fn extend<B>(
    plan: &mut Plan,
    part: Section,
    choices: &[PlannedCall],
    count: usize,
    visit: &mut Visitor<'_, B>,
) -> ControlFlow<B> {
    if count == 0 {
        return visit(plan);
    }
    for &call in choices {
        part(plan).push(call);
        extend(plan, part, choices, count - 1, visit)?;
        part(plan).pop();
    }
    ControlFlow::Continue(())
}
