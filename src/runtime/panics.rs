//! Notes where a model thread panics.

use super::fault::payload_text;
use super::running::try_with;
use crate::base::log::write_stderr;
use std::panic::PanicHookInfo;
use std::sync::{Once, OnceLock};

pub(crate) type PanicHook = Box<dyn Fn(&PanicHookInfo<'_>) + Send + Sync>;

/// What std says last before it ends the process. `cargo wmlin` catches that abort itself.
const ABORTS: &[&str] = match cfg!(wmlin_object) {
    true => &[],
    false => &["panic in a destructor during cleanup", "panic in a function that cannot unwind"],
};

fn tell_seed() {
    if let Some(seed) = try_with(|x| x.seed()) {
        write_stderr(&format!(
            "wmlin: a panic that cannot unwind ends the process. To run this execution alone:\n  \
             WMLIN_REPLAY={seed}\n"
        ));
    }
}

/// Chains a hook that notes where a model thread panics.
pub(crate) fn install_hook() {
    static INSTALLED: Once = Once::new();
    // The hook owns nothing, since under `cargo wmlin` a test may drop it in each run.
    static PREVIOUS: OnceLock<PanicHook> = OnceLock::new();
    if std::thread::panicking() {
        return;
    }
    INSTALLED.call_once(|| {
        PREVIOUS.get_or_init(std::panic::take_hook);
        std::panic::set_hook(Box::new(|info| {
            let is_quiet = try_with(|x| {
                let place = info.location().map(|site| format!(" at {site}")).unwrap_or_default();
                let thread = x.run.threads.running_mut();
                thread.panic = Some(format!("panicked{place}:\n{}", payload_text(info.payload())));
                x.run.speculation.is_unconfirmed || x.exploration.is_quiet
            });
            if ABORTS.contains(&payload_text(info.payload())) {
                tell_seed();
            }
            if is_quiet != Some(true) {
                // The hook before it is no part of the model, and may well take a backtrace.
                #[cfg(wmlin_object)]
                let _native = is_quiet.map(|_| super::threads::side::Native::new());
                PREVIOUS.wait()(info);
            }
        }));
    });
}
