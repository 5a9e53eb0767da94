//! Advice for programs from a table, against checks of every other table.

#[path = "../support/generate/rng.rs"]
#[allow(dead_code)]
mod rng;

use crate::table::Step::{self, Claim, Fence, Load, Store, Swap};
use crate::table::{AFTER, BEFORE, FIRST, Program, SECOND, Table, edited};
use rng::Rng;
use wmlin::Builder;
use wmlin::advice::Finding;
use wmlin::sync::atomic::Ordering::{self, AcqRel, Acquire, Relaxed, Release, SeqCst};

fn at_most(weak: Ordering, strong: Ordering) -> bool {
    weak == strong
        || matches!((weak, strong), (Relaxed, _) | (_, SeqCst) | (Acquire | Release, AcqRel))
}

fn passes(program: &Program, table: &Table) -> bool {
    let result = Builder::new().buffered_seq_cst(true).try_check(|| program.run(table));
    result.is_ok_and(|report| report.is_exhaustive())
}

/// Every table from `least` to `most`.
fn tables(program: &Program, least: &Table, most: &Table) -> Vec<Table> {
    let mut tables = vec![least.clone()];
    for (step, entry) in (0..least.len()).flat_map(|step| (0..4).map(move |entry| (step, entry))) {
        let fits =
            |&&it: &&Ordering| at_most(least[step][entry], it) && at_most(it, most[step][entry]);
        let vary = |table: &Table, &ordering| {
            let mut table = table.clone();
            table[step][entry] = ordering;
            table
        };
        let orderings = program.legal(step, entry).iter().filter(fits);
        tables = orderings.flat_map(|it| tables.iter().map(move |table| vary(table, it))).collect();
    }
    tables
}

/// `SeqCst` wherever the program has an ordering, and no added fence.
fn all_seq_cst(program: &Program, table: &Table) -> Table {
    let mut strongest = table.clone();
    for (step, row) in strongest.iter_mut().enumerate() {
        if program.steps[step].1 != Fence || row[FIRST] != Relaxed {
            row[FIRST] = SeqCst;
        }
        row[SECOND] = *program.legal(step, SECOND).last().unwrap();
    }
    strongest
}

/// The number of changes, and then how much stronger they are.
fn cost(from: &Table, to: &Table) -> (usize, u32) {
    let rank = |ordering: &Ordering| match ordering {
        Relaxed => 0,
        Acquire | Release => 1,
        AcqRel => 2,
        _ => 3,
    };
    let changed = from.iter().flatten().zip(to.iter().flatten()).filter(|(from, to)| from != to);
    (changed.clone().count(), changed.map(|(from, to)| rank(to) - rank(from)).sum())
}

/// Checks the advice for one program, and returns its finding and the table that it asks for.
fn verify(program: &Program, table: &Table) -> (Finding, Table) {
    let advice = Builder::new().advise(|| program.run(table));
    let advised = edited(program, table, advice.changes());
    let context = format!("{program:?}\n{table:?}\n{advice}");
    assert!(advice.is_complete() && passes(program, &advised), "{context}");
    let least = match advice.finding() {
        Finding::Strengthen => table.clone(),
        Finding::Weaken | Finding::NothingToWeaken => program.relaxed(),
        _ => panic!("{context}"),
    };
    assert_eq!(advice.finding() == Finding::Strengthen, !passes(program, table), "{context}");
    let mut rivals = tables(program, &least, &advised);
    assert!(rivals.contains(&advised), "{context}");
    if advice.finding() == Finding::Strengthen {
        let has_fences = advised.iter().any(|row| [row[BEFORE], row[AFTER]] != [Relaxed; 2]);
        let mut others = tables(program, table, &all_seq_cst(program, table));
        others.retain(|other| has_fences || cost(table, other) < cost(table, &advised));
        rivals
            .extend(others.into_iter().filter(|other| !rivals.contains(other)).collect::<Vec<_>>());
    }
    for rival in rivals.iter().filter(|&rival| *rival != advised) {
        assert!(!passes(program, rival), "{rival:?} passes too\n{context}");
    }
    (advice.finding(), advised)
}

fn first_orderings(table: &Table) -> Vec<Ordering> {
    table.iter().map(|row| row[FIRST]).collect()
}

#[test]
fn the_textbook_shapes_get_the_textbook_orderings_from_below_and_above() {
    let shapes: [(&[Vec<Step>], &[Ordering]); 3] = [
        (
            &[vec![Store(0), Store(1)], vec![Load(1), Load(0)]],
            &[Relaxed, Release, Acquire, Relaxed],
        ),
        (&[vec![Store(0), Load(1)], vec![Store(1), Load(0)]], &[SeqCst; 4]),
        (&[vec![Store(0), Store(1)], vec![Store(1), Store(0)]], &[SeqCst; 4]),
    ];
    for (threads, orderings) in shapes {
        let program = Program::new(threads);
        for table in [program.relaxed(), all_seq_cst(&program, &program.relaxed())] {
            assert_eq!(first_orderings(&verify(&program, &table).1), orderings, "{program:?}");
        }
    }
}

#[test]
fn fences_that_are_there_are_strengthened_weakened_and_removed() {
    let with = |program: &Program, access, fence| {
        let row =
            |&(_, step)| [Relaxed, if step == Fence { fence } else { access }, Relaxed, Relaxed];
        program.steps.iter().map(row).collect::<Table>()
    };
    let buffering = Program::new(&[vec![Store(0), Fence, Load(1)], vec![Store(1), Fence, Load(0)]]);
    let (_, advised) = verify(&buffering, &with(&buffering, Relaxed, AcqRel));
    assert_eq!(advised, with(&buffering, Relaxed, SeqCst));

    let message = Program::new(&[vec![Store(0), Fence, Store(1)], vec![Load(1), Fence, Load(0)]]);
    let (_, advised) = verify(&message, &with(&message, Relaxed, SeqCst));
    assert_eq!(first_orderings(&advised), [Relaxed, Release, Relaxed, Relaxed, Acquire, Relaxed]);
    let (_, advised) = verify(&message, &with(&message, SeqCst, SeqCst));
    assert_eq!(first_orderings(&advised), [Relaxed, Relaxed, Release, Acquire, Relaxed, Relaxed]);
}

#[test]
fn recorded_registers_get_as_few_fences_as_can_be() {
    let programs = [
        (vec![vec![Store(0)], vec![Load(0)]], 1),
        (vec![vec![Store(0), Load(1)], vec![Store(1), Load(0)]], 2),
    ];
    for (threads, needed) in programs {
        let mut program = Program::new(&threads);
        program.is_recorded = true;
        let (_, advised) = verify(&program, &program.relaxed());
        let places = (0..advised.len()).flat_map(|step| [(step, BEFORE), (step, AFTER)]);
        assert_eq!(
            places.clone().filter(|&(step, at)| advised[step][at] != Relaxed).count(),
            needed
        );
        for (step, at) in places.filter(|_| needed == 2) {
            let mut one_fence = all_seq_cst(&program, &program.relaxed());
            one_fence[step][at] = SeqCst;
            assert!(!passes(&program, &one_fence), "{one_fence:?}");
        }
    }
}

#[test]
fn random_programs_get_the_cheapest_repair_or_a_weakening_that_cannot_go_on() {
    let (mut rng, mut findings) = (Rng::new(6), Vec::new());
    for _ in 0..40 {
        let threads = [0, 1].map(|first| {
            let mut step =
                |at| rng.pick(&[Load(at), Load(at), Store(at), Store(at), Swap(at), Claim(at)]);
            let mut steps = vec![step(first), step(1 - first)];
            if rng.one_in(4) {
                steps.insert(1, Fence);
            }
            steps
        });
        let program = Program::new(&threads);
        let mut table = program.relaxed();
        for (step, entry) in (0..table.len()).flat_map(|step| [(step, FIRST), (step, SECOND)]) {
            table[step][entry] = rng.pick(program.legal(step, entry));
        }
        findings.push(verify(&program, &table).0);
    }
    for finding in [Finding::Strengthen, Finding::Weaken] {
        assert!(findings.iter().filter(|&&it| it == finding).count() >= 10, "{findings:?}");
    }
}
