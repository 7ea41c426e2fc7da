//! A reply's body, which passes through frame by frame with none kept.

use std::io;
use std::pin::Pin;
use std::sync::Arc;
use std::task::{Context, Poll, ready};

use axum::body::Bytes;
use http_body::{Body, Frame, SizeHint};
use http_body_util::Either;

use crate::activity::Activity;
use crate::http1::{Rest, Sender};
use crate::upstream::{Link, Upload, Upstream};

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
        let Some(link) = self.link.as_mut().filter(|_| self.rest != Rest::NOTHING) else {
            return Poll::Ready(Ok(None));
        };
        if let Some(upload) = &mut self.upload {
            upload.advance(link, &self.activity, context)?;
        }
        self.rest.poll_frame(Sender::Api, &mut link.stream, &mut link.unread, context)
    }
}

impl Body for Download {
    type Data = Bytes;
    type Error = io::Error;

    fn poll_frame(
        mut self: Pin<&mut Self>,
        context: &mut Context<'_>,
    ) -> Poll<Option<io::Result<Frame<Bytes>>>> {
        let frame = ready!(self.poll_link(context));
        if let Err(error) = &frame {
            tracing::warn!(upstream = self.upstream.name, %error, "a reply broke off");
            self.link = None;
        } else if self.rest != Rest::NOTHING {
            self.activity.note_stream();
        }
        Poll::Ready(frame.transpose())
    }

    fn size_hint(&self) -> SizeHint {
        self.rest.size_hint()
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
