//! `WMLIN_ADVICE` names the lines of a loom test, and none of the facade's.

use crate::support::{Data, share, with_variables};
use loom::sync::atomic::Ordering::{self, Relaxed, SeqCst};
use loom::sync::atomic::{AtomicU32, fence};

fn hand_over(order: Ordering) {
    let shared = share((Data::default(), AtomicU32::new(0)));
    let send = move |(data, flag): &(Data, AtomicU32)| {
        data.bump();
        _ = flag.fetch_update(order, Relaxed, |_| Some(1));
    };
    shared.both(send, |(data, flag)| {
        let is_set = flag.load(order) == 1;
        if order == SeqCst {
            fence(order);
        }
        is_set.then(|| data.bump())
    });
}

/// Where `call` first stands in this file.
fn place(call: &str) -> String {
    let mut lines = (1..).zip(include_str!("advice.rs").lines());
    let found = lines.find_map(|(number, line)| Some((number, line.find(call)? + 1)));
    let (line, column) = found.unwrap();
    format!("{}:{line}:{column}", file!())
}

#[test]
fn a_failure_gets_its_repair() {
    with_variables(&[("WMLIN_ADVICE", "1")], || {
        let (update, load) = (place("fetch_update("), place("load("));
        let advice = format!(
            "together:\n  {update}: fetch_update, on success: Relaxed -> Release\n  \
             {load}: load: Relaxed -> Acquire\nChecked"
        );
        crate::support::fails(&advice, || hand_over(Relaxed));
    });
}

#[test]
fn a_pass_prints_what_could_be_weaker() {
    let test = || loom::model(|| hand_over(SeqCst));
    if let Some(printed) = with_variables(&[("WMLIN_ADVICE", "1")], test) {
        let (update, load, fence) = (place("fetch_update("), place("load("), place("fence("));
        let advice = format!(
            "together:\n  {update}: fetch_update, on success: SeqCst -> Release\n  \
             {load}: load: SeqCst -> Acquire\n  {fence}: remove this fence(SeqCst)\nChecked"
        );
        assert!(printed.contains(&advice), "{printed}");
    }
}
