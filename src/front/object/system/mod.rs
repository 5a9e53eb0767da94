//! What the model has in place of the C library and the kernel.
//!
//! `cargo wmlin` replaces each C function for which there is a symbol `__wmlin_c_` and its name.

pub(super) mod files;
mod foreign;
mod futex;
pub(super) mod locals;
pub(super) mod locks;
pub(super) mod process;
pub(super) mod scopes;
pub(super) mod signals;
pub(super) mod threads;
pub(super) mod time;

/// Stands in for a C function: in the model by the body, and otherwise by the function itself.
macro_rules! replace {
    ($($(#[$doc:meta])* fn $name:ident($($argument:ident: $type:ty),*) -> $result:ty $body:block)*) => {$(
        $(#[$doc])*
        #[unsafe(export_name = concat!("__wmlin_c_", stringify!($name)))]
        #[allow(unused_variables, reason = "the real function needs them all")]
        extern "C" fn $name($($argument: $type),*) -> $result {
            unsafe extern "C" {
                #[allow(clashing_extern_declarations, reason = "pointers are addresses here")]
                #[link_name = stringify!($name)]
                fn real($($argument: $type),*) -> $result;
            }
            // SAFETY: the caller meant to make this call.
            let natively = || unsafe { real($($argument),*) };
            $crate::front::object::engine::hook(natively, |_| $body)
        }
    )*};
}
use replace;

/// Writes what a C function gives back through a pointer.
fn put<T>(place: *mut T, value: T) {
    use super::memory::{self, Use};
    memory::access(
        super::engine::stamp(),
        place.addr(),
        size_of::<T>(),
        Use::Write,
        super::places::call_site(),
    );
    // SAFETY: the caller of the C function has given room for it.
    unsafe { place.write(value) };
}
