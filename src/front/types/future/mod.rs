//! Running a future in a model thread.

mod atomic_waker;
#[cfg(wmlin_object)]
mod waker;

pub use atomic_waker::AtomicWaker;

use crate::base::Site;
use crate::front::unseen::Unseen;
use crate::runtime::port::{self, Handle, nonatomic};
use crate::sync::token::{Spurious, Token};
use std::pin::pin;
use std::sync::Arc;
use std::task::{Context, Poll};

/// Behind a std `Arc`, so that cloning and dropping a waker add no events and no ordering.
struct Task {
    token: Token,
    owed: Handle,
    epoch: Option<u64>,
    site: Site,
}

impl Task {
    fn notify(&self) {
        if port::epoch() == self.epoch {
            self.token.wake_at(self.site);
        }
    }
}

#[cfg(not(wmlin_object))]
impl std::task::Wake for Task {
    fn wake(self: Arc<Self>) {
        self.notify();
    }

    fn wake_by_ref(self: &Arc<Self>) {
        self.notify();
    }
}

impl Drop for Task {
    fn drop(&mut self) {
        nonatomic::release(&self.owed);
    }
}

/// Polls `future` until it is ready, and waits for its waker in between.
///
/// A wake happens before the poll that it causes. A poll may also be spurious. A lost wake-up fails
/// the model as a deadlock, and a waker that is never dropped as a leak.
#[track_caller]
pub fn block_on<F: IntoFuture>(future: F) -> F::Output {
    block_on_with(future.into_future(), Spurious::ByAllowance)
}

/// As [`block_on`]. With [`Spurious::Allowed`], one poll in this call may be spurious.
#[doc(hidden)]
#[track_caller]
pub fn block_on_with<F: Future>(future: F, spurious: Spurious) -> F::Output {
    block_on_at(future, spurious, Site::caller())
}

pub(crate) fn block_on_at<F: Future>(future: F, mut spurious: Spurious, site: Site) -> F::Output {
    let owed = nonatomic::owe(&"waker of the `block_on`", site);
    let task = Task { token: Token::default(), owed, epoch: port::epoch(), site };
    let task = Unseen::new(Arc::new(task));
    let waker = cfg_select! {
        wmlin_object => { waker::of(&task) }
        _ => { std::task::Waker::from(Arc::clone(&task)) }
    };
    let mut future = pin!(future);
    loop {
        if let Poll::Ready(output) = future.as_mut().poll(&mut Context::from_waker(&waker)) {
            return output;
        }
        if !task.token.wait(spurious) && matches!(spurious, Spurious::Allowed) {
            spurious = Spurious::Never;
        }
    }
}
