//! Small objects, and ways to look at what a scenario did.

use std::collections::BTreeSet;
use std::process::Command;
use std::sync::{Arc, Mutex};
use wmlin::specs::{Counter, CounterOp};
use wmlin::sync::atomic::{AtomicI64, Ordering::SeqCst};
use wmlin::{Builder, Failure, FailureKind, MemoryModel, NondetSpec, Role, Scenario, Spec};

pub fn sc() -> Builder {
    Builder::new().memory_model(MemoryModel::Sc).progress(false)
}

#[track_caller]
pub fn mentions(text: impl ToString, words: &[&str]) {
    let text = text.to_string();
    for word in words {
        assert!(text.contains(word), "{word:?} is missing from:\n{text}");
    }
}

#[track_caller]
pub fn refused<T: 'static, S: NondetSpec>(options: Builder, scenario: Scenario<T, S>, words: &str) {
    let failure = options.try_check_scenario(&scenario).expect_err(words);
    assert_eq!(failure.kind(), FailureKind::Usage, "{failure}");
    mentions(failure, &[words]);
}

pub fn client_of(failure: &Failure) -> String {
    failure.client().unwrap_or_else(|| panic!("no client in {failure}")).to_string()
}

/// A counter that adds in one step, or else in two.
pub fn counter(is_atomic: bool) -> Scenario<AtomicI64, Counter> {
    let perform = move |count: &AtomicI64, op: &CounterOp| match *op {
        CounterOp::FetchAdd(more) if is_atomic => Some(count.fetch_add(more, SeqCst)),
        CounterOp::FetchAdd(more) => {
            let old = count.load(SeqCst);
            count.store(old + more, SeqCst);
            Some(old)
        }
        _ => Some(count.load(SeqCst)),
    };
    Scenario::new(Counter::default(), || AtomicI64::new(0))
        .role(Role::new("user", perform).ops([CounterOp::Get, CounterOp::FetchAdd(1)]))
}

/// A specification that accepts any calls. An operation is a letter and a value.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub struct Anything;

pub type Letter = (char, u8);

impl Spec for Anything {
    type Op = Letter;
    type Ret = ();
    fn apply(&mut self, _: &Letter) {}
}

/// A client as it was seen to run.
#[derive(Clone, Debug, Default, PartialEq, Eq, PartialOrd, Ord)]
pub struct Seen {
    pub prefix: Vec<Letter>,
    pub threads: Vec<Vec<Letter>>,
    pub suffix: Vec<Letter>,
}

impl Seen {
    pub fn calls(&self) -> Vec<Letter> {
        [self.prefix.clone(), self.threads.concat(), self.suffix.clone()].concat()
    }
}

pub type Log = Arc<Mutex<Vec<Seen>>>;

/// An object that adds the calls that were made on it to a log. It has one execution a client.
pub struct Spy {
    main: wmlin::thread::ThreadId,
    calls: Mutex<Vec<(wmlin::thread::ThreadId, Letter)>>,
    log: Log,
}

impl Spy {
    pub fn scenario() -> (Scenario<Spy, Anything>, Log) {
        let log = Log::default();
        let theirs = log.clone();
        let main = || wmlin::thread::current().id();
        let create = move || Spy { main: main(), calls: Mutex::default(), log: theirs.clone() };
        (Scenario::new(Anything, create), log)
    }

    /// A role with an operation for each of `letters`. Capitals take a value.
    pub fn role(letters: &str) -> Role<Spy, Letter, ()> {
        let note = |spy: &Spy, &op: &Letter| {
            spy.calls.lock().unwrap().push((wmlin::thread::current().id(), op));
        };
        letters.chars().fold(Role::new(letters, note), |role, letter| match letter.is_uppercase() {
            true => role.op_with_value(move |value| (letter, value)),
            false => role.op((letter, 0)),
        })
    }
}

impl Drop for Spy {
    fn drop(&mut self) {
        let (mut seen, mut ids) = (Seen::default(), Vec::new());
        for &(id, op) in self.calls.get_mut().unwrap().iter() {
            if id == self.main {
                if ids.is_empty() { &mut seen.prefix } else { &mut seen.suffix }.push(op);
            } else if let Some(known) = ids.iter().position(|&other| other == id) {
                seen.threads[known].push(op);
            } else {
                ids.push(id);
                seen.threads.push(vec![op]);
            }
        }
        self.log.lock().unwrap().push(seen);
    }
}

/// Every way to cut a word of `letters` into a prefix, up to so many `threads`, and a suffix.
pub fn every_client(letters: &str, threads: usize, calls: usize) -> BTreeSet<Seen> {
    let mut all = BTreeSet::new();
    let mut level = BTreeSet::from([Seen::default()]);
    for _ in 0..calls {
        let mut next = BTreeSet::new();
        for (client, op) in level.iter().flat_map(|it| letters.chars().map(move |c| (it, (c, 0)))) {
            for place in 0..client.threads.len() + 3 {
                let mut longer = client.clone();
                match place {
                    0 => longer.prefix.push(op),
                    1 => longer.suffix.push(op),
                    2 => longer.threads.push(vec![op]),
                    _ => longer.threads[place - 3].push(op),
                }
                next.insert(longer);
            }
        }
        next.retain(|client| client.threads.len() <= threads);
        all.extend(next.iter().filter(|client| !client.threads.is_empty()).cloned());
        level = next;
    }
    all
}

const CHILD: &str = "SCENARIOS_CHILD";

/// Whether [`rerun_with`] started this process.
pub fn is_child() -> bool {
    std::env::var_os(CHILD).is_some()
}

/// Runs the current test in a new process with `seed`. Returns all that it printed.
#[track_caller]
pub fn rerun_with(seed: &str) -> String {
    let test = std::thread::current().name().expect("the harness names its threads").to_owned();
    let mut command = Command::new(std::env::current_exe().unwrap());
    command.args(["--exact", &test, "--nocapture"]).env(CHILD, "1").env("WMLIN_REPLAY", seed);
    let output = command.output().unwrap();
    let text = String::from_utf8_lossy(&[output.stdout, output.stderr].concat()).into_owned();
    assert!(output.status.success() && text.contains("1 passed"), "{text}");
    text
}
