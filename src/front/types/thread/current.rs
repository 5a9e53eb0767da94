//! A thread's identity, and parking.

use crate::base::Site;
use crate::front::types::storage;
use crate::front::unseen::Unseen;
use crate::runtime::port::{self, threads};
use crate::sync::token::Token;
use std::fmt;
use std::sync::Arc;
use std::time::Duration;

/// Tells the threads of one execution apart. It is the number that reports show.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct ThreadId(pub(super) usize);

/// A handle to a model thread.
#[derive(Clone)]
pub struct Thread {
    pub(super) id: ThreadId,
    pub(super) epoch: Option<u64>,
    pub(super) name: Option<Unseen<Arc<str>>>,
}

fn token(thread: usize, site: Site) -> Token {
    Token(storage::parker(thread, site))
}

impl Thread {
    /// Its identifier.
    pub fn id(&self) -> ThreadId {
        self.id
    }

    /// The name that its [`Builder`](super::Builder) gave it.
    pub fn name(&self) -> Option<&str> {
        self.name.as_deref().map(|name| &**name)
    }

    /// Makes its token available. This happens before the return of the [`park`] that takes it.
    #[track_caller]
    pub fn unpark(&self) {
        if self.is_in_this_execution() {
            token(self.id.0, Site::caller()).unpark(Site::caller());
        }
    }

    pub(super) fn is_in_this_execution(&self) -> bool {
        port::epoch() == self.epoch
    }
}

impl fmt::Debug for Thread {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Thread")
            .field("id", &self.id)
            .field("name", &self.name())
            .finish_non_exhaustive()
    }
}

/// The thread that calls this.
#[track_caller]
pub fn current() -> Thread {
    let site = Site::caller();
    let id = ThreadId(storage::name_current(site));
    Thread { id, epoch: port::epoch(), name: threads::name(site).map(Unseen::new) }
}

/// std's channels and scopes wait by parking, which can take a token that was meant for a later park.
pub(crate) fn after_wait(waited: storage::Waited, site: Site) {
    if storage::may_have_parked(waited, site) {
        token(threads::current(site), site).maybe_take(site);
    }
}

/// Waits for this thread's token and takes it, or returns spuriously.
///
/// As in std, a channel's blocking calls and the end of a [`scope`](super::scope) can take it too.
#[track_caller]
pub fn park() {
    let site = Site::caller();
    token(threads::current(site), site).park(site);
}

/// As [`park`], but it may time out at any moment, however long the duration.
#[track_caller]
pub fn park_timeout(duration: Duration) {
    let site = Site::caller();
    token(threads::current(site), site).park_timeout(duration, site);
}
