//! Serving under the path of `service.url`, for a proxy that passes that path on.

use axum::Router;
use axum::extract::Request;
use axum::http::Uri;
use axum::response::{IntoResponse, Redirect};
use tower::ServiceExt;

/// Answers `routes` both at the top and under the path of `url`. The top comes first, so that a
/// prefix such as `/api` does not confuse a proxy that has removed it already.
pub(crate) fn also_under(url: &str, routes: Router) -> Router {
    let url = url.parse::<Uri>().unwrap_or_default();
    let prefix = url.path().trim_end_matches('/').to_owned();
    if prefix.is_empty() {
        return routes;
    }
    routes.clone().fallback(move |mut request: Request| async move {
        if request.uri().path() == prefix {
            // The pages' links are relative, so they need the final slash.
            let name = prefix.rsplit('/').next().unwrap_or_default();
            return Redirect::temporary(&format!("./{name}/")).into_response();
        }
        let target = request.uri().path_and_query().map(|target| target.as_str());
        let rest = target.and_then(|target| target.strip_prefix(&prefix));
        let rest = rest.filter(|rest| rest.starts_with('/'));
        if let Some(uri) = rest.and_then(|rest| rest.parse::<Uri>().ok()) {
            *request.uri_mut() = uri;
        }
        routes.oneshot(request).await.into_response()
    })
}
