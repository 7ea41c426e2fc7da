//! The views with which a guard follows the chain: what changed, and many tokens at once.

use rodit_core::{BatchAnswer, Changes, TokenBatch, TokenChain, TokenId};
use serde_json::json;

use super::error::Failure;
use super::{Contract, Error};

/// How many ordinary tokens fit well within a view's gas.
const BATCH: usize = 100;

impl Contract {
    /// The tokens that changed since the position `since`, which an earlier answer's `at` gave. With
    /// no position it only says where the log stands.
    ///
    /// `None` means that the contract is of a release without this view.
    ///
    /// # Errors
    ///
    /// Those of [a read](super#errors).
    pub async fn changes(&self, since: Option<u64>) -> Result<Option<Changes>, Error> {
        let (id, args) = (self.checked_id()?, json!({"since": since}));
        let time = |changes: &Changes| Some(changes.at.block_time);
        match self.network().dated_view(id, "rodit_changes", &args, |_| true, time).await {
            Err(Failure::MissingMethod(_)) => Ok(None),
            changes => Ok(Some(changes?)),
        }
    }

    /// What [`Self::chain`] gives for each of `token_ids`, in their order. It reads 100 ordinary
    /// tokens a call, and fewer when they pass a view's gas or the reply limit.
    ///
    /// `None` means that the contract is of a release without this view.
    ///
    /// # Errors
    ///
    /// Those of [a read](super#errors).
    pub async fn chains(
        &self,
        token_ids: &[TokenId],
    ) -> Result<Option<Vec<Option<TokenChain>>>, Error> {
        let (mut chains, mut size) = (Vec::with_capacity(token_ids.len()), BATCH);
        while chains.len() < token_ids.len() {
            let rest = &token_ids[chains.len()..];
            let asked = &rest[..size.min(rest.len())];
            let Some(batch) = self.batch(asked).await? else { return Ok(None) };
            let before = chains.len();
            chains.extend(asked.iter().map_while(|id| match batch.chain(*id) {
                BatchAnswer::Found(chain) => Some(Some(chain)),
                BatchAnswer::NoSuchToken => Some(None),
                BatchAnswer::NotAnswered => None,
            }));
            // It asks for somewhat more than fitted, so a few large tokens do not slow all the rest.
            let answered = chains.len() - before;
            size = (answered + answered.div_ceil(4)).min(BATCH);
        }
        Ok(Some(chains))
    }

    /// One answer of `rodit_chains`, which covers at least the first id. The list is halved for as
    /// long as it passes a limit. `None` means that the contract lacks the view.
    pub(super) async fn batch(&self, token_ids: &[TokenId]) -> Result<Option<TokenBatch>, Error> {
        let (id, mut asked) = (self.checked_id()?, token_ids);
        let fits = |batch: &TokenBatch| {
            token_ids.first().is_none_or(|first| batch.chain(*first) != BatchAnswer::NotAnswered)
        };
        let time = |batch: &TokenBatch| Some(batch.at.block_time);
        loop {
            let args = json!({"token_ids": asked});
            match self.network().dated_view(id, "rodit_chains", &args, fits, time).await {
                Err(Failure::MissingMethod(_)) => return Ok(None),
                Err(Failure::PastLimit(_)) if asked.len() > 1 => {
                    asked = &asked[..asked.len() / 2];
                }
                batch => return Ok(Some(batch?)),
            }
        }
    }
}
