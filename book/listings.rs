//! The README and each page of the book, so that `cargo test` runs their listings.

#[cfg(doctest)]
include!(concat!(env!("OUT_DIR"), "/pages.rs"));
