//! Places in the user's source.

use std::cmp::Ordering;
use std::fmt;
use std::hash::{Hash, Hasher};
use std::panic::Location;
use std::ptr::NonNull;

#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) struct Place {
    pub file: &'static str,
    pub line: u32,
    pub column: u32,
}

/// A place that no `Location` names, laid out as `cargo wmlin` writes it into compiled code.
#[repr(C, align(8))]
pub(crate) struct PlaceRecord {
    file: *const u8,
    file_length: u32,
    line: u32,
    column: u32,
    /// Whose code it is, to the front end that made it.
    pub class: u32,
}

impl Place {
    /// Whether it lies in the source of the standard library.
    pub fn is_in_std(&self) -> bool {
        let file = self.file.replace('\\', "/");
        file.starts_with("/rustc/")
            || file == "<unknown>"
            || file.starts_with("/rust/deps/")
            || file.contains("/rustlib/src/rust/library/")
    }

    /// Its site, which lasts as long as the process.
    pub fn leak(self, class: u32) -> Site {
        let Place { file, line, column } = self;
        let record = PlaceRecord {
            file: file.as_ptr(),
            file_length: file.len() as u32,
            line,
            column,
            class,
        };
        Site::at(Box::leak(Box::new(record)))
    }
}

/// A place in the user's source, in one word: the address of a `Location` or of a [`PlaceRecord`].
///
/// The compiler may emit one place more than once, so sites are equal if their places are.
#[derive(Clone, Copy, Eq)]
pub(crate) struct Site(NonNull<u8>);

/// Set in the address of a record. Both kinds are aligned to a word.
const IS_PLACE: usize = 1;

// SAFETY: it is a shared reference to static data that never changes.
unsafe impl Send for Site {}
// SAFETY: as above.
unsafe impl Sync for Site {}

impl Site {
    #[inline(always)]
    #[track_caller]
    pub const fn caller() -> Site {
        Site(NonNull::from_ref(Location::caller()).cast())
    }

    pub fn at(place: &'static PlaceRecord) -> Site {
        Site(NonNull::from(place).cast().map_addr(|address| address | IS_PLACE))
    }

    /// The class of its record. `None` for a `Location`.
    pub fn class(self) -> Option<u32> {
        let address = self.0.as_ptr().map_addr(|address| address & !IS_PLACE);
        // SAFETY: with the tag, it came from `at`.
        (address != self.0.as_ptr()).then(|| unsafe { (*address.cast::<PlaceRecord>()).class })
    }

    #[inline]
    pub fn place(self) -> Place {
        let address = self.0.as_ptr().map_addr(|address| address & !IS_PLACE);
        if address == self.0.as_ptr() {
            // SAFETY: without the tag, it came from `caller`.
            let at = unsafe { &*address.cast::<Location<'static>>() };
            Place { file: at.file(), line: at.line(), column: at.column() }
        } else {
            // SAFETY: with the tag, it came from `at`.
            let at = unsafe { &*address.cast::<PlaceRecord>() };
            // SAFETY: a record holds the parts of a static string.
            let file = unsafe {
                str::from_utf8_unchecked(std::slice::from_raw_parts(
                    at.file,
                    at.file_length as usize,
                ))
            };
            Place { file, line: at.line, column: at.column }
        }
    }
}

impl PartialEq for Site {
    #[inline]
    fn eq(&self, other: &Site) -> bool {
        self.0 == other.0 || {
            let (one, other) = (self.place(), other.place());
            (one.line, one.column, one.file) == (other.line, other.column, other.file)
        }
    }
}

impl Ord for Site {
    fn cmp(&self, other: &Site) -> Ordering {
        self.place().cmp(&other.place())
    }
}

impl PartialOrd for Site {
    fn partial_cmp(&self, other: &Site) -> Option<Ordering> {
        Some(self.cmp(other))
    }
}

impl Hash for Site {
    fn hash<H: Hasher>(&self, state: &mut H) {
        (self.place().line, self.place().column).hash(state);
    }
}

impl fmt::Display for Site {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let Place { file, line, column } = self.place();
        write!(f, "{file}:{line}:{column}")
    }
}

impl fmt::Debug for Site {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        fmt::Display::fmt(self, f)
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::base::FastSet;

    #[test]
    fn a_location_and_an_address_name_the_same_place() {
        let (here, line) = (Site::caller(), line!());
        let at = |line| Place { line, ..here.place() }.leak(0);
        assert_eq!(here.to_string(), format!("{}:{line}:29", file!()));
        assert_eq!(at(line).to_string(), here.to_string());
        assert_eq!([here, at(line), at(line + 1)].into_iter().collect::<FastSet<_>>().len(), 2);
        assert_eq!(size_of::<Option<Site>>(), size_of::<usize>());
    }
}
