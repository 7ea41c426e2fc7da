//! Forward auth: a proxy asks whether to pass a request on, and calls the API itself.

use axum::response::{IntoResponse, Response};
use http::header::WWW_AUTHENTICATE;
use http::request::Parts;
use http::{HeaderMap, HeaderValue, Method, StatusCode, Uri};
use rodit_config::ForwardAuth;
use rodit_sdk::excerpt;
use rodit_sdk::web::{Problem, ProblemCode};

use crate::activity::Activity;
use crate::downstream::parse_target;
use crate::handler::Handler;
use crate::{headers, identity};

const CHECK_PATH: &str = "/rodit/check";
const UNTRUSTED_PROXY: ProblemCode = ProblemCode::new(403, "UNTRUSTED_PROXY");

pub(crate) async fn answer(
    handler: &Handler,
    proxy: ForwardAuth,
    mut head: Parts,
    activity: &Activity,
) -> Response {
    if head.uri.path() != CHECK_PATH {
        let cause = format!("this gateway only checks requests for a proxy, at {CHECK_PATH}");
        return ProblemCode::NOT_FOUND.because(cause).into_response();
    }
    let admission = async {
        if !handler.is_trusted_proxy(activity) {
            let cause = format!("gateway.trusted_proxies does not hold {}", activity.peer.ip());
            return Err(UNTRUSTED_PROXY.because(cause));
        }
        (head.method, head.uri) = original_request(&head.headers, proxy)?;
        check_no_forgery(&head.headers)?;
        handler.admit(&head, activity).await
    };
    match admission.await {
        Ok(admission) => {
            let mut response = StatusCode::OK.into_response();
            let headers = response.headers_mut();
            identity::for_each(admission.caller.as_ref(), |name, text| {
                headers.insert(name, text.try_into().expect("it is printable ASCII"));
            });
            // The API's own reply never comes here, so the route's cost stands.
            if let Some(mut caller) = admission.caller {
                handler.guard.settle(&mut caller, Some(StatusCode::OK), headers).await;
                handler.observe(&caller);
            }
            response
        }
        Err(problem) if proxy == ForwardAuth::Nginx => {
            let document = ascii_json(&problem);
            pack_for_nginx(handler.refuse(&head, problem), &document)
        }
        Err(problem) => handler.refuse(&head, problem),
    }
}

/// Only the configured proxy's headers are read. It passes on a caller's copies of the others.
fn original_request(headers: &HeaderMap, proxy: ForwardAuth) -> Result<(Method, Uri), Problem> {
    let (method_name, uri_name) = match proxy {
        ForwardAuth::Nginx => ("x-original-method", "x-original-uri"),
        _ => ("x-forwarded-method", "x-forwarded-uri"),
    };
    let only = |name: &str| {
        let mut values = headers.get_all(name).into_iter();
        values.next().filter(|_| values.next().is_none()).map(HeaderValue::as_bytes)
    };
    let invalid = |name: &str, form: &str| {
        ProblemCode::BAD_REQUEST.because(format!("the proxy must send one {name}, holding {form}"))
    };
    let method = only(method_name).and_then(|text| Method::from_bytes(text).ok());
    // The parser would drop a `#` and what follows, but the proxy would pass them to the API.
    let target = only(uri_name).filter(|text| text.starts_with(b"/") && !text.contains(&b'#'));
    let uri = target.and_then(|text| parse_target(text.to_vec().into()).ok());
    Ok((
        method.ok_or_else(|| invalid(method_name, "the request's method"))?,
        uri.ok_or_else(|| invalid(uri_name, "the request's path and query, with no #"))?,
    ))
}

/// The gateway cannot remove a header here. So it refuses one that the proxy has left, and that the
/// proxy will not overwrite.
fn check_no_forgery(headers: &HeaderMap) -> Result<(), Problem> {
    let is_forged = |name: &&str| {
        headers::is_override(name) || identity::is_identity(name) && !identity::is_overwritten(name)
    };
    match headers.keys().map(|name| name.as_str()).find(is_forged) {
        Some(name) => Err(ProblemCode::BAD_REQUEST
            .because(format!("the header {} is not allowed", excerpt(name)))),
        None => Ok(()),
    }
}

/// nginx drops a refusal's body, reads one line of each header, and turns any status but 401 and 403
/// into 500. So the refusal travels in headers, from which `nginx.conf` builds it again.
fn pack_for_nginx(refusal: Response, document: &str) -> Response {
    let (mut head, _) = refusal.into_parts();
    if let Some(second) = head.headers.get_all(WWW_AUTHENTICATE).iter().nth(1).cloned() {
        head.headers.insert("rodit-challenge", second);
    }
    if let Some(first) = head.headers.remove(WWW_AUTHENTICATE) {
        head.headers.insert(WWW_AUTHENTICATE, first);
    }
    head.headers.insert("rodit-status", head.status.as_u16().into());
    if let Ok(document) = HeaderValue::from_str(document) {
        head.headers.insert("rodit-problem", document);
    }
    (StatusCode::FORBIDDEN, head.headers).into_response()
}

/// The problem's document, with nothing in it that a header cannot hold.
fn ascii_json(problem: &Problem) -> String {
    let json = serde_json::to_string(problem).unwrap_or_default();
    let escape = |unit: u16| match u8::try_from(unit) {
        Ok(byte @ b' '..=b'~') => char::from(byte).to_string(),
        _ => format!("\\u{unit:04x}"),
    };
    json.encode_utf16().map(escape).collect()
}
