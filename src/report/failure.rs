//! A failed model, as a value.

use super::choice::{self, WaysOut};
use super::paint::{Paint, Style};
use super::picture::{self, Page, PictureFile};
use super::story::Story;
use super::{Client, Survey, history, steps};
use crate::base::setters;
use crate::linearize::{Criterion, Excuse, Rejection};
use crate::memory::MemoryModel;
use crate::runtime::{Evidence, FailureKind, Fault, Finished};
use std::fmt;
use std::path::Path;

/// What is wrong with one execution.
pub(crate) enum Flaw {
    Fault(Fault),
    Rejected {
        rejection: Box<Rejection>,
        criterion: Criterion,
        /// The other criteria that accept the execution, if they were tried.
        accepting: Option<Vec<Criterion>>,
    },
}

/// Why a model failed. `Display` gives the whole story, down to a line that replays it.
///
/// The text names a [picture](Self::picture), whose file is written when it is first shown.
#[derive(Clone)]
#[non_exhaustive]
pub struct Failure(Box<Details>);

#[derive(Clone)]
struct Details {
    kind: FailureKind,
    /// Whether it only says that the execution does not fit a graph.
    is_too_long: bool,
    message: String,
    /// The execution, if one ran.
    run: Option<(MemoryModel, Story)>,
    accepting: Option<Vec<Criterion>>,
    passed: Vec<MemoryModel>,
    survey: Option<Survey>,
    sections: Vec<String>,
    seed: String,
    client: Option<Client>,
    file: Option<PictureFile>,
}

impl Failure {
    fn new(kind: FailureKind, message: String, run: Option<(MemoryModel, Story)>) -> Failure {
        let (accepting, passed, survey, sections, seed, client, file) = Default::default();
        Failure(Box::new(Details {
            is_too_long: false,
            kind,
            message,
            run,
            accepting,
            passed,
            survey,
            sections,
            seed,
            client,
            file,
        }))
    }

    /// A failure that no execution is needed to show.
    pub(crate) fn usage(message: String) -> Failure {
        Failure::new(FailureKind::Usage, message, None)
    }

    /// The failure of the execution that has just run.
    pub(crate) fn of(execution: &Finished<'_>, flaw: Flaw, seed: String) -> Failure {
        let model = execution.settings.semantics.model;
        let failure = match flaw {
            Flaw::Fault(Fault { kind, message, evidence }) => {
                let mut failure = Failure::new(
                    kind,
                    message,
                    Some((model, Story::new(execution, None, &evidence))),
                );
                failure.0.is_too_long = matches!(evidence, Evidence::TooLong);
                failure
            }
            Flaw::Rejected { rejection, criterion, accepting } => {
                let story = Story::new(execution, Some((&rejection, criterion)), &Evidence::None);
                let message = story.verdict.iter().map(|v| history::explain(&story, v)).collect();
                let mut failure =
                    Failure::new(FailureKind::NotLinearizable, message, Some((model, story)));
                failure.0.accepting = accepting;
                failure
            }
        };
        failure.with_seed(seed)
    }

    /// Adds a paragraph to the text, before the seed.
    pub(crate) fn with_section(mut self, text: String) -> Failure {
        self.0.sections.push(text);
        self
    }

    setters! {
        pub(crate) fn with_seed(seed: String) => .0.seed = seed;

        pub(crate) fn with_kind(kind: FailureKind) => .0.kind = kind;

        pub(crate) fn with_client(client: Client) => .0.client = Some(client);

        pub(crate) fn with_passed(passed: Vec<MemoryModel>) => .0.passed = passed;

        pub(crate) fn with_survey(survey: Survey) => .0.survey = Some(survey);
    }

    pub(crate) fn with_picture(mut self, file: Option<PictureFile>) -> Failure {
        self.0.file = file.filter(|_| self.0.run.is_some());
        self
    }

    /// Whether the failing execution is known not to be linearizable by `criterion`.
    pub(crate) fn is_rejected_by(&self, criterion: Criterion) -> bool {
        let verdict = self.0.run.as_ref().and_then(|(_, story)| story.verdict.as_ref());
        verdict.is_some_and(|verdict| verdict.criterion == criterion)
            || self.0.accepting.as_ref().is_some_and(|accepting| !accepting.contains(&criterion))
    }

    /// A usual excuse that may let the failing execution pass.
    pub(crate) fn excuse_to_try(&self) -> Option<&Excuse> {
        self.0.run.as_ref()?.1.verdict.as_ref()?.to_try.as_ref()
    }

    #[cfg_attr(not(wmlin_object), expect(dead_code, reason = "only `cargo wmlin` has another way"))]
    pub(crate) fn is_too_long(&self) -> bool {
        self.0.is_too_long
    }

    #[cfg(wmlin_object)]
    pub(crate) fn message(&self) -> &str {
        &self.0.message
    }

    /// The title and the message, without the steps.
    pub(crate) fn headline(&self) -> String {
        format!("{}: {}", self.title(), self.0.message)
    }

    /// Whether an earlier search of the same check was an exhaustive pass under `model`.
    pub(crate) fn has_passed(&self, model: MemoryModel) -> bool {
        self.0.passed.contains(&model)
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
        self.0.run.as_ref().map(|run| run.0)
    }

    /// A picture of the failing execution, as one HTML page that needs no other file. `None` if no
    /// execution ran.
    pub fn to_html(&self) -> Option<String> {
        let (_, story) = self.0.run.as_ref()?;
        let after = [self.choice(), self.0.sections.clone(), vec![self.how_to_replay()]].concat();
        Some(picture::html(&Page { title: self.title(), message: &self.0.message, story, after }))
    }

    /// The file with [that page](Self::to_html), which is written now if it is not yet. `None` if
    /// no execution ran, [pictures are off](crate::Builder::pictures), or it cannot be written.
    pub fn picture(&self) -> Option<&Path> {
        self.written()?.ok()
    }

    fn written(&self) -> Option<Result<&Path, &str>> {
        Some(self.0.file.as_ref()?.write(|| self.to_html().unwrap_or_default()))
    }

    fn title(&self) -> String {
        match self.memory_model() {
            Some(model) => format!("{} under {model}", self.0.kind),
            None => self.0.kind.to_string(),
        }
    }

    /// The paragraphs on what to do about it.
    fn choice(&self) -> Vec<String> {
        let Details { kind, run, accepting, survey, client, .. } = &*self.0;
        let is_one_client = client.is_some();
        let choice = run.as_ref().and_then(|(_, story)| {
            let (accepting, survey) = (accepting.as_deref(), survey.as_ref());
            match &story.verdict {
                Some(verdict) => {
                    Some(WaysOut { story, verdict, accepting, survey, is_one_client }.text())
                }
                None => choice::hint(*kind, story),
            }
        });
        let other = survey.iter().filter_map(Survey::other_failure);
        let subject = if is_one_client { "This client alone:" } else { "The whole test:" };
        survey.iter().map(|survey| survey.table(subject)).chain(other).chain(choice).collect()
    }

    pub(crate) fn how_to_replay(&self) -> String {
        let purpose = match self.0.kind {
            FailureKind::Nondeterminism => {
                "One run cannot show this failure, but this repeats it up to that point:"
            }
            _ => "To run this execution alone (add WMLIN_BACKTRACE=1 for call stacks):",
        };
        format!("{purpose}\n  WMLIN_REPLAY={}", self.0.seed)
    }

    pub(crate) fn text(&self, paint: Paint) -> String {
        let whole = self.headline();
        let (first, rest) = whole.split_at(whole.find('\n').unwrap_or(whole.len()));
        let mut paragraphs = vec![paint.lines(Style::Verdict, first) + rest];
        let sections = self.0.sections.iter().map(|text| text.trim_end().to_string());
        let Some((_, story)) = &self.0.run else {
            return paragraphs.into_iter().chain(sections).collect::<Vec<_>>().join("\n\n");
        };
        paragraphs.extend(steps::causes(story).map(|text| paint.lines(Style::Cause, &text)));
        paragraphs.extend(steps::steps(story, paint));
        paragraphs.extend(self.choice().into_iter().chain(sections));
        let picture = match self.written() {
            Some(Ok(path)) => format!("A picture: {}\n", path.display()),
            Some(Err(why)) => format!("No picture: {why}\n"),
            None => String::new(),
        };
        paragraphs.push(picture + &self.how_to_replay());
        paragraphs.join("\n\n")
    }
}

impl fmt::Display for Failure {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(&self.text(Paint::PLAIN))
    }
}

/// The same as `Display`, so that `unwrap` shows the story.
impl fmt::Debug for Failure {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        fmt::Display::fmt(self, f)
    }
}

impl std::error::Error for Failure {}
