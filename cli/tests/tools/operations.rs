//! A provider's gateway with a real Redis, Caddy and systemd.

use std::process::Command;

use rodit_testkit::prelude::{assert_says, assert_says_all, free_address, wait_until};
use rodit_testkit::process::Server;
use rodit_testkit::redis::RedisServer;

use crate::folder::{Folder, RODIT, run, serve, text};

fn provider() -> Folder {
    let folder = Folder::provider();
    let api = serve(axum::Router::new().fallback(async || "from the API"));
    folder.configure_gateway(&format!("upstream = '{api}'"));
    folder
}

#[test]
fn counts_move_to_a_redis_behind_tls_whose_eviction_is_warned_of() {
    let folder = provider();
    let token =
        text(&folder.json("issue client --mint --max-requests 2 --maxrq-window never")["token_id"]);
    let call = |gateway: &Server| format!("call {}/crud/onemethod --token {token}", gateway.url);
    let gateway = Server::start(folder.command("gateway --port 0"));
    folder.ok(&call(&gateway));
    gateway.stop();

    let request = "req -x509 -newkey rsa:2048 -nodes -keyout key.pem -out cert.pem -subj /CN=redis \
                   -addext subjectAltName=IP:127.0.0.1 -addext basicConstraints=CA:FALSE";
    run(folder.program("openssl").args(request.split_whitespace()), 0);
    let (port, [key, certificate]) =
        (free_address().port(), ["key.pem", "cert.pem"].map(|it| folder.path(it)));
    let _redis = RedisServer::with(&format!(
        "--tls-port {port} --tls-cert-file {} --tls-key-file {} --tls-auth-clients no \
         --maxmemory-policy volatile-lru",
        certificate.display(),
        key.display()
    ));
    folder.configure_gateway(&format!("redis = 'rediss://127.0.0.1:{port}'"));
    assert_says(
        run(folder.command("gateway --port 0").env_remove("SSL_CERT_DIR"), 1).1,
        "certificate",
    );
    let trusting = |arguments| {
        let mut command = folder.command(arguments);
        command.env("SSL_CERT_FILE", &certificate).env_remove("SSL_CERT_DIR");
        command
    };
    assert_says(
        run(&mut trusting("gateway --port 0"), 1).1,
        "rodit counts restore rodit-counts.db",
    );
    run(&mut trusting("counts restore rodit-counts.db"), 0);

    let gateway = Server::logging_to(trusting("gateway --port 0"), folder.path("log"));
    assert_says_all(folder.read("log"), &["volatile-lru", "replayed", "noeviction"]);
    folder.ok(&call(&gateway));
    folder.refused(&call(&gateway), "QUOTA_EXCEEDED");

    folder.write("rodit.toml", folder.read("rodit.toml").replace("\nredis =", "\n#redis ="));
    folder.refused("gateway --port 0", "would refill every quota");
}

#[test]
fn the_shipped_caddyfile_puts_the_gateway_and_the_shop_behind_tls() {
    let (folder, address) = (provider(), free_address());
    let origin = format!("https://localhost:{}", address.port());
    folder.configure_gateway(&format!("origin = '{origin}'\ntrusted_proxies = '127.0.0.1'"));
    let service = format!("\n[service]\nurl = '{origin}/shop'\ntrusted_proxies = '127.0.0.1'\n");
    folder.write("rodit.toml", folder.read("rodit.toml").replace("\n[service]\n", &service));
    let gateway = Server::start(folder.command("gateway --port 0"));
    let shop = Server::start(folder.command("serve --port 0 --role signclient"));

    let site = include_str!("../../../deploy/Caddyfile")
        .replace("api.example.com {", &format!("{origin} {{"))
        .replace("127.0.0.1:8081", &gateway.url)
        .replace("127.0.0.1:8080", &shop.url);
    let options = "admin off\nskip_install_trust\nlocal_certs\nauto_https disable_redirects\ndefault_bind 127.0.0.1";
    let mut caddy = Command::new("caddy");
    caddy
        .args(["run", "--adapter", "caddyfile", "--config", "config"])
        .stderr(std::process::Stdio::null());
    let caddy = Server::configured(&mut caddy, address, &format!("{{\n{options}\n}}\n{site}"));
    let authority =
        caddy.folder.as_ref().unwrap().path().join("caddy/pki/authorities/local/root.crt");

    let plans = || {
        let mut curl = folder.program("curl");
        curl.args(["--silent", "--fail", "--cacert"])
            .arg(&authority)
            .arg(format!("{origin}/shop/api/plans"));
        String::from_utf8(curl.output().unwrap().stdout).unwrap()
    };
    wait_until(|| plans().contains("plans"));
    let mut call =
        folder.command(&format!("call {origin}/crud/onemethod --token {}", folder.client("")));
    assert_eq!(run(call.env("SSL_CERT_FILE", &authority), 0).0, "from the API");
}

#[cfg(target_os = "linux")]
#[test]
fn systemd_accepts_the_shipped_units() {
    let folder = Folder::new();
    let shipped = std::fs::read_dir(concat!(env!("CARGO_MANIFEST_DIR"), "/../deploy")).unwrap();
    let units = shipped.map(|file| file.unwrap().path()).filter(|path| path.extension().is_some());
    let copy = |path: std::path::PathBuf| {
        let (name, unit) =
            (path.file_name().unwrap().to_str().unwrap(), std::fs::read_to_string(&path));
        folder.write(name, unit.unwrap().replace("/usr/local/bin/rodit", RODIT));
        folder.path(name)
    };
    let units: Vec<_> = units.map(copy).collect();
    assert_eq!(units.len(), 4);
    // It exits with 0 after a setting that it does not know, so it must also be silent about the units.
    let errors = run(folder.program("systemd-analyze").arg("verify").args(units), 0).1;
    assert!(!errors.contains("rodit-"), "{errors}");
}

#[cfg(target_os = "linux")]
#[test]
fn a_request_waits_at_systemds_port_until_its_server_has_started() {
    let folder = provider();
    let servers = [
        ("gateway", "/crud/onemethod", "LOGIN_REQUIRED"),
        ("serve --role signclient", "/api/quote", "INVALID_FIELD"),
    ];
    for (command, path, answer) in servers {
        let address = free_address().to_string();
        let mut systemd = folder.program("systemd-socket-activate");
        systemd.args(["--listen", &address, RODIT]).args(command.split(' '));
        let mut server = systemd.stdout(std::process::Stdio::null()).spawn().unwrap();
        let mut curl = folder.program("curl");
        curl.args([
            "--silent",
            "--retry",
            "9",
            "--retry-connrefused",
            "--json",
            "{",
            &format!("http://{address}{path}"),
        ]);
        let reply = curl.output();
        server.kill().and_then(|()| server.wait()).unwrap();
        assert_says(String::from_utf8(reply.unwrap().stdout).unwrap(), answer);
    }
}
