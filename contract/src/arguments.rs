//! The one parser of arguments, which `#[shared_parser]` puts in place of near-sdk's. It accepts
//! what near-sdk's does: an object of named arguments, or an array of them all in order.

#![cfg_attr(not(target_arch = "wasm32"), allow(dead_code, reason = "only the wasm calls it"))]

use std::fmt;

use near_sdk::env;
use rodit_core::{Code, excerpt};
use serde::Deserializer;
use serde::de::{DeserializeOwned, MapAccess, SeqAccess, Visitor};
use serde_json::value::RawValue;

use crate::refusal::{refuse, refuse_argument};

/// The JSON of each of a method's arguments, in the order of their names.
pub(crate) struct Arguments {
    names: &'static [&'static str],
    deny_unknown: bool,
    values: Vec<Option<&'static str>>,
}

impl Arguments {
    /// Splits the call's input, or ends the call.
    pub(crate) fn read(names: &'static [&'static str], deny_unknown: bool) -> &'static Self {
        // A call's memory is dropped whole when it ends, so freeing these would only cost gas.
        let input = str::from_utf8(env::input().unwrap_or_default().leak());
        let input = input.unwrap_or_else(|_| refuse_input("they are not UTF-8"));
        let empty = Self { names, deny_unknown, values: vec![None; names.len()] };
        let mut json = serde_json::Deserializer::from_str(input);
        let read = json.deserialize_struct("", names, empty).and_then(|it| json.end().map(|()| it));
        Box::leak(Box::new(read.unwrap_or_else(|error| refuse_input(&excerpt(&error.to_string())))))
    }

    /// The argument at `place`, or the end of the call. One that was left out reads as null.
    #[inline(never)]
    pub(crate) fn get<T: DeserializeOwned>(&self, place: usize) -> T {
        let json = self.values[place].unwrap_or("null");
        serde_json::from_str(json).unwrap_or_else(|error| self.refuse_value(place, &error))
    }

    fn refuse_value(&self, place: usize, error: &serde_json::Error) -> ! {
        let name = self.names[place];
        let Some(json) = self.values[place] else {
            refuse(Code::InvalidField, &[name, " is missing, but the method needs it"].concat())
        };
        let cause = ["that does not parse: ", &excerpt(&error.to_string())].concat();
        refuse_argument(Code::InvalidField, name, json, &cause)
    }
}

fn refuse_input(cause: &str) -> ! {
    refuse(Code::InvalidField, &["the arguments must be a JSON object, but: ", cause].concat())
}

impl Visitor<'static> for Arguments {
    type Value = Self;

    fn expecting(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str("an object")
    }

    fn visit_map<A: MapAccess<'static>>(mut self, mut map: A) -> Result<Self, A::Error> {
        while let Some((name, value)) = map.next_entry::<String, &RawValue>()? {
            match self.names.iter().position(|known| *known == name) {
                Some(place) if self.values[place].is_some() => {
                    refuse(Code::InvalidField, &[&name, " is given twice"].concat())
                }
                Some(place) => self.values[place] = Some(value.get()),
                None if self.deny_unknown => {
                    let cause = ["the method takes only ", &self.names.join(", ")].concat();
                    refuse_argument(Code::InvalidField, "an argument's name", &name, &cause)
                }
                None => {}
            }
        }
        Ok(self)
    }

    fn visit_seq<A: SeqAccess<'static>>(mut self, mut array: A) -> Result<Self, A::Error> {
        for value in &mut self.values {
            let next = array.next_element::<&RawValue>()?;
            *value =
                Some(next.unwrap_or_else(|| refuse_input("they are too short an array")).get());
        }
        Ok(self)
    }
}
