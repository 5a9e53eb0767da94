//! A failed model, as a value.

use super::Client;
use super::trace::Trace;
use crate::memory::MemoryModel;
use crate::runtime::{Execution, FailureKind, Fault};
use std::fmt;

/// Why a model failed. `Display` gives the whole story, down to a line that replays it.
#[derive(Clone)]
#[non_exhaustive]
pub struct Failure(Box<Details>);

#[derive(Clone)]
struct Details {
    kind: FailureKind,
    message: String,
    model: Option<MemoryModel>,
    trace: String,
    sections: Vec<String>,
    seed: String,
    client: Option<Client>,
}

impl Failure {
    /// A failure that no execution is needed to show.
    pub(crate) fn usage(message: String) -> Failure {
        let (kind, (trace, sections, seed)) = (FailureKind::Usage, Default::default());
        Failure(Box::new(Details {
            kind,
            message,
            model: None,
            trace,
            sections,
            seed,
            client: None,
        }))
    }

    /// The failure of the execution that has just run.
    pub(crate) fn of(
        execution: &Execution,
        Fault { kind, message }: Fault,
        seed: String,
    ) -> Failure {
        let model = Some(execution.settings.semantics.model);
        Failure(Box::new(Details {
            kind,
            message,
            model,
            trace: Trace::new(execution).to_string(),
            sections: Vec::new(),
            seed,
            client: None,
        }))
    }

    /// Adds a paragraph to the text, before the seed.
    pub(crate) fn with_section(mut self, text: String) -> Failure {
        self.0.sections.push(text);
        self
    }

    pub(crate) fn with_seed(mut self, seed: String) -> Failure {
        self.0.seed = seed;
        self
    }

    pub(crate) fn with_kind(mut self, kind: FailureKind) -> Failure {
        self.0.kind = kind;
        self
    }

    pub(crate) fn with_client(mut self, client: Client) -> Failure {
        self.0.client = Some(client);
        self
    }

    /// The client that failed, if this is the failure of a [`Scenario`](crate::Scenario).
    pub fn client(&self) -> Option<&Client> {
        self.0.client.as_ref()
    }

    /// What went wrong.
    pub fn kind(&self) -> FailureKind {
        self.0.kind
    }

    /// The name of the failing execution, for [`Builder::replay`](crate::Builder::replay) or
    /// `WMLIN_REPLAY`. Empty if no execution ran, as with a bad option.
    pub fn seed(&self) -> &str {
        &self.0.seed
    }

    /// The memory model under which the execution failed, if one ran.
    pub fn memory_model(&self) -> Option<MemoryModel> {
        self.0.model
    }
}

impl fmt::Display for Failure {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let Details { kind, message, model, trace, sections, seed, .. } = &*self.0;
        let Some(model) = model else {
            return write!(f, "{kind}: {message}");
        };
        write!(f, "{kind} under {model}: {message}\n\n{trace}\n")?;
        sections.iter().try_for_each(|text| write!(f, "{}\n\n", text.trim_end()))?;
        match kind {
            FailureKind::Nondeterminism => write!(
                f,
                "One run cannot show this failure, but this repeats it up to that point:"
            )?,
            _ => write!(f, "To run this execution alone (add WMLIN_BACKTRACE=1 for call stacks):")?,
        }
        write!(f, "\n  WMLIN_REPLAY={seed}")
    }
}

/// The same as `Display`, so that `unwrap` shows the story.
impl fmt::Debug for Failure {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        fmt::Display::fmt(self, f)
    }
}

impl std::error::Error for Failure {}
