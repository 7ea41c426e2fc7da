//! Each profile's flags, and the request that they make.

use rodit_sdk::{ClientRequest, Draft, Field, Profile, Refusals, RootRequest, ServerRequest};

use super::{Fields, Resolved};

/// For each listed flag that was given, calls the request's setter of the same name.
macro_rules! set_given_fields {
    ($request:expr, $flags:expr, $($field:ident),*) => {{
        let mut request = $request;
        $(if let Some(value) = &$flags.$field {
            request = request.$field(value);
        })*
        request
    }};
}

pub(crate) use set_given_fields;

macro_rules! request_is {
    ($request:ident) => {
        type Request = $request;

        fn read(bytes: &[u8]) -> Result<$request, Refusals> {
            $request::from_json(bytes)
        }

        fn get(request: &$request, field: Field) -> Option<String> {
            request.get(field)
        }
    };
}

#[derive(clap::Args)]
pub(crate) struct RootFlags {
    /// The first day, as YYYY-MM-DD [default: today]
    #[arg(long, value_name = "DATE")]
    not_before: Option<String>,
    /// The last day, as YYYY-MM-DD [default: never]
    #[arg(long, value_name = "DATE")]
    not_after: Option<String>,
    /// Where servers may be minted and used [default: anywhere]
    #[arg(long, value_name = "CIDRS")]
    allowed_cidr: Option<String>,
    /// The signing API's OpenAPI document [default: /api-docs at service.url]
    #[arg(long, value_name = "URL")]
    openapijson_url: Option<String>,
    /// The provider's stable identifier [default: service.url]
    #[arg(long, value_name = "URL", visible_alias = "subject-url")]
    subjectuniqueidentifier_url: Option<String>,
}

impl Fields for RootFlags {
    const PROFILE: Profile = Profile::Root;
    request_is!(RootRequest);

    fn draft(&self, request: RootRequest, resolved: Resolved) -> anyhow::Result<Draft> {
        let request = resolved.config.root_defaults(request);
        let request = set_given_fields!(request, self, not_before, not_after, allowed_cidr);
        let request =
            set_given_fields!(request, self, openapijson_url, subjectuniqueidentifier_url);
        let mut config = resolved.config;
        if let Some(routes) = resolved.permissioned_routes {
            config = config.with_root_routes(routes);
        }
        let issuer = config.root_issuer(resolved.issuer.key)?;
        Ok(issuer.draft(&request.owner_id(resolved.owner_id).public_key(resolved.public_key))?)
    }
}

#[derive(clap::Args)]
pub(crate) struct ServerFlags {
    /// The last day, as YYYY-MM-DD [default: the root's]
    #[arg(long, value_name = "DATE")]
    not_after: Option<String>,
    /// The longest session [default: 3600]
    #[arg(long, value_name = "SECONDS")]
    jwt_duration: Option<String>,
    /// Where clients may be minted and used [default: the root's]
    #[arg(long, value_name = "CIDRS")]
    allowed_cidr: Option<String>,
    /// From where webhooks are sent [default: the root's]
    #[arg(long, value_name = "CIDRS")]
    webhook_cidr: Option<String>,
    /// The countries that clients may call from, as in GB,IE [default: the root's]
    #[arg(long, value_name = "CODES", visible_alias = "countries")]
    allowed_iso3166list: Option<String>,
    /// The server's stable identifier [default: service.url]
    #[arg(long, value_name = "URL", visible_alias = "subject-url")]
    subjectuniqueidentifier_url: Option<String>,
}

impl Fields for ServerFlags {
    const PROFILE: Profile = Profile::Server;
    request_is!(ServerRequest);

    fn draft(&self, request: ServerRequest, resolved: Resolved) -> anyhow::Result<Draft> {
        let request = resolved.config.server_defaults(request);
        let request =
            set_given_fields!(request, self, not_after, jwt_duration, allowed_cidr, webhook_cidr);
        let request =
            set_given_fields!(request, self, allowed_iso3166list, subjectuniqueidentifier_url);
        let request = set_given_fields!(request, resolved, permissioned_routes);
        let issuer = resolved.config.server_issuer(resolved.issuer.parent()?)?;
        Ok(issuer.draft(&request.owner_id(resolved.owner_id).public_key(resolved.public_key))?)
    }
}

#[derive(clap::Args)]
pub(crate) struct ClientFlags {
    /// Requests in each window, or unlimited; required
    #[arg(long, value_name = "N")]
    max_requests: Option<String>,
    /// The window, or never for a quota that does not reset
    #[arg(long, value_name = "SECONDS", visible_alias = "window")]
    maxrq_window: Option<String>,
    /// The last day, as YYYY-MM-DD [default: the server's]
    #[arg(long, value_name = "DATE")]
    not_after: Option<String>,
    /// Where its events go
    #[arg(long, value_name = "URL")]
    webhook_url: Option<String>,
    /// A display name, which is public
    #[arg(long, value_name = "TEXT", visible_alias = "name")]
    userselected_dn: Option<String>,
    /// Refuse a route that the server lacks, rather than drop it
    #[arg(long)]
    strict: bool,
}

impl Fields for ClientFlags {
    const PROFILE: Profile = Profile::Client;
    request_is!(ClientRequest);

    fn draft(&self, request: ClientRequest, resolved: Resolved) -> anyhow::Result<Draft> {
        let request = set_given_fields!(request, self, max_requests, maxrq_window, not_after);
        let request = set_given_fields!(request, self, webhook_url, userselected_dn);
        let request = set_given_fields!(request, resolved, permissioned_routes);
        let issuer = resolved.config.client_issuer(resolved.issuer.parent()?)?;
        let issuer = if self.strict { issuer.strict_routes(true) } else { issuer };
        Ok(issuer.draft(&request.owner_id(resolved.owner_id).public_key(resolved.public_key))?)
    }
}
