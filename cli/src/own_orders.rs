//! Keeps the order files of the provider's root and server current. Offline issuing reads a parent's
//! limits from those files, so after a renewal they must hold the renewal's order.

use std::path::PathBuf;

use anyhow::Context;
use rodit_config::{Config, TokenSource};
use rodit_sdk::MintOrder;

use crate::files;
use crate::terminal::note;

/// If the settings name `order`'s token by a file, puts `order` in that file and returns its path.
/// The order that was there is kept in `previous/` beside it.
pub(crate) fn update(config: &Config, order: &MintOrder) -> anyhow::Result<Option<PathBuf>> {
    for source in [config.root_token(), config.server_token()] {
        let TokenSource::Order(path) = source else { continue };
        // A buyer's folder has no such file, and a broken one is reported by the commands that need it.
        let Ok(Some(present)) = source.order() else { continue };
        if present.token_id != order.token_id {
            continue;
        }
        if present != *order {
            files::keep_order(&path.with_file_name("previous"), &present)
                .and_then(|_| files::replace_order(path, order))
                .with_context(|| {
                    format!("{} still holds the limits before the renewal", path.display())
                })?;
            note(format_args!("Updated {}", path.display()));
        }
        return Ok(Some(path.clone()));
    }
    Ok(None)
}

/// As [`update`], after a renewal that took effect. A failure is only a warning, so that the command
/// does not seem to have failed.
pub(crate) fn update_or_warn(config: &Config, order: &MintOrder) {
    if let Err(error) = update(config, order) {
        note(format_args!("warning: {error:#}"));
    }
}
