//! The reverse proxy: passing an admitted request to the API, and its reply back.

use std::sync::Arc;

use axum::response::IntoResponse;
use http::request::Parts;
use http::{Method, Request, Response, StatusCode, Version};
use hyper::body::{Body, Incoming};
use rodit_sdk::guard::Problem;
use rodit_sdk::guard::web::ProblemCode;
use tokio::time::Instant;

use crate::activity::Activity;
use crate::body::{Download, Reply, Upload};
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
        Err(problem) => return handler.refuse(&head, problem).map(Reply::Left),
    };
    if let Some(caller) = &admission.caller {
        activity.set_caller(caller.clone());
    }
    let is_websocket = body.is_end_stream() && headers::asks_for_websocket(&head);
    address_to_api(&mut head, upstream, &admission, handler.is_trusted_proxy(activity));
    headers::describe_body(&mut head.headers, &body);
    if is_websocket {
        headers::add_websocket_upgrade(&mut head.headers);
    }

    let request = Request::from_parts(head, Upload { body, activity: activity.clone() });
    let began = Instant::now();
    let problem = match exchange(upstream, request, activity).await {
        Ok((reply, _)) if reply.status() == StatusCode::SWITCHING_PROTOCOLS && !is_websocket => {
            UPSTREAM_FAILED.because("the API changed protocols without being asked to")
        }
        Ok((reply, link)) => {
            handler.metrics.count_reply(reply.status(), began.elapsed());
            return relay(reply, link, upstream, activity).await;
        }
        Err(problem) => problem,
    };
    handler.metrics.count_failure(&problem);
    problem.into_response().map(Reply::Left)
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
) -> Result<(Response<Incoming>, Box<Link>), Problem> {
    loop {
        let (mut link, is_new) = match upstream.take_idle() {
            Some(link) => (link, false),
            None => (Box::pin(upstream.connect()).await?, true),
        };
        let mut failure = match link.send(request, activity).await? {
            Ok(reply) => return Ok((reply, link)),
            Err(failure) => failure,
        };
        // Only a request of which nothing was written is sent again, so none can take effect twice.
        request = match failure.take_message() {
            Some(unsent) if !is_new => unsent,
            Some(_) => {
                return Err(UPSTREAM_UNREACHABLE
                    .because("the API closed its connection, so the request was not counted"));
            }
            None => return Err(explain(&failure.into_error(), upstream)),
        };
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
