//! The short `rodit.toml` that sells one API.

use rodit_config::GatewaySettings;
use rodit_sdk::RouteKey;
use rodit_sdk::web::HttpClient;
use serde_json::json;

use super::routes::{Sale, as_path};
use crate::project::Project;

const LINE_WIDTH: usize = 100;

/// A JSON string is also a TOML one.
pub(super) fn text(
    project: &Project,
    upstream: &str,
    gateway: &GatewaySettings,
    sale: &Sale,
) -> String {
    let line = |name: &str, value: Option<&str>| {
        value.map(|it| format!("{name} = {}\n", json!(it.trim()))).unwrap_or_default()
    };
    let chain = [
        line("network", project.network.as_deref().or(Some("testnet"))),
        line("contract", project.contract.as_deref()),
        line("account", project.account.as_deref()),
    ];
    let is_local = gateway
        .upstream
        .as_ref()
        .is_some_and(|url| HttpClient::new(&url.to_string()).is_ok_and(|it| it.is_local()));
    let (chain, upstream) = (chain.concat(), json!(upstream));
    let preserve_host = if is_local { "preserve_host = true\n" } else { "" };
    let fee_account = json!(project.account.as_deref().map_or("{contract}", str::trim));
    let (offered, known) =
        (offered(sale), wrapped(sale.known.iter().map(|route| json!(route).to_string())));
    format!(
        r#"# Settings for `rodit up`. No secret belongs here, so the file can be committed.
version = 1
{chain}
[gateway]
upstream = {upstream}
{preserve_host}api_keys = true
# Known tokens are served for this long while the chain cannot be read.
outage_grace = "1 hour"
# Before you go public, say where callers reach the API.
#origin = "https://api.example.com"

[service]
roles = ["signclient"]
#name = "Weather API"
#description = "Forecasts for any place on Earth."
# And where they reach the shop.
#url = "https://shop.example.com"

[fees]
# The account that is paid. "{{contract}}" stands for the contract's own.
account = {fee_account}

[[plans]]
name = "Starter"
price = "2 NEAR"
days = 30
max_requests = 1000
maxrq_window = "1 day"

[client]
custom_orders = false
narrowing = true

# What is for sale. Remove any route that is not. After you add one, run `rodit up` again.
[client.offer]
routes = [
{offered}]

# What the gateway knows of, and shows on chain. Leave a route here when you stop selling it: otherwise
# a pattern that is sold, such as /items/{{id}}, would let callers into /items/search.
[root.config]
permissioned_routes = [
{known}]
"#
    )
}

/// One route on each line, with the methods of a path together.
fn offered(sale: &Sale) -> String {
    let mut routes: Vec<_> = sale.sold.union(&sale.withheld).collect();
    routes.sort_by_key(|route| RouteKey::of(route).path());
    let line = |route: &String| match (sale.withheld.contains(route), as_path(route)) {
        (true, _) => format!("  #{},  # It looks administrative.\n", json!(route)),
        (false, Some(wide)) => format!(
            "  {},\n  #{},  # Sell this too if the parameter takes a path with slashes.\n",
            json!(route),
            json!(wide)
        ),
        (false, None) => format!("  {},\n", json!(route)),
    };
    routes.into_iter().map(line).collect()
}

fn wrapped(items: impl Iterator<Item = String>) -> String {
    let mut lines: Vec<String> = Vec::new();
    for item in items {
        match lines.last_mut().filter(|line| line.len() + item.len() < LINE_WIDTH) {
            Some(line) => *line += &format!(" {item},"),
            None => lines.push(format!("  {item},")),
        }
    }
    lines.join("\n") + "\n"
}
