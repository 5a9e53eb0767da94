//! The words for each step and cause.

use super::calls::{StoryCall, texts};
use super::fold::{Folded, Line};
use super::locations::Locations;
use super::sequence::{Moment, Positions};
use super::{StoryStep, Verb};
use crate::base::{FastMap, Site};
use crate::graph::{Declared, EventId, Format, Graph, Kind};
use crate::report::words::{is_users, listed, one_line, place, show};
use crate::runtime::{Finished, Racer, Status};
use std::cell::RefCell;

/// The characters of an operation or a result that a step shows.
const MAX_IN_STEP: usize = 60;
/// A pointer below this is a sentinel, and the bits of `TAG` in any other are a tag.
const LOWEST_ADDRESS: u64 = 4096;
const TAG: u64 = 3;
/// How far back a thread is searched for a place in the user's code.
const MAX_NEAR: usize = 64;

pub(super) struct Narrator<'a> {
    pub execution: &'a Finished<'a>,
    pub graph: &'a Graph,
    folded: &'a Folded,
    pub at: &'a Positions,
    pub timed: bool,
    pub racers: Option<[Racer; 2]>,
    pub calls: Vec<StoryCall>,
    /// For each call of the log, its position in `calls`.
    pub names: Vec<usize>,
    unfinished: Vec<usize>,
    locations: Locations,
    /// Numbered in order of first use, so that every run reads alike.
    addresses: RefCell<FastMap<u64, usize>>,
}

impl<'a> Narrator<'a> {
    pub fn new(
        execution: &'a Finished<'a>,
        folded: &'a Folded,
        at: &'a Positions,
        numbered: &[usize],
        timed: bool,
    ) -> Self {
        let (graph, log) = (execution.graph, &execution.histories.log.calls);
        let is_unfinished = |&thread: &usize| {
            let state = &execution.threads[thread];
            state.status == Status::Started && state.cursor > 0
        };
        let mut narrator = Narrator {
            execution,
            graph,
            folded,
            at,
            timed,
            racers: None,
            calls: Vec::new(),
            names: vec![0; log.len()],
            unfinished: (0..execution.threads.len()).filter(is_unfinished).collect(),
            locations: Locations::new(execution, folded),
            addresses: RefCell::default(),
        };
        for (name, &call) in numbered.iter().enumerate() {
            let ((op, ret), logged) = (texts(execution.histories, call), &log[call]);
            narrator.names[call] = name;
            narrator.calls.push(StoryCall {
                thread: logged.thread,
                op,
                ret,
                place: narrator.place_near(logged.site, logged.thread, logged.start),
                invoked: narrator.number_at(at.invoked[call]).unwrap_or(0),
                ended: narrator.number_at(at.responded[call]),
            });
        }
        narrator
    }

    pub fn length(&self) -> usize {
        self.folded.lines.len() + self.unfinished.len()
    }

    pub fn number_at(&self, position: u32) -> Option<usize> {
        self.folded.line_of.get(position as usize).map(|line| line + 1)
    }

    /// The step that performs `id`, or issues it.
    pub fn number(&self, id: EventId) -> usize {
        self.number_at(self.at.performed[self.graph.instruction_of(id).index()]).unwrap_or(0)
    }

    /// `site`, or else the last place in the user's code before the event `index` of `thread`.
    fn place_near(&self, site: Site, thread: usize, index: u32) -> String {
        let earlier = self.graph.thread(thread).iter().take(index as usize).rev().take(MAX_NEAR);
        let mut sites = earlier.map(|&id| self.graph[id].site);
        if is_users(site) {
            return place(site);
        }
        let near = sites.find(|&site| is_users(site));
        format!("near {}", place(near.unwrap_or(self.execution.settings.site)))
    }

    pub fn place(&self, id: EventId) -> String {
        let event = &self.graph[id];
        self.place_near(event.site, event.thread(), event.index)
    }

    fn value(&self, id: EventId) -> String {
        let (value, format) = (self.graph[id].value, self.graph[id].op.format);
        if format != Format::Pointer || value < LOWEST_ADDRESS {
            return show(value, format);
        }
        let mut addresses = self.addresses.borrow_mut();
        let next = addresses.len() + 1;
        let name = *addresses.entry(value & !TAG).or_insert(next);
        match value & TAG {
            0 => format!("ptr{name}"),
            tag => format!("ptr{name}+{tag}"),
        }
    }

    /// What is known of a location that has only a number.
    fn legend(&self, id: EventId) -> Option<String> {
        let (event, front_end) = (&self.graph[id], self.execution.settings.front_end);
        let object = self.execution.objects.at(event.location);
        let first_use =
            || Some(format!("first used at {}", place(self.locations.first_use(event)?)));
        let what = object.and_then(|object| front_end.name(object)).or_else(first_use)?;
        Some(format!("{} is {what}", self.locations.names(event)[0]))
    }

    fn of_event(&self, id: EventId, verb: Verb, text: String, brief: String) -> StoryStep {
        let event = &self.graph[id];
        let frames = match verb {
            Verb::Flush | Verb::Repeat => Vec::new(),
            _ => self.frames(event.thread(), event.index),
        };
        let (thread, place) = (event.thread(), self.place(id));
        let legend = event.is_access().then(|| self.legend(id)).flatten();
        StoryStep { place, frames, legend, ..StoryStep::new(thread, verb, text, brief) }
    }

    fn frames(&self, thread: usize, index: u32) -> Vec<String> {
        self.execution.stacks.iter().flat_map(|stacks| stacks.frames(thread, index)).collect()
    }

    fn store(&self, id: EventId, verb: Verb) -> StoryStep {
        let event = &self.graph[id];
        let [location, short] = self.locations.names(event);
        let (what, brief) = match event.op.format {
            Format::Hidden => (location, short),
            _ => (format!("{location} = {}", self.value(id)), short + "=" + &self.value(id)),
        };
        let text = match verb {
            Verb::Flush => format!("{what} (from step {})", self.number(id)),
            _ if event.op.format == Format::Hidden => format!("{} {what}", event.op.rule.name),
            _ => format!("{}({}) {what}", event.op.rule.name, event.order),
        };
        let source = (verb == Verb::Flush).then(|| self.number(id));
        StoryStep { source, ..self.of_event(id, verb, text, brief) }
    }

    fn read(&self, id: EventId) -> StoryStep {
        let event = &self.graph[id];
        let [location, short] = self.locations.names(event);
        let (name, is_hidden) = (event.op.rule.name, event.op.format == Format::Hidden);
        let source = event.source.is_event().then(|| self.number(event.source));
        let origin = match (source, is_hidden) {
            (None, true) => String::new(),
            (None, false) => " (initial)".into(),
            (Some(step), true) => format!(" (after step {step})"),
            (Some(step), false) => format!(" (from step {step})"),
        };
        let (mut verb, mut text, mut brief) = match is_hidden {
            true => (Verb::Sync, format!("{name} {location}{origin}"), name.to_string()),
            false => {
                let value = self.value(id);
                let text = format!("{name}({}) {location} is {value}{origin}", event.order);
                (Verb::Read, text, format!("{short}={value}"))
            }
        };
        let written = self.graph.thread(event.thread()).get(event.index as usize + 1);
        if let Some(&write) = written.filter(|_| event.paired && !is_hidden) {
            text += &format!(", becomes {}", self.value(write));
            (verb, brief) = (Verb::Update, format!("{short}={}", self.value(write)));
        }
        if event.source.is_event() && event.is_in(self.graph.causes(event.source)) {
            text += ", by load buffering";
        }
        if event.is_spurious() {
            text += ", spuriously";
        }
        StoryStep { source, ..self.of_event(id, verb, text, brief) }
    }

    fn other(&self, id: EventId) -> StoryStep {
        let event = &self.graph[id];
        let name = event.op.rule.name;
        let (verb, text, brief) = match (event.kind, event.declared()) {
            (Kind::Fence, Some(Declared::ControlFence)) => {
                (Verb::Fence, "cfence".into(), "cfence".into())
            }
            (Kind::Fence, Some(_)) => {
                let source = self.number(self.graph.declared_source(id));
                (Verb::Fence, format!("{name} on step {source}"), name.into())
            }
            (Kind::Fence, None) => {
                (Verb::Fence, format!("{name}({})", event.order), event.order.to_string())
            }
            (Kind::Choice, _) if event.op.args[0] == 1 => (Verb::Read, name.into(), name.into()),
            (Kind::Choice, _) => {
                let which = format!("{} of {}", event.variant + 1, event.op.args[0]);
                (Verb::Choice, format!("{name}: choice {which}"), which)
            }
            _ => (Verb::Repeat, "the same turn, again and again".into(), "...".into()),
        };
        self.of_event(id, verb, text, brief)
    }

    fn point(&self, call: usize, verb: Verb) -> StoryStep {
        let name = self.names[call];
        let StoryCall { thread, op, ret, place, .. } = &self.calls[name];
        let op = one_line(op, MAX_IN_STEP);
        let text = match (verb, ret) {
            (Verb::Call, _) => format!("c{name} {op}"),
            (_, Some(ret)) => format!("c{name} {op} -> {}", one_line(ret, MAX_IN_STEP)),
            (_, None) => format!("c{name} {op} panics"),
        };
        let place = if verb == Verb::Call { place.clone() } else { String::new() };
        StoryStep { place, ..StoryStep::new(*thread, verb, text, format!("c{name}")) }
    }

    fn threads(&self, run: &[EventId]) -> StoryStep {
        if self.graph[run[0]].is_timer() {
            return self.of_event(run[0], Verb::Sync, "time passes".into(), "time".into());
        }
        if run.iter().all(|&id| self.graph[id].is_timer()) {
            return self.of_event(run[0], Verb::Sync, "its time is up".into(), "timer".into());
        }
        let is_spawn = self.graph[run[0]].kind == Kind::Spawn;
        let other = |&id: &EventId| match is_spawn {
            true => self.graph[id].variant,
            false => self.graph[self.graph[id].source].thread.into(),
        };
        let brief = run.iter().map(|id| other(id).to_string()).collect::<Vec<_>>().join(",");
        let plural = if run.len() == 1 { "" } else { "s" };
        let text = format!("thread{plural} {}", listed(run.iter().map(other)));
        self.of_event(run[0], if is_spawn { Verb::Spawn } else { Verb::Join }, text, brief)
    }

    fn racer(&self, which: usize) -> StoryStep {
        let Racer { thread, verb, site, position, .. } = self.racers.expect("a race")[which];
        // A destructor has no site, and this one is wmlin's own.
        let place = self.place_near(site.unwrap_or(Site::caller()), thread, position);
        let brief = verb.rsplit(' ').next().unwrap_or(verb).into();
        StoryStep {
            place,
            ..StoryStep::new(thread, Verb::Race, format!("{verb}, not atomic"), brief)
        }
    }

    fn stop(&self, thread: usize) -> StoryStep {
        let text = "the thread has not finished".into();
        let frames = self.frames(thread, self.execution.threads[thread].cursor);
        StoryStep { frames, ..StoryStep::new(thread, Verb::Stop, text, String::new()) }
    }

    pub fn step(&self, line: usize) -> StoryStep {
        let step = match self.folded.lines.get(line) {
            None => self.stop(self.unfinished[line - self.folded.lines.len()]),
            Some(&Line::Std(id, count)) => StoryStep {
                legend: None,
                ..self.of_event(id, Verb::Sync, format!("{count} steps in std"), "std".into())
            },
            Some(Line::Threads(run)) => self.threads(run),
            Some(&Line::Write(id)) => self.store(id, Verb::Write),
            Some(&Line::One(moment)) => match moment {
                Moment::Invoke(call) => self.point(call, Verb::Call),
                Moment::Respond(call) => self.point(call, Verb::Return),
                Moment::Race(which) => self.racer(which),
                Moment::Issue(id) => self.store(id, Verb::Issue),
                Moment::Flush(id) => self.store(id, Verb::Flush),
                Moment::Perform(id) if self.graph[id].kind == Kind::Read => self.read(id),
                Moment::Perform(id) => self.other(id),
            },
            Some(&Line::Repeat { last, lines, times }) => {
                let what = match lines {
                    1 => format!("step {line}"),
                    _ => format!("steps {} to {line}", line + 1 - lines),
                };
                let (text, brief) = match times {
                    Some(times) => (format!("{what}, {times} times more"), format!("x{times}")),
                    None => (format!("{what}, again and again"), "...".into()),
                };
                StoryStep { place: String::new(), ..self.of_event(last, Verb::Repeat, text, brief) }
            }
        };
        StoryStep { number: line + 1, ..step }
    }
}
