//! What each operation of an atomic does with the value that it finds.

use crate::graph::{Rule, Step, Variants};

/// Flips the sign bit, so that signed values compare as unsigned ones.
fn biased(value: u64, mask: u64) -> u64 {
    value ^ (mask / 2 + 1)
}

pub(crate) static LOAD: Rule = Rule::plain("load");
pub(crate) static STORE: Rule = Rule::plain("store");
pub(crate) static SWAP: Rule =
    Rule { overwrites: true, ..Rule::update("swap", |_, [new, _], _| Step::Write(new)) };
pub(crate) static ADD: Rule =
    Rule::update("fetch_add", |old, [n, mask], _| Step::Write(old.wrapping_add(n) & mask));
pub(crate) static SUB: Rule =
    Rule::update("fetch_sub", |old, [n, mask], _| Step::Write(old.wrapping_sub(n) & mask));
pub(crate) static AND: Rule = Rule::update("fetch_and", |old, [n, _], _| Step::Write(old & n));
pub(crate) static NAND: Rule =
    Rule::update("fetch_nand", |old, [n, mask], _| Step::Write(!(old & n) & mask));
pub(crate) static OR: Rule = Rule::update("fetch_or", |old, [n, _], _| Step::Write(old | n));
pub(crate) static XOR: Rule = Rule::update("fetch_xor", |old, [n, _], _| Step::Write(old ^ n));
pub(crate) static NOT: Rule = Rule::update("fetch_not", |old, _, _| Step::Write(old ^ 1));
pub(crate) static MAX: Rule = Rule::update("fetch_max", |old, [n, _], _| Step::Write(old.max(n)));
pub(crate) static MIN: Rule = Rule::update("fetch_min", |old, [n, _], _| Step::Write(old.min(n)));
pub(crate) static SIGNED_MAX: Rule = Rule::update("fetch_max", |old, [n, mask], _| {
    Step::Write(if biased(n, mask) > biased(old, mask) { n } else { old })
});
pub(crate) static SIGNED_MIN: Rule = Rule::update("fetch_min", |old, [n, mask], _| {
    Step::Write(if biased(n, mask) < biased(old, mask) { n } else { old })
});
pub(crate) static EXCHANGE: Rule = Rule::update("compare_exchange", exchange);
pub(crate) static WEAK_EXCHANGE: Rule =
    Rule::update("compare_exchange_weak", exchange).with(Variants::Spurious);

fn exchange(old: u64, [expected, new]: [u64; 2], variant: u32) -> Step {
    match (variant, old == expected) {
        (0, true) => Step::Write(new),
        (0, false) | (1, true) => Step::Read,
        _ => Step::Wait,
    }
}
