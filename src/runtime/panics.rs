//! Notes where a model thread panics.

use super::fault::payload_text;
use super::running::try_with;
use std::sync::Once;

/// Chains a hook that notes where a model thread panics.
pub(crate) fn install_hook() {
    static INSTALLED: Once = Once::new();
    if std::thread::panicking() {
        return;
    }
    INSTALLED.call_once(|| {
        let previous = std::panic::take_hook();
        std::panic::set_hook(Box::new(move |info| {
            let is_quiet = try_with(|x| {
                let place = info.location().map(|site| format!(" at {site}")).unwrap_or_default();
                let thread = x.run.threads.running_mut();
                thread.panic = Some(format!("panicked{place}:\n{}", payload_text(info.payload())));
                x.run.speculation.is_unconfirmed || x.exploration.is_quiet
            });
            if is_quiet != Some(true) {
                // The hook before it is no part of the model, and may well take a backtrace.
                #[cfg(wmlin_object)]
                let _native = is_quiet.map(|_| super::threads::side::Native::new());
                previous(info);
            }
        }));
    });
}
