use crate::support::*;
use wmlin::FailureKind::Deadlock;
use wmlin::alloc::Track;
use wmlin::sync::mpsc::{RecvTimeoutError, TryRecvError, TrySendError, channel, sync_channel};
use wmlin::thread;

#[test]
fn each_interleaving_of_messages_is_one_execution() {
    let orders =
        [[1, 2, 3, 4], [1, 3, 2, 4], [1, 3, 4, 2], [3, 1, 2, 4], [3, 1, 4, 2], [3, 4, 1, 2]];
    let executions = gives(orders, || {
        let (sender, receiver) = channel();
        let send = |messages: [u8; 2]| messages.map(|message| sender.send(message).unwrap());
        both(
            || both(|| send([1, 2]), || send([3, 4])),
            || [(); 4].map(|()| receiver.recv().unwrap()),
        )
        .1
    });
    assert_eq!(executions, 6);
}

#[test]
fn every_bound_delivers_in_each_senders_order_and_then_disconnects() {
    for bound in [0, 1, 2, usize::MAX] {
        gives([vec![1, 2, 3], vec![1, 3, 2], vec![3, 1, 2]], || {
            let (sender, receiver) = sync_channel(bound);
            for (sender, messages) in [(sender.clone(), vec![1, 2]), (sender, vec![3])] {
                thread::spawn(move || messages.into_iter().for_each(|n| sender.send(n).unwrap()));
            }
            receiver.into_iter().collect::<Vec<_>>()
        });
    }
}

#[test]
fn a_message_carries_only_what_came_before_it() {
    let program = |receipts: usize| {
        move || {
            let ((sender, receiver), data) = (channel(), Data::default());
            let send = || (sender.send(()).unwrap(), data.bump(), sender.send(()).unwrap());
            both(send, || (receiver.iter().take(receipts).count(), data.get()));
        }
    };
    passes(program(2));
    races(program(1));
}

#[test]
fn senders_do_not_synchronise_with_each_other() {
    races(|| {
        let ((sender, _receiver), data, cue) = (channel(), Data::default(), Cue::default());
        both(
            || (data.bump(), sender.send(()).unwrap(), cue.give()),
            || cue.is_given().then(|| (sender.send(()).unwrap(), data.get())),
        );
    });
}

#[test]
fn disconnection_follows_every_sender() {
    passes(|| {
        let ((first, receiver), data) = (channel::<()>(), <[Data; 2]>::default());
        let second = first.clone();
        let leave = || both(|| (data[0].bump(), drop(first)), || (data[1].bump(), drop(second)));
        both(leave, || assert!(receiver.recv().is_err() && data[0].get() + data[1].get() == 2));
    });
}

#[test]
fn a_receive_that_does_not_wait_sees_each_stage() {
    let executions = gives(
        [
            "Err(Empty) Err(Empty)",
            "Err(Empty) Ok(1)",
            "Ok(1) Err(Empty)",
            "Ok(1) Err(Disconnected)",
        ]
        .map(String::from),
        || {
            let (sender, receiver) = channel();
            both(
                move || sender.send(1),
                || format!("{:?} {:?}", receiver.try_recv(), receiver.try_recv()),
            )
            .1
        },
    );
    assert_eq!(executions, 4);
}

#[test]
fn a_finished_send_is_not_hidden_by_an_unfinished_one() {
    gives([1, 2], || {
        let (sender, receiver) = channel();
        both(|| sender.send(1), || (sender.send(2), receiver.try_recv().unwrap()).1).1
    });
}

#[test]
fn a_timed_receive_can_time_out() {
    for bound in [0, 1] {
        gives([None, Some(1)], || {
            let (sender, receiver) = sync_channel(bound);
            let receive = move || receiver.recv_timeout(HOUR);
            let (sent, received) = both(|| sender.send(1), receive);
            assert_ne!(received, Err(RecvTimeoutError::Disconnected));
            assert!(bound > 0 || sent.is_ok() == received.is_ok());
            received.ok()
        });
    }
    gives([1], || {
        let (sender, receiver) = channel();
        both(
            || sender.send(1),
            || std::iter::repeat_with(|| receiver.recv_timeout(HOUR)).flatten().next().unwrap(),
        )
        .1
    });
}

#[test]
fn a_send_fails_once_the_receiver_is_gone_and_nothing_leaks() {
    let executions = gives([false, true], || {
        let (sender, receiver) = channel();
        let sent = both(|| drop(receiver), || sender.send(Track::new(())).is_ok()).1;
        std::mem::forget(sender);
        sent
    });
    assert_eq!(executions, 2);
}

#[test]
fn a_full_channel_blocks_or_refuses() {
    fails(Deadlock, "send", || {
        let (sender, _receiver) = sync_channel(1);
        (0..2).for_each(|n| sender.send(n).unwrap());
    });
    let executions = gives([false, true], || {
        let (sender, receiver) = sync_channel(1);
        sender.send(1).unwrap();
        assert_eq!(sender.try_send(2), Err(TrySendError::Full(2)));
        both(|| sender.try_send(2).is_ok(), || receiver.recv()).0
    });
    assert_eq!(executions, 2);
    gives([Err(2)], || {
        let (sender, receiver) = sync_channel(1);
        sender.send(1).unwrap();
        both(|| drop(receiver), || sender.send(2).map_err(|error| error.0)).1
    });
}

#[test]
fn a_receipt_happens_before_the_send_that_needed_it() {
    let program = |bound: usize, sends: usize| {
        move || {
            let ((sender, receiver), data) = (sync_channel(bound), Data::default());
            let send = || ((0..sends).for_each(|_| sender.send(()).unwrap()), data.get());
            both(send, || (data.bump(), receiver.recv().unwrap()));
        }
    };
    passes(program(0, 1));
    passes(program(1, 2));
    races(program(1, 1));
}

#[test]
fn a_rendezvous_needs_both_sides() {
    fails(Deadlock, "send", || {
        let (sender, _receiver) = sync_channel(0);
        sender.send(()).unwrap();
    });
    gives([(false, None), (true, Some(1))], || {
        let (sender, receiver) = sync_channel(0);
        both(move || sender.try_send(1).is_ok(), || receiver.recv().ok())
    });
    gives([(false, true)], || {
        let (sender, receiver) = sync_channel(0);
        both(|| sender.try_send(1).is_ok(), || receiver.try_recv() == Err(TryRecvError::Empty))
    });
    gives([(Err(1), None), (Ok(()), Some(1))], || {
        let (sender, receiver) = sync_channel(0);
        both(|| sender.send(1).map_err(|error| error.0), move || receiver.try_recv().ok())
    });
}
