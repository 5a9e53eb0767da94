//! Ordering advice.

mod brute_force;
mod environment;
mod examples;
mod kinds;
mod limits;
mod sites;
mod support;
mod table;
mod textbook;

// The refinement example looks for these two at the root.
use examples::{deque, lock};
