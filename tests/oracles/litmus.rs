//! Every litmus program has exactly the listed outcomes and number of executions.

use crate::compare::{Mismatches, passes, same};
use crate::support::{corpus, interpret};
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
    arm_lb => Builder::new().memory_model(MemoryModel::Arm).load_buffering(true),
    power_lb => Builder::new().memory_model(MemoryModel::Power).load_buffering(true),
    rc11 => Builder::new().memory_model(MemoryModel::Rc11),
}

#[test]
fn load_buffering_is_never_left_out_silently() {
    let (mut mismatches, mut cleared) = (Mismatches::default(), 0);
    for test in corpus::litmus() {
        for (name, model) in [("arm", MemoryModel::Arm), ("power", MemoryModel::Power)] {
            let Some(plain) = test.expected.get(name) else { continue };
            let has_more = test.expected[&format!("{name}_lb")].executions > plain.executions;
            let (report, _) =
                interpret::check(Builder::new().memory_model(model), &test.program).unwrap();
            let has_race = report.load_buffering_race().is_some();
            cleared += usize::from(!has_race);
            mismatches.case(&format!("{} on {name}", test.name), &test.program, || {
                same("a race is reported", has_race, has_more)
            });
        }
    }
    assert!(cleared > 0);
    mismatches.assert_none();
}
