//! The options for what follows a failure: the survey, the picture and advice.

use super::builder::Builder;
use super::env::Env;
use super::scale::duration;
use crate::base::setters;
use crate::front::overrides::Overrides;
use std::fmt::{self, Debug};
use std::path::PathBuf;
use std::sync::Arc;
use std::time::Duration;

const SURVEY: Duration = Duration::from_secs(2);

#[derive(Clone, Debug, Default)]
pub(crate) struct Explaining {
    pub survey: Duration,
    pub pictures: bool,
    pub picture_folder: Option<PathBuf>,
    /// Whether a failure ends in a panic, and so is worth a line before the survey.
    pub announce: bool,
    /// Whether a failure is for the user, and not only an experiment's.
    #[cfg(wmlin_object)]
    pub is_shown: bool,
}

impl Explaining {
    pub fn from_env(env: &mut Env) -> Explaining {
        Explaining {
            survey: env.parsed("WMLIN_SURVEY_DURATION", duration).unwrap_or(SURVEY),
            pictures: env.flag("WMLIN_PICTURES").unwrap_or(true),
            picture_folder: env.path("WMLIN_PICTURE_DIR"),
            announce: false,
            #[cfg(wmlin_object)]
            is_shown: true,
        }
    }
}

const ADVICE: Duration = Duration::from_secs(30);

/// A builder's options that concern advice.
#[derive(Clone)]
pub(crate) struct Advising {
    pub is_wanted: bool,
    pub duration: Duration,
    pub overrides: Option<Arc<Overrides>>,
}

impl Advising {
    pub fn from_env(env: &mut Env) -> Advising {
        Advising {
            is_wanted: env.flag("WMLIN_ADVICE").unwrap_or(false),
            duration: env.parsed("WMLIN_ADVICE_DURATION", duration).unwrap_or(ADVICE),
            overrides: None,
        }
    }

    pub fn quiet(&self) -> Advising {
        Advising { is_wanted: false, ..self.clone() }
    }

    pub fn is_due(&self) -> bool {
        self.is_wanted && self.overrides.is_none()
    }
}

impl Debug for Advising {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Advising")
            .field("is_wanted", &self.is_wanted)
            .field("duration", &self.duration)
            .field("has_changes", &self.overrides.is_some())
            .finish()
    }
}

impl Builder {
    setters! {
        /// Whether each check also [finds advice](Self::advise), which it adds to its failure or
        /// prints on standard error; by default not. `WMLIN_ADVICE`.
        pub fn advice(wanted: bool) => .advising.is_wanted = wanted;

        /// The time for finding one test's advice; by default 30 seconds. It takes the place of the
        /// budgets. `WMLIN_ADVICE_DURATION`, in seconds or with a unit: `90`, `500ms`, `10m`.
        pub fn advice_duration(duration: Duration) => .advising.duration = duration;

        /// The time in which a test that is not linearizable is tried under every other model and
        /// criterion, for the report; by default 2 seconds. Zero turns that off.
        /// `WMLIN_SURVEY_DURATION`.
        ///
        /// The test runs on after its first failure, so turn it off if the test counts its own
        /// runs.
        pub fn survey_duration(time: Duration) => .explaining.survey = time;

        /// Whether a failure's text comes with a file that draws it; by default it does.
        /// `WMLIN_PICTURES`.
        pub fn pictures(draw: bool) => .explaining.pictures = draw;
    }

    /// The folder for pictures; by default `wmlin` in Cargo's target folder. `WMLIN_PICTURE_DIR`.
    pub fn picture_dir(mut self, folder: impl Into<PathBuf>) -> Self {
        self.explaining.picture_folder = Some(folder.into());
        self
    }
}
