//! Impls that the types which wrap a value share.

/// `Default` and `From<T>` through `new`, each method with the given attribute.
macro_rules! from_value {
    ($name:ident $(, $attribute:meta)?) => {
        impl<T: Default> Default for $name<T> {
            $(#[$attribute])?
            fn default() -> Self {
                Self::new(T::default())
            }
        }

        impl<T> From<T> for $name<T> {
            $(#[$attribute])?
            fn from(value: T) -> Self {
                Self::new(value)
            }
        }
    };
}

/// `Debug` and `Display` for a pointer to `T`, as those of `T`.
macro_rules! format_as_value {
    ($pointer:ty) => {
        format_as_value!($pointer, Debug);
        format_as_value!($pointer, Display);
    };
    ($pointer:ty, $format:ident) => {
        impl<T: ?Sized + std::fmt::$format> std::fmt::$format for $pointer {
            fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
                T::fmt(self, f)
            }
        }
    };
}

pub(super) use {format_as_value, from_value};
