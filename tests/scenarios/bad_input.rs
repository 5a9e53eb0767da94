//! Scenarios that cannot be checked.

use crate::subjects::{chase_lev::Variant::Repaired, deque};
use crate::support::{Anything, Letter, Spy, client_of, counter, mentions, refused, sc};
use wmlin::specs::Deque;
use wmlin::{Client, Criterion, FailureKind, MemoryModel, Role, Scenario, Spec};

#[test]
fn sizes_have_limits() {
    refused(sc(), counter(true).max_threads(0), "`max_threads(0)` is not valid");
    refused(sc(), counter(true).max_threads(64), "from 1 to 63");
    refused(sc(), counter(true).max_calls(0), "`max_calls(0)` is not valid");
    refused(sc(), counter(true).max_calls(usize::MAX), "from 1 to 255");
    refused(sc(), counter(true).sample_clients(0), "would check nothing");
}

#[test]
fn roles_must_have_something_to_do() {
    let with = |roles: Vec<_>| roles.into_iter().fold(Spy::scenario().0, Scenario::role);
    let idle = || Spy::role("b").max_threads(0);
    refused(sc(), with(vec![]), "no role");
    refused(sc(), with(vec![idle()]), "no role that a thread may have");
    refused(sc(), with(vec![Spy::role("a"), Spy::role("")]), "has no operations");
    refused(sc(), with(vec![Spy::role("a"), Spy::role("a")]), "two roles are named \"a\"");
    refused(
        sc(),
        with(vec![Spy::role("a"), idle().in_prefix(false).in_suffix(false)]),
        "may call nowhere",
    );
    refused(
        sc(),
        with(vec![Spy::role("a"), idle()]).max_prefix(0).max_suffix(0),
        "may call nowhere",
    );
    refused(sc(), with(vec![Spy::role("a").only_if(|_| false)]), "no client was checked");
}

#[test]
fn bad_options_are_refused() {
    refused(sc().checkpoint("unused"), counter(true), "keeps no checkpoint");
    refused(sc().workers(0), counter(true), "`workers(0)`");
    refused(sc().sample(0), counter(true), "`sample(0)`");
    let timeless = sc().memory_model(MemoryModel::Rc11).criterion(Criterion::Standard);
    refused(timeless, counter(true), "needs real time");
}

#[test]
fn a_written_client_must_keep_to_the_roles() {
    let only = |client| deque(Repaired, Deque::new(), 1).only(client);
    let owner = || Client::new().thread("owner", &["Take"]);
    refused(sc(), only(Client::new()), "must have 1 to 63 threads");
    refused(sc(), only(owner().suffix("owner", &["Take"; 255])), "at most 255 calls");
    refused(sc(), only(owner().thread("thief", &[])), "has no calls");
    refused(
        sc(),
        only(owner().thread("robber", &["Steal"])),
        "the roles are [\"owner\", \"thief\"]",
    );
    refused(sc(), only(owner().prefix("owner", &["Steal"])), "it has [\"Put(1)\", \"Take\"]");
    refused(sc(), only(owner().thread("owner", &["Take"])), "may have only 1 thread");
    refused(sc(), only(owner().thread("thief", &["Steal"; 2])), "`only_if` rules it out");
}

#[test]
fn operations_that_print_alike_are_not_guessed_at() {
    let role = Spy::role("a").op(('a', 0));
    let client = Client::new().thread("a", &["('a', 0)"]);
    refused(sc(), Spy::scenario().0.role(role).only(client), "several operations that print as");
}

#[test]
fn a_constructor_that_panics_fails_the_first_client() {
    let role = Role::new("user", |_: &u32, _: &Letter| ()).op(('a', 0));
    let scenario = Scenario::new(Anything, || panic!("no object")).role(role);
    let failure = sc().try_check_scenario(&scenario).unwrap_err();
    assert_eq!((failure.kind(), client_of(&failure).as_str()), (FailureKind::Panic, "('a', 0)"));
    mentions(failure, &["no object"]);
    assert!(sc().check_scenario(&counter(true).max_calls(2)).is_exhaustive());
}

#[derive(Clone, Debug, PartialEq, Eq, Hash)]
struct OneShot(bool);

impl Spec for OneShot {
    type Op = ();
    type Ret = ();
    fn apply(&mut self, (): &()) {
        assert!(!std::mem::replace(&mut self.0, true), "used twice");
    }
}

#[test]
fn a_specification_that_panics_is_named() {
    let scenario = Scenario::new(OneShot(false), || ()).role(Role::new("user", |_, _| ()).op(()));
    let failure = sc().try_check_scenario(&scenario).unwrap_err();
    assert_eq!(failure.kind(), FailureKind::Panic);
    mentions(failure, &["the specification panicked", "`(); ()`", "used twice"]);
}

#[test]
fn a_scenario_inside_a_model_is_refused() {
    let failure = sc().try_check(|| _ = sc().try_check_scenario(&counter(true))).unwrap_err();
    mentions(failure, &["inside another"]);
}
