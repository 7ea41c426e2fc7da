//! Sending a request, and waiting for the head of its reply.

use std::future::poll_fn;
use std::io;
use std::task::{Context, Poll, ready};

use rodit_sdk::web::{Problem, ProblemCode};

use super::{Head, Link, UPSTREAM_FAILED, Upload, Upstream};
use crate::activity::Activity;
use crate::http1::poll_more;

enum Failure {
    /// The link ended before the first byte of a reply.
    Closed(io::Error),
    BadReply(io::Error),
    /// The fault is not the API's.
    Other(Problem),
}

impl Upstream {
    /// The head of the API's reply, and the link on which its body follows.
    ///
    /// An API may close a link that it has kept alive just as a request is sent on it. As in nginx, such a
    /// request is sent again if that can do no harm.
    pub(crate) async fn exchange(
        &self,
        upload: &mut Upload,
        is_head: bool,
        activity: &Activity,
    ) -> Result<(Head, Link), Problem> {
        if upload.is_chunked() {
            Box::pin(upload.gather()).await.map_err(malformed)?;
        }
        // The other callers that are ready are read first. Their requests then leave together, and wake the
        // API once, which costs less than a wake for each.
        tokio::task::yield_now().await;
        let mut kept = poll_fn(|context| Poll::Ready(self.take_idle(context))).await;
        loop {
            let was_kept = kept.is_some();
            let mut link = match kept.take() {
                Some(link) => link,
                None => Box::pin(self.connect()).await?,
            };
            let error =
                match poll_fn(|context| poll_head(upload, &mut link, is_head, activity, context))
                    .await
                {
                    Ok(head) => return Ok((head, link)),
                    Err(Failure::Other(problem)) => return Err(problem),
                    Err(Failure::Closed(_)) if was_kept && upload.rewind() => continue,
                    Err(Failure::Closed(error) | Failure::BadReply(error)) => error,
                };
            tracing::warn!(upstream = self.name, %error, "the API gave no valid reply");
            return Err(UPSTREAM_FAILED
                .because("the API gave no valid reply; the request may have taken effect"));
        }
    }
}

fn poll_head(
    upload: &mut Upload,
    link: &mut Link,
    is_head: bool,
    activity: &Activity,
    context: &mut Context<'_>,
) -> Poll<Result<Head, Failure>> {
    if let Some(problem) = activity.take_interruption() {
        return Poll::Ready(Err(Failure::Other(problem)));
    }
    upload.advance(link, activity, context).map_err(|error| Failure::Other(malformed(error)))?;
    loop {
        let error = match ready!(poll_more(&mut link.stream, &mut link.unread, context)) {
            Ok(true) => match Head::take(&mut link.unread, is_head).map_err(Failure::BadReply)? {
                Some(head) => return Poll::Ready(Ok(head)),
                None => continue,
            },
            Ok(false) => io::Error::other("it closed the connection"),
            Err(error) => error,
        };
        return Poll::Ready(Err(if link.unread.is_empty() {
            Failure::Closed(error)
        } else {
            Failure::BadReply(error)
        }));
    }
}

fn malformed(_: io::Error) -> Problem {
    ProblemCode::BAD_REQUEST.because("the request's body is malformed or incomplete")
}
