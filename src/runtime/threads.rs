//! The life of a model thread.

use super::execution::{Job, Request, Status, Thread};
use super::panics::payload_text;
use super::{checked, perform, with};
use crate::graph::{Kind, Rule, Site};
use std::panic::{AssertUnwindSafe, catch_unwind};

pub(super) static START: Rule = Rule::plain("start");
static FINISH: Rule = Rule::plain("the end of the thread");
static SPAWN: Rule = Rule::plain("spawn");
static JOIN: Rule = Rule::plain("join");

/// The first frame of every model thread.
#[inline(never)]
pub(super) fn thread_main() {
    let (start, job) = with(|x| {
        let thread = &mut x.threads[x.current];
        (thread.request, thread.job.take().expect("an unstarted thread has a job"))
    });
    let outcome = catch_unwind(AssertUnwindSafe(|| {
        perform(start);
        job();
        super::storage::end_thread(start.site);
        perform(Request::marker(Kind::Finish, &FINISH, start.site));
    }));
    with(|x| {
        let thread = &mut x.threads[x.current];
        thread.status = Status::Absent;
        match outcome {
            Ok(()) => x.schedule(),
            Err(payload) => {
                // Another hook may have replaced ours, and `resume_unwind` runs none.
                let text = payload_text(&*payload);
                let noted = thread.panic.take().filter(|panic| panic.ends_with(text));
                let panic = noted.unwrap_or_else(|| format!("panicked:\n{text}"));
                x.fail_by_panic(format!("thread {} {panic}", x.current));
                // Its destructor might use the model.
                std::mem::forget(payload);
            }
        }
    });
}

/// Starts a thread with at least `stack` bytes of stack, and returns its number.
pub(crate) fn spawn(
    job: Job,
    stack: usize,
    name: Option<std::sync::Arc<str>>,
    site: Site,
) -> usize {
    let child = perform(Request::marker(Kind::Spawn, &SPAWN, site)).variant as usize;
    let is_guessing = with(|x| {
        if x.threads.len() <= child {
            x.threads.resize_with(child + 1, || Thread::absent(site));
        }
        let thread = &mut x.threads[child];
        (thread.status, thread.job) = (Status::Unstarted, Some(job));
        (thread.request.site, thread.stack) = (site, thread.stack.max(stack));
        x.note_spawn(child, name);
        x.speculation.is_guessing()
    });
    if is_guessing {
        super::speculate::hold_back();
    }
    child
}

pub(crate) fn join(thread: usize, site: Site) {
    perform(Request { operand: thread as u64, ..Request::marker(Kind::Join, &JOIN, site) });
}

/// The number of the current thread. It is the same in every replay of a graph.
pub(crate) fn current(site: Site) -> usize {
    checked(site, |x| x.current)
}
