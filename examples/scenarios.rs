//! Finds five faults with no client written by hand, and checks the repairs with every client of
//! up to 3 threads and 5 calls. Run it with `--release`.

#[path = "scenarios/subjects.rs"]
mod subjects;

use std::time::Instant;
use subjects::{chase_lev, deque, queue, recycling_stack, ring, stack};
use wmlin::specs::Deque;
use wmlin::{Builder, Failure, FailureKind, NondetSpec, Scenario};

/// No limit on the steals of a thief.
const ANY: usize = usize::MAX;

/// Prints the smallest client that is not linearizable, and panics unless it has so many `calls`.
fn fails<T: 'static, S: NondetSpec>(what: &str, calls: usize, scenario: Scenario<T, S>) -> Failure {
    let started = Instant::now();
    let result = Builder::new().try_check_scenario(&scenario.max_threads(3).max_calls(5));
    let failure = result.expect_err(what);
    assert_eq!(failure.kind(), FailureKind::NotLinearizable, "{what}: {failure}");
    let (client, model) = (failure.client().unwrap(), failure.memory_model().unwrap());
    assert_eq!(client.calls(), calls, "{what}: {failure}");
    println!("fails  {what}, in {:.2?}:\n         {client}  under {model}", started.elapsed());
    failure
}

/// Prints that every client of up to 3 threads and so many `calls` passes, or else panics.
fn holds<T: 'static, S: NondetSpec>(what: &str, calls: usize, scenario: Scenario<T, S>) {
    let started = Instant::now();
    let report = Builder::new().check_scenario(&scenario.max_threads(3).max_calls(calls));
    assert!(report.is_exhaustive(), "{what}: {report}");
    println!("holds  {what}, in {:.2?}:\n         {report}", started.elapsed());
}

fn find_faults() -> Failure {
    use chase_lev::Variant::{FenceMoved, Published, Repaired};
    let (strict, may_miss) = (Deque::new, Deque::new().steal_may_miss());
    fails("the deque's steal returns a task that nobody put", 2, deque(Published, may_miss, ANY));
    fails("the deque's steal misses a put that has returned", 2, deque(FenceMoved, strict(), ANY));
    let two = fails("of two thieves, one fails on an empty deque", 4, deque(Repaired, strict(), 1));
    assert_eq!(two.client().unwrap().threads(), 3);
    fails("so does one thief that steals twice", 4, deque(Repaired, strict(), ANY));
    fails("the stack's pop meets ABA", 4, stack(recycling_stack::Variant::Untagged));
    let hasty = queue(ring::Variant::Hasty).written_as("queue(ring::Variant::Hasty)");
    fails("the queue says \"full\" after a pop", 5, hasty)
}

fn check_repairs(calls: usize) {
    let may_fail = Deque::new().steal_may_always_fail();
    holds("the deque with both fences", calls, deque(chase_lev::Variant::Repaired, may_fail, ANY));
    holds("the stack with a tag", calls, stack(recycling_stack::Variant::Tagged));
    holds("the queue whose push waits for the pop", calls, queue(ring::Variant::Repaired));
}

fn main() {
    let last = find_faults();
    println!("\nThe last of these in full:\n\n{last}\n");
    check_repairs(5);
}

#[test]
fn faults_are_found() {
    find_faults();
}

#[test]
fn repairs_pass_small_clients() {
    check_repairs(3);
}
