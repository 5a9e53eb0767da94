//! A mailbox for one message, with a bug that `cargo test` does not find.

use std::cell::UnsafeCell;
use std::sync::atomic::AtomicU8;
use std::sync::atomic::Ordering::{Acquire, Relaxed};

const EMPTY: u8 = 0;
const BUSY: u8 = 1;
const FULL: u8 = 2;

#[derive(Default)]
pub struct Mailbox {
    state: AtomicU8,
    message: UnsafeCell<String>,
}

// SAFETY: only the thread that has made the state `BUSY` touches the message.
unsafe impl Sync for Mailbox {}

impl Mailbox {
    /// Returns false if the mailbox has been used before.
    pub fn send(&self, message: String) -> bool {
        let is_ours = self.state.compare_exchange(EMPTY, BUSY, Relaxed, Relaxed).is_ok();
        if is_ours {
            // SAFETY: this thread has made the state `BUSY`.
            unsafe { *self.message.get() = message };
            self.state.store(FULL, Relaxed);
        }
        is_ours
    }

    pub fn receive(&self) -> Option<String> {
        self.state.compare_exchange(FULL, BUSY, Acquire, Relaxed).ok()?;
        // SAFETY: this thread has made the state `BUSY`.
        Some(std::mem::take(unsafe { &mut *self.message.get() }))
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use std::thread;

    #[test]
    fn only_one_sender_wins() {
        let mailbox = Mailbox::default();
        thread::scope(|scope| {
            let other = scope.spawn(|| mailbox.send("one".into()));
            assert_ne!(mailbox.send("two".into()), other.join().unwrap());
        });
    }

    #[test]
    fn a_message_arrives_whole() {
        let mailbox = Mailbox::default();
        thread::scope(|scope| {
            let sender = scope.spawn(|| mailbox.send("hello".into()));
            assert!(mailbox.receive().is_none_or(|message| message == "hello"));
            sender.join().unwrap();
        });
    }
}
