//! Ends what has stalled on a connection, and what its token no longer allows.

use std::time::Duration;

use rodit_sdk::web::ProblemCode;
use tokio::time::{Instant, sleep};

use crate::activity::{Activity, Phase};
use crate::handler::Current;
use crate::tunnel::Closing;
use crate::upstream::UPSTREAM_TIMEOUT;

const INTERVAL: Duration = Duration::from_secs(1);
/// For the whole head of the next request. It is longer than the 60 s for which load balancers keep
/// an idle connection, so that they close first and never send a request into a closing one.
const IDLE_TIMEOUT: Duration = Duration::from_secs(75);

/// Completes when the connection must be closed.
pub(crate) async fn run(activity: &Activity, current: &Current) -> Closing {
    let (mut quiet_since, mut last_request) = (Instant::now(), 0);
    loop {
        sleep(INTERVAL).await;
        let (report, handler) = (activity.report(), current.borrow().clone());
        let (timeout, stream_timeout) = (handler.settings.timeout, handler.settings.stream_timeout);
        if report.has_moved {
            quiet_since = Instant::now();
        }
        let is_long = std::mem::replace(&mut last_request, report.request) == report.request;
        let (quiet, seconds) = (quiet_since.elapsed(), timeout.as_secs());
        let problem = match report.phase {
            Phase::Idle if quiet >= IDLE_TIMEOUT => return Closing::GoingAway,
            Phase::Streaming if quiet >= stream_timeout => return Closing::GoingAway,
            Phase::Waiting if quiet >= timeout => {
                UPSTREAM_TIMEOUT.because(format!("the API did not answer within {seconds} s"))
            }
            Phase::Uploading if quiet >= timeout => ProblemCode::REQUEST_TIMEOUT
                .because(format!("no more of the request's body came for {seconds} s")),
            _ => {
                let Some(caller) = report.caller.filter(|_| is_long) else { continue };
                let Err(problem) = Box::pin(handler.recheck(&caller)).await else { continue };
                problem
            }
        };
        let closing = if problem.status() < 500 { Closing::NotAllowed } else { Closing::GoingAway };
        if !activity.interrupt(report.request, problem) {
            return closing;
        }
    }
}
