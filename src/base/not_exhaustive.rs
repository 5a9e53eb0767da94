//! The reasons for which a pass is not exhaustive.

use std::fmt;

/// Why a search that found no failure may still have left executions out. Checkpoints store
/// a code for each, by its place here.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) enum NotExhaustive {
    ExecutionBudget,
    TimeBudget,
    Replay,
    Preemptions,
    Sampling,
    Fairness,
    LongLoop,
    SpinningCalls,
    Departure,
    UnsafeGuess,
    UnconfirmedFault,
    TooManyGuesses,
    OtherBuild,
    ForeignCall,
    VolatileRace,
    Files,
    CountingLoop,
    BackOff,
    Reuse,
    Unexplored,
}

impl fmt::Display for NotExhaustive {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(match self {
            Self::ExecutionBudget => "the budget of executions ran out (`max_executions`)",
            Self::TimeBudget => "the time ran out (`max_duration`)",
            Self::Replay => "a seed names one execution",
            Self::Preemptions => "the preemption bound left schedules out",
            Self::Sampling => "executions were sampled",
            Self::Fairness => "a loop that writes, or whose turns never repeat, was cut by the fairness bound",
            Self::LongLoop => {
                "a loop that was taken for a spin loop gave up by itself (raise `spin_limit`)"
            }
            Self::SpinningCalls => {
                "a spin loop makes recorded calls that differ, or change the specification's \
                 state, and those of its later turns were not checked (bound the loop)"
            }
            Self::Departure => {
                "the test took another path on replay, as when the allocator reuses an address"
            }
            Self::UnsafeGuess => {
                "load buffering was left out where it needs an address, or the state of a lock, \
                 channel or `Arc`, before that exists"
            }
            Self::UnconfirmedFault => {
                "a run with load buffering met freed memory or a limit before it was known to be possible"
            }
            Self::TooManyGuesses => "load buffering had too many candidates to try them all",
            Self::ForeignCall => "the test calls C, whose accesses to memory are not seen",
            Self::VolatileRace => "a volatile read races, and only some of its values were tried",
            Self::Files => "threads use files or the environment, in only some of their orders",
            Self::CountingLoop => {
                "a loop whose locals or cells keep changing was taken to be endless (bound it)"
            }
            Self::BackOff => {
                "loops with back-off were not left after every number of turns (set `spin_limit`)"
            }
            Self::Reuse => "a thread's later allocations were not given freed addresses",
            Self::Unexplored => "the test turned exploring off for a part of it",
            Self::OtherBuild => "a part was explored by another build of the test, before a checkpoint",
        })
    }
}
