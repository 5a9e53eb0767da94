//! Part of a timeline, found in one pass over coherence order. It settles most executions.
//!
//! Where stores reach all threads at once, an access is performed after each write that is earlier
//! in coherence order, and a write also after the reads of those. So the call of the earlier access
//! was invoked before the later access is performed. The timeline has all these paths, and more.
//!
//! Fewer paths allow more histories. If every history of the sketch is linearizable, then so is
//! every history of the timeline. If not, that proves nothing, and the timeline must be built.

use super::{LoggedCall, MANY_CALLS, Unbuffered};
use crate::graph::{EventId, Graph, Kind};

/// A set of at most [`MANY_CALLS`] calls.
type Calls = u16;

/// The owner of an event that lies in no call. It is never a member of a set.
const NOBODY: u8 = 15;
const _: () = assert!(MANY_CALLS <= NOBODY as usize);

/// Added to the owner of an event that a `SeqCst` fence of the same call follows. Even a store is
/// then performed before the response.
const FENCED: u8 = 16;

#[derive(Default)]
pub(super) struct Sketch {
    /// The call that each event lies in.
    owners: Vec<u8>,
    /// For each call, some of those that are invoked before its response.
    before_response: [Calls; 16],
    /// The same, before one of its stores that may stay buffered is performed.
    before_flush: [Calls; 16],
}

impl Sketch {
    /// `calls` are those on one object, thread by thread, in program order.
    pub fn draw<'a>(
        &mut self,
        graph: &Graph,
        calls: impl Iterator<Item = &'a LoggedCall>,
        unbuffered: Unbuffered,
    ) {
        self.owners.clear();
        self.owners.resize(graph.len() as usize, NOBODY);
        // For each call: itself, and the earlier ones of its thread.
        let mut invoked: [Calls; 16] = [0; 16];
        let (mut thread, mut so_far) = (usize::MAX, 0);
        for (number, call) in calls.enumerate() {
            so_far = 1 << number | if call.thread == thread { so_far } else { 0 };
            (thread, invoked[number]) = (call.thread, so_far);
            let mut owner = number as u8;
            for &id in graph.thread(thread)[call.start as usize..call.end as usize].iter().rev() {
                if graph[id].kind == Kind::Fence && graph[id].order.is_seq_cst() {
                    owner |= FENCED;
                }
                self.owners[id.index()] = owner;
            }
        }

        let owner = |id: EventId| usize::from(self.owners[id.index()] & NOBODY);
        let (mut responses, mut flushes) = (invoked, [0; 16]);
        for location in graph.location_ids() {
            let slots = graph.slots(location);
            if slots.len() == 1 {
                continue;
            }
            // The calls invoked before the next write is performed.
            let mut passed = 0;
            for &slot in slots {
                let mut writer = None;
                if slot.write != EventId::INIT {
                    let (write, call) = (&graph[slot.write], owner(slot.write));
                    passed |= invoked[call];
                    let is_fenced = self.owners[slot.write.index()] & FENCED != 0;
                    match is_fenced || unbuffered.precedes_response(write) {
                        true => responses[call] |= passed,
                        false => flushes[call] |= passed,
                    }
                    writer = Some(write.thread);
                }
                let written = passed;
                for read in graph.readers(slot).filter(|&read| graph[read].kind == Kind::Read) {
                    // A thread may read its own store while that is still buffered.
                    if Some(graph[read].thread) != writer {
                        responses[owner(read)] |= written;
                    }
                    passed |= invoked[owner(read)];
                }
            }
        }
        for call in 1..MANY_CALLS {
            if invoked[call] >> (call - 1) & 1 == 1 {
                responses[call] |= responses[call - 1];
            }
        }
        (self.before_response, self.before_flush) = (responses, flushes);
    }

    /// Calls that are invoked before `call` responds, or, if `flushed`, before its stores are
    /// visible too.
    pub fn before_end(&self, call: usize, flushed: bool) -> u64 {
        (self.before_response[call] | if flushed { self.before_flush[call] } else { 0 }).into()
    }
}
