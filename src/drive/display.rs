//! Shows progress on the real standard error, which `cargo test` does not capture.

use crate::base::log::write_stderr;
use crate::base::{Site, lock};
use crate::report::Progress;
use std::io::IsTerminal;
use std::sync::Mutex;
use std::sync::atomic::{AtomicU64, Ordering::Relaxed};
use std::time::Duration;

/// A check that is over by now shows nothing.
pub(crate) const QUIET: Duration = Duration::from_secs(2);

const REDRAW: Duration = Duration::from_millis(200);
const LONGEST_SILENCE: Duration = Duration::from_secs(60);
const BAR_WIDTH: usize = 12;
const MAX_BARS: usize = 8;

/// The line of each check in this process that shows a bar.
static BARS: Mutex<Vec<(u64, String)>> = Mutex::new(Vec::new());

pub(crate) struct Display {
    site: Site,
    due: Duration,
    /// Its key in `BARS`, once it has one.
    bar: Option<u64>,
    lacked_estimate: bool,
}

impl Display {
    pub fn new(site: Site) -> Display {
        Display { site, due: QUIET, bar: None, lacked_estimate: false }
    }

    pub fn update(&mut self, progress: &Progress) {
        static KEYS: AtomicU64 = AtomicU64::new(0);
        let (now, has_estimate) = (progress.elapsed(), progress.estimate().is_some());
        if now < self.due && !(self.lacked_estimate && has_estimate) {
            return;
        }
        self.lacked_estimate = !has_estimate;
        // Under `cargo test`, threads are named after their tests.
        let name = match std::thread::current().name() {
            None | Some("main" | "wmlin") => self.site.to_string(),
            Some(test) => test.into(),
        };
        if !std::io::stderr().is_terminal() || std::env::var_os("TERM").is_some_and(|t| t == "dumb")
        {
            self.due = now + now.clamp(QUIET * 4, LONGEST_SILENCE);
            return write_stderr(&format!("wmlin: {name}: {}\n", figures(progress)));
        }
        self.due = now + REDRAW;
        let line = format!("{}{name}: {}", bar(progress), figures(progress));
        let key = *self.bar.get_or_insert_with(|| KEYS.fetch_add(1, Relaxed));
        let mut bars = lock(&BARS);
        match bars.iter_mut().find(|(other, _)| *other == key) {
            Some((_, old)) => *old = line,
            None => bars.push((key, line)),
        }
        draw(&bars);
    }
}

impl Drop for Display {
    fn drop(&mut self) {
        if let Some(key) = self.bar {
            let mut bars = lock(&BARS);
            bars.retain(|(other, _)| *other != key);
            draw(&bars);
        }
    }
}

/// Draws below the cursor and leaves it where it was, as the test harness may be part way
/// through a line.
fn draw(bars: &[(u64, String)]) {
    let bars = &bars[..bars.len().min(MAX_BARS)];
    let lines: String = bars.iter().map(|(_, line)| format!("\r\n{line}")).collect();
    // Erase below; scroll to make room; then save the cursor, write without wrapping, and restore.
    let room = "\x1bD".repeat(bars.len()) + &"\x1bM".repeat(bars.len());
    write_stderr(&format!("\x1b[J{room}\x1b7\x1b[?7l{lines}\x1b[?7h\x1b8"));
}

fn bar(progress: &Progress) -> String {
    let Some(total) = progress.estimate() else { return String::new() };
    let share = progress.executions() as f64 / total.max(1) as f64;
    let full = ((share * BAR_WIDTH as f64) as usize).min(BAR_WIDTH - 1);
    format!("[{}{}] ", "#".repeat(full), "-".repeat(BAR_WIDTH - full))
}

fn figures(progress: &Progress) -> String {
    let (done, seconds) = (progress.executions(), progress.elapsed().as_secs_f64());
    let rate = progress.fresh as f64 / seconds;
    let mut text = format!("{} executions", amount(done as f64));
    if let Some(total) = progress.estimate() {
        text += &format!(" of about {}", amount(total as f64));
    }
    text += &format!(" in {}, {}/s", time(seconds), amount(rate));
    if let Some(total) = progress.estimate().filter(|_| rate > 0.0) {
        text += &format!(", about {} left", time((total - done) as f64 / rate));
    }
    match progress.clients {
        Some((clients, calls)) => text + &format!(" ({clients} clients, now of {calls} calls)"),
        None => text + &format!(" (now {})", progress.memory_model()),
    }
}

fn amount(number: f64) -> String {
    let units = [(1e12, "T"), (1e9, "G"), (1e6, "M"), (1e3, "k")];
    match units.into_iter().find(|&(size, _)| number >= size) {
        Some(_) if number >= 1e15 => format!("{number:.1e}"),
        Some((size, unit)) if number < size * 100.0 => format!("{:.1}{unit}", number / size),
        Some((size, unit)) => format!("{:.0}{unit}", number / size),
        None => format!("{number:.0}"),
    }
}

fn time(seconds: f64) -> String {
    let units = [(31_557_600.0, "years"), (86_400.0, "days"), (3_600.0, "h"), (60.0, "min")];
    let (size, unit) =
        units.into_iter().find(|&(size, _)| seconds >= size * 2.0).unwrap_or((1.0, "s"));
    format!("{} {unit}", amount(seconds / size))
}
