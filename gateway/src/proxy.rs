//! The reverse proxy: passing an admitted request to the API, and its reply back.

use std::sync::Arc;

use axum::response::IntoResponse;
use http::header::CONNECTION;
use http::request::Parts;
use http::{HeaderValue, Method, Request, Response, StatusCode, Uri};
use http_body::Body;
use rodit_config::{Config, ConfigError};
use rodit_sdk::web::{Problem, ProblemCode};
use tokio::time::Instant;

use crate::activity::Activity;
use crate::addresses::Addresses;
use crate::body::{Download, Reply};
use crate::count::Count;
use crate::downstream::RequestBody;
use crate::handler::{Admission, Handler};
use crate::request_head::{HeadWriter, Passage};
use crate::upstream::{Head, Link, UPSTREAM_FAILED, Upload, Upstream};
use crate::{cors, headers};

pub(crate) struct Proxy {
    pub(crate) upstream: Arc<Upstream>,
    writer: HeadWriter,
    addresses: Addresses,
}

/// What is remembered of a request while it is with the API.
#[derive(Clone, Copy)]
struct Asked {
    is_head: bool,
    is_websocket: bool,
    is_preflight: bool,
    ends_link: bool,
}

impl Proxy {
    /// Callers reach the API at `origins`.
    pub(crate) fn new(url: &Uri, config: &Config, origins: &[String]) -> Result<Self, ConfigError> {
        Ok(Self {
            upstream: Arc::new(Upstream::new(url, &config.gateway())?),
            writer: HeadWriter::new(url, config, origins)?,
            addresses: Addresses::new(url, origins),
        })
    }

    pub(crate) async fn answer(
        &self,
        handler: &Handler,
        request: Request<RequestBody>,
        activity: &Arc<Activity>,
    ) -> Response<Reply> {
        // The request's head is gone before the wait for the API, which saves its memory.
        let (mut count, asked) = {
            let (head, body) = request.into_parts();
            // What passed through a tunnel would not be checked.
            let admission =
                if head.method == Method::CONNECT || self.writer.is_shown_by(&head.method) {
                    Err(ProblemCode::METHOD_NOT_ALLOWED
                        .because(format!("{} is not passed on", head.method)))
                } else if cors::is_preflight(&head.method, &head.headers) && body.is_end_stream() {
                    handler.admit_preflight(&head, activity)
                } else {
                    handler.admit(&head, activity).await
                };
            match admission {
                Ok(admission) => self.prepare(handler, &head, body, admission, activity),
                Err(problem) => return handler.refuse(&head, problem).map(Reply::Left),
            }
        };
        let began = Instant::now();
        let mut response =
            match self.upstream.exchange(&mut count.upload, asked.is_head, activity).await {
                Ok((head, _))
                    if head.parts.status == StatusCode::SWITCHING_PROTOCOLS
                        && !asked.is_websocket =>
                {
                    fail(handler, UPSTREAM_FAILED.because("the API changed protocols unasked"))
                }
                Ok((head, link)) => {
                    handler.metrics.count_reply(head.parts.status, began.elapsed());
                    self.relay(head, link, count.upload.take_rest(), asked, activity)
                }
                Err(problem) => fail(handler, problem),
            };
        count.settle(&mut response).await;
        response
    }

    fn prepare<'a>(
        &self,
        handler: &'a Handler,
        head: &Parts,
        mut body: RequestBody,
        admission: Admission,
        activity: &'a Activity,
    ) -> (Count<'a>, Asked) {
        body.invite();
        if let Some(caller) = &admission.caller {
            activity.set_caller(caller.clone());
        }
        let passage = Passage {
            admission: &admission,
            is_proxied: handler.is_trusted_proxy(activity),
            is_websocket: body.is_end_stream() && headers::asks_for_websocket(head),
            body_length: body.size_hint().exact(),
        };
        let asked = Asked {
            is_head: head.method == Method::HEAD,
            is_websocket: passage.is_websocket,
            is_preflight: cors::is_preflight(&head.method, &head.headers),
            ends_link: passage.ends_link(&head.method),
        };
        let upload =
            Upload::new(self.writer.write(head, &passage), body, head.method.is_idempotent());
        (Count { handler, activity, caller: admission.caller, upload }, asked)
    }

    fn relay(
        &self,
        head: Head,
        link: Link,
        upload: Option<Box<Upload>>,
        asked: Asked,
        activity: &Arc<Activity>,
    ) -> Response<Reply> {
        let Head { mut parts, rest, keeps_alive } = head;
        self.writer.hide_secrets(&mut parts);
        self.addresses.rewrite(&mut parts.headers);
        if parts.status == StatusCode::SWITCHING_PROTOCOLS {
            activity.set_tunnel(link);
            return Response::from_parts(parts, Reply::Left(axum::body::Body::empty()));
        }
        activity.note_stream();
        let download = Download {
            link: Some(link),
            rest,
            keeps_alive: keeps_alive && !asked.ends_link,
            upload,
            is_success: parts.status.is_success(),
            upstream: self.upstream.clone(),
            activity: activity.clone(),
        };
        // A preflight has no token, and the API's handler might answer every method.
        let body = if asked.is_preflight {
            Reply::Left(axum::body::Body::empty())
        } else {
            Reply::Right(download)
        };
        Response::from_parts(parts, body)
    }
}

fn fail(handler: &Handler, problem: Problem) -> Response<Reply> {
    handler.metrics.count_failure(&problem);
    // The request's body may have stalled or be malformed, and then no further request can follow it.
    let mut response = ([(CONNECTION, HeaderValue::from_static("close"))], problem).into_response();
    response.extensions_mut().insert(cors::OwnReply);
    response.map(Reply::Left)
}
