//! Reference counting whose count is a location of the graph.

use crate::graph::{Op, Order, Rule, Site, Step};
use crate::runtime::{self, Handle, plain};
use std::mem::ManuallyDrop;
use std::ops::Deref;
use std::panic::Location;

static CLONE: Rule = Rule::update("Arc::clone", |count, _, _| Step::Write(count + 1));
static DROP: Rule = Rule::update("Arc::drop", |count, _, _| Step::Write(count.wrapping_sub(1)));

struct Control {
    handle: Handle,
    site: Site,
}

/// [`std::sync::Arc`], whose synchronisation the model sees. Leaking one fails the model.
pub struct Arc<T: ?Sized> {
    control: std::sync::Arc<Control>,
    value: ManuallyDrop<std::sync::Arc<T>>,
}

impl<T> Arc<T> {
    /// Moves `value` to the heap.
    #[track_caller]
    pub fn new(value: T) -> Self {
        let site = Location::caller();
        let control = std::sync::Arc::new(Control { handle: plain::owe(&"`Arc`", site), site });
        Arc { control, value: ManuallyDrop::new(std::sync::Arc::new(value)) }
    }
}

impl<T: ?Sized> Clone for Arc<T> {
    #[track_caller]
    fn clone(&self) -> Self {
        runtime::read(&self.control.handle, 1, Op::new(&CLONE, Order::RELAXED), Location::caller());
        Arc { control: self.control.clone(), value: self.value.clone() }
    }
}

impl<T: ?Sized> Drop for Arc<T> {
    fn drop(&mut self) {
        let Control { handle, site } = &*self.control;
        if runtime::in_model()
            && runtime::read(handle, 1, Op::new(&DROP, Order::RELEASE), site).value == 1
        {
            runtime::fence(Order::ACQUIRE, site);
            plain::release(handle);
        }
        // SAFETY: `value` is not used again.
        unsafe { ManuallyDrop::drop(&mut self.value) };
    }
}

impl<T: ?Sized> Deref for Arc<T> {
    type Target = T;

    fn deref(&self) -> &T {
        &self.value
    }
}
