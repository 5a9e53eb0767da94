//! Generated clients, through the public interface.

mod bad_input;
mod blocking;
mod enumeration;
mod options;
mod pasted;
mod seeds;
mod shrinking;
#[allow(dead_code, reason = "the example uses the rest")]
#[path = "../../examples/scenarios/subjects.rs"]
mod subjects;
mod support;
