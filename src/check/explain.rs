//! The options for what follows a failure: the survey and the picture.

use super::env::Env;
use super::scale::duration;
use super::survey::survey;
use super::{Builder, run};
use crate::explore::Semantics;
use crate::graph::Site;
use crate::report::{Failure, PictureFile};
use crate::runtime::FailureKind;
use std::path::PathBuf;
use std::time::Duration;

const SURVEY: Duration = Duration::from_secs(2);

#[derive(Clone, Debug, Default)]
pub(super) struct Explaining {
    survey: Duration,
    pictures: bool,
    picture_folder: Option<PathBuf>,
    /// Whether a failure ends in a panic, and so is worth a line before the survey.
    pub announce: bool,
}

impl Explaining {
    pub fn from_env(env: &mut Env) -> Explaining {
        Explaining {
            survey: env.parsed("WMLIN_SURVEY_DURATION", duration).unwrap_or(SURVEY),
            pictures: env.flag("WMLIN_PICTURES").unwrap_or(true),
            picture_folder: env.path("WMLIN_PICTURE_DIR"),
            announce: false,
        }
    }
}

impl Builder {
    /// The time in which a test that is not linearizable is tried under every other model and
    /// criterion, for the report; by default 2 seconds. Zero turns that off. `WMLIN_SURVEY_DURATION`.
    ///
    /// The test runs on after its first failure, so turn it off if the test counts its own runs.
    pub fn survey_duration(mut self, time: Duration) -> Self {
        self.explaining.survey = time;
        self
    }

    /// Whether a failure's text comes with a file that draws it; by default it does.
    /// `WMLIN_PICTURES`.
    pub fn pictures(mut self, draw: bool) -> Self {
        self.explaining.pictures = draw;
        self
    }

    /// The folder for pictures; by default `wmlin` in Cargo's target folder. `WMLIN_PICTURE_DIR`.
    pub fn picture_dir(mut self, folder: impl Into<PathBuf>) -> Self {
        self.explaining.picture_folder = Some(folder.into());
        self
    }

    pub(super) fn illustrate(&self, failure: Failure) -> Failure {
        let Explaining { pictures, picture_folder, .. } = &self.explaining;
        failure.with_picture(pictures.then(|| PictureFile::new(picture_folder.clone())))
    }

    /// Adds the survey to the failure of the searches `legs`, if it has a use for one.
    pub(super) fn look_into(
        &self,
        failure: Failure,
        legs: &[Semantics],
        test: &(dyn Fn() + Sync),
        site: Site,
    ) -> Failure {
        let time = self.explaining.survey.min(self.scale.max_duration.unwrap_or(Duration::MAX));
        if failure.kind() != FailureKind::NotLinearizable || time.is_zero() {
            return failure;
        }
        if self.explaining.announce {
            // Broken unsafe code may crash in a later execution, and take the report with it.
            run::notice(
                format_args!(
                    "not linearizable (WMLIN_REPLAY={}); trying other models and criteria",
                    failure.seed()
                ),
                site,
            );
        }
        let survey = survey(self, legs, &failure, time, test, site);
        failure.with_survey(survey)
    }
}
