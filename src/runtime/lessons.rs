//! What a search has learned about the test's loops, in a form that can be passed on.

use super::execution::Execution;
use crate::graph::Site;
use std::borrow::Cow;

/// A place in the source. Unlike a [`Site`], it can be read from a file.
#[derive(Clone, PartialEq)]
pub(crate) struct Place {
    pub line: u32,
    pub column: u32,
    pub file: Cow<'static, str>,
}

impl Place {
    pub(super) fn of(site: Site) -> Place {
        Place { line: site.line(), column: site.column(), file: site.file().into() }
    }

    #[inline]
    pub(super) fn is(&self, site: Site) -> bool {
        self.line == site.line() && self.column == site.column() && self.file == site.file()
    }
}

/// That a read belongs to a spin loop, or to an `endless` loop that writes.
#[derive(Clone, PartialEq)]
pub(crate) struct Lesson {
    pub endless: bool,
    pub place: Place,
}

impl Execution {
    #[inline]
    pub fn lesson_count(&self) -> usize {
        self.loops.spinning.len() + self.loops.endless.len()
    }

    pub fn lessons(&self) -> impl Iterator<Item = Lesson> + '_ {
        let lists = [(false, &self.loops.spinning), (true, &self.loops.endless)];
        lists.into_iter().flat_map(|(endless, places)| {
            places.iter().map(move |place| Lesson { endless, place: place.clone() })
        })
    }

    pub fn set_lessons(&mut self, lessons: &[Lesson]) {
        let places = |endless: bool| {
            let chosen = lessons.iter().filter(|lesson| lesson.endless == endless);
            chosen.map(|lesson| lesson.place.clone()).collect()
        };
        (self.loops.spinning, self.loops.endless) = (places(false), places(true));
    }
}
