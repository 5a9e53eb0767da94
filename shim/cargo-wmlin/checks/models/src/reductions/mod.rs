//! Each reduction, alone and with the others, against the search that has none.

mod counts;
mod models;
#[path = "../../../../../../tests/support/generate/rng.rs"]
#[allow(dead_code, reason = "the oracles use the rest")]
mod rng;
mod start;
mod steps;
mod twins;
mod undone;

use rng::Rng;
use std::collections::BTreeSet;
use std::sync::Mutex;
use std::sync::atomic::Ordering::{Acquire, Relaxed};
use steps::{At, INCREMENTS, LOOPS, PLAIN, READY, SIMPLE, Shared, Step};
use wmlin::Criterion::{Flushed, FlushedInOrder, HappensBefore, Standard};
use wmlin::MemoryModel::{Arm, Power, Rc11, Sc, Tso};
use wmlin::specs::{Counter, CounterOp};
use wmlin::{Builder, FailureKind, Recorder};

const OF_LOOPS: &[&str] = &["idle", "back-off", "retries", "bounded"];

/// Programs with more executions than this are not compared.
const MAX_EXECUTIONS: u64 = 3_000;

/// A step, its word, and whether it synchronises.
type Planned = (Step, usize, bool);

fn at(shared: &Shared, (_, word, is_strong): Planned) -> At<'_> {
    At { shared, word: &shared.words[word], other: &shared.words[1 - word], is_strong }
}

fn side_by_side<T: Send>(threads: &[Vec<Planned>], run: impl Fn(Planned) -> T + Sync) -> Vec<T> {
    std::thread::scope(|scope| {
        let start = |steps: &'_ Vec<Planned>| {
            let (steps, run) = (steps.clone(), &run);
            scope.spawn(move || steps.into_iter().map(run).collect::<Vec<_>>())
        };
        let handles: Vec<_> = threads.iter().map(start).collect();
        handles.into_iter().flat_map(|handle| handle.join().unwrap()).collect()
    })
}

/// Every outcome or the kind of failure, and the executions. `None` if it is not exhaustive.
type Verdict = Option<(Result<BTreeSet<Vec<u32>>, FailureKind>, u64)>;

fn verdict(
    reduce: &str,
    options: impl Fn(Builder) -> Builder,
    test: impl Fn() -> Vec<u32> + Send + Sync,
) -> Verdict {
    // SAFETY: each test has a process of its own.
    unsafe { std::env::set_var("WMLIN_REDUCE", reduce) };
    let (seen, builder) =
        (Mutex::new(BTreeSet::new()), Builder::new().max_executions(MAX_EXECUTIONS));
    let builder = options(builder).pictures(false).survey_duration(Default::default());
    let result = builder.spin_limit(40).try_check(|| {
        let outcome = test();
        wmlin::outside(|| seen.lock().unwrap().insert(outcome.clone()));
    });
    match result {
        Ok(report) => {
            report.is_exhaustive().then(|| (Ok(seen.into_inner().unwrap()), report.executions()))
        }
        Err(failure) => {
            let again =
                Builder::new().pictures(false).replay(failure.seed()).try_check(|| _ = test());
            assert_eq!(again.err().map(|it| it.kind()), Some(failure.kind()), "{failure}");
            Some((Err(failure.kind()), 0))
        }
    }
}

#[derive(Debug)]
struct Tally {
    passes: u64,
    failures: u64,
    /// Each reduction, and last all of them, with the programs in which it saved executions.
    savings: Vec<(&'static str, u64)>,
}

impl Tally {
    fn of(reductions: &[&'static str]) -> Tally {
        let savings = reductions.iter().chain(&["1"]).map(|&it| (it, 0)).collect();
        Tally { passes: 0, failures: 0, savings }
    }

    fn compare(&mut self, context: &str, search: impl Fn(&'static str) -> Verdict) {
        let Some((expected, all)) = search("0") else { return };
        *if expected.is_ok() { &mut self.passes } else { &mut self.failures } += 1;
        for (reduce, savings) in &mut self.savings {
            let (found, executions) = search(reduce).expect(context);
            assert_eq!(found, expected, "{reduce} on {context}");
            *savings += u64::from(executions < all);
        }
    }

    /// At least so many programs were compared, and each reduction did something.
    fn expect(&self, passes: u64, failures: u64) {
        println!("{self:?}");
        let saves = self.savings.iter().all(|&(_, programs)| programs > 0);
        assert!(self.passes >= passes && self.failures >= failures && saves, "{self:?}");
    }
}

fn seeds(default: u64) -> std::ops::Range<u64> {
    let given = std::env::var("LOOP_SEEDS").ok();
    let (first, end) = given.as_ref().and_then(|it| it.split_once("..")).unwrap_or(("0", ""));
    first.parse().unwrap()..end.parse().unwrap_or(default)
}

fn described(seed: u64, threads: &[Vec<Planned>]) -> String {
    let names =
        |steps: &Vec<Planned>| steps.iter().map(|it| (it.0.0, it.1, it.2)).collect::<Vec<_>>();
    format!("seed {seed}: {:?}", threads.iter().map(names).collect::<Vec<_>>())
}

#[test]
fn random_programs_keep_their_outcomes_and_failures() {
    const OPEN: Step =
        ("ready", |at| at.word.fetch_max(READY, std::sync::atomic::Ordering::Release));
    const STORE: Step = ("store ready", |at| at.store(READY));
    let mut tally = Tally::of(OF_LOOPS);
    for seed in seeds(72) {
        let rng = &mut Rng::new(seed);
        let plan = |rng: &mut Rng, step| (step, usize::from(rng.one_in(4)), rng.one_in(2));
        let pick = |rng: &mut Rng, steps: &[Step]| {
            let step = rng.pick(steps);
            plan(rng, step)
        };
        let looping = plan(rng, LOOPS[seed as usize % LOOPS.len()]);
        let extras = if rng.one_in(4) { PLAIN } else { SIMPLE };
        let mut threads =
            vec![vec![looping, pick(rng, extras)], vec![pick(rng, SIMPLE), pick(rng, extras)]];
        if rng.one_in(3) {
            let kind = rng.pick(&[LOOPS, INCREMENTS, SIMPLE]);
            threads.push(vec![pick(rng, kind)]);
        }
        let last = rng.pick(&[OPEN, STORE]);
        let awaited =
            BTreeSet::from_iter([looping.1, threads[threads.len() - 1][0].1, threads[0][1].1]);
        let opening: Vec<_> = awaited.into_iter().map(|word| (last, word, rng.one_in(2))).collect();
        threads[1].extend(opening);
        threads.rotate_left(rng.below(2));
        let model = rng.pick(&[Sc, Tso, Arm, Power, Rc11, Rc11]);
        let test = || {
            let shared = Shared::default();
            let mut outcome = side_by_side(&threads, |it| it.0.1(at(&shared, it)));
            outcome.extend(shared.words.iter().map(|word| word.load(Relaxed)));
            outcome
        };
        let context = format!("{} under {model}", described(seed, &threads));
        tally.compare(&context, |reduce| verdict(reduce, |it| it.memory_model(model), test));
    }
    tally.expect(31, 3);
}

#[test]
fn counters_keep_their_verdicts_under_each_criterion() {
    const GET: Step = ("get", |at| at.shared.guarded.load(Acquire));
    let mut tally = Tally::of(OF_LOOPS);
    for seed in seeds(32) {
        let rng = &mut Rng::new(seed);
        let add =
            |rng: &mut Rng| (INCREMENTS[seed as usize / 4 % INCREMENTS.len()], 0, !rng.one_in(4));
        let mut threads = vec![vec![add(rng)], vec![add(rng)]];
        match rng.below(3) {
            0 => threads.push(vec![(GET, 0, true)]),
            1 => threads[0].push((GET, 0, true)),
            _ => threads[1].push((rng.pick(INCREMENTS), 0, true)),
        }
        let criterion = [Standard, FlushedInOrder, Flushed, HappensBefore][seed as usize % 4];
        let model = rng.pick(&[Sc, Tso, Arm, Power]);
        let test = || {
            let (shared, log) = (Shared::default(), Recorder::new(Counter::default()));
            side_by_side(&threads, |it| {
                let op = if it.0.0 == GET.0 { CounterOp::Get } else { CounterOp::FetchAdd(1) };
                log.call(op, || Some(it.0.1(at(&shared, it)).into())).unwrap() as u32
            })
        };
        let context = format!("{} under {model}, {criterion:?}", described(seed, &threads));
        let options = |it: Builder| it.memory_model(model).criterion(criterion);
        tally.compare(&context, |reduce| verdict(reduce, options, test));
    }
    println!("{tally:?}");
    assert!(tally.passes > 8 && tally.failures > 3 && tally.savings[2].1 > 2, "{tally:?}");
}

/// The `get` must see the addition only if a turn of the wait has acquired the 1.
#[test]
fn a_turn_that_learns_of_a_response_is_not_idle() {
    use std::sync::atomic::{AtomicU32, Ordering::Release, fence};
    for (order, has_fence, fails) in
        [(Acquire, false, true), (Relaxed, true, true), (Relaxed, false, false)]
    {
        let test = || {
            let [count, word] = &[0; 2].map(AtomicU32::new);
            let log = &Recorder::new(Counter::default());
            std::thread::scope(|scope| {
                scope.spawn(|| {
                    log.call(CounterOp::FetchAdd(1), || Some(count.load(Relaxed).into()));
                    word.store(1, Release);
                });
                scope.spawn(|| {
                    while word.load(Relaxed) == 0 {}
                    word.store(2, Relaxed);
                });
                while word.load(order) != 2 {}
                if has_fence {
                    fence(Acquire);
                }
                log.call(CounterOp::Get, || Some(0));
            });
            Vec::new()
        };
        let found = verdict("1", |it| it.memory_model(Rc11), test).unwrap().0;
        assert_eq!(found.err(), fails.then_some(FailureKind::NotLinearizable), "{order:?}");
    }
}
