//! Prints the verdicts of an example, and panics on one that it does not expect.

use wmlin::{Builder, Failure, FailureKind, MemoryModel};

/// The default options, for one memory model.
pub fn under(model: MemoryModel) -> Builder {
    Builder::new().memory_model(model)
}

/// Prints that `test` fails with `kind`, and panics if it does anything else.
pub fn fails(
    what: &str,
    kind: FailureKind,
    options: Builder,
    test: impl Fn() + Send + Sync,
) -> Failure {
    match options.try_check(test) {
        Err(failure) if failure.kind() == kind => {
            let model = failure.memory_model().expect("an execution ran");
            println!("fails  {what}: {kind} under {model}");
            failure
        }
        Err(failure) => panic!("{what}: expected \"{kind}\", but found {failure}"),
        Ok(report) => panic!("{what}: expected \"{kind}\", but found {report}"),
    }
}

/// Prints that every execution of `test` passes, and panics if that is not so.
pub fn holds(what: &str, options: Builder, test: impl Fn() + Send + Sync) {
    let report = options.check(test);
    assert!(report.is_exhaustive(), "{what}: {report}");
    println!("holds  {what}: {report}");
}

/// Prints the whole text of a failure, indented.
pub fn show(failure: &Failure) {
    println!();
    for line in failure.to_string().lines() {
        println!("{}", format!("    {line}").trim_end());
    }
    println!();
}
