//! A caller's requests and their replies, one after the other.

mod input;
mod reply;
mod request;

use std::future::poll_fn;
use std::sync::Arc;
use std::task::Poll;

use axum::body::Bytes;
use axum::response::IntoResponse;
use http::StatusCode;
use tokio::io::AsyncWriteExt;
use tokio::net::TcpStream;
use tokio::net::tcp::OwnedWriteHalf;

use self::input::Input;
pub(crate) use self::input::RequestBody;
use self::reply::Outgoing;
pub(crate) use self::reply::Reason;
use self::request::{Fault, Terms};
use crate::activity::Activity;
use crate::body::Reply;
use crate::handler::Current;

/// In HTTP/2, an empty SETTINGS frame and a GOAWAY with the error of this name.
const HTTP_1_1_REQUIRED: &[u8] = b"\0\0\0\x04\0\0\0\0\0\0\0\x08\x07\0\0\0\0\0\0\0\0\0\0\0\0\x0d";

/// Answers requests until the connection ends. If it becomes a WebSocket, this returns it, with what the
/// caller has sent since its request.
pub(crate) async fn converse(
    stream: TcpStream,
    current: &Current,
    activity: &Arc<Activity>,
) -> Option<(TcpStream, Bytes)> {
    let (from, mut to) = stream.into_split();
    let mut input = Input::new(from);
    loop {
        let next = poll_fn(|context| match input.poll_request(context) {
            Poll::Pending if activity.is_stopping() => Poll::Ready(Err(Fault::Gone)),
            next => next,
        });
        let handler;
        let (mut lender, mut terms, answer) = match next.await {
            Ok((head, terms)) => {
                let (lender, body) = input.lend();
                handler = current.borrow().clone();
                (lender, terms, handler.answer(http::Request::from_parts(head, body), activity))
            }
            Err(fault) => return Box::pin(refuse(fault, input, to, activity)).await,
        };
        let response = tokio::select! {
            biased;
            response = answer => response,
            () = lender.hang_up() => return None,
        };

        terms.keeps_alive &= !activity.is_stopping() && !lender.is_in_doubt();
        let is_upgrade = response.status() == StatusCode::SWITCHING_PROTOCOLS;
        let mut reply = Outgoing::new(response, terms);
        let is_whole = tokio::select! {
            biased;
            sent = reply.send(&mut to) => sent.is_ok(),
            () = lender.hang_up() => return None,
        };
        if is_upgrade && is_whole {
            return lender.take_back().await?.reunite(to);
        }
        let keeps_alive = is_whole && reply.keeps_alive;
        drop(reply);
        if !keeps_alive {
            _ = to.shutdown().await;
        }
        input = lender.take_back().await?;
        if !keeps_alive || input.has_body() && !Box::pin(input.discard_body()).await {
            if input.has_more() {
                Box::pin(input.linger(to)).await;
            }
            return None;
        }
    }
}

async fn refuse<T>(
    fault: Fault,
    input: Input,
    mut to: OwnedWriteHalf,
    activity: &Activity,
) -> Option<T> {
    let sent = match fault {
        Fault::Gone => return None,
        Fault::Http2 => {
            tracing::warn!(peer = %activity.peer, "HTTP/2 was refused; have the client or the proxy in front use HTTP/1.1");
            to.write_all(HTTP_1_1_REQUIRED).await
        }
        Fault::Refused(problem) => {
            let response = problem.into_response().map(Reply::Left);
            Outgoing::new(response, Terms::default()).send(&mut to).await
        }
    };
    sent.ok()?;
    input.linger(to).await;
    None
}
