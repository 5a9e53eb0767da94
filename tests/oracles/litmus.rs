//! Every litmus program has exactly the listed outcomes and number of executions.

use crate::compare::{Mismatches, passes};
use crate::support::corpus;
use wmlin::{Builder, MemoryModel};

fn agrees_with_corpus(model: &str, builder: impl Fn() -> Builder) {
    let mut mismatches = Mismatches::default();
    for test in corpus::litmus() {
        if model.starts_with("power") && !test.expected.contains_key(model) {
            continue;
        }
        let expected = &test.expected[model];
        mismatches.case(&test.name, &test.program, || {
            passes(builder(), &test.program, &expected.outcomes, Some(expected.executions))
        });
    }
    mismatches.assert_none();
}

/// One test for each of the corpus's names for a model.
macro_rules! models {
    ($($name:ident => $builder:expr,)*) => {$(
        #[test]
        fn $name() {
            agrees_with_corpus(stringify!($name), || $builder);
        }
    )*};
}

models! {
    sc => Builder::new().memory_model(MemoryModel::Sc),
    tso => Builder::new().memory_model(MemoryModel::Tso),
    arm => Builder::new().memory_model(MemoryModel::Arm),
    power => Builder::new().memory_model(MemoryModel::Power),
    rc11 => Builder::new().memory_model(MemoryModel::Rc11),
}
