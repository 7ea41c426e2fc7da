//! A parsed value that keeps its members in the order written, and refuses a repeated one.

use std::collections::HashSet;
use std::fmt;

use rodit_core::excerpt;
use serde::de::{self, DeserializeSeed, MapAccess, SeqAccess, Visitor};
use serde::{Deserialize, Deserializer, Serialize, Serializer};

/// The deepest nesting that is read.
pub const MAX_DEPTH: usize = 16;

/// How the `toml` crate presents a date that was written without quotes.
const TOML_DATE: &str = "$__toml_private_datetime";

#[derive(Clone, Debug, PartialEq, Eq)]
pub(crate) enum Node {
    Null,
    Bool(bool),
    Number(String),
    Text(String),
    List(Vec<Node>),
    Object(Vec<(String, Node)>),
}

impl Node {
    /// Text as it is, and anything else as compact JSON.
    pub(crate) fn to_text(&self) -> String {
        match self {
            Self::Number(text) | Self::Text(text) => text.clone(),
            _ => serde_json::to_string(self).expect("a node always serialises"),
        }
    }

    /// Whether `test` holds for this node or any inside it.
    pub(crate) fn any(&self, test: fn(&Self) -> bool) -> bool {
        test(self)
            || match self {
                Self::List(items) => items.iter().any(|item| item.any(test)),
                Self::Object(members) => members.iter().any(|(_, value)| value.any(test)),
                _ => false,
            }
    }

    /// The same value with each name and each piece of text passed through a function.
    pub(crate) fn map(&self, name: fn(&str) -> String, text: fn(&str) -> String) -> Self {
        match self {
            Self::Number(own) | Self::Text(own) => Self::Text(text(own)),
            Self::List(items) => {
                Self::List(items.iter().map(|item| item.map(name, text)).collect())
            }
            Self::Object(members) => Self::Object(
                members.iter().map(|(own, value)| (name(own), value.map(name, text))).collect(),
            ),
            Self::Null | Self::Bool(_) => self.clone(),
        }
    }
}

/// Numbers are written as strings, which is how a token stores them.
impl Serialize for Node {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        match self {
            Self::Null => serializer.serialize_unit(),
            Self::Bool(value) => serializer.serialize_bool(*value),
            Self::Number(text) | Self::Text(text) => serializer.serialize_str(text),
            Self::List(items) => serializer.collect_seq(items),
            Self::Object(members) => serializer.collect_map(members.iter().map(|(k, v)| (k, v))),
        }
    }
}

impl<'de> Deserialize<'de> for Node {
    fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
        Depth(0).deserialize(deserializer)
    }
}

#[derive(Clone, Copy)]
struct Depth(usize);

impl Depth {
    fn deeper<E: de::Error>(self) -> Result<Self, E> {
        if self.0 == MAX_DEPTH {
            return Err(E::custom(format!("it is nested more than {MAX_DEPTH} deep")));
        }
        Ok(Self(self.0 + 1))
    }
}

impl<'de> DeserializeSeed<'de> for Depth {
    type Value = Node;

    fn deserialize<D: Deserializer<'de>>(self, deserializer: D) -> Result<Node, D::Error> {
        deserializer.deserialize_any(self)
    }
}

impl<'de> Visitor<'de> for Depth {
    type Value = Node;

    fn expecting(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str("text, a number, a list or an object")
    }

    fn visit_unit<E>(self) -> Result<Node, E> {
        Ok(Node::Null)
    }

    fn visit_bool<E>(self, value: bool) -> Result<Node, E> {
        Ok(Node::Bool(value))
    }

    fn visit_u64<E>(self, value: u64) -> Result<Node, E> {
        Ok(Node::Number(value.to_string()))
    }

    fn visit_i64<E>(self, value: i64) -> Result<Node, E> {
        Ok(Node::Number(value.to_string()))
    }

    /// `3600.0` reads as `3600`. Past 2^53 a float may have lost digits, so it keeps an exponent,
    /// which no field accepts.
    fn visit_f64<E>(self, value: f64) -> Result<Node, E> {
        let exact = value.abs() < 2f64.powi(53);
        Ok(Node::Number(if exact { value.to_string() } else { format!("{value:e}") }))
    }

    fn visit_str<E>(self, value: &str) -> Result<Node, E> {
        Ok(Node::Text(value.to_owned()))
    }

    fn visit_seq<A: SeqAccess<'de>>(self, mut list: A) -> Result<Node, A::Error> {
        let (inner, mut items) = (self.deeper()?, Vec::new());
        while let Some(item) = list.next_element_seed(inner)? {
            items.push(item);
        }
        Ok(Node::List(items))
    }

    fn visit_map<A: MapAccess<'de>>(self, mut map: A) -> Result<Node, A::Error> {
        let (inner, mut members, mut seen) = (self.deeper()?, Vec::new(), HashSet::new());
        while let Some(name) = map.next_key::<String>()? {
            if !seen.insert(name.trim().to_owned()) {
                return Err(de::Error::custom(format!("{} is given twice", excerpt(&name))));
            }
            members.push((name, map.next_value_seed(inner)?));
        }
        Ok(match &members[..] {
            [(name, date)] if name == TOML_DATE => date.clone(),
            _ => Node::Object(members),
        })
    }
}
