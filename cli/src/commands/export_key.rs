//! `rodit export-key`.

use std::io::{self, Write};
use std::path::{Path, PathBuf};

use anyhow::{Context, bail};
use base64::Engine;
use base64::engine::general_purpose::{STANDARD, URL_SAFE_NO_PAD};
use rodit_config::TokenSource;
use rodit_sdk::{KeyFile, LocalKey, Signer, TokenId};
use serde_json::{Value, json};

use super::login::present_key;
use crate::project::Project;

/// What precedes the seed in the PKCS #8 form of an Ed25519 key (RFC 8410).
const PKCS8_PREFIX: [u8; 16] = [
    0x30, 0x2e, 0x02, 0x01, 0x00, 0x30, 0x05, 0x06, 0x03, 0x2b, 0x65, 0x70, 0x04, 0x22, 0x04, 0x20,
];

/// Export a token's secret key as a JWK or as PEM, for an OAuth library
#[derive(clap::Args)]
#[command(after_help = "Whoever has the exported key can use the token.

Examples:
  rodit export-key TOKEN --out client.jwk
  rodit export-key TOKEN --format pem --out client.pem
  rodit export-key --key my.key.json")]
pub(crate) struct Args {
    /// The token's id or order file; its id becomes the JWK's kid
    #[arg(required_unless_present = "key")]
    token: Option<TokenSource>,
    /// Its key file [default: the one in keys/ that is named after it]
    #[arg(long, value_name = "FILE")]
    key: Option<PathBuf>,
    /// The form to export
    #[arg(long, value_enum, default_value = "jwk", ignore_case = true)]
    format: Format,
    /// Write a new file that only you can read [default: print the key]
    #[arg(long, value_name = "FILE")]
    out: Option<PathBuf>,
}

#[derive(Clone, Copy, clap::ValueEnum)]
enum Format {
    /// A JSON Web Key
    Jwk,
    /// PKCS #8
    Pem,
}

impl Args {
    pub(super) async fn run(self, project: &Project) -> anyhow::Result<()> {
        let id = self.token.as_ref().map(TokenSource::id).transpose()?;
        let key = match (&self.key, id) {
            (Some(path), _) => KeyFile::read(path).context("--key")?.key,
            (None, Some(id)) => {
                present_key(project, &project.for_token(id)?.config()?.contract()?, id).await?
            }
            (None, None) => bail!("name a token, or a key file with --key"),
        };
        let (text, facts) = match self.format {
            Format::Jwk => jwk(&key, id).map(|jwk| (jwk.to_string(), jwk))?,
            Format::Pem => pem(&key).map(|pem| (pem.clone(), json!({"pem": pem})))?,
        };
        let Some(path) = &self.out else { return project.terminal.print(text, &facts) };
        match write_private(path, &text) {
            Err(_) if path.exists() => bail!("{} exists, and is never overwritten", path.display()),
            written => written.with_context(|| format!("cannot write {}", path.display()))?,
        }
        let facts = json!({"file": path.to_string_lossy(), "public_key": key.public_key()});
        project.terminal.print(format_args!("Wrote the secret key to {}", path.display()), &facts)
    }
}

/// It has no `alg`, because libraries differ on whether that is `EdDSA` or `Ed25519`.
fn jwk(key: &LocalKey, id: Option<TokenId>) -> anyhow::Result<Value> {
    let public = key.public_key();
    Ok(json!({
        "kty": "OKP",
        "crv": "Ed25519",
        "kid": id.map_or_else(|| public.to_string(), |id| id.to_string()),
        "x": URL_SAFE_NO_PAD.encode(public.as_bytes()),
        "d": URL_SAFE_NO_PAD.encode(seed(key)?),
    }))
}

fn pem(key: &LocalKey) -> anyhow::Result<String> {
    let body = STANDARD.encode([&PKCS8_PREFIX[..], &seed(key)?].concat());
    let label = "PRIVATE KEY";
    Ok(format!("-----BEGIN {label}-----\n{body}\n-----END {label}-----"))
}

/// NEAR's form of a secret key is the base58 of the seed followed by the public key.
fn seed(key: &LocalKey) -> anyhow::Result<[u8; 32]> {
    let pair = bs58::decode(key.expose_secret().trim_start_matches("ed25519:")).into_vec();
    pair.ok().and_then(|pair| pair.first_chunk().copied()).context("the key has no seed")
}

/// A temporary file is private to its owner, and stays so under its new name.
fn write_private(path: &Path, text: &str) -> io::Result<()> {
    let mut file = tempfile::NamedTempFile::new_in(std::path::absolute(path)?.with_file_name(""))?;
    writeln!(file, "{text}")?;
    Ok(file.persist_noclobber(path).map(drop)?)
}
