//! The reverse proxy: passing an admitted request to the API, and its reply back.

use std::sync::Arc;

use axum::response::IntoResponse;
use http::header::CONNECTION;
use http::request::Parts;
use http::{HeaderValue, Method, Request, Response, StatusCode, Version};
use hyper::body::{Body, Incoming};
use rodit_sdk::web::{Problem, ProblemCode, drain};
use tokio::time::Instant;

use crate::activity::Activity;
use crate::body::{Download, Reply, Upload};
use crate::count::Count;
use crate::handler::{Admission, Handler};
use crate::upstream::{Link, UPSTREAM_FAILED, UPSTREAM_UNREACHABLE, Upstream};
use crate::{headers, identity};

pub(crate) async fn answer(
    handler: &Handler,
    upstream: &Arc<Upstream>,
    request: Request<Incoming>,
    activity: &Arc<Activity>,
) -> Response<Reply> {
    let (mut head, body) = request.into_parts();
    let admission = match head.method {
        // What passed through its tunnel would not be checked.
        Method::CONNECT => Err(ProblemCode::METHOD_NOT_ALLOWED.because("CONNECT is not passed on")),
        _ => handler.admit(&head, activity).await,
    };
    let admission = match admission {
        Ok(admission) => admission,
        Err(problem) => {
            let refusal = handler.refuse(&head, problem);
            if !body.is_end_stream() {
                tokio::spawn(async move { drain(&head, body).await });
            }
            return refusal.map(Reply::Left);
        }
    };
    if let Some(caller) = &admission.caller {
        activity.set_caller(caller.clone());
    }
    let is_websocket = body.is_end_stream() && headers::asks_for_websocket(&head);
    address_to_api(&mut head, upstream, &admission, handler.is_trusted_proxy(activity));
    headers::describe_body(&mut head.headers, &body);
    if !body.is_end_stream() {
        headers::close_after_doubtful_body(&mut head, admission.caller.is_none());
    }
    if is_websocket {
        headers::add_websocket_upgrade(&mut head.headers);
    }

    let request = Request::from_parts(head, Upload { body, activity: activity.clone() });
    let (began, mut count) =
        (Instant::now(), Count::new(handler, activity, admission.caller.as_ref()));
    let exchanged = exchange(upstream, request, activity, &mut count).await;
    let counted = count.settle().await;
    let mut response = match exchanged {
        Ok((reply, _)) if reply.status() == StatusCode::SWITCHING_PROTOCOLS && !is_websocket => {
            fail(handler, UPSTREAM_FAILED.because("the API changed protocols unasked"))
        }
        Ok((reply, link)) => {
            handler.metrics.count_reply(reply.status(), began.elapsed());
            relay(reply, link, upstream, activity).await
        }
        Err(problem) => fail(handler, problem),
    };
    if let Some(caller) = counted {
        caller.write_rate_limit(response.headers_mut());
    }
    response
}

fn fail(handler: &Handler, problem: Problem) -> Response<Reply> {
    handler.metrics.count_failure(&problem);
    // The request's body may be unread, and then no further request can follow it.
    ([(CONNECTION, HeaderValue::from_static("close"))], problem).into_response().map(Reply::Left)
}

fn address_to_api(head: &mut Parts, upstream: &Upstream, admission: &Admission, is_proxied: bool) {
    // A request may name a host in its target, and only the path was checked.
    if head.uri.authority().is_some()
        && let Some(path) = head.uri.path_and_query()
    {
        head.uri = path.clone().into();
    }
    head.version = Version::HTTP_11;
    headers::rewrite_request(&mut head.headers, &upstream.authority, is_proxied);
    identity::write_for_api(&mut head.headers, admission);
}

/// The head of the API's reply, and the link on which its body follows.
async fn exchange(
    upstream: &Upstream,
    mut request: Request<Upload>,
    activity: &Activity,
    count: &mut Count<'_>,
) -> Result<(Response<Incoming>, Box<Link>), Problem> {
    loop {
        let (mut link, is_new) = match upstream.take_idle() {
            Some(link) => (link, false),
            None => (Box::pin(upstream.connect()).await?, true),
        };
        count.is_sent = true;
        let mut failure = match link.send(request, activity).await? {
            Ok(reply) => return Ok((reply, link)),
            Err(failure) => failure,
        };
        // Only a request of which nothing was written is sent again, so none can take effect twice.
        let Some(unsent) = failure.take_message() else {
            return Err(explain(&failure.into_error(), upstream));
        };
        (request, count.is_sent) = (unsent, false);
        if is_new {
            let cause = "the API closed its connection, so the request was not counted";
            return Err(UPSTREAM_UNREACHABLE.because(cause));
        }
    }
}

fn explain(error: &hyper::Error, upstream: &Upstream) -> Problem {
    if error.is_user() {
        return ProblemCode::BAD_REQUEST.because("the request's body is malformed or incomplete");
    }
    tracing::warn!(upstream = upstream.origin, %error, "the API gave no valid reply");
    UPSTREAM_FAILED.because("the API gave no valid reply; the request may have taken effect")
}

async fn relay(
    reply: Response<Incoming>,
    mut link: Box<Link>,
    upstream: &Arc<Upstream>,
    activity: &Arc<Activity>,
) -> Response<Reply> {
    let (mut head, body) = reply.into_parts();
    head.version = Version::HTTP_11;
    headers::rewrite_reply(&mut head.headers, &upstream.origin);
    if head.status != StatusCode::SWITCHING_PROTOCOLS {
        return Response::from_parts(
            head,
            Reply::Right(Download::new(body, link, upstream, activity)),
        );
    }
    activity.set_tunnel(link.upgraded().await);
    headers::add_websocket_upgrade(&mut head.headers);
    Response::from_parts(head, Reply::Left(axum::body::Body::empty()))
}
