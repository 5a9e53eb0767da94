//! Runs a test once for each graph: resumes its threads until all finish or one fails.

use super::coroutine::Coroutine;
use super::execution::{Execution, Job, Settings, Status};
use super::fault::{FailureKind, Gap};
use super::panics::{GRACE, install_hook};
use super::script::Script;
use super::stacks::Stacks;
use super::strategy::Scope;
use super::threads::thread_main;
use super::{running, unwinding};
use crate::explore::Seed;
use std::cell::RefCell;
use std::panic::{AssertUnwindSafe, catch_unwind};

pub(crate) struct Driver {
    execution: RefCell<Execution>,
    /// One for each thread number.
    coroutines: Vec<Option<Coroutine>>,
}

impl Driver {
    pub fn new(settings: Settings) -> Driver {
        install_hook();
        Driver { execution: RefCell::new(Execution::new(settings)), coroutines: Vec::new() }
    }

    /// A driver whose first run is the execution that `seed` names.
    pub fn for_seed(seed: Seed, mut settings: Settings, stacks: bool) -> Driver {
        (settings.semantics, settings.scope) = (seed.semantics, Scope::All);
        let mut driver = Driver::new(settings);
        let execution = driver.execution();
        execution.script = Some(Script::new(seed));
        execution.stacks = stacks.then(Stacks::default);
        execution.gaps.insert(Gap::Replay);
        driver
    }

    #[inline]
    pub fn execution(&mut self) -> &mut Execution {
        self.execution.get_mut()
    }

    /// Runs `test` on the search's current graph. After a fault the driver must not run again.
    /// A run that [is discarded](Execution::is_discarded) must be neither counted nor judged.
    pub fn run(&mut self, test: &dyn Fn()) {
        let main: Box<dyn FnOnce() + '_> = Box::new(test);
        // SAFETY: only the lifetime changes. When this function returns, the job has finished or
        // belongs to a thread that is never resumed.
        let main: Job = unsafe { std::mem::transmute(main) };
        self.execution().begin(main);

        let _callers_panics = unwinding::Hidden::new();
        let Driver { execution, coroutines } = self;
        running::enter(execution, || {
            let overflowed = catch_unwind(AssertUnwindSafe(|| {
                while let Some(thread) = next_thread(execution) {
                    resume(execution, coroutines, thread);
                }
            }));
            match overflowed {
                Err(cause) if cause.is::<generator::Error>() => {
                    // The thread may have been unwinding, and never runs again.
                    unwinding::hide();
                    execution.borrow_mut().fail_overflow()
                }
                Err(cause) => std::panic::resume_unwind(cause),
                Ok(()) => {}
            }
            execution.borrow_mut().end_script();
            if execution.borrow().fault.is_some() {
                let stopped = execution.borrow().stopped_guess();
                stop_threads(execution, coroutines);
                stopped.into_iter().for_each(|stopped| execution.borrow_mut().discard(stopped));
            }
        });
        if self.execution().fault.is_none() && !self.execution().is_discarded() {
            self.execution().settle_heap();
        }
    }
}

#[inline]
fn next_thread(execution: &RefCell<Execution>) -> Option<usize> {
    let mut execution = execution.borrow_mut();
    execution.next.take().filter(|_| execution.fault.is_none())
}

#[inline]
fn resume(execution: &RefCell<Execution>, coroutines: &mut Vec<Option<Coroutine>>, thread: usize) {
    let mut state = execution.borrow_mut();
    state.current = thread;
    let resumed = &mut state.threads[thread];
    resumed.resting = false;
    let hidden_panics = std::mem::take(&mut resumed.hidden_panics);
    let starts = std::mem::replace(&mut resumed.status, Status::Started) == Status::Unstarted;
    if starts {
        if coroutines.len() <= thread {
            coroutines.resize_with(thread + 1, || None);
        }
        if !coroutines[thread].as_ref().is_some_and(|coroutine| coroutine.has_room(resumed.stack)) {
            let too_small = coroutines[thread].replace(Coroutine::take(resumed.stack));
            too_small.into_iter().for_each(Coroutine::give_back);
        }
    }
    let coroutine = coroutines[thread].as_mut().expect("a started thread has a coroutine");
    state.stack_limit = coroutine.limit();
    drop(state);
    unwinding::restore(hidden_panics);
    coroutine.resume(starts.then_some(thread_main));
    if let hidden_panics @ 1.. = unwinding::hide() {
        execution.borrow_mut().threads[thread].hidden_panics = hidden_panics;
    }
}

/// After a fault, lets the threads that are part way through a panic finish it.
fn stop_threads(execution: &RefCell<Execution>, coroutines: &mut Vec<Option<Coroutine>>) {
    let count = execution.borrow().threads.len();
    for thread in 0..count {
        let mut state = execution.borrow_mut();
        // Dropping a job would run the destructors of what it captured.
        std::mem::forget(state.threads[thread].job.take());
        if state.is_unwinding(thread) && state.threads[thread].status == Status::Started {
            state.grace = Some(GRACE);
            drop(state);
            // An overflow here changes nothing: the fault stands.
            let _ = catch_unwind(AssertUnwindSafe(|| resume(execution, coroutines, thread)));
            unwinding::hide();
        }
    }
}

impl Execution {
    #[cold]
    pub(super) fn fail_overflow(&mut self) {
        let thread = &self.threads[self.current];
        let message = format!(
            "thread {} overflowed its stack of {} KiB. Look for endless recursion, or spawn it with \
             `thread::Builder::stack_size`.",
            self.current,
            thread.stack >> 10
        );
        self.fail(FailureKind::Limit, message);
    }
}

impl Drop for Driver {
    fn drop(&mut self) {
        self.coroutines.drain(..).flatten().for_each(Coroutine::give_back);
    }
}
