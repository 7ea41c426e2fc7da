//! The guard and axum agree on which route a path means.

use axum::Router;
use axum::http::HeaderMap;
use serde_json::json;

use crate::fixture::*;

#[tokio::test]
async fn no_spelling_reaches_a_route_of_axum_that_the_client_lacks() {
    let app = WHOLE_SEGMENTS.iter().fold(Router::new(), |app, &(route, _)| {
        let handler = async move |headers: HeaderMap| {
            json!([route_key(route), headers["rodit-route"].to_str().unwrap()]).to_string()
        };
        app.route(route, axum::routing::any(handler))
    });
    check_agreement(&serve(app).await, &WHOLE_SEGMENTS).await;
}
