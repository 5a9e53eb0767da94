//! The clients that really run, against a naive list of them.

use crate::support::{Anything, Letter, Seen, Spy, every_client, mentions, sc};
use std::collections::BTreeSet;
use std::sync::{Arc, Mutex};
use wmlin::{Client, Role, Scenario};

/// A role: its letters, its most threads, and whether it may call in the prefix and the suffix.
type Rules = (&'static str, usize, bool, bool);

const ANY: usize = usize::MAX;

/// The naive list, with threads in any order.
fn expected(roles: &[Rules], [threads, calls, prefix, suffix]: [usize; 4]) -> Vec<Seen> {
    let role = |op: &Letter| roles.iter().position(|role| role.0.contains(op.0)).unwrap();
    let letters: String = roles.iter().map(|role| role.0).collect();
    let is_allowed = |client: &Seen| {
        let of_threads: Vec<_> = client.threads.iter().map(|ops| role(&ops[0])).collect();
        let count = |one| of_threads.iter().filter(|&&other| other == one).count();
        client.threads.iter().all(|ops| ops.iter().all(|op| role(op) == role(&ops[0])))
            && (0..roles.len()).all(|role| count(role) <= roles[role].1)
            && (client.prefix.len() <= prefix && client.prefix.iter().all(|op| roles[role(op)].2))
            && (client.suffix.len() <= suffix && client.suffix.iter().all(|op| roles[role(op)].3))
    };
    every_client(&letters, threads, calls).into_iter().filter(is_allowed).collect()
}

fn canonical(client: &Seen) -> Seen {
    let plain = |ops: &Vec<Letter>| ops.iter().map(|op| (op.0, 0)).collect::<Vec<_>>();
    let mut threads: Vec<_> = client.threads.iter().map(plain).collect();
    threads.sort();
    Seen { prefix: plain(&client.prefix), threads, suffix: plain(&client.suffix) }
}

fn spied(roles: &[Rules], size: [usize; 4]) -> (Scenario<Spy, Anything>, crate::support::Log) {
    let (mut scenario, log) = Spy::scenario();
    for &(letters, threads, first, last) in roles {
        let role = Spy::role(letters).max_threads(threads).in_prefix(first).in_suffix(last);
        scenario = scenario.role(role);
    }
    let [threads, calls, prefix, suffix] = size;
    (scenario.max_threads(threads).max_calls(calls).max_prefix(prefix).max_suffix(suffix), log)
}

const CASES: [(&[Rules], [usize; 4]); 7] = [
    (&[("a", ANY, true, true)], [6, 6, ANY, ANY]),
    (&[("Ab", ANY, true, true)], [3, 5, ANY, ANY]),
    (&[("abc", ANY, true, true)], [4, 4, 0, 1]),
    (&[("Pt", 1, true, false), ("s", ANY, false, true)], [3, 5, 2, 1]),
    (&[("P", 1, true, true), ("c", 1, false, false)], [3, 5, ANY, ANY]),
    (&[("ab", 2, false, false), ("C", 2, false, false), ("d", 0, false, true)], [4, 5, 1, 1]),
    (&[("ab", ANY, true, true)], [1, 3, 1, 1]),
];

#[test]
fn each_client_runs_once_up_to_symmetry_and_smallest_first() {
    for (roles, size) in CASES {
        let (scenario, log) = spied(roles, size);
        let report = sc().check_scenario(&scenario);
        let (ran, all) = (log.lock().unwrap(), expected(roles, size));
        let classes: BTreeSet<_> = all.iter().map(canonical).collect();
        assert_eq!(ran.iter().map(canonical).collect::<BTreeSet<_>>(), classes, "{roles:?}");
        assert_eq!((ran.len(), report.clients()), (classes.len(), classes.len() as u64));
        assert_eq!(report.symmetric_clients(), (all.len() - classes.len()) as u64, "{roles:?}");
        assert!(ran.is_sorted_by_key(|client| (client.calls().len(), client.threads.len())));
        assert!(report.is_exhaustive());
        mentions(report, &[&format!("every client of up to {} thread", size[0])]);
    }
}

#[test]
fn each_call_has_a_value_of_its_own() {
    let (scenario, log) = spied(&[("Ab", ANY, true, true), ("C", 1, true, true)], [3, 4, ANY, ANY]);
    sc().check_scenario(&scenario);
    for client in log.lock().unwrap().iter() {
        let valued = client.calls().into_iter().filter(|op| op.0.is_uppercase());
        let mut values: Vec<_> = valued.map(|op| usize::from(op.1)).collect();
        values.sort();
        assert_eq!(values, Vec::from_iter(1..=values.len()), "{client:?}");
    }
}

#[test]
fn samples_are_clients_of_the_scenario_and_follow_the_seed() {
    for (roles, size) in CASES {
        let sample = |seed| {
            let (scenario, log) = spied(roles, size);
            let report = sc().sample_seed(seed).try_check_scenario(&scenario.sample_clients(60));
            let report = report.unwrap();
            assert_eq!((report.clients(), report.is_exhaustive()), (60, false));
            mentions(report, &["not exhaustive", "were sampled"]);
            log.lock().unwrap().iter().map(canonical).collect::<Vec<_>>()
        };
        let classes: BTreeSet<_> = expected(roles, size).iter().map(canonical).collect();
        let first = sample(1);
        assert!(first.iter().all(|client| classes.contains(client)), "{roles:?}");
        assert!(first.iter().any(|client| client.calls().len() == size[1]));
        assert_eq!(first, sample(1));
        assert_ne!(first, sample(2));
    }
}

#[test]
fn the_largest_size_starts_at_once() {
    let huge = || spied(&[("Abc", ANY, true, true)], [63, 255, ANY, ANY]).0;
    assert_eq!(sc().max_executions(50).try_check_scenario(&huge()).unwrap().clients(), 50);
    let few_threads = huge().max_threads(2).sample_clients(1);
    assert_eq!(sc().sample(1).try_check_scenario(&few_threads).unwrap().clients(), 1);
}

/// Notes its calls when it is dropped.
struct Handle(String, Arc<Mutex<Vec<String>>>);

impl Drop for Handle {
    fn drop(&mut self) {
        self.1.lock().unwrap().push(self.0.clone());
    }
}

#[test]
fn one_thread_keeps_its_handle_and_several_lend_none() {
    let dropped = Arc::new(Mutex::new(Vec::new()));
    let role = |name, letters: &str| {
        let handle = |object: &mut Handle| Handle(String::new(), object.1.clone());
        let role = Role::with_handle(name, handle, |handle, op: &Letter| handle.0.push(op.0));
        role.ops(letters.chars().map(|letter| (letter, 0)))
    };
    let theirs = dropped.clone();
    let scenario = Scenario::new(Anything, move || Handle("object".into(), theirs.clone()))
        .role(role("one", "abc").max_threads(1))
        .role(role("many", "wxyz"));
    let client = Client::new()
        .prefix("many", &["('w', 0)"])
        .prefix("one", &["('a', 0)"])
        .thread("one", &["('b', 0)"])
        .thread("many", &["('x', 0)"])
        .thread("many", &["('y', 0)"])
        .suffix("one", &["('c', 0)"])
        .suffix("many", &["('z', 0)"]);
    assert_eq!(sc().check_scenario(&scenario.only(client)).clients(), 1);
    assert_eq!(*dropped.lock().unwrap(), ["abc", "x", "y", "wz", "object"]);
}
