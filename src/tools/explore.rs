//! What every tool is built on: the searches of one test, or the replay of its seed.

use super::survey::{OtherClients, survey};
use crate::base::log::{self, write_stderr};
use crate::base::{Site, notice};
use crate::drive::{Test, replay, search_all};
use crate::front::overrides::Overrides;
use crate::options::Builder;
use crate::report::{CheckResult, Failure, PictureFile};
use crate::runtime::{FailureKind, port};
use crate::seed::Semantics;
use std::sync::Once;
use std::time::Duration;

/// Fails the model that is running, if one is.
pub(super) fn require_no_model(site: Site) {
    if port::in_model() {
        port::misuse(format!("a model was started inside another, at {site}"));
    }
}

impl Builder {
    pub(super) fn explore(&self, test: Test<'_>) -> CheckResult {
        self.explore_among(test, None)
    }

    /// For a `test` that may be one client of a scenario.
    pub(super) fn explore_among(
        &self,
        test: Test<'_>,
        others: Option<&OtherClients<'_>>,
    ) -> CheckResult {
        let result = self.search(test, others);
        #[cfg(wmlin_object)]
        let result = result.inspect_err(super::plain::note_if_unsupported);
        result.map_err(|failure| self.illustrate(failure))
    }

    fn search(&self, test: Test<'_>, others: Option<&OtherClients<'_>>) -> CheckResult {
        require_no_model(test.site);
        self.validate().map_err(Failure::usage)?;
        let _log = self.open_log();
        let test = Test { body: &|| self.with_overrides(test.body), ..test };
        if let Some(seed) = &self.seed {
            return replay::given(self, seed, test);
        }
        if let Some(failure) = replay::from_env(self, test) {
            return Err(failure);
        }
        let searches = self.searches().map_err(Failure::usage)?;
        search_all(self, &searches, test)
            .map_err(|failure| self.look_into(failure, &searches, test, others))
    }

    /// Runs one execution of `test`, with the changes of advice if there are any.
    #[inline]
    pub(super) fn with_overrides<R>(&self, test: impl Fn() -> R) -> R {
        self.advising.overrides.iter().for_each(Overrides::install);
        test()
    }

    /// Logs while the result lives. Once in a process, it tells of options that lack their feature.
    pub(super) fn open_log(&self) -> impl Sized {
        static TOLD: [Once; 2] = [Once::new(), Once::new()];
        let lacking = [
            (self.log.is_some() && !cfg!(feature = "tracing"), "WMLIN_LOG", "tracing"),
            (self.backtraces && !cfg!(feature = "backtrace"), "WMLIN_BACKTRACE", "backtrace"),
        ];
        for ((_, option, feature), told) in lacking.iter().zip(&TOLD).filter(|(it, _)| it.0) {
            let text = format!("wmlin: {option} needs the feature `{feature}`, and is ignored\n");
            told.call_once(|| write_stderr(&text));
        }
        self.log.as_deref().and_then(log::install)
    }

    pub(super) fn illustrate(&self, failure: Failure) -> Failure {
        let file = || PictureFile::new(self.explaining.picture_folder.clone());
        failure.with_picture(self.explaining.pictures.then(file))
    }

    /// Adds the survey to the failure of `searches`, if it has a use for one.
    fn look_into(
        &self,
        failure: Failure,
        searches: &[Semantics],
        test: Test<'_>,
        others: Option<&OtherClients<'_>>,
    ) -> Failure {
        let time = self.explaining.survey.min(self.scale.max_duration.unwrap_or(Duration::MAX));
        if failure.kind() != FailureKind::NotLinearizable || time.is_zero() {
            return failure;
        }
        if self.explaining.announce {
            // Broken unsafe code may crash in a later execution, and take the report with it.
            let seed = failure.seed();
            let text = format_args!(
                "not linearizable (WMLIN_REPLAY={seed}); trying other models and criteria"
            );
            notice(text, test.site);
        }
        let survey = survey(self, searches, &failure, time, test, others);
        failure.with_survey(survey)
    }
}
