//! Statics that belong to a model thread, or to an execution.

/// [`std::thread_local!`], with a value for each model thread.
///
/// std's would give them all one value, since they share an OS thread. A thread's destructors
/// have run when its `join` returns.
///
/// ```
/// use std::cell::Cell;
///
/// wmlin::thread_local!(static DEPTH: Cell<u32> = const { Cell::new(0) });
///
/// wmlin::model(|| {
///     DEPTH.set(1);
///     assert_eq!(wmlin::thread::spawn(|| DEPTH.get()).join().unwrap(), 0);
/// });
/// ```
#[macro_export]
macro_rules! thread_local {
    ($($(#[$attribute:meta])* $visibility:vis static $name:ident: $type:ty = $init:expr);* $(;)?) => {$(
        $(#[$attribute])*
        $visibility static $name: $crate::thread::LocalKey<$type> = {
            fn __init() -> $type {
                $init
            }
            $crate::thread::LocalKey::__new(__init)
        };
    )*};
}

/// Declares statics that each execution makes on first use, and drops when its threads have ended.
///
/// A reference to one must not be kept beyond its execution.
///
/// ```
/// use wmlin::sync::Mutex;
///
/// wmlin::lazy_static! {
///     static ref NAMES: Mutex<Vec<&'static str>> = Mutex::new(Vec::new());
/// }
///
/// wmlin::model(|| {
///     let other = wmlin::thread::spawn(|| NAMES.lock().unwrap().push("other"));
///     NAMES.lock().unwrap().push("main");
///     other.join().unwrap();
///     assert_eq!(NAMES.lock().unwrap().len(), 2);
/// });
/// ```
#[macro_export]
macro_rules! lazy_static {
    ($($(#[$attribute:meta])* $visibility:vis static ref $name:ident: $type:ty = $init:expr;)*) => {$(
        $(#[$attribute])*
        $visibility static $name: $crate::__private::Lazy<$type> = {
            fn __init() -> $type {
                $init
            }
            $crate::__private::Lazy::new(__init)
        };
    )*};
}
