//! The facade, used as a loom test would use it.

mod advice;
mod bound;
mod exploring;
mod interface;
mod kinds;
mod support;
