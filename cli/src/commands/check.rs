//! `rodit check`.

use std::path::PathBuf;

use anyhow::{bail, ensure};
use rodit_sdk::input::Document;
use rodit_sdk::{PublicKey, Refusals, TokenMetadata, rodit_org, unix_now, verify_order};

use crate::project::Project;
use crate::terminal::note;
use crate::{arguments, display, files};

/// Check an order or bare metadata offline, and list every problem
#[derive(clap::Args)]
#[command(
    after_help = "In bare metadata it checks each field. In an order it also checks the signature, the deadline and the expiry.
To learn whether an order fits its parent, run `rodit mint --dry-run`, which asks the contract.
With --json, a good file's metadata is printed as it would be stored.

Examples:
  rodit check orders/server.json
  rodit check metadata.json --json
  rodit check token.json --rodit-org-key HEX"
)]
pub(crate) struct Args {
    /// The file, or - for standard input
    file: PathBuf,
    /// The public key that must have signed the order [default: the one that it names]
    #[arg(long, value_name = "KEY", value_parser = arguments::public_key)]
    signed_by: Option<PublicKey>,
    /// Check a {token_id, metadata} token that rodit.org signed with this key
    #[arg(long, value_name = "HEX", value_parser = rodit_org::key_from_hex, conflicts_with = "signed_by")]
    rodit_org_key: Option<PublicKey>,
}

impl Args {
    pub(super) fn run(self, project: &Project) -> anyhow::Result<()> {
        let (verdict, metadata) =
            files::parse(&self.file, |bytes| self.check(&Document::parse(bytes)?))?;
        let limits =
            display::table(&[display::links(&metadata), display::limits(&metadata)?].concat());
        project.terminal.print(format_args!("{verdict}\n{limits}"), &metadata)
    }

    fn check(&self, document: &Document) -> anyhow::Result<(String, TokenMetadata)> {
        if let Some(key) = &self.rodit_org_key {
            let token = document.to_rodit_org_token()?;
            let verified = token.verify(key, unix_now())?;
            let unsigned: Vec<_> = verified.unsigned_fields.iter().map(|it| it.as_str()).collect();
            note(format_args!(
                "note: rodit.org's signature does not cover {}",
                unsigned.join(" or ")
            ));
            return Ok((
                format!("A good token of rodit.org, {}", verified.token_id),
                token.metadata,
            ));
        }
        if document.has("terms") {
            return Ok(self.check_order(document)?);
        }
        if document.has("metadata") {
            bail!(
                "terms is missing; for a token of rodit.org, which has none, pass --rodit-org-key"
            );
        }
        ensure!(self.signed_by.is_none(), "--signed-by needs an order, and this is bare metadata");
        let verdict = "Good metadata. Its signature can be checked only in an order.";
        Ok((verdict.to_owned(), document.to_metadata()?))
    }

    fn check_order(&self, document: &Document) -> Result<(String, TokenMetadata), Refusals> {
        let order = document.to_order()?;
        let key = match self.signed_by.or_else(|| order.terms.issuer_key.parse().ok()) {
            Some(key) => key,
            // This reports the key among the other bad fields.
            None => order.parse()?.issuer_key,
        };
        let id = verify_order(&order, &key, unix_now())?.token_id;
        Ok((format!("A good order for {id}, signed by {key}"), order.metadata))
    }
}
