//! Impls and methods that many types spell alike.

/// A `Debug` that shows only the name of the type. Its generics go first, in brackets.
macro_rules! opaque_debug {
    ($([$($generics:tt)*])? $name:ident $(<$($argument:tt),+>)?) => {
        impl $(<$($generics)*>)? std::fmt::Debug for $name $(<$($argument),+>)? {
            fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
                f.debug_struct(stringify!($name)).finish_non_exhaustive()
            }
        }
    };
}

/// Methods of a builder, each of which sets one field.
macro_rules! setters {
    ($(
        $(#[$attribute:meta])*
        $visibility:vis fn $name:ident($($argument:ident: $type:ty),+)
            => $(.$field:tt)+ = $value:expr;
    )+) => {$(
        $(#[$attribute])*
        $visibility fn $name(mut self, $($argument: $type),+) -> Self {
            self $(.$field)+ = $value;
            self
        }
    )+};
}

pub(crate) use {opaque_debug, setters};
