// Runs a shipped proxy configuration in the real program, on loopback.

import { spawn, spawnSync } from "node:child_process";
import { once } from "node:events";
import { mkdtempSync, readFileSync, rmSync, writeFileSync } from "node:fs";
import { connect, createServer } from "node:net";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { setTimeout as sleep } from "node:timers/promises";

const REPOSITORY = join(import.meta.dirname, "../..");
// Debian keeps nginx in /usr/sbin, and scripts/setup puts Traefik under target/.
const PATH = `${process.env.PATH}:/usr/sbin:${REPOSITORY}/target/traefik/bin`;

export const HOST = "api.example.com";
export const HAS_TRAEFIK = !spawnSync("traefik", ["version"], { env: { PATH } }).error;
export const NGINX_VERSION = String(spawnSync("nginx", ["-v"], { env: { PATH } }).stderr);

/**
 * @typedef {"nginx" | "caddy" | "traefik"} Program
 * @typedef {object} Site
 * @property {string} text The configuration, with the addresses of the servers behind it.
 * @property {string} keys The folder of fullchain.pem and privkey.pem.
 * @property {number} port For TLS.
 * @property {number} plainPort For Traefik's entry point without TLS.
 * @typedef {{ files: Record<string, string>, args: string }} Launch
 */

/** @type {Record<Program, (site: Site) => Launch>} */
const LAUNCHES = {
  nginx({ text, keys, port }) {
    const certificate = `ssl_certificate ${keys}/fullchain.pem; ssl_certificate_key ${keys}/privkey.pem;`;
    const site = text
      .replace("listen 80;", `listen 443 ssl; ${certificate}`)
      .replace("listen 443", `listen 127.0.0.1:${port}`)
      .replaceAll(`/etc/ssl/${HOST}`, keys);
    const folders = ["client_body", "proxy", "fastcgi", "uwsgi", "scgi"].map((name) => `${name}_temp_path .;`).join(" ");
    const config = `daemon off; master_process off; pid pid; error_log stderr warn; events {} http { access_log off; ${folders}\n${site}}`;
    return { files: { config }, args: "-p . -e stderr -c config" };
  },

  caddy({ text, keys, port }) {
    const site = text.replace(`${HOST} {`, `${HOST}:${port} {\ntls ${keys}/fullchain.pem ${keys}/privkey.pem`);
    const config = `{\nadmin off\nauto_https off\ndefault_bind 127.0.0.1\n}\n${site}`;
    return { files: { config }, args: "run --adapter caddyfile --config config" };
  },

  traefik({ text, keys, port, plainPort }) {
    // Routers that a provider might have already, which lead straight to the API.
    const rival = { rule: `Host(\`${HOST}\`) && PathPrefix(\`/\`)`, priority: 2 ** 53, service: "rodit-api" };
    const others = {
      http: { routers: { rival, "rival-with-tls": { ...rival, tls: {} } } },
      tls: { certificates: [{ certFile: `${keys}/fullchain.pem`, keyFile: `${keys}/privkey.pem` }] },
    };
    const args = [
      "--global.checkNewVersion=false --global.sendAnonymousUsage=false --providers.file.directory=.",
      `--entryPoints.secure.address=127.0.0.1:${port} --entryPoints.plain.address=127.0.0.1:${plainPort}`,
    ];
    return { files: { "rodit.yml": text, "others.yml": JSON.stringify(others) }, args: args.join(" ") };
  },
};

/**
 * Runs `program` with the repository's `file` until the test ends.
 * @param {import("node:test").TestContext} t
 * @param {{ program: Program, file: string, keys: string, servers: Record<number, string> }} options
 *   `servers` has the address that stands for each port in the file.
 * @returns {Promise<{ port: number, plainPort: number, log: () => string }>}
 */
export async function startProxy(t, { program, file, keys, servers }) {
  const shipped = readFileSync(join(REPOSITORY, file), "utf8");
  const text = shipped.replaceAll(/127\.0\.0\.1:(\d+)/g, (address, port) => servers[port] ?? address);
  const [port, plainPort] = await Promise.all([freePort(), freePort()]);
  const { files, args } = LAUNCHES[program]({ text, keys, port, plainPort });
  const folder = mkdtempSync(join(tmpdir(), "rodit-proxy-"));
  for (const [name, content] of Object.entries(files)) writeFileSync(join(folder, name), content);

  const child = spawn(program, args.split(" "), { cwd: folder, env: { PATH, HOME: folder } });
  let log = "";
  for (const stream of [child.stdout, child.stderr]) stream.on("data", (chunk) => (log += chunk));
  const closed = once(child, "close");
  t.after(async () => {
    child.kill("SIGKILL");
    await closed;
    rmSync(folder, { recursive: true });
  });
  while (!(await isListening(port))) {
    if (child.exitCode !== null) throw new Error(`${program} stopped before it served:\n${log}`);
    await sleep(50, null, { signal: t.signal });
  }
  return { port, plainPort, log: () => log };
}

/**
 * Listens on a free port, and resolves to it.
 * @param {import("node:net").Server} server
 */
export async function listen(server) {
  await once(server.listen(0, "127.0.0.1"), "listening");
  return /** @type {import("node:net").AddressInfo} */ (server.address()).port;
}

/** @returns {Promise<number>} */
async function freePort() {
  const server = createServer();
  const port = await listen(server);
  await once(server.close(), "close");
  return port;
}

/**
 * @param {number} port
 * @returns {Promise<boolean>}
 */
function isListening(port) {
  const socket = connect(port, "127.0.0.1");
  return once(socket, "connect").then(() => true, () => false).finally(() => socket.destroy());
}
