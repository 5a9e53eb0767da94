//! Specifications as tables of numbers, so that a call can be a [`Rule`].

use crate::base::{FastMap, Numbering};
use crate::graph::{Rule, Step, Variants};
use crate::linearize::NondetSpec;
use crate::runtime::port::payload_text;
use std::any::Any;
use std::cell::RefCell;
use std::panic::{AssertUnwindSafe, catch_unwind};

/// A call. It finds the number of a state, and its operands come from [`Tables::operands`].
pub(super) static CALL: Rule =
    Rule { locked: false, ..Rule::blocking("the atomic step", answer) }.with(Variants::Many);

fn answer(state: u64, operands: [u64; 2], variant: u32) -> Step {
    let outcome = with_tables(|tables| tables.outcome(state, operands, variant));
    outcome.map_or(Step::Wait, |outcome| Step::Write(outcome.next))
}

scoped_tls::scoped_thread_local!(static TABLES: RefCell<Tables>);

pub(super) fn with_tables<R>(action: impl FnOnce(&mut Tables) -> R) -> R {
    #[cfg(wmlin_object)]
    let _native = crate::runtime::port::raw::Native::new();
    TABLES.with(|tables| action(&mut tables.borrow_mut()))
}

/// Makes a `search` of atomic calls, on this OS thread, and tells whether it withheld an outcome.
///
/// A specification may refuse for ever, so a thread gets one idle answer only `max_refusals` times
/// between its changes of an object.
pub(crate) fn with_specifications<R>(max_refusals: u32, search: impl FnOnce() -> R) -> (R, bool) {
    let tables = RefCell::new(Tables { max_refusals, ..Tables::default() });
    (TABLES.set(&tables, search), tables.into_inner().withheld)
}

#[derive(Clone, Copy, PartialEq)]
pub(super) struct Outcome {
    pub ret: u32,
    pub next: u64,
    /// It changes nothing, and the specification could have answered otherwise.
    pub idle: bool,
}

/// One type of specification.
struct Table<S: NondetSpec> {
    states: Numbering<S>,
    ops: Numbering<S::Op>,
    /// A panic is an outcome too, since the search also asks about states that no run will meet.
    rets: Numbering<Result<S::Ret, String>>,
    outcomes: FastMap<(u64, u32), Vec<Outcome>>,
}

trait AnyTable: Any {
    /// Those that change the state come first, so that the first choice ends a loop that retries.
    fn outcomes(&mut self, state: u64, op: u32) -> &[Outcome];

    fn describe(&self, state: u64, op: u32) -> (String, String);
}

impl<S: NondetSpec> AnyTable for Table<S> {
    fn outcomes(&mut self, state: u64, op: u32) -> &[Outcome] {
        self.outcomes.entry((state, op)).or_insert_with(|| {
            let (from, op) = (&self.states.items[state as usize], &self.ops.items[op as usize]);
            let answers = match catch_unwind(AssertUnwindSafe(|| from.outcomes(op))) {
                Ok(answers) => answers.into_iter().map(|(ret, next)| (Ok(ret), next)).collect(),
                Err(payload) => vec![(Err(payload_text(&*payload).to_string()), from.clone())],
            };
            let mut distinct = Numbering::default();
            for (ret, next) in &answers {
                distinct.number(&(self.rets.number(ret), u64::from(self.states.number(next))));
            }
            distinct.items.sort_by_key(|&(_, next)| next == state);
            let several = distinct.items.len() > 1;
            let outcome = |(ret, next)| Outcome { ret, next, idle: several && next == state };
            distinct.items.into_iter().map(outcome).collect()
        })
    }

    fn describe(&self, state: u64, op: u32) -> (String, String) {
        let (state, op) = (&self.states.items[state as usize], &self.ops.items[op as usize]);
        (format!("{state:?}"), format!("{op:?}"))
    }
}

#[derive(Default)]
pub(super) struct Tables {
    tables: Vec<Box<dyn AnyTable>>,
    /// Sets of results that a call may not get idly.
    bans: Numbering<Vec<u32>>,
    pub max_refusals: u32,
    withheld: bool,
}

fn split(call: u64) -> (usize, u32) {
    ((call >> 32) as usize, call as u32)
}

impl Tables {
    fn table<S: NondetSpec>(&mut self) -> (u64, &mut Table<S>) {
        let known = self.tables.iter().position(|table| (&**table as &dyn Any).is::<Table<S>>());
        let index = known.unwrap_or_else(|| {
            let (states, ops, rets, outcomes) = Default::default();
            self.tables.push(Box::new(Table::<S> { states, ops, rets, outcomes }));
            self.tables.len() - 1
        });
        let table: &mut dyn Any = &mut *self.tables[index];
        (index as u64, table.downcast_mut().expect("found by its type"))
    }

    pub fn number_state<S: NondetSpec>(&mut self, state: &S) -> u64 {
        self.table::<S>().1.states.number(state).into()
    }

    pub fn number_op<S: NondetSpec>(&mut self, op: &S::Op) -> u64 {
        let (index, table) = self.table::<S>();
        index << 32 | u64::from(table.ops.number(op))
    }

    /// The operands of a call of `op` that gets none of the results `banned` idly.
    pub fn operands(&mut self, op: u64, banned: &Vec<u32>) -> [u64; 2] {
        [op, self.bans.number(banned).into()]
    }

    pub fn outcome(&mut self, state: u64, [op, ban]: [u64; 2], variant: u32) -> Option<Outcome> {
        let (table, op) = split(op);
        let (all, banned) =
            (self.tables[table].outcomes(state, op), &self.bans.items[ban as usize]);
        let is_open = |outcome: &&Outcome| !(outcome.idle && banned.contains(&outcome.ret));
        self.withheld |= !all.iter().all(|outcome| is_open(&outcome));
        // A ban must not block the call. With one answer left, its loop is an ordinary spin loop.
        let last_resort = all.first().filter(|_| variant == 0);
        all.iter().filter(is_open).nth(variant as usize).or(last_resort).copied()
    }

    /// The result, or the text of the specification's panic.
    pub fn ret<S: NondetSpec>(&mut self, ret: u32) -> Result<S::Ret, String> {
        self.table::<S>().1.rets.items[ret as usize].clone()
    }

    /// A state and an operation as text.
    pub fn describe(&self, state: u64, op: u64) -> (String, String) {
        let (table, op) = split(op);
        self.tables[table].describe(state, op)
    }
}
