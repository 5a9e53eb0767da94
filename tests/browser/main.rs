//! The picture of a failure, as Chromium shows it. Run with `cargo test --test browser`.
#![cfg(unix)]

mod driver;
#[allow(dead_code, reason = "shared with the snapshots")]
#[path = "../reports/subjects.rs"]
mod subjects;

use driver::Browser;
use serde_json::json;
use std::sync::atomic::Ordering::{Acquire, Release, SeqCst};
use wmlin::{Builder, MemoryModel, Recorder, Spec};

fn picture(options: Builder, test: impl Fn() + Send + Sync) -> Browser {
    let failure = options.picture_dir(env!("CARGO_TARGET_TMPDIR")).try_check(test).unwrap_err();
    Browser::open(failure.picture().unwrap())
}

/// Left, right, top and bottom.
fn edges(browser: &Browser, selector: &str) -> [f64; 4] {
    let edges = "[r.left, r.right, r.top, r.bottom]";
    let script = format!("(r => {edges})(all({selector:?})[0].getBoundingClientRect())");
    serde_json::from_value(browser.evaluate(&script)).unwrap()
}

#[test]
fn a_buffered_store_outlasts_its_call_and_the_state_shows_on_hover() {
    let page = picture(Builder::new(), || _ = subjects::mailbox(Release, Acquire));
    assert_eq!(
        page.evaluate("all('.lane').map(l => l.innerText)"),
        json!(["thread 0", "thread 1"])
    );
    assert_eq!(
        page.evaluate("all('.item.call .label').map(l => l.innerText)"),
        json!(["c0 Peek -> None", "c1 Post(7) -> None"])
    );
    let [post, peek, buffer, load, lane] =
        [".item.fits", ".item.stuck", ".item.buffer", ".read.blamed", ".lane + .lane"]
            .map(|selector| edges(&page, selector));
    assert!(post[1] <= peek[0], "the post ends before the peek begins");
    assert!(buffer[0] < post[1] && load[1] < buffer[1], "the store is buffered through the load");
    assert!(lane[2] < post[2] && buffer[3] < lane[3] && peek[3] < lane[2], "each is in its lane");

    assert_eq!(page.visible_tips(), "");
    let tip = page.hover(".item.fits");
    assert!(tip.contains("State before: Mailbox(None)\nState after: Mailbox(Some(7))"), "{tip}");
    let tip = page.hover(".item.stuck");
    assert!(tip.contains("Mailbox(Some(7))") && tip.contains("would return Some(7)"), "{tip}");
    let tip = page.hover(".issue");
    assert!(tip.contains("store(Release)") && tip.contains("subjects.rs:"), "{tip}");
    assert_eq!(page.evaluate("performance.getEntriesByType('resource').length"), 0);
}

#[test]
fn an_arrow_runs_from_a_store_to_the_load_that_reads_it() {
    let arm = Builder::new().memory_model(MemoryModel::Arm);
    let page = picture(arm, || _ = subjects::mailbox(SeqCst, std::sync::atomic::Ordering::Relaxed));
    // The labels of the steps that each arrow touches.
    let touched = "all('path.reads').map(path => [0, path.getTotalLength()].map(at => {
        const p = path.getPointAtLength(at).matrixTransform(path.getScreenCTM());
        const touches = r => r.left < p.x && p.x < r.right && r.top - 2 < p.y && p.y < r.bottom + 2;
        const step = all('.step').find(step => touches(step.getBoundingClientRect()));
        return step.firstChild.textContent.replace(/^\\d+ /, '');
    }))";
    assert_eq!(page.evaluate(touched), json!([["write\n:46#2=true", "read\n:46#2=true"]]));
    assert_eq!(page.evaluate("all('path.blame').length"), 1);
}

#[test]
fn it_opens_with_the_fault_in_view() {
    // With twelve, the fault lies across the edge of the window.
    for earlier in [40, 12] {
        let page = picture(Builder::new().survey_duration(std::time::Duration::ZERO), || {
            subjects::counting(earlier);
            subjects::mailbox(Release, Acquire);
            subjects::counting(40);
        });
        // The focus moves when the page is first drawn.
        page.evaluate(
            "new Promise(done => requestAnimationFrame(() => requestAnimationFrame(done)))",
        );
        assert!(edges(&page, "#lanes")[0] < 0.0);
        for selector in [".issue.blamed", ".read.blamed", ".item.stuck", "#causes"] {
            let [left, right, top, bottom] = edges(&page, selector);
            assert!(0.0 < left && right < 1400.0 && 0.0 < top && bottom < 800.0, "{selector}");
        }
    }
}

const HOSTILE: &str = "</script></style></pre></div>\"'><script>document.title='run'</script>\
                       <img src=x onerror=\"document.title='run'\"><!-- &amp; é";

#[derive(Clone, PartialEq, Eq, Hash)]
struct Hostile;

impl std::fmt::Debug for Hostile {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        f.write_str(HOSTILE)
    }
}

impl Spec for Hostile {
    type Op = Hostile;
    type Ret = Option<Hostile>;

    fn apply(&mut self, _: &Hostile) -> Option<Hostile> {
        None
    }
}

#[track_caller]
fn is_text(page: &Browser, title: &str) {
    assert_eq!(page.evaluate("all('script, img').length"), 0);
    assert_eq!(page.evaluate("document.title"), title);
    assert!(page.evaluate("all('#message')[0].innerText").as_str().unwrap().contains(HOSTILE));
}

#[test]
fn a_users_text_stays_text() {
    let page =
        picture(Builder::new(), || _ = Recorder::new(Hostile).call(Hostile, || Some(Hostile)));
    is_text(&page, "wmlin: not linearizable under Tso");
    assert_eq!(page.hover(".item.stuck").matches(HOSTILE).count(), 3);
    drop(page);
    is_text(&picture(Builder::new(), || panic!("{HOSTILE}")), "wmlin: panic under Tso");
}
