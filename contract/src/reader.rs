//! Reading tokens with their ancestors, one at a time or in batches.

use near_sdk::near;
use rodit_contract_macros::shared_parser;
use rodit_core::{ChainToken, Status, TokenBatch, TokenChain, TokenId, TokenMetadata};

use crate::cache::Cache;
use crate::refusal::{argument, check_limit};
use crate::signed::{ServerStrings, Signed};
use crate::token::{Lookup, Token, own_status};
use crate::{Contract, ContractExt};

/// A batch answers no further id once it has this much text, so that large tokens cannot make it run
/// out of gas or swell its reply.
const BATCH_BYTES: usize = 256 * 1024;
/// Text that a reply leaves out still takes gas. Loading this many bytes counts as sending one.
const LOADED_PER_BYTE: usize = 4;
/// So does comparing this many with the parent's.
const COMPARED_PER_BYTE: usize = 32;

#[shared_parser]
#[near]
impl Contract {
    /// The token, its ancestors and their joint status, or null. The list stops short at a burned
    /// ancestor.
    pub fn rodit_chain(&self, token_id: String) -> Option<TokenChain> {
        Token::find(&token_id).map(|token| Reader::default().chain(&token))
    }

    /// What `rodit_chain` gives for each of up to 200 ids, with shared ancestors once. It answers
    /// in order, and stops early when the reply grows large, but never before the first id.
    pub fn rodit_chains(&self, token_ids: Vec<String>) -> TokenBatch {
        check_limit("the number of token_ids", token_ids.len() as u64, TokenBatch::MAX_IDS as u64);
        let (mut batch, mut reader) =
            (TokenBatch::new(self.changes.checkpoint()), Reader::default());
        let mut bytes = 0;
        for text in &token_ids {
            let id = argument("token_ids", text);
            if bytes + reader.loaded_bytes() / LOADED_PER_BYTE < BATCH_BYTES {
                let chain = Lookup::of(id).live().map(|token| reader.chain(&token));
                let compared =
                    chain.as_ref().map_or(0, |chain| text_bytes(&chain.tokens[0].metadata));
                bytes += batch.add(id, chain) + compared / COMPARED_PER_BYTE;
            }
        }
        batch
    }
}

pub(crate) fn text_bytes(metadata: &TokenMetadata) -> usize {
    metadata.fields().iter().map(|(_, text)| text.len()).sum()
}

/// Reads each ancestor once, however many of a view's tokens share it.
#[derive(Default)]
pub(crate) struct Reader {
    /// `None` for one that was burned.
    ancestors: Cache<TokenId, Option<Token>>,
    described: Cache<TokenId, ChainToken>,
    pub(crate) servers: ServerStrings,
    /// The size of the signed records that were described.
    described_bytes: usize,
}

impl Reader {
    /// The status of the chain of `token`.
    pub(crate) fn status(&mut self, token: &Token) -> Status {
        token.status_under(&mut |id| own_status(ancestor(&mut self.ancestors, id)))
    }

    fn loaded_bytes(&self) -> usize {
        self.described_bytes + self.servers.loaded_bytes
    }

    fn chain(&mut self, token: &Token) -> TokenChain {
        let mut load = |token: &Token| {
            let signed = Signed::load(token.id());
            self.described_bytes += signed.len();
            describe(token, &signed, &mut self.servers)
        };
        let mut tokens = vec![load(token)];
        for id in token.ancestor_ids() {
            let Some(ancestor) = ancestor(&mut self.ancestors, id) else { break };
            tokens.push(self.described.get(id, || load(ancestor)).clone());
        }
        TokenChain::new(self.status(token), tokens)
    }
}

fn ancestor(ancestors: &mut Cache<TokenId, Option<Token>>, id: TokenId) -> Option<&Token> {
    ancestors.get(id, || Lookup::of(id).live()).as_ref()
}

pub(crate) fn describe(token: &Token, signed: &Signed, servers: &mut ServerStrings) -> ChainToken {
    let strings = signed.open(token);
    let mut described =
        ChainToken::new(token.id(), token.profile(), strings.metadata(servers), strings.terms());
    described.owner_id = token.holder.to_string();
    described.holder_confirmed = token.holder_confirmed;
    described.public_key = token.key();
    described.revoked = token.revoked;
    described.earlier_fees = strings.header.earlier_fees;
    described.day_value = Some(strings.day_value(&described.metadata));
    described.narrowed = strings.header.narrowed;
    described.latest_deadline = strings.header.latest_deadline;
    described.mint_mark = Some(token.mint_mark).filter(|mark| *mark > 0);
    described.out_of_turn = token.out_of_turn;
    described
}
