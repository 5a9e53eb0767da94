//! The part of the port for a front end that keeps track of memory itself, by address.

pub(crate) use crate::runtime::fault::{Fault, Racer};
pub(crate) use crate::runtime::step::{Counting, Turn as LoopTurn};
pub(crate) use crate::runtime::stream;
pub(crate) use crate::runtime::threads::coroutine::{errno, live_stack};
pub(crate) use crate::runtime::threads::regions;
pub(crate) use crate::runtime::threads::side::{self, Native, Stamp};
pub(crate) use crate::runtime::threads::turn::Turn;

pub(crate) use crate::runtime::panics::PanicHook;

use super::events::perform;
use crate::base::Site;
use crate::graph::{Kind, LocationId, Op, Rule, TIMER};
use crate::runtime::fault::{Evidence, FailureKind};
use crate::runtime::objects::{Race, Shown};
use crate::runtime::request::{Found, ObjectId, Request};
use crate::runtime::running::{self, checked, try_checked, try_with, with};
use crate::runtime::settings::CallMode;
use crate::runtime::threads::turns::Glimpse;
use std::alloc::Layout;
use std::ptr::NonNull;

/// The current thread and its position. `None` outside a model, and in the runtime's own code.
#[inline]
pub(crate) fn stamp() -> Option<Stamp> {
    running::stamp()
}

/// Whether what `thread` did after so many events happens before the caller's present.
#[inline]
pub(crate) fn follows(thread: usize, position: u32) -> bool {
    running::peek(|x| {
        position < x.view()[thread]
            || x.exploration.settings.calls == CallMode::Atomic
                && x.graph().is_ordered_by_calls(x.view(), thread, position)
    })
}

/// See [`Execution::is_ordered_by_chance`](crate::runtime::step::Execution::is_ordered_by_chance).
pub(crate) fn follows_by_chance(thread: usize, position: u32, is_atomic: bool) -> bool {
    with(|x| x.is_ordered_by_chance(thread, position, is_atomic))
}

/// To be called before a spawn, by a thread that holds none of the checker's memory.
pub(crate) fn end_start() {
    if with(|x| x.pauses_at_start()) {
        crate::runtime::threads::coroutine::suspend();
    }
}

/// Calls `read` with, for each thread, how many of its events have led to the caller's present.
pub(crate) fn with_causes<R>(read: impl FnOnce(&[u32]) -> R) -> R {
    with(|x| read(x.graph().causes(x.run.threads.latest(x.graph()))))
}

/// Calls `read` with the events that happen before the caller's present, and with its causes. If
/// `for_any_twin`, they are only those that would also if twins changed places.
#[inline]
pub(crate) fn with_views<R>(for_any_twin: bool, read: impl FnOnce([&[u32]; 2]) -> R) -> R {
    with(|x| {
        let views = [x.view(), x.graph().causes(x.run.threads.latest(x.graph()))];
        if !for_any_twin {
            return read(views);
        }
        let [known, causes] = views.map(|view| x.without_chance(view));
        read([&known, &causes])
    })
}

#[inline]
pub(crate) fn add_word(initial: u64) -> ObjectId {
    with(|x| {
        let object = x.run.objects.add();
        x.run.objects[object].initial = initial;
        object
    })
}

/// A word that starts at 0, and that reports show as one with `whole`.
pub(crate) fn add_part(whole: ObjectId) -> ObjectId {
    let part = add_word(0);
    with(|x| x.run.objects.parts.push((part, whole)));
    part
}

/// Whether this run has made an event on `object`.
pub(crate) fn has_events(object: ObjectId) -> bool {
    with(|x| x.run.objects.location(object) != LocationId::NONE)
}

/// Whether the current thread has hinted since its last event, and so may have let others run.
pub(crate) fn has_hinted() -> bool {
    with(|x| x.running().hints > 0)
}

#[inline]
pub(crate) fn store(object: ObjectId, op: Op, value: u64, site: Site) {
    perform(Request { object, operand: value, ..Request::new(Kind::Write, op, site) });
}

/// The last value in coherence order that this run has given `object`.
#[inline]
pub(crate) fn latest_value(object: ObjectId) -> u64 {
    with(|x| x.latest_value(object))
}

/// Explores every number below `count`, 0 first.
pub(crate) fn choose(rule: &'static Rule, count: u32, site: Site) -> u32 {
    super::events::choose(rule, count, site)
}

/// A blocking operation that times out if no thread can go on, and no other has an earlier `timer`.
pub(crate) fn operate_until(object: ObjectId, op: Op, timer: u64, site: Site) -> Option<Found> {
    with(|x| x.run.threads.running_mut().timer = Some(timer));
    let found = Some(super::operate(object, op, site)).filter(|&found| found != Found::TIMED_OUT);
    with(|x| {
        let thread = x.run.threads.running_mut();
        (thread.timer, thread.timeouts) = (None, thread.timeouts + u32::from(found.is_none()));
    });
    let request = Request { operand: timer, ..Request::marker(Kind::Join, &TIMER, site) };
    while found.is_none() && perform(request).value == 0 {}
    found
}

/// Lets the execution end while `thread` waits; without one, while any that there is now does.
pub(crate) fn make_daemon(thread: Option<usize>) {
    with(|x| {
        let threads = thread.map_or(0..x.run.threads.len(), |thread| thread..thread + 1);
        x.run.threads[threads].iter_mut().for_each(|thread| thread.is_daemon = true);
    });
}

/// Fails the model for a data race. One that is not fatal may have to wait for a guess to come true.
pub(crate) fn report_race(racers: [Racer; 2], message: String, is_fatal: bool) {
    let fault =
        Fault { kind: FailureKind::DataRace, message, evidence: Evidence::Race(Box::new(racers)) };
    try_checked(|x| x.run.report(Box::new(Race { fault, is_fatal })));
}

/// How many invocations and responses have been recorded.
pub(crate) fn recorded_points() -> usize {
    with(|x| x.exploration.histories.log.points.len())
}

/// Stops the thread if the execution has gone on long after the time has run out.
pub(crate) fn look_at_clock() {
    try_checked(|x| x.run.look_at_clock());
}

/// Whether the runtime is ready to be told of a fault.
pub(crate) fn can_fail() -> bool {
    try_with(|_| ()).is_some()
}

/// Lets a later allocation take the address of a block that the caller has freed.
pub(crate) fn offer(memory: NonNull<u8>, layout: Layout, site: Site) {
    checked(site, |x| super::heap::offer(x, memory, layout, Shown::AsPointer));
}

/// Explores taking each block that was offered before this, and taking none.
pub(crate) fn reuse(layout: Layout, site: Site) -> Option<NonNull<u8>> {
    super::heap::reuse(layout, site)
}

/// Ends an execution that does not fit a graph.
pub(crate) fn fail_too_long(message: String) {
    try_checked(|x| x.run.fail_too_long(message));
}

/// Keeps the panics of this search from being printed.
pub(crate) fn silence_panics() {
    with(|x| x.exploration.is_quiet = true);
}

/// What a turn has done to atomics, if it has left them as they were.
#[derive(Clone, Copy, PartialEq)]
pub(crate) enum Traces {
    Quiet,
    Undone,
}

/// Ends the turn that `describe` gives, if any. That is told what the current thread has done since
/// the position `start`, and how often it has used the runtime's state. Writes that it has undone are
/// looked for only if its locals `are_same`.
#[inline]
pub(crate) fn end_turn(
    start: Option<u32>,
    are_same: bool,
    describe: impl FnOnce(Option<Traces>, u32) -> Option<LoopTurn>,
) {
    with(|x| {
        let traces = start.and_then(|start| match x.is_quiet_since(start) {
            true => Some(Traces::Quiet),
            false => (are_same && x.has_undone_since(start)).then_some(Traces::Undone),
        });
        if let Some(turn) = describe(traces, x.running().turns.effects) {
            x.end_turn(turn);
        }
    });
}

/// The current thread's volatile read has found what `writer` wrote after so many events.
pub(crate) fn glimpse(writer: usize, written_at: u32) {
    with(|x| {
        let thread = x.run.threads.running_mut();
        thread.turns.glimpse = Some(Glimpse { writer, written_at, read_at: thread.cursor });
    });
}
