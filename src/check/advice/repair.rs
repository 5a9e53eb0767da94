//! Advice for a test that fails.

use super::cheapest;
use super::choice::{Choice, is_added_fence};
use super::descend::Lowest;
use super::trials::{Trials, Verdict};
use super::value::{Advice, Doubt, Finding};
use crate::memory::MemoryModel;
use crate::report::{Failure, Report};
use crate::runtime::FailureKind;
use crate::runtime::overrides::Slot;
use std::sync::atomic::Ordering::SeqCst;

pub(super) fn advise(trials: &mut Trials, failure: Failure) -> Advice {
    let repair = match find(trials) {
        Err(Obstacle::Fails(strongest)) if blames_happens_before(trials, &strongest) => {
            find_below_strongest(trials, strongest)
        }
        repair => repair,
    };
    match repair {
        // The source itself passed this time.
        Ok(lowest) if lowest.choice == Choice::default() => {
            Advice::unknown(Doubt::Unrepeatable, Some(failure))
        }
        Ok(lowest) => {
            let asks_more = !trials.laxer_legs().is_empty();
            let mut advice = Advice { asks_more, ..lowest.conclude(trials, Finding::Strengthen) };
            advice.failure.get_or_insert(failure);
            advice
        }
        // Neither is a verdict on the orderings: the added fences may be what reaches a limit.
        Err(Obstacle::Fails(strongest))
            if matches!(strongest.kind(), FailureKind::Nondeterminism | FailureKind::Limit) =>
        {
            Advice::unknown(Doubt::Unusable, Some(strongest))
        }
        Err(Obstacle::Fails(strongest)) => beyond_atomics(trials, strongest),
        Err(Obstacle::AsksMore(strongest)) => Advice::unknown(Doubt::AsksMore, Some(strongest)),
        Err(Obstacle::OutOfTime) => {
            Advice::unknown(Doubt::OutOfTime(trials.duration), Some(failure))
        }
    }
}

/// The advice for a test that ends in `failure` whatever is done at its atomics. A fence elsewhere
/// may still help, as one does after `Arc::strong_count`.
fn beyond_atomics(trials: &mut Trials, failure: Failure) -> Advice {
    // `Sc` has nothing to reorder, but a data race depends on the orderings even there.
    if failure.memory_model() == Some(MemoryModel::Sc) && failure.kind() != FailureKind::DataRace {
        return Advice::new(Finding::NoOrderingHelps, Some(failure));
    }
    trials.raise_primitives();
    match strongest(trials, true, Trials::run) {
        Ok(_) => Advice::unknown(Doubt::Primitives, Some(failure)),
        Err(Obstacle::OutOfTime) => {
            Advice::unknown(Doubt::OutOfTime(trials.duration), Some(failure))
        }
        Err(_) => Advice::new(Finding::NoOrderingHelps, Some(failure)),
    }
}

enum Obstacle {
    /// The test fails with everything at its strongest.
    Fails(Failure),
    /// So it does, but perhaps only because that strengthens what `HappensBefore` demands.
    AsksMore(Failure),
    OutOfTime,
}

fn find(trials: &mut Trials) -> Result<Lowest, Obstacle> {
    // Fences are a last resort, so they are not even tried if orderings are enough.
    let (with_fences, (choice, report)) = match strongest(trials, false, Trials::run) {
        Err(Obstacle::Fails(_)) => match strongest(trials, true, Trials::run) {
            Err(Obstacle::Fails(failure)) => {
                return Err(match strongest(trials, true, Trials::run_under_sc) {
                    Err(Obstacle::Fails(under_sc)) => Obstacle::Fails(under_sc),
                    _ => Obstacle::Fails(failure),
                });
            }
            passing => (true, passing?),
        },
        passing => (false, passing?),
    };
    let lowest = Lowest::descend(trials, choice, report, Slot::written);
    Ok(match cheapest::search(trials, with_fences, lowest.choice.cost()) {
        Some((choice, report)) => Lowest::descend(trials, choice, report, Slot::written),
        None => lowest,
    })
}

/// Runs with every slot at its strongest, again for as long as that reaches new ones.
fn strongest<'a>(
    trials: &mut Trials<'a>,
    with_fences: bool,
    run: fn(&mut Trials<'a>, &Choice) -> Verdict,
) -> Result<(Choice, Report), Obstacle> {
    let top = |trials: &Trials| {
        let mut slots = trials.slots();
        slots.retain(|slot| with_fences || !is_added_fence(slot));
        Choice::default().with(&slots, |_| SeqCst)
    };
    loop {
        let choice = top(trials);
        match run(trials, &choice) {
            _ if top(trials) != choice => {}
            Verdict::Passes(report) => return Ok((choice, report)),
            Verdict::Fails(failure) => return Err(Obstacle::Fails(failure)),
            _ => return Err(Obstacle::OutOfTime),
        }
    }
}

fn blames_happens_before(trials: &Trials, failure: &Failure) -> bool {
    failure.kind() == FailureKind::NotLinearizable
        && trials.judges_by_happens_before(failure.memory_model())
}

/// Under `HappensBefore` stronger orderings put more calls in order, so the strongest can fail
/// where weaker ones pass.
fn find_below_strongest(trials: &mut Trials, strongest: Failure) -> Result<Lowest, Obstacle> {
    // No ordering rules out an execution of `Sc`, and none takes an edge from its history.
    match trials.run_under_sc(&Choice::default()) {
        Verdict::Fails(failure) if failure.kind() == FailureKind::NotLinearizable => {
            return Err(Obstacle::Fails(strongest));
        }
        Verdict::OutOfTime => return Err(Obstacle::OutOfTime),
        _ => {}
    }
    trials.set_judging_histories(false);
    let of_other_faults = find(trials);
    trials.set_judging_histories(true);
    let choice = of_other_faults?.choice;
    match trials.run(&choice) {
        Verdict::Passes(report) => Ok(Lowest::descend(trials, choice, report, Slot::written)),
        Verdict::Fails(_) => Err(Obstacle::AsksMore(strongest)),
        _ => Err(Obstacle::OutOfTime),
    }
}
