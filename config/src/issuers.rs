//! The issuers of roots, servers and clients, set up from their tables.

use rodit_sdk::{
    ClientBackend, ClientIssuer, Field, Offer, ParentToken, PublicKey, Refusal, RootConfig,
    RootIssuer, RootRequest, ServerBackend, ServerConfig, ServerIssuer, ServerRequest,
};
use serde::Deserialize;

use crate::{Config, ConfigError, values};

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

    /// An issuer of roots for the root key `authority`, with `[root.config]` applied.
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
        if let Some(fees) = &self.schema.fees {
            issuer = issuer.fees(fees.clone());
        }
        Ok(issuer)
    }

    /// Whether there are any `[[plans]]`.
    pub fn has_plans(&self) -> bool {
        !self.schema.plans.is_empty()
    }

    /// The account that fees are paid to, if there is a `[fees]` table.
    pub fn fee_account(&self) -> Option<&str> {
        self.schema.fees.as_ref().map(|fees| fees.account())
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
