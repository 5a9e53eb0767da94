//! Where a picture is kept.

use crate::base::FastHasher;
use std::hash::Hasher;
use std::path::{Path, PathBuf};
use std::sync::OnceLock;
use std::{env, fs};

/// The characters of a test's name that go into a file's name.
const MAX_NAME: usize = 80;

/// A file that is written when somebody looks, so that an expected failure leaves none.
#[derive(Clone)]
pub(crate) struct PictureFile {
    folder: Option<PathBuf>,
    test: String,
    written: OnceLock<Result<PathBuf, String>>,
}

impl PictureFile {
    /// For the test that this thread runs.
    pub fn new(folder: Option<PathBuf>) -> PictureFile {
        let thread = std::thread::current();
        let name = thread.name().unwrap_or("failure").replace("::", "-");
        let safe = |c: char| if c.is_ascii_alphanumeric() || c == '-' { c } else { '_' };
        let test = name.trim_start_matches('-').chars().map(safe).take(MAX_NAME).collect();
        PictureFile { folder, test, written: OnceLock::new() }
    }

    /// The path, or why there is no file.
    pub fn write(&self, html: impl FnOnce() -> String) -> Result<&Path, &str> {
        let written = self.written.get_or_init(|| {
            // Named by its content, so that tests that run side by side never share a name.
            let (html, mut hasher) = (html(), FastHasher::default());
            hasher.write(html.as_bytes());
            let folder = self.folder.clone().unwrap_or_else(default_folder);
            let folder = std::path::absolute(&folder).unwrap_or(folder);
            let path = folder.join(format!("{}-{:08x}.html", self.test, hasher.finish() >> 32));
            match fs::create_dir_all(&folder).and_then(|()| fs::write(&path, html)) {
                Ok(()) => Ok(path),
                Err(error) => Err(format!("{} cannot be written: {error}", path.display())),
            }
        });
        written.as_deref().map_err(String::as_str)
    }
}

/// `wmlin` in the target folder that holds this program, if one does.
fn default_folder() -> PathBuf {
    let program = env::current_exe().unwrap_or_default();
    // Cargo keeps a `.fingerprint` in each profile's folder.
    let profile = program.ancestors().skip(1).take(2).find(|up| up.join(".fingerprint").is_dir());
    let tagged = || program.ancestors().find(|up| up.join("CACHEDIR.TAG").is_file());
    match profile.and_then(Path::parent).or_else(tagged) {
        Some(target) => target.join("wmlin"),
        None => env::temp_dir().join(format!("wmlin-{}", std::process::id())),
    }
}
