//! The specification that is the object itself, run one call at a time.
//!
//! An object cannot be copied or compared, so a state is the calls that led to it. The first time
//! that a search asks what a call does there, all of them run as a model of their own, on a new
//! object. That happens while an execution is judged, when none is running.

use crate::base::{FastMap, Site, lock};
use crate::drive::{Test, search_all};
use crate::front::unseen::{Unseen, unseen};
use crate::linearize::NondetSpec;
use crate::memory::MemoryModel;
use crate::options::Builder;
use crate::report::one_line;
use crate::runtime::{FailureKind, port};
use std::fmt::{self, Debug};
use std::hash::{Hash, Hasher};
use std::sync::{Arc, Mutex, OnceLock};

/// The executions of one series of calls that are compared. Spurious events make more than one.
const MAX_EXECUTIONS: u64 = 256;
/// The series that run again before a failure is believed.
const SECOND_RUNS: usize = 64;
/// The states after which the next client starts afresh.
const MAX_STATES: usize = 1 << 18;
/// The characters shown of a result.
const MAX_TEXT: usize = 200;

/// An operation, with its value and the handle that it goes through.
#[derive(Clone, PartialEq, Eq, Hash)]
pub(super) struct Step {
    pub text: String,
    /// Its place in its role.
    pub op: usize,
    pub value: u8,
    pub handle: usize,
    pub may_block: bool,
    pub site: Site,
}

/// The `Debug` text of a result.
#[derive(Clone, PartialEq, Eq, Hash)]
pub(super) struct Text(String);

impl Text {
    pub fn of(result: &dyn Debug) -> Text {
        Text(format!("{result:?}"))
    }
}

impl Debug for Step {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(&self.text)
    }
}

impl Debug for Text {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(&self.0)
    }
}

#[derive(Clone, PartialEq)]
enum Answer {
    Returns(Text),
    Blocks,
    /// It is no reason to skip a client, which will fail in the same way.
    Fails(FailureKind),
}

impl fmt::Display for Answer {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Answer::Returns(Text(text)) => write!(f, "returned `{}`", one_line(text, MAX_TEXT)),
            Answer::Blocks => f.write_str("blocked"),
            Answer::Fails(kind) => write!(f, "failed ({kind})"),
        }
    }
}

/// Makes handles of these roles and then these calls, and tells of each result.
pub(super) type Play = dyn Fn(&[usize], &[Step], &dyn Fn(&Text)) + Send + Sync;

/// A series may break the object's protocol, and its panic is then no news.
#[derive(Default)]
struct Unheard;

impl port::Extension for Unheard {}

/// Runs series of calls.
pub(super) struct Player {
    play: Box<Play>,
    options: Builder,
    site: Site,
    /// How the object has first been seen not to be deterministic.
    pub wavering: OnceLock<String>,
}

impl Player {
    pub fn new(play: Box<Play>, options: &Builder, site: Site) -> Player {
        let options = options.whole().memory_model(MemoryModel::Sc).load_buffering(false);
        let options = options.max_executions(MAX_EXECUTIONS).backtraces(false);
        Player { play, options, site, wavering: OnceLock::new() }
    }

    /// What the last of `steps` does. `known` is what they have done before, as far as they have.
    fn answer(&self, roles: &[usize], steps: &[Step], known: &[Answer]) -> Answer {
        let runs = Mutex::new(Vec::<Vec<Answer>>::new());
        let note = |text: &Text| {
            unseen(|| lock(&runs).last_mut().expect("a run").push(Answer::Returns(text.clone())));
        };
        let body = || {
            port::look(|_: &mut Unheard, run| run.silence_panics());
            unseen(|| lock(&runs).push(Vec::new()));
            (self.play)(roles, steps, &note);
        };
        let searches = self.options.searches().expect("the options have been validated");
        let result = search_all(&self.options, &searches, Test::new(&body, self.site));
        let mut runs = std::mem::take(&mut *lock(&runs));
        let last = runs.last_mut().expect("a run");
        // What goes wrong after the last call is for the clients to show.
        if let (Err(failure), Some(step)) = (result, steps.get(last.len())) {
            last.push(match failure.kind() {
                FailureKind::Deadlock | FailureKind::Livelock if step.may_block => Answer::Blocks,
                kind => Answer::Fails(kind),
            });
        }
        for run in &runs {
            let expected = known.iter().chain(runs[0].iter().skip(known.len()));
            let mut pairs = expected.zip(run).enumerate();
            if let Some((at, (one, other))) = pairs.find(|(_, (one, other))| one != other) {
                let (call, state) = (&steps[at].text, state_text(&steps[..at]));
                _ = self.wavering.set(format!(
                    "in the state {state}, `{call}` has {one}, and another time {other}"
                ));
            }
        }
        runs.swap_remove(0).pop().expect("a call")
    }
}

fn state_text(steps: &[Step]) -> String {
    match Vec::from_iter(steps.iter().map(|step| step.text.as_str())).join("; ") {
        none if none.is_empty() => "of a new object".into(),
        calls => format!("after `{calls}`"),
    }
}

enum State {
    /// With handles of these roles.
    New(Vec<usize>),
    After(usize, Step, Answer),
}

#[derive(Default)]
struct Tree {
    states: Vec<State>,
    roots: FastMap<Vec<usize>, usize>,
    children: FastMap<(usize, Step), usize>,
}

impl Tree {
    /// The roles of the handles, the calls that lead to `state`, and what those did.
    fn path(&self, mut state: usize) -> (&[usize], Vec<Step>, Vec<Answer>) {
        let mut path = Vec::new();
        loop {
            match &self.states[state] {
                State::After(parent, step, answer) => {
                    path.push((step.clone(), answer.clone()));
                    state = *parent;
                }
                State::New(roles) => {
                    let (steps, answers) = path.into_iter().rev().unzip();
                    return (roles, steps, answers);
                }
            }
        }
    }

    fn answer(&self, state: usize) -> Option<&Answer> {
        if let State::After(.., answer) = &self.states[state] { Some(answer) } else { None }
    }
}

/// What the object has been seen to do. Clients share it.
pub(super) struct Observed {
    pub player: Arc<Player>,
    tree: Mutex<Tree>,
}

impl Observed {
    pub fn new(player: Arc<Player>) -> Arc<Observed> {
        Arc::new(Observed { player, tree: Mutex::default() })
    }

    /// The state of a new object with handles of these `roles`.
    pub fn start(this: &mut Arc<Observed>, roles: Vec<usize>) -> OneAtATime {
        if lock(&this.tree).states.len() > MAX_STATES {
            *this = Observed::new(Arc::clone(&this.player));
        }
        let Tree { states, roots, .. } = &mut *lock(&this.tree);
        let state = *roots.entry(roles).or_insert_with_key(|roles| {
            states.push(State::New(roles.clone()));
            states.len() - 1
        });
        OneAtATime { observed: Unseen::clone_of(this), state }
    }

    fn step(&self, state: usize, step: &Step) -> (usize, Answer) {
        let (mut tree, key) = (lock(&self.tree), (state, step.clone()));
        if let Some(&next) = tree.children.get(&key) {
            return (next, tree.answer(next).expect("a call leads there").clone());
        }
        if let Some(failed @ Answer::Fails(_)) = tree.answer(state) {
            return (state, failed.clone());
        }
        let (roles, mut steps, known) = tree.path(state);
        steps.push(step.clone());
        let (answer, next) = (self.player.answer(roles, &steps, &known), tree.states.len());
        tree.states.push(State::After(state, step.clone(), answer.clone()));
        tree.children.insert(key, next);
        (next, answer)
    }

    /// Runs the latest series again, since a result that varies may have been seen only once.
    pub fn confirm(&self) {
        let tree = lock(&self.tree);
        let returns = |&state: &usize| matches!(tree.answer(state), Some(Answer::Returns(_)));
        let latest = Vec::from_iter((0..tree.states.len()).rev().filter(returns).take(SECOND_RUNS));
        for &state in latest.iter().cycle().take(SECOND_RUNS) {
            let (roles, steps, known) = tree.path(state);
            self.player.answer(roles, &steps, &known);
        }
    }
}

/// Reports show this name.
pub(super) struct OneAtATime {
    observed: Unseen<Arc<Observed>>,
    state: usize,
}

impl Clone for OneAtATime {
    #[inline(never)] // In the test's crate, the count would be taken for the test's own.
    fn clone(&self) -> Self {
        OneAtATime { observed: self.observed.clone(), state: self.state }
    }
}

impl PartialEq for OneAtATime {
    fn eq(&self, other: &Self) -> bool {
        self.state == other.state
    }
}

impl Eq for OneAtATime {}

impl Hash for OneAtATime {
    fn hash<H: Hasher>(&self, hasher: &mut H) {
        self.state.hash(hasher);
    }
}

impl Debug for OneAtATime {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(&state_text(&lock(&self.observed.tree).path(self.state).1))
    }
}

impl NondetSpec for OneAtATime {
    type Op = Step;
    type Ret = Text;

    fn outcomes(&self, step: &Step) -> Vec<(Text, Self)> {
        let (state, answer) = self.observed.step(self.state, step);
        let text = match answer {
            Answer::Returns(text) => text,
            Answer::Blocks => return Vec::new(),
            Answer::Fails(kind) => Text(format!("nothing, but fail ({kind})")),
        };
        vec![(text, OneAtATime { state, ..self.clone() })]
    }

    /// Each operation is made twice, which shows an item that was added, taken or replaced.
    fn acts_as(&self, other: &Self, steps: &[&Step]) -> bool {
        let answers = |state, step| {
            let (next, first) = self.observed.step(state, step);
            let second = (first != Answer::Blocks).then(|| self.observed.step(next, step).1);
            (first, second)
        };
        steps.iter().all(|step| answers(self.state, step) == answers(other.state, step))
    }
}
