// Unmodified OAuth and HTTP clients can use a guarded API: openid-client, Authlib, openai, urllib3, fetch and urllib.

import assert from "node:assert/strict";
import { createPrivateKey } from "node:crypto";
import { readdirSync, writeFileSync } from "node:fs";
import { createServer } from "node:http";
import { join } from "node:path";
import { test } from "node:test";
import * as openid from "openid-client";
import { listen } from "./loopback.js";
import { clientScript, PYTHON } from "./programs.js";
import { startProvider } from "./provider.js";
import { CURRENT, Folder } from "./rodit.js";

const [GRANTED, NOT_GRANTED] = ["/crud/onemethod", "/crud/anothermethod"];

/**
 * Runs a script of clients/ and resolves to what it prints.
 * @param {Folder} folder
 * @param {string} script
 * @param {string[]} args
 * @param {string} [input]
 */
const python = (folder, script, args, input) => folder.exec(PYTHON, [clientScript(script), ...args], input);

/**
 * Discovers the API's login, as a client with the key `jwk`.
 * @param {string} origin
 * @param {string} id
 * @param {JsonWebKey} jwk
 * @returns {Promise<openid.Configuration>}
 */
async function discover(origin, id, jwk) {
  const key = await crypto.subtle.importKey("jwk", jwk, "Ed25519", false, ["sign"]);
  /** @type {openid.DiscoveryRequestOptions} */
  const options = { algorithm: "oauth2", execute: [openid.allowInsecureRequests] };
  return openid.discovery(new URL(origin), id, {}, openid.PrivateKeyJwt(key), options);
}

test("stock clients and the demo's API", async (t) => {
  const folder = new Folder(t);
  const origin = await folder.serve(CURRENT, "serve --demo");
  const demo = readdirSync(folder.path).find((name) => name.startsWith("rodit-demo-"));
  /** @type {(line: string) => Promise<string>} */
  const rodit = (line) => folder.run(CURRENT, `${line} --config ${demo}/rodit.toml`);
  const issue = `issue client --mint --yes --json --route ${GRANTED} --max-requests 100 --maxrq-window 0`;
  const { token_id: id } = JSON.parse(await rodit(issue));

  await t.test("openid-client finds the login from the resource's document, and calls the API", async () => {
    const resource = await (await fetch(`${origin}/.well-known/oauth-protected-resource`)).json();
    const config = await discover(resource.authorization_servers[0], id, JSON.parse(await rodit(`export-key ${id}`)));
    const { access_token: jwt } = await openid.clientCredentialsGrant(config);
    const url = new URL(origin + GRANTED);
    const reply = await openid.fetchProtectedResource(config, jwt, url, "GET");
    assert.equal((await reply.json()).token_id, id);
    assert.match(reply.headers.get("ratelimit") ?? "", /^"quota";r=99\b/);
    await assert.rejects(openid.fetchProtectedResource(config, "forged", url, "GET"), (error) =>
      error instanceof openid.WWWAuthenticateChallengeError && error.cause.some(({ parameters }) => parameters.error === "invalid_token"),
    );
  });

  await t.test("openid-client understands the refusal of another key", async () => {
    const pem = await rodit(`export-key --key ${demo}/keys/root.json --format pem`);
    const config = await discover(origin, id, createPrivateKey(pem).export({ format: "jwk" }));
    await assert.rejects(openid.clientCredentialsGrant(config), { error: "invalid_client" });
  });

  await t.test("Authlib logs in with either form of the key and either name of the algorithm", async () => {
    for (const [format, algorithm] of Object.entries({ jwk: "Ed25519", pem: "EdDSA" })) {
      const file = join(folder.path, `client.${format}`);
      await rodit(`export-key ${id} --format ${format} --out ${file}`);
      assert.equal(await python(folder, "with_authlib.py", [origin, id, file, algorithm, GRANTED]), "200");
    }
  });

  await t.test("a refused upload of 8 MiB sees its status in Python, Node and rodit call", async () => {
    const [url, body] = [origin + NOT_GRANTED, Buffer.alloc(8 << 20)];
    const jwts = { 401: "forged", 403: await rodit(`login ${origin} --token ${id}`) };
    writeFileSync(join(folder.path, "upload"), body);
    // A broken pipe is a race, so one success shows little.
    for (let round = 0; round < 5; round++) {
      for (const [status, jwt] of Object.entries(jwts)) {
        assert.equal(await python(folder, "upload.py", [url], jwt), status);
        const reply = await fetch(url, { method: "POST", headers: { authorization: `Bearer ${jwt}` }, body });
        assert.equal(String((await reply.json()).status), status);
      }
      await assert.rejects(rodit(`call ${url} --token ${id} --data @upload`), /ROUTE_NOT_GRANTED/);
    }
  });
});

test("stock clients and the gateway", async (t) => {
  const folder = new Folder(t);
  const models = createServer(({ url }, response) => response.setHeader("content-type", "application/json").end(JSON.stringify({ url })));
  const upstream = `http://${await listen(t, models)}`;
  const provider = await startProvider(t, folder, { upstream, routes: ["/v1/models/{model}"], settings: ["escaped_slashes = true"] });
  /** @type {(model: string, jwt: string) => Promise<unknown>} */
  const openai = async (model, jwt) => JSON.parse(await python(folder, "with_openai.py", [`${provider.origin}/v1`, model], jwt));
  /** @type {(jwt: string) => Promise<unknown>} */
  const urllib3 = async (jwt) => JSON.parse(await python(folder, "with_urllib3.py", [`${provider.origin}/v1/models/m1`], jwt));

  /**
   * Resolves to a session of a token that has no request left.
   * @param {string} window
   */
  async function spent(window) {
    const jwt = await provider.logIn(await provider.issue(`--max-requests 1 --window ${window}`));
    assert.equal(await provider.status("/v1/models/m1", jwt), 200);
    return jwt;
  }

  await t.test("openai fetches a model whose name has a slash", async () => {
    assert.deepEqual(await openai("org/m1", await provider.logIn(await provider.issue())), { url: "/v1/models/org%2Fm1" });
  });

  await t.test("openai does not retry at a spent total", async () => {
    assert.deepEqual(await openai("m1", await spent("never")), { status: 429, code: "QUOTA_EXCEEDED", retries: 0 });
  });

  await t.test("urllib3 sleeps for a quota that resets, and not for a spent total", async () => {
    assert.deepEqual(await urllib3(await spent("60")), { status: 429, sleeps: 2 });
    assert.deepEqual(await urllib3(await spent("never")), { status: 429, sleeps: 0 });
  });
});

test("openai reads a stream piece by piece with an API key, which the API never sees", async (t) => {
  const pieces = ["Sunny", " and", " warm"];
  /** @type {import("node:http").ServerResponse | undefined} */
  let stream;
  let seen = "";
  const api = createServer((request, response) => {
    seen += JSON.stringify(request.headers);
    if (stream) response.setHeader("content-type", "application/json").end("{}");
    stream ??= response.setHeader("content-type", "text/event-stream");
    const content = pieces.shift();
    if (content) stream.write(`data: ${JSON.stringify({ choices: [{ delta: { content } }] })}\n\n`);
    else stream.end("data: [DONE]\n\n");
  });
  const folder = new Folder(t);
  const provider = await startProvider(t, folder, { upstream: `http://${await listen(t, api)}`, routes: ["/v1/{*path}"] });
  const key = await provider.apiKey(await provider.issue());
  assert.deepEqual(JSON.parse(await python(folder, "openai_stream.py", [`${provider.origin}/v1`], key)), ["Sunny", " and", " warm"]);
  assert.ok(seen.includes("rodit-token-id") && !seen.includes(key));
});
