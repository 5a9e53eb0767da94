//! What an execution means, which its seed must therefore hold.

use crate::linearize::{Criterion, Excuses, Unbuffered};
use crate::memory::MemoryModel;

/// It comes once for each excuse, with that one's key.
const EXCUSE_TAG: u32 = 7;

/// The options that decide which executions exist and which of them fail.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) struct Semantics {
    pub model: MemoryModel,
    /// `None` if histories are not judged.
    pub criterion: Option<Criterion>,
    pub excuses: Excuses,
    pub spurious: u32,
    pub buffered_seq_cst: bool,
    pub max_events: u32,
}

impl Semantics {
    /// What a seed means where it is silent. Part of the format.
    pub const BASE: Semantics = Semantics {
        model: MemoryModel::Sc,
        criterion: Some(Criterion::Standard),
        excuses: Excuses::NONE,
        spurious: 1,
        buffered_seq_cst: false,
        max_events: 250_000,
    };

    /// The same for plain interleavings, judged strictly. What fails there is at fault anywhere.
    pub fn interleaved(self) -> Semantics {
        Semantics { model: MemoryModel::Sc, criterion: Some(Criterion::Standard), ..self }
    }

    pub fn unbuffered(&self) -> Unbuffered {
        match self.model {
            MemoryModel::Sc => Unbuffered::All,
            MemoryModel::Tso => Unbuffered::SeqCst,
            _ if self.buffered_seq_cst => Unbuffered::None,
            _ => Unbuffered::SeqCst,
        }
    }

    /// The options in the order of their tags, which start at 1.
    fn numbers(&self) -> [u64; 5] {
        let model = MemoryModel::ALL.iter().position(|&m| m == self.model);
        let criterion = Criterion::ALL.iter().position(|&c| Some(c) == self.criterion);
        [
            model.map_or(0, |model| model as u64),
            criterion.map_or(0, |criterion| criterion as u64 + 1),
            self.spurious.into(),
            self.buffered_seq_cst.into(),
            self.max_events.into(),
        ]
    }

    /// A tag and a value for each option that differs from [`BASE`](Self::BASE).
    pub fn tagged(&self) -> Vec<u64> {
        let options = (1..).zip(self.numbers()).zip(Semantics::BASE.numbers());
        let changed = options.filter(|&((_, value), base)| value != base);
        let excuses = self.excuses.keys().flat_map(|key| [EXCUSE_TAG, key].map(u64::from));
        changed.flat_map(|((tag, value), _)| [tag, value]).chain(excuses).collect()
    }

    pub(super) fn set(&mut self, tag: u32, value: u32) -> Option<()> {
        match tag {
            1 => self.model = *MemoryModel::ALL.get(value as usize)?,
            2 if value == 0 => self.criterion = None,
            2 => self.criterion = Some(*Criterion::ALL.get(value as usize - 1)?),
            3 => self.spurious = value,
            4 => self.buffered_seq_cst = value != 0,
            5 => self.max_events = value,
            EXCUSE_TAG => self.excuses = self.excuses.with([value])?,
            _ => return None,
        }
        Some(())
    }
}
