//! Many tokens with their ancestors, as `rodit_chains` returns them.

use serde::{Deserialize, Serialize};

use super::{ChainToken, Checkpoint, Status, TokenChain};
use crate::{TokenId, TokenMetadata};

/// The chains of many tokens, read at one moment, with each shared ancestor once.
///
/// The contract answers the ids in the order given, and stops early when the reply grows large. It
/// always answers the first, so asking again for the rest makes progress.
///
/// ```
/// use rodit_core::{BatchAnswer, Checkpoint, TokenBatch, TokenId};
///
/// let [unused, other] = [1, 2].map(|byte| TokenId::from_bytes([byte; 16]));
/// let mut batch = TokenBatch::new(Checkpoint::new(0, 100, 1_800_000_000));
/// batch.add(unused, None);
/// assert_eq!(batch.chain(unused), BatchAnswer::NoSuchToken);
/// assert_eq!(batch.chain(other), BatchAnswer::NotAnswered);
/// ```
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[cfg_attr(feature = "abi", derive(schemars::JsonSchema))]
#[non_exhaustive]
pub struct TokenBatch {
    /// When this was answered.
    pub at: Checkpoint,
    /// The ids that were answered, in the order in which they were asked for.
    answers: Vec<Answer>,
    /// Those tokens and their ancestors, each once. A URL, a list of networks or countries, or the
    /// routes are empty where they equal those of the token that `terms.parent_id` names.
    tokens: Vec<ChainToken>,
}

#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[cfg_attr(feature = "abi", derive(schemars::JsonSchema))]
struct Answer {
    token_id: TokenId,
    /// The status of its chain, or null if no token has this id.
    // With `deserialize_with` a missing member is an error, and never means "no such token".
    #[serde(deserialize_with = "Option::deserialize")]
    status: Option<Status>,
}

/// What a [`TokenBatch`] says of one id.
#[derive(Clone, Debug, PartialEq, Eq)]
pub enum BatchAnswer {
    /// What `rodit_chain` would have returned.
    Found(TokenChain),
    /// The id was never minted, or its token was burned.
    NoSuchToken,
    /// The batch says nothing of it. Ask again.
    NotAnswered,
}

impl TokenBatch {
    /// The most ids that one call may ask for.
    pub const MAX_IDS: usize = 200;

    /// A batch that answers nothing yet.
    pub fn new(at: Checkpoint) -> Self {
        Self { at, answers: Vec::new(), tokens: Vec::new() }
    }

    /// The chain of the token `id`.
    pub fn chain(&self, id: TokenId) -> BatchAnswer {
        let answer = self.answers.iter().find(|answer| answer.token_id == id);
        match answer.map(|answer| answer.status) {
            None => BatchAnswer::NotAnswered,
            Some(None) => BatchAnswer::NoSuchToken,
            Some(Some(status)) => match self.tokens_from(id) {
                tokens if tokens.is_empty() => BatchAnswer::NotAnswered,
                tokens => BatchAnswer::Found(TokenChain::new(status, tokens)),
            },
        }
    }

    /// Answers `id` with `chain`, or with "no such token". Returns how many bytes of text that
    /// added to the reply.
    pub fn add(&mut self, id: TokenId, chain: Option<TokenChain>) -> usize {
        self.answers.push(Answer { token_id: id, status: chain.as_ref().map(|it| it.status) });
        let mut tokens = chain.map(|chain| chain.tokens).unwrap_or_default().into_iter().peekable();
        let mut added = 0;
        while let Some(mut token) = tokens.next().filter(|it| self.token(it.token_id).is_none()) {
            if let Some(parent) = tokens.peek() {
                for (own, parents) in inheritable(&mut token.metadata, &parent.metadata) {
                    if own == parents {
                        own.clear();
                    }
                }
            }
            added += token.metadata.fields().iter().map(|(_, text)| text.len()).sum::<usize>();
            self.tokens.push(token);
        }
        added
    }

    fn token(&self, id: TokenId) -> Option<&ChainToken> {
        self.tokens.iter().find(|token| token.token_id == id)
    }

    /// The token `id` and its ancestors, with the strings that were left out put back.
    fn tokens_from(&self, id: TokenId) -> Vec<ChainToken> {
        let parent = |token: &&ChainToken| self.token(token.terms.parent_id.parse().ok()?);
        // A chain has at most three tokens. The bound keeps a false reply from looping.
        let mut tokens: Vec<_> =
            std::iter::successors(self.token(id), parent).take(3).cloned().collect();
        for place in (1..tokens.len()).rev() {
            let (children, ancestors) = tokens.split_at_mut(place);
            let (child, parent) = (&mut children[place - 1], &ancestors[0]);
            for (own, parents) in inheritable(&mut child.metadata, &parent.metadata) {
                if own.is_empty() {
                    own.push_str(parents);
                }
            }
        }
        tokens
    }
}

/// Each of the child's strings for which an empty one stands for the parent's, beside that.
fn inheritable<'a>(
    child: &'a mut TokenMetadata,
    parent: &'a TokenMetadata,
) -> impl Iterator<Item = (&'a mut String, &'a str)> {
    let pairs = child.fields_mut().into_iter().zip(parent.fields());
    pairs
        .filter_map(|((field, own), (_, parents))| field.is_inheritable().then_some((own, parents)))
}
