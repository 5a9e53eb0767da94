//! What `interpret` runs a program on. The checks of `cargo wmlin` put std's in their place.

// std's `Arc` carries what the checker should not see: wmlin's would add events.
pub use std::sync::Arc;
pub use wmlin::hint::spin_loop;
pub use wmlin::sync::Mutex;
pub use wmlin::sync::atomic::{AtomicU8, fence};
pub use wmlin::thread;
