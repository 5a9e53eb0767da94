//! Where pictures go, and when.

use crate::subjects::lost_update;
use crate::{mentions, steady};
use std::fs;
use std::path::{Path, PathBuf};
use wmlin::Builder;

fn empty_folder(name: &str) -> PathBuf {
    let folder = Path::new(env!("CARGO_TARGET_TMPDIR")).join(name);
    let _ = fs::remove_dir_all(&folder);
    fs::create_dir_all(&folder).unwrap();
    folder
}

#[test]
fn the_file_is_written_when_the_text_is_first_shown() {
    let folder = empty_folder("shown").join("new folder");
    let failure = steady().pictures(true).picture_dir(&folder).try_check(lost_update).unwrap_err();
    assert!(!folder.exists(), "a failure that nobody reads leaves no file");
    let text = failure.to_string();
    let path = text.lines().find_map(|line| line.strip_prefix("A picture: ")).expect(&text);
    assert_eq!(fs::read_to_string(path).ok(), failure.to_html());
    assert_eq!(failure.picture(), Some(Path::new(path)));
    assert_eq!(Path::new(path).parent(), Some(&*folder));
    mentions(path, &["pictures-the_file_is_written", ".html"]);
}

#[test]
fn by_default_it_lies_in_the_target_folder() {
    let failure = Builder::new().try_check(lost_update).unwrap_err();
    let folder = Path::new(env!("CARGO_TARGET_TMPDIR")).with_file_name("wmlin");
    assert_eq!(failure.picture().and_then(Path::parent), Some(&*folder));
}

#[test]
fn a_folder_that_cannot_be_written_costs_only_the_picture() {
    let file = empty_folder("blocked").join("file");
    fs::write(&file, "").unwrap();
    let failure = steady().pictures(true).picture_dir(&file).try_check(lost_update).unwrap_err();
    mentions(&failure.to_string(), &["No picture: ", "cannot be written", "WMLIN_REPLAY=w1-"]);
    assert_eq!(failure.picture(), None);
}

#[test]
fn there_is_none_if_they_are_off_or_nothing_ran() {
    let failure = steady().try_check(lost_update).unwrap_err();
    assert!(failure.picture().is_none() && failure.to_html().is_some());
    let failure = Builder::new().workers(0).try_check(lost_update).unwrap_err();
    assert!(failure.picture().is_none() && failure.to_html().is_none());
}
