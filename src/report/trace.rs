//! An execution as text: each thread's calls and accesses, and which store each load read.

use crate::graph::{Declared, Event, EventId, Format, INIT, Kind, NONE, Site};
use crate::runtime::{Execution, Status};
use std::fmt::{self, Write};

/// Of a long thread, the lines shown from its start and from its end.
const HEAD: usize = 40;
const TAIL: usize = 60;

/// Longer descriptions push their place in the source to the right.
const MAX_COLUMN: usize = 72;

pub(crate) struct Trace<'a> {
    execution: &'a Execution,
    /// The number within its thread of each event that ran.
    steps: Vec<u32>,
    /// Locations are named in order of first use.
    locations: Vec<u32>,
}

enum Line {
    Event(EventId, usize),
    Call(usize, usize),
}

pub(crate) fn show(value: u64, format: Format) -> String {
    match format {
        Format::Bool => (value != 0).to_string(),
        Format::Pointer if value == 0 => "null".into(),
        Format::Pointer => format!("{value:#x}"),
        Format::Signed8 => (value as i8).to_string(),
        Format::Signed16 => (value as i16).to_string(),
        Format::Signed32 => (value as i32).to_string(),
        Format::Signed64 => (value as i64).to_string(),
        Format::Unsigned | Format::Hidden => value.to_string(),
    }
}

/// `tests/../src/stack.rs`, as `#[path]` leaves it, becomes `src/stack.rs`.
fn direct(path: &str) -> String {
    let mut parts: Vec<&str> = Vec::new();
    for part in path.split('/') {
        match parts.last() {
            Some(&last) if part == ".." && !matches!(last, "" | "." | "..") => _ = parts.pop(),
            _ => parts.push(part),
        }
    }
    parts.join("/")
}

/// A place in the source, as `file:line`.
pub(crate) fn place(site: Site) -> String {
    format!("{}:{}", direct(site.file()), site.line())
}

impl<'a> Trace<'a> {
    pub fn new(execution: &'a Execution) -> Self {
        let graph = execution.graph();
        let mut steps = vec![0; graph.len() as usize];
        let mut locations = vec![NONE; graph.location_count()];
        let (mut counts, mut named) = (vec![0; graph.thread_count()], 0);
        for &id in &execution.performed {
            let event = &graph[id];
            steps[id as usize] = counts[event.thread()];
            if event.kind == Kind::Read && event.paired {
                steps[graph.thread(event.thread())[event.index as usize + 1] as usize] =
                    counts[event.thread()];
            }
            counts[event.thread()] += 1;
            if event.is_access() && locations[event.location as usize] == NONE {
                (locations[event.location as usize], named) = (named, named + 1);
            }
        }
        Trace { execution, steps, locations }
    }

    fn label(&self, id: EventId) -> String {
        format!("{}.{}", self.execution.graph()[id].thread, self.steps[id as usize])
    }

    fn describe_access(&self, event: &Event) -> String {
        let graph = self.execution.graph();
        let (name, format) = (event.op.rule.name, event.op.format);
        let location = self.locations[event.location as usize];
        let mut text = match format {
            Format::Hidden => format!("{name} #{location}"),
            _ if event.kind == Kind::Write => {
                return format!(
                    "{name}({}) #{location} = {}",
                    event.order,
                    show(event.value, format)
                );
            }
            _ => format!("{name}({}) #{location} is {}", event.order, show(event.value, format)),
        };
        match event.source {
            INIT if format == Format::Hidden => {}
            INIT => text += " (initial)",
            source => {
                let site = graph[source].site;
                let file = site.file().rsplit(['/', '\\']).next().unwrap_or_default();
                let relation = if format == Format::Hidden { "after" } else { "from" };
                text += &format!(" ({relation} {}, {file}:{})", self.label(source), site.line());
            }
        }
        if event.paired && format != Format::Hidden {
            text += &format!(
                ", becomes {}",
                show(graph.at(event.thread(), event.index + 1).value, format)
            );
        }
        if event.source != INIT && event.is_in(graph.causes(event.source)) {
            text += ", by load buffering";
        }
        if event.is_spurious() {
            text += ", spuriously";
        }
        text
    }

    fn describe(&self, id: EventId) -> String {
        let graph = self.execution.graph();
        let event = &graph[id];
        match event.kind {
            Kind::Read | Kind::Write => self.describe_access(event),
            Kind::Fence if event.declared() == Some(Declared::ControlFence) => "cfence".into(),
            Kind::Fence if event.declared().is_some() => {
                format!("{} on {}", event.op.rule.name, self.label(graph.declared_source(id)))
            }
            Kind::Fence => format!("{}({})", event.op.rule.name, event.order),
            Kind::Spawn => format!("spawn thread {}", event.variant),
            Kind::Join => format!("join thread {}", graph[event.source].thread),
            Kind::Choice => format!(
                "{}: choice {} of {}",
                event.op.rule.name,
                event.variant + 1,
                event.op.args[0]
            ),
            _ => "the same turn again, many times".into(),
        }
    }

    /// The lines of one thread, each with how many calls it is inside.
    fn lines(&self, thread: usize) -> Vec<Line> {
        let (graph, log) = (self.execution.graph(), &self.execution.ledger.log);
        let mut calls = (0..log.calls.len())
            .filter(|&c| log.calls[c].thread == thread && !log.calls[c].dropped)
            .peekable();
        let (mut lines, mut ends) = (Vec::new(), Vec::new());
        let events = self.execution.performed.iter().filter(|&&id| graph[id].thread() == thread);
        for id in events.map(Some).chain([None]) {
            let index = id.map_or(NONE - 1, |&id| graph[id].index);
            while let Some(call) = calls.next_if(|&call| log.calls[call].start <= index) {
                ends.retain(|&end| end > log.calls[call].start);
                lines.push(Line::Call(call, ends.len()));
                ends.push(log.calls[call].end);
            }
            ends.retain(|&end| end > index);
            if let Some(&id) =
                id.filter(|&&id| !matches!(graph[id].kind, Kind::Start | Kind::Finish))
            {
                lines.push(Line::Event(id, ends.len()));
            }
        }
        lines
    }

    fn text_of(&self, line: &Line) -> (String, Site) {
        let ledger = &self.execution.ledger;
        match *line {
            Line::Event(id, depth) => {
                let text =
                    format!("{:<7}{}{}", self.label(id), "  ".repeat(depth), self.describe(id));
                (text, self.execution.graph()[id].site)
            }
            Line::Call(call, depth) => {
                let call = &ledger.log.calls[call];
                let text = ledger.book(call.object).describe(call.op, call.ret);
                (format!("{:<7}{}{text}", "call", "  ".repeat(depth)), call.site)
            }
        }
    }

    fn write_stack(&self, f: &mut impl Write, thread: usize, index: u32) -> fmt::Result {
        let frames = self.execution.stacks.iter().flat_map(|stacks| stacks.frames(thread, index));
        frames.into_iter().try_for_each(|frame| writeln!(f, "             in {frame}"))
    }
}

impl fmt::Display for Trace<'_> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        for (number, thread) in
            self.execution.threads.iter().enumerate().filter(|(_, thread)| thread.cursor > 0)
        {
            writeln!(f, "thread {number}:")?;
            let mut lines = self.lines(number);
            let hidden = lines.len().saturating_sub(HEAD + TAIL);
            if hidden > 0 {
                lines.drain(HEAD..HEAD + hidden);
            }
            let texts: Vec<_> = lines.iter().map(|line| self.text_of(line)).collect();
            let width = texts
                .iter()
                .map(|(text, _)| text.chars().count())
                .max()
                .unwrap_or(0)
                .min(MAX_COLUMN);
            for (position, (line, (text, site))) in lines.iter().zip(texts).enumerate() {
                if position == HEAD && hidden > 0 {
                    writeln!(f, "  ... {hidden} more lines ...")?;
                }
                writeln!(f, "  {text:<width$}  {}", place(site))?;
                if let Line::Event(id, _) = *line {
                    self.write_stack(f, number, self.execution.graph()[id].index)?;
                }
            }
            if thread.status == Status::Started {
                writeln!(f, "  (stopped here)")?;
                self.write_stack(f, number, thread.cursor)?;
            }
        }
        Ok(())
    }
}
