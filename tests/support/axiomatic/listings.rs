//! Builds every coherent graph of a listing, also those with load buffering.
//!
//! Once the registers that others depend on are assumed, every operand is a constant, and each
//! location on its own behaves as under plain interleaving. So the graphs are the product of those
//! interleavings, less those that belie an assumption.

use super::hardware::Dependencies;
use super::relation::Relation;
use super::rules::{Event, Graph, Kind};
use crate::support::corpus::Expected;
use crate::support::listing::{Action, LOCATIONS, Line, Listing, VALUES};
use crate::support::program::{Outcomes, Word};
use std::collections::BTreeSet;

/// What a model allows, without load buffering and with it.
pub struct Verdicts {
    pub plain: Expected,
    pub buffered: Expected,
}

/// What a line did: the place and value of the write that it read or follows, and what it wrote.
type Effect = (usize, Word, Option<Word>);

/// A line that runs, with its thread, its position there, and its operand.
type Running<'a> = (usize, usize, &'a Line, Word);

/// For ARM, then POWER. Unless dependencies `count`, the models are not told of them.
pub fn enumerate(listing: &Listing, count: bool) -> [Verdicts; 2] {
    let none = || Expected { outcomes: Outcomes::new(), executions: 0 };
    let mut verdicts = [(); 2].map(|()| Verdicts { plain: none(), buffered: none() });
    let sources: BTreeSet<(usize, usize)> = (listing.threads.iter().enumerate())
        .flat_map(|(t, lines)| lines.iter().flat_map(move |line| line.uses().map(move |s| (t, s))))
        .collect();
    for code in 0..(VALUES as usize).pow(sources.len() as u32) {
        let assumed = |source: (usize, usize)| {
            let digit = sources.iter().position(|&other| other == source).expect("a source");
            (code / (VALUES as usize).pow(digit as u32) % VALUES as usize) as Word
        };
        let mut running = Vec::new();
        for (thread, lines) in listing.threads.iter().enumerate() {
            for (position, line) in lines.iter().enumerate() {
                if line.skip_if.is_none_or(|(source, value)| assumed((thread, source)) != value) {
                    let operand = line.data.map_or(line.value, |source| assumed((thread, source)));
                    running.push((thread, position, line, operand));
                }
            }
        }
        for effects in effects_of(&running) {
            let mut registers: Vec<_> = listing.threads.iter().map(|t| vec![0; t.len()]).collect();
            let mut finals = [(0, 0); LOCATIONS];
            for (&(thread, position, line, _), &(place, found, wrote)) in
                running.iter().zip(&effects)
            {
                registers[thread][position] = if line.action.reads() { found } else { 0 };
                if let Some(value) = wrote {
                    finals[line.at] = finals[line.at].max((place + 1, value));
                }
            }
            if sources.iter().any(|&(t, s)| registers[t][s] % VALUES != assumed((t, s))) {
                continue;
            }
            let outcome: Vec<_> =
                registers.concat().into_iter().chain(finals.map(|f| f.1)).collect();
            let (events, lines) = events_of(&running, &effects);
            let (graph, on) = (Graph::new(&events), dependencies(listing, &events, &lines, count));
            let allowed = [graph.is_allowed_on_arm_with(on), graph.is_allowed_on_power_with(on)];
            for (verdict, _) in verdicts.iter_mut().zip(allowed).filter(|(_, allowed)| *allowed) {
                let plain = (!graph.has_load_buffering()).then_some(&mut verdict.plain);
                for expected in plain.into_iter().chain([&mut verdict.buffered]) {
                    expected.outcomes.insert(outcome.clone());
                    expected.executions += 1;
                }
            }
        }
    }
    verdicts
}

fn effects_of(running: &[Running]) -> Vec<Vec<Effect>> {
    let mut all = vec![vec![(0, 0, None); running.len()]];
    for at in 0..LOCATIONS {
        let uses = |&i: &usize| running[i].2.action.is_access() && running[i].2.at == at;
        let left: Vec<_> = (0..running.len()).filter(uses).collect();
        let mut found = BTreeSet::new();
        for effects in all {
            interleave(running, &left, (0, 0), effects, &mut found);
        }
        all = found.into_iter().collect();
    }
    all
}

fn interleave(
    running: &[Running],
    left: &[usize],
    (place, value): (usize, Word),
    effects: Vec<Effect>,
    found: &mut BTreeSet<Vec<Effect>>,
) {
    if left.is_empty() {
        found.insert(effects);
        return;
    }
    for threads_lines in left.chunk_by(|&a, &b| running[a].0 == running[b].0) {
        let next = threads_lines[0];
        let (_, _, line, operand) = running[next];
        let wrote = match line.action {
            Action::Store | Action::Swap => Some(operand),
            Action::FetchAdd => Some(value + operand),
            Action::Cas => {
                let (expected, new) = line.exchange(operand);
                (value == expected).then_some(new)
            }
            _ => None,
        };
        let mut effects = effects.clone();
        effects[next] = (place, value, wrote);
        let rest: Vec<_> = left.iter().copied().filter(|&other| other != next).collect();
        let latest = wrote.map_or((place, value), |value| (place + 1, value));
        interleave(running, &rest, latest, effects, found);
    }
}

/// The events, and the position of each one's line.
fn events_of(running: &[Running], effects: &[Effect]) -> (Vec<Event>, Vec<usize>) {
    let mut events = Vec::new();
    for (&(thread, position, line, _), &(place, value, wrote)) in running.iter().zip(effects) {
        let Line { action, order, .. } = *line;
        let at = action.is_access().then_some(line.at);
        let of_rmw = action.reads() && action != Action::Load;
        let kind = if action == Action::Fence { Kind::Fence } else { Kind::Read };
        let event = Event { thread, kind, at, value, place, order, instruction: order, of_rmw };
        if action.reads() || action == Action::Fence {
            events.push((event, position));
        }
        if let Some(value) = wrote {
            events.push((Event { kind: Kind::Write, value, place: place + 1, ..event }, position));
        }
    }
    events.into_iter().unzip()
}

fn dependencies(listing: &Listing, events: &[Event], lines: &[usize], count: bool) -> Dependencies {
    // `test` gets the thread's lines, and the positions of two accesses in it.
    let between = |test: &dyn Fn(&[Line], usize, usize) -> bool| {
        Relation::of(events.len(), |a, b| {
            let (first, second) = (&events[a], &events[b]);
            count
                && first.thread == second.thread
                && lines[a] < lines[b]
                && first.at.is_some()
                && second.at.is_some()
                && test(&listing.threads[first.thread], lines[a], lines[b])
        })
    };
    let branches = |code: &[Line], read, upto: usize| {
        code[..=upto].iter().any(|line| line.skip_if.is_some_and(|(source, _)| source == read))
    };
    let is_cfence = |line: &Line| line.action == Action::ControlFence;
    let from_read = Relation::of(events.len(), |a, _| events[a].kind == Kind::Read);
    let to_write = Relation::of(events.len(), |_, b| events[b].kind == Kind::Write);
    let is_swap = |a: usize| listing.threads[events[a].thread][lines[a]].action == Action::Swap;
    let halves = Relation::of(events.len(), |a, b| a + 1 == b && events[b].of_rmw && !is_swap(a));
    Dependencies {
        computed: halves & to_write,
        address: from_read & between(&|code, a, b| code[b].address == Some(a)),
        data: from_read & to_write & between(&|code, a, b| code[b].data == Some(a)),
        control: from_read & between(&|code, a, b| branches(code, a, b)),
        control_fenced: from_read
            & between(&|code, a, b| (a..b).any(|f| is_cfence(&code[f]) && branches(code, a, f))),
        fenced: between(&|code, a, b| code[a..b].iter().any(is_cfence)),
    }
}
