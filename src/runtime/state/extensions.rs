//! State that a front end keeps beside the runtime's.

use std::any::{Any, TypeId};

/// Made on first use, and kept for the whole search.
pub(crate) trait Extension: Any {
    /// Forgets the last run. Unless that has [ended](Self::end_run), its memory may still be in use.
    fn begin_run(&mut self) {}

    /// The execution is complete, and has leaked nothing.
    fn end_run(&mut self) {}
}

#[derive(Default)]
pub(crate) struct Extensions(Vec<(TypeId, Box<dyn Extension>)>);

impl Extensions {
    pub fn get<E: Extension>(&self) -> Option<&E> {
        self.0.iter().find_map(|(_, extension)| (&**extension as &dyn Any).downcast_ref())
    }

    #[inline]
    pub fn get_or_default<E: Extension + Default>(&mut self) -> &mut E {
        let known = self.0.iter().position(|(id, _)| *id == TypeId::of::<E>());
        let index = known.unwrap_or_else(|| {
            self.0.push((TypeId::of::<E>(), Box::<E>::default()));
            self.0.len() - 1
        });
        // SAFETY: the id beside it is that of its type. A downcast would cost every operation of
        // an `Arc` a virtual call.
        unsafe { &mut *(&raw mut *self.0[index].1).cast() }
    }

    pub fn each(&mut self, action: impl Fn(&mut dyn Extension)) {
        self.0.iter_mut().for_each(|(_, extension)| action(&mut **extension));
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[derive(Default)]
    struct Counted<const STEP: u32>(u32);

    impl<const STEP: u32> Extension for Counted<STEP> {
        fn begin_run(&mut self) {
            self.0 += STEP;
        }
    }

    #[test]
    fn each_type_has_one_value() {
        let mut extensions = Extensions::default();
        extensions.get_or_default::<Counted<1>>().0 = 100;
        assert!(extensions.get::<Counted<2>>().is_none());
        extensions.get_or_default::<Counted<2>>();
        extensions.each(|extension| extension.begin_run());
        assert_eq!(extensions.get_or_default::<Counted<1>>().0, 101);
        assert_eq!(extensions.get::<Counted<2>>().unwrap().0, 2);
    }
}
