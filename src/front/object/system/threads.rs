//! Threads, as std starts them through the C library.

use super::{put, replace};
use crate::front::object::changes::Changes;
use crate::front::object::places::call_site;
use crate::front::object::world::{ThreadState, world};
use crate::front::object::{engine, spawns};
use crate::runtime::port::raw::{self, Native, regions};
use crate::runtime::port::threads::Likeness;

/// Runs `body` as a thread of std's with this `name`, and yet on the model's first thread.
pub(crate) fn as_first_thread(name: &str, body: impl FnOnce() + Send + 'static) {
    let set_starting = |is_starting| {
        let _native = Native::new();
        world(|it| it.is_starting = is_starting);
    };
    set_starting(true);
    // The handle goes at once: this code is not rewritten, so no graph may know its counts yet.
    drop(std::thread::Builder::new().name(name.into()).spawn(move || {
        set_starting(false);
        body();
    }));
    let (start, argument) = {
        let _native = Native::new();
        world(|it| it.first_thread.take()).expect("std has started a thread")
    };
    start(argument);
}

/// The current thread is about to spawn one whose result has its count at `count`.
pub(crate) fn share_result(count: usize, is_unit: bool) {
    let thread = engine::stamp().thread();
    world(|it| {
        let state = &mut it.threads[thread];
        (state.result, state.has_unit_result) = (Some((count, None)), is_unit);
    });
}

/// Whether that spawn is the last that the current thread has done, so that its child has not begun.
/// A handle that is dropped now can count as dropped before it.
pub(crate) fn has_just_spawned(count: usize) -> bool {
    let now = engine::stamp();
    world(|it| it.threads[now.thread()].result) == Some((count, Some(now.clock())))
        && !raw::has_hinted()
}

/// `parent` is about to spawn a thread that runs `code`. Only one whose result is `()` can be a twin.
fn prepare(parent: usize, code: usize) -> Option<Likeness> {
    raw::end_start();
    world(|it| {
        let (own, state) = (it.spawns.close(parent, &it.memory.heap)?, &it.threads[parent]);
        let (count, None) = state.result? else { return None };
        // The closure holds the result, and so comes after it. A block that was used before does not.
        let result = *it.memory.heap.block_at(count).filter(|_| own.contains(&count))?;
        let closure = result.address + result.room.size()..own.end;
        let scope = it.scopes.iter().position(|scope| scope.has(count));
        let likeness = spawns::likeness(code ^ scope.map_or(0, |at| !at), closure, own);
        likeness.filter(|_| state.has_unit_result && !state.has_reused)
    })
}

/// A `pthread_t` is never 0.
fn handle_of(thread: usize) -> usize {
    thread + 1
}

fn own_handle() -> usize {
    let thread = engine::stamp().thread();
    world(|it| it.spawns.tell_apart(thread));
    handle_of(thread)
}

replace! {
    fn pthread_create(out: *mut usize, attributes: *const libc::pthread_attr_t, start: extern "C" fn(usize) -> usize, argument: usize) -> i32 {
        if world(|it| it.is_starting) {
            put(out, handle_of(0));
            world(|it| it.first_thread = Some((start, argument)));
            return 0;
        }
        let mut stack = 0;
        if !attributes.is_null() {
            // SAFETY: the caller has initialised them.
            unsafe { libc::pthread_attr_getstacksize(attributes, &mut stack) };
        }
        if stack > regions::MAX_STACK {
            return libc::EAGAIN;
        }
        let parent = engine::stamp().thread();
        let likeness = if engine::is_stream() { None } else { prepare(parent, start as usize ^ stack) };
        let body = move || {
            let result = start(argument);
            let _native = Native::new();
            let thread = engine::stamp().thread();
            world(|it| it.threads[thread].argument = result);
        };
        let (thread, is_twin) = engine::spawn(body, stack, likeness, call_site());
        let clock = engine::stamp().clock();
        world(|it| {
            it.spawns.end(parent, thread, is_twin);
            it.changes.get_mut(parent).into_iter().for_each(Changes::end_turns);
            if let Some((_, spawned @ None)) = &mut it.threads[parent].result {
                *spawned = Some(clock);
            }
            it.threads.resize_with(it.threads.len().max(thread + 1), ThreadState::default);
            (it.threads[thread].is_alive, it.threads[thread].argument) = (true, argument);
        });
        put(out, handle_of(thread));
        0
    }

    fn pthread_join(handle: usize, result: *mut usize) -> i32 {
        let thread = handle.wrapping_sub(1);
        if thread == engine::stamp().thread() {
            return libc::EDEADLK;
        }
        if thread >= world(|it| it.threads.len()) {
            engine::unsupported("a join of a thread from before the model", call_site());
        }
        engine::join(thread, call_site());
        if !result.is_null() {
            put(result, world(|it| it.threads[thread].argument));
        }
        0
    }

    fn pthread_detach(handle: usize) -> i32 {
        0
    }

    fn pthread_self() -> usize {
        own_handle()
    }

    fn gettid() -> i32 {
        own_handle() as i32
    }

    fn pthread_setname_np(handle: usize, name: usize) -> i32 {
        0
    }

}

#[unsafe(export_name = "__wmlin_c_sched_yield")]
extern "C" fn sched_yield() -> i32 {
    // SAFETY: it has no preconditions.
    engine::quiet_hook(|| _ = unsafe { libc::sched_yield() }, |_| engine::hint(call_site()));
    0
}
