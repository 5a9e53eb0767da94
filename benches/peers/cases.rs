//! The sizes at which the workloads are measured.

pub struct Case {
    pub name: &'static str,
    /// A size that takes loom 1 to 30 s, where there is one, else the largest that it finishes.
    /// `None` where loom fails.
    pub loom_size: Option<usize>,
    /// A size that takes GenMC about a second or more.
    pub large_size: usize,
    /// GenMC 0.11's RC11 counts at the two sizes, where they are exact.
    pub counts: Option<(u64, u64)>,
}

const fn case(name: &'static str, loom: usize, large: usize, counts: Option<(u64, u64)>) -> Case {
    Case { name, loom_size: if loom == 0 { None } else { Some(loom) }, large_size: large, counts }
}

pub const CASES: &[Case] = &[
    case("counter_faa", 9, 12, Some((1_680, 34_650))),
    case("counter_cas", 4, 6, Some((272, 28_032))),
    case("readers", 2, 15, Some((16, 175_616))),
    case("sb_ring", 5, 11, Some((54, 81_634))),
    case("sb_ring_fenced", 6, 11, Some((151, 40_586))),
    case("treiber", 4, 6, Some((264, 25_680))),
    case("ms_queue", 2, 6, Some((8, 81_498))),
    case("chase_lev", 3, 4, Some((6_763, 60_674))),
    case("spsc_try", 4, 7, Some((256, 46_311))),
    case("seqlock", 1, 5, Some((39, 112_112))),
    case("mutex_counter", 9, 12, Some((1_680, 34_650))),
    case("spsc_spin", 3, 3, None),
    case("ttas_lock2", 5, 5, None),
    case("ttas_lock3", 0, 3, None),
    case("ticket_lock2", 6, 6, None),
    case("ticket_lock3", 0, 3, None),
    case("bounded_buffer", 3, 3, None),
];

/// The workloads whose counts are exact, each with GenMC's count at the large size.
pub fn exact() -> impl Iterator<Item = (&'static Case, u64)> {
    CASES.iter().filter_map(|case| Some((case, case.counts?.1)))
}
