//! Sets of call indices.

use std::fmt;

const INLINE_WORDS: usize = 2;

/// A bit set of any size, which allocates only for indices from 128 up.
#[derive(Clone, Default, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub(crate) struct CallSet {
    low: [u64; INLINE_WORDS],
    /// Never empty and never ending in zero, so that equal sets are equal values.
    high: Option<Box<[u64]>>,
}

impl CallSet {
    pub fn new() -> Self {
        Self::default()
    }

    /// The set whose members are the bits of `words`, lowest first.
    #[inline]
    pub fn from_words(words: &[u64]) -> Self {
        let high = words.get(INLINE_WORDS..).unwrap_or_default();
        Self {
            low: std::array::from_fn(|index| words.get(index).copied().unwrap_or(0)),
            high: high.iter().rposition(|&word| word != 0).map(|last| high[..=last].into()),
        }
    }

    #[inline]
    pub fn insert(&mut self, call: usize) {
        *self.word_mut(call / 64) |= 1 << (call % 64);
    }

    #[inline]
    pub fn remove(&mut self, call: usize) {
        if !self.contains(call) {
            return;
        }
        *self.word_mut(call / 64) &= !(1 << (call % 64));
        if self.high().last() == Some(&0) {
            let last = self.high().iter().rposition(|&word| word != 0);
            self.high = last.map(|last| self.high()[..=last].into());
        }
    }

    #[inline]
    pub fn contains(&self, call: usize) -> bool {
        self.word(call / 64) >> (call % 64) & 1 == 1
    }

    #[inline]
    pub fn union_with(&mut self, other: &CallSet) {
        self.low[0] |= other.low[0];
        self.low[1] |= other.low[1];
        // From the top, so that the set grows at most once.
        for (index, word) in other.high().iter().enumerate().rev() {
            *self.word_mut(INLINE_WORDS + index) |= word;
        }
    }

    #[inline]
    pub fn is_subset(&self, other: &CallSet) -> bool {
        (self.low[0] & !other.low[0]) | (self.low[1] & !other.low[1]) == 0
            && self.high().len() <= other.high().len()
            && (self.high().iter().zip(other.high())).all(|(ours, theirs)| ours & !theirs == 0)
    }

    /// Whether it has a member that is in `other` and not in `except`.
    #[inline]
    pub fn meets_outside(&self, other: &CallSet, except: &CallSet) -> bool {
        let meets = |index| self.word(index) & other.word(index) & !except.word(index) != 0;
        // From the top, since a search settles the low calls first.
        meets(0) || meets(1) || (INLINE_WORDS..INLINE_WORDS + self.high().len()).rev().any(meets)
    }

    /// The greatest member that is not in `other`.
    pub fn last_outside(&self, other: &CallSet) -> Option<usize> {
        let last_in = |index| {
            (self.word(index) & !other.word(index))
                .checked_ilog2()
                .map(|bit| index * 64 + bit as usize)
        };
        (0..INLINE_WORDS + self.high().len()).rev().find_map(last_in)
    }

    pub fn len(&self) -> usize {
        let words = self.low.iter().chain(self.high());
        words.map(|word| word.count_ones() as usize).sum()
    }

    /// The members in increasing order.
    #[inline]
    pub fn iter(&self) -> impl Iterator<Item = usize> + '_ {
        self.members(|_, word| word)
    }

    /// The members that are not in `other`, in increasing order.
    #[inline]
    pub fn difference<'a>(&'a self, other: &'a CallSet) -> impl Iterator<Item = usize> + 'a {
        self.members(|index, word| word & !other.word(index))
    }

    #[inline]
    fn members(&self, mask: impl Fn(usize, u64) -> u64) -> impl Iterator<Item = usize> {
        let (mut index, mut bits) = (0, mask(0, self.low[0]));
        std::iter::from_fn(move || {
            while bits == 0 {
                index += 1;
                if index >= INLINE_WORDS + self.high().len() {
                    return None;
                }
                bits = mask(index, self.word(index));
            }
            let bit = bits.trailing_zeros() as usize;
            bits &= bits - 1;
            Some(index * 64 + bit)
        })
    }

    #[inline]
    fn high(&self) -> &[u64] {
        self.high.as_deref().unwrap_or_default()
    }

    #[inline]
    fn word(&self, index: usize) -> u64 {
        match index.checked_sub(INLINE_WORDS) {
            None => self.low[index],
            Some(index) => self.high().get(index).copied().unwrap_or(0),
        }
    }

    #[inline]
    fn word_mut(&mut self, index: usize) -> &mut u64 {
        let Some(index) = index.checked_sub(INLINE_WORDS) else { return &mut self.low[index] };
        let high = self.high.get_or_insert_default();
        if high.len() <= index {
            let mut grown = vec![0; index + 1];
            grown[..high.len()].copy_from_slice(high);
            *high = grown.into();
        }
        &mut high[index]
    }
}

impl FromIterator<usize> for CallSet {
    fn from_iter<I: IntoIterator<Item = usize>>(calls: I) -> Self {
        // Not by `insert`, which would copy the set for each new word.
        let (mut set, mut high) = (Self::new(), Vec::new());
        for call in calls {
            match (call / 64).checked_sub(INLINE_WORDS) {
                None => set.insert(call),
                Some(word) => {
                    high.resize(high.len().max(word + 1), 0);
                    high[word] |= 1 << (call % 64);
                }
            }
        }
        set.high = (!high.is_empty()).then(|| high.into());
        set
    }
}

impl fmt::Debug for CallSet {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_set().entries(self.iter()).finish()
    }
}
