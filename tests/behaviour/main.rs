//! What a user sees, tested through the public interface alone.

mod aborts;
mod addresses;
mod atomics;
mod bad_input;
mod cells;
mod environment;
mod examples;
mod failures;
mod identity;
mod locals;
mod loops;
mod nested_calls;
mod paper;
mod polling_calls;
mod recorder;
mod seeds;
mod shared_lines;
mod support;
mod threads;
mod unrolled;
mod unwinding;
mod waits;
