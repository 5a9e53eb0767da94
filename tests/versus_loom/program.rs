//! Random programs, and their interpreter on the types of either checker.

use std::sync::atomic::Ordering::{self, AcqRel, Acquire, Relaxed, Release, SeqCst};

pub const WORDS: usize = 3;

/// What each thread has read, and last what the words hold in the end.
pub type Outcome = Vec<Vec<u32>>;

#[derive(Clone, Debug)]
pub enum Step {
    Load(usize, Ordering),
    Store(usize, u32, Ordering),
    Add(usize, Ordering),
    Swap(usize, u32, Ordering),
    /// Replaces a zero.
    Claim(usize, u32, Ordering),
    Fence(Ordering),
    Yield,
    /// Steps under the mutex, whose data counts its holders.
    Locked(Vec<Step>),
    /// Waits for a word to leave zero, for at most so many turns, and counts them.
    Poll(usize, u32, Ordering),
    /// Steps under the read-write lock, to write or to read.
    Shared(bool, Vec<Step>),
    /// Steps that loom is told not to explore.
    Unexplored(Vec<Step>),
    /// Waits for `Raise`, however long that takes.
    Await(Wait, Ordering),
    Raise(Wait, Ordering),
    TryLock,
    /// Starts a thread, which is joined after the last step.
    Spawn(usize),
}

#[derive(Clone, Copy, Debug)]
pub enum Wait {
    Yielding,
    Notified,
    Condvar,
    /// One wait on the condition variable, which only wmlin lets time out.
    Timed,
    Channel,
}

/// The steps of each thread.
pub type Program = Vec<Vec<Step>>;

struct Random(u64);

impl Random {
    fn below(&mut self, count: usize) -> usize {
        self.0 = self.0.wrapping_add(0x9e37_79b9_7f4a_7c15);
        let mixed = (self.0 ^ self.0 >> 30).wrapping_mul(0xbf58_476d_1ce4_e5b9);
        ((mixed ^ mixed >> 27).wrapping_mul(0x94d0_49bb_1331_11eb) >> 33) as usize % count
    }

    fn one_of<T: Copy>(&mut self, all: &[T]) -> T {
        all[self.below(all.len())]
    }

    fn access(&mut self, value: u32) -> Step {
        let (word, update) = (self.below(WORDS), self.one_of(&[Relaxed, AcqRel, SeqCst]));
        match self.below(10) {
            0..4 => Step::Load(word, self.one_of(&[Relaxed, Acquire, SeqCst])),
            4..7 => Step::Store(word, value, self.one_of(&[Relaxed, Release, SeqCst])),
            7 => self.one_of(&[|w, _, o| Step::Add(w, o), Step::Swap as fn(_, _, _) -> _])(
                word, value, update,
            ),
            _ => Step::Claim(word, value, update),
        }
    }
}

/// A program of at least 12 accesses.
pub fn generate(seed: u64) -> Program {
    let mut random = Random(seed << 32);
    let threads = random.one_of(&[2, 2, 3, 3, 3, 4]);
    let mut program = vec![Vec::new(); threads];
    let (yields, fences, has_regions) = (random.below(4), random.below(4), random.below(6) == 0);
    for number in 0..12 {
        let (steps, value) = (&mut program[number % threads], 10 * (number as u32 + 1));
        if random.below(8) < yields {
            steps.extend(vec![Step::Yield; random.one_of(&[1, 1, 1, 2, 2, 3])]);
        }
        if random.below(12) < fences {
            steps.push(Step::Fence(random.one_of(&[AcqRel, SeqCst, SeqCst])));
        }
        let step = match random.below(24) {
            1 => Step::TryLock,
            0 | 2 => Step::Poll(random.below(WORDS), random.one_of(&[2, 3, 5, 9]), Relaxed),
            3..8 if has_regions => match random.access(value) {
                // Two threads' unexplored stores have one order here, as the book says.
                store @ Step::Store(..) if number % threads != 1 => store,
                access => Step::Unexplored(vec![access]),
            },
            _ => random.access(value),
        };
        match (random.below(16), steps.last_mut()) {
            (0..8, Some(Step::Locked(held) | Step::Shared(_, held))) => held.push(step),
            (0..3, _) => steps.push(Step::Locked(vec![step])),
            (3, _) => steps.push(Step::Shared(random.below(2) == 0, vec![step])),
            _ => steps.push(step),
        }
    }
    // A fence after a failed `try_lock` acquires here, and not in loom. An outcome of such an
    // execution of loom's can be one that the model allows only in a longer schedule.
    for steps in program.iter_mut().filter(|steps| format!("{steps:?}").contains("TryLock")) {
        steps.retain(|step| !matches!(step, Step::Fence(_)));
    }
    let mut insert = |random: &mut Random, thread: usize, step| {
        let place = random.below(program[thread].len() + 1);
        program[thread].insert(place, step);
    };
    // One waiter only, since loom lets two take turns for ever.
    let waiter = (random.below(3) > 0).then(|| random.below(threads));
    if let Some(waiter) = waiter {
        use Wait::*;
        let raiser = (waiter + 1 + random.below(threads - 1)) % threads;
        let wait =
            random.one_of(&[Yielding, Yielding, Yielding, Notified, Condvar, Timed, Channel]);
        let orders = (random.one_of(&[Relaxed, Acquire]), random.one_of(&[Relaxed, Release]));
        insert(&mut random, waiter, Step::Await(wait, orders.0));
        insert(&mut random, raiser, Step::Raise(wait, orders.1));
    }
    for child in (1..threads).rev() {
        let is_late = random.below(4) == 0;
        let parent = if is_late { random.below(child) } else { 0 };
        let steps = &mut program[parent];
        // The child may be the one to end the parent's wait.
        let free = steps.iter().take_while(|step| !matches!(step, Step::Await(..))).count();
        steps.insert(if is_late { random.below(free + 1) } else { 0 }, Step::Spawn(child));
    }
    program
}

/// `program` with one step less, in each way that leaves it able to end.
pub fn smaller(program: &Program) -> impl Iterator<Item = Program> {
    let places = (0..program.len()).flat_map(|it| (0..program[it].len()).map(move |at| (it, at)));
    places.filter_map(|(thread, at)| {
        let mut less = program.clone();
        let inner = match less[thread].remove(at) {
            Step::Spawn(_) | Step::Raise(..) => return None,
            Step::Locked(steps) | Step::Shared(_, steps) | Step::Unexplored(steps) => steps,
            _ => Vec::new(),
        };
        less[thread].splice(at..at, inner);
        Some(less)
    })
}

macro_rules! interpreter {
    ($module:ident, $api:ident, $extras:ident, $new:ident) => {
        pub mod $module {
            use super::*;
            use std::rc::Rc;
            use std::time::Duration;
            use $api::sync::atomic::{AtomicU32, fence};
            use $api::sync::{Condvar, Mutex, RwLock, mpsc};
            use $api::thread::{self, JoinHandle};
            use $extras::sync::Notify;

            struct Shared {
                program: &'static Program,
                obeys_regions: bool,
                words: [AtomicU32; WORDS],
                flag: AtomicU32,
                holders: Mutex<u32>,
                writers: RwLock<u32>,
                bell: Notify,
                is_raised: (Mutex<bool>, Condvar),
                channel: (mpsc::Sender<()>, mpsc::Receiver<()>),
            }

            struct Thread {
                shared: Rc<Shared>,
                read: Vec<u32>,
                children: Vec<JoinHandle<Outcome>>,
            }

            impl Thread {
                fn run(shared: Rc<Shared>, number: usize) -> Outcome {
                    let mut thread = Thread { shared, read: Vec::new(), children: Vec::new() };
                    thread.perform(&thread.shared.program[number]);
                    let theirs = thread.children.into_iter().flat_map(|it| it.join().unwrap());
                    std::iter::once(thread.read).chain(theirs).collect()
                }

                fn perform(&mut self, steps: &[Step]) {
                    steps.iter().for_each(|step| self.step(step, &Rc::clone(&self.shared)));
                }

                fn step(&mut self, step: &Step, shared: &Rc<Shared>) {
                    let (Shared { words, holders, writers, .. }, read) =
                        (&**shared, &mut self.read);
                    match *step {
                        Step::Load(word, order) => read.push(words[word].load(order)),
                        Step::Store(word, value, order) => words[word].store(value, order),
                        Step::Add(word, order) => read.push(words[word].fetch_add(1, order)),
                        Step::Swap(word, value, order) => read.push(words[word].swap(value, order)),
                        Step::Claim(word, value, order) => {
                            let found = words[word].compare_exchange(0, value, order, Relaxed);
                            read.push(found.unwrap_or_else(|found| found));
                        }
                        Step::Fence(order) => fence(order),
                        Step::Yield => thread::yield_now(),
                        Step::Locked(ref steps) => {
                            let mut holders = holders.lock().unwrap();
                            *holders += 1;
                            read.push(*holders);
                            self.perform(steps);
                        }
                        Step::Shared(true, ref steps) => {
                            let mut writers = writers.write().unwrap();
                            *writers += 1;
                            read.push(*writers);
                            self.perform(steps);
                        }
                        Step::Shared(false, ref steps) => {
                            let writers = writers.read().unwrap();
                            read.push(*writers);
                            self.perform(steps);
                        }
                        Step::Unexplored(ref steps) => {
                            shared.obeys_regions.then($extras::stop_exploring);
                            self.perform(steps);
                            shared.obeys_regions.then($extras::explore);
                        }
                        Step::Poll(word, turns, order) => {
                            for _ in 0..turns {
                                read.push(words[word].load(order));
                                if read.last() != Some(&0) {
                                    break;
                                }
                                thread::yield_now();
                            }
                        }
                        Step::Await(wait, order) => shared.wait(wait, order, read),
                        Step::Raise(wait, order) => shared.raise(wait, order),
                        Step::TryLock => read.push(holders.try_lock().map_or(99, |held| *held)),
                        Step::Spawn(child) => {
                            let shared = Rc::clone(shared);
                            self.children.push(thread::spawn(move || Thread::run(shared, child)));
                        }
                    }
                }
            }

            impl Shared {
                fn wait(&self, wait: Wait, order: Ordering, read: &mut Vec<u32>) {
                    let (is_raised, changed) = &self.is_raised;
                    match wait {
                        Wait::Yielding => {
                            while self.flag.load(order) == 0 {
                                thread::yield_now();
                            }
                        }
                        Wait::Notified => {
                            while self.flag.load(order) == 0 {
                                read.push(0);
                                self.bell.wait();
                            }
                        }
                        Wait::Condvar | Wait::Timed => {
                            let guard = is_raised.lock().unwrap();
                            read.push(match wait {
                                _ if *guard => 2,
                                Wait::Condvar => u32::from(*changed.wait(guard).unwrap()),
                                _ => u32::from(
                                    *changed.wait_timeout(guard, Duration::ZERO).unwrap().0,
                                ),
                            });
                        }
                        Wait::Channel => self.channel.1.recv().unwrap(),
                    }
                }

                fn raise(&self, wait: Wait, order: Ordering) {
                    match wait {
                        Wait::Yielding => self.flag.store(1, order),
                        Wait::Notified => {
                            self.flag.store(1, order);
                            self.bell.notify();
                        }
                        Wait::Condvar | Wait::Timed => {
                            *self.is_raised.0.lock().unwrap() = true;
                            self.is_raised.1.notify_one();
                        }
                        Wait::Channel => self.channel.0.send(()).unwrap(),
                    }
                }
            }

            pub fn run(program: &'static Program, obeys_regions: bool) -> Outcome {
                let shared = Rc::new(Shared {
                    program,
                    obeys_regions,
                    words: [0; WORDS].map(AtomicU32::$new),
                    flag: AtomicU32::$new(0),
                    holders: Default::default(),
                    writers: Default::default(),
                    bell: Default::default(),
                    is_raised: Default::default(),
                    channel: mpsc::channel(),
                });
                let mut outcome = Thread::run(Rc::clone(&shared), 0);
                outcome.push(shared.words.iter().map(|word| word.load(Relaxed)).collect());
                outcome
            }
        }
    };
}

interpreter!(on_loom, loom, loom, new);
interpreter!(on_wmlin, wmlin, facade, __created);

/// What the facade adds to wmlin. One test cannot depend on two packages named `loom`.
mod facade {
    use wmlin::__private::{Exploring, set_exploring};

    pub fn stop_exploring() {
        set_exploring(Exploring::Off);
    }

    pub fn explore() {
        set_exploring(Exploring::On);
    }

    pub mod sync {
        use std::cell::Cell;
        use wmlin::__private::{Spurious, Token};

        #[derive(Default)]
        pub struct Notify(Token, Cell<bool>);

        impl Notify {
            pub fn notify(&self) {
                self.0.wake();
            }

            pub fn wait(&self) {
                if !self.0.wait(if self.1.get() { Spurious::Never } else { Spurious::Allowed }) {
                    self.1.set(true);
                }
            }
        }
    }
}
