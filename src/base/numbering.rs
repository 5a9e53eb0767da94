//! Numbers for values, in order of first use.

use super::hash::FastMap;
use std::hash::Hash;

#[derive(Clone)]
pub(crate) struct Numbering<T> {
    pub items: Vec<T>,
    numbers: FastMap<T, u32>,
}

impl<T> Default for Numbering<T> {
    fn default() -> Self {
        Numbering { items: Vec::new(), numbers: FastMap::default() }
    }
}

impl<T: Clone + Eq + Hash> Numbering<T> {
    pub fn number(&mut self, item: &T) -> u32 {
        self.numbers.get(item).copied().unwrap_or_else(|| {
            self.numbers.insert(item.clone(), self.items.len() as u32);
            self.items.push(item.clone());
            self.items.len() as u32 - 1
        })
    }
}
