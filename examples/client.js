// A buyer's client, with a stock OAuth library and nothing of RODiT's. It adds a note, and lists them.
//
//   node client.js URL TOKEN_ID JWK_FILE TEXT
import { readFile } from "node:fs/promises";
import * as oauth from "openid-client";

const [url, tokenId, keyFile, text] = process.argv.slice(2);
if (!url || !tokenId || !keyFile || !text) {
  console.error("usage: node client.js URL TOKEN_ID JWK_FILE TEXT");
  process.exit(2);
}

const jwk = JSON.parse(await readFile(keyFile, "utf8"));
const key = await crypto.subtle.importKey("jwk", jwk, "Ed25519", false, ["sign"]);

// Plain HTTP is for trying it on one machine.
const execute = new URL(url).hostname === "127.0.0.1" ? [oauth.allowInsecureRequests] : [];
const api = await oauth.discovery(new URL(url), tokenId, {}, oauth.PrivateKeyJwt(key), { execute });
let session = await oauth.clientCredentialsGrant(api);

/**
 * @param {string} method
 * @param {string} path
 * @param {object} [json]
 * @returns {Promise<unknown>}
 */
async function call(method, path, json) {
  // A session ends, so log in again shortly before it does.
  if ((session.expiresIn() ?? 0) < 10) session = await oauth.clientCredentialsGrant(api);
  const response = await fetch(new URL(path, url), {
    method,
    headers: { Authorization: `Bearer ${session.access_token}`, "Content-Type": "application/json" },
    body: json && JSON.stringify(json),
  });
  const body = await response.json();
  if (!response.ok) {
    // A refusal has a stable code, and a detail for people.
    console.error(`${response.status} ${body.code}: ${body.detail}`);
    process.exit(1);
  }
  console.error(`${method} ${path}: RateLimit: ${response.headers.get("RateLimit")}`);
  return body;
}

await call("POST", "/notes", { text });
console.log(JSON.stringify(await call("GET", "/notes")));
