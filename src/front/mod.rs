//! What a test calls. All of it reaches the runtime through [`port`](crate::runtime::port) alone.
//!
//! `types` is a front end. The other modules serve any front end.

pub(crate) mod calls;
pub(crate) mod overrides;
pub(crate) mod types;
