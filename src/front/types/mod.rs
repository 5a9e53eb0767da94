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

use crate::base::Site;
use crate::runtime::port::FrontEnd;

pub(crate) struct Types;

impl FrontEnd for Types {
    fn end_thread(&self, site: Site) {
        storage::end_thread(site);
    }
}
