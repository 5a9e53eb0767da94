//! A quick hasher for tables whose keys come from the test, not from an adversary.

use std::collections::{HashMap, HashSet};
use std::hash::{BuildHasherDefault, Hasher};

pub(crate) type FastMap<K, V> = HashMap<K, V, BuildHasherDefault<FastHasher>>;
pub(crate) type FastSet<K> = HashSet<K, BuildHasherDefault<FastHasher>>;

/// 2^64 divided by the golden ratio: odd, with its bits well spread.
const MULTIPLIER: u64 = 0x9e37_79b9_7f4a_7c15;

/// A multiply-rotate hasher with no random key. Too weak to stand in for equality.
#[derive(Clone, Copy, Debug)]
pub(crate) struct FastHasher(u64);

impl Default for FastHasher {
    fn default() -> Self {
        // Not zero, so that runs of zeros of different lengths hash apart.
        Self(MULTIPLIER)
    }
}

/// The defaults would go through `write`, byte by byte.
macro_rules! widened {
    ($($method:ident: $type:ty),*) => {$(
        #[inline]
        fn $method(&mut self, n: $type) {
            self.write_u64(n as u64);
        }
    )*};
}

impl Hasher for FastHasher {
    #[inline]
    fn write_u64(&mut self, word: u64) {
        self.0 = (self.0 ^ word).wrapping_mul(MULTIPLIER).rotate_left(29);
    }

    #[inline]
    fn write(&mut self, bytes: &[u8]) {
        let (words, rest) = bytes.as_chunks::<8>();
        for word in words {
            self.write_u64(u64::from_le_bytes(*word));
        }
        if !rest.is_empty() {
            self.write_u64(rest.iter().fold(1, |word, &b| word << 8 | u64::from(b)));
        }
    }

    widened!(write_u8: u8, write_u16: u16, write_u32: u32, write_usize: usize);

    #[inline]
    fn finish(&self) -> u64 {
        // Tables use both the lowest and the highest bits.
        let mixed = (self.0 ^ self.0 >> 32).wrapping_mul(MULTIPLIER);
        mixed ^ mixed >> 32
    }
}

/// Adds `word` to `hash`. Checkpoints store the results, so it must never change.
pub(crate) fn mix(hash: u64, word: u64) -> u64 {
    let mixed = (hash ^ word).wrapping_add(1).wrapping_mul(0x9e37_79b9_7f4a_7c15);
    mixed ^ mixed >> 29
}

#[cfg(test)]
mod tests {
    use super::*;
    use std::hash::BuildHasher;

    #[test]
    fn regular_keys_spread_over_low_and_high_bits() {
        let hasher = BuildHasherDefault::<FastHasher>::default();
        for shift in 0..=52 {
            let hashes = || (0..4096u64).map(|key| hasher.hash_one(key << shift));
            let low: FastSet<u64> = hashes().map(|hash| hash & 0xfff).collect();
            let high: FastSet<u64> = hashes().map(|hash| hash >> 52).collect();
            // A random function fills about 2,590 of 4,096 buckets.
            assert!(low.len() > 2300 && high.len() > 2300, "shift {shift}");
        }
    }
}
