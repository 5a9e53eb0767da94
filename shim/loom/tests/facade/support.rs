//! Runs models through the facade.

use loom::cell::UnsafeCell;
use loom::model::Builder;
use loom::sync::atomic::AtomicU32;
use loom::thread::{self, JoinHandle};
use std::collections::BTreeSet;
use std::fmt::Debug;
use std::panic::{AssertUnwindSafe, catch_unwind};
use std::process::{Command, Output};
use std::rc::Rc;
use std::sync::{Arc, Mutex};

/// Requires that the executions of `body` return exactly these values.
#[track_caller]
pub fn gives<T: Ord + Debug + Send + 'static>(
    expected: impl IntoIterator<Item = T>,
    body: impl Fn() -> T + Send + Sync + 'static,
) {
    assert_eq!(outcomes(&Builder::new(), body), BTreeSet::from_iter(expected));
}

/// What the executions of `body` return.
#[track_caller]
pub fn outcomes<T: Ord + Send + 'static>(
    options: &Builder,
    body: impl Fn() -> T + Send + Sync + 'static,
) -> BTreeSet<T> {
    let found = Arc::new(Mutex::new(BTreeSet::new()));
    let shared = Arc::clone(&found);
    options.check(move || {
        let outcome = body();
        shared.lock().unwrap().insert(outcome);
    });
    std::mem::take(&mut found.lock().unwrap())
}

pub fn bounded(bound: Option<usize>) -> Builder {
    let mut options = Builder::new();
    options.preemption_bound = bound;
    options
}

/// Requires that `run` unwinds, with a message that holds `text`.
#[track_caller]
pub fn unwinds(text: &str, run: impl FnOnce()) {
    let payload = catch_unwind(AssertUnwindSafe(run)).expect_err("it passed");
    let message = payload.downcast::<String>().unwrap();
    assert!(message.contains(text), "{message}");
}

#[track_caller]
pub fn fails(text: &str, body: impl Fn() + Send + Sync + 'static) {
    unwinds(text, || loom::model(body));
}

/// Runs the calling test again in a process with these variables. In that process it is `None`.
fn rerun_with(variables: &[(&str, &str)]) -> Option<Output> {
    if std::env::var_os("FACADE_TEST_CHILD").is_some() {
        return None;
    }
    let test = std::thread::current().name().unwrap().to_string();
    let mut command = Command::new(std::env::current_exe().unwrap());
    command.args(["--exact", &test]).env("FACADE_TEST_CHILD", "1").envs(variables.iter().copied());
    Some(command.output().unwrap())
}

/// Runs `test` with these variables set, and returns what it wrote to standard error.
pub fn with_variables(variables: &[(&str, &str)], test: impl FnOnce()) -> Option<String> {
    let Some(output) = rerun_with(variables) else {
        test();
        return None;
    };
    let report = String::from_utf8_lossy(&output.stdout);
    assert!(report.contains("ok. 1 passed"), "{report}");
    Some(String::from_utf8_lossy(&output.stderr).into())
}

/// State that threads share without the model's knowledge.
pub struct Shared<S> {
    state: Rc<S>,
}

pub fn share<S>(state: S) -> Shared<S> {
    Shared { state: Rc::new(state) }
}

pub fn words<const N: usize>(values: [u32; N]) -> Shared<[AtomicU32; N]> {
    share(values.map(AtomicU32::new))
}

impl<S: 'static> Shared<S> {
    pub fn spawn<T: 'static>(&self, body: impl FnOnce(&S) -> T + 'static) -> JoinHandle<T> {
        let state = Rc::clone(&self.state);
        thread::spawn(move || body(&state))
    }

    /// Runs `first` on a new thread and `second` on this one.
    pub fn both<A: 'static, B>(
        &self,
        first: impl FnOnce(&S) -> A + 'static,
        second: impl FnOnce(&S) -> B,
    ) -> (A, B) {
        let first = self.spawn(first);
        let second = second(&self.state);
        (first.join().unwrap(), second)
    }
}

impl<S> std::ops::Deref for Shared<S> {
    type Target = S;

    fn deref(&self) -> &S {
        &self.state
    }
}

/// Non-atomic data.
#[derive(Default)]
pub struct Data(UnsafeCell<u32>);

impl Data {
    pub fn get(&self) -> u32 {
        // SAFETY: the model checks it.
        self.0.with(|value| unsafe { *value })
    }

    pub fn bump(&self) {
        // SAFETY: the model checks it.
        self.0.with_mut(|value| unsafe { *value += 1 });
    }
}
