//! wmlin's own types, with std's shape.

pub mod alloc;
pub mod cell;
pub mod depend;
pub mod future;
pub mod hint;
mod impls;
mod macros;
mod storage;
pub mod sync;
pub mod thread;

pub(super) use storage::end_thread;

#[cfg(not(wmlin_object))]
pub(crate) struct Types;

#[cfg(not(wmlin_object))]
impl crate::runtime::port::FrontEnd for Types {
    fn end_thread(&self, site: crate::base::Site) {
        end_thread(site);
    }
}

/// A sleep or a timed wait has taken all of `duration`. Only `cargo wmlin` has a clock to move.
#[inline(always)]
fn elapse(_duration: std::time::Duration) {
    #[cfg(wmlin_object)]
    super::object::types::elapse(_duration);
}
