//! JSON as the rules need it: strict on the way in, canonical (RFC 8785) on the way out.

use std::fmt;
use std::marker::PhantomData;

use serde::de::value::MapAccessDeserializer;
use serde::de::{Deserialize, Deserializer, MapAccess, Visitor};

use crate::refusal::{Invalid, clip};

/// Parses the JSON that a field carries. `shape` shows the reader what was expected.
pub(crate) fn parse<'a, T: Deserialize<'a>>(text: &'a str, shape: &str) -> Result<T, Invalid> {
    serde_json::from_str(text).map_err(|error| {
        Invalid::new(format!("it must be JSON like {shape} ({})", clip(&error.to_string(), 160)))
    })
}

/// A struct written as an object. Left alone, serde would also read it from an array.
pub(crate) struct Object<T>(pub(crate) T);

impl<'de, T: Deserialize<'de>> Deserialize<'de> for Object<T> {
    fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
        deserializer.deserialize_map(ObjectVisitor(PhantomData)).map(Self)
    }
}

struct ObjectVisitor<T>(PhantomData<T>);

impl<'de, T: Deserialize<'de>> Visitor<'de> for ObjectVisitor<T> {
    type Value = T;

    fn expecting(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str("an object")
    }

    fn visit_map<A: MapAccess<'de>>(self, map: A) -> Result<T, A::Error> {
        T::deserialize(MapAccessDeserializer::new(map))
    }
}

/// Serialises strings in the order given. serde_json escapes exactly as RFC 8785 does, so the
/// result is canonical when the members come sorted.
pub(crate) fn to_string(value: &impl serde::Serialize, capacity: usize) -> String {
    String::from_utf8(to_vec(value, capacity)).expect("JSON is UTF-8")
}

/// [`to_string`] for a caller that only hashes the result.
pub(crate) fn to_vec(value: &impl serde::Serialize, capacity: usize) -> Vec<u8> {
    let mut json = Vec::with_capacity(capacity);
    serde_json::to_writer(&mut json, value).expect("strings always serialise");
    json
}

/// Serde for yoctoNEAR as a string of digits, since a JSON number would lose the last ones.
pub(crate) mod yocto {
    use serde::de::Error;
    use serde::{Deserialize, Deserializer, Serializer};

    pub(crate) fn serialize<S: Serializer>(yocto: &u128, serializer: S) -> Result<S::Ok, S::Error> {
        serializer.serialize_str(&yocto.to_string())
    }

    pub(crate) fn deserialize<'de, D: Deserializer<'de>>(from: D) -> Result<u128, D::Error> {
        crate::order::parse_yocto(&String::deserialize(from)?).map_err(D::Error::custom)
    }

    pub(crate) fn is_zero(yocto: &u128) -> bool {
        *yocto == 0
    }

    /// For a member that is left out when it is `None`.
    pub(crate) mod optional {
        use serde::{Deserializer, Serializer};

        pub(crate) fn serialize<S: Serializer>(
            yocto: &Option<u128>,
            serializer: S,
        ) -> Result<S::Ok, S::Error> {
            super::serialize(&yocto.unwrap_or(0), serializer)
        }

        pub(crate) fn deserialize<'de, D: Deserializer<'de>>(
            from: D,
        ) -> Result<Option<u128>, D::Error> {
            super::deserialize(from).map(Some)
        }
    }
}

/// Serde for a type whose JSON form is its `Display` and `FromStr` text.
macro_rules! string_serde {
    ($type:ty) => {
        impl serde::Serialize for $type {
            fn serialize<S: serde::Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
                serializer.serialize_str(&self.to_string())
            }
        }

        impl<'de> serde::Deserialize<'de> for $type {
            fn deserialize<D: serde::Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
                String::deserialize(deserializer)?.parse().map_err(serde::de::Error::custom)
            }
        }

        #[cfg(feature = "abi")]
        impl schemars::JsonSchema for $type {
            fn schema_name() -> String {
                stringify!($type).to_owned()
            }

            fn json_schema(generator: &mut schemars::SchemaGenerator) -> schemars::schema::Schema {
                String::json_schema(generator)
            }
        }
    };
}

/// An enum whose variants each have one fixed name.
macro_rules! named_enum {
    ($(#[$meta:meta])* pub enum $type:ident { $($(#[$doc:meta])* $variant:ident = $name:literal,)* }) => {
        $(#[$meta])*
        #[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
        pub enum $type { $($(#[$doc])* $variant,)* }

        impl $type {
            /// Every variant that this release knows.
            pub const ALL: &'static [Self] = &[$(Self::$variant,)*];

            /// The name used in JSON and in messages.
            pub const fn as_str(self) -> &'static str {
                match self { $(Self::$variant => $name,)* }
            }
        }

        impl std::fmt::Display for $type {
            fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
                f.pad(self.as_str())
            }
        }

        impl std::str::FromStr for $type {
            type Err = $crate::Invalid;

            fn from_str(text: &str) -> Result<Self, Self::Err> {
                let known = Self::ALL.iter().copied().find(|one| one.as_str() == text);
                known.ok_or($crate::Invalid::new(concat!("it must be one of:", $(" ", $name),*)))
            }
        }
    };
}

pub(crate) use {named_enum, string_serde};
