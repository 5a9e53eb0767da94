//! What the client of a refinement check observes: its result, and the writes that it watches.

use crate::base::Site;
use crate::runtime::port::{self, CallMode, Extension, FailureKind, Handle, ObjectId};
use std::any::Any;
use std::cell::Cell;

#[derive(Default)]
pub(crate) struct Observations {
    pub watched: Vec<(String, ObjectId)>,
    pub returned: Cell<Option<Box<dyn Any>>>,
}

impl Extension for Observations {
    fn begin_run(&mut self) {
        *self = Observations::default();
    }
}

pub(crate) fn set_returned(value: Box<dyn Any>) {
    port::look(|own: &mut Observations, _| own.returned.set(Some(value)));
}

/// Makes the writes to an atomic part of the observation. In any other check it does nothing.
pub(crate) fn watch(handle: &Handle, name: &str, site: Site) {
    port::enter(site, |Observations { watched, .. }, run| {
        let object = run.object(handle);
        match watched.iter().find(|(other, known)| other == name || *known == object) {
            None if run.settings().calls == CallMode::Checked => {}
            None => watched.push((name.into(), object)),
            Some((other, known)) if other == name && *known == object => {}
            Some((other, _)) => {
                let message = format!(
                    "`watch({name:?})` at {site} clashes with `watch({other:?})`: give each atomic one name of its own"
                );
                run.fail(FailureKind::Usage, message);
            }
        }
    });
}
