// Calls to copy. None changes data, and none needs a library of ours.

import { shell } from "../commands.js";
import { readRoutes } from "../words.js";

/** @import { Provider, Token } from "../service.js" */

/** @typedef {{ api: string, id: string, file: string, url: string }} Target */

export const USAGE_PATH = "/api/rodit/usage";

/** A JSON string is also a string of JavaScript and of Python. */
const text = JSON.stringify;

const ALLOW_HTTP = ", { execute: [oauth.allowInsecureRequests] }";

/**
 * A path that can be read as it stands, and if possible one that is named for GET. Where the token has none,
 * its usage shows that the key works.
 * @param {Token} token
 */
export function firstPath(token) {
  const routes = readRoutes(token.metadata.permissioned_routes).map(([route]) => route).filter((route) => !route.includes("{"));
  return routes.find((route) => route.startsWith("GET /"))?.slice("GET ".length) ?? routes.find((route) => route.startsWith("/")) ?? USAGE_PATH;
}

/**
 * @param {string} url
 * @param {string} bearer
 */
export const curl = (url, bearer) => shell(["curl", "-H", `Authorization: Bearer ${bearer}`, new URL(url).href]);

/**
 * These two read `private_key`, which is in the shop's key files and in those of `rodit keygen`.
 * @param {Target} target
 */
export const python = ({ api, id, file, url }) => `import base58, base64, json
from authlib.integrations.requests_client import OAuth2Session
from authlib.oauth2.rfc7523 import PrivateKeyJWT
from joserfc.jwk import OKPKey

with open(${text(file)}) as file:
    pair = base58.b58decode(json.load(file)["private_key"].removeprefix("ed25519:"))
d, x = (base64.urlsafe_b64encode(half).decode().rstrip("=") for half in (pair[:32], pair[32:]))
key = OKPKey.import_key({"kty": "OKP", "crv": "Ed25519", "d": d, "x": x})
login = ${text(`${api}/api/rodit/token`)}
auth = PrivateKeyJWT(login, alg="Ed25519")
token_id = ${text(id)}
api = OAuth2Session(token_id, key, token_endpoint_auth_method=auth,
                    token_endpoint=login, grant_type="client_credentials")
api.fetch_token()
print(api.get(${text(url)}).text)`;

/** @param {Target} target */
export const javascript = ({ api, id, file, url }) => `import { readFileSync } from "node:fs";
import * as oauth from "openid-client";

const BASE58 = "123456789ABCDEFGHJKLMNPQRSTUVWXYZabcdefghijkmnopqrstuvwxyz";
const digits = [...JSON.parse(readFileSync(${text(file)})).private_key.slice("ed25519:".length)];
const pair = digits.reduce((sum, digit) => sum * 58n + BigInt(BASE58.indexOf(digit)), 0n).toString(16).padStart(128, "0");
const [d, x] = pair.match(/.{64}/g).map((half) => Buffer.from(half, "hex").toString("base64url"));
const key = await crypto.subtle.importKey("jwk", { kty: "OKP", crv: "Ed25519", d, x }, "Ed25519", false, ["sign"]);
const api = await oauth.discovery(new URL(${text(api)}), ${text(id)}, {}, oauth.PrivateKeyJwt(key)${api.startsWith("http:") ? ALLOW_HTTP : ""});
let session;
async function get(url) {
  if (!session || session.expiresIn() < 10) session = await oauth.clientCredentialsGrant(api);
  const reply = await fetch(url, { headers: { authorization: \`Bearer \${session.access_token}\` } });
  return reply.text();
}
console.log(await get(${text(url)}));`;

/**
 * The ways to log in with the key's file.
 * @param {Target} target
 * @param {Provider} provider
 * @returns {[name: string, code: string, needs: string][]}
 */
export const logins = (target, provider) => [
  ["Python", python(target), "First: pip install authlib base58 requests."],
  ["JavaScript", javascript(target), "First: npm install openid-client. Save it as call.mjs."],
  ["rodit", shell(["rodit", ...provider.cli_args, "call", target.url, "--token", target.id, "--key", target.file]), "It needs the rodit command."],
];
