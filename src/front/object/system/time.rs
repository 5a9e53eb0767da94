//! Virtual time, in nanoseconds.
//!
//! In a graph each reading of the clock is an event, and gives a little more than the latest among
//! its causes. So it is the same in every run of that graph, and never goes back.

use super::{put, replace};
use crate::base::Site;
use crate::front::object::engine;
use crate::front::object::places::call_site;
use crate::front::object::world::{Once, world};
use crate::graph::{MemOrder, Op, Rule, Step};
use crate::runtime::port::raw::{self, stream};
use crate::runtime::port::{Found, ObjectId};
use libc::timespec;

const SECOND: u64 = 1_000_000_000;
const TICK: u64 = 1_000;

/// Far enough for any test, and with room to go on from there.
const LATEST: u64 = u64::MAX / 4;

/// What the clocks show when a run begins.
const UPTIME: u64 = 1_000_000 * SECOND;
const DATE: u64 = 1_767_225_600 * SECOND;

/// After so many readings with no sleep, a thread is taken to wait for the time, and sleeps a little.
const READINGS_PER_NAP: u32 = 64;
const NAP: u64 = 1_000_000;

static CLOCK: Rule = Rule::plain("the clock");
static SLEEP: Rule = Rule::blocking("sleep", |_, _, _| Step::Wait);

fn origin(clock: i32) -> u64 {
    if matches!(clock, libc::CLOCK_REALTIME | libc::CLOCK_REALTIME_COARSE) { DATE } else { UPTIME }
}

/// The latest time that the caller can know of.
pub(super) fn now() -> u64 {
    if engine::is_stream() {
        return stream::now();
    }
    raw::with_causes(|causes| {
        world(|it| {
            let known = it.threads.iter().zip(causes).filter_map(|(thread, &count)| {
                thread.times[..thread.times.partition_point(|time| time.0 < count)].last()
            });
            known.map(|time| time.1).max().unwrap_or(0)
        })
    })
}

/// Moves the caller's clock on, to `least` at least, and returns it.
pub(super) fn advance(least: u64, site: Site) -> u64 {
    if engine::is_stream() {
        stream::step(false);
        return stream::now();
    }
    raw::choose(&CLOCK, 1, site);
    let (stamp, time) = (engine::stamp(), least.max(now().saturating_add(TICK)));
    world(|it| it.threads[stamp.thread()].times.push((stamp.clock() - 1, time)));
    time
}

/// Moves the caller's clock on by `duration`, as part of its last event.
pub(crate) fn elapse(stamp: raw::Stamp, duration: std::time::Duration) {
    let time = (u128::from(now()) + duration.as_nanos()).min(LATEST.into()) as u64;
    let time = time.max(now());
    world(|it| it.threads[stamp.thread()].times.push((stamp.clock() - 1, time)));
}

/// Whether a timer may fire while other threads could still go on.
pub(super) fn timers_fire_early() -> bool {
    world(|it| it.config.timers_fire_early || !it.config.is_plain)
}

/// The time that `given` means: on `clock`, or without one from now.
pub(super) fn deadline(given: &timespec, clock: Option<i32>) -> u64 {
    let nanos =
        (given.tv_sec.max(0) as u64).saturating_mul(SECOND).saturating_add(given.tv_nsec as u64);
    clock
        .map_or_else(|| now().saturating_add(nanos), |clock| nanos.saturating_sub(origin(clock)))
        .min(LATEST)
}

/// As [`raw::operate_until`], with a notice of what that leaves out.
pub(super) fn operate_until(word: ObjectId, op: Op, deadline: u64, site: Site) -> Option<Found> {
    let found = raw::operate_until(word, op, deadline, site);
    if found.is_none() && world(|it| it.threads.iter().filter(|it| it.is_alive).count() > 1) {
        let text = "time passed only when no thread could go on, and made all stores visible. \
            `--time any` tries the rest.";
        world(|it| it.notice_once(Once::Timer, || text.into()));
    }
    found
}

fn sleep_until(deadline: u64, site: Site) {
    if deadline <= now() || !engine::is_stream() && timers_fire_early() {
        engine::hint(site);
    } else if engine::is_stream() {
        stream::wait(stream::Key::Nothing, Some(deadline), SLEEP.name, site);
    } else {
        operate_until(raw::add_word(0), Op::new(&SLEEP, MemOrder::RELAXED), deadline, site);
    }
    advance(deadline, site);
}

fn read_clock(site: Site) -> u64 {
    let thread = engine::stamp().thread();
    let readings = world(|it| {
        it.threads[thread].readings += 1;
        it.threads[thread].readings
    });
    if readings.is_multiple_of(READINGS_PER_NAP) && !engine::is_stream() {
        // Only where any time may pass can the naps grow, which ends a long wait in few events.
        let doublings =
            if timers_fire_early() { (2 * readings / READINGS_PER_NAP).min(30) } else { 0 };
        sleep_until(now() + (NAP << doublings), site);
    }
    advance(0, site)
}

replace! {
    fn clock_gettime(clock: i32, out: *mut timespec) -> i32 {
        let time = origin(clock) + read_clock(call_site());
        put(out, timespec { tv_sec: (time / SECOND) as i64, tv_nsec: (time % SECOND) as i64 });
        0
    }

    fn nanosleep(time: &timespec, left: usize) -> i32 {
        sleep_until(deadline(time, None), call_site());
        0
    }

    fn clock_nanosleep(clock: i32, flags: i32, time: &timespec, left: usize) -> i32 {
        sleep_until(deadline(time, (flags == libc::TIMER_ABSTIME).then_some(clock)), call_site());
        0
    }

    fn usleep(micros: u32) -> i32 {
        sleep_until(now() + u64::from(micros) * 1_000, call_site());
        0
    }

    fn sleep(seconds: u32) -> u32 {
        sleep_until(now() + u64::from(seconds) * SECOND, call_site());
        0
    }
}
