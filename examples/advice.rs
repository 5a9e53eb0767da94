//! Asks which orderings to change: in a deque that has too few, and a stack that has too many.

#[path = "common/client.rs"]
mod client;
#[path = "chase_lev/deque.rs"]
#[allow(dead_code, reason = "only the published variant is used")]
mod deque;
#[path = "treiber/stack.rs"]
#[allow(dead_code, reason = "only the all-`SeqCst` variant is used")]
mod stack;

use deque::ChaseLev;
use stack::Treiber;
use wmlin::Builder;
use wmlin::advice::Advice;
use wmlin::specs::DequeOp::{Put, Steal};
use wmlin::specs::StackOp::{Pop, Push};
use wmlin::specs::{Deque, Stack};

fn published_deque() {
    let deque = ChaseLev::new(deque::Variant::Published);
    client::run(deque, ChaseLev::perform, Deque::new(), &[&[Put(1)], &[Steal]]);
}

fn seq_cst_stack() {
    let stack = Treiber::new(stack::Variant::AllSeqCst);
    client::run(stack, Treiber::perform, Stack::new(), &[&[Push(1), Pop], &[Push(2), Pop]]);
}

/// Prints the advice for `test`, and checks that `test` passes if it is followed.
fn advise(title: &str, test: fn()) -> Advice {
    let advice = Builder::new().advise(test);
    println!("{title}\n\n{advice}\n");
    Builder::new().load_buffering(false).with_changes(advice.changes()).check(test);
    advice
}

fn advise_on_deque() -> Advice {
    advise("The Chase-Lev deque as published: put(1) || steal", published_deque)
}

fn advise_on_stack() -> Advice {
    advise("A Treiber stack with SeqCst everywhere: push(1); pop || push(2); pop", seq_cst_stack)
}

fn main() {
    _ = advise_on_deque();
    _ = advise_on_stack();
}

#[cfg(test)]
mod tests {
    use super::*;
    use wmlin::advice::{Edit, Finding};
    use wmlin::sync::atomic::Ordering::{Acquire, Relaxed, Release, SeqCst};

    /// The first line that has `text`, from the start of `function` on.
    fn line(source: &str, function: &str, text: &str) -> u32 {
        let mut lines = (1..).zip(source.lines()).skip_while(|(_, line)| !line.contains(function));
        lines.find(|(_, line)| line.contains(text)).expect("the source has it").0
    }

    fn edits(advice: &Advice, file: &str) -> Vec<(u32, Edit)> {
        assert!(advice.is_complete(), "{advice}");
        assert!(advice.changes().iter().all(|change| change.file() == file), "{advice}");
        advice.changes().iter().map(|change| (change.line(), change.edit())).collect()
    }

    #[test]
    fn the_deque_needs_a_fence_to_end_put_and_a_stronger_load_in_steal() {
        let (advice, source) = (advise_on_deque(), include_str!("chase_lev/deque.rs"));
        assert_eq!(advice.finding(), Finding::Strengthen);
        let acquire = Edit::Ordering { from: Relaxed, to: Acquire };
        let expected = [
            (line(source, "fn put", "self.tail.store"), Edit::FenceAfter(SeqCst)),
            (line(source, "fn steal", "self.tail.load"), acquire),
        ];
        assert_eq!(edits(&advice, "examples/chase_lev/deque.rs"), expected);
    }

    #[test]
    fn the_stack_needs_no_seq_cst() {
        let (advice, source) = (advise_on_stack(), include_str!("treiber/stack.rs"));
        assert_eq!(advice.finding(), Finding::Weaken);
        let first = |to| Edit::Ordering { from: SeqCst, to };
        let second = |to| Edit::FailureOrdering { from: SeqCst, to };
        let expected = [
            ("fn push", "head.load", first(Relaxed)),
            ("fn push", "next.store", first(Relaxed)),
            ("fn push", "compare_exchange", first(Release)),
            ("fn push", "compare_exchange", second(Relaxed)),
            ("fn pop", "head.load", first(Acquire)),
            ("fn pop", "next.load", first(Relaxed)),
            ("fn pop", "compare_exchange", first(Relaxed)),
            ("fn pop", "compare_exchange", second(Acquire)),
        ];
        let expected = expected.map(|(function, text, edit)| (line(source, function, text), edit));
        assert_eq!(edits(&advice, "examples/treiber/stack.rs"), expected);
    }
}
