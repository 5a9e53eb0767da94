//! The latest accesses to each byte, by which data races are found.
//!
//! Each access is compared with those that are kept for its bytes, and then takes the place of all
//! that it stands for: those that happen before it and conflict with no more than it does.

use crate::base::FastMap;
use crate::base::Site;
use crate::runtime::port::ObjectId;
use crate::runtime::port::raw::Stamp;
use std::collections::BTreeMap;
use std::ops::Range;

const CELL: usize = 8;
const PAGE: usize = 256;
const CACHED_PAGES: usize = 1024;

/// A range this long gets pages only where it is touched.
const LARGE: usize = 64 << 10;

/// Pages that are kept for the next run.
const SPARE_PAGES: usize = 1 << 14;

#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) enum Use {
    Read,
    VolatileRead,
    AtomicRead,
    AtomicWrite,
    Write,
    /// The start of a block's or a local's life. It is compared with nothing.
    Allocate,
    Free,
}

impl Use {
    /// In the order of their numbers.
    pub const ALL: [Use; 7] = {
        use Use::{Allocate, AtomicRead, AtomicWrite, Free, Read, VolatileRead, Write};
        [Read, VolatileRead, AtomicRead, AtomicWrite, Write, Allocate, Free]
    };

    #[inline]
    pub fn writes(self) -> bool {
        self as u8 >= Use::AtomicWrite as u8
    }

    #[inline]
    pub fn is_atomic(self) -> bool {
        matches!(self, Use::AtomicRead | Use::AtomicWrite)
    }

    #[inline]
    fn is_exclusive(self) -> bool {
        self as u8 >= Use::Write as u8
    }
}

#[derive(Clone, Copy)]
pub(crate) struct Access {
    pub site: Site,
    pub clock: u32,
    pub thread: u16,
    pub kind: Use,
    /// Which bytes of its cell; none if it is no access.
    pub bytes: u8,
}

impl Access {
    #[inline(always)]
    pub fn of(stamp: Stamp, kind: Use, site: Site) -> Access {
        Access { site, clock: stamp.clock(), thread: stamp.thread() as u16, kind, bytes: 0 }
    }

    /// Whether it must happen before `later`, which shares a byte with it.
    #[inline]
    fn conflicts_with(&self, later: &Access) -> bool {
        let is_same_atomic =
            self.kind.is_atomic() && later.kind.is_atomic() && self.bytes == later.bytes;
        (self.kind.writes() || later.kind.writes()) && !is_same_atomic
    }

    /// Whether it conflicts with all that `earlier` does, on the bytes that they share.
    #[inline]
    fn stands_for(&self, earlier: &Access) -> bool {
        match self.kind {
            Use::Read => !earlier.kind.writes(),
            Use::VolatileRead => earlier.kind == Use::VolatileRead,
            Use::AtomicRead => (earlier.kind, earlier.bytes) == (Use::AtomicRead, self.bytes),
            Use::AtomicWrite => earlier.kind.is_atomic() && earlier.bytes == self.bytes,
            Use::Write | Use::Allocate | Use::Free => true,
        }
    }
}

/// An earlier access that is unordered with a new one, or has freed its memory.
#[derive(Clone, Copy)]
pub(crate) struct Conflict {
    pub earlier: Access,
    pub address: usize,
    pub is_ordered: bool,
}

/// An atomic that has been used at some address.
#[derive(Clone, Copy)]
struct Word {
    address: usize,
    size: usize,
    object: ObjectId,
    /// One past the index of the next in its cell; 0 for none.
    next: u32,
}

#[derive(Clone, Copy)]
struct Cell {
    accesses: [Option<Access>; 2],
    /// One past the index of its list of further accesses, and of its first word; 0 for none.
    more: u32,
    word: u32,
}

impl Cell {
    /// Deals with an access that needs no comparison with another thread's, as most do not.
    #[inline(always)]
    fn takes_at_once(&mut self, new: Access, more: &[Vec<Access>]) -> bool {
        if new.kind == Use::Read {
            // Whatever races with it races with the earlier one too.
            return self.accesses.iter().flatten().any(|earlier| {
                (earlier.thread, earlier.clock) == (new.thread, new.clock)
                    && matches!(earlier.kind, Use::Read | Use::Write)
                    && new.bytes & !earlier.bytes == 0
            });
        }
        let is_replaced = |earlier: &Access| {
            let is_own = earlier.thread == new.thread && earlier.kind != Use::Free;
            earlier.bytes & !new.bytes == 0 && (is_own || new.kind == Use::Allocate)
        };
        let replaces_all = new.kind.is_exclusive()
            && self.word == 0
            && (self.more == 0 || more[self.more as usize - 1].is_empty())
            && self.accesses.iter().flatten().all(is_replaced);
        if replaces_all {
            self.accesses = [Some(new), None];
        }
        replaces_all
    }
}

#[derive(Clone, Copy)]
struct Page {
    number: usize,
    cells: [Cell; PAGE / CELL],
}

const EMPTY: Cell = Cell { accesses: [None; 2], more: 0, word: 0 };

#[derive(Clone, Default)]
pub(crate) struct Shadow {
    pages: Vec<Page>,
    by_number: FastMap<usize, u32>,
    /// A guess at the index of a page, by a hash of its number.
    cache: Vec<u32>,
    more: Vec<Vec<Access>>,
    used_lists: usize,
    words: Vec<Word>,
    spare_words: Vec<u32>,
    /// The access that all bytes of a long range have had, where they have no page: by its start.
    large: BTreeMap<usize, (usize, Access)>,
    /// The addresses of atomics that have been overwritten. Only a stream's are listed.
    pub gone: Vec<usize>,
}

/// The bytes of the cell at `cell` that lie in `range`.
#[inline(always)]
pub(crate) fn bytes_in(cell: usize, range: &Range<usize>) -> u8 {
    let (from, to) = (range.start.saturating_sub(cell), (range.end - cell).min(CELL));
    ((1u32 << to) - (1 << from)) as u8
}

/// An attribute can stand on a closure only where that is an argument.
#[inline(always)]
fn inlined<F: FnMut(&mut Access) -> bool>(closure: F) -> F {
    closure
}

impl Shadow {
    pub fn reset(&mut self) {
        self.pages.clear();
        self.pages.shrink_to(SPARE_PAGES);
        self.by_number.clear();
        self.by_number.shrink_to(SPARE_PAGES / 16);
        self.cache.resize(CACHED_PAGES, 0);
        self.used_lists = 0;
        self.words.clear();
        self.spare_words.clear();
        self.large.clear();
        self.gone.clear();
    }

    /// Just after a reset. It keeps its buffers, which a `clone_from` would not.
    pub fn restore(&mut self, earlier: &Shadow) {
        let Shadow {
            pages,
            by_number,
            cache: _,
            more,
            used_lists,
            words,
            spare_words,
            large,
            gone: _,
        } = earlier;
        self.pages.clone_from(pages);
        self.by_number.clone_from(by_number);
        self.more.clone_from(more);
        self.used_lists = *used_lists;
        self.words.clone_from(words);
        self.spare_words.clone_from(spare_words);
        self.large.clone_from(large);
    }

    #[inline(always)]
    fn page(&mut self, address: usize) -> usize {
        let number = address / PAGE;
        let slot = (number ^ number >> 17) % CACHED_PAGES;
        let guess = self.cache[slot] as usize;
        if self.pages.get(guess).is_some_and(|page| page.number == number) {
            return guess;
        }
        self.cache[slot] = self.find_page(number);
        self.cache[slot] as usize
    }

    #[inline(never)]
    fn find_page(&mut self, number: usize) -> u32 {
        *self.by_number.entry(number).or_insert_with(|| {
            let around = self.large.range(..=number * PAGE).next_back();
            let first =
                around.filter(|(_, (end, _))| number * PAGE < *end).map(|(_, &(_, access))| access);
            self.pages.push(Page {
                number,
                cells: [Cell { accesses: [first, None], ..EMPTY }; PAGE / CELL],
            });
            self.pages.len() as u32 - 1
        })
    }

    /// Checks and keeps an access to `range`, which is not empty. `follows` tells whether an earlier
    /// one happens before it, and is told whether the two conflict.
    #[inline(always)]
    pub fn access(
        &mut self,
        range: Range<usize>,
        access: Access,
        follows: impl Fn(&Access, bool) -> bool + Copy,
    ) -> Option<Conflict> {
        if range.len() >= LARGE && matches!(access.kind, Use::Allocate | Use::Free) {
            return self.access_large(range, access, follows);
        }
        let (mut address, mut found) = (range.start & !(CELL - 1), None);
        let mut page = self.page(address);
        loop {
            let access = Access { bytes: bytes_in(address, &range), ..access };
            if !self.pages[page].cells[address % PAGE / CELL].takes_at_once(access, &self.more) {
                self.access_cell(page, address, access, follows, &mut found);
            }
            address += CELL;
            if address >= range.end {
                return found;
            }
            if address.is_multiple_of(PAGE) {
                page = self.page(address);
            }
        }
    }

    #[cold]
    fn access_large(
        &mut self,
        range: Range<usize>,
        access: Access,
        follows: impl Fn(&Access, bool) -> bool + Copy,
    ) -> Option<Conflict> {
        let inner = (range.start + 1).next_multiple_of(PAGE)..range.end / PAGE * PAGE;
        let touched =
            inner.clone().step_by(PAGE).filter(|page| self.by_number.contains_key(&(page / PAGE)));
        let mut parts: Vec<_> = touched.map(|page| page..page + PAGE).collect();
        parts.extend([range.start..inner.start, inner.end..range.end]);
        let found = parts
            .into_iter()
            .filter(|part| !part.is_empty())
            .filter_map(|part| self.access(part, access, follows))
            .min_by_key(Conflict::is_benign);
        self.large.retain(|&start, &mut (end, _)| end <= inner.start || inner.end <= start);
        self.large.insert(inner.start, (inner.end, Access { bytes: u8::MAX, ..access }));
        found
    }

    #[inline(never)]
    fn access_cell(
        &mut self,
        page: usize,
        address: usize,
        new: Access,
        follows: impl Fn(&Access, bool) -> bool,
        found: &mut Option<Conflict>,
    ) {
        let cell = &mut self.pages[page].cells[address % PAGE / CELL];
        // Whether `earlier` is still needed.
        let mut compare = inlined(
            #[inline(always)]
            |earlier: &mut Access| {
                if earlier.bytes & new.bytes == 0 {
                    return true;
                }
                let is_own = earlier.thread == new.thread;
                let (conflicts, stands_for) =
                    (earlier.conflicts_with(&new), new.stands_for(earlier));
                let is_ordered = is_own
                    || new.kind == Use::Allocate
                    || (conflicts || stands_for) && follows(earlier, conflicts);
                if conflicts
                    && new.kind != Use::Allocate
                    && (!is_ordered || earlier.kind == Use::Free)
                    && found.as_ref().is_none_or(Conflict::is_benign)
                {
                    let address = address + (earlier.bytes & new.bytes).trailing_zeros() as usize;
                    *found = Some(Conflict { earlier: *earlier, address, is_ordered });
                }
                if stands_for && (is_ordered || new.kind.is_exclusive()) {
                    earlier.bytes &= !new.bytes;
                }
                earlier.bytes != 0
            },
        );
        for slot in &mut cell.accesses {
            if slot.as_mut().is_some_and(|earlier| !compare(earlier)) {
                *slot = None;
            }
        }
        if cell.more != 0 {
            self.more[cell.more as usize - 1].retain_mut(compare);
        }
        let has_words = cell.word != 0;
        match &mut cell.accesses {
            [slot @ None, _] | [_, slot @ None] => *slot = Some(new),
            _ => self.keep_one_more(page, address, new),
        }
        if has_words && new.kind.writes() {
            self.drop_words(page, address, new);
        }
    }

    #[inline(never)]
    fn keep_one_more(&mut self, page: usize, address: usize, new: Access) {
        let cell = &mut self.pages[page].cells[address % PAGE / CELL];
        // A loop over bytes makes one access of them.
        let is_twin = |other: &&mut Access| {
            (other.thread, other.clock, other.kind) == (new.thread, new.clock, new.kind)
                && !new.kind.is_atomic()
                && other.site == new.site
        };
        if let Some(twin) = cell.accesses.iter_mut().flatten().find(is_twin) {
            twin.bytes |= new.bytes;
            return;
        }
        if cell.more == 0 {
            self.used_lists += 1;
            self.more.resize_with(self.used_lists.max(self.more.len()), Vec::new);
            self.more[self.used_lists - 1].clear();
            cell.more = self.used_lists as u32;
        }
        self.more[cell.more as usize - 1].push(new);
    }

    /// Forgets the atomics that `write` overlaps, but for one that it is a write of.
    #[inline(never)]
    fn drop_words(&mut self, page: usize, address: usize, write: Access) {
        let cell = &mut self.pages[page].cells[address % PAGE / CELL];
        let mut link = std::mem::take(&mut cell.word);
        while link != 0 {
            let word = &mut self.words[link as usize - 1];
            let (bytes, next) =
                (bytes_in(address, &(word.address..word.address + word.size)), word.next);
            if bytes & write.bytes == 0 || write.kind == Use::AtomicWrite && bytes == write.bytes {
                word.next = std::mem::replace(&mut cell.word, link);
            } else if word.object == ObjectId::NONE {
                self.gone.push(word.address);
                self.spare_words.push(link);
            }
            link = next;
        }
    }

    /// The object of the atomic of `size` bytes at `address`, which is `new` if it has none.
    #[inline]
    pub fn word(
        &mut self,
        address: usize,
        size: usize,
        new: impl FnOnce() -> ObjectId,
    ) -> ObjectId {
        let page = self.page(address);
        let first = &mut self.pages[page].cells[address % PAGE / CELL].word;
        let mut link = *first;
        while let Some(word) = self.words.get((link as usize).wrapping_sub(1)) {
            if (word.address, word.size) == (address, size) {
                return word.object;
            }
            link = word.next;
        }
        let word = Word { address, size, object: new(), next: *first };
        *first = self.spare_words.pop().unwrap_or_else(|| {
            self.words.push(word);
            self.words.len() as u32
        });
        self.words[*first as usize - 1] = word;
        word.object
    }

    pub fn address_of(&self, object: ObjectId) -> Option<usize> {
        self.words.iter().find(|word| word.object == object).map(|word| word.address)
    }

    /// Moves the accesses that `thread` has made after `clock` back to it.
    pub fn backdate(&mut self, thread: usize, clock: u32) {
        let cells = self.pages.iter_mut().flat_map(|page| &mut page.cells);
        let kept = cells.flat_map(|cell| cell.accesses.iter_mut().flatten());
        let large = self.large.values_mut().map(|(_, access)| access);
        for access in kept.chain(self.more[..self.used_lists].iter_mut().flatten()).chain(large) {
            if usize::from(access.thread) == thread {
                access.clock = access.clock.min(clock);
            }
        }
    }
}

impl Conflict {
    /// Seqlocks and work-stealing deques race with a volatile read on purpose.
    pub fn is_benign(&self) -> bool {
        self.earlier.kind == Use::VolatileRead
    }
}
