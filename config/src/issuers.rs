//! The issuers of roots, servers and clients, set up from their tables.

use std::collections::BTreeMap;

use rodit_sdk::{
    ClientBackend, ClientIssuer, Field, Grant, Limit, Offer, ParentToken, PublicKey, Refusal,
    RootConfig, RootIssuer, RootRequest, Routes, Scope, ServerBackend, ServerConfig, ServerIssuer,
    ServerRequest, input,
};
use serde::Deserialize;

use crate::{Config, ConfigError, values};

/// As `fees.account`, it stands for the contract's own account, which a new provider does not know yet.
pub(crate) const THE_CONTRACT: &str = "{contract}";

/// The `[root]` table.
#[derive(Clone, Default, Deserialize)]
#[serde(default, deny_unknown_fields, expecting = "a table")]
pub(crate) struct RootTable {
    config: RootConfig,
}

/// The `[server]` table.
#[derive(Clone, Default, Deserialize)]
#[serde(default, deny_unknown_fields, expecting = "a table")]
pub(crate) struct ServerTable {
    config: ServerConfig,
    pub(crate) backend: ServerBackend,
}

/// The `[client]` table.
#[derive(Clone, Deserialize)]
#[serde(default, deny_unknown_fields, expecting = "a table")]
pub(crate) struct ClientTable {
    pub(crate) backend: ClientBackend,
    #[serde(deserialize_with = "values::boolean")]
    strict_routes: bool,
    #[serde(deserialize_with = "values::boolean")]
    custom_orders: bool,
    #[serde(deserialize_with = "values::boolean")]
    narrowing: bool,
    offer: Offer,
}

impl Default for ClientTable {
    fn default() -> Self {
        Self {
            backend: ClientBackend::default(),
            strict_routes: false,
            custom_orders: true,
            narrowing: false,
            offer: Offer::default(),
        }
    }
}

impl Config {
    /// Gives roots these routes, in any form that [`RootConfig`] takes.
    #[must_use]
    pub fn with_root_routes(mut self, routes: impl ToString) -> Self {
        self.schema.root.config = self.schema.root.config.permissioned_routes(routes);
        self
    }

    /// Every route that the file lists: those of `[root.config]`, and with no limit, any others that
    /// `[client.offer]` or a plan sells. It is `None` if the file lists none.
    ///
    /// # Errors
    /// If a route is wrong, or a token could not hold them all.
    pub fn listed_routes(&self) -> Result<Option<Routes>, ConfigError> {
        let read = |setting: &str, text: &str| {
            input::routes(text).map_err(|why| ConfigError::new(setting, why.message()))
        };
        let own = self.schema.root.config.get(Field::PermissionedRoutes);
        let own = own.map(|text| read("root.config", &text)).transpose()?;
        let offer = self.schema.client.offer.listed_routes().map(|text| ("client.offer", text));
        let plans =
            self.schema.plans.iter().filter_map(|plan| Some(("plans", plan.listed_routes()?)));
        let sold = offer.into_iter().chain(plans).map(|(setting, text)| read(setting, text));
        let sold = sold.collect::<Result<Vec<_>, _>>()?;
        let Some(first) = own.as_ref().or(sold.first()) else { return Ok(None) };

        let is_new = |route: &&str| own.as_ref().is_none_or(|own| own.grant_for(route).is_none());
        let others = sold.iter().flat_map(Routes::iter).map(|(route, _)| route).filter(is_new);
        let no_limit = Grant { scope: Scope::Full, rate: Limit::Unlimited };
        let all: BTreeMap<_, _> = others
            .map(|route| (route, no_limit))
            .chain(own.iter().flat_map(Routes::iter))
            .collect();
        Routes::new(first.entity(), all)
            .map(Some)
            .map_err(|why| ConfigError::new("the routes", why))
    }

    /// An issuer of roots for the authority key `authority`, with `[root.config]` applied.
    ///
    /// # Errors
    /// As [`Self::contract_id`].
    pub fn root_issuer(&self, authority: PublicKey) -> Result<RootIssuer, ConfigError> {
        let config = self.schema.root.config.clone();
        let mut issuer = RootIssuer::new(self.contract_id()?, authority).config(config);
        if let Some(time) = self.schema.order_valid_for {
            issuer = issuer.order_valid_for(time);
        }
        Ok(issuer)
    }

    /// An issuer of servers, with `[server.config]` and `[server.backend]` applied.
    ///
    /// # Errors
    /// As [`ServerIssuer::new`].
    pub fn server_issuer(&self, root: ParentToken) -> Result<ServerIssuer, Refusal> {
        let ServerTable { config, backend } = self.schema.server.clone();
        let mut issuer = ServerIssuer::new(root)?.config(config).backend(backend);
        if let Some(time) = self.schema.order_valid_for {
            issuer = issuer.order_valid_for(time);
        }
        Ok(issuer)
    }

    /// An issuer of clients, with `[client]`, `[fees]` and `[[plans]]` applied.
    ///
    /// # Errors
    /// As [`ClientIssuer::new`].
    pub fn client_issuer(&self, server: ParentToken) -> Result<ClientIssuer, Refusal> {
        let ClientTable { backend, strict_routes, custom_orders, narrowing, offer } =
            self.schema.client.clone();
        let mut issuer = ClientIssuer::new(server)?
            .backend(backend)
            .strict_routes(strict_routes)
            .custom_orders(custom_orders)
            .narrowing(narrowing)
            .offer(offer)
            .plans(self.schema.plans.clone());
        if let Some(time) = self.schema.order_valid_for {
            issuer = issuer.order_valid_for(time);
        }
        if let Some(fees) = self.schema.fees.clone() {
            let account = self.fee_account().unwrap_or(issuer.parent().contract()).to_owned();
            issuer = issuer.fees(fees.paid_to(account));
        }
        Ok(issuer)
    }

    /// Whether there are any `[[plans]]`.
    pub fn has_plans(&self) -> bool {
        !self.schema.plans.is_empty()
    }

    /// The account that fees are paid to, if `[fees]` names one other than as `{contract}`.
    pub fn fee_account(&self) -> Option<&str> {
        self.schema
            .fees
            .as_ref()
            .map(|fees| fees.account())
            .filter(|account| *account != THE_CONTRACT)
    }

    /// `request`, with this service's URLs where it has none.
    pub fn root_defaults(&self, request: RootRequest) -> RootRequest {
        let docs = request.get(Field::OpenapijsonUrl).unwrap_or(self.url() + "/api-docs");
        let subject = request.get(Field::SubjectuniqueidentifierUrl).unwrap_or(self.url());
        request.openapijson_url(docs).subjectuniqueidentifier_url(subject)
    }

    /// `request`, with this service's URL where it has none.
    pub fn server_defaults(&self, request: ServerRequest) -> ServerRequest {
        let subject = request.get(Field::SubjectuniqueidentifierUrl).unwrap_or(self.url());
        request.subjectuniqueidentifier_url(subject)
    }
}
