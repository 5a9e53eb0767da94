//! Panics in model threads, and what happens to a thread after a fault.

use super::execution::{Execution, Found, Request};
use super::fault::FailureKind;
use super::try_with;
use crate::graph::{Kind, NONE, Step};
use std::any::Any;
use std::sync::Once;

/// Operations that a thread may spend on finishing its unwinding after a fault.
pub(super) const GRACE: u32 = 10_000;

pub(crate) fn payload_text(payload: &(dyn Any + Send)) -> &str {
    let text = payload.downcast_ref::<&str>().copied();
    text.or_else(|| payload.downcast_ref::<String>().map(String::as_str))
        .unwrap_or("(a value that is not text)")
}

/// Chains a hook that notes where a model thread panics.
pub(super) fn install_hook() {
    static INSTALLED: Once = Once::new();
    if std::thread::panicking() {
        return;
    }
    INSTALLED.call_once(|| {
        let previous = std::panic::take_hook();
        std::panic::set_hook(Box::new(move |info| {
            let is_quiet = try_with(|x| {
                let place = info.location().map(|site| format!(" at {site}")).unwrap_or_default();
                let thread = &mut x.threads[x.current];
                thread.panic = Some(format!("panicked{place}:\n{}", payload_text(info.payload())));
                x.is_unconfirmed() || x.is_trial()
            });
            if is_quiet != Some(true) {
                previous(info);
            }
        }));
    });
}

impl Execution {
    pub(super) fn is_unwinding(&self, thread: usize) -> bool {
        self.threads[thread].hidden_panics > 0 || thread == self.current && std::thread::panicking()
    }

    /// Unwinding drops what other threads still use, so a race on the way is only an effect.
    pub(super) fn fail_by_panic(&mut self, mut message: String) {
        let came_later = self.grace.is_some() && !self.is_unconfirmed();
        if let Some(race) = self.fault.take_if(|f| came_later && f.kind == FailureKind::DataRace) {
            message += &format!("\nWhile it unwound, there was also a data race: {}", race.message);
        }
        self.fail(FailureKind::Panic, message);
    }

    /// A thread that is part way through a panic is let finish it, with no checks and no events,
    /// so that it frees what it holds. Any other thread stops here.
    #[cold]
    pub(super) fn perform_after_fault(&mut self, request: &Request) -> Option<Found> {
        let left = self.grace?.checked_sub(1).filter(|_| std::thread::panicking())?;
        self.grace = Some(left);
        if request.object == NONE {
            return matches!(request.kind, Kind::Fence | Kind::Choice).then(Found::default);
        }
        let value = self.latest_value(request.object);
        let step = match request.kind {
            Kind::Write => Step::Write(request.operand),
            _ => request.op.step(value, 0),
        };
        let object = &mut self.objects[request.object];
        (object.location, object.initial) = (NONE, value);
        match step {
            Step::Wait => return None,
            Step::Read => {}
            Step::Write(value) => object.initial = value,
        }
        Some(Found { value, wrote: step != Step::Read, variant: 0 })
    }
}
