//! The bodies that pass through, frame by frame and with none kept.

use std::pin::Pin;
use std::sync::Arc;
use std::task::{Context, Poll};

use http_body_util::Either;
use hyper::body::{Body, Bytes, Frame, Incoming, SizeHint};

use crate::activity::Activity;
use crate::upstream::{Link, Upstream};

type NextFrame = Poll<Option<hyper::Result<Frame<Bytes>>>>;

/// The body of the gateway's own reply, or of the API's.
pub(crate) type Reply = Either<axum::body::Body, Download>;

/// A request's body, on its way to the API.
pub(crate) struct Upload {
    pub(crate) body: Incoming,
    pub(crate) activity: Arc<Activity>,
}

impl Body for Upload {
    type Data = Bytes;
    type Error = hyper::Error;

    fn poll_frame(mut self: Pin<&mut Self>, context: &mut Context<'_>) -> NextFrame {
        let frame = Pin::new(&mut self.body).poll_frame(context);
        self.activity.note_upload(frame.is_ready());
        frame
    }

    fn is_end_stream(&self) -> bool {
        self.body.is_end_stream()
    }

    fn size_hint(&self) -> SizeHint {
        self.body.size_hint()
    }
}

/// A reply's body, on its way to the caller. Dropping it ends the request, and frees its link.
pub(crate) struct Download {
    body: Incoming,
    /// `None` only while it is dropped.
    link: Option<Box<Link>>,
    upstream: Arc<Upstream>,
    activity: Arc<Activity>,
}

impl Download {
    pub(crate) fn new(
        body: Incoming,
        link: Box<Link>,
        upstream: &Arc<Upstream>,
        activity: &Arc<Activity>,
    ) -> Self {
        activity.note_stream();
        Self { body, link: Some(link), upstream: upstream.clone(), activity: activity.clone() }
    }
}

impl Body for Download {
    type Data = Bytes;
    type Error = hyper::Error;

    fn poll_frame(mut self: Pin<&mut Self>, context: &mut Context<'_>) -> NextFrame {
        // A short body came with its head, and needs no more work of the link.
        let mut frame = Pin::new(&mut self.body).poll_frame(context);
        if frame.is_pending()
            && let Some(link) = &mut self.link
        {
            link.drive(context);
            frame = Pin::new(&mut self.body).poll_frame(context);
        }
        if frame.is_ready() {
            self.activity.note_stream();
        }
        frame
    }

    fn is_end_stream(&self) -> bool {
        self.body.is_end_stream()
    }

    fn size_hint(&self) -> SizeHint {
        self.body.size_hint()
    }
}

impl Drop for Download {
    fn drop(&mut self) {
        if let Some(link) = self.link.take() {
            self.upstream.keep_if_reusable(link);
        }
        self.activity.end_request();
    }
}
