//! Explains a history that is not linearizable, and the choices that the user has.

use crate::linearize::{Criterion, Ledger, Rejection};
use std::fmt::Write;

/// Calls beyond these are summed up.
const MAX_CALLS: usize = 40;

/// `a::b::Stack<c::Item>` as `Stack<Item>`: the paths are long, and often private.
fn without_modules(name: &str) -> String {
    let paths = name.split_inclusive(|c: char| !(c.is_alphanumeric() || matches!(c, '_' | ':')));
    paths.filter_map(|path| path.rsplit("::").next()).collect()
}

/// `holding` are the other criteria that this execution meets, if they were tried.
pub(crate) fn explain_rejection(
    ledger: &Ledger,
    rejection: &Rejection,
    criterion: Criterion,
    holding: Option<&[Criterion]>,
) -> String {
    let Rejection { object, calls, violation, cyclic } = rejection;
    let book = ledger.book(*object);
    let names = |set: &mut dyn Iterator<Item = usize>| {
        set.map(|call| format!("c{call}")).collect::<Vec<_>>().join(", ")
    };
    let mut text = format!(
        "no order of these calls satisfies `{}` (criterion {criterion}):\n",
        without_modules(book.specification())
    );

    for (number, call) in
        calls.iter().map(|&call| &ledger.log.calls[call]).enumerate().take(MAX_CALLS)
    {
        let _ = write!(
            text,
            "  c{number}  thread {}: {}",
            call.thread,
            book.describe(call.op, call.ret)
        );
        let before = &violation.precedes[number];
        let mut nearest =
            before.iter().filter(|&a| !before.iter().any(|b| violation.precedes[b].contains(a)));
        let _ = match names(&mut nearest) {
            none if none.is_empty() => writeln!(text),
            earlier => writeln!(text, ", after {earlier}"),
        };
    }
    if calls.len() > MAX_CALLS {
        let _ = writeln!(text, "  ... and {} more", calls.len() - MAX_CALLS);
    }

    let _ = match names(&mut violation.longest.iter().copied()) {
        none if none.is_empty() => {
            writeln!(text, "No call can come first. In the state {}:", violation.state)
        }
        order => writeln!(
            text,
            "The best order is {order}, which leads to the state {}. There:",
            violation.state
        ),
    };
    for (call, results) in &violation.stuck {
        let _ = match results.as_slice() {
            [] => writeln!(text, "  c{call} would block"),
            _ => writeln!(text, "  c{call} would return {}", results.join(" or ")),
        };
    }
    if *cyclic {
        text += "A thread's accesses were performed out of order across its calls, so the calls were held to less than real time.\n";
    }

    let Some(holding) = holding else {
        return text
            + "With so many calls, weaker criteria were not tried; choose one with `Builder::criterion`.";
    };
    if holding.is_empty() {
        text += "No weaker criterion accepts this execution.";
        return text;
    }
    let _ = write!(
        text,
        "\n{criterion} asks that {}. You have a choice:\n  \
         - If callers rely on that, make the call's stores visible before it returns: end it with\n    \
         `fence(SeqCst)`, or publish with a `SeqCst` store or a read-modify-write.\n  \
         - If less is enough, pass one of these to `Builder::criterion`. Each accepts this execution:",
        criterion.meaning()
    );
    for other in holding {
        let _ = write!(text, "\n      Criterion::{other}: {}", other.meaning());
    }
    text
}
