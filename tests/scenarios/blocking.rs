//! Clients that can block under the specification, and those that a protocol rules out.

use crate::lock::{Spinlock, Variant};
use crate::support::{Letter, Seen, client_of, every_client, mentions, refused, sc};
use wmlin::specs::Lock;
use wmlin::specs::LockOp::{self, Acquire, Release, TryAcquire};
use wmlin::{FailureKind, NondetSpec, Role, Scenario};

fn lock(role: Role<Spinlock, LockOp, bool>) -> Scenario<Spinlock, Lock> {
    Scenario::new(Lock::new(), || Spinlock::new(Variant::Repaired)).role(role)
}

fn user() -> Role<Spinlock, LockOp, bool> {
    Role::new("user", Spinlock::perform)
}

/// Tries every order. `a` acquires, `t` tries to, and `r` releases.
fn can_block(phases: &[Vec<&[Letter]>], is_held: bool) -> bool {
    let Some((lists, later)) = phases.split_first() else {
        return false;
    };
    if lists.iter().all(|list| list.is_empty()) {
        return can_block(later, is_held);
    }
    let can_go = |&list: &usize| lists[list].first().is_some_and(|op| op.0 != 'a' || !is_held);
    let ready: Vec<_> = (0..lists.len()).filter(can_go).collect();
    ready.is_empty()
        || ready.into_iter().any(|list| {
            let mut rest = phases.to_vec();
            rest[0][list] = &lists[list][1..];
            can_block(&rest, lists[list][0].0 != 'r')
        })
}

#[test]
fn a_lock_skips_exactly_the_clients_that_can_block() {
    let mut all = every_client("art", 3, 4);
    all.retain(|client| client.threads.is_sorted());
    let blocks = |Seen { prefix, threads, suffix }: &&Seen| {
        can_block(
            &[vec![prefix], threads.iter().map(|ops| &ops[..]).collect(), vec![suffix]],
            false,
        )
    };
    let blocking = all.iter().filter(blocks).count() as u64;
    let report =
        sc().spin_limit(8).check_scenario(&lock(user().ops([Acquire, Release, TryAcquire])));
    assert_eq!(
        (report.clients(), report.blocking_clients()),
        (all.len() as u64 - blocking, blocking)
    );
    mentions(&report, &[&format!("{blocking} that can block"), "all but the skipped clients"]);
    assert!(!report.to_string().contains("every client"), "{report}");
}

#[test]
fn blocking_that_the_specification_does_not_allow_fails() {
    let never_frees = |lock: &Spinlock, op: &LockOp| *op == Release || lock.perform(op);
    let scenario = lock(Role::new("user", never_frees).ops([Acquire, Release]));
    let failure = sc().try_check_scenario(&scenario).unwrap_err();
    assert_eq!(failure.kind(), FailureKind::Livelock, "{failure}");
    assert_eq!(client_of(&failure), "Acquire; Release; Acquire");
}

#[test]
fn a_smaller_client_that_was_skipped_is_not_said_to_pass() {
    // `Acquire; Acquire` would show that this lock never waits.
    let open = || lock(Role::new("user", |_: &Spinlock, _: &LockOp| true).ops([Acquire, Release]));
    for scenario in [open(), open().max_calls(6).sample_clients(1_000)] {
        let failure = sc().try_check_scenario(&scenario).unwrap_err();
        assert!(failure.client().unwrap().calls() > 2, "{failure}");
        mentions(failure, &["fewer calls failed, but those that can block were skipped"]);
    }
}

#[test]
fn a_protocol_keeps_misuse_out() {
    let checked = |lock: &Spinlock, op: &LockOp| {
        assert!(*op != Release || !lock.try_acquire(), "released a free lock");
        lock.perform(op)
    };
    let role = || Role::new("user", checked).ops([Acquire, Release]);
    assert_eq!(client_of(&sc().try_check_scenario(&lock(role())).unwrap_err()), "Release");
    let in_pairs = |ops: &[LockOp]| ops.chunks(2).all(|pair| pair == [Acquire, Release]);
    let report = sc().check_scenario(&lock(role().only_if(in_pairs)));
    // One pair; two in one thread or in two; one in a thread, and one before or after it.
    // A pair around the thread blocks.
    assert_eq!((report.clients(), report.blocking_clients()), (5, 1), "{report}");
    mentions(report, &["all but the skipped", "that `only_if` rules out"]);
}

/// `true` may or may not close the gate, and `false` waits while it is closed.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
struct Gate(bool);

impl NondetSpec for Gate {
    type Op = bool;
    type Ret = ();
    fn outcomes(&self, &closes: &bool) -> Vec<((), Gate)> {
        match (closes, self.0) {
            (true, _) => vec![((), self.clone()), ((), Gate(false))],
            (false, true) => vec![((), Gate(true))],
            (false, false) => vec![],
        }
    }
}

#[test]
fn one_outcome_that_leads_to_blocking_is_enough() {
    let gate = |is_open, ops: &[bool]| {
        let role = Role::new("user", |_: &(), _| ()).ops(ops.to_vec());
        Scenario::new(Gate(is_open), || ()).role(role).max_calls(2).max_prefix(0).max_suffix(0)
    };
    // `true; false` and `true || false`.
    assert_eq!(sc().check_scenario(&gate(true, &[true, false])).blocking_clients(), 2);
    refused(sc(), gate(false, &[false]), "no client was checked: of those of up to 3 threads");
    refused(sc(), gate(false, &[false]).sample_clients(3), "no client was checked");
}
