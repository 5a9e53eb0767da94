//! Generated clients, through the public interface.

mod bad_input;
mod blocking;
mod calls;
mod calls_agree;
mod enumeration;
mod excuses;
#[allow(dead_code, reason = "the example uses the rest")]
#[path = "../../examples/spinlock/lock.rs"]
mod lock;
mod options;
mod pasted;
mod seeds;
mod shrinking;
#[allow(dead_code, reason = "the example uses the rest")]
#[path = "../../examples/scenarios/subjects.rs"]
mod subjects;
mod support;
