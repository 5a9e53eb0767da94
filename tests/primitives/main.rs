//! Each primitive's whole set of outcomes, its number of executions, and the ordering that it gives.

mod alloc;
mod arc;
mod arc_reference;
mod channels;
mod futures;
mod locks;
mod once;
mod parking;
mod statics;
mod support;
mod threads;
