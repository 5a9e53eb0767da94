//! Seeded comparisons of the searches with brute force.

mod brute_force;
mod cases;
mod excuses;
mod large;
mod properties;
