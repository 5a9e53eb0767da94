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

/// What a pointer to `T` takes from `T`: references, comparisons and the hash.
macro_rules! act_as_value {
    ($name:ident $(, $($relaxed:tt)+)?) => {
        impl<T $(: $($relaxed)+)?> Unpin for $name<T> {}

        impl<T $(: $($relaxed)+)?> AsRef<T> for $name<T> {
            fn as_ref(&self) -> &T {
                self
            }
        }

        impl<T $(: $($relaxed)+)?> std::borrow::Borrow<T> for $name<T> {
            fn borrow(&self) -> &T {
                self
            }
        }

        impl<T: PartialEq $(+ $($relaxed)+)?> PartialEq for $name<T> {
            fn eq(&self, other: &Self) -> bool {
                T::eq(self, other)
            }
        }

        impl<T: Eq $(+ $($relaxed)+)?> Eq for $name<T> {}

        impl<T: PartialOrd $(+ $($relaxed)+)?> PartialOrd for $name<T> {
            fn partial_cmp(&self, other: &Self) -> Option<std::cmp::Ordering> {
                T::partial_cmp(self, other)
            }
        }

        impl<T: Ord $(+ $($relaxed)+)?> Ord for $name<T> {
            fn cmp(&self, other: &Self) -> std::cmp::Ordering {
                T::cmp(self, other)
            }
        }

        impl<T: std::hash::Hash $(+ $($relaxed)+)?> std::hash::Hash for $name<T> {
            fn hash<H: std::hash::Hasher>(&self, state: &mut H) {
                T::hash(self, state);
            }
        }

        impl<T $(: $($relaxed)+)?> std::fmt::Pointer for $name<T> {
            fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
                std::fmt::Pointer::fmt(&self.pointer, f)
            }
        }
    };
}

pub(super) use {act_as_value, format_as_value, from_value};
