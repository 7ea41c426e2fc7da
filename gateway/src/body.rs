//! A reply's body, which passes through frame by frame with none kept.

use std::convert::Infallible;
use std::io;
use std::pin::Pin;
use std::sync::Arc;
use std::task::{Context, Poll, ready};

use http_body_util::Either;
use hyper::body::{Body, Bytes, Frame, SizeHint};

use crate::activity::Activity;
use crate::upstream::{Link, Rest, Upload, Upstream};

/// The body of the gateway's own reply, or of the API's.
pub(crate) type Reply = Either<axum::body::Body, Download>;

/// The API's body, on its way to the caller. Dropping it ends the request, and frees its link.
pub(crate) struct Download {
    /// `None` once the reply has broken off.
    pub(crate) link: Option<Link>,
    pub(crate) rest: Rest,
    pub(crate) keeps_alive: bool,
    /// The request, if the API answered before it had all of it.
    pub(crate) upload: Option<Box<Upload>>,
    pub(crate) is_success: bool,
    pub(crate) upstream: Arc<Upstream>,
    pub(crate) activity: Arc<Activity>,
}

impl Download {
    fn poll_link(&mut self, context: &mut Context<'_>) -> Poll<io::Result<Option<Frame<Bytes>>>> {
        let Some(link) = &mut self.link else { return Poll::Pending };
        if let Some(upload) = &mut self.upload {
            upload.advance(link, &self.activity, context).map_err(io::Error::other)?;
        }
        loop {
            let frame = self.rest.take(&mut link.unread)?;
            if frame.is_some() || self.rest == Rest::NOTHING {
                return Poll::Ready(Ok(frame));
            }
            match ready!(link.poll_more(context))? {
                true => {}
                false if self.rest == Rest::UntilClose => self.rest = Rest::NOTHING,
                false => {
                    return Poll::Ready(Err(io::Error::other("the API closed the connection")));
                }
            }
        }
    }
}

impl Body for Download {
    type Data = Bytes;
    /// At an error hyper would drop what it has not yet written, so the caller's socket reports the break.
    type Error = Infallible;

    fn poll_frame(
        mut self: Pin<&mut Self>,
        context: &mut Context<'_>,
    ) -> Poll<Option<Result<Frame<Bytes>, Infallible>>> {
        match ready!(self.poll_link(context)) {
            Ok(frame) => {
                if self.rest != Rest::NOTHING {
                    self.activity.note_stream();
                }
                Poll::Ready(frame.map(Ok))
            }
            Err(error) => {
                tracing::warn!(upstream = self.upstream.name, %error, "a reply broke off");
                self.link = None;
                self.activity.note_break();
                Poll::Pending
            }
        }
    }

    fn is_end_stream(&self) -> bool {
        self.rest == Rest::NOTHING
    }

    fn size_hint(&self) -> SizeHint {
        match self.rest {
            Rest::Bytes(left) => SizeHint::with_exact(left),
            _ => SizeHint::new(),
        }
    }
}

impl Drop for Download {
    fn drop(&mut self) {
        if let Some(link) = self.link.take().filter(|_| self.rest == Rest::NOTHING) {
            match self.upload.take().filter(|upload| !upload.is_sent()) {
                None if self.keeps_alive => self.upstream.keep(link),
                Some(upload) if self.is_success => {
                    _ = tokio::spawn(upload.finish(link, self.activity.clone()))
                }
                _ => {}
            }
        }
        self.activity.end_request();
    }
}
