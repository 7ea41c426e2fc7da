//! What the list knows of one token.

use anyhow::Context;
use rodit_sdk::chain::{Contract, Nft};
use rodit_sdk::{Amount, ClientIssuer, Plan, Policy, Profile, Status, TokenId};

pub(super) struct Row {
    pub(super) token: Nft,
    pub(super) policy: Policy,
    pub(super) status: Status,
    pub(super) profile: Profile,
    pub(super) parent_id: Option<TokenId>,
    pub(super) holder_confirmed: bool,
    pub(super) paid: Amount,
    /// The names of the plans that it matches.
    pub(super) plan: Option<String>,
}

impl Row {
    /// Contracts of state version 1 leave a token's status out of their pages, so there it takes a
    /// call of its own. The result is `None` if the token was burned before that call.
    pub(super) async fn read(contract: &Contract, token: Nft) -> anyhow::Result<Option<Self>> {
        let id = token.token_id;
        let policy = Policy::parse(&token.metadata).with_context(|| format!("the token {id}"))?;
        if let (Some(status), Some(profile), Some(paid)) =
            (token.status, token.profile, token.fees_paid)
        {
            let (parent_id, holder_confirmed) = (token.parent_id, token.holder_confirmed);
            let row = Self {
                token,
                policy,
                status,
                profile,
                parent_id,
                holder_confirmed,
                paid,
                plan: None,
            };
            return Ok(Some(row));
        }
        let Some(chain) = contract.chain(id).await? else { return Ok(None) };
        let stored = &chain.tokens[0];
        Ok(Some(Self {
            token,
            policy,
            status: chain.status,
            profile: stored.profile,
            parent_id: stored.terms.parent_id.parse().ok(),
            holder_confirmed: stored.holder_confirmed,
            paid: Amount::from_yocto(stored.fees_paid()),
            plan: None,
        }))
    }

    /// Names its plan, if it is a client of the server that `seller` issues under.
    pub(super) fn name_plan(&mut self, seller: &ClientIssuer) {
        if self.parent_id == Some(seller.parent().token_id()) {
            let names: Vec<_> = seller.plans_like(&self.policy).map(Plan::name).collect();
            self.plan = (!names.is_empty()).then(|| names.join(" / "));
        }
    }
}
