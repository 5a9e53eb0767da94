//! [`std::sync::mpsc`], with every order of sending explored.
//!
//! A send happens before the receipt of its message, and the drop of every sender before a receive
//! that reports disconnection. In a bounded channel a receipt happens before the end of the send
//! that it made room for. Senders do not synchronise with each other.

mod channel;

pub use std::sync::mpsc::{RecvError, RecvTimeoutError, SendError, TryRecvError, TrySendError};

use crate::base::{Site, opaque_debug};
use crate::front::types::elapse;
use crate::front::unseen::Unseen;
use crate::runtime::port;
use channel::{Channel, Waits};
use std::cell::Cell;
use std::marker::PhantomData;
use std::panic::RefUnwindSafe;
use std::sync::Arc;
use std::time::Duration;

/// Creates a channel whose sends never wait.
#[track_caller]
pub fn channel<T>() -> (Sender<T>, Receiver<T>) {
    ends(None, Site::caller())
}

/// Creates a channel that holds `bound` messages. With 0, each send waits for its receipt.
#[track_caller]
pub fn sync_channel<T>(bound: usize) -> (SyncSender<T>, Receiver<T>) {
    let (sender, receiver) = ends(Some(bound), Site::caller());
    (SyncSender(sender), receiver)
}

fn ends<T>(capacity: Option<usize>, site: Site) -> (Sender<T>, Receiver<T>) {
    let channel = Unseen::new(Arc::new(Channel::new(capacity, site)));
    (Sender(channel.clone()), Receiver { channel, not_sync: PhantomData })
}

/// The sending end of a [`channel()`].
pub struct Sender<T>(Unseen<Arc<Channel<T>>>);

impl<T> Sender<T> {
    /// Sends a message, or gives it back if the receiver is gone.
    #[track_caller]
    pub fn send(&self, message: T) -> Result<(), SendError<T>> {
        self.0.send(message, true, Site::caller()).map_err(|error| {
            let (TrySendError::Full(message) | TrySendError::Disconnected(message)) = error;
            SendError(message)
        })
    }
}

impl<T> Clone for Sender<T> {
    #[track_caller]
    fn clone(&self) -> Self {
        self.0.add_sender(Site::caller());
        Sender(self.0.clone())
    }
}

impl<T> Drop for Sender<T> {
    fn drop(&mut self) {
        self.0.drop_sender();
    }
}

/// The sending end of a [`sync_channel`].
pub struct SyncSender<T>(Sender<T>);

impl<T> SyncSender<T> {
    /// Waits for room and sends a message, or gives it back if the receiver is gone.
    #[track_caller]
    pub fn send(&self, message: T) -> Result<(), SendError<T>> {
        self.0.send(message)
    }

    /// Sends a message if there is room; with a bound of 0, if the receiver is waiting.
    #[track_caller]
    pub fn try_send(&self, message: T) -> Result<(), TrySendError<T>> {
        self.0.0.send(message, false, Site::caller())
    }
}

impl<T> Clone for SyncSender<T> {
    #[track_caller]
    fn clone(&self) -> Self {
        SyncSender(self.0.clone())
    }
}

/// The receiving end of a channel. Dropping it drops the messages that are left.
pub struct Receiver<T> {
    channel: Unseen<Arc<Channel<T>>>,
    not_sync: PhantomData<Cell<()>>,
}

impl<T> RefUnwindSafe for Receiver<T> {}

impl<T> Receiver<T> {
    /// Waits for a message, or until the channel is empty and every sender is gone.
    #[track_caller]
    pub fn recv(&self) -> Result<T, RecvError> {
        self.channel.receive(Waits::Endless, Site::caller()).map_err(|_| RecvError)
    }

    /// Takes a message if there is one. It may miss a send that does not happen before it.
    #[track_caller]
    pub fn try_recv(&self) -> Result<T, TryRecvError> {
        self.channel.receive(Waits::None, Site::caller())
    }

    /// As [`recv`](Self::recv), but it may time out at any moment, however long the duration.
    #[track_caller]
    pub fn recv_timeout(&self, timeout: Duration) -> Result<T, RecvTimeoutError> {
        let site = Site::caller();
        self.channel.receive(Waits::Limited, site).map_err(|error| match error {
            TryRecvError::Disconnected => RecvTimeoutError::Disconnected,
            TryRecvError::Empty => {
                elapse(timeout);
                port::hint(site);
                RecvTimeoutError::Timeout
            }
        })
    }

    /// Receives until every sender is gone.
    pub fn iter(&self) -> Iter<'_, T> {
        Iter(self)
    }

    /// Receives until the channel is empty.
    pub fn try_iter(&self) -> TryIter<'_, T> {
        TryIter(self)
    }
}

impl<T> Drop for Receiver<T> {
    fn drop(&mut self) {
        self.channel.drop_receiver();
    }
}

/// What [`Receiver::iter`] returns.
#[derive(Debug)]
pub struct Iter<'a, T>(&'a Receiver<T>);

/// What [`Receiver::try_iter`] returns.
#[derive(Debug)]
pub struct TryIter<'a, T>(&'a Receiver<T>);

/// A receiver that has become an iterator.
#[derive(Debug)]
pub struct IntoIter<T>(Receiver<T>);

macro_rules! iterators {
    ($($iterator:ty: $receive:ident,)*) => {$(
        impl<T> Iterator for $iterator {
            type Item = T;

            #[track_caller]
            fn next(&mut self) -> Option<T> {
                self.0.$receive().ok()
            }
        }
    )*};
}

iterators! {
    Iter<'_, T>: recv,
    TryIter<'_, T>: try_recv,
    IntoIter<T>: recv,
}

impl<'a, T> IntoIterator for &'a Receiver<T> {
    type Item = T;
    type IntoIter = Iter<'a, T>;

    fn into_iter(self) -> Iter<'a, T> {
        self.iter()
    }
}

impl<T> IntoIterator for Receiver<T> {
    type Item = T;
    type IntoIter = IntoIter<T>;

    fn into_iter(self) -> IntoIter<T> {
        IntoIter(self)
    }
}

opaque_debug!([T] Sender<T>);
opaque_debug!([T] SyncSender<T>);
opaque_debug!([T] Receiver<T>);
