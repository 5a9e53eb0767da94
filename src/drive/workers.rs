//! Workers that take work from one list, and split their own when another has none.

use super::handover::{Spent, refill_allocator_cache};
use super::judge::{Counterexample, Halt};
use super::meter::{Meter, Quota};
use super::runner::Runner;
use crate::base::{lock, log};
use crate::explore::Work;
use std::collections::VecDeque;
use std::sync::atomic::{AtomicBool, Ordering::Relaxed};
use std::sync::{Condvar, Mutex, PoisonError};
use std::thread;
use std::time::{Duration, Instant};

/// How long, after a failure, workers look for one that a single thread would have met first.
const EARLIER_FAILURE_WAIT: Duration = Duration::from_secs(1);

/// Histories are judged on a worker's own stack.
const STACK: usize = 8 << 20;

struct FirstFailure {
    found: Box<Counterexample>,
    position: Vec<u64>,
    since: Instant,
}

struct WorkQueue<'a> {
    /// The largest work tends to be at the front.
    left: &'a mut VecDeque<Work>,
    meter: &'a mut Meter,
    /// Workers that hold work, and workers that wait for some.
    busy: usize,
    idle: usize,
    stopping: bool,
    failed: Option<FirstFailure>,
    /// Why a worker has given up.
    halt: Option<Halt>,
}

/// Aligned, since every worker reads `has_idle_workers` on each run, and it lies among the
/// caller's locals.
#[repr(align(128))]
struct WorkerPool<'a> {
    size: usize,
    queue: Mutex<WorkQueue<'a>>,
    changed: Condvar,
    /// Whether more workers wait than the queue has work for.
    has_idle_workers: AtomicBool,
}

/// Works through `left` with `size` threads, the caller's included, until it is empty or `meter`
/// calls a halt. What is left is then in `left`.
pub(crate) fn work(
    lead: &mut Runner<'_>,
    size: usize,
    left: &mut VecDeque<Work>,
    meter: &mut Meter,
) -> Result<(), Halt> {
    meter.begin_stretch();
    let queue =
        WorkQueue { left, meter, busy: 0, idle: 0, stopping: false, failed: None, halt: None };
    let (changed, has_idle_workers) = Default::default();
    let pool = WorkerPool { size, queue: Mutex::new(queue), changed, has_idle_workers };
    if size == 1 {
        pool.serve(lead);
    } else {
        let shared = lead.shared;
        let help = &log::inherited(|| {
            refill_allocator_cache();
            pool.serve(&mut Runner::new(shared));
        });
        thread::scope(|scope| {
            for _ in 1..size {
                // The name is the test's, which a panic message shows.
                let name = thread::current().name().unwrap_or("wmlin").into();
                let helper = thread::Builder::new().name(name).stack_size(STACK);
                // Fewer threads do the same work.
                if helper.spawn_scoped(scope, help).is_err() {
                    break;
                }
            }
            refill_allocator_cache();
            pool.serve(lead);
        });
    }
    let queue = pool.queue.into_inner().unwrap_or_else(PoisonError::into_inner);
    match queue.failed {
        Some(failed) => Err(Halt::Fails(failed.found)),
        None => queue.halt.map_or(Ok(()), Err),
    }
}

/// Lets the others go home when one worker does, even by a panic.
struct Leaving<'a, 'b>(&'a WorkerPool<'b>);

impl Drop for Leaving<'_, '_> {
    fn drop(&mut self) {
        lock(&self.0.queue).stopping = true;
        if self.0.size > 1 {
            self.0.changed.notify_all();
        }
    }
}

impl WorkerPool<'_> {
    fn serve(&self, runner: &mut Runner<'_>) {
        let (_leaving, mut quota) = (Leaving(self), Quota::default());
        let mut spent = Spent::default();
        while let Some(mut work) = self.take() {
            runner.load(&mut work, usize::MAX);
            if self.size > 1 {
                spent.add(work);
            }
            while runner.next() && (quota.take() || self.renew(&mut quota, runner)) {
                if let Err(halt) = runner.run() {
                    match halt {
                        Halt::Fails(found) => self.fail(found, runner.position()),
                        halt => self.give_up(halt, &mut quota, runner),
                    }
                    *runner = Runner::new(runner.shared);
                    break;
                }
                if self.has_idle_workers.load(Relaxed) {
                    self.share(runner);
                }
            }
            let mut queue = lock(&self.queue);
            queue.meter.settle(&mut quota);
            queue.busy -= 1;
        }
        runner.publish();
    }

    /// Waits for work. `None` when there will be no more.
    fn take(&self) -> Option<Work> {
        let mut queue = lock(&self.queue);
        while !queue.stopping {
            // Small work goes first, which frees memory.
            if let Some(work) = queue.left.pop_back() {
                queue.busy += 1;
                self.has_idle_workers.store(queue.idle > queue.left.len(), Relaxed);
                return Some(work);
            }
            if queue.busy == 0 {
                break;
            }
            queue.idle += 1;
            self.has_idle_workers.store(true, Relaxed);
            queue = self.changed.wait(queue).unwrap_or_else(PoisonError::into_inner);
            queue.idle -= 1;
        }
        None
    }

    #[cold]
    fn share(&self, runner: &mut Runner<'_>) {
        let mut queue = lock(&self.queue);
        if queue.idle > queue.left.len()
            && let Some(work) = runner.ask(|strategy, search| strategy.split(search))
        {
            queue.left.push_front(work);
            self.changed.notify_one();
        }
        self.has_idle_workers.store(queue.idle > queue.left.len(), Relaxed);
    }

    /// Takes one execution from a new quota, or else relieves `runner` of its work.
    #[cold]
    fn renew(&self, quota: &mut Quota, runner: &mut Runner<'_>) -> bool {
        let queue = &mut *lock(&self.queue);
        queue.meter.settle(quota);
        match &queue.failed {
            Some(failed) if runner.position() > failed.position => return false,
            Some(failed) => queue.stopping |= failed.since.elapsed() > EARLIER_FAILURE_WAIT,
            None => queue.stopping |= queue.meter.wants_pause(),
        }
        if !queue.stopping && queue.meter.grant(quota, self.size) {
            return quota.take();
        }
        queue.stopping = true;
        queue.left.push_back(runner.save());
        false
    }

    #[cold]
    fn give_up(&self, halt: Halt, quota: &mut Quota, runner: &mut Runner<'_>) {
        quota.put_back();
        runner.publish();
        let queue = &mut *lock(&self.queue);
        (queue.stopping, queue.halt) = (true, Some(halt));
    }

    #[cold]
    fn fail(&self, found: Box<Counterexample>, position: Vec<u64>) {
        let queue = &mut *lock(&self.queue);
        queue.stopping |= self.size == 1;
        match &mut queue.failed {
            None => queue.failed = Some(FirstFailure { found, position, since: Instant::now() }),
            Some(failed) if position < failed.position => {
                failed.position = position;
                // One of the same kind may only be an effect of the first, such as a poisoned lock.
                if found.failure.kind() != failed.found.failure.kind() {
                    failed.found = found;
                }
            }
            Some(_) => {}
        }
    }
}

/// Under `cargo wmlin` the threads of a process share the model's memory, so only one can search.
#[cfg(wmlin_object)]
pub(super) fn only_one(wanted: usize, site: crate::base::Site) -> usize {
    static TOLD: std::sync::Once = std::sync::Once::new();
    if wanted > 1 {
        let text =
            "under `cargo wmlin`, a model that a test starts has one worker. Shards divide it.";
        TOLD.call_once(|| crate::base::notice(format_args!("{text}"), site));
    }
    1
}
