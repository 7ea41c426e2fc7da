//! A caller's requests and their replies, one after the other.

mod input;
mod loan;
mod output;
mod reply;
mod request;

use std::future::poll_fn;
use std::pin::pin;
use std::sync::Arc;
use std::time::Duration;

use axum::body::Bytes;
use axum::response::IntoResponse;
use http::{Request, StatusCode};
use tokio::net::TcpStream;
use tokio::time::sleep;

use self::input::Input;
pub(crate) use self::loan::RequestBody;
use self::output::Output;
use self::reply::Outgoing;
pub(crate) use self::request::parse_target;
use self::request::{Fault, Terms};
use crate::activity::Activity;
use crate::body::Reply;
use crate::handler::Current;

/// In HTTP/2, an empty SETTINGS frame and a GOAWAY with the error of this name.
const HTTP_1_1_REQUIRED: &[u8] = b"\0\0\0\x04\0\0\0\0\0\0\0\x08\x07\0\0\0\0\0\0\0\0\0\0\0\0\x0d";
/// At a stop, a request that is on its way has this long to begin.
const LAST_CALL: Duration = Duration::from_millis(250);

/// Answers requests until the connection ends. If it becomes a WebSocket, this returns it, with what the
/// caller has sent since its request.
pub(crate) async fn converse(
    stream: TcpStream,
    current: &Current,
    activity: &Arc<Activity>,
) -> Option<(TcpStream, Bytes)> {
    let (from, to) = stream.into_split();
    let (mut input, mut output) = (Input::new(from), Output::new(to));
    loop {
        let next = tokio::select! {
            biased;
            next = poll_fn(|context| input.poll_request(context)) => next,
            () = last_call(activity) => if input.has_part_of_a_head() { continue } else { return None },
        };
        let (head, mut terms) = match next {
            Ok(request) => request,
            Err(fault) => {
                Box::pin(refuse(fault, &mut output, current, activity)).await?;
                break;
            }
        };
        let ((mut lender, body), handler) = (loan::lend(input), current.borrow().clone());
        let response = {
            let answer = pin!(handler.answer(Request::from_parts(head, body), activity));
            lender.unless_gone(answer).await?
        };

        terms.keeps_alive &= !activity.is_stopping() && !lender.is_in_doubt();
        let is_upgrade = response.status() == StatusCode::SWITCHING_PROTOCOLS;
        let reply = Outgoing::new(response, terms);
        let keeps_alive = lender.unless_gone(pin!(reply.send(&mut output))).await?.ok()?;
        if is_upgrade {
            return lender.take_back().await?.reunite(output);
        }
        if !keeps_alive {
            output.finish();
        }
        input = lender.take_back().await?;
        if !keeps_alive || !input.reach_next_request().await {
            break;
        }
    }
    output.finish();
    Box::pin(input.linger()).await;
    None
}

async fn last_call(activity: &Activity) {
    activity.stopping().await;
    Box::pin(sleep(LAST_CALL)).await;
}

/// Returns `None` if the caller is not there to be told.
async fn refuse(
    fault: Fault,
    output: &mut Output,
    current: &Current,
    activity: &Activity,
) -> Option<()> {
    match fault {
        Fault::Gone => None,
        Fault::Http2 => {
            tracing::warn!(peer = %activity.peer, "HTTP/2 was refused; have the client or the proxy in front use HTTP/1.1");
            output.write(HTTP_1_1_REQUIRED).await.ok()
        }
        Fault::Refused(problem) => {
            let (code, detail) = (problem.code(), problem.detail());
            tracing::info!(peer = %activity.peer, code, detail, "request refused");
            current.borrow().metrics.count_refusal(&problem);
            let response = problem.into_response().map(Reply::Left);
            Outgoing::new(response, Terms::default()).send(output).await.ok().map(drop)
        }
    }
}
