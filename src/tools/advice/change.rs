//! One change to the source, as a value.

use crate::base::Site;
use crate::front::overrides::{Class, Knob, KnobKind};
use crate::report::place;
use std::fmt;
use std::sync::atomic::Ordering;

/// What to do at a place in the source.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum Edit {
    /// Replace the ordering of an access or a fence; of two, the first.
    Ordering {
        /// What the source has.
        from: Ordering,
        /// What to write instead.
        to: Ordering,
    },
    /// Replace the second ordering of a compare-exchange, `update`, `try_update` or `fetch_update`.
    FailureOrdering {
        /// What the source has.
        from: Ordering,
        /// What to write instead.
        to: Ordering,
    },
    /// Add a fence just before the access, once its arguments are computed.
    FenceBefore(Ordering),
    /// Add a fence just after the access, whatever its result.
    FenceAfter(Ordering),
    /// Remove the fence, which has this ordering.
    RemoveFence(Ordering),
}

/// An [`Edit`] and its place. `Display` gives both on one line.
#[derive(Clone, PartialEq, Eq, Hash)]
pub struct Change {
    pub(super) knob: Knob,
    pub(super) to: Ordering,
    file: String,
}

fn file_of(site: Site) -> String {
    let place = place(site);
    place.rsplit_once(':').map_or(site.place().file, |(file, _)| file).into()
}

/// `file:line:column`.
pub(super) fn position(site: Site) -> String {
    format!("{}:{}", place(site), site.place().column)
}

impl Change {
    pub(super) fn new(knob: Knob, to: Ordering) -> Change {
        Change { knob, to, file: file_of(knob.access.site) }
    }

    /// The file, as the compiler names it but without `..`.
    pub fn file(&self) -> &str {
        &self.file
    }

    /// The line of the call, counting from 1.
    pub fn line(&self) -> u32 {
        self.knob.access.site.place().line
    }

    /// The column of the call, counting from 1.
    pub fn column(&self) -> u32 {
        self.knob.access.site.place().column
    }

    /// What is called there, such as `load`, `compare_exchange_weak` or `fence`.
    pub fn access(&self) -> &str {
        self.knob.access.method
    }

    /// What to do there.
    pub fn edit(&self) -> Edit {
        let (from, to) = (self.knob.written(), self.to);
        match self.knob.part {
            KnobKind::FenceBefore => Edit::FenceBefore(to),
            KnobKind::FenceAfter => Edit::FenceAfter(to),
            KnobKind::FailureOrdering => Edit::FailureOrdering { from, to },
            KnobKind::Ordering
                if self.knob.access.class == Class::Fence && to == Ordering::Relaxed =>
            {
                Edit::RemoveFence(from)
            }
            KnobKind::Ordering => Edit::Ordering { from, to },
        }
    }
}

impl fmt::Display for Change {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let (access, class) = (self.access(), self.knob.access.class);
        write!(f, "{}: ", position(self.knob.access.site))?;
        match self.edit() {
            Edit::Ordering { from, to } if matches!(class, Class::Exchange | Class::Loop) => {
                write!(f, "{access}, on success: {from:?} -> {to:?}")
            }
            Edit::Ordering { from, to } => write!(f, "{access}: {from:?} -> {to:?}"),
            Edit::FailureOrdering { from, to } if class == Class::Loop => {
                write!(f, "{access}, on fetch: {from:?} -> {to:?}")
            }
            Edit::FailureOrdering { from, to } => {
                write!(f, "{access}, on failure: {from:?} -> {to:?}")
            }
            Edit::FenceBefore(order) => write!(f, "add fence({order:?}) before this {access}"),
            Edit::FenceAfter(order) => write!(f, "add fence({order:?}) after this {access}"),
            Edit::RemoveFence(order) => write!(f, "remove this fence({order:?})"),
        }
    }
}

impl fmt::Debug for Change {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        fmt::Display::fmt(self, f)
    }
}
