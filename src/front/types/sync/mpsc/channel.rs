//! What the ends of a channel share.
//!
//! Senders take their places in the queue from one relaxed word. Each place has words of its own,
//! so a message synchronises only its sender with the receiver, and a receive has one write to
//! read however many sends follow it.

use crate::base::Site;
use crate::front::overrides;
use crate::front::types::storage::{self, Waited};
use crate::front::types::thread::after_wait;
use crate::front::unseen::unseen;
use crate::graph::{MemOrder, Op, Rule, Step};
use crate::runtime::port::{self, Handle, nonatomic, threads};
use crate::sync::token::{apply, reach, signal};
use std::cell::{Cell, RefCell};
use std::panic::{RefUnwindSafe, UnwindSafe};
use std::sync::mpsc::{TryRecvError, TrySendError};

// The queue word: two flags and two counts. Receipts are counted only if the channel is bounded.
const CLOSED: u64 = 1;
/// The receiver of a rendezvous channel is waiting.
const WAITING: u64 = 2;
const RECEIVED: u64 = 4;
const SENT: u64 = 1 << 32;

// A place's `filled` word, and its `emptied` word.
const MESSAGE: u64 = 1;
const NO_SENDERS: u64 = 2;
const TAKEN: u64 = 1;
const REFUSED: u64 = 2;

fn queued(queue: u64) -> u64 {
    queue / SENT - queue % SENT / RECEIVED
}

fn claim(queue: u64, has_room: bool, otherwise: Step) -> Step {
    match (queue & CLOSED != 0, has_room) {
        (true, _) => Step::Read,
        (_, true) => Step::Write((queue & !WAITING) + SENT),
        _ => otherwise,
    }
}

static SEND: Rule = Rule::blocking("send", |queue, [capacity, _], _| {
    claim(queue, queued(queue) < capacity.max(1), Step::Wait)
});
static TRY_SEND: Rule = Rule::update("try_send", |queue, [capacity, _], _| {
    claim(queue, queued(queue) < capacity || queue & WAITING != 0, Step::Read)
});
static ANNOUNCE: Rule = Rule::update("recv, beginning to wait", |queue, _, _| {
    Step::write_if(queued(queue) == 0, queue | WAITING)
});
static WITHDRAW: Rule = Rule::update("recv_timeout, giving up", |queue, _, _| {
    Step::write_if(queue & WAITING != 0, queue & !WAITING)
});
static MAKE_ROOM: Rule = signal("recv, making room");
static CLOSE: Rule = signal("Receiver::drop");
static FILL: Rule = signal("send, delivering");
static FOLLOW: Rule = reach("send, after an earlier message");
static RECV: Rule = reach("recv");
static TRY_RECV: Rule = Rule::update("try_recv", |_, _, _| Step::Read);
static EMPTY: Rule = signal("recv, taking a message");
static AWAIT_RECEIPT: Rule = reach("send");
static ADD_SENDER: Rule = signal("Sender::clone");
static DROP_SENDER: Rule =
    Rule::update("Sender::drop", |senders, _, _| Step::Write(senders.wrapping_sub(1)));
static LAST_SENDER: Rule = Rule::plain("Sender::drop, the last");
static DISCONNECT: Rule = signal("Sender::drop, disconnecting");

struct Mailbox<T> {
    message: Option<T>,
    filled: Handle,
    emptied: Handle,
}

/// How long a receive may wait.
#[derive(Clone, Copy, PartialEq)]
pub(super) enum Waits {
    None,
    Limited,
    Endless,
}

pub(super) struct Channel<T> {
    epoch: Option<u64>,
    site: Site,
    capacity: Option<u64>,
    queue: Handle,
    /// The number of senders, less one.
    senders: Handle,
    places: RefCell<Vec<Mailbox<T>>>,
    /// For each thread, the first place that it has not seen filled.
    seen: RefCell<Vec<usize>>,
    sent: Cell<usize>,
    received: Cell<usize>,
}

// SAFETY: each method first checks that it runs in the channel's own execution, whose threads
// share one OS thread, and no borrow of a cell lasts over a switch between them.
unsafe impl<T: Send> Sync for Channel<T> {}
impl<T> UnwindSafe for Channel<T> {}
impl<T> RefUnwindSafe for Channel<T> {}

impl<T> Channel<T> {
    pub fn new(capacity: Option<usize>, site: Site) -> Self {
        Channel {
            epoch: port::epoch(),
            site,
            capacity: capacity.map(|capacity| capacity as u64),
            queue: nonatomic::fresh(site),
            senders: nonatomic::fresh(site),
            places: RefCell::default(),
            seen: RefCell::default(),
            sent: Cell::new(0),
            received: Cell::new(0),
        }
    }

    fn is_current(&self) -> bool {
        port::epoch() == self.epoch
    }

    fn require_current(&self, site: Site) {
        if !self.is_current() {
            nonatomic::stale("channel", site);
        }
    }

    fn place<R>(&self, index: usize, site: Site, action: impl FnOnce(&mut Mailbox<T>) -> R) -> R {
        unseen(|| {
            let mut places = self.places.borrow_mut();
            while places.len() <= index {
                let (filled, emptied) = (nonatomic::fresh(site), nonatomic::fresh(site));
                places.push(Mailbox { message: None, filled, emptied });
            }
            action(&mut places[index])
        })
    }

    fn filled(&self, index: usize, site: Site) -> Handle {
        self.place(index, site, |place| place.filled.duplicate())
    }

    fn emptied(&self, index: usize, site: Site) -> Handle {
        self.place(index, site, |place| place.emptied.duplicate())
    }

    fn take(&self, index: usize, site: Site) -> T {
        self.place(index, site, |place| place.message.take()).expect("a filled place has a message")
    }

    /// Sees every place before `index` filled, without synchronising. Whoever learns that this send
    /// is done can then not find the channel empty because an earlier one is still under way.
    fn follow_earlier(&self, index: usize, site: Site) {
        let thread = threads::current(site);
        let first = unseen(|| {
            let mut seen = self.seen.borrow_mut();
            let length = seen.len().max(thread + 1);
            seen.resize(length, 0);
            std::mem::replace(&mut seen[thread], index + 1)
        });
        for earlier in first..index {
            apply(&self.filled(earlier, site), &FOLLOW, MESSAGE, MemOrder::RELAXED, site);
        }
    }

    pub fn send(&self, message: T, waits: bool, site: Site) -> Result<(), TrySendError<T>> {
        self.require_current(site);
        let began = (waits && self.capacity.is_some()).then(|| storage::position(site));
        let op = Op::new(if waits { &SEND } else { &TRY_SEND }, MemOrder::RELAXED);
        let found =
            overrides::read(&self.queue, 0, op.args(self.capacity.unwrap_or(u64::MAX), 0), site);
        if !found.wrote {
            return Err(match found.value & CLOSED {
                0 => TrySendError::Full(message),
                _ => TrySendError::Disconnected(message),
            });
        }
        let index = (found.value / SENT) as usize;
        unseen(|| self.sent.set(index + 1));
        self.place(index, site, |place| place.message = Some(message));
        self.follow_earlier(index, site);
        apply(&self.filled(index, site), &FILL, MESSAGE, MemOrder::RELEASE, site);

        // The receipt that made room, which for a rendezvous is this message's own.
        let receipt = self.capacity.and_then(|capacity| index.checked_sub(capacity as usize));
        let Some(receipt) = receipt else { return Ok(()) };
        let answer =
            apply(&self.emptied(receipt, site), &AWAIT_RECEIPT, TAKEN, MemOrder::ACQUIRE, site);
        if waits {
            after_wait(Waited::Until(began), site);
        }
        if answer == REFUSED {
            return Err(TrySendError::Disconnected(self.take(index, site)));
        }
        Ok(())
    }

    pub fn receive(&self, how_long: Waits, site: Site) -> Result<T, TryRecvError> {
        self.require_current(site);
        let mut waits = how_long == Waits::Endless;
        if self.capacity == Some(0) && how_long != Waits::None {
            let update = |rule| {
                overrides::read(&self.queue, 0, Op::new(rule, MemOrder::RELAXED), site).wrote
            };
            waits = !update(&ANNOUNCE) || waits || !update(&WITHDRAW);
        }
        let (index, rule) = (self.received.get(), if waits { &RECV } else { &TRY_RECV });
        let found = apply(&self.filled(index, site), rule, MESSAGE, MemOrder::ACQUIRE, site);
        if how_long != Waits::None {
            after_wait(if found == 0 { Waited::InVain } else { Waited::Until(None) }, site);
        }
        match found {
            MESSAGE => {}
            NO_SENDERS => return Err(TryRecvError::Disconnected),
            _ => return Err(TryRecvError::Empty),
        }
        self.received.set(index + 1);
        let message = self.take(index, site);
        if self.capacity.is_some() {
            apply(&self.emptied(index, site), &EMPTY, TAKEN, MemOrder::RELEASE, site);
            apply(&self.queue, &MAKE_ROOM, RECEIVED, MemOrder::RELAXED, site);
        }
        Ok(message)
    }

    pub fn add_sender(&self, site: Site) {
        self.require_current(site);
        apply(&self.senders, &ADD_SENDER, 1, MemOrder::RELAXED, site);
    }

    pub fn drop_sender(&self) {
        let site = self.site;
        if self.is_current() && apply(&self.senders, &DROP_SENDER, 0, MemOrder::RELEASE, site) == 0
        {
            apply(&self.senders, &LAST_SENDER, 0, MemOrder::ACQUIRE, site);
            let next = self.filled(unseen(|| self.sent.get()), site);
            apply(&next, &DISCONNECT, NO_SENDERS, MemOrder::RELEASE, site);
        }
    }

    /// Drops the messages that are left, or hands the one of a rendezvous back.
    pub fn drop_receiver(&self) {
        if !self.is_current() {
            return;
        }
        let site = self.site;
        let sent = apply(&self.queue, &CLOSE, CLOSED, MemOrder::RELAXED, site) / SENT;
        for index in self.received.get()..sent as usize {
            if self.capacity == Some(0) {
                apply(&self.emptied(index, site), &EMPTY, REFUSED, MemOrder::RELAXED, site);
            } else {
                apply(&self.filled(index, site), &RECV, MESSAGE, MemOrder::ACQUIRE, site);
                drop(self.take(index, site));
            }
        }
    }
}
