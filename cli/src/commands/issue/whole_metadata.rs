//! The file that `--from` names: all of a token's metadata.

use rodit_sdk::input::{self, Document};
use rodit_sdk::{Field, ProviderId, TokenId, TokenMetadata};
use serde_json::{Map, Value};

/// Reads the metadata. The two fields that the issuer fills in may be absent, or hold a placeholder.
pub(super) fn parse(bytes: &[u8]) -> anyhow::Result<TokenMetadata> {
    let document = Document::parse(bytes)?;
    anyhow::ensure!(
        !document.has("metadata"),
        "--from takes the metadata object alone, and this file has it under \"metadata\""
    );
    let mut members: Map<String, Value> = serde_json::from_str(input::decode(bytes)?.trim_end())?;
    let replaced = [Field::ServiceproviderId, Field::ServiceproviderSignature].map(Field::as_str);
    members.retain(|name, _| !replaced.contains(&name.trim()));
    // Any well-formed value will do, since the issuer puts its own in its place.
    let any =
        ProviderId { contract: "issuer.near".to_owned(), token: TokenId::from_bytes([0; 16]) };
    members.insert(Field::ServiceproviderId.to_string(), any.to_string().into());
    Ok(Document::parse(&serde_json::to_vec(&members)?)?.to_metadata()?)
}
