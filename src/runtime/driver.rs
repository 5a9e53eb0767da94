//! Runs a test once for each graph: resumes its threads until all finish or one fails.

use super::fault::Fault;
use super::panics::install_hook;
use super::port::threads::thread_main;
use super::premises::{Premises, Retreat};
use super::running::{self, Reachable, with};
use super::settings::{Reductions, Settings};
use super::state::{Exploration, Extensions, Finished, Phase, Run, Script};
use super::step::Execution;
use super::threads::coroutine::Coroutine;
use super::threads::{Job, Stacks, Status, unwinding};
use crate::explore::{Method, first_race};
use crate::seed::Seed;
use std::cell::RefCell;
use std::panic::{AssertUnwindSafe, catch_unwind};

/// Operations that a thread may spend on finishing its unwinding after a fault.
const UNWINDING_OPERATIONS: u32 = 10_000;

/// How a run has ended. After a fault or the deadline, the driver must not run again.
pub(crate) enum RunEnd {
    Complete,
    Failed(Fault),
    /// It was no execution, because a guess did not come true.
    Discarded,
    /// It was abandoned as of no use, mostly after idle turns.
    Idle,
    /// It has refuted a premise of the search.
    Refuting(Retreat),
    /// It was abandoned, long after the time had run out.
    Overdue,
}

impl RunEnd {
    pub fn fault(self) -> Option<Fault> {
        if let RunEnd::Failed(fault) = self { Some(fault) } else { None }
    }
}

pub(crate) struct Driver {
    state: RefCell<Reachable>,
    /// One for each thread number.
    coroutines: Vec<Option<Coroutine>>,
    #[cfg(wmlin_object)]
    _turn: super::threads::turn::Turn,
}

impl Driver {
    pub fn new(settings: Settings) -> Driver {
        install_hook();
        let execution = Execution { exploration: Exploration::new(settings), run: Run::default() };
        let state = Reachable { execution, extensions: Extensions::default() };
        Driver {
            state: RefCell::new(state),
            coroutines: Vec::new(),
            #[cfg(wmlin_object)]
            _turn: super::threads::turn::Turn::take(),
        }
    }

    /// Runs the execution that `seed` names, on a new driver.
    pub fn replay(
        seed: Seed,
        mut settings: Settings,
        stacks: bool,
        test: &dyn Fn(),
    ) -> (Driver, RunEnd) {
        (settings.semantics, settings.method) = (seed.semantics, Method::Exhaustive);
        (settings.deadline, settings.is_revised) = (None, seed.is_revised);
        let counts = seed.counts.first().is_some_and(|first| first % 2 == 1);
        settings.reductions = Reductions { counts, ..Default::default() };
        let mut driver = Driver::new(settings);
        driver.exploration().premises = Premises::replaying(seed.counts.clone());
        let script = Script::new(seed);
        let end = driver.run_with(test, |run| {
            run.enter(if script.is_guessing() { Phase::Guessing } else { Phase::Following });
            run.follow(Some(script));
            run.stacks = stacks.then(Stacks::default);
        });
        (driver, end)
    }

    #[inline]
    pub fn exploration(&mut self) -> &mut Exploration {
        &mut self.state.get_mut().execution.exploration
    }

    /// Makes the run that the strategy has found.
    #[inline]
    pub fn run(&mut self, test: &dyn Fn()) -> RunEnd {
        let Exploration { strategy, search, loops, .. } = self.exploration();
        strategy.begin_run(search, loops.all.len() as u32);
        let is_guess = !strategy.plan().is_empty();
        self.run_with(test, |run| {
            if is_guess {
                run.speculation.is_unconfirmed = true;
                run.enter(Phase::Guessing);
            }
        })
    }

    fn run_with(&mut self, test: &dyn Fn(), prepare: impl FnOnce(&mut Run)) -> RunEnd {
        // SAFETY: only the lifetime changes. When this function returns, the job has finished or
        // belongs to a thread that does not go on before the next call, with the same `test`.
        let test = unsafe { std::mem::transmute::<&dyn Fn(), &'static dyn Fn()>(test) };
        // It owns no memory, which each run that goes on from a kept start would free again.
        let main: Job = Box::new(|| with(|x| x.run.test).expect("it has been set")());
        let Reachable { execution: Execution { exploration, run }, extensions } =
            self.state.get_mut();
        run.reset(exploration.search.graph(), &exploration.settings, main);
        run.test = Some(test);
        exploration.histories.begin_run();
        extensions.each(|extension| extension.begin_run());
        prepare(run);
        let front_end = exploration.settings.front_end;
        front_end.begin_run();
        #[cfg(wmlin_object)]
        self.state.get_mut().execution.skip_start();

        let (_callers_panics, mut culprit) = (unwinding::Hidden::new(), (0, false));
        running::enter(&self.state, || culprit = run_threads(&mut self.coroutines));

        let Reachable { execution, extensions } = self.state.get_mut();
        if cfg!(wmlin_object) && !execution.run.has_failed() {
            execution.check_twins();
            if !execution.run.is_redundant {
                execution.check_undone_turns();
                execution.check_fences();
            }
        }
        let run = &mut execution.run;
        run.alone = None;
        let is_complete = !run.has_failed() && !run.is_redundant;
        let late = front_end.end_run(is_complete, &mut execution.exploration.not_exhaustive);
        if run.is_redundant && !run.has_failed() {
            return run.retreat.map_or(RunEnd::Idle, RunEnd::Refuting);
        }
        match run.take_fault().or_else(|| run.objects.leak()).or(late) {
            Some(fault) if run.speculation.is_unconfirmed => {
                execution.discard(fault.kind, culprit.0, culprit.1);
                RunEnd::Discarded
            }
            Some(_) if run.deadline.has_struck => RunEnd::Overdue,
            Some(fault) => RunEnd::Failed(fault),
            None => {
                extensions.each(|extension| extension.end_run());
                run.heap.release(&run.objects);
                RunEnd::Complete
            }
        }
    }

    /// To be called after each complete execution. Once there is a race, it looks no further.
    #[inline]
    pub fn look_for_buffering_race(&mut self) {
        let Execution { exploration, run } = &mut self.state.get_mut().execution;
        let Exploration { settings, search, buffering_race, .. } = exploration;
        let is_left_out =
            settings.semantics.model.is_out_of_order() && settings.method != Method::LoadBuffering;
        if is_left_out && buffering_race.is_none() {
            let (graph, model) = search.graph_and_model();
            *buffering_race = first_race(graph, model, run.retraced);
        }
    }

    /// The run that has just ended.
    pub fn finished(&mut self) -> Finished<'_> {
        let Reachable { execution: Execution { exploration, run }, extensions } =
            self.state.get_mut();
        Finished {
            settings: &exploration.settings,
            graph: exploration.search.graph(),
            model: exploration.search.model(),
            performed: &run.performed,
            threads: &run.threads,
            objects: &run.objects,
            histories: &exploration.histories,
            stacks: run.stacks.as_ref(),
            extensions,
            fit: run.fit,
            is_revised: run.is_revised,
            counts: &run.counts,
        }
    }
}

/// Returns the thread that ran last before any fault, and whether it was then unwinding.
fn run_threads(coroutines: &mut Vec<Option<Coroutine>>) -> (usize, bool) {
    let overflowed = catch_unwind(AssertUnwindSafe(|| {
        while let Some(thread) = with(|x| x.run.threads.next.take().filter(|_| !x.run.has_failed()))
        {
            resume(coroutines, thread);
            #[cfg(wmlin_object)]
            with(|x| std::mem::take(&mut x.run.pauses_at_start).then(|| x.keep_start()));
        }
    }));
    match overflowed {
        Err(cause) if cause.is::<generator::Error>() => {
            // The thread may have been unwinding, and never runs again.
            unwinding::hide();
            with(|x| x.run.fail_overflow());
        }
        Err(cause) => std::panic::resume_unwind(cause),
        Ok(()) => {}
    }
    let (has_failed, culprit) = with(|x| {
        x.end_script();
        (x.run.has_failed(), (x.current(), x.is_unwinding(x.current())))
    });
    if has_failed {
        stop_threads(coroutines);
    }
    culprit
}

#[inline]
fn resume(coroutines: &mut Vec<Option<Coroutine>>, thread: usize) {
    let (coroutine, starts, hidden_panics) = with(|x| {
        x.run.threads.current = thread;
        let resumed = x.run.threads.running_mut();
        resumed.resting = false;
        let hidden_panics = std::mem::take(&mut resumed.hidden_panics);
        let starts = std::mem::replace(&mut resumed.status, Status::Started) == Status::Unstarted;
        if starts {
            if coroutines.len() <= thread {
                coroutines.resize_with(thread + 1, || None);
            }
            if !coroutines[thread].as_ref().is_some_and(|it| it.has_room(resumed.stack)) {
                let too_small = coroutines[thread].replace(Coroutine::take(thread, resumed.stack));
                too_small.into_iter().for_each(Coroutine::give_back);
            }
        }
        let coroutine = coroutines[thread].as_mut().expect("a started thread has a coroutine");
        x.run.stack_limit = coroutine.limit();
        (coroutine, starts, hidden_panics)
    });
    unwinding::restore(hidden_panics);
    coroutine.resume(starts.then_some(thread_main));
    if let hidden_panics @ 1.. = unwinding::hide() {
        with(|x| x.run.threads[thread].hidden_panics = hidden_panics);
    }
}

/// After a fault, lets the threads that are part way through a panic finish it.
fn stop_threads(coroutines: &mut Vec<Option<Coroutine>>) {
    for thread in 0..with(|x| x.run.threads.len()) {
        let is_unwinding = with(|x| {
            // Dropping a job would run the destructors of what it captured.
            std::mem::forget(x.run.threads[thread].job.take());
            x.is_unwinding(thread) && x.run.threads[thread].status == Status::Started
        });
        if is_unwinding {
            with(|x| x.run.enter(Phase::Unwinding(UNWINDING_OPERATIONS)));
            // An overflow here changes nothing: the fault stands.
            let _ = catch_unwind(AssertUnwindSafe(|| resume(coroutines, thread)));
            unwinding::hide();
        }
        #[cfg(all(feature = "backtrace", panic = "unwind", not(wmlin_object)))]
        if !is_unwinding && with(|x| x.run.threads[thread].status == Status::Started) {
            stop_printing(coroutines[thread].as_mut().expect("it has started"), thread);
        }
    }
}

/// Unwinds `thread` if it is formatting. In `println!` it holds a lock that the test harness needs.
#[cfg(all(feature = "backtrace", panic = "unwind", not(wmlin_object)))]
fn stop_printing(coroutine: &mut Coroutine, thread: usize) {
    fn look() {
        let (mut is_formatting, outermost) = (false, thread_main as *const ());
        backtrace::trace(|frame| {
            let function = frame.symbol_address().cast_const().cast();
            is_formatting = function == std::fmt::write as *const ();
            !is_formatting && function != outermost
        });
        if is_formatting {
            with(|x| x.run.enter(Phase::Unwinding(UNWINDING_OPERATIONS)));
            std::panic::resume_unwind(Box::new(super::port::threads::Abandoned));
        }
    }

    // An overflow has left it no room, or no way back.
    if !coroutine.can_call() {
        return;
    }
    let (current, request) = with(|x| {
        x.run.stack_limit = coroutine.limit();
        (std::mem::replace(&mut x.run.threads.current, thread), x.run.threads[thread].request)
    });
    let _ = catch_unwind(AssertUnwindSafe(|| coroutine.resume(Some(look))));
    unwinding::hide();
    // The report shows where it stood.
    with(|x| (x.run.threads.current, x.run.threads[thread].request) = (current, request));
}

impl Drop for Driver {
    fn drop(&mut self) {
        self.coroutines.drain(..).flatten().for_each(Coroutine::give_back);
    }
}
