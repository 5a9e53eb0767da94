//! Turns moments into the lines of a story: one for a store that is seen at once, one for a run of
//! spawns, and one turn for a loop.

use super::sequence::Moment;
use crate::graph::{EventId, Format, Graph, Kind};
use crate::report::words::is_users;

/// The longest turn that is folded, and how often it must come.
const MAX_TURN: usize = 24;
const MIN_TURNS: usize = 3;

#[derive(Clone, PartialEq, Eq)]
pub(super) enum Line {
    One(Moment),
    /// A store, issued and flushed.
    Write(EventId),
    /// The spawns or joins that one line of source makes in a row.
    Threads(Vec<EventId>),
    /// So many steps in a row that std makes for one line of the user's, from this event on.
    Std(EventId, usize),
    /// The `lines` before this come `times` times more; `None` if the graph does not hold them all.
    Repeat {
        last: EventId,
        lines: usize,
        times: Option<usize>,
    },
}

#[derive(Default)]
pub(super) struct Folded {
    pub lines: Vec<Line>,
    /// For each moment, the line that shows it or its like.
    pub line_of: Vec<usize>,
}

pub(super) fn fold(graph: &Graph, moments: &[Moment]) -> Folded {
    let Folded { lines, line_of } = fuse_std(graph, fuse(graph, moments));
    let (mut kept, mut moved) = (Vec::new(), Vec::new());
    while let Some(line) = lines.get(moved.len()) {
        let rest = &lines[moved.len()..];
        let turns = |length: usize| {
            let pairs = rest.iter().zip(rest.iter().skip(length));
            1 + pairs.take_while(|(a, b)| are_alike(graph, a, b)).count() / length
        };
        let lengths = 1..=MAX_TURN.min(rest.len() / MIN_TURNS);
        let repeated = lengths.map(|length| (length, turns(length))).find(|n| n.1 >= MIN_TURNS);
        match (repeated, event_of(line), kept.last_mut()) {
            (Some((length, turns)), Some(last), _) => {
                moved.extend((0..length * turns).map(|line| kept.len() + line % length));
                kept.extend_from_slice(&rest[..length]);
                kept.push(Line::Repeat { last, lines: length, times: Some(turns - 1) });
            }
            (_, Some(id), Some(Line::Repeat { last, times, .. }))
                if graph[id].kind == Kind::Spin && graph[id].thread == graph[*last].thread =>
            {
                *times = None;
                moved.push(kept.len() - 1);
            }
            _ => {
                moved.push(kept.len());
                kept.push(line.clone());
            }
        }
    }
    let line_of = line_of.into_iter().map(|line| moved.get(line).copied().unwrap_or(0)).collect();
    Folded { lines: kept, line_of }
}

fn fuse(graph: &Graph, moments: &[Moment]) -> Folded {
    let mut fused = Folded::default();
    for (position, &moment) in moments.iter().enumerate() {
        let follows = |earlier| position > 0 && moments[position - 1] == earlier;
        let kind = |id: EventId| graph[id].kind;
        match (moment, fused.lines.last_mut()) {
            (Moment::Perform(id), _) if matches!(kind(id), Kind::Start | Kind::Finish) => {}
            (Moment::Perform(id), Some(&mut Line::One(Moment::Perform(last))))
                if [kind(id), kind(last)] == [Kind::Spin; 2] && graph.previous(id) == last => {}
            (Moment::Issue(id), _) if graph[id].paired => {}
            (Moment::Flush(id), _)
                if graph[id].paired
                    && position > 1
                    && follows(Moment::Issue(id))
                    && moments[position - 2] == Moment::Perform(graph.previous(id)) => {}
            (Moment::Flush(id), Some(last)) if *last == Line::One(Moment::Issue(id)) => {
                *last = Line::Write(id);
            }
            (Moment::Perform(id), Some(Line::Threads(run)))
                if (kind(id), graph[id].thread) == (kind(run[0]), graph[run[0]].thread)
                    && graph[id].site == graph[run[0]].site =>
            {
                run.push(id);
            }
            (Moment::Perform(id), _) if matches!(kind(id), Kind::Spawn | Kind::Join) => {
                fused.lines.push(Line::Threads(vec![id]));
            }
            _ => fused.lines.push(Line::One(moment)),
        }
        fused.line_of.push(fused.lines.len().saturating_sub(1));
    }
    fused
}

/// Only code that `cargo wmlin` has rewritten has steps in std.
fn fuse_std(graph: &Graph, Folded { lines, line_of }: Folded) -> Folded {
    let in_std = |line: &Line| {
        let (Line::One(Moment::Perform(id)) | Line::Write(id) | Line::Std(id, _)) = *line else {
            return None;
        };
        let event = &graph[id];
        let is_plain = event.kind == Kind::Fence || event.op.format != Format::Hidden;
        let place = is_users(event.site).then_some(event.site);
        (is_plain && event.site.class() > Some(0)).then_some((id, (event.thread, place)))
    };
    let (mut kept, mut moved) = (Vec::new(), Vec::new());
    for line in lines {
        match (in_std(&line), kept.last().and_then(in_std), kept.last_mut()) {
            (Some((_, own)), Some((first, theirs)), Some(last)) if own == theirs => {
                *last =
                    Line::Std(first, if let Line::Std(_, count) = *last { count + 1 } else { 2 });
            }
            _ => kept.push(line),
        }
        moved.push(kept.len() - 1);
    }
    let line_of = line_of.into_iter().map(|line| moved.get(line).copied().unwrap_or(0)).collect();
    Folded { lines: kept, line_of }
}

fn event_of(line: &Line) -> Option<EventId> {
    match *line {
        Line::One(Moment::Perform(id) | Moment::Issue(id) | Moment::Flush(id))
        | Line::Write(id) => Some(id),
        _ => None,
    }
}

/// Whether the two do the same, and read the same store or one that only wrote it back.
fn are_alike(graph: &Graph, a: &Line, b: &Line) -> bool {
    let ((Line::One(Moment::Perform(a)), Line::One(Moment::Perform(b)))
    | (Line::Write(a), Line::Write(b))) = (a, b)
    else {
        return false;
    };
    let what = |id: EventId| {
        let event = &graph[id];
        let is_foreign = event.kind == Kind::Read && event.source.is_event();
        let origin = is_foreign.then(|| graph[event.source].origin);
        // A turn that takes and frees a lock reads its own last turn.
        let origin =
            origin.filter(|&origin| origin.is_event() && graph[origin].thread != event.thread);
        (event.thread, event.kind, event.location, event.value, event.paired, event.variant, origin)
    };
    what(*a) == what(*b) && graph[*a].site == graph[*b].site
}

/// The `limit` of `count` positions that lie nearest to any in `focus`, in order.
pub(in crate::report) fn nearest(count: usize, focus: &[usize], limit: usize) -> Vec<usize> {
    let mut all: Vec<usize> = (0..count).collect();
    if count > limit {
        // The end matters more than the start.
        let distance = |&at: &usize| {
            let to_focus = focus.iter().map(|&focus| 3 * at.abs_diff(focus));
            to_focus.fold((4 * at).min(count - 1 - at), usize::min)
        };
        all.sort_by_cached_key(distance);
        all.truncate(limit);
        all.sort_unstable();
    }
    all
}
