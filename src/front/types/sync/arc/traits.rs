//! The traits that an `Arc` passes on to its value, and conversions.

use super::Arc;
use crate::front::types::impls::{act_as_value, format_as_value};
use std::borrow::Cow;
use std::error::Error;
use std::ffi::{CStr, CString, OsStr, OsString};
use std::fs::File;
use std::io::{self, Read, Seek, Write};
use std::mem::ManuallyDrop;
use std::panic::{RefUnwindSafe, UnwindSafe};
use std::path::{Path, PathBuf};
use std::pin::Pin;
use std::ptr::NonNull;
use std::sync::Arc as StdArc;

impl<T: ?Sized + RefUnwindSafe> UnwindSafe for Arc<T> {}

act_as_value!(Arc, ?Sized);
format_as_value!(Arc<T>);

impl<T: ?Sized + Error> Error for Arc<T> {
    fn source(&self) -> Option<&(dyn Error + 'static)> {
        T::source(self)
    }
}

macro_rules! defaults {
    ($([$($generics:tt)*] $target:ty = $value:expr,)*) => {$(
        impl<$($generics)*> Default for Arc<$target> {
            #[track_caller]
            fn default() -> Self {
                Self::from($value)
            }
        }
    )*};
}

// std shares one allocation among its empty `Arc`s, and ours need an address each.
defaults! {
    [T: Default] T = T::default(),
    [T] [T] = Vec::new(),
    [] str = "",
    [] CStr = c"",
}

macro_rules! conversions {
    ($([$($generics:tt)*] $source:ty => $target:ty,)*) => {$(
        impl<$($generics)*> From<$source> for Arc<$target> {
            #[track_caller]
            fn from(value: $source) -> Self {
                Self::adopt(StdArc::from(value))
            }
        }
    )*};
}

conversions! {
    [T] T => T,
    [T: ?Sized] Box<T> => T,
    [T] Vec<T> => [T],
    [T, const N: usize] [T; N] => [T],
    [T: Clone] &[T] => [T],
    [T: Clone] &mut [T] => [T],
    [] &str => str,
    [] &mut str => str,
    [] String => str,
    [] &CStr => CStr,
    [] &mut CStr => CStr,
    [] CString => CStr,
    [] &OsStr => OsStr,
    [] &mut OsStr => OsStr,
    [] OsString => OsStr,
    [] &Path => Path,
    [] &mut Path => Path,
    [] PathBuf => Path,
}

impl<'a, B> From<Cow<'a, B>> for Arc<B>
where
    B: ToOwned + ?Sized,
    Arc<B>: From<&'a B> + From<B::Owned>,
{
    #[track_caller]
    fn from(value: Cow<'a, B>) -> Self {
        match value {
            Cow::Borrowed(value) => Self::from(value),
            Cow::Owned(value) => Self::from(value),
        }
    }
}

impl From<Arc<str>> for Arc<[u8]> {
    fn from(text: Arc<str>) -> Self {
        let (length, text) = (text.len(), ManuallyDrop::new(text));
        Self::from_parts(NonNull::slice_from_raw_parts(text.pointer.cast(), length), text.count)
    }
}

impl<T, const N: usize> TryFrom<Arc<[T]>> for Arc<[T; N]> {
    type Error = Arc<[T]>;

    fn try_from(slice: Arc<[T]>) -> Result<Self, Arc<[T]>> {
        if slice.len() != N {
            return Err(slice);
        }
        let slice = ManuallyDrop::new(slice);
        Ok(Self::from_parts(slice.pointer.cast(), slice.count))
    }
}

impl<T> FromIterator<T> for Arc<[T]> {
    #[track_caller]
    fn from_iter<I: IntoIterator<Item = T>>(items: I) -> Self {
        Self::from(Vec::from_iter(items))
    }
}

impl Read for Arc<File> {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        (&**self).read(buffer)
    }
}

impl Write for Arc<File> {
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        (&**self).write(bytes)
    }

    fn flush(&mut self) -> io::Result<()> {
        (&**self).flush()
    }
}

impl Seek for Arc<File> {
    fn seek(&mut self, to: io::SeekFrom) -> io::Result<u64> {
        (&**self).seek(to)
    }
}

impl<T> Default for Pin<Arc<T>>
where
    T: ?Sized,
    Arc<T>: Default,
{
    #[track_caller]
    fn default() -> Self {
        // SAFETY: it is new, so no other `Arc` can move the value out.
        unsafe { Pin::new_unchecked(Arc::default()) }
    }
}
