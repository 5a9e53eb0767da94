use std::collections::BTreeMap;

use super::{Value, collection};
use crate::Spec;

/// A map from keys to values.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub struct Map<K, V>(BTreeMap<K, V>);

/// An operation of a [`Map`]. Each returns the value that the key had before, an `Option<V>`.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum MapOp<K, V> {
    /// Sets the key's value.
    Insert(K, V),
    /// Sets the key's value unless it has one.
    InsertIfAbsent(K, V),
    /// Removes the key.
    Remove(K),
    /// Changes nothing.
    Get(K),
}

impl<K, V> MapOp<K, V> {
    /// The key concerned, for [`check_by_key`](crate::history::History::check_by_key).
    pub fn key(&self) -> &K {
        match self {
            Self::Insert(key, _) | Self::InsertIfAbsent(key, _) => key,
            Self::Remove(key) | Self::Get(key) => key,
        }
    }
}

collection! {
    /// An empty map.
    Map<K: Ord, V>(BTreeMap) of (K, V)
}

impl<K: Value + Ord, V: Value> Spec for Map<K, V> {
    type Op = MapOp<K, V>;
    type Ret = Option<V>;

    fn apply(&mut self, op: &MapOp<K, V>) -> Option<V> {
        match op {
            MapOp::InsertIfAbsent(key, _) if self.0.contains_key(key) => self.0.get(key).cloned(),
            MapOp::Insert(key, value) | MapOp::InsertIfAbsent(key, value) => {
                self.0.insert(key.clone(), value.clone())
            }
            MapOp::Remove(key) => self.0.remove(key),
            MapOp::Get(key) => self.0.get(key).cloned(),
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn operations_return_the_previous_value() {
        use MapOp::*;
        let mut map = Map::from_iter([('a', 1)]);
        let ops = [
            Insert('a', 2),
            InsertIfAbsent('a', 3),
            Remove('a'),
            InsertIfAbsent('a', 4),
            Get('a'),
            Get('b'),
        ];
        assert_eq!(ops.map(|op| map.apply(&op)), [Some(1), Some(2), Some(2), None, Some(4), None]);
    }
}
