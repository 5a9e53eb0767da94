//! The causes and the steps of a story, as text.

use super::paint::{Paint, Style};
use super::story::{Story, Verb, nearest};
use crate::runtime::{Evidence, Finished};
use std::fmt::Write;

/// The steps that a report shows, and that it shows with call stacks.
const MAX_STEPS: usize = 40;
const MAX_WITH_STACKS: usize = 200;

/// Longer descriptions push their place in the source to the right.
const MAX_COLUMN: usize = 80;

/// The steps of the execution that has just run, for the log.
pub(crate) fn trace(execution: &Finished<'_>) -> String {
    list(&Story::new(execution, None, &Evidence::None), usize::MAX, Paint::PLAIN)
}

/// Where the execution is no plain interleaving; `None` if it is one.
pub(super) fn causes(story: &Story) -> Option<String> {
    let sentences = story.causes.iter().map(|cause| cause.text.replace('\n', "\n  "));
    let mut sentences: Vec<String> = sentences.collect();
    match story.untold_causes {
        0 => {}
        1 => sentences.push("One more access was out of order.".into()),
        more => sentences.push(format!("{more} more accesses were out of order.")),
    }
    (!sentences.is_empty()).then(|| sentences.join("\n"))
}

pub(super) fn heading(story: &Story) -> &'static str {
    match (story.is_interleaving, story.timed) {
        (true, _) => "The steps, a plain interleaving",
        (false, true) => "The steps, in the order of time",
        (false, false) => "The steps, in one order that they can run in",
    }
}

/// `None` if nothing ran.
pub(super) fn steps(story: &Story, paint: Paint) -> Option<String> {
    let has_stacks = story.steps.iter().any(|step| !step.frames.is_empty());
    let list = list(story, if has_stacks { MAX_WITH_STACKS } else { MAX_STEPS }, paint);
    let heading = paint.lines(Style::Heading, &format!("{}:", heading(story)));
    story.steps.iter().any(|step| step.verb != Verb::Stop).then(|| heading + &list)
}

/// Each line begins with a line break.
fn list(story: &Story, limit: usize, paint: Paint) -> String {
    let focus: Vec<usize> = story.focus().filter_map(|number| story.position(number)).collect();
    let shown = nearest(story.steps.len(), &focus, limit);
    let shown = || shown.iter().map(|&position| &story.steps[position]);
    let placed = shown().filter(|step| !step.place.is_empty());
    let width = placed.map(|step| step.text.chars().count()).max().unwrap_or(0).min(MAX_COLUMN);
    let digits = story.length.to_string().len();
    let threads = shown().map(|step| step.thread).max().unwrap_or(0).to_string().len();

    let mut legend = Vec::new();
    let (mut text, mut next) = (String::new(), 1);
    for step in shown() {
        match step.number - next {
            0 => {}
            1 => text += "\n  ... one step ...",
            hidden => _ = write!(text, "\n  ... {hidden} steps ..."),
        }
        next = step.number + 1;
        let (mark, style) = match step.verb {
            _ if story.is_blamed(step) => ('>', Style::Cause),
            Verb::Call | Verb::Return => (' ', Style::Call),
            _ => (' ', Style::Plain),
        };
        let line = format!(
            "{mark} {:>digits$}  thread {:<threads$}  {:<6}  {:<width$}  {}",
            step.number,
            step.thread,
            step.verb.name(),
            step.text,
            step.place
        );
        let _ = write!(text, "\n{}", paint.lines(style, line.trim_end()));
        legend.extend(step.legend.as_ref().filter(|line| !legend.contains(line)));
        for frame in &step.frames {
            let _ = write!(text, "\n{:digits$}      in {frame}", "");
        }
    }
    legend.into_iter().fold(text, |text, line| text + "\n  " + line)
}
