// What an API and its callers see through each shipped proxy configuration.

import assert from "node:assert/strict";
import { createPrivateKey, randomUUID, sign } from "node:crypto";
import { readFileSync, writeFileSync } from "node:fs";
import http from "node:http";
import https from "node:https";
import { join } from "node:path";
import { text } from "node:stream/consumers";
import { test } from "node:test";
import { setTimeout as sleep } from "node:timers/promises";
import { HAS_TRAEFIK, HOST, NGINX_VERSION, listen, startProxy } from "./proxies.js";
import { CURRENT, Folder } from "./rodit.js";

const ORIGIN = `https://${HOST}`;
const SHOP = `${ORIGIN}/shop`;

/** @type {{ program: import("./proxies.js").Program, file: string, isForwardAuth?: boolean }[]} */
const CONFIGURATIONS = [
  { program: "nginx", file: "service/proxy/nginx.conf" },
  { program: "caddy", file: "deploy/Caddyfile" },
  { program: "nginx", file: "gateway/proxies/nginx.conf", isForwardAuth: true },
  { program: "caddy", file: "gateway/proxies/Caddyfile", isForwardAuth: true },
  { program: "traefik", file: "gateway/proxies/traefik.yml", isForwardAuth: true },
];

const FORGED = "203.0.113.9";
const FORWARDING = [
  ..."For Host Proto Port Prefix Path Uri Method Protocol Scheme Server Ssl".split(" ").map((name) => `X-Forwarded-${name}`),
  ..."Forwarded X-Real-IP Client-IP X-Client-IP True-Client-IP X-Scheme X-Script-Name Proxy".split(" "),
  ..."X_Forwarded_Host X_Forwarded_Ssl X_Real_IP".split(" "),
];
const OWN_LIMITS = { ratelimit: ['"api";r=7'], "ratelimit-policy": ['"api";q=8'], "rodit-cost": ["9"] };
const CDN_HEADERS = ["cdn-cache-control", "cloudflare-cdn-cache-control", "surrogate-control"];
const FOR_CDNS = Object.fromEntries(CDN_HEADERS.map((name) => [name, ["max-age=600"]]));

/**
 * @typedef {http.OutgoingHttpHeaders} Headers
 * @typedef {{ status?: number, headers: NodeJS.Dict<string[]>, body: string }} Reply
 * @typedef {(path: string, headers?: Headers, body?: string) => Promise<Reply>} Call
 * @typedef {{ id: string, key: import("node:crypto").KeyObject, apiKey: string }} Token
 * @typedef {Record<"plenty" | "unlimited" | "hourly" | "total", Token>} Tokens
 */

/**
 * Starts an API that answers with the request's headers, and sends those that `Reply-With` holds.
 * @param {import("node:test").TestContext} t
 * @returns {Promise<string>} Its address.
 */
async function startApi(t) {
  const server = http.createServer((request, response) => {
    const headers = JSON.parse(String(request.headers["reply-with"] ?? "{}"));
    response.writeHead(200, headers).end(JSON.stringify(request.headers));
  });
  // It takes any upgrade, so that only the proxy can stop one.
  server.on("upgrade", ({ headers }, socket) => {
    socket.on("error", () => {});
    socket.end(`HTTP/1.1 101 OK\r\nConnection: upgrade\r\nUpgrade: ${headers.upgrade}\r\nSeen: ${JSON.stringify(headers)}\r\n\r\n`);
  });
  t.after(() => server.close().closeAllConnections());
  return `127.0.0.1:${await listen(server)}`;
}

/**
 * @param {number} port
 * @param {Buffer} [ca] Without it, the call has no TLS.
 * @returns {Call}
 */
function caller(port, ca) {
  return (path, headers = {}, body = undefined) =>
    new Promise((resolve, reject) => {
      const method = body ? "POST" : "GET";
      const options = { host: "127.0.0.1", port, ca, method, path, agent: false, headers: { host: HOST, ...headers } };
      const request = (ca ? https : http).request(options, (reply) => {
        text(reply).then((all) => resolve({ status: reply.statusCode, headers: reply.headersDistinct, body: all }), reject);
      });
      request.on("upgrade", (reply, socket) => {
        socket.destroy();
        resolve({ status: 101, headers: reply.headersDistinct, body: String(reply.headers.seen) });
      });
      request.on("error", reject).end(body);
    });
}

/** @type {(value: object) => string} */
const encode = (value) => Buffer.from(JSON.stringify(value)).toString("base64url");

/**
 * Logs in through the proxy, and resolves to the session's header.
 * @param {Call} call
 * @param {Token} token
 * @returns {Promise<Headers>}
 */
async function logIn(call, { id, key }) {
  const iat = Math.ceil(Date.now() / 1000);
  const signed = `${encode({ alg: "EdDSA" })}.${encode({ iss: id, sub: id, aud: ORIGIN, iat, exp: iat + 30, jti: randomUUID() })}`;
  const form = new URLSearchParams({
    grant_type: "client_credentials",
    client_assertion_type: "urn:ietf:params:oauth:client-assertion-type:jwt-bearer",
    client_assertion: `${signed}.${sign(null, Buffer.from(signed), key).toString("base64url")}`,
  });
  const reply = await call("/api/rodit/token", { "content-type": "application/x-www-form-urlencoded" }, String(form));
  return { authorization: `Bearer ${json(reply).access_token}` };
}

/**
 * @param {Reply} reply
 * @returns {Record<string, string>}
 */
function json({ status, body }, expected = 200) {
  assert.equal(status, expected, body);
  return JSON.parse(body);
}

/** @type {(headers: Headers) => Headers} */
const replyWith = (headers) => ({ "reply-with": JSON.stringify(headers) });

/**
 * Sets a provider up on a local chain, with a certificate for its host and its tokens.
 * @param {Folder} folder
 * @returns {Promise<Tokens>}
 */
async function provide(folder) {
  const certificate = `-x509 -newkey ed25519 -nodes -subj /CN=${HOST} -addext subjectAltName=DNS:${HOST}`;
  await folder.run("openssl", `req ${certificate} -keyout privkey.pem -out fullchain.pem`);
  await folder.json(CURRENT, `init --network ${await folder.serve(CURRENT, "devnet")} --account dev.test.near`);
  for (const line of ["deploy", "issue root --mint --route /paid", "issue server --mint --route /paid"]) await folder.json(CURRENT, line);
  /** @type {(requests: number, window: number) => Promise<Token>} */
  const issue = async (requests, window) => {
    const line = `issue client --mint --route /paid --max-requests ${requests} --maxrq-window ${window}`;
    const { token_id: id } = await folder.json(CURRENT, line);
    const key = createPrivateKey(await folder.run(CURRENT, `export-key ${id} --format pem`));
    return { id, key, apiKey: await folder.run(CURRENT, `api-key ${id}`) };
  };
  return { plenty: await issue(1000, 0), unlimited: await issue(0, 0), hourly: await issue(1, 3600), total: await issue(1, 0) };
}

/**
 * @param {Folder} folder
 * @param {string} setting `upstream` or `forward_auth`, as a line of TOML.
 * @returns {Promise<string>}
 */
function startGateway(folder, setting) {
  const name = randomUUID();
  const settings = `
    [gateway]
    ${setting}
    api_keys = true
    origin = "${ORIGIN}"
    shop = "${SHOP}"
    trusted_proxies = ["127.0.0.1"]
    public = ["GET /open"]
    store = "${name}.db"
  `;
  const provider = readFileSync(join(folder.path, "rodit.toml"), "utf8").replace(/^\[gateway\]$/m, "");
  writeFileSync(join(folder.path, `${name}.toml`), provider + settings);
  return folder.serve(CURRENT, `gateway --config ${name}.toml`);
}

/**
 * The rules that hold behind every configuration.
 * @param {import("node:test").TestContext} t
 * @param {{ call: Call, session: Headers, token: Token }} site
 */
async function testRequests(t, { call, session, token }) {
  await t.test("the API is told its public address and the caller's, whatever the caller says", async () => {
    const forgeries = Object.fromEntries(FORWARDING.map((name) => [name, FORGED]));
    for (const path of ["/paid", "/open"]) {
      const seen = json(await call(path, { ...session, ...forgeries }));
      assert.deepEqual(Object.entries(seen).filter(([, value]) => value.includes(FORGED)), []);
      assert.equal(seen["x-forwarded-proto"], "https");
      assert.equal(seen["x-forwarded-host"], HOST);
      assert.equal(seen["x-forwarded-for"], "127.0.0.1");
    }
  });

  await t.test("the API gets the token's id for a session, and Authorization only on a public path", async () => {
    const paid = json(await call("/paid", { ...session, "rodit-token-id": FORGED }));
    assert.equal(paid["rodit-token-id"], token.id);
    assert.equal(paid.authorization, undefined);
    const open = json(await call("/open", { authorization: "Basic b3du", "rodit-token-id": FORGED }));
    assert.equal(open["rodit-token-id"] ?? "", "");
    assert.equal(open.authorization, "Basic b3du");
  });

  await t.test("an API key is a session in either header, and never reaches the API", async () => {
    for (const headers of /** @type {Headers[]} */ ([{ authorization: `Bearer ${token.apiKey}` }, { "x-api-key": token.apiKey }])) {
      const [paid, open] = [json(await call("/paid", headers)), json(await call("/open", headers))];
      assert.equal(paid["rodit-token-id"], token.id);
      assert.ok(!JSON.stringify([paid, open]).includes(token.apiKey));
    }
  });

  await t.test("a request with no session is refused, whatever it claims", async () => {
    const claims = { "rodit-token-id": token.id, "x-forwarded-uri": "/open", "x-original-uri": "/open" };
    for (const upgrade of [{}, { connection: "upgrade", upgrade: "websocket" }]) {
      assert.equal(json(await call("/paid", { ...claims, ...upgrade }), 401).code, "LOGIN_REQUIRED");
    }
  });

  await t.test("only a WebSocket's upgrade reaches the API", async () => {
    const asking = { ...session, connection: "upgrade" };
    const seen = json(await call("/paid", { ...asking, upgrade: "websocket" }), 101);
    assert.equal(seen["rodit-token-id"], token.id);
    assert.equal(seen.authorization, undefined);
    assert.equal(json(await call("/paid", { ...asking, upgrade: "h2c" })).upgrade, undefined);
    // A proxy may also refuse two lines.
    const both = await call("/paid", { ...asking, Upgrade: ["h2c", "websocket"] });
    assert.doesNotMatch(both.body, /h2c/);
  });

  await t.test("the gateway answers discovery", async () => {
    assert.equal(json(await call("/.well-known/openid-configuration")).issuer, ORIGIN);
    assert.deepEqual(json(await call("/.well-known/oauth-protected-resource/v1/mcp")).authorization_servers, [ORIGIN]);
  });
}

/**
 * The rules that a proxy must keep when the gateway does not carry the reply.
 * @param {import("node:test").TestContext} t
 * @param {{ program: string, call: Call, session: Headers, tokens: Tokens }} site
 */
async function testReplies(t, { program, call, session, tokens }) {
  /** @param {Headers} headers */
  const paid = async (headers) => {
    // An interim reply must not cost the final one its headers.
    const reply = await call("/paid", { ...session, ...replyWith(headers), expect: "100-continue" }, "body");
    assert.equal(reply.status, 200, reply.body);
    return reply.headers;
  };
  /** @param {string | string[]} sent */
  const directives = async (sent) => String((await paid({ "Cache-Control": sent }))["cache-control"]).split(/, ?/);

  await t.test("a paid reply has the token's limits and cost, and never the API's own", async () => {
    const headers = await paid(OWN_LIMITS);
    const [limit, policy, cost] = Object.keys(OWN_LIMITS).map((name) => String(headers[name] ?? ""));
    if (program === "traefik") return assert.deepEqual([limit, policy, cost].filter(Boolean), []);
    assert.match(String(limit), /^"quota";r=9\d\d$/);
    assert.equal(policy, '"quota";q=1000');
    assert.equal(cost, "1");
  });

  await t.test("an unlimited token's reply names no limit", async () => {
    const { status, headers } = await call("/paid", { ...(await logIn(call, tokens.unlimited)), ...replyWith(OWN_LIMITS) });
    assert.equal(status, 200);
    assert.deepEqual(Object.keys(headers).filter((name) => name.startsWith("ratelimit")), []);
  });

  await t.test("a paid reply stays out of shared caches", async () => {
    for (const sent of [[], "public", "max-age=60, Public, S-Maxage=600", ["max-age=60", "public"], 'private="set-cookie"']) {
      const got = await directives(sent);
      assert.ok(got.includes("private"), `${sent} became ${got}`);
      assert.doesNotMatch(got.join(), /public|s-maxage|private=/i);
    }
    const headers = await paid(FOR_CDNS);
    assert.deepEqual(CDN_HEADERS.filter((name) => name in headers), []);
  });

  await t.test("a paid reply keeps the API's no-store, and its max-age where the proxy can read it", async () => {
    for (const sent of ["no-store", ["max-age=60", "no-store"]]) assert.ok((await directives(sent)).includes("no-store"), `${sent}`);
    const canRead = program === "caddy" || (program === "nginx" && !/\/1\.(1\d|2[0-2])\./.test(NGINX_VERSION));
    const got = await directives("public, max-age=60");
    assert.deepEqual(got.filter((directive) => /max-age|no-store/.test(directive)), [canRead ? "max-age=60" : "no-store"]);
  });

  await t.test("a public path's reply is left alone", async () => {
    const sent = { ...OWN_LIMITS, ...FOR_CDNS, "Cache-Control": ["public", "s-maxage=600"] };
    const { headers } = await call("/open", { ...session, ...replyWith(sent) });
    for (const [name, lines] of Object.entries(sent)) assert.deepEqual(headers[name.toLowerCase()], lines, name);
  });

  /** @param {Token} token */
  const exhaust = async (token) => {
    const own = await logIn(call, token);
    json(await call("/paid", own));
    const reply = await call("/paid", own);
    assert.equal(json(reply, 429).code, "QUOTA_EXCEEDED");
    assert.match(String(reply.headers.ratelimit), /^"quota";r=0\b[^,]*$/);
    assert.match(String(reply.headers["ratelimit-policy"]), /^"quota";q=1\b[^,]*$/);
    return reply.headers;
  };

  await t.test("a spent window tells the caller how long to wait", async () => {
    const headers = await exhaust(tokens.hourly);
    assert.match(String(headers["retry-after"]), /^\d+$/);
  });

  await t.test("a spent total tells the caller to stop, and where to pay", async () => {
    const headers = await exhaust(tokens.total);
    assert.equal(headers["retry-after"], undefined);
    assert.deepEqual(headers["x-should-retry"], ["false"]);
    assert.match(String(headers.link), new RegExp(`^<${SHOP}[^>]*>; rel="payment"$`));
  });
}

test("the shipped proxy configurations", { timeout: 120_000 }, async (suite) => {
  const folder = new Folder(suite);
  const tokens = await provide(folder);
  const api = await startApi(suite);

  for (const { program, file, isForwardAuth } of CONFIGURATIONS) {
    const skip = program === "traefik" && !HAS_TRAEFIK && "Traefik is not installed: see scripts/setup";
    await suite.test(file, { skip }, async (t) => {
      const gateway = await startGateway(folder, isForwardAuth ? `forward_auth = "${program}"` : `upstream = "http://${api}"`);
      const servers = { 3000: api, 8080: api, 8081: new URL(gateway).host };
      const proxy = await startProxy(t, { program, file, keys: folder.path, servers });
      const call = caller(proxy.port, readFileSync(join(folder.path, "fullchain.pem")));
      // Traefik listens before it has read its routers.
      for (let tries = 0; (await call("/open").catch(() => null))?.status !== 200; tries++) {
        assert.ok(tries < 200, `${program} does not serve:\n${proxy.log()}`);
        await sleep(50);
      }
      const session = await logIn(call, tokens.plenty);

      await testRequests(t, { call, session, token: tokens.plenty });
      if (isForwardAuth) await testReplies(t, { program, call, session, tokens });
      if (program === "nginx") await t.test("nginx warns of nothing", () => assert.equal(proxy.log(), ""));
      if (program === "traefik") {
        await t.test("no other router serves the API without TLS", async () => {
          const { headers } = await caller(proxy.plainPort)("/paid");
          assert.deepEqual(headers.location, [`${ORIGIN}/paid`]);
        });
      }
    });
  }
});
