use crate::NondetSpec;

/// A mutual-exclusion lock. It has no owner: any thread may release it.
#[derive(Clone, Debug, Default, PartialEq, Eq, Hash)]
pub struct Lock {
    held: bool,
}

/// An operation of a [`Lock`], which returns whether it succeeded, a `bool`.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum LockOp {
    /// Blocks until the lock is free, and takes it. Returns `true`.
    Acquire,
    /// Frees the lock, held or not. Returns `true`.
    Release,
    /// Takes the lock if it is free. Returns whether it did.
    TryAcquire,
}

impl Lock {
    /// A free lock.
    pub fn new() -> Self {
        Self::default()
    }
}

impl NondetSpec for Lock {
    type Op = LockOp;
    type Ret = bool;

    fn outcomes(&self, op: &LockOp) -> Vec<(bool, Self)> {
        match op {
            LockOp::Acquire if self.held => Vec::new(),
            LockOp::Acquire | LockOp::TryAcquire => vec![(!self.held, Self { held: true })],
            LockOp::Release => vec![(true, Self { held: false })],
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_held_lock_blocks_or_refuses() {
        let (free, held) = (Lock::new(), Lock { held: true });
        assert_eq!(free.outcomes(&LockOp::Acquire), [(true, held.clone())]);
        assert_eq!(free.outcomes(&LockOp::TryAcquire), [(true, held.clone())]);
        assert_eq!(held.outcomes(&LockOp::Acquire), []);
        assert_eq!(held.outcomes(&LockOp::TryAcquire), [(false, held.clone())]);
        assert_eq!(held.outcomes(&LockOp::Release), [(true, free)]);
    }
}
