//! `rodit usage`.

use rodit_sdk::guard::Usage;
use rodit_sdk::{Date, TokenId, unix_now};
use serde::Serialize;
use serde_json::json;

use crate::project::Project;
use crate::{display, terminal};

/// Show each token's requests at the gateway, also while it runs
#[derive(clap::Args)]
#[command(
    after_help = "The busiest token comes first, and the sum goes to standard error. Times are in UTC.

Examples:
  rodit usage
  rodit usage --csv > usage.csv"
)]
pub(crate) struct Args {
    /// Print CSV, for a spreadsheet
    #[arg(long, conflicts_with = "json")]
    csv: bool,
}

#[derive(Serialize)]
struct Row {
    token_id: TokenId,
    requests: u64,
    last_request: u64,
    /// `None` is unlimited.
    quota: Option<Quota>,
}

#[derive(Serialize)]
struct Quota {
    limit: u64,
    used: u64,
    remaining: u64,
    /// `None` if it never resets, or if no window is open.
    resets_at: Option<u64>,
}

impl Args {
    pub(super) async fn run(self, project: &Project) -> anyhow::Result<()> {
        let (usage, now) = (rodit_gateway::usage(&project.config()?).await?, unix_now());
        let mut rows: Vec<_> = usage.iter().map(|usage| Row::at(usage, now)).collect();
        rows.sort_by_key(|row| std::cmp::Reverse(row.requests));
        let requests = rows.iter().map(|row| row.requests).fold(0, u64::saturating_add);
        if self.csv {
            terminal::print_body(csv(&rows).as_bytes())?;
        } else {
            project.terminal.print(table(&rows), &json!({"requests": requests, "tokens": rows}))?;
        }
        let tokens = display::count(rows.len() as u64, "token");
        terminal::note(format_args!("{} by {tokens}", display::count(requests, "request")));
        Ok(())
    }
}

impl Row {
    /// A window that has ended by `now` shows as unused.
    fn at(usage: &Usage, now: u64) -> Self {
        let quota = usage.quota.map(|quota| match quota.resets_at {
            Some(end) if end <= now => {
                Quota { limit: quota.limit, used: 0, remaining: quota.limit, resets_at: None }
            }
            resets_at => Quota {
                limit: quota.limit,
                used: quota.used,
                remaining: quota.remaining(),
                resets_at,
            },
        });
        Self {
            token_id: usage.token_id,
            requests: usage.requests,
            last_request: usage.last_request,
            quota,
        }
    }

    /// None holds a comma or anybody's own text, so CSV needs no quotes.
    fn cells(&self) -> [String; 6] {
        let quota = self.quota.as_ref();
        [
            self.token_id.to_string(),
            self.requests.to_string(),
            time(self.last_request),
            quota.map(|quota| quota.used.to_string()).unwrap_or_default(),
            quota.map_or("unlimited".to_owned(), |quota| quota.limit.to_string()),
            quota.and_then(|quota| quota.resets_at).map(time).unwrap_or_default(),
        ]
    }
}

fn table(rows: &[Row]) -> String {
    let header = ["TOKEN", "REQUESTS", "LAST REQUEST", "QUOTA USED", "LIMIT", "RESETS"];
    display::columns(header, rows.iter().map(Row::cells))
}

fn csv(rows: &[Row]) -> String {
    let header = "token_id,requests,last_request,quota_used,quota_limit,quota_resets\r\n";
    header.to_owned() + &rows.iter().map(|row| row.cells().join(",") + "\r\n").collect::<String>()
}

/// In the form that spreadsheets read as a time.
fn time(seconds: u64) -> String {
    let (hour, minute, second) = (seconds / 3600 % 24, seconds / 60 % 60, seconds % 60);
    format!("{} {hour:02}:{minute:02}:{second:02}", Date::from_unix(seconds))
}
