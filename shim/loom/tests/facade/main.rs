//! The facade, used as a loom test would use it.

mod interface;
mod kinds;
mod support;
