//! What a connection is doing, which its request, its bodies and its watchdog all need to know.

use std::future::poll_fn;
use std::net::SocketAddr;
use std::sync::atomic::AtomicBool;
use std::sync::atomic::Ordering::Relaxed;
use std::task::Poll;

use parking_lot::Mutex;
use rodit_sdk::guard::Caller;
use rodit_sdk::web::{Problem, Seat};

use crate::access_log::Charge;
use crate::upstream::Link;

#[derive(Clone, Copy, Default, PartialEq)]
pub(crate) enum Phase {
    /// No request is under way.
    #[default]
    Idle,
    /// A request has no reply yet.
    Waiting,
    /// A request has no reply yet, and its caller owes more of its body.
    Uploading,
    /// A reply's body or a WebSocket is open.
    Streaming,
}

pub(crate) struct Activity {
    pub(crate) peer: SocketAddr,
    /// Busy while the gateway owes an answer, and all through a request that a token has paid for.
    pub(crate) seat: Seat,
    is_stopping: AtomicBool,
    state: Mutex<State>,
}

#[derive(Default)]
struct State {
    requests: u64,
    phase: Phase,
    has_moved: bool,
    caller: Option<Caller>,
    charge: Option<Charge>,
    interruption: Option<Problem>,
    tunnel: Option<Link>,
}

/// What the watchdog sees.
pub(crate) struct Report {
    /// The number of the latest request on this connection.
    pub(crate) request: u64,
    pub(crate) phase: Phase,
    /// Whether anything has happened since the last report.
    pub(crate) has_moved: bool,
    pub(crate) caller: Option<Caller>,
}

impl Activity {
    pub(crate) fn new(peer: SocketAddr, seat: Seat) -> Self {
        Self { peer, seat, is_stopping: AtomicBool::new(false), state: Mutex::default() }
    }

    pub(crate) fn begin_request(&self) {
        let mut state = self.state.lock();
        state.requests += 1;
        (state.phase, state.has_moved, state.interruption) = (Phase::Waiting, true, None);
        self.seat.set_busy();
    }

    /// Notes what the request costs, for the access log.
    pub(crate) fn set_charge(&self, charge: Charge) {
        self.state.lock().charge = Some(charge);
    }

    pub(crate) fn set_cost(&self, cost: u64) {
        self.state.lock().charge.iter_mut().for_each(|charge| charge.cost = cost);
    }

    /// Notes that the gateway is stopping, so that the next reply is the last.
    pub(crate) fn note_stop(&self) {
        self.is_stopping.store(true, Relaxed);
    }

    pub(crate) fn is_stopping(&self) -> bool {
        self.is_stopping.load(Relaxed)
    }

    /// It wakes nobody, since the stop is noted by the task that waits for it, earlier in the same poll.
    pub(crate) fn stopping(&self) -> impl Future<Output = ()> {
        poll_fn(|_| if self.is_stopping() { Poll::Ready(()) } else { Poll::Pending })
    }

    pub(crate) fn take_charge(&self) -> Option<Charge> {
        self.state.lock().charge.take()
    }

    /// Notes whose token must stay valid for the request to go on.
    pub(crate) fn set_caller(&self, caller: Caller) {
        self.state.lock().caller = Some(caller);
    }

    /// Notes that the next part of the request's body was asked for, and whether it was there.
    pub(crate) fn note_upload(&self, has_arrived: bool) {
        let mut state = self.state.lock();
        state.has_moved |= has_arrived;
        if matches!(state.phase, Phase::Waiting | Phase::Uploading) {
            state.phase = if has_arrived { Phase::Waiting } else { Phase::Uploading };
            if has_arrived || state.caller.is_some() {
                self.seat.set_busy()
            } else {
                self.seat.set_idle()
            }
        }
    }

    /// Notes that a part of a reply or of a WebSocket has passed.
    pub(crate) fn note_stream(&self) {
        let mut state = self.state.lock();
        (state.phase, state.has_moved) = (Phase::Streaming, true);
        if state.caller.is_none() {
            self.seat.set_idle();
        }
    }

    /// A request that became a WebSocket goes on for as long as the connection.
    pub(crate) fn end_request(&self) {
        let mut state = self.state.lock();
        if state.tunnel.is_none() {
            (state.phase, state.has_moved, state.caller) = (Phase::Idle, true, None);
            self.seat.set_idle();
        }
    }

    /// Keeps the API's half of a WebSocket until the 101 has been sent to the caller.
    pub(crate) fn set_tunnel(&self, api: Link) {
        self.state.lock().tunnel = Some(api);
        self.note_stream();
    }

    pub(crate) fn take_tunnel(&self) -> Option<Link> {
        self.state.lock().tunnel.take()
    }

    pub(crate) fn report(&self) -> Report {
        let mut state = self.state.lock();
        let has_moved = std::mem::take(&mut state.has_moved);
        Report {
            request: state.requests,
            phase: state.phase,
            has_moved,
            caller: state.caller.clone(),
        }
    }

    /// Makes `problem` the reply to `request`, if that is still under way. Returns false if its
    /// reply has begun, so that only closing the connection can end it.
    pub(crate) fn interrupt(&self, request: u64, problem: Problem) -> bool {
        let mut state = self.state.lock();
        if state.requests != request {
            return true;
        }
        state.interruption = Some(problem);
        state.phase != Phase::Streaming
    }

    pub(crate) fn take_interruption(&self) -> Option<Problem> {
        self.state.lock().interruption.take()
    }
}
