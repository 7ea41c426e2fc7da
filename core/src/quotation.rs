//! What an order would cost, as `rodit_quote` answers.

use serde::de::{Deserializer, Error as _};
use serde::{Deserialize, Serialize, Serializer};

use crate::order::parse_yocto;
use crate::{Code, Refusals};

/// The contract's answer to an order that has not been submitted.
///
/// On the wire a refusal is one `code` and one `message`. Any further refusals follow in that
/// message, a line each, so that `code: message` is exactly what the call would panic with.
///
/// ```
/// use rodit_core::Quote;
///
/// assert_eq!(serde_json::from_str::<Quote>(r#"{"deposit":"12"}"#)?, Quote::Deposit(12));
/// # Ok::<(), serde_json::Error>(())
/// ```
#[derive(Clone, Debug, PartialEq, Eq)]
pub enum Quote {
    /// The yoctoNEAR that suffice for the fee and the storage.
    Deposit(u128),
    /// Why the order would be refused.
    Refusal(Refusals),
}

/// The deposit that suffices for an order, in yoctoNEAR, or why the order would be refused.
#[derive(Serialize, Deserialize)]
#[cfg_attr(feature = "abi", derive(schemars::JsonSchema))]
#[serde(rename_all = "lowercase")]
enum Wire {
    Deposit(String),
    Refusal { code: Code, message: String },
}

impl Serialize for Quote {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        let wire = match self {
            Self::Deposit(yocto) => Wire::Deposit(yocto.to_string()),
            Self::Refusal(refusals) => {
                let code = refusals.code();
                let message = refusals.to_string().split_off(code.as_str().len() + ": ".len());
                Wire::Refusal { code, message }
            }
        };
        wire.serialize(serializer)
    }
}

impl<'de> Deserialize<'de> for Quote {
    fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
        match Wire::deserialize(deserializer)? {
            Wire::Deposit(yocto) => parse_yocto(&yocto).map(Self::Deposit),
            Wire::Refusal { code, message } => {
                format!("{code}: {message}").parse().map(Self::Refusal)
            }
        }
        .map_err(D::Error::custom)
    }
}

#[cfg(feature = "abi")]
impl schemars::JsonSchema for Quote {
    fn schema_name() -> String {
        "Quote".to_owned()
    }

    fn json_schema(generator: &mut schemars::SchemaGenerator) -> schemars::schema::Schema {
        Wire::json_schema(generator)
    }
}
