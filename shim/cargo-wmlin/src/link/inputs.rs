//! Reads the files on a link line: their bitcode, and the runtime's symbols.

use std::collections::BTreeSet;
use std::path::Path;

use object::read::archive::ArchiveFile;
use object::{Object, ObjectSection};

use crate::support::{Context, Result};

const BITCODE_MAGIC: &[u8] = b"BC\xc0\xde";

#[derive(Default)]
pub struct Contents<'a> {
    pub modules: Vec<&'a [u8]>,
    /// Whether it also has objects that are not Rust's, such as a bundled library of C.
    pub has_foreign_objects: bool,
}

/// What an object or an rlib holds. With `embedded`, native objects must carry their bitcode.
pub fn contents<'a>(path: &Path, data: &'a [u8], embedded: bool) -> Result<Contents<'a>> {
    let mut contents = Contents::default();
    let Ok(archive) = ArchiveFile::parse(data) else {
        contents.modules.extend(data.starts_with(BITCODE_MAGIC).then_some(data));
        contents.has_foreign_objects = contents.modules.is_empty();
        return Ok(contents);
    };
    for member in archive.members() {
        let member = member.cannot("read", path)?;
        let data = member.data(data).cannot("read", path)?;
        if data.starts_with(BITCODE_MAGIC) {
            contents.modules.push(data);
        } else if member.name().ends_with(b".rcgu.o") {
            // To link it as it is would leave its code unchecked.
            let bitcode = embedded.then(|| embedded_bitcode(data)).flatten();
            contents.modules.push(bitcode.ok_or("it has no bitcode").cannot("rewrite", path)?);
        } else if !member.name().starts_with(b"lib.rmeta") {
            contents.has_foreign_objects = true;
        }
    }
    Ok(contents)
}

fn embedded_bitcode(object: &[u8]) -> Option<&[u8]> {
    object::File::parse(object).ok()?.section_by_name(".llvmbc")?.data().ok()
}

/// The crate of a path such as `deps/libname-0123.rlib`.
pub fn crate_name(path: &Path) -> Option<&str> {
    let stem = path.file_name()?.to_str()?.strip_prefix("lib")?.strip_suffix(".rlib")?;
    stem.split('-').next()
}

/// The C functions that a runtime stands in for, or `None` if this wmlin is no runtime.
pub fn c_functions(path: &Path) -> Result<Option<BTreeSet<String>>> {
    let data = std::fs::read(path).cannot("read", path)?;
    let symbols =
        ArchiveFile::parse(&*data).and_then(|file| file.symbols()).cannot("read", path)?;
    let (mut functions, mut has_start) = (BTreeSet::new(), false);
    for symbol in symbols.into_iter().flatten() {
        let name = String::from_utf8_lossy(symbol.cannot("read", path)?.name());
        has_start |= name == "__wmlin_start";
        functions.extend(name.strip_prefix("__wmlin_c_").map(String::from));
    }
    Ok(has_start.then_some(functions))
}
