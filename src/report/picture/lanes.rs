//! The lanes, with their calls, steps and buffered stores, and what each shows on hover.

use super::layout::{Layout, Rect};
use super::{Escaped, arrows};
use crate::report::history::{names, would};
use crate::report::story::{Story, Verb};
use std::fmt::{self, Write};

/// The characters of an operation or a result on a bar, and on hover.
const MAX_ON_BAR: usize = 120;
const MAX_ON_HOVER: usize = 4_000;

struct Placed(Rect);

impl fmt::Display for Placed {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let Rect { x, y, width, height } = self.0;
        write!(f, "style=\"left:{x}px;top:{y}px;width:{width}px;height:{height}px\"")
    }
}

fn write_item(out: &mut String, class: &str, rect: Rect, label: &str, tip: &str) -> fmt::Result {
    writeln!(
        out,
        "<div class=\"item {class}\" tabindex=\"0\" {}><div class=\"label\">{}</div>\
         <div class=\"tip\">{}</div></div>",
        Placed(rect),
        Escaped(label),
        Escaped(tip)
    )
}

pub(super) fn write(out: &mut String, story: &Story) -> fmt::Result {
    let layout = Layout::new(story);
    let (width, height) = (layout.width, layout.height);
    writeln!(
        out,
        "<div id=\"view\"><div id=\"lanes\" style=\"width:{width}px;height:{height}px\">"
    )?;
    for &(thread, rect) in &layout.lanes {
        writeln!(out, "<div class=\"lane\" {}><span>thread {thread}</span></div>", Placed(rect))?;
    }
    for &(number, rect) in &layout.calls {
        let call = &story.calls[number];
        let (standing, state) = standing(story, number);
        let label = format!("c{number} {}", call.summary(MAX_ON_BAR));
        let tip = format!("c{number} {}\n{}{state}", call.summary(MAX_ON_HOVER), call.place);
        write_item(out, &format!("call {standing}"), rect, &label, &tip)?;
    }
    for &(flush, rect) in &layout.buffers {
        let step = &story.steps[flush];
        let tip = format!(
            "{} is not visible to every thread from step {} to step {}\n{}",
            step.brief,
            step.source.unwrap_or(0),
            step.number,
            step.place
        );
        write_item(out, "buffer", rect, &format!("{} buffered", step.brief), &tip)?;
    }
    for (step, &rect) in story.steps.iter().zip(&layout.steps) {
        if !matches!(step.verb, Verb::Call | Verb::Return) {
            let (number, verb) = (step.number, step.verb.name());
            let blamed = if story.is_blamed(step) { " blamed" } else { "" };
            let label = format!("{number} {verb}\n{}", step.brief);
            let legend = step.legend.as_deref().unwrap_or_default();
            let tip = format!("step {number}: {verb} {}\n{}\n{legend}", step.text, step.place);
            write_item(out, &format!("step {verb}{blamed}"), rect, &label, tip.trim_end())?;
        }
    }
    arrows::write(out, story, &layout)?;
    // A browser scrolls to what has the focus, and needs no script for that.
    writeln!(
        out,
        "<div id=\"fault\" tabindex=\"-1\" autofocus {}></div>",
        Placed(layout.fault(story))
    )?;
    writeln!(out, "</div></div>")
}

/// A class for the bar of a call, and what the specification makes of it.
fn standing(story: &Story, call: usize) -> (&'static str, String) {
    let Some(verdict) = story.verdict.as_ref().filter(|verdict| call < verdict.after.len()) else {
        return ("", String::new());
    };
    let mut text = String::from("\n");
    if !verdict.after[call].is_empty() {
        text += &format!("\nIt must follow {}.", names(&verdict.after[call]));
    }
    if let Some(position) = verdict.longest.iter().position(|&other| other == call) {
        text += &format!("\nIt is number {} in the longest order that fits.", position + 1);
        if let Some([before, after]) = verdict.states_around(call) {
            text += &format!("\nState before: {before}\nState after: {after}");
        }
        return ("fits", text);
    }
    let state = verdict.state();
    match verdict.stuck.iter().find(|stuck| stuck.0 == call) {
        Some((_, results)) => {
            let would = would(results, MAX_ON_HOVER);
            ("stuck", format!("{text}\nState: {state}\nThere the specification {would}."))
        }
        None => ("", format!("{text}\nThe longest order ends before it, in the state: {state}")),
    }
}
