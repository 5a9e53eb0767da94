//! The life of a model thread.

use super::events::perform;
use super::in_model;
use crate::base::Site;
use crate::graph::{Event, EventId, Kind, Rule};
use crate::runtime::fault::payload_text;
use crate::runtime::request::Request;
use crate::runtime::running::{checked, with};
use crate::runtime::state::Phase;
use crate::runtime::step::Execution;
pub(crate) use crate::runtime::threads::twins::Likeness;
use crate::runtime::threads::{Job, Status, coroutine};
use std::panic::{AssertUnwindSafe, catch_unwind};
use std::sync::Arc;

static FINISH: Rule = Rule::plain("the end of the thread");
static SPAWN: Rule = Rule::plain("spawn");
static JOIN: Rule = Rule::plain("join");

/// What a thread is unwound with after the fault of another.
pub(in crate::runtime) struct Abandoned;

/// The first frame of every model thread.
#[inline(never)]
pub(in crate::runtime) fn thread_main() {
    let (start, job) = with(|x| {
        let thread = x.run.threads.running_mut();
        (thread.request, thread.job.take().expect("an unstarted thread has a job"))
    });
    let outcome = catch_unwind(AssertUnwindSafe(|| {
        perform(start);
        let (base, closure) = (coroutine::stack_position(), std::ptr::from_ref(&*job).addr());
        let (front_end, thread) = with(|x| {
            let thread = x.run.threads.running_mut();
            (thread.base, thread.closure) = (base, (closure, closure + size_of_val(&*job)));
            (x.exploration.settings.front_end, x.current())
        });
        front_end.begin_thread(thread);
        job();
        with(|x| x.run.threads.running_mut().closure = (0, 0));
        front_end.end_thread(start.site);
        perform(Request::marker(Kind::Finish, &FINISH, start.site));
    }));
    if outcome.as_ref().is_err_and(|payload| payload.is::<Abandoned>()) {
        return;
    }
    with(|x| {
        let thread = x.run.threads.running_mut();
        thread.status = Status::Absent;
        match outcome {
            Ok(()) => x.schedule(),
            Err(payload) => {
                // Another hook may have replaced ours, and `resume_unwind` runs none.
                let text = payload_text(&*payload);
                let noted = thread.panic.take().filter(|panic| panic.ends_with(text));
                let panic = noted.unwrap_or_else(|| format!("panicked:\n{text}"));
                #[cfg(wmlin_object)]
                let panic = panic + &earlier_panics(x);
                x.run.fail_by_panic(format!("thread {} {panic}", x.current()));
                // Its destructor might use the model.
                std::mem::forget(payload);
            }
        }
    });
}

/// Starts a thread with at least `stack` bytes of stack, and returns its number.
pub(crate) fn spawn(job: Job, stack: usize, name: Option<Arc<str>>, site: Site) -> usize {
    spawn_like(None, job, stack, name, site).0
}

/// The same for one that may be the twin of the last. Also returns whether it is.
pub(crate) fn spawn_like(
    likeness: Option<Likeness>,
    job: Job,
    stack: usize,
    name: Option<Arc<str>>,
    site: Site,
) -> (usize, bool) {
    let mut request = Request::marker(Kind::Spawn, &SPAWN, site);
    let is_wanted = || with(|x| x.exploration.settings.reductions.twins);
    let likeness = likeness.filter(|_| cfg!(wmlin_object) && in_model() && is_wanted());
    let elder = likeness.and_then(|likeness| with(|x| x.twin_for(likeness)));
    request.op.args[0] = elder.unwrap_or(0) as u64;
    let child = perform(request).variant as usize;
    if let Some(likeness) = likeness {
        with(|x| x.note_spawn(child, likeness, elder.is_some()));
    }
    let is_guessing = with(|x| {
        let spawn = (x.current(), x.running().cursor - 1);
        let thread = x.run.threads.start(child, job, site);
        (thread.spawn, thread.name, thread.stack) = (Some(spawn), name, thread.stack.max(stack));
        let is_guessing = x.run.phase() == Phase::Guessing;
        // The spawn may be the thread's last event in the plan.
        x.run.speculation.held.extend(is_guessing.then_some((spawn.0, EventId::NONE)));
        is_guessing
    });
    while is_guessing && !with(Execution::is_released) {
        coroutine::suspend();
    }
    (child, elder.is_some())
}

pub(crate) fn join(thread: usize, site: Site) {
    perform(Request { operand: thread as u64, ..Request::marker(Kind::Join, &JOIN, site) });
    if cfg!(wmlin_object) {
        with(|x| x.note_join(thread));
    }
}

/// The number of the current thread. It is the same in every retrace of a graph.
pub(crate) fn current(site: Site) -> usize {
    checked(site, identify)
}

pub(crate) fn name(site: Site) -> Option<Arc<str>> {
    checked(site, |x| {
        let thread = identify(x);
        x.run.threads[thread].name.clone()
    })
}

#[inline]
fn identify(x: &mut Execution) -> usize {
    x.run.twins.told_apart |= u64::from(cfg!(wmlin_object)) << x.current();
    x.current()
}

fn is_spawned(x: &Execution, child: usize) -> bool {
    let spawn = x.run.threads.get(child).and_then(|thread| thread.spawn);
    spawn.is_some_and(|(parent, index)| index < x.view()[parent])
}

/// Whether the spawn of `child` happens before the caller's present.
pub(crate) fn knows_spawn(child: usize, site: Site) -> bool {
    checked(site, |x| is_spawned(x, child))
}

/// The first thread whose spawn happens before the caller's present, and whose end does not.
pub(crate) fn first_unjoined() -> Option<usize> {
    with(|x| {
        let is_end = |last: &Event| last.kind == Kind::Finish && last.is_in(x.view());
        let has_ended = |thread| x.graph().last_of(thread).is_some_and(is_end);
        (1..x.run.threads.len()).find(|&thread| {
            !has_ended(thread) && !x.run.threads[thread].is_daemon && is_spawned(x, thread)
        })
    })
}

/// A thread of std's hands its panic to `join` or to its scope, which panic without its message.
#[cfg(wmlin_object)]
fn earlier_panics(x: &Execution) -> String {
    let others = x.run.threads.iter().enumerate().filter(|&(number, _)| number != x.current());
    let panics = others.filter_map(|(number, thread)| Some((number, thread.panic.as_ref()?)));
    panics.map(|(number, panic)| format!("\nBefore that, thread {number} {panic}")).collect()
}
