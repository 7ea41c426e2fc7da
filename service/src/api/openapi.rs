//! The OpenAPI document, generated from the handlers.

use axum::Router;
use axum::body::Bytes;
use axum::http::header::CONTENT_TYPE;
use axum::routing::get;
use utoipa::OpenApi;
use utoipa::openapi::security::{Http, HttpAuthScheme, SecurityScheme};
use utoipa::openapi::{Content, Ref, ResponseBuilder};

use super::{
    accounts, plans, provider, renewals, schemas, signclient, signportal, signroot, signserver,
};
use rodit_config::Role;

#[derive(OpenApi)]
#[openapi(
    info(title = "RODiT signing service"),
    paths(
        signroot::signroot,
        signroot::root_form,
        signserver::signserver,
        signserver::server_form,
        signclient::signclient,
        signclient::quote,
        signclient::client_form,
        plans::plans,
        accounts::balance,
        accounts::tokens,
        renewals::signrenewal,
        renewals::quote_renewal,
        signportal::signportal,
        provider::provider,
        provider::deposit,
        provider::token,
        provider::healthz,
    ),
    components(schemas(schemas::Problem))
)]
struct Api;

/// Serves the document for `roles`. An operation's tag is the role that it belongs to.
pub(crate) fn router(roles: &[Role]) -> Router {
    let mut api = Api::openapi();
    let is_off = |tag: &String| tag.parse().is_ok_and(|role: Role| !roles.contains(&role));
    let problem = Content::new(Some(Ref::from_schema_name("Problem")));
    let refusal = ResponseBuilder::new().description("A refusal");
    let refusal = refusal.content("application/problem+json", problem).build();
    api.paths.paths.retain(|_, item| {
        let operations = item.get.iter().chain(&item.post);
        !operations.flat_map(|operation| operation.tags.iter().flatten()).any(is_off)
    });
    for item in api.paths.paths.values_mut() {
        for operation in item.get.iter_mut().chain(&mut item.post) {
            operation.responses.responses.insert("default".to_owned(), refusal.clone().into());
        }
    }
    let bearer = SecurityScheme::Http(Http::new(HttpAuthScheme::Bearer));
    api.components.get_or_insert_default().add_security_scheme("operator", bearer);
    let json = Bytes::from(api.to_json().expect("the document has only string keys"));
    let document = move || async move { ([(CONTENT_TYPE, "application/json")], json) };
    Router::new().route("/api-docs", get(document))
}
