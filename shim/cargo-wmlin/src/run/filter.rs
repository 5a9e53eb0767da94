//! The tests of an executable, and which of them the user asked for.

#[derive(Clone, Debug, Default, PartialEq)]
pub struct Test {
    pub name: String,
    pub should_panic: bool,
    /// Why it is ignored, which may be empty.
    pub ignored: Option<String>,
}

#[derive(Default)]
pub struct Filter {
    pub wanted: Vec<String>,
    pub skipped: Vec<String>,
    pub is_exact: bool,
    pub only_ignored: bool,
    pub include_ignored: bool,
}

/// Reads what the harness prints.
pub fn parse_list(text: &str) -> Vec<Test> {
    let test = |line: &str| {
        let fields: Vec<_> = line.splitn(5, '\t').collect();
        let ["wmlin-test", name, should_panic, ignored, why] = fields[..] else { return None };
        let ignored = (ignored == "true").then(|| why.into());
        Some(Test { name: name.into(), should_panic: should_panic == "true", ignored })
    };
    text.lines().filter_map(test).collect()
}

impl Filter {
    pub fn admits(&self, test: &Test) -> bool {
        let matches = |pattern: &String| {
            if self.is_exact { test.name == *pattern } else { test.name.contains(pattern) }
        };
        (self.wanted.is_empty() || self.wanted.iter().any(matches))
            && !self.skipped.iter().any(matches)
            && (!self.only_ignored || test.ignored.is_some())
    }

    /// Whether a test that is admitted is also run.
    pub fn runs(&self, test: &Test) -> bool {
        test.ignored.is_none() || self.only_ignored || self.include_ignored
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    const LIST: &str = "noise\nwmlin-test\ta::one\tfalse\tfalse\t\n\
        wmlin-test\ta::one_more\ttrue\tfalse\t\nwmlin-test\tb::slow\tfalse\ttrue\ttoo\tlong\n";

    fn run_by(filter: Filter) -> Vec<String> {
        let tests = parse_list(LIST).into_iter();
        tests.filter(|test| filter.admits(test) && filter.runs(test)).map(|t| t.name).collect()
    }

    #[test]
    fn the_list_has_attributes_and_reasons() {
        let tests = parse_list(LIST);
        assert_eq!(Vec::from_iter(tests.iter().map(|t| t.should_panic)), [false, true, false]);
        assert_eq!(tests[2].ignored.as_deref(), Some("too\tlong"));
    }

    #[test]
    fn patterns_match_parts_unless_exact() {
        let one = || vec!["a::one".to_owned()];
        assert_eq!(run_by(Filter { wanted: one(), ..Filter::default() }).len(), 2);
        assert_eq!(run_by(Filter { wanted: one(), is_exact: true, ..Filter::default() }), one());
        assert_eq!(run_by(Filter { skipped: one(), ..Filter::default() }).len(), 0);
        let skip_exactly = Filter { skipped: one(), is_exact: true, ..Filter::default() };
        assert_eq!(run_by(skip_exactly), ["a::one_more"]);
    }

    #[test]
    fn ignored_tests_run_only_on_request() {
        assert_eq!(run_by(Filter::default()).len(), 2);
        assert_eq!(run_by(Filter { only_ignored: true, ..Filter::default() }), ["b::slow"]);
        assert_eq!(run_by(Filter { include_ignored: true, ..Filter::default() }).len(), 3);
    }
}
