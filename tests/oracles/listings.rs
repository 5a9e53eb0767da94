//! Random listings get from `Arm` and `Power` what the axioms allow, with dependencies and load
//! buffering.

use crate::compare::{Comparison, Mismatches, same, same_outcomes};
use crate::random::chosen_seeds;
use crate::support::axiomatic::listings::{Verdicts, enumerate};
use crate::support::corpus::Expected;
use crate::support::listing::Listing;
use wmlin::{Builder, FailureKind, MemoryModel, Report};

const MODELS: [MemoryModel; 2] = [MemoryModel::Arm, MemoryModel::Power];

/// Listings in which several read-modify-writes of one thread must pass a store together.
const RARE: [u64; 7] = [2234, 6393, 9146, 9894, 16551, 18080, 24468];

fn builder(model: MemoryModel, load_buffering: bool) -> Builder {
    Builder::new().memory_model(model).load_buffering(load_buffering)
}

fn explores(builder: Builder, listing: &Listing, expected: &Expected) -> Result<Report, String> {
    let (report, found) = listing.check(builder, true).map_err(|failure| failure.to_string())?;
    same_outcomes(&found, &expected.outcomes)?;
    same("executions", report.executions(), expected.executions)?;
    same("exhaustive", report.is_exhaustive(), true).map(|()| report)
}

/// Forbids an outcome that needs load buffering, and replays the failure.
fn replays(model: MemoryModel, listing: &Listing, forbidden: &[u8]) -> Comparison {
    let check = |builder| {
        listing.check_with(builder, true, |outcome| {
            if outcome == forbidden {
                std::panic::resume_unwind(Box::new("forbidden"));
            }
        })
    };
    let failure = check(builder(model, true)).err().ok_or("false pass")?;
    let again = check(Builder::new().replay(failure.seed())).err().ok_or("the replay passes")?;
    same("kind", failure.kind(), FailureKind::Panic)?;
    same("replay", again.to_string(), failure.to_string())
}

fn agrees(model: MemoryModel, listing: &Listing, allowed: &Verdicts) -> Comparison {
    let report = explores(builder(model, false), listing, &allowed.plain)?;
    if allowed.buffered.executions > allowed.plain.executions {
        same("a race is reported", report.load_buffering_race().is_some(), true)?;
    }
    explores(builder(model, true), listing, &allowed.buffered)
        .map_err(|problem| format!("with load buffering: {problem}"))?;
    let only_buffered = allowed.buffered.outcomes.difference(&allowed.plain.outcomes);
    only_buffered.last().map_or(Ok(()), |outcome| replays(model, listing, outcome))
}

fn for_listings(
    generate: impl Fn(u64) -> Listing,
    compare: impl Fn(MemoryModel, &Listing, &Verdicts) -> Comparison,
) {
    let (mut mismatches, mut cases, mut buffering) = (Mismatches::default(), 0, 0);
    for seed in chosen_seeds().unwrap_or(0..500).chain(RARE) {
        let listing = generate(seed);
        for (model, allowed) in MODELS.into_iter().zip(enumerate(&listing, true)) {
            cases += 1;
            buffering += usize::from(allowed.plain.outcomes != allowed.buffered.outcomes);
            let name = format!("seed {seed} on {model}");
            mismatches.case(&name, &listing, || compare(model, &listing, &allowed));
        }
    }
    println!("load buffering shows in {buffering} of {cases} cases");
    assert!(cases < 100 || buffering * 20 > cases, "too few listings have load buffering");
    mismatches.assert_none();
}

#[test]
fn without_dependencies() {
    for_listings(|seed| Listing::random(seed, false), agrees);
}

#[test]
fn with_declared_dependencies() {
    for_listings(|seed| Listing::random(seed, true), agrees);
}

/// wmlin cannot see these dependencies, and must still find all that the hardware can do.
#[test]
fn with_undeclared_dependencies() {
    for_listings(
        |seed| Listing::random(seed, true).comparing(),
        |model, listing, allowed| {
            let (_, found) =
                listing.check(builder(model, true), false).map_err(|f| f.to_string())?;
            let [arm, power] = enumerate(listing, false);
            let at_most = if model == MemoryModel::Arm { arm } else { power }.buffered.outcomes;
            same_outcomes(&found, &(&(&found & &at_most) | &allowed.buffered.outcomes))
        },
    );
}
