//! `GET /api/rodit/usage`: what the caller's token has used and has left.

use std::sync::Arc;

use axum::Json;
use axum::extract::State;
use axum::response::{IntoResponse, Response};
use http::HeaderMap;
use http::header::CACHE_CONTROL;
use http::request::Parts;
use serde_json::{Value, json};

use crate::guard::Problem;
use crate::guard::decision::{GuardState, Identity};
use crate::guard::head::Head;
use crate::guard::store::{Allowance, Counted};

pub(super) async fn show(State(guard): State<Arc<GuardState>>, parts: Parts) -> Response {
    let head = Head::of_parts(&parts);
    match usage(&guard, head).await {
        Ok((headers, usage)) => {
            (headers, [(CACHE_CONTROL, "no-store")], Json(usage)).into_response()
        }
        Err(problem) => guard.refuse(head, guard.discovery.link_shop(problem)),
    }
}

async fn usage(guard: &GuardState, head: Head<'_>) -> Result<(HeaderMap, Value), Problem> {
    let Identity { client, now, .. } = guard.identify(head).await?;
    let tally = guard.store.tally(client.id, client.policy.period(now)).await?;
    let quota = Allowance::of_quota(&client.policy, now).map(|quota| tally.quota.at(quota, now));
    let mut headers = HeaderMap::new();
    Counted { time: now, quota, ..Counted::default() }.write_headers(&mut headers);
    let quota = quota.map(|window| {
        json!({
            "limit": window.most,
            "used": window.count,
            "remaining": window.remaining(),
            "window": window.seconds,
            // An unused period has nothing to reset.
            "resets_at": window.ends_at().filter(|_| window.count > 0),
        })
    });
    // The chain writes "never" as 1970-01-01, which a buyer's program would take for the past.
    let not_after =
        client.policy.not_after.last_second().map(|_| client.metadata.expand().not_after);
    let usage = json!({
        "token_id": client.id,
        "not_after": not_after,
        "requests": tally.requests,
        "last_request": (tally.requests > 0).then_some(tally.last_request),
        "quota": quota,
    });
    Ok((headers, usage))
}
