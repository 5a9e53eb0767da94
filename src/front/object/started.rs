//! What is special about a model that the test starts.

use super::world::world;
use crate::runtime::port::raw::{Stamp, Turn, side};

/// Calls `run` with std's steps put down to the user's frames, which is slow. Its runs do not
/// count. `None` in a plain test, which does that itself.
pub(crate) fn with_users_frames<R>(run: impl FnOnce() -> R) -> Option<R> {
    let _turn = Turn::take();
    let totals = world(|it| (!it.config.is_plain).then_some(it.totals))?;
    world(|it| it.config.finds_users_frames = true);
    let result = run();
    world(|it| (it.config.finds_users_frames, it.totals) = (false, totals));
    Some(result)
}

/// std counts panics in a thread-local, so it is asked as if by `thread`, which must be alive.
pub(super) fn is_unwinding(thread: usize) -> bool {
    if world(|it| it.config.is_plain || it.threads.get(thread).is_none_or(|it| !it.is_alive)) {
        return false;
    }
    let side = side::switch_to(Some(Stamp::new(thread, 0)));
    let is_unwinding = std::thread::panicking();
    side::switch_to(side);
    is_unwinding
}
