//! Workers that take work from one list, and split their own when another has none.

use super::handover::{Spent, refill_allocator_cache};
use super::meter::{Meter, Quota};
use super::runner::{Found, Halt, Runner, Work, lock};
use std::collections::VecDeque;
use std::sync::atomic::{AtomicBool, Ordering::Relaxed};
use std::sync::{Condvar, Mutex, PoisonError};
use std::thread;
use std::time::{Duration, Instant};

/// How long, after a failure, workers look for one that a single thread would have met first.
const GRACE: Duration = Duration::from_secs(1);

/// Histories are judged on a worker's own stack.
const STACK: usize = 8 << 20;

struct Failed {
    found: Box<Found>,
    position: Vec<u64>,
    since: Instant,
}

struct Board<'a> {
    /// The largest work tends to be at the front.
    pool: &'a mut VecDeque<Work>,
    meter: &'a mut Meter,
    /// Workers that hold work, and workers that wait for some.
    busy: usize,
    idle: usize,
    stopping: bool,
    failed: Option<Failed>,
    is_overdue: bool,
}

/// Aligned, since every worker reads `hungry` on each run, and it lies among the caller's locals.
#[repr(align(128))]
struct Crew<'a> {
    size: usize,
    board: Mutex<Board<'a>>,
    changed: Condvar,
    /// Whether more workers wait than the pool has work for.
    hungry: AtomicBool,
}

/// Works through `pool` with `size` threads, the caller's included, until it is empty or `meter`
/// calls a halt. What is left is then in `pool`.
pub(super) fn work(
    lead: &mut Runner<'_>,
    size: usize,
    pool: &mut VecDeque<Work>,
    meter: &mut Meter,
) -> Result<(), Halt> {
    meter.begin_stretch();
    let board =
        Board { pool, meter, busy: 0, idle: 0, stopping: false, failed: None, is_overdue: false };
    let crew =
        Crew { size, board: Mutex::new(board), changed: Condvar::new(), hungry: false.into() };
    if size == 1 {
        crew.serve(lead);
    } else {
        let (job, log) = (lead.job, tracing::dispatcher::get_default(Clone::clone));
        let help = || {
            refill_allocator_cache();
            tracing::dispatcher::with_default(&log, || crew.serve(&mut Runner::new(job)));
        };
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
            crew.serve(lead);
        });
    }
    let board = crew.board.into_inner().unwrap_or_else(PoisonError::into_inner);
    match board.failed {
        Some(failed) => Err(Halt::Fails(failed.found)),
        None if board.is_overdue => Err(Halt::Overdue),
        None => Ok(()),
    }
}

/// Lets the others go home when one worker does, even by a panic.
struct Leaving<'a, 'b>(&'a Crew<'b>);

impl Drop for Leaving<'_, '_> {
    fn drop(&mut self) {
        lock(&self.0.board).stopping = true;
        if self.0.size > 1 {
            self.0.changed.notify_all();
        }
    }
}

impl Crew<'_> {
    fn serve(&self, runner: &mut Runner<'_>) {
        let (_leaving, mut quota) = (Leaving(self), Quota::default());
        let mut spent = Spent::default();
        while let Some(work) = self.take() {
            runner.load(&work);
            if self.size > 1 {
                spent.add(work);
            }
            while runner.next() && (quota.take() || self.renew(&mut quota, runner)) {
                if let Err(halt) = runner.run() {
                    match halt {
                        Halt::Fails(found) => self.fail(found, runner.position()),
                        Halt::Overdue => self.give_up(&mut quota, runner),
                    }
                    *runner = Runner::new(runner.job);
                    break;
                }
                if self.hungry.load(Relaxed) {
                    self.share(runner);
                }
            }
            let mut board = lock(&self.board);
            board.meter.settle(&mut quota);
            board.busy -= 1;
        }
        runner.publish();
    }

    /// Waits for work. `None` when there will be no more.
    fn take(&self) -> Option<Work> {
        let mut board = lock(&self.board);
        while !board.stopping {
            // Small work goes first, which frees memory.
            if let Some(work) = board.pool.pop_back() {
                board.busy += 1;
                self.hungry.store(board.idle > board.pool.len(), Relaxed);
                return Some(work);
            }
            if board.busy == 0 {
                break;
            }
            board.idle += 1;
            self.hungry.store(true, Relaxed);
            board = self.changed.wait(board).unwrap_or_else(PoisonError::into_inner);
            board.idle -= 1;
        }
        None
    }

    #[cold]
    fn share(&self, runner: &mut Runner<'_>) {
        let mut board = lock(&self.board);
        if board.idle > board.pool.len()
            && let Some(work) = runner.split()
        {
            board.pool.push_front(work);
            self.changed.notify_one();
        }
        self.hungry.store(board.idle > board.pool.len(), Relaxed);
    }

    /// Takes one execution from a new quota, or else relieves `runner` of its work.
    #[cold]
    fn renew(&self, quota: &mut Quota, runner: &mut Runner<'_>) -> bool {
        let board = &mut *lock(&self.board);
        board.meter.settle(quota);
        match &board.failed {
            Some(failed) if runner.position() > failed.position => return false,
            Some(failed) => board.stopping |= failed.since.elapsed() > GRACE,
            None => board.stopping |= board.meter.wants_pause(),
        }
        if !board.stopping && board.meter.grant(quota, self.size) {
            return quota.take();
        }
        board.stopping = true;
        board.pool.push_back(runner.save());
        false
    }

    #[cold]
    fn give_up(&self, quota: &mut Quota, runner: &mut Runner<'_>) {
        quota.put_back();
        runner.publish();
        let board = &mut *lock(&self.board);
        (board.stopping, board.is_overdue) = (true, true);
    }

    #[cold]
    fn fail(&self, found: Box<Found>, position: Vec<u64>) {
        let board = &mut *lock(&self.board);
        board.stopping |= self.size == 1;
        match &mut board.failed {
            None => board.failed = Some(Failed { found, position, since: Instant::now() }),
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
