//! What only ARM and POWER have: stores that spread, dependencies, and load buffering.

#[allow(dead_code)]
#[path = "../behaviour/support.rs"]
mod support;

mod dependencies;
mod deque;
mod load_buffering;
mod power;
mod shapes;
mod speculation;
