//! A call as the searches see it.

use super::NondetSpec;

/// An operation and its result. A call with no result is pending: it may take
/// effect with any result, or not at all.
pub(crate) struct Call<'a, S: NondetSpec> {
    pub op: &'a S::Op,
    pub ret: Option<&'a S::Ret>,
}

impl<S: NondetSpec> Call<'_, S> {
    /// Visits the states that this call can leave when it takes effect in `state`.
    pub fn for_each_successor(&self, state: &S, mut visit: impl FnMut(S)) {
        state.for_each_outcome(self.op, |ret, next| {
            let wanted = match self.ret {
                Some(seen) => ret == *seen,
                // A pending call that changes nothing is as good as dropped.
                None => next != *state,
            };
            if wanted {
                visit(next);
            }
        });
    }

    /// The distinct results that the specification allows in `state`.
    pub fn allowed_results(&self, state: &S) -> Vec<S::Ret> {
        let mut results = Vec::new();
        state.for_each_outcome(self.op, |ret, _| {
            if !results.contains(&ret) {
                results.push(ret);
            }
        });
        results
    }
}
