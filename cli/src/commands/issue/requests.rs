//! Each profile's flags, and the request that they make.

use rodit_config::Config;
use rodit_sdk::{
    ClientIssuer, ClientRequest, Code, Draft, Field, Profile, Refusals, RootIssuer, RootRequest,
    ServerIssuer, ServerRequest, TokenMetadata, excerpt, unix_now,
};

use super::issuer::Issuer;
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

/// The part of [`Fields`] that reads the same for each profile. The flags must have an `issuer` method.
macro_rules! request_is {
    ($request:ident) => {
        type Request = $request;

        fn read(bytes: &[u8]) -> Result<$request, Refusals> {
            $request::from_json(bytes)
        }

        fn get(request: &$request, field: Field) -> Option<String> {
            request.get(field)
        }

        fn draft_whole(
            &self,
            metadata: TokenMetadata,
            resolved: Resolved,
        ) -> anyhow::Result<Draft> {
            let Resolved { config, issuer, owner_id, public_key, .. } = resolved;
            let issuer = self.issuer(&config, issuer)?;
            Ok(issuer.draft_from_metadata(metadata, &owner_id, &public_key, unix_now())?)
        }
    };
}

#[derive(clap::Args)]
#[group(id = "limits")]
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

impl RootFlags {
    fn issuer(&self, config: &Config, signer: Issuer) -> anyhow::Result<RootIssuer> {
        Ok(config.root_issuer(signer.key)?)
    }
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
        let issuer = self.issuer(&config, resolved.issuer)?;
        Ok(issuer.draft(&request.owner_id(resolved.owner_id).public_key(resolved.public_key))?)
    }
}

#[derive(clap::Args)]
#[group(id = "limits")]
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

impl ServerFlags {
    fn issuer(&self, config: &Config, signer: Issuer) -> anyhow::Result<ServerIssuer> {
        Ok(config.server_issuer(signer.parent()?)?)
    }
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
        let issuer = self.issuer(&resolved.config, resolved.issuer)?;
        Ok(issuer.draft(&request.owner_id(resolved.owner_id).public_key(resolved.public_key))?)
    }
}

#[derive(clap::Args)]
pub(crate) struct ClientFlags {
    #[command(flatten)]
    limits: ClientLimits,
    /// Charge nothing, whatever the prices in rodit.toml
    #[arg(long)]
    waive_fee: bool,
}

#[derive(clap::Args)]
#[group(id = "limits")]
struct ClientLimits {
    /// One of the [[plans]] in rodit.toml, which sets the days, the quota, the routes and the fee
    #[arg(long, value_name = "NAME")]
    #[arg(conflicts_with_all = ["not_after", "max_requests", "maxrq_window", "routes", "openapi"])]
    plan: Option<String>,
    /// Requests in each window, or unlimited; required without --plan
    #[arg(long, value_name = "N")]
    max_requests: Option<String>,
    /// The window, or never for a quota that does not reset
    #[arg(long, value_name = "SECONDS", visible_alias = "window")]
    maxrq_window: Option<String>,
    /// The last day, as YYYY-MM-DD [default: the latest on offer]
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
        let limits = &self.limits;
        let request =
            set_given_fields!(request, limits, plan, max_requests, maxrq_window, not_after);
        let request = set_given_fields!(request, limits, webhook_url, userselected_dn);
        let request = set_given_fields!(request, resolved, permissioned_routes);
        let mut request = request.owner_id(&resolved.owner_id);
        // A file's `none` reads back as empty, and would then look like a slip.
        if request.get(Field::PublicKey).as_ref() != Some(&resolved.public_key) {
            request = request.public_key(&resolved.public_key);
        }
        let issuer = self.issuer(&resolved.config, resolved.issuer)?;
        issuer.draft(&request).map_err(|refusals| explain(refusals, &request, &issuer))
    }
}

impl ClientFlags {
    fn issuer(&self, config: &Config, signer: Issuer) -> anyhow::Result<ClientIssuer> {
        let issuer = config.client_issuer(signer.parent()?)?.waive_fee(self.waive_fee);
        Ok(if self.limits.strict { issuer.strict_routes(true) } else { issuer })
    }
}

/// Adds to a client's refusals the flags that would mend them.
fn explain(refusals: Refusals, request: &ClientRequest, issuer: &ClientIssuer) -> anyhow::Error {
    let is_left_out = |field| {
        request.plan_name().is_none()
            && request.get(field).is_none()
            && refusals.iter().any(|refusal| refusal.field() == Some(field))
    };
    let plans: Vec<_> = issuer.plan_list().iter().map(|plan| excerpt(plan.name())).collect();
    let advice = if is_left_out(Field::MaxRequests) && !plans.is_empty() {
        format!("pass --plan with one of {}, or --max-requests", plans.join(", "))
    } else if is_left_out(Field::NotAfter) && refusals.code() == Code::NotForSale {
        "without --not-after the token would never end; pass --not-after YYYY-MM-DD".to_owned()
    } else {
        return refusals.into();
    };
    anyhow::Error::from(refusals).context(advice)
}
