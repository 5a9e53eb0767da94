//! What a search found, as values, text and pictures.

mod buffering;
mod choice;
mod client;
mod failure;
mod history;
mod paint;
mod picture;
mod steps;
mod story;
mod summary;
mod survey;
mod words;

pub use buffering::LoadBufferingRace;
pub use client::Client;
pub(crate) use client::{Clients, Step};
pub use failure::Failure;
pub(crate) use failure::Finding;
pub(crate) use paint::Paint;
pub(crate) use picture::PictureFile;
pub(crate) use steps::trace;
pub use summary::Report;
pub(crate) use survey::{Standing, Survey};
pub(crate) use words::{place, show};
