//! Arrows from each store to the loads that read it, and lines between the accesses to blame.

use super::layout::{Layout, Rect};
use crate::report::story::{Story, StoryStep, Verb};
use std::fmt::{self, Write};

/// How far an arrow within one lane sags.
const SAG: usize = 16;

pub(super) fn write(out: &mut String, story: &Story, layout: &Layout) -> fmt::Result {
    let (width, height) = (layout.width, layout.height);
    writeln!(out, "<svg width=\"{width}\" height=\"{height}\" aria-hidden=\"true\">")?;
    writeln!(
        out,
        "<marker id=\"reads\" viewBox=\"0 0 8 8\" refX=\"7\" refY=\"4\" markerWidth=\"6\" \
         markerHeight=\"6\" orient=\"auto\"><polygon points=\"0,0 8,4 0,8\"/></marker>"
    )?;
    let mut arrow = |class, from: usize, to: usize| match [from, to].map(|n| story.position(n)) {
        [Some(a), Some(b)] if a != b => {
            let curve = curve(layout.steps[a], layout.steps[b]);
            writeln!(out, "<path class=\"{class}\" d=\"{curve}\"/>")
        }
        _ => Ok(()),
    };
    for step in story.steps.iter().filter(|step| step.verb != Verb::Flush) {
        if let Some(store) = step.source {
            arrow("reads", visible_at(story, store, step), step.number)?;
        }
    }
    let causes = story.causes.iter().map(|cause| cause.steps);
    for [first, second] in causes.chain(story.race.iter().map(|race| race.steps)) {
        arrow("blame", first, second)?;
    }
    writeln!(out, "</svg>")
}

/// The flush of `store` if it comes before `read`, and else `store` itself.
fn visible_at(story: &Story, store: usize, read: &StoryStep) -> usize {
    let between = story.steps.iter().filter(|step| (store..read.number).contains(&step.number));
    let mut flushes = between.filter(|step| step.verb == Verb::Flush && step.source == Some(store));
    flushes.next().map_or(store, |flush| flush.number)
}

fn curve(from: Rect, to: Rect) -> String {
    let (x1, x2) = (from.x + from.width / 2, to.x + to.width / 2);
    let (y1, y2) = match from.y.cmp(&to.y) {
        std::cmp::Ordering::Less => (from.y + from.height, to.y),
        std::cmp::Ordering::Equal => (from.y + from.height, to.y + to.height),
        std::cmp::Ordering::Greater => (from.y, to.y + to.height),
    };
    let bend = if from.y == to.y { y1 + SAG } else { y1.midpoint(y2) };
    format!("M{x1} {y1}C{x1} {bend} {x2} {bend} {x2} {y2}")
}
