//! Runs one workload on std's types under `cargo wmlin`, for `cargo bench -- object`.

#[path = "../../peers/measure.rs"]
#[allow(dead_code, reason = "the benchmark uses the rest")]
mod measure;
#[path = "../../peers/workloads.rs"]
mod workloads;

mod checker {
    pub use std::{hint, sync, thread};

    pub mod cell {
        pub struct UnsafeCell<T>(std::cell::UnsafeCell<T>);

        impl<T> UnsafeCell<T> {
            pub fn new(value: T) -> Self {
                Self(value.into())
            }

            pub fn with<R>(&self, read: impl FnOnce(*const T) -> R) -> R {
                read(self.0.get())
            }

            pub fn with_mut<R>(&self, write: impl FnOnce(*mut T) -> R) -> R {
                write(self.0.get())
            }
        }
    }
}

fn main() {
    let arguments: Vec<_> = std::env::args().skip(1).collect();
    let [name, size] = &arguments[..] else { panic!("expected a workload and a size") };
    let workload = workloads::by_name(name, size.parse().expect("a size")).expect("a workload");
    let options = wmlin::Builder::new().memory_model(wmlin::MemoryModel::Rc11).spurious(0);
    let options = options.bugs_first(false);
    measure::here(|| options.check(workload).executions()).print();
}
