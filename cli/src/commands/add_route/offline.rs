//! `rodit add-route --offline`: the tokens come from files, and the renewals go to files.

use anyhow::{Context, ensure};
use rodit_config::{Config, TokenSource};
use rodit_sdk::input::{self, Document};
use rodit_sdk::{ChainToken, LocalKey, ParentToken, Profile, Signer, Status, TokenChain, unix_now};

use super::Step;
use crate::files;
use crate::project::Project;
use crate::terminal::{Terminal, note};
use crate::{display, own_orders};

/// A renewal signs all of a token's limits again, and here they come from a file that has been on
/// another machine. If `key` did not sign them before, somebody may have widened them.
pub(super) fn confirm_origin(
    terminal: Terminal,
    token: &ChainToken,
    key: &LocalKey,
) -> anyhow::Result<()> {
    if token.terms.issuer_key == key.public_key().to_string() {
        return Ok(());
    }
    let limits = display::table(&display::limits(&token.metadata)?);
    note(format_args!(
        "The {} {} was last signed by another key, with:\n{limits}",
        token.profile, token.token_id
    ));
    terminal.confirm("Are those the limits that you gave it?")
}

pub(super) fn save(project: &Project, config: &Config, steps: &[Step; 2]) -> anyhow::Result<()> {
    let (mut lines, mut entries, mut names) = (Vec::new(), Vec::new(), Vec::new());
    for step in steps {
        let path = match own_orders::update(config, &step.order)? {
            Some(path) => path,
            None => files::keep_order(&project.orders(), &step.order)?,
        };
        lines.push(step.describe("Signed for"));
        entries.push(step.to_json(Some(&path)));
        names.push(path.display().to_string());
    }
    project.terminal.print(lines.join("\n"), &entries)?;
    note(format_args!(
        "Next: copy the orders to a machine with a network, and run `rodit mint {}`",
        names.join(" ")
    ));
    if steps[1].order.parse().is_ok_and(|order| order.deadline < unix_now()) {
        note(
            "note: the server's order is past its deadline. If it never reached the chain, sign it again with --chain",
        );
    }
    Ok(())
}

/// The server and the root as their order files show them, which is without any later key or holder.
pub(super) fn chain_from_orders(config: &Config) -> anyhow::Result<TokenChain> {
    let token = |source: &TokenSource, profile| {
        let order = source.order()?.with_context(|| {
            format!("rodit.toml names the {profile} by its id, so --offline needs --chain FILE")
        })?;
        // This checks the file's signature, so that limits edited into it are not signed.
        ParentToken::from_order(&order).with_context(|| format!("the {profile}'s order"))?;
        anyhow::Ok(ChainToken::minted(order, profile)?)
    };
    let server = token(config.server_token(), Profile::Server)?;
    let root = token(config.root_token(), Profile::Root)?;
    ensure!(
        server.terms.parent_id == root.token_id.to_string(),
        "the server {} was not issued by the root {}",
        server.token_id,
        root.token_id
    );
    Ok(TokenChain::new(Status::Active, vec![server, root]))
}

pub(super) fn parse_chain(bytes: &[u8]) -> anyhow::Result<TokenChain> {
    // This applies the limits of size and depth.
    Document::parse(bytes)?;
    let chain: TokenChain = serde_json::from_str(&input::decode(bytes)?)
        .context("it must be what `rodit show SERVER --json` prints")?;
    for token in &chain.tokens {
        ParentToken::from_order(&token.order()).with_context(|| token.token_id.to_string())?;
    }
    Ok(chain)
}
