//! The reference counts of `Arc`s.
//!
//! One word for the strong count would make every clone conflict with every other operation, and
//! multiply the executions for nothing. So drops and upgrades share one word, which orders them,
//! and each thread counts its clones in a word of its own. Whether a drop is the last does not
//! depend on when the clones run: the handle that a clone is made from is alive until then.

#[cfg(wmlin_object)]
use super::unordered::Unordered;
use crate::base::{FastMap, Site};
use crate::front::overrides::raised;
use crate::graph::{CLONE, MemOrder, Op, Rule, Step};
use crate::runtime::port::{self, Context, Extension, FailureKind, Found, ObjectId};
use crate::sync::token::reach;
use std::mem::MaybeUninit;
use std::sync::Weak;

/// Words that count clones. Threads beyond this number share them.
const STRIPES: usize = 4;

/// The words of the strong count: the ordered one, then the stripes.
type Words = [u64; 1 + STRIPES];
const ORDERED: usize = 0;
const WEAK: usize = 1 + STRIPES;
/// Orders the calls of `strong_count`, which must all see one history of the count.
const OBSERVED: usize = 2 + STRIPES;
const WORDS: usize = 3 + STRIPES;

/// The ordered word counts drops below this, and upgrades from here on, so it only grows.
const UPGRADE: u64 = 1 << 32;
/// Stays set in the weak word once there has been a `Weak`.
const EVER_WEAK: u64 = 1 << 32;
const NEVER: u64 = u64::MAX;

static DROP: Rule = Rule::update("Arc::drop", |word, _, _| Step::Write(word + 1));
static LAST: Rule = Rule::plain("Arc::drop, the last");
static UNWRAP: Rule =
    Rule::update("Arc::try_unwrap", |word, [seen, _], _| Step::write_if(word == seen, word + 1));
static COUNT: Rule = Rule::plain("a look at an Arc's count");
static OBSERVE: Rule = Rule::update("Arc::strong_count", |word, _, _| Step::Write(word));
static CATCH_UP: Rule = reach("Arc::strong_count");
static BIRTH: Rule = Rule::update("Arc::new_cyclic", |word, _, _| Step::Write(word + UPGRADE));
static RAISE: Rule = Rule::update("Weak::upgrade", |word, _, _| Step::Write(word + UPGRADE));
static ADD_WEAK: Rule =
    Rule::update("a new Weak", |word, _, _| Step::Write((word + 1) | EVER_WEAK));
static DROP_WEAK: Rule =
    Rule::update("Weak::drop", |word, _, _| Step::Write(word.saturating_sub(1) | EVER_WEAK));

/// A std `Weak` of any type, which keeps an address from being reused.
struct Keeper {
    weak: MaybeUninit<[usize; 2]>,
    release: unsafe fn(*mut ()),
}

impl Keeper {
    fn new<T: ?Sized>(weak: Weak<T>) -> Keeper {
        const { assert!(size_of::<Weak<T>>() <= size_of::<[usize; 2]>()) };
        let mut keeper = Keeper {
            weak: MaybeUninit::uninit(),
            // SAFETY: `Counts::end_run` passes the place that is written below, once.
            release: |place| unsafe { place.cast::<Weak<T>>().drop_in_place() },
        };
        // SAFETY: a `Weak` is one or two words.
        unsafe { keeper.weak.as_mut_ptr().cast::<Weak<T>>().write(weak) };
        keeper
    }
}

struct ArcCounter {
    words: [ObjectId; WORDS],
    /// What the calls of `strong_count` have seen so far.
    observed: Words,
    /// The strong handles that this run has made and not dropped.
    live: usize,
    /// The values of the ordered word between which the value exists.
    born: u64,
    died: u64,
    /// A handle has been made from a raw pointer, and so perhaps with no right to it.
    raw: bool,
    #[cfg(wmlin_object)]
    unordered: Option<Unordered>,
    site: Site,
    address: usize,
    keeper: Keeper,
}

impl ArcCounter {
    fn strong(&self, values: Words) -> usize {
        let net = |word: u64| (word / UPGRADE) as i64 - (word % UPGRADE) as i64;
        if !(self.born..self.died).contains(&values[ORDERED]) {
            return 0;
        }
        let clones = values[1..].iter().sum::<u64>() as i64;
        (1 + clones + net(values[ORDERED]) - net(self.born)).max(0) as usize
    }
}

#[derive(Default)]
struct Counts {
    counters: Vec<ArcCounter>,
    /// The first `indexed` counters by address, filled in only when a raw pointer comes back.
    by_address: FastMap<usize, usize>,
    indexed: usize,
}

impl Extension for Counts {
    fn begin_run(&mut self) {
        self.counters.clear();
        if std::mem::take(&mut self.indexed) > 0 {
            self.by_address.clear();
        }
    }

    fn end_run(&mut self) {
        for ArcCounter { mut keeper, .. } in self.counters.drain(..) {
            // SAFETY: `Keeper::new` made the two for each other.
            unsafe { (keeper.release)(keeper.weak.as_mut_ptr().cast()) };
        }
    }
}

/// The counts, within their run.
struct Counting<'a, 'b> {
    counts: &'a mut Counts,
    run: &'a mut Context<'b>,
}

#[inline]
fn try_checked<R>(action: impl FnOnce(&mut Counting<'_, '_>) -> R) -> Option<R> {
    port::try_enter(|counts, run| action(&mut Counting { counts, run }))
}

#[inline]
fn checked<R>(site: Site, action: impl FnOnce(&mut Counting<'_, '_>) -> R) -> R {
    port::enter(site, |counts, run| action(&mut Counting { counts, run }))
}

impl Counting<'_, '_> {
    #[inline]
    fn counter(&mut self, count: Count) -> Option<&mut ArcCounter> {
        let index = count.0.wrapping_sub(self.run.epoch());
        self.counts.counters.get_mut(usize::try_from(index).ok()?)
    }

    #[inline]
    fn count_word(&mut self, count: Count, word: usize) -> Option<ObjectId> {
        let words = self.counter(count)?.words;
        if words[word] == ObjectId::NONE {
            self.counter(count)?.words[word] = self.run.add_object(0, Some(words[ORDERED]));
        }
        Some(self.counter(count)?.words[word])
    }

    fn strong_after(&mut self, count: Count, seen: Words) -> usize {
        let values = self.values_after(count, seen);
        self.counter(count).map_or(0, |counter| counter.strong(values))
    }

    /// The words after the operations that wrote `seen`, and all that must precede them.
    fn values_after(&mut self, count: Count, seen: Words) -> Words {
        let words = self.counter(count).map(|counter| counter.words);
        words.map_or(seen, |words| self.run.values_after(&words, seen, WEAK))
    }

    /// Fails the model if the last handle has been dropped.
    #[inline]
    fn require_live(&mut self, count: Count, what: &str, site: Option<Site>) -> bool {
        let dead = self.counter(count).filter(|counter| counter.live == 0).map(|dead| dead.site);
        if let Some(made) = dead {
            self.fail_dead(what, site, made);
        }
        dead.is_none()
    }

    #[cold]
    fn fail_dead(&mut self, what: &str, site: Option<Site>, made: Site) {
        let (fault, place) = match site {
            Some(site) => ("use after free", format!(" at {site}")),
            None => ("double free", String::new()),
        };
        let message = format!(
            "{fault}: thread {} {what} the `Arc` made at {made}{place}, after its last handle was dropped",
            self.run.thread()
        );
        self.run.fail(FailureKind::DataRace, message);
    }

    /// Notes that a drop has written `word`, and tells whether it was the last.
    fn note_drop(&mut self, count: Count, word: u64) -> bool {
        let Some(counter) = self.counter(count).filter(|counter| counter.live > 0) else {
            self.require_live(count, "drops", None);
            return false;
        };
        counter.live -= 1;
        let (site, object) = (counter.site, counter.words[ORDERED]);
        if counter.live == 0 {
            counter.died = word;
            self.run.owe(object, None);
            return true;
        }
        if counter.raw && !self.run.settings().facade && self.strong_after(count, only(word)) == 0 {
            let message = format!(
                "use after free: thread {} drops what can be the last handle of the `Arc` made at {site}, \
                 while another thread raises its count through a raw pointer",
                self.run.thread()
            );
            self.run.fail(FailureKind::DataRace, message);
        }
        false
    }
}

fn only(ordered: u64) -> Words {
    std::array::from_fn(|word| if word == ORDERED { ordered } else { 0 })
}

#[inline]
fn operate(object: ObjectId, op: Op, site: Site) -> Found {
    port::operate(object, raised(op), site)
}

/// Names the counts of one allocation. No other in the process has the same name.
#[derive(Clone, Copy)]
pub(crate) struct Count(u64);

impl Count {
    /// The counts of no allocation.
    pub const DANGLING: Count = Count(0);

    /// Starts counting with one strong handle, or with none until [`finish`](Self::finish).
    pub fn new<T: ?Sized>(
        address: usize,
        memory: impl FnOnce() -> Weak<T>,
        finished: bool,
        site: Site,
    ) -> Count {
        // Under `cargo wmlin` std's counts would be events, and the address is kept without them.
        let keeper =
            if cfg!(wmlin_object) { Keeper::new(Weak::<()>::new()) } else { Keeper::new(memory()) };
        #[cfg(wmlin_object)]
        let unordered = Unordered::new(site);
        checked(site, |x| {
            // Each counter takes an object, so its name lies among this execution's ids.
            let mut words = [ObjectId::NONE; WORDS];
            words[ORDERED] = x.run.add_object(0, None);
            x.run.owe(words[ORDERED], finished.then_some((&"`Arc`", site)));
            let (live, born) = if finished { (1, 0) } else { (0, NEVER) };
            let counters = &mut x.counts.counters;
            counters.push(ArcCounter {
                words,
                observed: Words::default(),
                live,
                born,
                died: NEVER,
                raw: false,
                #[cfg(wmlin_object)]
                unordered,
                site,
                address,
                keeper,
            });
            Count(x.run.epoch() + counters.len() as u64 - 1)
        })
    }

    /// Makes the first strong handle of a cyclic `Arc`.
    pub fn finish(self, site: Site) {
        let born = self.on(ORDERED, Op::new(&BIRTH, MemOrder::RELEASE), site).value + UPGRADE;
        checked(site, |x| {
            let counter = x.counter(self)?;
            (counter.live, counter.born) = (1, born);
            let object = counter.words[ORDERED];
            x.run.owe(object, Some((&"`Arc`", site)));
            Some(())
        });
    }

    /// The counts of the value at `address`, for a handle that is being made from a raw pointer.
    pub fn at(address: usize, strong: bool, site: Site) -> Count {
        let count = checked(site, |x| {
            let Counts { counters, by_address, indexed } = &mut x.counts;
            by_address
                .extend((*indexed..counters.len()).map(|index| (counters[index].address, index)));
            *indexed = counters.len();
            let Some(&index) = by_address.get(&address) else {
                let message = format!(
                    "the pointer {address:#x} at {site} does not come from an `Arc` of this execution"
                );
                x.run.fail(FailureKind::Usage, message);
                return Count::DANGLING;
            };
            counters[index].raw |= strong;
            let count = Count(x.run.epoch() + index as u64);
            if strong {
                x.require_live(count, "takes back", Some(site));
            }
            count
        });
        if strong {
            count.require_order(site);
        }
        count
    }

    /// To be called before any use of the ordered word but a drop.
    #[inline(always)]
    fn require_order(self, _site: Site) {
        #[cfg(wmlin_object)]
        if let Some(made) = checked(_site, |x| {
            x.counter(self).filter(|it| it.unordered.is_some()).map(|it| it.site)
        }) {
            super::unordered::retreat(made);
        }
    }

    #[inline]
    fn word(self, word: impl FnOnce(usize) -> usize, site: Site) -> ObjectId {
        checked(site, |x| x.count_word(self, word(x.run.thread()))).unwrap_or_else(|| {
            port::misuse(format!("the `Arc` or `Weak` used at {site} belongs to another execution"))
        })
    }

    #[inline]
    fn on(self, word: usize, op: Op, site: Site) -> Found {
        if word == ORDERED {
            self.require_order(site);
        }
        operate(self.word(|_| word, site), op, site)
    }

    fn load(self, word: usize, order: MemOrder, site: Site) -> u64 {
        self.on(word, Op::new(&COUNT, order), site).value
    }

    /// Checks a use of the value. It does nothing outside the value's execution.
    #[inline]
    pub fn check(self, site: Site) {
        try_checked(|x| x.require_live(self, "uses", Some(site)));
    }

    pub fn add_strong(self, site: Site) {
        let stripe = self.word(|thread| 1 + thread % STRIPES, site);
        operate(stripe, Op::new(&CLONE, MemOrder::RELAXED), site);
        checked(site, |x| {
            if x.require_live(self, "clones", Some(site))
                && let Some(counter) = x.counter(self)
            {
                counter.live += 1;
            }
        });
    }

    /// A destructor's way to a word: it does not know its caller, and may outlive the execution.
    #[inline]
    fn word_to_drop(self, word: usize) -> Option<(ObjectId, Site)> {
        try_checked(|x| Some((x.count_word(self, word)?, x.counter(self)?.site)))?
    }

    /// Whether this was the last strong handle, whose holder must now drop the value.
    pub fn drop_strong(self) -> bool {
        let Some((object, site)) = self.word_to_drop(ORDERED) else { return false };
        #[cfg(wmlin_object)]
        if let Some(own) = checked(site, |x| {
            Some(x.counts.counters[self.place(x.run)].unordered.as_mut()?.word(object, x.run))
        }) {
            return self.drop_unordered(own, site);
        }
        let before = operate(object, Op::new(&DROP, MemOrder::RELEASE), site).value;
        let last = checked(site, |x| x.note_drop(self, before + 1));
        if last && before > 0 {
            operate(object, Op::new(&LAST, MemOrder::ACQUIRE), site);
        }
        last
    }

    #[cfg(wmlin_object)]
    fn place(self, run: &Context<'_>) -> usize {
        (self.0 - run.epoch()) as usize
    }

    #[cfg(wmlin_object)]
    fn drop_unordered(self, own: ObjectId, site: Site) -> bool {
        operate(own, Op::new(&DROP, MemOrder::RELEASE), site);
        let (last, follows_all) = checked(site, |x| {
            let drops = x.counts.counters[self.place(x.run)].unordered.as_mut();
            let follows_all = drops.is_some_and(|drops| drops.add(x.run));
            (x.note_drop(self, 0), follows_all)
        });
        if last && !follows_all {
            super::unordered::retreat(site);
        }
        last
    }

    pub fn add_weak(self, site: Site) {
        self.on(WEAK, Op::new(&ADD_WEAK, MemOrder::RELAXED), site);
    }

    pub fn drop_weak(self) {
        if let Some((object, site)) = self.word_to_drop(WEAK) {
            operate(object, Op::new(&DROP_WEAK, MemOrder::RELEASE), site);
        }
    }

    /// Makes a strong handle, if there still is one.
    pub fn upgrade(self, site: Site) -> bool {
        // Only a cyclic `Arc` can reach a thread before its value does.
        self.on(ORDERED, Op::new(&RAISE, MemOrder::RELAXED), site);
        let born = checked(site, |x| {
            let counter = x.counter(self).filter(|counter| counter.live > 0)?;
            counter.live += 1;
            Some(counter.born)
        });
        if born.is_some_and(|born| born > 0) {
            self.load(ORDERED, MemOrder::ACQUIRE, site);
        }
        born.is_some()
    }

    pub fn strong(self, site: Site) -> usize {
        let seen: Words = std::array::from_fn(|word| self.load(word, MemOrder::RELAXED, site));
        self.on(OBSERVED, Op::new(&OBSERVE, MemOrder::RELAXED), site);
        let observed = checked(site, |x| {
            let before = x.counter(self)?.observed;
            let values =
                x.values_after(self, std::array::from_fn(|word| seen[word].max(before[word])));
            let counter = x.counter(self)?;
            counter.observed = values;
            Some((counter.strong(values), values[ORDERED]))
        });
        let (strong, ordered) = observed.unwrap_or_default();
        // With  A: drop(a); count   B: count; upgrade  B may be told of A's drop through A's `count`
        // alone. Its upgrade could then come before that drop in the order of the word, and find it
        // undone. So B first reads up to what has been counted.
        if ordered > seen[ORDERED] {
            self.on(ORDERED, Op::new(&CATCH_UP, MemOrder::RELAXED).args(ordered, 0), site);
        }
        strong
    }

    pub fn weak(self, site: Site) -> usize {
        (self.load(WEAK, MemOrder::RELAXED, site) % EVER_WEAK) as usize
    }

    /// The ordered word, if by that the caller holds the only strong handle.
    fn alone(self, site: Site) -> Option<u64> {
        let word = self.load(ORDERED, MemOrder::RELAXED, site);
        (checked(site, |x| x.strong_after(self, only(word))) <= 1).then_some(word)
    }

    /// The run's own count has the last word, since a handle may have travelled unseen.
    fn has_one_handle(self, site: Site) -> bool {
        checked(site, |x| {
            x.require_live(self, "uses", Some(site)) && x.counter(self).is_some_and(|c| c.live == 1)
        })
    }

    /// Whether the caller holds the only handle of either kind.
    pub fn is_unique(self, site: Site) -> bool {
        while let Some(word) = self.alone(site) {
            if word > 0 {
                self.load(ORDERED, MemOrder::ACQUIRE, site);
            }
            let weak = self.load(WEAK, MemOrder::ACQUIRE, site);
            if !weak.is_multiple_of(EVER_WEAK) {
                return false;
            }
            // A `Weak` may have been upgraded, and dropped, between the two.
            if weak == 0 || self.load(ORDERED, MemOrder::ACQUIRE, site) == word {
                return self.has_one_handle(site);
            }
        }
        false
    }

    /// Drops the caller's handle if it is the only strong one. The caller then owns the value.
    pub fn take(self, site: Site) -> bool {
        self.alone(site).is_some_and(|word| {
            let op =
                Op::new(&UNWRAP, MemOrder::ACQUIRE).on_failure(MemOrder::RELAXED).args(word, 0);
            self.on(ORDERED, op, site).wrote
                && self.has_one_handle(site)
                && checked(site, |x| x.note_drop(self, word + 1))
        })
    }
}
