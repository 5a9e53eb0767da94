//! Sequences that share their prefixes, so that a search keeps many paths cheaply.

/// Names one sequence in a [`Trails`]. The default is the empty sequence.
#[derive(Clone, Copy, Default)]
pub(super) struct Trail(usize);

#[derive(Default)]
pub(super) struct Trails {
    links: Vec<(Trail, usize)>,
}

impl Trails {
    /// The sequence `prefix` followed by `call`.
    pub fn extend(&mut self, prefix: Trail, call: usize) -> Trail {
        self.links.push((prefix, call));
        Trail(self.links.len())
    }

    pub fn calls(&self, mut trail: Trail) -> Vec<usize> {
        let mut calls = Vec::new();
        while let Some(index) = trail.0.checked_sub(1) {
            let (prefix, call) = self.links[index];
            calls.push(call);
            trail = prefix;
        }
        calls.reverse();
        calls
    }
}
