// A whole sale on a phone, as a provider hosts it: nginx with TLS in front, the shop under /shop/, and
// an Express API behind the gateway.

import assert from "node:assert/strict";
import { execFileSync } from "node:child_process";
import { once } from "node:events";
import { readFile, symlink, writeFile } from "node:fs/promises";
import { connect, createServer } from "node:net";
import { join } from "node:path";
import { test } from "node:test";
import { setTimeout as sleep } from "node:timers/promises";
import { BUYER, Buyer, PHONE } from "../buyer.js";
import { REPOSITORY, startDemo } from "../demo.js";
import { assertSafe, browser } from "../fixture.js";
import { Visitor } from "../visitor.js";

const PLAN = `
[fees]
account = "provider.test.near"

[[plans]]
name = "Pack"
price = "1 NEAR"
days = 7
max_requests = 3
maxrq_window = 0
routes = ["/notes"]
`;

test("a buyer on a phone pays, calls, uses up the quota, renews and calls again", { timeout: 600_000 }, async (t) => {
  const demo = await startDemo("--role", "signclient");
  t.after(demo.stop);
  const origin = await host(demo);
  const visitor = await Visitor.create(browser, demo, { ...PHONE, baseURL: `${origin}/shop/`, ignoreHTTPSErrors: true });
  const [buyer, { page }] = [new Buyer(visitor), visitor];
  t.after(() => page.context().close());
  const run = await runner(demo);

  await buyer.buy("Pack");
  assert.deepEqual([await visitor.fact("API"), await page.locator("#title").innerText()], [origin, "Pack"]);
  const curl = await visitor.command("First call");
  await buyer.login("Python");
  await visitor.download(() => visitor.button("Download the key file").click());
  const call = async (language) => JSON.parse(await run[language](language === "curl" ? curl : await buyer.login(language)));
  for (const language of ["JavaScript", "Python", "curl"]) assert.deepEqual(await call(language), { owner: BUYER, notes: [] }, language);
  assert.equal((await call("curl")).code, "QUOTA_EXCEEDED");
  await page.reload();
  assert.match(await buyer.usage(), /^0 of 3 requests left/);

  await buyer.renew("Top up with Pack");
  await buyer.pay();
  assert.equal(await page.locator("#title").innerText(), "6 requests in all");
  // The gateway learns of the renewal at its next look at the chain. A refused call uses no quota.
  let reply;
  do reply = await call("curl");
  while (reply.code === "QUOTA_EXCEEDED");
  assert.deepEqual(reply, { owner: BUYER, notes: [] });
  await page.reload();
  assert.match(await buyer.usage(), /^2 of 6 requests left/);
  assert.equal(await page.evaluate(() => document.documentElement.scrollWidth), PHONE.viewport.width);

  await page.getByRole("link", { name: "Routes and all other limits" }).click();
  assert.equal(await visitor.fact("Holder"), `${BUYER} (confirmed)`);
  await page.goto("no/such/page");
  await page.getByRole("link", { name: "Go to the first page" }).click();
  await visitor.button("Choose Pack").waitFor();
  await assertSafe(visitor, [origin, demo.origin]);
});

/** Runs the API, the gateway, the shop and nginx as service/proxy/nginx.conf says, and resolves to their origin. */
async function host(demo) {
  const port = await freePort();
  const origin = `https://127.0.0.1:${port}`;
  const example = (await readFile(join(REPOSITORY, "service/proxy/nginx.conf"), "utf8")).replaceAll("https://api.example.com", origin);
  const advised = example.match(/^# {3}.+/gm).map((line) => line.slice(4)).join("\n");
  const wallets = `wallets = "${demo.origin}/test-wallet/manifest.json"`;
  const config = await demo.configure("hosted", advised.replace("[service]", `[service]\n${wallets}`).replace("[gateway]", "[gateway]\napi_keys = true") + PLAN);
  await demo.shell(`rodit --config '${config}' add-route /notes --yes`);
  const api = await demo.start(process.execPath, [join(REPOSITORY, "examples/api.js"), "0"]);
  const gateway = await demo.start("rodit", ["--config", config, "gateway", "--upstream", api, "--port", "0"]);
  const shop = await demo.start("rodit", ["--config", config, "serve", "--port", "0"]);

  await demo.shell(`openssl req -x509 -newkey rsa:2048 -nodes -subj /CN=test -addext subjectAltName=IP:127.0.0.1 -keyout privkey.pem -out fullchain.pem`);
  const site = example
    .replace("listen 443", `listen 127.0.0.1:${port}`)
    .replaceAll("/etc/ssl/api.example.com", demo.folder)
    .replace("http://127.0.0.1:8080", shop)
    .replace("http://127.0.0.1:8081", gateway);
  const folders = ["client_body", "proxy", "fastcgi", "uwsgi", "scgi"].map((name) => `${name}_temp_path ${name};`).join(" ");
  const main = `daemon off; master_process off; pid nginx.pid; events {} http { access_log off; ${folders}\n${site}\n}`;
  await writeFile(join(demo.folder, "nginx.conf"), main);
  const nginx = `PATH=$PATH:/usr/sbin; set -- nginx -e stderr -p "$PWD" -c "$PWD/nginx.conf"; "$@" -t && echo checked && exec "$@"`;
  await demo.start("sh", ["-c", nginx]);
  while (!(await isListening(port))) await sleep(100);
  return origin;
}

/** For each language, a function that runs a first call as its note says to. */
async function runner(demo) {
  const python = execFileSync(join(REPOSITORY, "scripts/python-env"), { encoding: "utf8" }).trim();
  await symlink(join(REPOSITORY, "examples/node_modules"), join(demo.folder, "node_modules"));
  const certificate = join(demo.folder, "fullchain.pem");
  const trust = { NODE_EXTRA_CA_CERTS: certificate, REQUESTS_CA_BUNDLE: certificate, CURL_CA_BUNDLE: certificate };
  const using = (program, name) => async (code) => {
    await writeFile(join(demo.folder, name), code);
    return demo.shell(`'${program}' ${name}`, trust);
  };
  return { JavaScript: using(process.execPath, "call.mjs"), Python: using(python, "call.py"), curl: using("sh", "call.sh") };
}

async function freePort() {
  const server = createServer().listen(0, "127.0.0.1");
  await once(server, "listening");
  const { port } = server.address();
  await once(server.close(), "close");
  return port;
}

function isListening(port) {
  const socket = connect(port, "127.0.0.1");
  return once(socket, "connect").then(() => true, () => false).finally(() => socket.destroy());
}
