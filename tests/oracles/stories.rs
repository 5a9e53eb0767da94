//! A report tells the truth: its steps run on a machine with store buffers, the history that they
//! show has no linearization, and its table has the corpus's verdicts.

use crate::compare::{Comparison, Mismatches, same};
use crate::objects::criterion;
use crate::random::chosen_seeds;
use crate::support::history::{Call, Past, Precedence, is_linearizable};
use crate::support::program::{Program, Stmt};
use crate::support::{corpus, generate, interpret};
use std::collections::BTreeMap;
use std::sync::Arc;
use std::sync::atomic::{AtomicU64, Ordering::Relaxed};
use std::time::Duration;
use wmlin::MemoryModel::{self, Arm, Power, Rc11, Sc, Tso};
use wmlin::{Builder, Failure};

struct Step {
    number: usize,
    thread: usize,
    verb: String,
    text: String,
}

impl Step {
    /// The word that follows `mark`.
    fn after(&self, mark: &str) -> Option<&str> {
        self.text.split_once(mark)?.1.split([' ', ',', ')']).next()
    }

    fn source(&self) -> Option<usize> {
        self.after("from step ")?.parse().ok()
    }
}

/// From the picture, whose table leaves none out.
fn steps(failure: &Failure) -> Vec<Step> {
    let html = failure.to_html().unwrap().replace("&gt;", ">");
    let rows = html.lines().filter(|line| line.starts_with("<tr id="));
    let step = |row: &str| {
        let cells: Vec<_> = row.split("<td>").collect();
        let (number, thread) = (cells[1].parse().unwrap(), cells[2][7..].parse().unwrap());
        Step { number, thread, verb: cells[3].into(), text: cells[4].into() }
    };
    rows.map(step).collect()
}

/// A step that stores, its location and its value.
type Store<'a> = (usize, &'a str, &'a str);

/// Under `Arm`, a buffer may drain in any order.
fn runs_on_the_machine(steps: &[Step], model: MemoryModel) -> Comparison {
    let mut memory: BTreeMap<&str, Store> = BTreeMap::new();
    let mut buffers: BTreeMap<usize, Vec<Store>> = BTreeMap::new();
    let is_folded = steps.iter().any(|step| step.verb == "repeat");
    for step in steps {
        let (buffer, verb) = (buffers.entry(step.thread).or_default(), step.verb.as_str());
        let location = step.after("[").or(step.after("#")).unwrap_or_default();
        let wrong = |what| Err(format!("step {} {what}", step.number));
        let drains = matches!(verb, "write" | "update" | "spawn") || step.text == "fence(SeqCst)";
        if model != Arm && drains && !buffer.is_empty() {
            return wrong("passes a buffered store");
        }
        if let Some(value) = step.after(" is ") {
            let mut own = buffer.iter().rev().filter(|store| store.1 == location);
            let own =
                if model == Arm { own.find(|s| Some(s.0) == step.source()) } else { own.next() };
            let store = own.or(memory.get(location));
            if store.map_or("0", |store| store.2) != value
                || !is_folded && store.map(|store| store.0) != step.source()
            {
                return wrong("reads what the machine does not hold");
            }
        }
        let value = step.after("becomes ").or(step.after("= ")).unwrap_or_default();
        let flushes = |later: &Step| later.verb == "flush" && later.source() == Some(step.number);
        match (verb, steps.iter().any(flushes)) {
            ("write" | "update", false) => {
                _ = memory.insert(location, (step.number, location, value))
            }
            ("issue", true) if model != Sc => buffer.push((step.number, location, value)),
            ("update", true) if model == Arm => buffer.push((step.number, location, value)),
            ("write" | "update" | "issue", _) => return wrong("is buffered as it cannot be"),
            ("flush", _) => {
                let position = buffer.iter().position(|store| Some(store.0) == step.source());
                match position.filter(|&position| position == 0 || model == Arm) {
                    Some(position) => _ = memory.insert(location, buffer.remove(position)),
                    None => return wrong("flushes out of turn"),
                }
            }
            _ => {}
        }
    }
    Ok(())
}

/// The calls of `program`, with the results and the overlaps that `steps` show.
fn history(steps: &[Step], program: &Program) -> Vec<Call> {
    let ops = program.threads.iter().flat_map(|thread| &thread.body);
    let ops: Vec<_> =
        ops.filter_map(|s| if let Stmt::Call { op, .. } = s { Some(*op) } else { None }).collect();
    let (mut calls, mut responded) = (Vec::<Call>::new(), 0);
    // The call that issued each buffered store.
    let mut buffered: BTreeMap<usize, usize> = BTreeMap::new();
    for step in steps {
        let running = calls.iter_mut().rfind(|call| call.thread == step.thread);
        let running = running.filter(|call| responded >> call.number & 1 == 0);
        let is_flushed_later =
            steps.iter().any(|s| s.verb == "flush" && s.source() == Some(step.number));
        match (step.verb.as_str(), running) {
            ("call", _) => {
                let number: usize = step.after("c").unwrap().parse().unwrap();
                let flushed = buffered.values().fold(responded, |set, call| set & !(1 << call));
                let (thread, past) = (step.thread, Past { responded, flushed });
                calls.push(Call { number, thread, op: ops[number], result: Vec::new(), past });
            }
            ("return", Some(call)) => {
                responded |= 1 << call.number;
                call.result = serde_json::from_str(step.text.split_once("-> ").unwrap().1).unwrap();
            }
            ("flush", _) => _ = buffered.remove(&step.source().unwrap()),
            (_, Some(call)) if is_flushed_later => _ = buffered.insert(step.number, call.number),
            _ => {}
        }
    }
    calls
}

#[test]
fn a_rejection_shows_a_history_that_the_machine_has_and_no_order_fits() {
    let (mut mismatches, mut weak) = (Mismatches::default(), 0);
    for object in corpus::objects() {
        let names = ["standard", "flushed_in_order", "flushed"];
        for (name, precedence) in names.into_iter().zip(Precedence::ALL) {
            for model in [Sc, Tso, Arm, Power] {
                let builder = Builder::new().memory_model(model).criterion(criterion(name));
                let checked =
                    interpret::check(builder.survey_duration(Duration::ZERO), &object.program);
                let Err(failure) = checked else { continue };
                let (steps, html) = (steps(&failure), failure.to_html().unwrap());
                weak += usize::from(html.contains("id=\"causes\""));
                mismatches.case(&format!("{} {name} {model}", object.name), &html, || {
                    if model != Power {
                        runs_on_the_machine(&steps, model)?;
                    }
                    if !html.contains("held to less than real time") {
                        let calls = history(&steps, &object.program);
                        same("linearizable", is_linearizable(&calls, precedence), false)?;
                    }
                    if object.holds["sc"][name] {
                        same("a cause is named", html.contains("id=\"causes\""), true)?;
                    }
                    same("a load goes early", html.contains("went early") && model == Tso, false)?;
                    same("plain", html.contains("a plain interleaving") || model != Sc, true)
                });
            }
        }
    }
    assert!(weak > 20, "only {weak} failures needed weak memory");
    mismatches.assert_none();
}

#[test]
fn the_table_has_the_verdicts_of_the_corpus() {
    let mut mismatches = Mismatches::default();
    for object in corpus::objects().into_iter().filter(|object| !object.holds["arm"]["standard"]) {
        let builder = Builder::new().survey_duration(Duration::MAX).pictures(false);
        let text = interpret::check(builder, &object.program).unwrap_err().to_string();
        let table = text.lines().skip_while(|line| !line.starts_with("The whole test:")).skip(1);
        let names = ["standard", "flushed_in_order", "flushed", "happens_before"];
        let rows: Vec<Vec<&str>> = table.map(|row| row.split_whitespace().collect()).collect();
        for (row, name) in names.into_iter().enumerate() {
            mismatches.case(&format!("{} {name}", object.name), &text, || {
                let word = |key| if object.holds[key][name] { "holds" } else { "fails" };
                same("row", &rows[row][1..4], &["sc", "tso", "arm"].map(word))
            });
        }
    }
    mismatches.assert_none();
}

/// Fails each of the first executions of random programs in turn.
#[test]
fn every_execution_is_told_as_the_machine_runs_it() {
    let families = [generate::mixed_orderings, generate::spawns_and_joins, generate::spinning];
    let mut mismatches = Mismatches::default();
    for seed in chosen_seeds().unwrap_or(0..90) {
        let program = Arc::new(families[seed as usize % families.len()](seed));
        let sequential = interpret::check(Builder::new().memory_model(Sc), &program);
        let Ok((_, sequential)) = sequential else { continue };
        for model in [Sc, Tso, Arm, Power, Rc11] {
            for doomed in (0..6).map(|turn| turn * turn) {
                let (runs, is_weak) = (AtomicU64::new(0), AtomicU64::new(0));
                let checked = Builder::new().memory_model(model).try_check(|| {
                    let outcome = interpret::run(&program, false);
                    if runs.fetch_add(1, Relaxed) == doomed {
                        is_weak.store(u64::from(!sequential.contains(&outcome)), Relaxed);
                        std::panic::resume_unwind(Box::new("doomed"));
                    }
                });
                let Err(failure) = checked else { break };
                let html = failure.to_html().unwrap();
                let is_plain = html.contains("a plain interleaving");
                mismatches.case(&format!("seed {seed} {model} {doomed}"), &html, || {
                    same("plain yet weak", is_plain && is_weak.load(Relaxed) == 1, false)?;
                    match model {
                        _ if is_plain => runs_on_the_machine(&steps(&failure), Sc),
                        Sc => Err("not told as an interleaving".into()),
                        Tso | Arm => runs_on_the_machine(&steps(&failure), model),
                        _ => Ok(()),
                    }
                });
            }
        }
    }
    mismatches.assert_none();
}
