//! Where things go: a column for each step, and a lane for each thread. Lengths are in pixels.
//!
//! A lane has rows of calls, then its steps, then rows of buffered stores.

use crate::report::story::{Story, Verb};

const LABEL: usize = 76;
const COLUMN: usize = 84;
/// The column of an invocation or a response, which shows only as the end of a bar.
const EDGE_COLUMN: usize = 34;
const GAP: usize = 6;
const CALL_ROW: usize = 26;
const STEP_ROW: usize = 38;
const BUFFER_ROW: usize = 18;
const MARGIN: usize = 12;
/// What a window of 1,400 by 800 shows of the lanes, with some room to spare.
const VIEW: [usize; 2] = [1_200, 600];

#[derive(Clone, Copy, Default)]
pub(super) struct Rect {
    pub x: usize,
    pub y: usize,
    pub width: usize,
    pub height: usize,
}

/// Something that lasts from one column to another.
#[derive(Clone, Copy)]
struct Span {
    /// The call, or the position of the flush among the steps.
    of: usize,
    first: usize,
    last: usize,
}

#[derive(Default)]
pub(super) struct Layout {
    /// Each with its thread.
    pub lanes: Vec<(usize, Rect)>,
    /// Each with its call.
    pub calls: Vec<(usize, Rect)>,
    /// Each with the position of its flush among the steps.
    pub buffers: Vec<(usize, Rect)>,
    /// One for each step.
    pub steps: Vec<Rect>,
    pub width: usize,
    pub height: usize,
}

/// Puts each span in the first row that has room, and returns the height of the rows.
fn stack(
    mut spans: Vec<Span>,
    xs: &[usize],
    top: usize,
    row: usize,
    out: &mut Vec<(usize, Rect)>,
) -> usize {
    spans.sort_by_key(|span| span.first);
    let mut ends: Vec<usize> = Vec::new();
    for Span { of, first, last } in spans {
        let free = ends.iter().position(|&end| end < first).unwrap_or(ends.len());
        ends.resize(ends.len().max(free + 1), 0);
        ends[free] = last;
        let (x, width) = (xs[first], xs[last + 1] - xs[first] - GAP);
        out.push((of, Rect { x, y: top + free * row, width, height: row - 4 }));
    }
    ends.len() * row
}

impl Layout {
    /// The part to open at: the steps that explain the most, or else the last. If they do not fit
    /// in a view, it is the later ones.
    pub fn fault(&self, story: &Story) -> Rect {
        let mut focus: Vec<usize> = story.focus().filter_map(|step| story.position(step)).collect();
        if focus.is_empty() {
            focus.extend(story.steps.iter().rposition(|step| step.verb != Verb::Stop));
        }
        let steps = || focus.iter().map(|&position| self.steps[position]);
        let Some(last) = steps().max_by_key(|step| step.x) else { return Rect::default() };
        let right = last.x + COLUMN;
        let x = steps().map(|step| step.x).filter(|x| right - x <= VIEW[0]).min().unwrap_or(last.x);
        // The names of the lanes stay at the left edge, over whatever lies there.
        let x = x.saturating_sub(LABEL);
        let (y, height) = match self.height <= VIEW[1] {
            true => (0, self.height),
            false => (last.y.saturating_sub(VIEW[1] / 2), VIEW[1]),
        };
        Rect { x, y, width: right - x, height }
    }

    pub fn new(story: &Story) -> Layout {
        let steps = &story.steps;
        // The column of a step, or of the next that was kept.
        let column = |number: usize| steps.partition_point(|step| step.number < number);
        let mut xs = vec![LABEL];
        for step in steps {
            let is_edge = matches!(step.verb, Verb::Call | Verb::Return);
            xs.push(xs[xs.len() - 1] + if is_edge { EDGE_COLUMN } else { COLUMN });
        }
        let unplaced = vec![Rect::default(); steps.len()];
        let mut layout = Layout { steps: unplaced, width: xs[steps.len()], ..Layout::default() };
        let mut threads: Vec<usize> = steps.iter().map(|step| step.thread).collect();
        threads.sort_unstable();
        threads.dedup();
        for thread in threads {
            let own = || steps.iter().enumerate().filter(|(_, step)| step.thread == thread);
            let calls = story.calls.iter().enumerate().filter(|(_, call)| call.thread == thread);
            let calls = calls.filter_map(|(of, call)| {
                let end = call.ended.map_or(steps.len(), |ended| column(ended + 1));
                let first = column(call.invoked);
                (first < end).then(|| Span { of, first, last: end - 1 })
            });
            let buffers = own().filter(|(_, step)| step.verb == Verb::Flush);
            let buffers = buffers.filter_map(|(of, step)| {
                Some(Span { of, first: column(step.source?).min(of), last: of })
            });

            let top = layout.height;
            let mut y = top + MARGIN;
            y += stack(calls.collect(), &xs, y, CALL_ROW, &mut layout.calls);
            for (position, _) in own() {
                let x = xs[position];
                layout.steps[position] = Rect { x, y, width: COLUMN - GAP, height: STEP_ROW - 4 };
            }
            y += STEP_ROW;
            y += stack(buffers.collect(), &xs, y, BUFFER_ROW, &mut layout.buffers);
            layout.height = y + MARGIN;
            let lane = Rect { x: 0, y: top, width: layout.width, height: layout.height - top };
            layout.lanes.push((thread, lane));
        }
        layout
    }
}
