//! A client in the user's words, and as a test that can be pasted.

use super::search::ScenarioCheck;
use crate::explore::Method;
use crate::linearize::Criterion;
use crate::memory::MemoryModel;
use crate::options::Builder;
use crate::report::{Client, ClientCall, Failure, counted};
use crate::seed::{ClientSeed, Plan, PlannedCall, Seed, Semantics};
use crate::tools::advice;

impl ScenarioCheck<'_> {
    pub fn client_of(&self, plan: &Plan) -> Client {
        let step = |&call: &PlannedCall| ClientCall {
            role: self.space.roles[call.role].name.clone(),
            op: self.label(call, plan.size()),
        };
        let steps = |calls: &Vec<PlannedCall>| calls.iter().map(step).collect();
        let threads = plan.threads.iter().map(steps).collect();
        Client { prefix: steps(&plan.prefix), threads, suffix: steps(&plan.suffix) }
    }

    /// The calls of `role` that print as `text`, with values up to `most`. Higher values come last.
    fn printing_as(&self, role: usize, text: &str, most: usize) -> Vec<PlannedCall> {
        let ops = self.space.roles[role].takes_value.iter().enumerate();
        let with_value = |value: u8| {
            let ops = ops.clone().filter(move |&(_, &takes)| takes == (value > 0));
            ops.map(move |(op, _)| PlannedCall { role, op, value })
        };
        let calls = (0..=most as u8).flat_map(with_value);
        calls.filter(|&call| self.subject.text(call) == text).collect()
    }

    /// The text of `call` in a client of so many `calls`, with a number if others print the same.
    fn label(&self, call: PlannedCall, calls: usize) -> String {
        let text = self.subject.text(call);
        let alike = self.printing_as(call.role, &text, calls.max(call.value.into()));
        match alike.iter().position(|&other| other == call) {
            Some(place) if alike.len() > 1 => format!("{text} #{}", place + 1),
            _ => text,
        }
    }

    pub fn plan_of(&self, client: &Client) -> Result<Plan, String> {
        if client.threads.iter().any(Vec::is_empty) {
            return Err("one of its threads has no calls".into());
        }
        let calls =
            |steps: &Vec<ClientCall>| steps.iter().map(|step| self.call_of(step, client)).collect();
        let threads = client.threads.iter().map(calls).collect::<Result<_, String>>()?;
        Ok(Plan { prefix: calls(&client.prefix)?, threads, suffix: calls(&client.suffix)? })
    }

    fn call_of(&self, call: &ClientCall, client: &Client) -> Result<PlannedCall, String> {
        let ClientCall { role: name, op: text } = call;
        let roles = &self.space.roles;
        let Some(role) = roles.iter().position(|role| role.name == *name) else {
            let names: Vec<_> = roles.iter().map(|role| &role.name).collect();
            return Err(format!("no role is named {name:?}; the roles are {names:?}"));
        };
        // An operation may panic on a value that no generated client would give it.
        let most = client.calls().max(self.space.size.calls);
        let mut found = self.printing_as(role, text, client.calls());
        if found.is_empty() {
            found = self.printing_as(role, text, most);
        }
        let numbered = || {
            let (text, number) = text.rsplit_once(" #")?;
            let place = number.parse::<usize>().ok()?.checked_sub(1)?;
            self.printing_as(role, text, most).get(place).copied()
        };
        match found[..] {
            [call] => Ok(call),
            [] => numbered().ok_or_else(|| {
                let ops = roles[role].takes_value.iter().enumerate();
                let first = ops.map(|(op, &takes)| PlannedCall { role, op, value: takes.into() });
                let known: Vec<_> = first.map(|call| self.subject.text(call)).collect();
                format!(
                    "the role {name:?} has no operation {text:?}; it has {known:?}, with values up to {most}"
                )
            }),
            _ => Err(format!(
                "the role {name:?} has several operations that print as {text:?}; add \" #1\", \
                 \" #2\" and so on to say which"
            )),
        }
    }

    /// Adds the client to the text, the value and the seed of its `failure`.
    pub fn describe(&self, plan: &Plan, failure: Failure, note: &str) -> Failure {
        let Ok(execution) = failure.seed().parse::<Seed>() else { return failure };
        let client = self.client_of(plan);
        let mut text =
            format!("The client is `{client}`, of {}.{note}", counted(plan.size(), "call"));
        if self.choices.only.is_none() {
            text += &format!("\nAs a test:\n\n{}", self.test_of(&client, &execution));
        }
        let seed = ClientSeed { plan: plan.clone(), execution }.to_string();
        let failure = failure.with_section(text).with_seed(seed).with_client(client);
        let check = |options: &Builder| self.explore(options, plan);
        self.options.advised_failure(failure, advice::Advisee::test(&check), self.site)
    }

    /// It needs no imports, and operations are only text in it, so it compiles for any types.
    fn test_of(&self, client: &Client, execution: &Seed) -> String {
        let line = |method: &str, steps: &[ClientCall]| {
            let ops: Vec<_> = steps.iter().map(|step| &step.op).collect();
            format!("\n        .{method}({:?}, &{ops:?})", steps[0].role)
        };
        let sequential = |method, steps: &[ClientCall]| -> String {
            let runs = steps.chunk_by(|one, other| one.role == other.role);
            runs.map(|steps| line(method, steps)).collect()
        };
        let calls = sequential("prefix", &client.prefix)
            + &client.threads.iter().map(|steps| line("thread", steps)).collect::<String>()
            + &sequential("suffix", &client.suffix);
        let options = self.options_of(execution);
        let options: String = options.iter().map(|option| format!("\n        .{option}")).collect();
        let check = self.subject.check_in_code(
            &format!("wmlin::Builder::new(){options}"),
            &format!("{}.only(client)", self.choices.expression),
        );
        format!(
            "#[test]\nfn shrunk_client() {{\n    let client = wmlin::Client::new(){calls};\n    {check};\n}}"
        )
    }

    /// The calls on a new builder that make it find `execution` again.
    fn options_of(&self, execution: &Seed) -> Vec<String> {
        let Semantics { model, criterion, spurious, buffered_seq_cst, max_events, excuses } =
            execution.semantics;
        let settings = self.options.settings(execution.semantics, self.site);
        // Under one model alone, the test could pass once the code is half repaired.
        let searches = self.options.searches().unwrap_or_default();
        let is_pinned = searches.len() == 1 || !searches.contains(&execution.semantics);
        let (criterion, load_buffering) = match is_pinned {
            true => (
                criterion.filter(|_| model != MemoryModel::Rc11),
                settings.method == Method::LoadBuffering,
            ),
            false => (searches[0].criterion, self.options.load_buffering.get() == Some(true)),
        };
        let criterion = criterion.filter(|&it| it != Criterion::Standard);
        let scope = match settings.method {
            Method::Exhaustive | Method::LoadBuffering => None,
            Method::Bounded { preemptions, .. } => Some(format!("preemption_bound({preemptions})")),
            Method::Sampled { samples, seed } => {
                Some(format!("sample({samples}).sample_seed({seed})"))
            }
        };
        let options = [
            settings.facade.then(|| "loom_facade(true)".into()),
            is_pinned.then(|| format!("memory_model(wmlin::MemoryModel::{model:?})")),
            criterion.map(|criterion| format!("criterion(wmlin::Criterion::{criterion:?})")),
            (spurious != Semantics::BASE.spurious).then(|| format!("spurious({spurious})")),
            buffered_seq_cst.then(|| "buffered_seq_cst(true)".into()),
            load_buffering.then(|| "load_buffering(true)".into()),
            (max_events != Semantics::BASE.max_events).then(|| format!("max_events({max_events})")),
            settings.spin_limit.map(|turns| format!("spin_limit({turns})")),
            scope,
        ];
        let excuses = self.options.excuses.iter().filter(|it| excuses.contains(it.key()));
        options.into_iter().flatten().chain(excuses.map(ToString::to_string)).collect()
    }
}
