//! Specifications, histories, and the search for a linearization.
