//! A run of `wrk`.

use rodit_bench::clients::{PROXY_HEADERS, guide_routes};
use tempfile::NamedTempFile;

use crate::server::{Server, on_cores};

/// The last line that `wrk` prints is the one that [`run`] reads.
const SCRIPT: &str = r#"
local requests, turn = {}, 0
function init()
  for index, call in ipairs(calls) do
    requests[index] = wrk.format("GET", call.path, call.headers)
  end
end
function request()
  turn = turn % #requests + 1
  return requests[turn]
end
function done(summary, latency)
  local e = summary.errors
  print(summary.requests, summary.duration, latency:percentile(99), e.connect + e.read + e.write + e.status)
end
"#;

pub(crate) struct Round {
    /// Requests a second.
    pub(crate) rate: f64,
    /// The proxy's seconds of CPU for each request.
    pub(crate) cpu_each: f64,
    /// In seconds.
    pub(crate) p99: f64,
}

/// A script that calls as each of `sessions` in turn.
pub(crate) fn script(sessions: &[String]) -> NamedTempFile {
    let proxy = PROXY_HEADERS.map(|(name, value)| format!("['{name}'] = '{value}', ")).concat();
    let call = |(jwt, path)| {
        format!("{{ path = '{path}', headers = {{ {proxy}authorization = 'Bearer {jwt}' }} }},\n")
    };
    let calls: String = sessions.iter().zip(guide_routes().iter().cycle()).map(call).collect();
    let file = NamedTempFile::new().expect("a file");
    std::fs::write(&file, format!("local calls = {{\n{calls}}}{SCRIPT}")).expect("a writable file");
    file
}

/// Panics if any request fails or is refused.
pub(crate) fn run(proxy: &Server, script: &NamedTempFile, connections: u32, seconds: u32) -> Round {
    let mut wrk = on_cores(false, "wrk");
    wrk.args([format!("-c{connections}"), format!("-d{seconds}s")]).args([
        "-t1",
        "--timeout",
        "30s",
        "-s",
    ]);
    let cpu_before = proxy.cpu_seconds();
    let output =
        wrk.arg(script.path()).arg(format!("http://{}", proxy.address)).output().expect("taskset");
    let cpu = proxy.cpu_seconds() - cpu_before;
    let text = String::from_utf8_lossy(&output.stdout);
    let figures =
        text.lines().last().unwrap_or_default().split('\t').map_while(|it| it.parse().ok());
    let [requests @ (1.0..), microseconds, p99, 0.0] = figures.collect::<Vec<f64>>()[..] else {
        panic!("wrk failed, or a request did: {text}{}", String::from_utf8_lossy(&output.stderr));
    };
    Round { rate: requests / microseconds * 1e6, cpu_each: cpu / requests, p99: p99 / 1e6 }
}
