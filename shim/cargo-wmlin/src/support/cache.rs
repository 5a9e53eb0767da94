//! Folders of files that are made once, by one process, and made again if they are damaged.

use std::fs::{self, File};
use std::io;
use std::path::{Path, PathBuf};
use std::time::{Duration, SystemTime};

use xxhash_rust::xxh3::Xxh3;

use super::setup::ROLE;
use super::{Context, Result, status, variable};

/// The hash of an entry's other files. It is written last, and touched at each use.
const SUM: &str = "sum";

pub fn key<P: AsRef<[u8]>>(parts: impl IntoIterator<Item = P>) -> String {
    let mut hasher = Xxh3::new();
    for part in parts {
        hasher.update(&part.as_ref().len().to_le_bytes());
        hasher.update(part.as_ref());
    }
    format!("{:032x}", hasher.digest128())
}

/// The folder of an entry, which `fill` fills unless it is there and whole.
pub fn entry(cache: &Path, key: &str, fill: impl FnOnce(&Path) -> Result<()>) -> Result<PathBuf> {
    let folder = cache.join(key);
    if is_whole(&folder) {
        return Ok(folder);
    }
    let locks = cache.join("locks");
    fs::create_dir_all(&locks).cannot("create", &locks)?;
    // Keys share locks, so that these stay few and need never be removed.
    let path = locks.join(&key[..key.len().min(2)]);
    let lock = File::create(&path).cannot("create", &path)?;
    // What the linker prints would come out as a warning of rustc's.
    if lock.try_lock().is_err() && variable(ROLE).is_none() {
        status("Blocking", &format!("waiting for another run to fill {}", cache.display()));
    }
    lock.lock().cannot("lock", &path)?;
    if !is_whole(&folder) {
        let _ = fs::remove_dir_all(&folder).or_else(|_| fs::remove_file(&folder));
        fs::create_dir(&folder).cannot("create", &folder)?;
        fill(&folder)?;
        sum(&folder).and_then(|sum| fs::write(folder.join(SUM), sum)).cannot("write", &folder)?;
    }
    Ok(folder)
}

/// The files of an entry, in order.
pub fn files(folder: &Path) -> io::Result<Vec<PathBuf>> {
    let paths = fs::read_dir(folder)?.map(|entry| Ok(entry?.path()));
    let mut paths = paths.collect::<io::Result<Vec<_>>>()?;
    paths.retain(|path| !path.ends_with(SUM));
    paths.sort();
    Ok(paths)
}

fn sum(folder: &Path) -> io::Result<String> {
    let contents = files(folder)?.into_iter().map(|path| Ok(key([fs::read(path)?])));
    Ok(key(contents.collect::<io::Result<Vec<_>>>()?))
}

fn is_whole(folder: &Path) -> bool {
    let path = folder.join(SUM);
    let is_whole =
        fs::read_to_string(&path).is_ok_and(|old| sum(folder).is_ok_and(|new| new == old));
    if is_whole {
        let _ = File::open(path).and_then(|file| file.set_modified(SystemTime::now()));
    }
    is_whole
}

/// Removes the entries that nothing has used for a while. Every edit leaves some behind.
pub fn prune(cache: &Path, unused_for: Duration) {
    for entry in fs::read_dir(cache).into_iter().flatten().flatten() {
        let used = fs::metadata(entry.path().join(SUM)).and_then(|sum| sum.modified());
        if used.is_ok_and(|used| used.elapsed().is_ok_and(|age| age > unused_for)) {
            let _ = fs::remove_dir_all(entry.path());
        }
    }
}

#[cfg(test)]
mod tests {
    use std::sync::atomic::{AtomicU32, Ordering::Relaxed};

    use super::*;

    #[test]
    fn an_entry_is_made_once_and_again_when_damaged() {
        let cache = std::env::temp_dir().join(format!("cargo-wmlin-cache-{}", std::process::id()));
        let made = AtomicU32::new(0);
        let get = || {
            let fill = |folder: &Path| {
                made.fetch_add(1, Relaxed);
                fs::write(folder.join("file"), "whole").cannot("write", folder)
            };
            entry(&cache, "key", fill).unwrap().join("file")
        };
        std::thread::scope(|scope| (0..8).for_each(|_| drop(scope.spawn(get))));
        assert_eq!(made.load(Relaxed), 1);

        fs::write(get(), "wrong").unwrap();
        assert_eq!(fs::read_to_string(get()).unwrap(), "whole");
        prune(&cache, Duration::from_secs(60));
        assert_eq!((get().exists(), made.load(Relaxed)), (true, 2));
        fs::remove_dir_all(cache).unwrap();
    }
}
