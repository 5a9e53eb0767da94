//! What a search found, as values and as text.

mod buffering;
mod client;
mod failure;
mod history;
mod summary;
mod trace;

pub use buffering::LoadBufferingRace;
pub use client::Client;
pub(crate) use client::{Clients, Step};
pub use failure::Failure;
pub(crate) use history::explain_rejection;
pub use summary::Report;
#[allow(unused_imports)]
pub(crate) use trace::{Trace, place, show};
