//! The file of a checkpoint: which it is, whether it is this check's, and how it is written.

mod record;
mod restore;

pub(super) use record::{Tally, Unfinished};
pub(super) use restore::{outline, rebuild, rebuild_stacks};

use super::judge::Test;
use crate::base::{NotExhaustive, lock, mix, notice};
use crate::explore::Method;
use crate::options::Scale;
use crate::report::Failure;
use crate::runtime::{Driver, Settings};
use record::{Contents, hash_lines};
use std::fs::{self, File};
use std::io::{self, ErrorKind, Read, Write};
use std::path::{Path, PathBuf};
use std::sync::{Mutex, OnceLock};

const MAX_BYTES: u64 = 256 << 20;

/// The files of the checks that are running in this process.
static IN_USE: Mutex<Vec<PathBuf>> = Mutex::new(Vec::new());

pub(crate) struct Checkpoint {
    pub path: PathBuf,
    /// The first search, whose first execution recognises the test.
    first: Settings,
    first_run: Option<u64>,
    /// What was read, and then what is to be written.
    record: Contents,
}

impl Checkpoint {
    /// Reads the checkpoint of these `searches` if there is one, and makes sure that one can be
    /// written. `None` if none is wanted.
    pub fn open(
        scale: &Scale,
        searches: &[Settings],
        test: Test<'_>,
    ) -> Result<Option<Checkpoint>, Failure> {
        let (Some(given), Some(&first)) = (&scale.checkpoint, searches.first()) else {
            return Ok(None);
        };
        if let Some(cause) = searches.iter().find_map(|search| search.method.obstacle()) {
            let message = format!("a search with {cause} cannot be saved in a checkpoint");
            if !first.facade {
                return Err(Failure::usage(format!("{message}. Remove one of the two.")));
            }
            notice(format_args!("{message}, so it runs without one"), first.site);
            return Ok(None);
        }
        let thread = std::thread::current();
        let name = format!("{} at {}", thread.name().unwrap_or("a thread"), first.site);
        let options = options(scale, searches);
        let record = Contents { test: name, build: build(), options, ..Contents::default() };
        let path = claim(given, &record)?;
        let mut checkpoint = Checkpoint { path, first, first_run: None, record };
        if let Some(found) = checkpoint.read().map_err(|why| checkpoint.refusal(&why))? {
            checkpoint.adopt(found, searches.len(), test)?;
        }
        checkpoint.record.options.push(code(test));
        checkpoint.record.options.extend(checkpoint.is_revised().then(revision));
        let draft = checkpoint.draft();
        let tried = File::create(&draft).and_then(|_| fs::remove_file(&draft));
        tried.map_err(|error| checkpoint.unwritable(error))?;
        Ok(Some(checkpoint))
    }

    fn read(&self) -> Result<Option<Contents>, String> {
        let unreadable = |error: io::Error| format!("cannot be read: {error}");
        match fs::metadata(&self.path) {
            Err(error) if error.kind() == ErrorKind::NotFound => Ok(None),
            Err(error) => Err(unreadable(error)),
            Ok(file) if !file.is_file() => Err("is not a regular file".into()),
            Ok(file) if file.len() > MAX_BYTES => {
                Err(format!("is larger than {} MiB, so it is none", MAX_BYTES >> 20))
            }
            Ok(_) => Contents::from_bytes(&fs::read(&self.path).map_err(unreadable)?).map(Some),
        }
    }

    fn adopt(&mut self, found: Contents, searches: usize, test: Test<'_>) -> Result<(), Failure> {
        for (name, ours) in &self.record.options {
            let theirs = found.options.iter().find(|(other, _)| other == name);
            let theirs = theirs.map_or("nothing", |(_, value)| value);
            if theirs != ours {
                return Err(self.refusal(&format!(
                    "was written with other options: as its {name} it has {theirs}, and this check has {ours}"
                )));
            }
        }
        // Tests that differ only in what they assert have the same events.
        let is_other_code = found.build == self.record.build
            && found.test != self.record.test
            && !found.options.contains(&code(test));
        if is_other_code {
            return Err(self.refusal(&format!(
                "belongs to another test ({}), and may have passed executions that this test does not have, or fails",
                found.test
            )));
        }
        self.first.is_revised = found.options.contains(&revision());
        if found.first_run != self.first_run(test.body) {
            return Err(self.refusal(&format!(
                "belongs to another test ({}), or this one has changed since",
                found.test
            )));
        }
        if found.finished.len() >= searches {
            return Err(self.refusal("is damaged: it holds too many searches"));
        }
        let record = &mut self.record;
        (record.finished, record.current) = (found.finished, found.current);
        if found.build != record.build {
            let current = record.current.iter_mut().map(|current| &mut current.tally);
            for tally in record.finished.iter_mut().chain(current) {
                tally.not_exhaustive.insert(NotExhaustive::OtherBuild);
            }
        }
        Ok(())
    }

    fn first_run(&mut self, test: &dyn Fn()) -> u64 {
        *self.first_run.get_or_insert_with(|| {
            let mut driver = Driver::new(self.first);
            driver.run(test);
            let seed = driver.finished().seed();
            let numbers = [seed.length, seed.fingerprint.events, seed.fingerprint.values];
            numbers.into_iter().map(u64::from).fold(0, mix)
        })
    }

    /// False if it comes from the first release, whose events its searches must then keep to.
    pub fn is_revised(&self) -> bool {
        self.first.is_revised
    }

    pub fn refusal(&self, why: &str) -> Failure {
        Failure::usage(format!(
            "the checkpoint {} {why}.\nIt was left as it is. Delete it to start afresh, or give \
             another path. In a directory, each check keeps a file of its own.",
            self.path.display()
        ))
    }

    fn unwritable(&self, error: io::Error) -> Failure {
        Failure::usage(format!("the checkpoint {} cannot be written: {error}", self.path.display()))
    }

    /// The search with this number, if it is known to be finished.
    pub fn finished(&self, search: usize) -> Option<Tally> {
        self.record.finished.get(search).cloned()
    }

    pub fn add_finished(&mut self, tally: Tally) {
        self.record.finished.push(tally);
    }

    pub fn take_unfinished(&mut self) -> Option<Unfinished> {
        self.record.current.take()
    }

    fn draft(&self) -> PathBuf {
        let mut name = self.path.clone().into_os_string();
        name.push(".tmp");
        name.into()
    }

    /// Replaces the file in one step, so that a kill leaves the old one or the new.
    pub fn write(&mut self, current: Option<Unfinished>, test: &dyn Fn()) -> Result<(), Failure> {
        (self.record.first_run, self.record.current) = (self.first_run(test), current);
        let (text, draft) = (self.record.to_text(), self.draft());
        self.record.current = None;
        let write = || {
            let mut file = File::create(&draft)?;
            file.write_all(text.as_bytes())?;
            file.sync_all()
        };
        write().and_then(|()| fs::rename(&draft, &self.path)).map_err(|it| self.unwritable(it))
    }

    /// The check has its verdict. A file that stayed would let a changed test skip executions.
    pub fn remove(self) {
        if let Err(error) = fs::remove_file(&self.path)
            && error.kind() != ErrorKind::NotFound
        {
            let path = self.path.display();
            notice(format_args!("cannot delete the checkpoint {path}: {error}"), self.first.site);
        }
    }
}

impl Drop for Checkpoint {
    fn drop(&mut self) {
        lock(&IN_USE).retain(|path| *path != self.path);
    }
}

/// The file that `given` means for this check, which no other check may then use.
fn claim(given: &Path, record: &Contents) -> Result<PathBuf, Failure> {
    let unusable =
        |error| Failure::usage(format!("the checkpoint path {given:?} cannot be used: {error}"));
    let mut path = std::path::absolute(given).map_err(unusable)?;
    if given.is_dir() || given.to_string_lossy().ends_with(std::path::is_separator) {
        fs::create_dir_all(given).map_err(unusable)?;
        let name = record.test.split(' ').next().unwrap_or_default().chars().take(100);
        let name: String = name.map(|c| if c.is_ascii_alphanumeric() { c } else { '_' }).collect();
        let options = record.options.iter().map(|(_, value)| value.as_str());
        let hash = hash_lines(options.chain([record.test.as_str()]));
        path.push(format!("{name}-{hash:016x}.checkpoint"));
    }
    let mut in_use = lock(&IN_USE);
    if in_use.contains(&path) {
        return Err(Failure::usage(format!(
            "the checkpoint {} is in use by another check. Give a directory, in which each check \
             keeps a file of its own, or run one test alone.",
            path.display()
        )));
    }
    in_use.push(path.clone());
    Ok(path)
}

/// All that decides which executions a check counts, and which of them fail.
fn options(scale: &Scale, searches: &[Settings]) -> Vec<(String, String)> {
    let each = |describe: fn(&Settings) -> String| {
        searches.iter().map(describe).collect::<Vec<_>>().join(", ")
    };
    let first = searches[0];
    let scope = match first.method {
        Method::Sampled { samples, seed } => format!("{samples} samples of seed {seed}"),
        Method::Bounded { preemptions, .. } => format!("a bound of {preemptions} preemptions"),
        _ if first.reductions != Default::default() => format!("{:?}", first.reductions),
        _ => "all executions".into(),
    };
    let options = [
        ("models", each(|search| search.semantics.model.to_string())),
        ("criteria", each(|s| s.semantics.criterion.map_or("none".into(), |c| format!("{c:?}")))),
        ("spurious", first.semantics.spurious.to_string()),
        ("semantics", each(|search| format!("{:?}", search.semantics.tagged()).replace(' ', ""))),
        ("scope", scope),
        ("spin_limit", first.spin_limit.map_or("the default".into(), |turns| turns.to_string())),
        ("interface", if first.facade { "loom" } else { "wmlin" }.into()),
        ("shard", scale.shard.to_string()),
    ];
    options.into_iter().map(|(name, value)| (name.into(), value)).collect()
}

/// It is kept among the options, but means something only in the build that wrote it.
fn code(test: Test<'_>) -> (String, String) {
    ("code".into(), format!("{:x}", test.code))
}

fn revision() -> (String, String) {
    ("revision".into(), "1".into())
}

/// A hash of the running executable; 0 if that cannot be read.
fn build() -> u64 {
    static BUILD: OnceLock<u64> = OnceLock::new();
    let hash = || -> io::Result<u64> {
        let (mut file, mut chunk, mut hash) = (File::open(std::env::current_exe()?)?, vec![], 0);
        while Read::by_ref(&mut file).take(1 << 16).read_to_end(&mut chunk)? > 0 {
            chunk.resize(chunk.len().next_multiple_of(8), 0);
            for word in chunk.as_chunks::<8>().0 {
                hash = mix(hash, u64::from_le_bytes(*word));
            }
            chunk.clear();
        }
        Ok(hash)
    };
    *BUILD.get_or_init(|| hash().unwrap_or(0))
}
