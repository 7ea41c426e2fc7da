//! A renewal that is bought from a provider's service.

use anyhow::{Context, anyhow, ensure};
use rodit_sdk::chain::buying::{Error, HolderProof, RenewalQuote, Shop};
use rodit_sdk::{
    ApiKey, Bill, LocalKey, MintOrder, Profile, RenewalRequest, Status, TokenChain, unix_now,
};

use crate::failure;

const API_KEY: &str = "RODIT_API_KEY";

pub(super) struct Purchase<'a> {
    shop: Shop,
    chain: &'a TokenChain,
    request: RenewalRequest,
}

impl<'a> Purchase<'a> {
    /// No error repeats `url`, since it may hold a password.
    pub(super) fn new(
        url: &str,
        chain: &'a TokenChain,
        request: RenewalRequest,
    ) -> anyhow::Result<Self> {
        let (id, profile) = (chain.tokens[0].token_id, chain.tokens[0].profile);
        ensure!(
            profile == Profile::Client,
            "--service renews only clients, and {id} is a {profile}"
        );
        if chain.status == Status::Revoked {
            chain.status.check_active(id)?;
        }
        let shop = Shop::new(url)
            .ok()
            .context("--service must be an http(s) URL, as in https://shop.example")?;
        Ok(Self { shop, chain, request })
    }

    pub(super) async fn quote(&self) -> anyhow::Result<RenewalQuote> {
        self.shop.quote_renewal(self.chain, &self.request).await.map_err(explain)
    }

    /// Has the service sign the renewal, and checks its order. `key` is the token's own, which most
    /// renewals require. Without it, an API key in the environment is the proof.
    pub(super) async fn order(&self, key: Option<&LocalKey>) -> anyhow::Result<(MintOrder, Bill)> {
        let token = &self.chain.tokens[0];
        let api_key = std::env::var(API_KEY).ok().filter(|text| key.is_none() && !text.is_empty());
        let api_key = api_key.map(|text| text.parse::<ApiKey>()).transpose().context(API_KEY)?;
        // Another token's key must not go to this shop.
        let api_key = api_key.filter(|it| it.token_id() == token.token_id);
        let proof = key.map(HolderProof::Key).or(api_key.as_ref().map(HolderProof::ApiKey));
        match self.shop.order_renewal(self.chain, &self.request, proof, unix_now()).await.map_err(explain) {
            Err(error) if proof.is_none() && failure::has_code(&error, "UNAUTHORIZED") => {
                Err(error.context(match token.public_key {
                    Some(_) => "this renewal needs the token's own key; pass --key FILE, or for a plan put its API key in RODIT_API_KEY",
                    None => "this renewal needs the token's own key; give it one with `rodit set-key`",
                }))
            }
            ordered => ordered,
        }
    }
}

fn explain(error: Error) -> anyhow::Error {
    match error {
        Error::Invalid(cause) => anyhow!(
            "{cause}; check that --service is the provider's shop, and that it sells renewals"
        ),
        Error::WrongOrder(refusals) => anyhow!(refusals).context(
            "the service's order is not the renewal that you asked for, so nothing was paid",
        ),
        Error::Refused(problem) if problem.code() == "LOGIN_REQUIRED" => {
            anyhow!(problem).context("--service is the API's address; pass its shop's")
        }
        other => failure::of_buying(other),
    }
}
