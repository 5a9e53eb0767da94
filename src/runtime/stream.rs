//! Runs one random interleaving of a test that is too long for a graph, or has too many threads.
//!
//! It keeps no history: each load takes the latest value, and memory holds that. Vector clocks
//! follow the orderings, so data races are found all the same. Each operation takes a microsecond
//! of virtual time, and the clock jumps when the threads that can run change nothing.

use super::fault::{FailureKind, Fault};
use super::threads::coroutine::{self, Coroutine, DEFAULT_STACK};
use super::threads::side::{self, Stamp};
use super::threads::{Job, regions};
use crate::base::FastMap;
use crate::base::Site;
use crate::explore::Random;
use crate::graph::{MemOrder, join_into};
use std::cell::RefCell;
use std::collections::{BTreeSet, VecDeque};
use std::time::Instant;

const NANOS_PER_OPERATION: u64 = 1_000;

/// Operations that change nothing, for each thread that can run, after which the clock jumps.
const IDLE_OPERATIONS: u64 = 500;

/// Operations that change nothing, after which their thread seems to wait for another.
const PATIENCE: u64 = 16;

/// Operations for which the other threads run on once the first has finished.
const LATE_OPERATIONS: u64 = 100_000;

/// What a thread waits for: an address, or the end of a thread.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub(crate) enum Key {
    Word(usize),
    Futex(usize),
    Thread(usize),
    Nothing,
}

type View = Vec<u32>;

fn join(view: &mut View, other: &[u32]) {
    if view.len() < other.len() {
        view.resize(other.len(), 0);
    }
    join_into(view, other);
}

struct Thread {
    stack: usize,
    job: Option<Job>,
    /// What happens before its present, which its own entry includes.
    view: View,
    /// What its next acquire fence gains, and what its last release fence passes on.
    read: View,
    fenced: View,
    wait: Option<Wait>,
    timed_out: bool,
    has_finished: bool,
}

struct Wait {
    key: Key,
    timer: Option<u64>,
    what: &'static str,
    site: Site,
}

struct Stream {
    threads: Vec<Thread>,
    current: usize,
    runnable: Vec<usize>,
    waiting: FastMap<Key, VecDeque<usize>>,
    timers: BTreeSet<(u64, usize)>,
    /// What a read of each atomic acquires.
    messages: FastMap<usize, View>,
    random: Random,
    /// One operation in so many lets another thread run.
    odds: u32,
    /// Whether a timer may fire at any moment.
    is_hasty: bool,
    now: u64,
    operations: u64,
    idle: u64,
    /// The operation at which it ends.
    last: u64,
    deadline: Instant,
    end: Option<End>,
}

pub(crate) enum End {
    Complete,
    Failed(Fault),
    Overdue,
}

thread_local!(static STREAM: RefCell<Option<Stream>> = const { RefCell::new(None) });

#[inline]
fn with<R>(action: impl FnOnce(&mut Stream) -> R) -> R {
    STREAM.with_borrow_mut(|stream| action(stream.as_mut().expect("a stream is running")))
}

/// Runs the interleaving that `sample` names. The first few switch seldom, and so end soonest.
pub(crate) fn run(sample: u64, is_hasty: bool, deadline: Instant, main: Job) -> End {
    let mut random = Random(sample);
    let odds = if sample == 0 { 512 } else { 2 << random.below(10) };
    let (threads, runnable, waiting, timers, messages) = Default::default();
    let (current, now, operations, idle, last, end) = (0, 0, 0, 0, u64::MAX, None);
    STREAM.set(Some(Stream {
        threads,
        current,
        runnable,
        waiting,
        timers,
        messages,
        random,
        odds,
        is_hasty,
        now,
        operations,
        idle,
        last,
        deadline,
        end,
    }));
    with(|stream| stream.add_thread(main, DEFAULT_STACK, Vec::new()));
    while let Some((thread, stack, starts)) = with(Stream::pick) {
        // The coroutine is only a name for the thread's stack.
        Coroutine::take(thread, stack).resume(starts.then_some(thread_main));
    }
    let stream = STREAM.take().expect("a stream is running");
    // Dropping a job would run the destructors of what it captured.
    stream.threads.into_iter().for_each(|thread| std::mem::forget(thread.job));
    stream.end.unwrap_or(End::Complete)
}

fn thread_main() {
    with(|stream| stream.own().job.take()).expect("an unstarted thread has a job")();
    side::switch_to(None);
    with(|stream| {
        let (number, thread) = (stream.current, stream.own());
        thread.has_finished = true;
        (thread.read, thread.fenced) = Default::default();
        stream.runnable.retain(|&other| other != number);
        stream.wake(Key::Thread(number), usize::MAX);
        if number == 0 {
            stream.last = stream.operations + LATE_OPERATIONS;
        }
    });
}

impl Stream {
    #[inline]
    fn own(&mut self) -> &mut Thread {
        &mut self.threads[self.current]
    }

    fn add_thread(&mut self, job: Job, stack: usize, mut view: View) -> usize {
        let number = self.threads.len();
        view.resize(number + 1, 0);
        view[number] = 1;
        let (read, fenced, wait, timed_out, has_finished) = Default::default();
        self.threads.push(Thread {
            stack,
            job: Some(job),
            view,
            read,
            fenced,
            wait,
            timed_out,
            has_finished,
        });
        self.runnable.push(number);
        number
    }

    /// The next thread, its stack, and whether it is yet to start.
    fn pick(&mut self) -> Option<(usize, usize, bool)> {
        while self.end.is_none() && self.operations < self.last {
            if !self.runnable.is_empty() {
                self.current =
                    self.runnable[self.random.below(self.runnable.len() as u32) as usize];
                return Some((self.current, self.own().stack, self.own().job.is_some()));
            }
            match self.timers.first() {
                Some(&(timer, _)) => self.pass_time(timer),
                None if self.threads[0].has_finished => break,
                None => self.end = Some(End::Failed(self.deadlock())),
            }
        }
        None
    }

    fn deadlock(&self) -> Fault {
        let waits = self.threads.iter().enumerate().filter_map(|(number, thread)| {
            let Wait { what, site, .. } = thread.wait.as_ref()?;
            Some(format!("\n  thread {number} is blocked in {what}, at {site}"))
        });
        Fault::new(
            FailureKind::Deadlock,
            format!("no thread can go on:{}", waits.take(20).collect::<String>()),
        )
    }

    fn pass_time(&mut self, until: u64) {
        (self.now, self.idle) = (self.now.max(until), 0);
        while let Some(&(_, thread)) = self.timers.first().filter(|timer| timer.0 <= self.now) {
            let key = self.end_wait(thread, true);
            self.waiting.entry(key).or_default().retain(|&other| other != thread);
        }
    }

    fn end_wait(&mut self, thread: usize, timed_out: bool) -> Key {
        let Wait { key, timer, .. } = self.threads[thread].wait.take().expect("it waits");
        if let Some(timer) = timer {
            self.timers.remove(&(timer, thread));
        }
        self.threads[thread].timed_out = timed_out;
        self.runnable.push(thread);
        key
    }

    fn wake(&mut self, key: Key, most: usize) -> usize {
        let Some(mut queue) = self.waiting.remove(&key) else {
            return 0;
        };
        let woken = queue.len().min(most);
        for _ in 0..woken {
            let thread = queue.swap_remove_back(self.random.below(queue.len() as u32) as usize);
            self.end_wait(thread.expect("a waiter"), false);
        }
        self.waiting.extend((!queue.is_empty()).then_some((key, queue)));
        woken
    }

    /// Counts an operation, and tells whether its thread must let others run first.
    #[inline]
    fn tick(&mut self, yields: bool) -> bool {
        (self.operations, self.idle) = (self.operations + 1, self.idle + 1);
        self.now += NANOS_PER_OPERATION;
        if self.operations.is_multiple_of(1024) && Instant::now() >= self.deadline {
            self.end = Some(End::Overdue);
        }
        if let Some(&(timer, _)) = self.timers.first() {
            let is_idle = self.idle > IDLE_OPERATIONS * self.runnable.len() as u64;
            if timer <= self.now || is_idle || self.is_hasty && self.random.below(self.odds) == 0 {
                self.pass_time(timer);
            }
        }
        let yields = yields || self.idle % PATIENCE == PATIENCE - 1;
        self.end.is_some()
            || self.operations >= self.last
            || self.runnable.len() > 1 && (yields || self.random.below(self.odds) == 0)
    }
}

#[inline]
pub(crate) fn stamp() -> Stamp {
    with(|stream| {
        Stamp::new(stream.current, stream.threads[stream.current].view[stream.current] - 1)
    })
}

/// Whether what `thread` did at `clock` happens before the caller's present.
#[inline]
pub(crate) fn follows(thread: usize, clock: u32) -> bool {
    with(|stream| stream.own().view.get(thread).is_some_and(|&known| clock < known))
}

/// To be called before each operation. A thread that `yields` always lets others run.
#[inline]
pub(crate) fn step(yields: bool) {
    if with(|stream| stream.tick(yields)) {
        coroutine::suspend();
    }
}

/// To be called after many plain accesses, in case their thread waits for another or never ends.
pub(crate) fn breathe() {
    if with(|stream| Instant::now() >= stream.deadline) {
        end(End::Overdue);
    }
    step(true);
}

/// The caller has read the atomic at `address`.
#[inline]
pub(crate) fn note_read(address: usize, order: MemOrder) {
    with(|Stream { messages, threads, current, .. }| {
        let Thread { view, read, .. } = &mut threads[*current];
        if let Some(message) = messages.get(&address) {
            join(if order.acquires() { view } else { read }, message);
        }
    });
}

/// The caller has written it. An update continues the release sequence.
#[inline]
pub(crate) fn note_write(address: usize, order: MemOrder, is_update: bool, changes: bool) {
    with(|stream| {
        let Stream { messages, threads, current, .. } = stream;
        let (thread, message) = (&mut threads[*current], messages.entry(address).or_default());
        if !is_update {
            message.clear();
        }
        join(message, if order.releases() { &thread.view } else { &thread.fenced });
        thread.view[*current] += u32::from(order.releases());
        if changes {
            stream.idle = 0;
            stream.wake(Key::Word(address), usize::MAX);
        }
    });
}

/// The atomic at `address` is gone.
pub(crate) fn forget(address: usize) {
    with(|stream| stream.messages.remove(&address));
}

pub(crate) fn fence(order: MemOrder) {
    with(|Stream { threads, current, .. }| {
        let Thread { view, read, fenced, .. } = &mut threads[*current];
        if order.acquires() {
            join(view, read);
        }
        if order.releases() {
            fenced.clone_from(view);
            view[*current] += 1;
        }
    });
}

/// Waits until `key` is woken, or until `timer`. Tells whether it was woken.
pub(crate) fn wait(key: Key, timer: Option<u64>, what: &'static str, site: Site) -> bool {
    with(|stream| {
        let number = stream.current;
        stream.own().wait = Some(Wait { key, timer, what, site });
        stream.runnable.retain(|&other| other != number);
        stream.waiting.entry(key).or_default().push_back(number);
        stream.timers.extend(timer.map(|timer| (timer, number)));
    });
    coroutine::suspend();
    with(|stream| !stream.own().timed_out)
}

/// Wakes at most so many of the threads that wait for `key`, and returns their number.
pub(crate) fn wake(key: Key, most: usize) -> usize {
    with(|stream| stream.wake(key, most))
}

pub(crate) fn spawn(job: Job, stack: usize) -> usize {
    if with(|stream| stream.threads.len()) == regions::COUNT {
        fail(
            FailureKind::Unsupported,
            format!("one execution starts more than {} threads", regions::COUNT),
        );
    }
    with(|stream| {
        let (number, view) = (stream.current, stream.own().view.clone());
        stream.own().view[number] += 1;
        stream.add_thread(job, stack, view)
    })
}

pub(crate) fn join_thread(thread: usize, site: Site) {
    if !with(|stream| stream.threads[thread].has_finished) {
        wait(Key::Thread(thread), None, "join", site);
    }
    with(|stream| {
        let theirs = std::mem::take(&mut stream.threads[thread].view);
        join(&mut stream.own().view, &theirs);
    });
}

/// The virtual time, in nanoseconds. For a loop that only watches the clock, it runs ever faster.
pub(crate) fn now() -> u64 {
    with(|stream| {
        if stream.timers.is_empty() && stream.idle > IDLE_OPERATIONS * stream.runnable.len() as u64
        {
            stream.now += stream.idle * NANOS_PER_OPERATION;
        }
        stream.now
    })
}

pub(crate) fn random_below(bound: u32) -> u32 {
    with(|stream| stream.random.below(bound))
}

/// Ends the run, and never resumes the caller.
pub(crate) fn end(end: End) -> ! {
    with(|stream| stream.end = stream.end.take().or(Some(end)));
    loop {
        coroutine::suspend();
    }
}

pub(crate) fn fail(kind: FailureKind, message: String) -> ! {
    end(End::Failed(Fault::new(kind, message)))
}
