//! Colour, for a report that goes to a terminal.

use std::io::IsTerminal;

#[derive(Clone, Copy)]
pub(super) enum Style {
    Plain,
    Verdict,
    Cause,
    Heading,
    Call,
}

#[derive(Clone, Copy)]
pub(crate) struct Paint {
    is_on: bool,
}

impl Paint {
    pub const PLAIN: Paint = Paint { is_on: false };

    /// For a panic's message, which the test harness may move to standard output.
    pub fn for_panic() -> Paint {
        let variable = |name| std::env::var_os(name).unwrap_or_default();
        Paint {
            is_on: std::io::stderr().is_terminal()
                && std::io::stdout().is_terminal()
                && variable("NO_COLOR").is_empty()
                && variable("TERM") != "dumb",
        }
    }

    /// Colours whole lines, so that `should_panic(expected = …)` finds a phrase on a terminal too.
    pub(super) fn lines(self, style: Style, text: &str) -> String {
        let code = match style {
            _ if !self.is_on => return text.into(),
            Style::Plain => return text.into(),
            Style::Verdict => "1;31",
            Style::Cause => "33",
            Style::Heading => "1",
            Style::Call => "36",
        };
        format!("\x1b[{code}m{text}\x1b[0m")
    }
}
