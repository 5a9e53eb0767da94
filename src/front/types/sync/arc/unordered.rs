//! Under `cargo wmlin`, the drops of an `Arc` have no order while they all happen before the last and
//! nothing looks at the count. That is a premise of the search, about all that are made at one place.

use crate::base::Site;
use crate::runtime::port::counts::{self, Ordered, key_of};
use crate::runtime::port::raw::Native;
use crate::runtime::port::{self, Context, ObjectId};

/// For each thread that drops a handle: its own word, and its position before its last drop.
pub(super) struct Unordered(Vec<(usize, ObjectId, Option<u32>)>);

#[cold]
#[inline(never)]
pub(super) fn retreat(made: Site) -> ! {
    let _native = Native::new();
    counts::retreat(key_of(made), Ordered::Drops)
}

impl Unordered {
    #[inline(never)]
    pub fn new(made: Site) -> Option<Unordered> {
        let is_reduced = port::in_model() && counts::are_reduced();
        (is_reduced && counts::meet(key_of(made)) == Ordered::Nothing)
            .then(|| Unordered(Vec::new()))
    }

    /// The word for the drops of the current thread, which reports show as one with `whole`.
    pub fn word(&mut self, whole: ObjectId, run: &mut Context<'_>) -> ObjectId {
        let known = self.0.iter().find(|it| it.0 == run.thread()).map(|it| it.1);
        known.unwrap_or_else(|| {
            let word = run.add_object(0, Some(whole));
            self.0.push((run.thread(), word, None));
            word
        })
    }

    /// Notes the drop that the current thread has made, and tells whether all others happen before it.
    pub fn add(&mut self, run: &Context<'_>) -> bool {
        let own = self.0.iter_mut().filter(|it| it.0 == run.thread());
        own.for_each(|it| it.2 = Some(run.position().1 - 1));
        self.0.iter().all(|&(thread, _, last)| last.is_none_or(|at| at < run.view()[thread]))
    }
}
