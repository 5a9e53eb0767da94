//! What a thread asks for, in a form that the search can evaluate without running the thread.

use std::fmt;
use std::sync::atomic::Ordering;

/// A memory ordering, as a set of guarantees.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) struct MemOrder(u8);

impl MemOrder {
    pub const RELAXED: MemOrder = MemOrder(0);
    pub const ACQUIRE: MemOrder = MemOrder(1);
    pub const RELEASE: MemOrder = MemOrder(2);
    pub const ACQ_REL: MemOrder = MemOrder(3);
    pub const SEQ_CST: MemOrder = MemOrder(7);
    /// The call of an atomic specification. It acquires, and releases as `calls.rs` says.
    pub const CALL: MemOrder = MemOrder(0x81);

    #[inline]
    pub fn acquires(self) -> bool {
        self.0 & Self::ACQUIRE.0 != 0
    }

    #[inline]
    pub fn releases(self) -> bool {
        self.0 & Self::RELEASE.0 != 0
    }

    #[inline]
    pub fn is_seq_cst(self) -> bool {
        self == Self::SEQ_CST
    }

    pub fn bits(self) -> u8 {
        self.0
    }
}

impl From<Ordering> for MemOrder {
    #[inline]
    fn from(ordering: Ordering) -> MemOrder {
        match ordering {
            Ordering::Relaxed => MemOrder::RELAXED,
            Ordering::Acquire => MemOrder::ACQUIRE,
            Ordering::Release => MemOrder::RELEASE,
            Ordering::AcqRel => MemOrder::ACQ_REL,
            _ => MemOrder::SEQ_CST,
        }
    }
}

impl fmt::Display for MemOrder {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(match *self {
            MemOrder::RELAXED => "Relaxed",
            MemOrder::ACQUIRE => "Acquire",
            MemOrder::RELEASE => "Release",
            MemOrder::ACQ_REL => "AcqRel",
            _ => "SeqCst",
        })
    }
}

/// What an operation does with the value that it finds.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum Step {
    /// It cannot take this value. For a variant other than 0: there is no such variant.
    Wait,
    Read,
    Write(u64),
}

impl Step {
    /// Writes `value` if `condition` holds, and else only reads.
    #[inline]
    pub fn write_if(condition: bool, value: u64) -> Step {
        if condition { Step::Write(value) } else { Step::Read }
    }
}

/// Whether an operation can respond to one value in several ways.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum Variants {
    One,
    /// Variants from 1 on are explored until one answers [`Step::Wait`].
    Many,
    /// As `Many`, but each draws on the execution's allowance of spurious events.
    Spurious,
}

/// The operands of an operation.
pub(crate) type Args = [u64; 2];

/// A kind of operation. Rules are statics, compared by address.
pub(crate) struct Rule {
    pub name: &'static str,
    /// Whether it is a read-modify-write instruction, even when it writes nothing.
    pub locked: bool,
    /// Whether variant 0 can answer [`Step::Wait`]. Every write to its location must then be a
    /// read-modify-write: the search relies on that to never run a thread that stays blocked.
    pub blocks: bool,
    /// Whether what it writes does not depend on what it finds, so that hardware need not wait.
    pub overwrites: bool,
    /// Whether it is part of letting go of a lock.
    pub unlocks: bool,
    pub variants: Variants,
    /// A pure function of the value found, the operands and the variant.
    pub step: fn(u64, Args, u32) -> Step,
}

impl Rule {
    /// A load, or an event that reads nothing.
    pub const fn plain(name: &'static str) -> Rule {
        Rule { locked: false, ..Rule::update(name, |_, _, _| Step::Read) }
    }

    /// A read-modify-write.
    pub const fn update(name: &'static str, step: fn(u64, Args, u32) -> Step) -> Rule {
        let variants = Variants::One;
        Rule {
            name,
            locked: true,
            blocks: false,
            overwrites: false,
            unlocks: false,
            variants,
            step,
        }
    }

    /// A read-modify-write that waits for a value that it can take.
    pub const fn blocking(name: &'static str, step: fn(u64, Args, u32) -> Step) -> Rule {
        Rule { blocks: true, ..Rule::update(name, step) }
    }

    pub const fn unlocking(self) -> Rule {
        Rule { unlocks: true, ..self }
    }

    pub const fn with(mut self, variants: Variants) -> Rule {
        self.variants = variants;
        self
    }
}

/// Counts the clones of an `Arc` on a word that no other thread needs.
pub(crate) static CLONE: Rule =
    Rule::update("Arc::clone", |clones, _, _| Step::Write(clones.wrapping_add(1)));

/// Stands for an operation on a count by which std keeps a thread's result.
pub(crate) static UPKEEP: Rule =
    Rule::update("a count of a thread's result", |word, _, _| Step::Write(word + 1));

/// The type of a location's values. It decides how a report prints them, and which of them may be
/// addresses: those are never guessed, do not tell the turns of a loop apart, and excuse a run that
/// departs from its graph. Advice vets each read of a `Pointer`.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum Format {
    Unsigned,
    Signed8,
    Signed16,
    Signed32,
    Signed64,
    Bool,
    Pointer,
    /// The private state of a lock or the like. It is never guessed, and no report shows it.
    Hidden,
}

/// A rule with its operands and orderings.
#[derive(Clone, Copy)]
pub(crate) struct Op {
    pub rule: &'static Rule,
    pub args: Args,
    /// The ordering when it writes.
    pub success: MemOrder,
    /// The ordering when it only reads.
    pub failure: MemOrder,
    pub format: Format,
}

impl Op {
    #[inline]
    pub const fn new(rule: &'static Rule, order: MemOrder) -> Op {
        Op { rule, args: [0; 2], success: order, failure: order, format: Format::Hidden }
    }

    #[inline]
    pub const fn args(mut self, first: u64, second: u64) -> Op {
        self.args = [first, second];
        self
    }

    #[inline]
    pub const fn on_failure(mut self, order: MemOrder) -> Op {
        self.failure = order;
        self
    }

    #[inline]
    pub fn step(&self, found: u64, variant: u32) -> Step {
        (self.rule.step)(found, self.args, variant)
    }

    /// Whether it ends a timed wait, in which it writes only on a time-out.
    #[inline]
    pub fn is_timed_wait(&self) -> bool {
        self.rule.variants == Variants::Spurious
            && !self.rule.blocks
            && self.format == Format::Hidden
    }

    /// The ordering of the one instruction that hardware uses for both outcomes.
    #[inline]
    pub fn instruction(&self) -> MemOrder {
        MemOrder(self.success.0 | self.failure.0)
    }

    /// Whether the two differ at most in their operands.
    #[inline]
    pub fn same_instruction(&self, other: &Op) -> bool {
        std::ptr::eq(self.rule, other.rule)
            && self.success == other.success
            && self.failure == other.failure
    }
}
