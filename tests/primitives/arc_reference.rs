//! `Arc` spreads its count over several words. On random programs it must give just the outcomes
//! of a count that is one atomic.

use crate::support::*;
use wmlin::sync::atomic::{AtomicUsize, Ordering::*};
use wmlin::sync::{Arc, Weak};
use wmlin::thread;

#[derive(Clone, Copy, Debug)]
enum Step {
    Clone,
    Drop,
    Count,
    Unwrap,
    Upgrade,
}

/// One thread's handles. Each step gives what it observed.
trait Holder: 'static {
    fn held(&self) -> usize;
    fn step(&mut self, step: Step) -> usize;
}

struct Real(Vec<Arc<()>>, &'static Weak<()>);

impl Holder for Real {
    fn held(&self) -> usize {
        self.0.len()
    }

    fn step(&mut self, step: Step) -> usize {
        match step {
            Step::Clone => self.0.push(self.0[0].clone()),
            Step::Drop => return Arc::into_inner(self.0.pop().unwrap()).is_some().into(),
            Step::Count => return self.1.strong_count(),
            Step::Unwrap => {
                self.0.pop().map(Arc::try_unwrap).unwrap().unwrap_or_else(|arc| self.0.push(arc))
            }
            Step::Upgrade => self.0.extend(self.1.upgrade()),
        }
        self.held()
    }
}

struct Reference(usize, &'static AtomicUsize);

impl Holder for Reference {
    fn held(&self) -> usize {
        self.0
    }

    fn step(&mut self, step: Step) -> usize {
        let Reference(held, count) = self;
        match step {
            Step::Clone => *held += count.fetch_add(1, Relaxed).min(1),
            Step::Drop => {
                *held -= 1;
                return (count.fetch_sub(1, Release) == 1).into();
            }
            Step::Count => return count.load(Relaxed),
            Step::Unwrap => {
                *held -= usize::from(count.compare_exchange(1, 0, Acquire, Relaxed).is_ok())
            }
            Step::Upgrade => {
                let raised = count.try_update(Relaxed, Relaxed, |now| (now > 0).then_some(now + 1));
                *held += usize::from(raised.is_ok());
            }
        }
        *held
    }
}

fn run<H: Holder>(program: &[Vec<Step>], holders: Vec<H>) -> Vec<Vec<usize>> {
    let start = |(steps, mut holder): (Vec<Step>, H)| {
        thread::spawn(move || {
            let mut seen = Vec::new();
            for step in steps {
                if holder.held() > 0 || matches!(step, Step::Count | Step::Upgrade) {
                    seen.push(holder.step(step));
                }
            }
            (seen, holder)
        })
    };
    let threads: Vec<_> = program.iter().cloned().zip(holders).map(start).collect();
    let (seen, _holders): (_, Vec<H>) =
        threads.into_iter().map(|thread| thread.join().unwrap()).unzip();
    seen
}

#[test]
fn random_programs_give_the_outcomes_of_one_atomic_count() {
    const STEPS: [Step; 7] = [
        Step::Clone,
        Step::Drop,
        Step::Drop,
        Step::Count,
        Step::Count,
        Step::Unwrap,
        Step::Upgrade,
    ];
    let mut state = 1u64;
    let mut below = |bound: usize| {
        state = state.wrapping_mul(6364136223846793005).wrapping_add(1442695040888963407);
        (state >> 33) as usize % bound
    };
    let mut varied = 0;
    for round in 0..300 {
        let (threads, length) = [(2, 3), (3, 2), (2, 2)][round % 3];
        let program: Vec<Vec<Step>> = (0..threads)
            .map(|_| (0..length).map(|_| STEPS[below(STEPS.len())]).collect())
            .collect();
        let (real, report) = collect(rust(), || {
            let mut handles = vec![Arc::new(())];
            let weak = Box::leak(Box::new(Arc::downgrade(&handles[0])));
            (1..threads).for_each(|_| handles.push(handles[0].clone()));
            run(&program, handles.into_iter().map(|arc| Real(vec![arc], weak)).collect())
        });
        let (reference, _) = collect(rust(), || {
            let count = Box::leak(Box::new(AtomicUsize::new(threads)));
            run(&program, (0..threads).map(|_| Reference(1, count)).collect())
        });
        assert!(report.is_exhaustive());
        assert_eq!(real, reference, "{program:?}");
        varied += usize::from(real.len() > 1);
    }
    assert!(varied > 150, "only {varied} programs had several outcomes");
}
