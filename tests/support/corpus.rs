//! Reads the corpora that `tests/data/README.md` describes.

use super::cells::Op;
use super::program::Value::Const;
use super::program::{Access, CasMode, Outcomes, Program, Returns, Stmt, Thread, Word};
use serde_json::Value as Json;
use std::collections::BTreeMap;
use std::path::{Path, PathBuf};
use std::sync::atomic::Ordering;

pub struct Expected {
    pub outcomes: Outcomes,
    pub executions: u64,
}

pub struct Litmus {
    pub name: String,
    pub program: Program,
    /// By the corpus's name for the model.
    pub expected: BTreeMap<String, Expected>,
}

pub struct Object {
    pub name: String,
    pub program: Program,
    /// By the corpus's names for the model and the criterion.
    pub holds: BTreeMap<String, BTreeMap<String, bool>>,
}

pub fn litmus() -> Vec<Litmus> {
    records("litmus").iter().map(parse_litmus).collect()
}

pub fn objects() -> Vec<Object> {
    records("objects").iter().map(parse_object).collect()
}

fn records(corpus: &str) -> Vec<Json> {
    // The checks of `cargo wmlin` are a package further down.
    let above = Path::new(env!("CARGO_MANIFEST_DIR")).ancestors();
    let bundled =
        || above.map(|it| it.join("tests/data")).find(|it| it.is_dir()).unwrap_or_default();
    let folder = std::env::var_os("CORPUS_DIR").map_or_else(bundled, PathBuf::from);
    let path = folder.join(corpus).join("corpus.jsonl");
    let shown = path.display();
    let lines = std::fs::read_to_string(&path).unwrap_or_else(|error| panic!("{shown}: {error}"));
    let records: Vec<Json> = serde_json::Deserializer::from_str(&lines)
        .into_iter()
        .collect::<Result<_, _>>()
        .unwrap_or_else(|error| panic!("{shown}: {error}"));
    assert!(!records.is_empty(), "{shown} is empty");
    records
}

fn list(json: &Json) -> &[Json] {
    json.as_array().unwrap_or_else(|| panic!("not a list: {json}"))
}

fn text(json: &Json) -> &str {
    json.as_str().unwrap_or_else(|| panic!("not a string: {json}"))
}

fn number<T: TryFrom<u64>>(json: &Json) -> T {
    let number = json.as_u64().and_then(|number| T::try_from(number).ok());
    number.unwrap_or_else(|| panic!("not a {}: {json}", std::any::type_name::<T>()))
}

fn map<T>(json: &Json, parse: impl Fn(&Json) -> T) -> BTreeMap<String, T> {
    let fields = json.as_object().unwrap_or_else(|| panic!("not an object: {json}"));
    fields.iter().map(|(key, value)| (key.clone(), parse(value))).collect()
}

fn ordering(json: &Json) -> Ordering {
    match text(json) {
        "Relaxed" => Ordering::Relaxed,
        "Acquire" => Ordering::Acquire,
        "Release" => Ordering::Release,
        "AcqRel" => Ordering::AcqRel,
        "SeqCst" => Ordering::SeqCst,
        other => panic!("unknown ordering {other}"),
    }
}

fn parse_access(json: &Json, locations: &[&str], thread: &mut Thread) -> Stmt {
    let kind = text(&json[0]);
    if kind == "fence" {
        return Stmt::Access(Access::Fence(ordering(&json[1])));
    }
    let at = locations.iter().position(|name| *name == text(&json[1]));
    let at = at.unwrap_or_else(|| panic!("unknown location in {json}"));
    let value = |index: usize| Const(number(&json[index]));
    let order = |index: usize| ordering(&json[index]);
    let mut to = || thread.fresh_register();
    Stmt::Access(match kind {
        "load" => Access::Load { to: to(), at, order: order(2) },
        "store" => Access::Store { at, value: value(2), order: order(3) },
        "swap" => Access::Swap { to: to(), at, value: value(2), order: order(3) },
        "fetch_add" => Access::FetchAdd { to: to(), at, value: value(2), order: order(3) },
        "cas" => {
            let mode = CasMode { weak: false, success: order(4), failure: order(5) };
            Access::Cas { to: to(), won: None, at, expected: value(2), new: value(3), mode }
        }
        other => panic!("unknown access {other}"),
    })
}

fn parse_workers(json: &Json, parse: impl Fn(&Json, &mut Thread) -> Stmt) -> Vec<Thread> {
    let worker = |items| {
        let mut thread = Thread::default();
        thread.body = list(items).iter().map(|item| parse(item, &mut thread)).collect();
        thread
    };
    list(&json["threads"]).iter().map(worker).collect()
}

fn parse_litmus(json: &Json) -> Litmus {
    let locations: Vec<&str> = list(&json["locations"]).iter().map(text).collect();
    let workers = parse_workers(json, |access, thread| parse_access(access, &locations, thread));
    let word = |word: &str| word.parse::<Word>().expect("an outcome holds numbers up to 255");
    let outcome = |json: &Json| text(json).split(',').map(word).collect();
    Litmus {
        name: text(&json["name"]).to_owned(),
        program: Program::fork_join(workers, locations.len()),
        expected: map(&json["expect"], |expected| Expected {
            outcomes: list(&expected["outcomes"]).iter().map(outcome).collect(),
            executions: number(&expected["executions"]),
        }),
    }
}

fn parse_call(json: &Json, thread: &mut Thread) -> Stmt {
    let op = &json["op"];
    let op = match text(&op[0]) {
        "write" => Op::Write(number(&op[1]), number(&op[2])),
        "add" => Op::Add(number(&op[1]), number(&op[2])),
        "swap" => Op::Swap(number(&op[1]), number(&op[2])),
        "read" => Op::Read(number(&op[1])),
        "snapshot" => Op::Snapshot,
        other => panic!("unknown operation {other}"),
    };
    let first = thread.registers;
    let body = list(&json["body"])
        .iter()
        .map(|access| parse_access(access, &["x", "y"], thread))
        .collect();
    let reads = (first..thread.registers).collect();
    let returns = match text(&json["returns"]) {
        "nothing" => Returns::Each(vec![]),
        "reads" => Returns::Each(reads),
        "sum" => Returns::Sum(reads),
        "max" => Returns::Max(reads),
        other => panic!("unknown kind of result {other}"),
    };
    Stmt::Call { op, body, returns }
}

fn parse_object(json: &Json) -> Object {
    let verdict = |json: &Json| json.as_bool().expect("a verdict is true or false");
    Object {
        name: text(&json["name"]).to_owned(),
        program: Program::fork_join(parse_workers(json, parse_call), 2),
        holds: map(&json["holds"], |verdicts| map(verdicts, verdict)),
    }
}
