//! What a search found, as values, text and pictures.

mod buffering;
mod choice;
mod client;
mod failure;
mod history;
mod paint;
mod picture;
mod progress;
mod steps;
mod story;
mod summary;
mod survey;
mod words;

pub use buffering::LoadBufferingRace;
pub use client::Client;
pub(crate) use client::{ClientCall, Clients};
pub use failure::Failure;
pub(crate) use failure::Flaw;
pub(crate) use paint::Paint;
pub(crate) use picture::PictureFile;
pub use progress::Progress;
pub(crate) use steps::trace;
pub use summary::Report;
pub(crate) use survey::{Excused, Standing, Survey};
pub(crate) use words::{counted, one_line, place, show};

/// What a check comes to.
pub(crate) type CheckResult = Result<Report, Failure>;
