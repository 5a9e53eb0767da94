//! What a front end may ask of the run while it works on state of its own.

use super::{Extension, FailureKind, Handle, ObjectId};
use crate::base::Site;
use crate::graph::{Kind, LocationId, MAX_THREADS, join_into};
use crate::linearize::HistoryChecker;
use crate::memory::MemoryModel;
use crate::runtime::running::{Reachable, outside_model, try_reach, try_step};
use crate::runtime::settings::Settings;
use crate::runtime::step::Execution;
use crate::runtime::threads::frames;

/// The running execution. While it is held, nothing else of the port may be called.
pub(crate) struct Context<'a>(&'a mut Execution);

#[inline(always)]
fn lend<E: Extension + Default, R>(
    running: &mut Reachable,
    action: impl FnOnce(&mut E, &mut Context<'_>) -> R,
) -> R {
    let Reachable { execution, extensions } = running;
    if cfg!(wmlin_object) {
        let effects = &mut execution.run.threads.running_mut().turns.effects;
        *effects = effects.wrapping_add(1);
    }
    action(extensions.get_or_default(), &mut Context(execution))
}

/// Runs `action` on the front end's state `E`, and stops the thread if the execution has then
/// failed. `None` outside a model.
#[inline]
pub(crate) fn try_enter<E: Extension + Default, R>(
    action: impl FnOnce(&mut E, &mut Context<'_>) -> R,
) -> Option<R> {
    try_step(|it| lend(it, action))
}

/// As [`try_enter`], but outside a model it panics.
#[inline]
pub(crate) fn enter<E: Extension + Default, R>(
    site: Site,
    action: impl FnOnce(&mut E, &mut Context<'_>) -> R,
) -> R {
    try_enter(action).unwrap_or_else(|| outside_model(site))
}

/// As [`try_enter`], but it never stops the thread.
#[inline]
pub(crate) fn look<E: Extension + Default, R>(
    action: impl FnOnce(&mut E, &mut Context<'_>) -> R,
) -> Option<R> {
    frames::aside(|| try_reach(|it| lend(it, action)))
}

impl Context<'_> {
    #[inline]
    pub fn settings(&self) -> &Settings {
        &self.0.exploration.settings
    }

    /// A number that no other execution in this process has. Nor do the next few, one for each
    /// object that this one adds.
    #[inline]
    pub fn epoch(&self) -> u64 {
        self.0.run.objects.epoch()
    }

    #[inline]
    pub fn thread(&self) -> usize {
        self.0.current()
    }

    /// How many events lie before the code that the current thread is running, and how many of
    /// them the graph holds.
    #[inline]
    pub fn position(&self) -> (u32, u32) {
        (self.0.running().position(), self.0.running().cursor)
    }

    /// For each thread, how many of its events have led to the current one's present.
    pub fn causes(&self) -> &[u32] {
        self.0.graph().causes(self.0.run.threads.latest(self.0.graph()))
    }

    /// The same for those that happen before it.
    #[cfg(wmlin_object)]
    pub fn view(&self) -> &[u32] {
        self.0.view()
    }

    /// Whether the end of `thread` has led to the current one's present.
    pub fn has_seen_end(&self, thread: usize) -> bool {
        let last = self.0.graph().last_of(thread);
        last.is_some_and(|last| last.kind == Kind::Finish && last.is_in(self.causes()))
    }

    /// See [`Execution::is_revised`].
    pub fn is_revised(&mut self) -> bool {
        self.0.is_revised()
    }

    pub fn fail(&mut self, kind: FailureKind, message: String) {
        self.0.run.fail(kind, message);
    }

    /// Keeps the test's panics from being printed, for the rest of the search.
    pub fn silence_panics(&mut self) {
        self.0.exploration.is_quiet = true;
    }

    #[inline]
    pub fn histories(&mut self) -> &mut HistoryChecker {
        &mut self.0.exploration.histories
    }

    #[inline]
    pub fn object(&mut self, handle: &Handle) -> ObjectId {
        self.0.run.objects.find(handle)
    }

    /// A new word, which reports show as one with `whole`, if that is given.
    #[inline]
    pub fn add_object(&mut self, initial: u64, whole: Option<ObjectId>) -> ObjectId {
        let (object, objects) = (self.0.run.objects.add(), &mut self.0.run.objects);
        objects[object].initial = initial;
        objects.parts.extend(whole.map(|whole| (object, whole)));
        object
    }

    /// Says what `object` is and where it was made, for as long as it would be a leak.
    #[inline]
    pub fn owe(&mut self, object: ObjectId, owed: Option<(&'static &'static str, Site)>) {
        let object = &mut self.0.run.objects[object];
        (object.owed, object.made) = (owed, object.made.or(owed.map(|owed| owed.1)));
    }

    /// If the current thread's last operation was a read: its place, and that of the write it took.
    pub fn last_read(&self) -> Option<(Site, Option<Site>)> {
        let (graph, &id) = (self.0.graph(), self.0.run.performed.last()?);
        let source = (graph[id].source.is_event()).then(|| graph[graph[id].source].site);
        (graph[id].kind == Kind::Read && graph[id].thread() == self.thread())
            .then_some((graph[id].site, source))
    }

    /// Whether the write that the current thread has just read could still have been missing after
    /// `since` of its events, or else just before that read.
    pub fn could_have_waited(&self, since: Option<u32>) -> bool {
        let (graph, thread) = (self.0.graph(), self.0.running());
        let read = graph.at(self.thread(), thread.cursor - 1);
        if thread.skipped > 0 || read.kind != Kind::Read || !read.source.is_event() {
            return false;
        }
        let before = graph.thread(self.thread())[since.unwrap_or(read.index) as usize - 1];
        // Hardware is given the benefit of the doubt: what has led here is taken to be visible.
        let source = &graph[read.source];
        !source.is_in(graph.causes(before))
            || !source.is_in(graph.happens_before(before)) && self.0.model() == MemoryModel::Rc11
    }

    /// The values of `words` after the operations that wrote `seen`, and all that must precede them
    /// or the current thread's present. A word starts at 0, and none but `falling` ever gets less.
    pub fn values_after<const N: usize>(
        &self,
        words: &[ObjectId],
        seen: [u64; N],
        falling: usize,
    ) -> [u64; N] {
        let graph = self.0.graph();
        let writes = |word: usize| {
            let object = Some(words[word]).filter(|&object| object != ObjectId::NONE);
            let location = object.map(|it| self.0.run.objects.location(it));
            let location = location.filter(|&at| at != LocationId::NONE);
            location.map_or(&[][..], |at| &graph.slots(at)[1..])
        };
        let mut view = [0; MAX_THREADS];
        join_into(&mut view, self.0.view());
        for (word, &value) in seen.iter().enumerate() {
            let all = writes(word);
            let first = match word == falling {
                true => all.iter().find(|slot| graph[slot.write].value == value),
                false => all.get(all.partition_point(|slot| graph[slot.write].value < value)),
            };
            if let Some(write) = first.map(|slot| slot.write).filter(|&it| graph[it].value == value)
            {
                join_into(&mut view, graph.causes(write));
            }
        }
        std::array::from_fn(|word| {
            let last = writes(word)
                .iter()
                .map(|slot| slot.write)
                .rfind(|&write| graph[write].is_in(&view));
            last.map_or(0, |write| graph[write].value)
        })
    }
}
