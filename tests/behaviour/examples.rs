//! The structures of `examples/`.

#[path = "../../examples/common/client.rs"]
pub mod client;
#[path = "../../examples/spinlock/clients.rs"]
pub mod clients;
#[path = "../../examples/chase_lev/deque.rs"]
pub mod deque;
#[path = "../../examples/spinlock/lock.rs"]
pub mod lock;
#[path = "../../examples/registers/registers.rs"]
pub mod registers;
