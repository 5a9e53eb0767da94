use crate::Spec;

/// An integer counter, which wraps around on overflow.
#[derive(Clone, Debug, Default, PartialEq, Eq, Hash)]
pub struct Counter(i64);

/// An operation of a [`Counter`], which returns an `Option<i64>`.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum CounterOp {
    /// Adds an amount, which may be negative. Returns `None`.
    Add(i64),
    /// Adds an amount. Returns the previous count.
    FetchAdd(i64),
    /// Returns the count.
    Get,
}

impl Counter {
    /// A counter that starts at `count`.
    pub fn new(count: i64) -> Self {
        Self(count)
    }
}

impl Spec for Counter {
    type Op = CounterOp;
    type Ret = Option<i64>;

    fn apply(&mut self, op: &CounterOp) -> Option<i64> {
        let previous = self.0;
        if let CounterOp::Add(amount) | CounterOp::FetchAdd(amount) = op {
            self.0 = previous.wrapping_add(*amount);
        }
        (!matches!(op, CounterOp::Add(_))).then_some(previous)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn counts_both_ways_and_wraps() {
        use CounterOp::*;
        let mut counter = Counter::new(1);
        let results = [Add(2), FetchAdd(-2), Get, Add(i64::MAX), Get].map(|op| counter.apply(&op));
        assert_eq!(results, [None, Some(3), Some(1), None, Some(i64::MIN)]);
    }
}
