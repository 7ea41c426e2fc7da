// Unmodified OAuth and HTTP clients can use a guarded API: openid-client, Authlib, fetch and urllib.

import assert from "node:assert/strict";
import { execFile, execFileSync } from "node:child_process";
import { createPrivateKey } from "node:crypto";
import { readdirSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { test } from "node:test";
import { promisify } from "node:util";
import * as openid from "openid-client";
import { CURRENT, Folder } from "./rodit.js";

const PYTHON = execFileSync(join(import.meta.dirname, "../python-env"), { encoding: "utf8" }).trim();
const [GRANTED, NOT_GRANTED] = ["/crud/onemethod", "/crud/anothermethod"];

/**
 * Runs a script of clients/ and resolves to what it prints.
 * @param {string} script
 * @param {string[]} args
 * @param {string} [input]
 * @returns {Promise<string>}
 */
async function python(script, args, input = "") {
  const running = promisify(execFile)(PYTHON, [join(import.meta.dirname, "clients", script), ...args], { env: {} });
  running.child.stdin?.end(input);
  return (await running).stdout.trim();
}

/**
 * Discovers the API's login, as a client with the key `jwk`.
 * @param {string} origin
 * @param {string} id
 * @param {JsonWebKey} jwk
 * @returns {Promise<openid.Configuration>}
 */
async function discover(origin, id, jwk) {
  const key = await crypto.subtle.importKey("jwk", jwk, "Ed25519", false, ["sign"]);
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
    assert.match(reply.headers.get("ratelimit"), /^"quota";r=99\b/);
    await assert.rejects(openid.fetchProtectedResource(config, "forged", url, "GET"), ({ cause }) =>
      cause.some(({ parameters }) => parameters.error === "invalid_token"),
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
      assert.equal(await python("with_authlib.py", [origin, id, file, algorithm, GRANTED]), "200");
    }
  });

  await t.test("a refused upload of 8 MiB sees its status in Python, Node and rodit call", async () => {
    const [url, body] = [origin + NOT_GRANTED, Buffer.alloc(8 << 20)];
    const jwts = { 401: "forged", 403: await rodit(`login ${origin} --token ${id}`) };
    writeFileSync(join(folder.path, "upload"), body);
    // A broken pipe is a race, so one success shows little.
    for (let round = 0; round < 5; round++) {
      for (const [status, jwt] of Object.entries(jwts)) {
        assert.equal(await python("upload.py", [url], jwt), status);
        const reply = await fetch(url, { method: "POST", headers: { authorization: `Bearer ${jwt}` }, body });
        assert.equal(String((await reply.json()).status), status);
      }
      await assert.rejects(rodit(`call ${url} --token ${id} --data @upload`), /ROUTE_NOT_GRANTED/);
    }
  });
});
