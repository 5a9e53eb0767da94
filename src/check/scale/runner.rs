//! One OS thread's share of a search: it runs and judges executions.

use crate::check::judge::fault_of;
use crate::explore::{Part, Search, Seed, Walk};
use crate::graph::Site;
use crate::report::{Failure, trace};
use crate::runtime::{Driver, Gap, Lesson, Scope, Settings};
use std::collections::BTreeSet;
use std::ops::Range;
use std::sync::{Mutex, MutexGuard, PoisonError};
use std::time::Instant;

/// Executions that are yet to be run.
pub(super) enum Work {
    Tree(Part),
    Samples(Range<u64>),
    /// The rest of a search that cannot be divided, and so stays inside its runner.
    Whole,
}

impl Work {
    pub fn as_part(&self) -> Option<&Part> {
        if let Work::Tree(part) = self { Some(part) } else { None }
    }

    pub fn into_part(self) -> Option<Part> {
        if let Work::Tree(part) = self { Some(part) } else { None }
    }
}

/// How a search can be divided.
#[derive(Clone, Copy, PartialEq)]
pub(super) enum Shape {
    Tree,
    Samples(u64),
    /// Not at all, because of what is named.
    Whole(&'static str),
}

impl Shape {
    /// What keeps the search from being divided.
    pub fn obstacle(self) -> Option<&'static str> {
        if let Shape::Whole(cause) = self { Some(cause) } else { None }
    }

    pub fn of(settings: &Settings) -> Shape {
        match settings.scope {
            Scope::All if settings.load_buffering => Shape::Whole("load buffering"),
            Scope::All => Shape::Tree,
            Scope::Samples(samples) => Shape::Samples(samples.end),
            Scope::Preemptions(_) => Shape::Whole("a preemption bound"),
        }
    }
}

/// A failure, with what is needed to run it again.
pub(in crate::check) struct Found {
    pub failure: Failure,
    pub seed: Seed,
}

/// Why a runner must not run again.
pub(super) enum Halt {
    Fails(Box<Found>),
    /// It abandoned an execution, long after the time had run out.
    Overdue,
}

/// What the runners of one search have in common. All read it on each run, so it is aligned to
/// share no cache line with the first runner, which lies next to it.
#[repr(align(128))]
pub(super) struct Job<'a> {
    pub settings: Settings,
    pub test: &'a (dyn Fn() + Sync),
    /// The time after which a long execution is abandoned.
    pub deadline: Option<Instant>,
    /// What any of them has learned about loops. It only grows, so a length names a state.
    pub lessons: Mutex<Vec<Lesson>>,
    pub gaps: Mutex<BTreeSet<Gap>>,
    /// The places of a load-buffering race.
    pub race: Mutex<Option<[Site; 2]>>,
}

pub(super) fn lock<T>(mutex: &Mutex<T>) -> MutexGuard<'_, T> {
    mutex.lock().unwrap_or_else(PoisonError::into_inner)
}

pub(super) struct Runner<'a> {
    pub job: &'a Job<'a>,
    driver: Driver,
    shape: Shape,
    walk: Walk,
    samples: Range<u64>,
    /// For a whole search, whether an execution is ready; `None` if it must advance to know.
    ready: Option<bool>,
    lessons: usize,
    runs: u64,
    /// Whether the last run was counted although only wrong guesses of load buffering were left.
    pub ended_on_a_guess: bool,
}

impl<'a> Runner<'a> {
    pub fn new(job: &'a Job<'a>) -> Self {
        let mut driver = Driver::new(job.settings);
        driver.execution().deadline.at = job.deadline;
        Runner {
            job,
            driver,
            shape: Shape::of(&job.settings),
            walk: Walk::default(),
            samples: 0..0,
            ready: Some(true),
            lessons: 0,
            runs: 0,
            ended_on_a_guess: false,
        }
    }

    pub fn search(&mut self) -> &mut Search {
        &mut self.driver.execution().search
    }

    /// The whole tree. Only before the first run.
    pub fn root(&mut self) -> Part {
        Walk::whole().save(self.search())
    }

    pub fn load(&mut self, work: &Work) {
        self.recall(usize::MAX);
        match work {
            Work::Tree(part) => self.walk = part.load(self.search()),
            Work::Samples(samples) => self.samples = samples.clone(),
            Work::Whole => {}
        }
    }

    /// Knows the first `count` lessons, and no others.
    fn recall(&mut self, count: usize) {
        let lessons = lock(&self.job.lessons);
        self.lessons = count.min(lessons.len());
        self.driver.execution().set_lessons(&lessons[..self.lessons]);
    }

    /// Gets the next execution ready, unless it is already. False if none is left.
    #[inline]
    pub fn next(&mut self) -> bool {
        let execution = self.driver.execution();
        match self.shape {
            Shape::Tree => self.walk.next(&mut execution.search),
            Shape::Samples(_) => !self.samples.is_empty(),
            Shape::Whole(_) => *self.ready.get_or_insert_with(|| execution.advance()),
        }
    }

    /// Runs the execution that is ready.
    #[inline]
    pub fn run(&mut self) -> Result<(), Halt> {
        let execution = self.driver.execution();
        match self.shape {
            Shape::Tree => self.walk.enter(&execution.search, self.lessons as u32),
            Shape::Samples(_) => {
                execution.go_to_sample(self.samples.start);
                self.samples.start += 1;
            }
            Shape::Whole(_) => self.ready = None,
        }
        self.driver.run(self.job.test);
        while self.driver.execution().is_discarded() {
            if self.driver.execution().deadline.is_past() {
                return Err(Halt::Overdue);
            }
            if !self.driver.execution().advance() {
                (self.ready, self.ended_on_a_guess) = (Some(false), true);
                return Ok(());
            }
            self.driver.run(self.job.test);
        }
        if self.driver.execution().deadline.has_struck {
            return Err(Halt::Overdue);
        }
        self.runs += 1;
        let (execution, model) = (self.driver.execution(), self.job.settings.semantics.model);
        tracing::debug!("execution {} under {model}: {}", self.runs, execution.seed());
        tracing::trace!("{}", trace(execution));
        if let Some(fault) = fault_of(execution) {
            let seed = execution.seed();
            let failure = Failure::of(execution, fault, seed.to_string());
            return Err(Halt::Fails(Box::new(Found { failure, seed })));
        }
        if execution.deadline.has_struck {
            return Err(Halt::Overdue);
        }
        execution.look_for_buffering_race();
        if execution.lesson_count() != self.lessons {
            self.teach();
        }
        Ok(())
    }

    #[cold]
    fn teach(&mut self) {
        let mut known = lock(&self.job.lessons);
        for lesson in self.driver.execution().lessons() {
            if !known.contains(&lesson) {
                known.push(lesson);
            }
        }
        drop(known);
        self.recall(usize::MAX);
    }

    /// Runs only the root of the one subtree in `part`, knowing at most `lessons` lessons, and
    /// returns the rest.
    pub fn open(&mut self, part: Part, lessons: usize) -> Result<Part, Halt> {
        self.load(&Work::Tree(part));
        self.recall(lessons);
        self.run()?;
        Ok(self.walk.save(&mut self.driver.execution().search))
    }

    /// Sorts as the executions of one thread's search follow each other.
    pub fn position(&self) -> Vec<u64> {
        match self.shape {
            Shape::Tree => self.walk.position(),
            _ => vec![self.samples.start],
        }
    }

    /// All that is left of its work.
    pub fn save(&mut self) -> Work {
        match self.shape {
            Shape::Tree => Work::Tree(self.walk.save(&mut self.driver.execution().search)),
            Shape::Samples(_) => Work::Samples(self.samples.clone()),
            Shape::Whole(_) => Work::Whole,
        }
    }

    /// Gives up some of its work. Only just after a run.
    pub fn split(&mut self) -> Option<Work> {
        match self.shape {
            Shape::Tree => self.walk.split(&mut self.driver.execution().search).map(Work::Tree),
            Shape::Samples(_) => {
                let given = self.samples.start.midpoint(self.samples.end)..self.samples.end;
                self.samples.end = given.start;
                (!given.is_empty()).then_some(Work::Samples(given))
            }
            Shape::Whole(_) => None,
        }
    }

    /// Adds what it has left out so far to the job's gaps.
    pub fn publish(&mut self) {
        let execution = self.driver.execution();
        let lost = execution.search.has_lost_runs().then_some(Gap::Departure);
        lock(&self.job.gaps).extend(execution.gaps().chain(lost));
        let mut race = lock(&self.job.race);
        *race = race.or(execution.buffering_race);
    }
}
